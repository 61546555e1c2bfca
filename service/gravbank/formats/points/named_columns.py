"""What the formats that name their columns share.

Such a format only unpacks its file into Arrow tables. The table reader then recognises the columns,
and checks them against the world, exactly as it does those of a CSV file.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from gravbank.errors import InvalidInputError, LimitError
from gravbank.formats.arrays import numbers_of, reals, with_column
from gravbank.formats.points.manifests import extracted_sources, with_manifest
from gravbank.formats.points.reading import WARNING, Reading, ReadOptions
from gravbank.formats.points.records import Records
from gravbank.formats.spool import Spool
from gravbank.formats.table.gravity.reader import read_columns
from gravbank.formats.text.opening import Input

#: The columns of a point's own coordinates, in the file's coordinate system.
X, Y, Z = "geometry_x", "geometry_y", "geometry_z"
#: The columns of a record's line in the file, of its text, and of why it cannot be used.
LINE, TEXT, FAULT = "__line", "__text", "__fault"
ROWS_AT_ONCE = 20_000
MAX_COLUMNS = 1000


@dataclass
class FileDescription:
    """What a file says about its columns. A format fills it in while it gives its tables."""

    #: The unit of each column that states one, as the file spells it.
    units: dict[str, str] = field(default_factory=dict)
    #: What the file says that each column is, beyond its name.
    meanings: dict[str, str] = field(default_factory=dict)
    #: Remarks, which may name a formula, a datum or a unit.
    preamble: list[str] = field(default_factory=list)
    #: The mapping that the format implies. The user's overrides it.
    defaults: dict[str, Any] = field(default_factory=dict)
    #: The coordinate system of `X` and `Y`; None for degrees on WGS 84, or if it is not stated.
    crs: CRS | None = None
    #: The manifest, if gravbank wrote the file.
    manifest: object = None
    #: Catalogue fields.
    metadata: dict[str, str | int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    other_lines: Counter[str] = field(default_factory=Counter)


Unpacker = Callable[[Input, ReadOptions, FileDescription], Iterable[pa.Table]]


def read_named_columns(
    format_: str, unpack: Unpacker, file: Input, options: ReadOptions
) -> Reading:
    """Read the points of a file that `unpack` turns into tables. Their columns may differ."""
    about, spool = FileDescription(), Spool()
    types: dict[str, pa.DataType] = {}
    rows = size = 0
    for table in unpack(file, options, about):
        types |= zip(table.column_names, table.schema.types, strict=True)
        if len(types) > MAX_COLUMNS:
            raise LimitError(f"{file.label}: more than {MAX_COLUMNS:,} columns")
        file.check_size(size := size + table.nbytes)
        spool.add(None, table)
        rows += len(table)
    if not rows:
        raise InvalidInputError(f"{file.label}: it holds no points")

    to_degrees = None
    if X in types:
        position = {"longitude": X, "latitude": Y}
        about.defaults["columns"] = position | about.defaults.get("columns", {})
        if about.crs and not options.mapping.get("crs"):
            to_degrees = _to_degrees(file, about.crs, about.notes)

    def tables() -> Iterator[pa.Table]:
        done = 0
        for table in spool.tables(None):
            held, done = set(table.column_names), done + len(table)
            columns = {n: table[n] if n in held else pa.nulls(len(table), types[n]) for n in types}
            table = pa.table(columns, metadata={"done": str(done / rows)})
            yield to_degrees(table) if to_degrees else table

    reading = read_columns(
        file,
        options,
        tables,
        format=format_,
        units=about.units,
        meanings=about.meanings,
        preamble=about.preamble,
        defaults=about.defaults,
    )
    reading.notes[:0] = about.notes
    reading.other_lines.update(about.other_lines)
    batches = (
        replace(each, source=replace(each.source, metadata=about.metadata))
        for each in reading.batches
    )
    return with_manifest(replace(reading, batches=batches), extracted_sources(about.manifest))


def stated_crs(file: Input, options: ReadOptions, parse: Callable[[], CRS]) -> CRS | None:
    """Parse the coordinate system that a file states, unless the user has named one."""
    if options.mapping.get("crs"):
        return None
    try:
        return parse()
    except (ProjError, ValueError, TypeError, LookupError) as error:
        raise InvalidInputError(
            f"{file.label}: its coordinate system cannot be understood ({str(error)[-200:]}); "
            "name it with --set crs=EPSG:CODE"
        ) from error


def placed(records: Records) -> dict[str, pa.Array]:
    """Give the columns `LINE`, `TEXT` and `FAULT` of records that are lines of text."""
    faults: list[str | None] = [None] * len(records)
    for row, bad in records.faults.items():
        faults[row] = f"{bad.columns}: {bad.cause}" if bad.columns else bad.cause
    return {LINE: pa.array(records.lines), TEXT: records.text, FAULT: pa.array(faults, pa.string())}


def _to_degrees(file: Input, crs: CRS, notes: list[str]) -> Callable[[pa.Table], pa.Table] | None:
    """Make the function that puts `X` and `Y` on WGS 84; None if they are."""
    if crs.equals("OGC:CRS84", ignore_axis_order=True):
        return None
    try:
        if not (crs.is_projected or crs.is_geographic):
            raise ProjError("it is neither geographic nor projected")
        transformer = Transformer.from_crs(crs, 4326, always_xy=True)
    except ProjError as error:
        raise InvalidInputError(
            f"{file.label}: positions cannot be converted from {crs.name!r} ({error}); "
            "name the right system with --set crs=EPSG:CODE"
        ) from error
    notes.append(f"positions were converted from {crs.name} to WGS 84 (option crs)")
    unshifted = (
        f"{WARNING}no shift from the datum of {crs.name} to WGS 84 is known at these positions, "
        "so they may be some hundred metres off (option crs)"
    )

    def convert(table: pa.Table) -> pa.Table:
        x, y = numbers_of(table, X), numbers_of(table, Y)
        degrees = transformer.transform(x, y)
        # PROJ calls a transformation that ignores the change of datum a ballpark one.
        used = transformer
        # Only where PROJ has several to choose from is there a last one.
        with suppress(ProjError):
            used = transformer.get_last_used_operation()
        if "ballpark" in used.description.lower() and unshifted not in notes:
            notes.append(unshifted)
        for name, values in zip((X, Y), degrees, strict=True):
            table = with_column(table, name, reals(np.where(np.isinf(values), np.nan, values), 9))
        return table

    return convert
