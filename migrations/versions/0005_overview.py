"""The geometry of the map, generalised by zoom."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "overview",
        sa.Column("revision_id", sa.Integer(), sa.ForeignKey("revision.id"), primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True),
        *(
            sa.Column(name, sa.SmallInteger(), nullable=False)
            for name in ("min_level", "max_level", "min_zoom", "max_zoom")
        ),
        *(
            sa.Column(name, sa.Double(), nullable=False)
            for name in ("west", "south", "east", "north")
        ),
        sa.Column("domain", sa.Text(), nullable=False),
        sa.Column("vertices", sa.LargeBinary(), nullable=False),
        sa.Column(
            "reach",
            Geometry("LINESTRINGZ", dimension=3, spatial_index=False),
            sa.Computed(
                "ST_MakeLine(ST_MakePoint(west, south, min_zoom * 1000), "
                "ST_MakePoint(east, north, max_zoom * 1000))",
                persisted=True,
            ),
        ),
    )
    # A block fits a page, and trying to compress it would cost more than making it.
    op.execute("ALTER TABLE overview SET (toast_tuple_target = 8160)")
    op.create_index(
        "overview_reach_idx",
        "overview",
        ["reach"],
        postgresql_using="gist",
        postgresql_ops={"reach": "gist_geometry_ops_nd"},
    )
