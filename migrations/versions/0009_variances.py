"""The variances that a version estimated for each source. They are null in earlier versions."""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.execute("ALTER TABLE adjustment_source ADD COLUMN variances jsonb")
