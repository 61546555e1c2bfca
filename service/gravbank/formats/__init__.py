"""Bytes to tables and back, a module a format. Nothing here knows the database."""
