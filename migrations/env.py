"""Alembic's entry point. `gravbank db upgrade` passes in the connection and owns the commit."""

from alembic import context

from gravbank.store.models import all_tables

context.configure(connection=context.config.attributes["connection"], target_metadata=all_tables())
context.run_migrations()
