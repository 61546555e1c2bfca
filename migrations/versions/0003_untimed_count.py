"""The count of points with no time in each extent. It reads every point once."""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.execute("ALTER TABLE extent ADD COLUMN untimed_count integer NOT NULL DEFAULT 0")
    op.execute("ALTER TABLE extent ALTER COLUMN untimed_count DROP DEFAULT, DISABLE TRIGGER USER")
    op.execute(
        """
        WITH untimed AS (
            SELECT revision_id, coalesce(confidentiality, 0) AS level, count(*) AS points
            FROM (
                SELECT revision_id, confidentiality FROM seadata WHERE time IS NULL
                UNION ALL SELECT revision_id, confidentiality FROM landata WHERE time IS NULL
            ) AS both_kinds
            GROUP BY 1, 2
        ), seen AS (
            SELECT extent.revision_id, extent.level, sum(points) AS points
            FROM extent JOIN untimed
            ON untimed.revision_id = extent.revision_id AND untimed.level <= extent.level
            GROUP BY 1, 2
        )
        UPDATE extent SET untimed_count = seen.points FROM seen
        WHERE (seen.revision_id, seen.level) = (extent.revision_id, extent.level)
        """
    )
    op.execute("ALTER TABLE extent ENABLE TRIGGER USER")
