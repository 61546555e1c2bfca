"""The conditions of a selection on place, time and country."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravadjust.arrays import Bools
from gravbank.bank.core.access import Holding
from gravbank.bank.selection import countries
from gravbank.bank.selection.areas import Area
from gravbank.bank.selection.request import Selection
from gravbank.formats.arrays import floats
from gravbank.store.database import Session


class Filters:
    """Tests whole revisions by their extents, to spare reading them, and tests points exactly."""

    def __init__(self, session: Session, selection: Selection, max_vertices: int) -> None:
        self._area = selection.area(max_vertices)
        self._interval = selection.interval()
        self._by_error = selection.max_sd_mgal is not None
        self._by_country = bool(selection.country)
        self._codes, self._outline = (
            countries.resolve(session, selection.country) if selection.country else (set(), None)
        )
        #: A region that holds every selected point; None if they may be anywhere.
        self.region = self._area
        #: The same for a revision that has none of the country's codes.
        self._outlined = self._area
        if self._outline is not None:
            self._outlined = self._outline if self._area is None else self._area & self._outline
            self.region = self._area if self._codes else self._outlined

    def columns(self) -> list[str]:
        """Name the columns that the tests of points need."""
        placed = ["longitude", "latitude"] if self._area or self._outline else []
        tested = {"time": self._interval, "country": self._codes, "sd_mgal": self._by_error}
        return placed + [name for name, wanted in tested.items() if wanted]

    def test_extents(self, holdings: Sequence[Holding]) -> Bools:
        """Tell of each revision whether any point may pass."""
        possible = np.array(
            [self.may_be_in_country(it) and self.may_be_in_time(it) for it in holdings], np.bool_
        )
        if self.region is not None:
            possible &= self.region.relation([each.extent.box for each in holdings])[0]
        return possible

    def may_be_in_country(self, holding: Holding) -> bool:
        """Tell whether the country's outline or codes may select any of a revision's points."""
        return not self._by_country or self._outline is not None or self._may_have_code(holding)

    def may_be_in_time(self, holding: Holding) -> bool:
        """Tell whether the interval may hold any of a revision's points."""
        if not self._interval:
            return True
        (start, end), extent = self._interval, holding.extent
        first, last = extent.start_time, extent.end_time
        return bool(first and last and (start or last) <= last and first <= (end or first))

    def region_of(self, holding: Holding) -> Area | None:
        """Give a region that holds every selected point of one revision."""
        return self._area if self._may_have_code(holding) else self._outlined

    def undecided(self, holding: Holding) -> set[str]:
        """Name the columns that decide which of a revision's points in `region_of` it pass."""
        extent, names = holding.extent, set()
        if self._codes and "country" in extent.columns:
            names.add("country")
        if self._interval and extent.start_time and extent.end_time:
            (start, end), first, last = self._interval, extent.start_time, extent.end_time
            every = not extent.untimed_count and (start or first) <= first and last <= (end or last)
            if self.may_be_in_time(holding) and not every:
                names.add("time")
        return names

    def undated(self, holdings: Sequence[Holding]) -> list[str]:
        """Name the sources that a condition on time leaves out because they have no times."""
        return [it.source.id for it in holdings if self._interval and not it.extent.start_time]

    def passes(self, table: pa.Table, holding: Holding) -> Bools:
        """Tell which of a revision's points meet the conditions."""
        selected = self.in_place(table, holding)
        return selected & self.in_time(table) if self._interval else selected

    def in_place(self, table: pa.Table, holding: Holding) -> Bools:
        """Tell which of a revision's points are in the area and the country."""
        selected = np.ones(table.num_rows, np.bool_)
        if self._area is not None:
            selected &= self._area.holds(floats(table, "longitude"), floats(table, "latitude"))
        if self._by_country:
            selected &= self._in_country(table, holding)
        return selected

    def in_time(self, table: pa.Table) -> Bools:
        """Tell which points have a time within the interval."""
        time_s, (start, end) = floats(table, "time"), self._interval or (None, None)
        not_before = time_s >= (start.timestamp() if start else -np.inf)
        return not_before & (time_s <= (end.timestamp() if end else np.inf))

    def _may_have_code(self, holding: Holding) -> bool:
        own_codes = "country" in holding.extent.columns
        return holding.source.country in self._codes or (own_codes and bool(self._codes))

    def _in_country(self, table: pa.Table, holding: Holding) -> Bools:
        """A record's own code decides; one that has none takes its source's."""
        found = np.full(table.num_rows, holding.source.country in self._codes)
        if self._codes and "country" in table.column_names:
            own = table["country"]
            listed = pc.is_in(own, pa.array(sorted(self._codes))).to_numpy()
            found = np.where(own.is_null().to_numpy(), found, listed)
        if self._outline is not None:
            found |= self._outline.holds(floats(table, "longitude"), floats(table, "latitude"))
        return found
