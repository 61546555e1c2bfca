"""Reading, comparing and publishing adjustment versions."""
