"""The database: models, queries, COPY and the private cluster. All SQL is here."""
