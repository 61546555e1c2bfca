"""Reference stations in full, ISO codes in the atlas, and saved mappings."""

from datetime import datetime

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry
from sqlalchemy.dialects.postgresql import JSONB

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("atlas", sa.Column("iso_code", sa.Text()))
    for name in ("city", "date", "description"):
        op.add_column("refstation", sa.Column(name, sa.Text()))
    op.add_column(
        "refstation", sa.Column("source_id", sa.Text(collation="C"), sa.ForeignKey("infosource.id"))
    )
    op.add_column("refstation", sa.Column("gradient_mgal_per_m", sa.Double()))
    op.add_column(
        "refstation",
        sa.Column(
            "geom",
            Geometry("POINT", 4326, spatial_index=False),
            sa.Computed("ST_Point(longitude, latitude, 4326)", persisted=True),
        ),
    )
    op.create_index("refstation_geom_idx", "refstation", ["geom"], postgresql_using="gist")
    op.create_check_constraint(
        op.f("refstation_gravity_mgal_check"),
        "refstation",
        "gravity_mgal BETWEEN 970000 AND 990000",
    )
    op.create_table(
        "station_value",
        sa.Column("id", sa.Integer(), sa.Identity(), primary_key=True),
        _number(index=True),
        sa.Column("gravity_mgal", sa.Double(), nullable=False),
        sa.Column("gravity_sd_mgal", sa.Double()),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        _at(),
    )
    op.create_table(
        "station_attachment",
        sa.Column("id", sa.Integer(), sa.Identity(), primary_key=True),
        _number(index=True),
        sa.Column("file_id", sa.Integer(), sa.ForeignKey("file.id"), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("media_type", sa.Text(), nullable=False),
        sa.Column("caption", sa.Text()),
        _at(),
    )
    op.create_table(
        "station_tie",
        _number(primary_key=True),
        sa.Column("revision_id", sa.Integer(), sa.ForeignKey("revision.id"), primary_key=True),
        sa.Column("used_gravity_mgal", sa.Double(), nullable=False),
        sa.Column("applied_gravity_mgal", sa.Double(), nullable=False),
        sa.Column("offset_ids", sa.ARRAY(sa.Integer()), nullable=False),
    )
    op.create_table(
        "mapping",
        sa.Column("name", sa.Text(collation="C"), primary_key=True),
        sa.Column("mapping", JSONB(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        _at(),
    )
    for table in ("seadata", "landata"):
        op.create_index(
            f"{table}_reference_station_idx",
            table,
            ["reference_station"],
            postgresql_where=sa.text("reference_station IS NOT NULL"),
        )


def _number(*, index: bool = False, primary_key: bool = False) -> sa.Column[str]:
    station = sa.ForeignKey("refstation.number", ondelete="CASCADE")
    return sa.Column(
        "number",
        sa.Text(collation="C"),
        station,
        nullable=False,
        index=index,
        primary_key=primary_key,
    )


def _at() -> sa.Column[datetime]:
    return sa.Column(
        "at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False
    )
