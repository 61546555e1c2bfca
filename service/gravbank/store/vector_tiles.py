"""The layers of Mapbox vector tiles, encoded by PostGIS."""

import pyarrow as pa
import pyarrow.compute as pc
from psycopg import sql

from gravbank.store.columnar import fetch
from gravbank.store.database import Session, driver
from gravbank.store.points import Box

#: The side of a tile, in its own units.
EXTENT = 4096
_POSITIONS = ("x", "y", "to_x", "to_y")


def encode(session: Session, name: str, features: pa.Table) -> bytes:
    """A layer of points at `x`, `y`, or of lines from there to `to_x`, `to_y`, in a tile's units.

    The other columns are the properties. Layers put end to end make a tile.
    """
    if not features.num_rows:
        return b""
    shape = "ST_MakePoint(x, y)"
    if "to_x" in features.column_names:
        shape = f"ST_MakeLine({shape}, ST_MakePoint(to_x, to_y))"
    arrays = [
        sql.SQL("unnest(%s::{}[]) AS {}").format(_type(field.type), sql.Identifier(field.name))
        for field in features.schema
    ]
    properties = [sql.Identifier(each) for each in features.column_names if each not in _POSITIONS]
    statement = sql.SQL(
        "SELECT ST_AsMVT(features, %s, %s, 'geom') "
        "FROM (SELECT {} AS geom, {} FROM (SELECT {}) AS given) AS features"
    ).format(sql.SQL(shape), sql.SQL(", ").join(properties), sql.SQL(", ").join(arrays))
    with driver(session).cursor(binary=True) as cursor:
        cursor.execute(statement, [name, EXTENT, *map(_array, features.columns)])
        return bytes(cursor.fetchall()[0][0])


def reference_stations(session: Session, box: Box) -> pa.Table:
    """What a tile shows of the reference stations in a box, which may pass the antimeridian."""
    texts = [(name, pa.string()) for name in ("number", "name")]
    numbers = [(name, pa.float64()) for name in ("longitude", "latitude", "gravity_mgal")]
    rows = sql.SQL(
        "unnest(ARRAY[-360, 0, 360]) AS turn JOIN refstation "
        "ON geom && ST_MakeEnvelope(%(west)s + turn, %(south)s, %(east)s + turn, %(north)s, 4326)"
    )
    values = dict(zip(("west", "south", "east", "north"), box, strict=True))
    return fetch(session, pa.schema(texts + numbers), rows, values)


def _type(kind: pa.DataType) -> sql.SQL:
    if kind == pa.string():
        return sql.SQL("text")
    return sql.SQL("float8" if pa.types.is_floating(kind) else "int4")


def _array(column: pa.ChunkedArray) -> str:
    """A column as the text of an array, made with no Python object per value."""
    text = column.combine_chunks().cast(pa.string())
    if column.type == pa.string():
        escaped = pc.replace_substring(pc.replace_substring(text, "\\", "\\\\"), '"', '\\"')
        text = pc.binary_join_element_wise('"', escaped, '"', "")
    whole = pa.ListArray.from_arrays([0, len(text)], text.fill_null("NULL"))
    return f"{{{pc.binary_join(whole, ',')[0].as_py()}}}"
