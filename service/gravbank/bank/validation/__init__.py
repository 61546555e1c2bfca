"""Land validation: testing stations, keeping the results, and accepting source offsets."""
