"""Taking data in: read and check each source, and then store it whole or not at all."""
