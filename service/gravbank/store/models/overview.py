"""Tracks and stations, generalised for each zoom of the map."""

from sqlalchemy import (
    Column,
    Computed,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
)

from gravbank.store.models.base import Base, Geometry

#: The zoom is the third axis of the index. This many degrees to a zoom keep the zooms apart.
ZOOM_SCALE = 1000

OVERVIEW = Table(
    "overview",
    Base.metadata,
    Column("revision_id", Integer, ForeignKey("revision.id"), primary_key=True),
    Column("number", Integer, primary_key=True),
    # The clearances and the zooms that the block serves, both ends included.
    *(
        Column(name, SmallInteger, nullable=False)
        for name in ("min_level", "max_level", "min_zoom", "max_zoom")
    ),
    # East passes 180 across the antimeridian.
    *(Column(name, Double, nullable=False) for name in ("west", "south", "east", "north")),
    Column("domain", Text, nullable=False),
    # An array of `store.overview.VERTEX`.
    Column("vertices", LargeBinary, nullable=False),
    Column(
        "reach",
        Geometry("LINESTRINGZ"),
        Computed(
            f"ST_MakeLine(ST_MakePoint(west, south, min_zoom * {ZOOM_SCALE}), "
            f"ST_MakePoint(east, north, max_zoom * {ZOOM_SCALE}))",
            persisted=True,
        ),
    ),
    Index(None, "reach", postgresql_using="gist", postgresql_ops={"reach": "gist_geometry_ops_nd"}),
)
