"""A gravity data bank on PostgreSQL/PostGIS."""
