"""Reads a table of land, sea or air gravity points for the ingest.

A mapping has the most authority, then the headings, then the values. A guess that would change a
value, the kind of data or who may see it is made only on evidence, and is otherwise asked.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravbank.formats.arrays import with_column
from gravbank.formats.points.reading import Batch, Reading, ReadOptions, SourceHeader
from gravbank.formats.table.column_search import find_columns
from gravbank.formats.table.gravity import (
    access,
    heights,
    motion,
    positions,
    special_values,
    systems,
    units,
    values,
    world,
)
from gravbank.formats.table.gravity.fields import HEIGHTS, POINT_FIELDS, POSITION
from gravbank.formats.table.gravity.gravity_table import GravityTable, quantile
from gravbank.formats.table.gravity.headerless import recognise_columns
from gravbank.formats.table.gravity.kind import decide_kind, is_sea_extraction
from gravbank.formats.table.gravity.mapping import TableMapping
from gravbank.formats.table.gravity.sources import batches_by_source, check_source_count
from gravbank.formats.table.options import checked, with_settings
from gravbank.formats.table.questions import AmbiguousTableError, choice, gather_questions
from gravbank.formats.table.raw_table import ColumnTable, RawTable, open_raw_table
from gravbank.formats.table.reader import TablePart, TableReader, require_rows
from gravbank.formats.text.opening import Input

_PREVIEW_POINTS = 500
#: A larger file is not read to its end for each trial answer: few questions arise that late.
_READ_THROUGH_BYTES = 2**25


def read_points(file: Input, options: ReadOptions) -> Reading:
    """Read a text table or a workbook. If it leaves questions open, one error asks them all."""
    fields = list(POINT_FIELDS.values())
    return _PointReader(file, options, lambda given: open_raw_table(file, fields, given)).read()


def read_columns(
    file: Input,
    options: ReadOptions,
    tables: Callable[[], Iterator[pa.Table]],
    *,
    format: str,
    units: Mapping[str, str] | None = None,
    meanings: Mapping[str, str] | None = None,
    preamble: Sequence[str] = (),
    defaults: Mapping[str, object] | None = None,
) -> Reading:
    """Read columns that another format has already split, as `ColumnTable` describes them.

    `units` and `meanings` are the file's own words for each heading, and `preamble` its lines of
    description. `defaults` is a mapping that the format supplies, which the user's overrides.
    """
    table = partial(ColumnTable, file.label, tables, units or {}, meanings or {}, preamble)
    reader = _PointReader(file, options, lambda _: table(), defaults)
    return replace(reader.read(), format=format)


def _recognise(table: GravityTable, source: str) -> SourceHeader:
    """Decide what each column is, its unit, and what the table says of its source."""
    table.places = find_columns(table.raw, list(table.fields.values()), table.given, leave=HEIGHTS)
    values.drop_namesakes(table)
    if table.raw.layout.headings:
        positions.find_position(table)
        motion.check_time_column(table)
        values.find_values(table)
        heights.find_heights(table)
    else:
        recognise_columns(table)
    positions.check_position(table)
    kind = decide_kind(table)
    heights.warn_of_grav_d(table)
    values.check_values(table, kind)
    units.decide_units(table, kind)
    values.drop_ellipsoidal_anomalies(table, kind)
    if not is_sea_extraction(table):
        world.check_against_world(table, kind)
    motion.warn_of_unused_times(table, kind)
    formula, datum = systems.decide_systems(table, kind)
    access.check_access_columns(table)
    return SourceHeader(id=source, kind=kind, formula=formula, datum=datum)


@dataclass
class _PointReader:
    """Reads one file, and reads it again with trial answers if it raises a question."""

    file: Input
    options: ReadOptions
    open_raw: Callable[[TableMapping], RawTable]
    defaults: Mapping[str, object] | None = None
    #: What the latest attempt recognised.
    table: GravityTable | None = None

    def read(self) -> Reading:
        try:
            reading = self._attempt([])
        except AmbiguousTableError as error:
            raise self._with_all_questions(error) from None

        def batches(own: Iterator[Batch]) -> Iterator[Batch]:
            try:
                yield from own
            except AmbiguousTableError as error:
                raise self._with_all_questions(error) from None

        return replace(reading, batches=batches(reading.batches))

    def _attempt(self, settings: Sequence[str]) -> Reading:
        own = checked(TableMapping, with_settings(self.options.mapping, settings))
        given = self._with_defaults(own)
        raw = self.open_raw(given)
        require_rows(raw)
        self.table = table = GravityTable(
            raw, given, self.options.world, set(own.columns), self.options.heights
        )
        header = _recognise(table, self.options.source_for(self.file.name))
        if self.options.source and not table.is_given("source"):
            table.places.pop("source", None)
        if "source" in table.places:
            check_source_count(raw, table.places["source"][0])
            raw.note(f"{table.place('source')} names each row's source (option source makes one)")
        if "normal_gravity" in table.places and not header.formula:
            raw.note(f"{table.place('normal_gravity')} names the formula (option formula)")
        reader = TableReader(raw, list(table.fields.values()), table.places, table.mapping)
        parts = _corrected_parts(table, reader, header)
        # The first part is read now, so that what it decides is in the notes and the mapping.
        first = next(parts)
        if unused := [raw.column_names[i] for i in table.free() if len(raw.cells(i))]:
            raw.note(f"columns not used: {', '.join(unused)}"[:500])
        decided: dict[str, object] = {
            "kind": None if is_sea_extraction(table) else header.kind,
            "formula": header.formula,
            "datum": header.datum,
        }
        if timed := reader.converters.get("time"):
            decided["date_order"] = timed.options.date_order
        return Reading(
            format="table",
            batches=batches_by_source(
                raw, header, chain([first], parts), own_kinds=is_sea_extraction(table)
            ),
            places=reader.places,
            notes=raw.notes,
            mapping=table.mapping.model_copy(update=decided).as_dict(),
            file_columns=raw.column_names,
            file_rows=raw.first_rows(),
            other_lines=raw.other_lines,
        )

    def _with_defaults(self, own: TableMapping) -> TableMapping:
        """Lay the user's mapping over the format's, and the ingest's flags over both."""
        merged = dict(self.defaults or {})
        for name, value in own.as_dict().items():
            under = merged.get(name)
            if isinstance(value, dict) and isinstance(under, Mapping):
                merged[name] = {**under, **value}
            else:
                merged[name] = value
        flags = {name: getattr(self.options, name) for name in ("kind", "formula", "datum")}
        return checked(TableMapping, merged | {name: flag for name, flag in flags.items() if flag})

    def _with_all_questions(self, first: AmbiguousTableError) -> AmbiguousTableError:
        def read_through(settings: Sequence[str]) -> None:
            batches = self._attempt(settings).batches
            for _ in batches if self.file.size < _READ_THROUGH_BYTES else ():
                pass

        so_far = self.table.mapping.as_dict() if self.table else self.options.mapping
        error = gather_questions(self.file.label, first, read_through)
        error.given, error.mapping = self.options.mapping, so_far
        if self.table and all(name in self.table.places for name in POSITION):
            with suppress(AmbiguousTableError):
                longitude, latitude = self.table.position()
                known = (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)
                points = np.column_stack([(longitude + 180) % 360 - 180, latitude])[known].round(6)
                error.preview_points = points[:: len(points) // _PREVIEW_POINTS + 1].tolist()
        return error


def _corrected_parts(
    table: GravityTable, reader: TableReader, header: SourceHeader
) -> Iterator[TablePart]:
    """Convert the rows, and apply the decisions that a converter of one field cannot."""
    raw, places = table.raw, table.places
    if table.projection:
        raw.note(f"positions were converted from {table.projection.name} to WGS 84")
    upward = quantile(table.values("depth_m")) < 0
    if upward:
        raw.note(f"the depths in {table.place('depth_m')} are negative and were made positive")
    may_be_on_water = header.kind == "land" and "elevation_m" in places
    may_be_on_water &= not {"elevation_type", "supplemental_elevation_m"} & set(places)
    on_water = 0
    for number, part in enumerate(reader.parts()):
        if table.given.open_values is not None and "confidentiality" in places:
            part = access.with_levels(part, table.given.open_values)
        if table.given.missing is None:
            part = special_values.reject_missing_codes(table, part)
        if table.projection:
            degrees = table.projection.to_degrees(*map(part.numbers, POSITION))
            for name, column in zip(POSITION, degrees, strict=True):
                column = pa.array(column, from_pandas=True)
                part = replace(part, table=with_column(part.table, name, column))
        if upward:
            depths = pc.subtract(0.0, part.table["depth_m"])
            part = replace(part, table=with_column(part.table, "depth_m", depths))
        if may_be_on_water and not table.given.below_sea_level:
            below = special_values.decide_below_sea_level(table, part)
            if below == "water" and number:
                answer = choice("depths under a ship", "below_sea_level=water")
                raise raw.ask("below_sea_level", "its negative heights are depths", "", [answer])
            if below == "water":
                table.given = table.given.model_copy(update={"below_sea_level": below})
        if may_be_on_water and table.given.below_sea_level == "water":
            part, count = special_values.move_to_water_surface(part)
            on_water += count
        yield part
    if on_water:
        raw.note(
            f"{on_water:,} stations on water have elevation 0, their depth as supplemental "
            "elevation and elevation type 6; that type is fresh water, so at sea their Bouguer "
            "anomaly is 0.11 mGal too high for each 100 m of depth"
        )
