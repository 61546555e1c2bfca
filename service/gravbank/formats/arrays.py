"""Columns between Arrow, where blank is null, and numpy and `gravadjust`, where it is NaN."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravadjust.arrays import Floats, Ints
from gravbank.columns import TIME


def floats(table: pa.Table, name: str) -> Floats:
    """Give a column as floats, and a time as seconds since 1970. A missing column is all NaN."""
    values = numbers_of(table, name)
    return values / 1e6 if name.endswith("time") else values


def derived_bits(table: pa.Table) -> Ints:
    """Give the `Derived` bits of each point, which say what the bank filled in."""
    return np.nan_to_num(floats(table, "derived")).astype(np.int64)


def reals(values: Floats, decimals: int | None = None) -> pa.Array:
    """Make a column of floats, rounded if asked, with no NaN and no negative zero."""
    return pa.array(values if decimals is None else values.round(decimals) + 0.0, from_pandas=True)


def times(seconds: Floats, decimals: int = 0) -> pa.Array:
    """Make a time column of seconds since 1970, rounded."""
    return column_from((seconds * 10**decimals).round() * 10 ** (6 - decimals), TIME)


def numbers_of(table: pa.Table, name: str) -> Floats:
    """Give a column as `floats` does, but a time as microseconds since 1970."""
    index = table.schema.get_field_index(name)
    if index < 0 or (column := table.column(index)).null_count == len(table):
        return np.full(len(table), np.nan)
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.int64())
    return np.asarray(column.to_numpy(), dtype=np.float64)


def column_from(numbers: Floats, type: pa.DataType) -> pa.Array:
    """Undo `numbers_of`. For a type of whole numbers, the values must fit it."""
    blank = np.isnan(numbers)
    mask = blank if blank.any() else None
    if pa.types.is_floating(type):
        return pa.array(numbers, type, mask=mask)
    return pa.array(np.rint(np.where(blank, 0, numbers)).astype(np.int64), mask=mask).cast(type)


def with_column(table: pa.Table, name: str, column: pa.Array) -> pa.Table:
    """Put a column in a table, in place of any of the same name."""
    index = table.schema.get_field_index(name)
    return table.append_column(name, column) if index < 0 else table.set_column(index, name, column)


def null_if_empty(text: pa.Array) -> pa.Array:
    """Put null in place of each empty string."""
    return pc.if_else(pc.equal(text, ""), pa.scalar(None, pa.string()), text)


def joined_bytes(text: pa.Array | pa.ChunkedArray) -> bytes:
    """Join the strings of a column that has no null."""
    if isinstance(text, pa.ChunkedArray):
        return b"".join(joined_bytes(chunk) for chunk in text.chunks)
    if not len(text):
        return b""
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int32, text.offset + len(text) + 1)
    return bytes(data[ends[text.offset] : ends[-1]]) if data else b""


def regrouped(tables: Iterable[pa.Table], rows: int) -> Iterator[pa.Table]:
    """Give the same rows in tables of `rows` each, and then the rest."""
    held: list[pa.Table] = []
    count = 0
    for table in tables:
        held.append(table)
        count += len(table)
        while count >= rows:
            whole = pa.concat_tables(held)
            yield whole.slice(0, rows).combine_chunks()
            held, count = [whole.slice(rows)], count - rows
    if count:
        yield pa.concat_tables(held).combine_chunks()


def packed(table: pa.Table) -> bytes:
    """Write a table as a compressed Arrow stream."""
    sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue())


def first_known(preferred: Floats, other: Floats) -> Floats:
    """Take each value from `preferred`, or from `other` where that is blank."""
    return np.where(np.isnan(preferred), other, preferred)
