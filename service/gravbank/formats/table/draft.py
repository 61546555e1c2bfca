"""A mapping in the making: what has been settled about a table of points, and its sample."""

from dataclasses import dataclass, field

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.estimation.robust import SD_PER_MAD
from gravbank.formats.table.converting import Converter
from gravbank.formats.table.headings import Vocabulary
from gravbank.formats.table.mapping import TableMapping
from gravbank.formats.table.matching import Places
from gravbank.formats.table.point_fields import POINT_FIELDS
from gravbank.formats.table.reader import converter
from gravbank.formats.table.sheet import Sheet

_NAMES = Vocabulary(list(POINT_FIELDS.values()))


@dataclass
class Draft:
    """`given` is what the user said; `places` and `units` grow as columns are recognised."""

    sheet: Sheet
    given: TableMapping
    places: Places = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    @property
    def mapping(self) -> TableMapping:
        """The mapping so far. It settles every column, so that nothing is decided twice."""
        names = self.sheet.column_names
        # A heading survives a change in the order of columns; a number is the last resort.
        known = [
            name if names.count(name) == 1 and not name.isdecimal() else index + 1
            for index, name in enumerate(names)
        ]
        columns: dict[str, object] = dict.fromkeys(self.given.columns, "")
        for heading in self.sheet.layout.headings:
            columns |= {named.name: "" for named, _ in _NAMES.matches(heading)}
        # One file's records were all open; the next file's may not be.
        if "confidentiality" not in self.given.columns:
            columns.pop("confidentiality", None)
        for name, indexes in self.places.items():
            columns[name] = [known[i] for i in indexes] if indexes[1:] else known[indexes[0]]
        return self.given.model_copy(update={"columns": columns, "units": self._units})

    @property
    def _units(self) -> dict[str, str]:
        return self.given.units | self.units

    def converter(self, name: str, indexes: list[int] | None = None) -> Converter:
        """How a field would be read, from its own columns or from others."""
        options = self.given.model_copy(update={"units": self._units})
        return converter(self.sheet, POINT_FIELDS[name], indexes or self.places[name], options)

    def values(self, name: str, indexes: list[int] | None = None) -> Floats:
        """A field's sample in the bank's unit; NaN where blank, or throughout if it is absent."""
        if not indexes and name not in self.places:
            return np.full(len(self.sheet.sample or ()), np.nan)
        return self.converter(name, indexes).values(self.sheet.sample)

    def place(self, name: str) -> str:
        """A field's columns, in words."""
        return self.sheet.place(self.places[name])

    def is_given(self, name: str) -> bool:
        """Whether the user said where this field is."""
        return name in self.given.columns

    def is_weak(self, name: str) -> bool:
        """Whether a field was found by a vague heading, such as `z` or `anomaly`."""
        if name not in self.places or self.is_given(name):
            return False
        heading = self.sheet.column_names[self.places[name][0]]
        return (POINT_FIELDS[name], 2) in _NAMES.matches(heading)

    def move(self, name: str, to: str) -> None:
        """Take a field's columns as another field."""
        self.places[to] = self.places.pop(name)
        if name in self._units:
            self.units[to] = self._units[name]

    def free(self) -> list[int]:
        """The columns that no field has taken."""
        return sorted(set(range(self.sheet.layout.width)).difference(*self.places.values()))


def typical(values: Floats, share: float = 0.5) -> float:
    """The median, or another quantile, of the values that are known; NaN if none is."""
    known = values[np.isfinite(values)]
    return float(np.quantile(known, share)) if known.size else np.nan


def scatter(values: Floats) -> float:
    """A standard deviation that a few blunders do not move."""
    return SD_PER_MAD * typical(np.abs(values - typical(values)))
