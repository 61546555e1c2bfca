"""Moving Arrow tables in and out of PostgreSQL with no Python object per row."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from psycopg import sql

from gravbank.columns import TIME
from gravbank.store.database import Session, driver

_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_ROWS = 16_384
#: PostgreSQL counts microseconds from 2000, Arrow from 1970.
_EPOCH_US = 946_684_800_000_000
_WIRE = {pa.float64(): ">f8", pa.int16(): ">i2", pa.int32(): ">i4", pa.int64(): ">i8", TIME: ">i8"}
#: The types that a float holds exactly. They are fetched as floats, with NaN for null.
_AS_FLOATS = {pa.float64(), pa.int16(), pa.int32()}
#: What is fetched for the others. The least number stands in for null, and -1 for its length.
_SENT = {
    pa.int64(): ["int8send(coalesce({0}, '-9223372036854775808'::int8))"],
    TIME: ["timestamptz_send(coalesce({0}, '-infinity'::timestamptz))"],
    pa.string(): ["int4send(coalesce(octet_length({0}), -1))", "textsend({0})"],
}


def copy_in(session: Session, target: str, table: pa.Table) -> None:
    """Append rows by binary COPY. The Arrow types must be those of the target's columns."""
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(
        sql.Identifier(target), sql.SQL(", ").join(map(sql.Identifier, table.column_names))
    )
    with driver(session).cursor() as cursor, cursor.copy(statement) as copy:
        copy.write(_COPY_HEADER)
        for batch in table.to_batches(_COPY_ROWS):
            if batch.num_rows:
                copy.write(_encode(batch).data)
        copy.write(b"\xff\xff")


def fetch(
    session: Session, schema: pa.Schema, rows: sql.SQL | sql.Composed, values: Mapping[str, Any]
) -> pa.Table:
    """The columns of `schema` from `rows` (a FROM clause and what follows it), in any one order.

    The server packs each column into one string of bytes, so `rows` must be of bounded size.
    """
    numbers = [field for field in schema if field.type in _AS_FLOATS]
    others = [field for field in schema if field.type not in _AS_FLOATS]
    fours = [numbers[start : start + 4] for start in range(0, len(numbers), 4)]
    packed = [_packing_four(*(field.name for field in four)) for four in fours]
    packed += [_packing(field.name, field.type) for field in others]
    statement = b"SELECT " + b", ".join(packed) + b" FROM " + rows.as_bytes()
    with driver(session).cursor(binary=True) as cursor:
        parts = (part or b"" for part in cursor.execute(statement, values).fetchall()[0])
    columns = {}
    for four in fours:
        interleaved = np.frombuffer(next(parts), ">f8").reshape(-1, 4).T
        for field, floats in zip(four, interleaved, strict=False):
            columns[field.name] = _numbers(field.type, floats.astype(np.float64))
    for field in others:
        text = field.type == pa.string()
        part = next(parts)
        columns[field.name] = _texts(part, next(parts)) if text else _longs(field.type, part)
    return pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)


def _encode(batch: pa.RecordBatch) -> NDArray[np.uint8]:
    """Lay the rows out at full width, then drop the bytes that nulls and short texts leave over."""
    fields = [_field(column) for column in batch.columns]
    width = 2 + sum(4 + payload.shape[1] for _, payload in fields)
    rows = np.empty((batch.num_rows, width), np.uint8)
    rows[:, :2] = divmod(len(fields), 256)
    keep = None
    at = 2
    for lengths, payload in fields:
        size = payload.shape[1]
        rows[:, at : at + 4] = lengths.astype(">i4").view(np.uint8).reshape(-1, 4)
        rows[:, at + 4 : at + 4 + size] = payload
        if size and lengths.min() < size:
            keep = np.ones(rows.shape, np.bool_) if keep is None else keep
            keep[:, at + 4 : at + 4 + size] = np.arange(size) < lengths[:, None]
        at += 4 + size
    return rows.reshape(-1) if keep is None else rows[keep]


def _field(column: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Each value's length on the wire (-1 for null), and its bytes padded to one width."""
    count = len(column)
    if column.type == pa.string():
        _, offsets, data = column.buffers()
        starts = np.frombuffer(offsets, np.int32, count + 1, column.offset * 4)
        lengths = np.diff(starts)
        places = starts[:-1, None] + np.arange(lengths.max())
        payload = np.frombuffer(data or b"\0", np.uint8).take(places, mode="clip")
    else:
        plain = column.view(pa.int64()) if column.type == TIME else column
        values = (plain.fill_null(0) if plain.null_count else plain).to_numpy()
        if column.type == TIME:
            values = values - _EPOCH_US
        payload = values.astype(_WIRE[column.type]).view(np.uint8).reshape(count, -1)
        lengths = np.full(count, payload.shape[1], np.int32)
    if column.null_count:
        lengths[column.is_null().to_numpy(zero_copy_only=False)] = -1
    return lengths, payload


@cache
def _packing_four(*names: str) -> bytes:
    """A line segment is sent as its four numbers, in one call where they would take four."""
    values = [sql.SQL("coalesce({}::float8, 'NaN')").format(sql.Identifier(it)) for it in names]
    packed = sql.SQL("string_agg(lseg_send(lseg(point({}, {}), point({}, {}))), ''::bytea)")
    return packed.format(*values, *[sql.SQL("0")] * (4 - len(names))).as_bytes()


@cache
def _packing(name: str, kind: pa.DataType) -> bytes:
    packed = ", ".join(f"string_agg({value}, ''::bytea)" for value in _SENT[kind])
    return sql.SQL(packed).format(sql.Identifier(name)).as_bytes()


def _numbers(kind: pa.DataType, floats: NDArray[np.float64]) -> pa.Array:
    blank = np.isnan(floats)
    if kind != pa.float64():
        floats[blank] = 0
    values = floats.astype(_WIRE[kind][1:], copy=False)
    return pa.array(values, mask=blank if blank.any() else None)


def _longs(kind: pa.DataType, packed: bytes) -> pa.Array:
    values = np.frombuffer(packed, ">i8").astype(np.int64)
    blank = values == np.iinfo(np.int64).min
    if kind == TIME:
        values += _EPOCH_US
    return pa.array(values, mask=blank if blank.any() else None).view(kind)


def _texts(packed_lengths: bytes, data: bytes) -> pa.Array:
    lengths = np.frombuffer(packed_lengths, ">i4")
    offsets = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(np.maximum(lengths, 0), out=offsets[1:])
    present = np.packbits(lengths >= 0, bitorder="little")
    return pa.StringArray.from_buffers(
        len(lengths), pa.py_buffer(offsets), pa.py_buffer(data), pa.py_buffer(present)
    )
