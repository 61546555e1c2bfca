"""Parts of a table as batches, a source at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravbank.columns import COLUMNS
from gravbank.formats.reading import BadRecord, Batch, SourceHeader
from gravbank.formats.table.reader import Part


def batches_by_source(header: SourceHeader, parts: Iterable[Part]) -> Iterator[Batch]:
    """One source, or one for each name in the column `source`.

    A row that names none, or that could not be read, goes with the row before it.
    """
    counted: Counter[str] = Counter()
    last = None
    for part in parts:
        if "source" not in part.table.column_names:
            yield _batch(header, part)
            continue
        named = part.table["source"].combine_chunks()
        last = last or next(iter(named.drop_null()[:1].to_pylist()), header.id)
        names = pa.concat_arrays([pa.array([last]), named])
        coded = pc.fill_null_forward(names).dictionary_encode()
        codes, ids = coded.indices.to_numpy(), coded.dictionary.to_pylist()
        owners = codes[part.lines.searchsorted([record.line for record in part.bad])]
        for code, source in enumerate(ids):
            own = part.chosen(codes[1:] == code)
            bad: list[BadRecord] = [part.bad[int(i)] for i in np.flatnonzero(owners == code)]
            before = np.searchsorted([record.line for record in bad], own.lines)
            rows = counted[source] + before + np.arange(1, len(own.lines) + 1)
            counted[source] += len(rows) + len(bad)
            if len(rows) or bad:
                yield _batch(replace(header, id=source), replace(own, rows=rows, bad=bad))
        last = ids[codes[-1]]


def _batch(header: SourceHeader, part: Part) -> Batch:
    schema = pa.schema(
        (name, c.type)
        for name, c in COLUMNS.items()
        if name in part.table.column_names and name != "source"
    )
    table = part.table.select(schema.names).cast(schema)
    if header.kind == "land" and "line" in schema.names:
        table = table.drop_columns("line")
    return Batch(
        source=header,
        table=table,
        lines=part.lines,
        rows=part.rows,
        text=part.text,
        bad=part.bad,
        done=part.done,
    )
