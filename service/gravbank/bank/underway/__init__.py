"""Raw records of ships, aircraft and satellites, made into sources and reference fields."""
