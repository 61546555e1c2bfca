"""The bounds of every 64 consecutive points, as `store.bounds` packs them. It reads every point."""

from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.execute(
        """
        CREATE TABLE bounds (
            revision_id integer PRIMARY KEY REFERENCES revision (id),
            blocks bytea NOT NULL
        )
        """
    )
    for table in ("seadata", "landata"):
        op.execute(
            f"""
            INSERT INTO bounds (revision_id, blocks)
            SELECT revision.id, packed.blocks FROM revision, LATERAL (
                SELECT string_agg(block, ''::bytea ORDER BY number, level) AS blocks FROM (
                    SELECT point / 64 AS number, coalesce(confidentiality, 0)::int AS level,
                        int4send(point / 64) || int4send(coalesce(confidentiality, 0)::int)
                        || float8send(min(longitude)) || float8send(min(latitude))
                        || float8send(max(longitude)) || float8send(max(latitude))
                        || int8send(bit_or(1::int8 << (point & 63)))
                        || int8send(bit_or(((validity >= 2) IS TRUE)::int::int8 << (point & 63)))
                        AS block
                    FROM {table} WHERE revision_id = revision.id GROUP BY 1, 2
                ) AS each_block
            ) AS packed
            WHERE packed.blocks IS NOT NULL
            """
        )
