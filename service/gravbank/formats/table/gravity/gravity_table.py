"""The state of the recognition: which columns and units have been found so far."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.geodesy.reference_systems import normal_gravity
from gravbank.formats.points.reading import World
from gravbank.formats.table import numbers
from gravbank.formats.table.column_search import ColumnIndexes
from gravbank.formats.table.converters import Converter
from gravbank.formats.table.fields import Field
from gravbank.formats.table.gravity.fields import HEIGHTS, NAMES, POINT_FIELDS, POSITION
from gravbank.formats.table.gravity.mapping import TableMapping
from gravbank.formats.table.gravity.projection import SourceProjection
from gravbank.formats.table.headings import words
from gravbank.formats.table.raw_table import RawTable
from gravbank.formats.table.reader import converter
from gravbank.formats.table.rows import TextRows, matching

_NUMBER = r"^[-+(\x{2212}]?[.,]?\d[^A-DF-Za-df-z]*$"


@dataclass
class GravityTable:
    """A raw table, the options `given` for it, and the `places` and `units` found."""

    raw: RawTable
    given: TableMapping
    world: World
    #: The fields whose columns the user named. The file's format may have given others.
    confirmed: Collection[str]
    #: What the user said that the heights are measured from, if anything.
    heights_stated: str | None
    places: ColumnIndexes = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    #: A column of times without dates. It is not stored, but it shows the speed.
    clock: int | None = None
    _converters: dict[tuple[object, ...], Converter] = field(default_factory=dict)
    _values: dict[tuple[object, ...], Floats] = field(default_factory=dict)

    @cached_property
    def projection(self) -> SourceProjection | None:
        """The system of the positions, if it is not WGS 84."""
        return SourceProjection(self.given.crs) if self.given.crs else None

    @cached_property
    def fields(self) -> dict[str, Field]:
        """The fields, with lengths for projected positions and words for confidentiality."""
        fields = dict(POINT_FIELDS)
        if self.projection and (units := self.projection.units):
            for name in POSITION:
                fields[name] = Field(name, units=units)
        if self.given.open_values is not None:
            fields["confidentiality"] = replace(fields["confidentiality"], kind="text")
        return fields

    @property
    def mapping(self) -> TableMapping:
        """The mapping so far. It names every column, so that nothing is decided twice."""
        names = self.raw.column_names
        # A heading survives a change in the order of columns; a number is the last resort.
        known = [
            name if names.count(name) == 1 and not name.isdecimal() else index + 1
            for index, name in enumerate(names)
        ]
        columns: dict[str, object] = dict.fromkeys(self.given.columns, "")
        for heading in self.raw.layout.headings:
            columns |= {named.name: "" for named, _ in NAMES.matches(heading)}
        # One file's records were all open; the next file's may not be.
        if "confidentiality" not in self.given.columns:
            columns.pop("confidentiality", None)
        for name, indexes in self.places.items():
            columns[name] = [known[i] for i in indexes] if indexes[1:] else known[indexes[0]]
        units = self.given.units | self.units
        return self.given.model_copy(update={"columns": columns, "units": units})

    def converter(self, name: str, indexes: list[int] | None = None) -> Converter:
        """Make the converter that reads a field, from its own columns or from others."""
        indexes = indexes or self.places[name]
        if (known := (name, self.units.get(name), *indexes)) not in self._converters:
            options = self.given.model_copy(update={"units": self.given.units | self.units})
            self._converters[known] = converter(self.raw, self.fields[name], indexes, options)
        return self._converters[known]

    def values(self, name: str, indexes: list[int] | None = None) -> Floats:
        """Read a field's sample in the bank's unit. Blanks and absent fields give NaN."""
        if not (indexes := indexes or self.places.get(name)):
            return np.full(len(self.raw.sample or ()), np.nan)
        if (known := (name, self.units.get(name), *indexes)) not in self._values:
            self._values[known] = self.converter(name, indexes).values(self.raw.sample)
        return self._values[known]

    def numbers(self, index: int) -> Floats | None:
        """Read a column's sample as it is written, if it is mostly numbers or angles."""
        if (index,) not in self._values:
            if self.share(index, _NUMBER) <= 0.5 or not self.raw.sample:
                return None
            cells = numbers.without_blanks(self.raw.sample.column(index), self.given.missing or ())
            marks = numbers.decimal_marks(cells) if self.share(index, ",") else {}
            values = numbers.parse_numbers(cells, max(marks, key=marks.__getitem__, default="."))
            if 2 * np.isfinite(values).sum() < len(cells) - cells.null_count:
                values = numbers.parse_angles(cells, "NS")
            self._values[index,] = np.where(np.abs(values) < 1e30, values, np.nan)
        return self._values[index,]

    def free_numbers(self) -> dict[int, Floats]:
        """Read the columns of numbers that no field has taken."""
        return {i: values for i in self.free() if (values := self.numbers(i)) is not None}

    def share(self, index: int, pattern: str) -> float:
        """Find the share of a column's first cells that match a pattern."""
        cells = self.raw.cells(index)[:300]
        return float(matching(cells, pattern).mean()) if len(cells) else 0.0

    def position(self, rows: TextRows | None = None) -> tuple[Floats, Floats]:
        """Read the longitudes and latitudes, in degrees, of some rows or of the sample."""
        x, y = (
            self.converter(name).values(rows) if rows else self.values(name) for name in POSITION
        )
        return self.projection.to_degrees(x, y) if self.projection else (x, y)

    def excess_mgal(self) -> Floats:
        """Compute observed less normal gravity, with no allowance for height."""
        return self.values("gravity_mgal") - normal_gravity(self.position()[1])

    @property
    def height_name(self) -> str:
        """The field that best gives the meter's height."""
        return next((name for name in HEIGHTS if self.has(name)), "elevation_m")

    def has(self, name: str) -> bool:
        """Whether a field has a column with some value in the sample."""
        return name in self.places and len(self.raw.cells(self.places[name][0])) > 0

    def states_unit(self, name: str) -> bool:
        """Whether an option, the file or an earlier decision gives a field's unit."""
        return bool(self.converter(name).unit) or name in (*self.given.scale, *self.given.add)

    def factor(self, name: str) -> float:
        """Give the factor from a field's numbers as written to the bank's unit."""
        unit = self.converter(name).unit
        return self.fields[name].units.get(unit, 1.0) * self.given.scale.get(name, 1.0)

    def place(self, name: str) -> str:
        """Name a field's columns as a user would find them."""
        return self.raw.place(self.places[name])

    def heading(self, index: int) -> str:
        """Give a column's heading as lower-case words with a blank between them."""
        return " ".join(words(self.raw.layout.headings[index])) if self.raw.layout.headings else ""

    def meaning(self, index: int) -> str:
        """Give what the file says of a column beyond its heading, in the same form."""
        return " ".join(words(self.raw.layout.meanings[index])) if self.raw.layout.meanings else ""

    def is_given(self, name: str) -> bool:
        """Whether the options say where this field is, or that it is absent."""
        return name in self.given.columns

    def is_open(self, name: str) -> bool:
        """Whether this field may still be looked for."""
        return name not in self.places and not self.is_given(name)

    def is_weak(self, name: str) -> bool:
        """Whether a field was found by a vague heading, such as `z` or `anomaly`."""
        if name not in self.places or self.is_given(name):
            return False
        heading = self.raw.column_names[self.places[name][0]]
        return (POINT_FIELDS[name], 2) in NAMES.matches(heading)

    def move(self, name: str, to: str) -> None:
        """Take a field's columns as another field, with their unit, scale and constant."""
        self.places[to] = self.places.pop(name)
        moved = {
            option: {to: by_field[name]} | by_field
            for option in ("units", "scale", "add")
            if name in (by_field := getattr(self.given, option))
        }
        self.given = self.given.model_copy(update=moved)
        if name in self.units:
            self.units[to] = self.units.pop(name)

    def free(self) -> list[int]:
        """List the columns that no field has taken."""
        return self.raw.unused(self.places)


def quantile(values: Floats, share: float = 0.5) -> float:
    """Take a quantile of the known values, by default the median; NaN if none is known."""
    known = np.sort(values[np.isfinite(values)])
    # As `np.quantile` gives it, which is ten times slower on so few values.
    place = share * (known.size - 1)
    return float(np.interp(place, np.arange(known.size), known)) if known.size else np.nan


def size(values: Floats) -> float:
    """Take the median absolute value."""
    return quantile(np.abs(values))


def spread(values: Floats) -> float:
    """Take the median absolute deviation from the median."""
    return size(values - quantile(values))


def explains(residual: Floats, term: Floats) -> bool:
    """Whether an equation between columns holds so well that one of its terms must be right.

    The residual must be under a tenth of the term. With five rows or more it may also hold a
    constant of up to 35 mGal, as another datum, formula or kind of height would leave.
    """
    steady = np.isfinite(residual).sum() >= 5 and abs(quantile(residual)) < 35
    return size(residual) < 0.1 * size(term) or bool(
        steady and spread(residual) < 0.1 * spread(term)
    )
