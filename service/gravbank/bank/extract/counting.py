"""Counting the points of a selection exactly, while reading as few of them as possible.

Each revision gets a mask of its points for each filter. Extents, blocks and the version's flags and
errors fill most of a mask. Points are read only along the region's edge, and where a filter needs
a value that differs from point to point.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gravadjust.flags import Validity
from gravbank.bank.core.access import Holding
from gravbank.bank.core.connection import Bank
from gravbank.bank.extract.filters import Filters
from gravbank.bank.extract.locating import Location, visible_blocks
from gravbank.bank.extract.reading import Batch, batches, read_batch
from gravbank.bank.selection.request import Selection
from gravbank.bank.versions import errors
from gravbank.bank.versions.corrections import apply_flags
from gravbank.columns import Domain
from gravbank.formats.arrays import floats
from gravbank.prefetch import ahead
from gravbank.store import bounds, versions
from gravbank.store.bounds import Blocks
from gravbank.store.models.versions import VersionSource


class Counts(NamedTuple):
    """A revision's points in the area and country, and those left after each further filter."""

    in_area: int
    validity: int
    datetime: int
    max_sd_mgal: int


class PointCounter:
    """Counts the points of one selection, under one version."""

    def __init__(
        self,
        bank: Bank,
        domain: Domain,
        selection: Selection,
        filters: Filters,
        adjustment: int | None,
    ) -> None:
        self._bank, self._domain, self._selection = bank, domain, selection
        self._filters, self._adjustment = filters, adjustment
        #: The version's packed errors by revision id, if the selection limits the error.
        self._errors: dict[int, bytes | None] = {}

    def count(
        self,
        holdings: Sequence[Holding],
        locations: Mapping[int, Location],
        parts: Sequence[VersionSource | None],
    ) -> dict[str, Counts]:
        """Count these revisions, by source id. `parts` has the version's row for each."""
        inside = self._load(holdings, locations)
        needs = {each.revision.id: self._needs(each) for each in holdings}
        to_read = {
            key: locations[key].runs if names else locations[key].uncertain
            for key, names in needs.items()
        }
        read = groupby(
            self._read(batches((it, to_read[it.revision.id]) for it in holdings), needs),
            itemgetter(0),
        )
        counts = {}
        for holding, part in zip(holdings, parts, strict=True):
            key = holding.revision.id
            tables = (table for _, table in next(read)[1]) if to_read[key] else ()
            counts[holding.source.id] = self._count(holding, part, inside[key], tables, needs[key])
        return counts

    def _load(
        self, holdings: Sequence[Holding], locations: Mapping[int, Location]
    ) -> dict[int, Blocks | None]:
        """Load the errors, and find each revision's blocks in the region.

        None stands for all the points of a revision in which none is hidden or doubted.
        """
        inside = {each.revision.id: locations[each.revision.id].inside for each in holdings}
        mixed = [
            each
            for each in holdings
            if inside[each.revision.id] is None
            and (each.extent.doubted_count or not each.extent.whole)
        ]
        with self._bank.database.reading() as session:
            if self._selection.max_sd_mgal and self._adjustment:
                self._errors = versions.point_errors(session, self._adjustment, [*inside])
            blocks = visible_blocks(session, mixed)
        return inside | {it.revision.id: own for it, own in zip(mixed, blocks, strict=True)}

    def _needs(self, holding: Holding) -> set[str]:
        """Name the stored columns that must be read even of points known to be in the region."""
        needs = self._filters.undecided(holding)
        if self._selection.max_sd_mgal:
            packed = self._errors.get(holding.revision.id)
            needs |= errors.stated_needs(packed, holding.source.kind) & {*holding.extent.columns}
        return needs

    def _read(
        self, wanted: Iterable[Batch], needs: Mapping[int, set[str]]
    ) -> Iterator[tuple[int, pa.Table]]:
        def read(batch: Batch) -> list[tuple[int, pa.Table]]:
            ids = [holding.revision.id for holding, _ in batch]
            names = {"longitude", "latitude"}.union(*(needs[key] for key in ids))
            if any(holding.extent.doubted_count for holding, _ in batch):
                names.add("validity")
            return list(zip(ids, read_batch(self._bank, self._domain, batch, names), strict=True))

        for tables in ahead(read, wanted):
            yield from tables

    def _count(
        self,
        holding: Holding,
        part: VersionSource | None,
        inside: Blocks | None,
        tables: Iterable[pa.Table],
        needs: set[str],
    ) -> Counts:
        extent, kind, most = holding.extent, holding.source.kind, self._selection.max_sd_mgal
        last, packed = extent.last_point, self._errors.get(holding.revision.id)
        selected, valid, in_time, precise = np.ones((4, last + 1), np.bool_)
        if inside is not None:
            selected = bounds.marked(inside, "present", last)
        if inside is not None and extent.doubted_count:
            valid = ~bounds.marked(inside, "doubted", last)
        if most:
            precise[:] = errors.unstated_sd_mgal(packed, kind, last + 1) <= most

        for table in tables:
            point = table["point"].to_numpy()
            selected[point] = self._filters.in_place(table, holding)
            if extent.doubted_count:
                valid[point] = ~(floats(table, "validity") >= Validity.DOUBTFUL)
            if "time" in needs:
                in_time[point] = self._filters.in_time(table)
            if most and needs & {*errors.STATED}:
                precise[point] = errors.errors_of(packed, kind, table)[0].round(2) <= most

        counts = [np.count_nonzero(selected)]
        if self._selection.validity == "valid":
            apply_flags(part, valid)
            selected &= valid
        counts.append(np.count_nonzero(selected))
        if not self._filters.may_be_in_time(holding):
            in_time[:] = False
        for mask in (in_time, precise):
            selected &= mask
            counts.append(np.count_nonzero(selected))
        return Counts(*map(int, counts))
