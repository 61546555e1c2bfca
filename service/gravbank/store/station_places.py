"""Where the reference stations are, for maps."""

import pyarrow as pa
from psycopg import sql

from gravbank.store.columnar import fetch
from gravbank.store.database import Session
from gravbank.store.points import Box


def in_box(session: Session, box: Box) -> pa.Table:
    """What a tile shows of the reference stations in a box, which may pass the antimeridian."""
    texts = [(name, pa.string()) for name in ("number", "name")]
    numbers = [(name, pa.float64()) for name in ("longitude", "latitude", "gravity_mgal")]
    rows = sql.SQL(
        "unnest(ARRAY[-360, 0, 360]) AS turn JOIN refstation "
        "ON geom && ST_MakeEnvelope(%(west)s + turn, %(south)s, %(east)s + turn, %(north)s, 4326)"
    )
    values = dict(zip(("west", "south", "east", "north"), box, strict=True))
    return fetch(session, pa.schema(texts + numbers), rows, values)
