"""Procrastinate's schema.

This applies the schema of the pinned Procrastinate; replaying its migrations would need commits
half way. A later pin needs a new step that applies its newer migrations where they are missing.
"""

from importlib.resources import files

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    connection = op.get_bind().connection.driver_connection
    assert connection is not None
    connection.execute((files("procrastinate.sql") / "schema.sql").read_bytes())
