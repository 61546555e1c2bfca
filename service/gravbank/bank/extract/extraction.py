"""A selection, resolved against the bank and ready to stream."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import compress

import pyarrow as pa

from gravadjust.progress import Progress, silent
from gravbank.bank.core import journal
from gravbank.bank.core.access import Caller, Holding
from gravbank.bank.core.connection import Bank
from gravbank.bank.extract.columns import ColumnMaker
from gravbank.bank.extract.counting import Counts, PointCounter
from gravbank.bank.extract.filters import Filters
from gravbank.bank.extract.locating import Location, locate
from gravbank.bank.extract.reading import Batch, batches, read_batch
from gravbank.bank.extract.scope import ReadPlan, select_revisions, version_in_effect
from gravbank.bank.extract.source_filters import Rejection, rejected_sources
from gravbank.bank.selection.areas import Area
from gravbank.bank.selection.request import Selection
from gravbank.bank.versions.corrections import corrections_of_revisions, parts_without_spans
from gravbank.bank.versions.reductions import ReductionBasis, current_geoid
from gravbank.columns import COLUMNS, Domain
from gravbank.errors import InvalidInputError
from gravbank.formats.arrays import floats
from gravbank.prefetch import ahead
from gravbank.store.database import Session
from gravbank.store.models.versions import VersionSource

#: Columns that only name points. Reading these takes no data.
_LABELS = {"source", "sequence", "point"}


class Extraction:
    """The points of a selection that a caller may see, in order of source id and then of file.

    Making one fixes the version and the revisions. Those never change, so the points are then
    read in short transactions and a slow reader holds no connection.
    """

    def __init__(
        self,
        bank: Bank,
        caller: Caller,
        domain: Domain,
        selection: Selection,
        *,
        plan: ReadPlan | None = None,
    ) -> None:
        """Work out which runs of points to read, unless the caller brings a `plan` of its own."""
        self.bank, self.caller, self.domain, self.selection = bank, caller, domain, selection
        #: Where the selection's region is in each revision that may have points in it, by id.
        self._locations: dict[int, Location] = {}
        #: The revisions near the region that a filter leaves out whole.
        self._passed_over: list[Holding] = []
        #: The sources near the region that a filter leaves out whole, by id.
        self.rejected: dict[str, Rejection] = {}
        self._paged = plan is not None
        newer: Sequence[Holding] = []
        undated = plan.holdings if plan else []
        with bank.transaction(snapshot=plan is None) as session:
            self._filters = Filters(session, selection, bank.settings.max_polygon_vertices)
            if plan is None:
                adjustment = version_in_effect(session, selection)
                revisions = select_revisions(bank, session, caller, domain, selection)
                near = [revisions.holdings[it] for it in revisions.near(self._filters.region)]
                self.rejected = rejected_sources(session, caller, selection, near, adjustment)
                kept: list[Holding] = []
                for each in near:
                    out = each.source.id in self.rejected or not self._filters.may_be_in_time(each)
                    (self._passed_over if out else kept).append(each)
                self._locations = self._locate(session, kept)
                runs = {key: location.runs for key, location in self._locations.items()}
                plan, newer = ReadPlan(revisions.epoch, adjustment, kept, runs), revisions.newer
                undated = [
                    each for each in self._passed_over if each.source.id not in self.rejected
                ]
            else:
                self._locations = {key: Location(own, own) for key, own in plan.runs.items()}
        self._plan, self._geoid = plan, cache(lambda: current_geoid(bank))
        #: The number of the version in effect; None for raw values.
        self.adjustment = plan.adjustment
        #: The revisions that may hold selected points.
        self.holdings = [each for each in plan.holdings if each.revision.id in plan.runs]
        #: Sources in the selection that came after the version it names, and so are left out.
        self.newer = list(compress(newer, self._filters.test_extents(newer))) if newer else []
        #: Sources that may touch the region, and that `datetime` leaves out for having no times.
        self.undated = self._filters.undated(undated)
        self._counts: Counter[str] | None = None

    def tables(
        self,
        columns: Sequence[str],
        *,
        format_: str | None = None,
        progress: Progress = silent,
    ) -> Iterator[pa.Table]:
        """Stream these columns. Each table holds points of one source."""
        if unknown := [name for name in columns if name not in COLUMNS]:
            raise InvalidInputError(f"There is no column {unknown[0]!r}.")
        return self._stream(columns, format_, progress)

    def table(self, columns: Sequence[str], *, progress: Progress = silent) -> pa.Table:
        """Read all the points at once. Check `most_points` first."""
        empty = pa.schema((name, COLUMNS[name].type) for name in columns).empty_table()
        return pa.concat_tables([empty, *self.tables(columns, progress=progress)])

    def most_points(self) -> int:
        """Give an upper bound on the number of points, without reading any."""
        return sum(run.last - run.first + 1 for runs in self._plan.runs.values() for run in runs)

    def counts(self) -> dict[str, int]:
        """Count the points of each source that has any."""
        if self._counts is None:
            self._counts = Counter({name: own[-1] for name, own in self._by_filter.items()})
        return dict(sorted((+self._counts).items()))

    def counts_by_filter(self) -> dict[str, Counts]:
        """Count what each filter on points leaves of each source in the area.

        Of a source in `rejected`, only `in_area` has a meaning.
        """
        with self.bank.transaction() as session:
            locations = self._locate(session, self._passed_over)
        # These are out before their errors matter, which take a while to unpack.
        any_error = self.selection.model_copy(update={"max_sd_mgal": None})
        return self._by_filter | self._count(self._passed_over, locations, any_error)

    def parts(self, holdings: Sequence[Holding]) -> list[VersionSource | None]:
        """Return the version's row for each revision, without its correction; else None."""
        ids = [holding.revision.id for holding in holdings]
        return parts_without_spans(self.bank, self._plan.epoch, self.adjustment, ids)

    def bases(self, holdings: Sequence[Holding]) -> list[ReductionBasis]:
        """Return what the reductions of each revision rest on."""
        return list(map(self._basis, holdings, self.parts(holdings)))

    def _basis(self, holding: Holding, part: VersionSource | None) -> ReductionBasis:
        wanted = self.selection.terrain == "bank"
        return ReductionBasis(self.bank, self._plan.epoch, holding, part, wanted, self._geoid)

    def _stream(
        self, columns: Sequence[str], format_: str | None, progress: Progress
    ) -> Iterator[pa.Table]:
        """Read the stored points in batches, drop those that are not selected, correct the rest."""
        total, done = self.most_points(), 0
        counts: Counter[str] = Counter()
        asked = [*columns, *self._filters.columns()]

        def read(batch: Batch) -> tuple[Batch, list[ColumnMaker], list[pa.Table]]:
            makers = self._makers([holding for holding, _ in batch], format_)
            needed = set().union(*(maker.needs(asked) for maker in makers))
            return batch, makers, read_batch(self.bank, self.domain, batch, needed)

        wanted = ((each, self._plan.runs[each.revision.id]) for each in self.holdings)
        for batch, makers, tables in ahead(read, batches(wanted)):
            for maker, table in zip(makers, tables, strict=True):
                selected = self._filters.passes(table, maker.holding)
                if self.selection.validity == "valid" and selected.any():
                    selected &= maker.valid(table)
                if (most := self.selection.max_sd_mgal) and selected.any():
                    selected &= floats(maker.make(table, ["sd_mgal"]), "sd_mgal") <= most
                if selected.any():
                    if maker.holding.source.id not in counts and not {*columns} <= _LABELS:
                        self._journal_reading(maker.holding)
                    counts[maker.holding.source.id] += int(selected.sum())
                    yield maker.make(table if selected.all() else table.filter(selected), columns)
            done += sum(run.last - run.first + 1 for _, runs in batch for run in runs)
            progress("Reading points", done, total)
        self._counts = counts

    def _makers(self, holdings: Sequence[Holding], format_: str | None) -> list[ColumnMaker]:
        ids = [holding.revision.id for holding in holdings]
        corrections = corrections_of_revisions(self.bank, self._plan.epoch, self.adjustment, ids)
        return [
            ColumnMaker(it, own, self._basis(it, own.parts.get(key)), self.selection, format_)
            for it, key, own in zip(holdings, ids, corrections, strict=True)
        ]

    def _journal_reading(self, holding: Holding) -> None:
        """Journal restricted points before the first of them leaves the bank."""
        query = self.selection.model_dump(mode="json", exclude_defaults=True, exclude={"polygon"})
        what, details = ("features", None) if self._paged else ("points", {"query": query})
        journal.record_reading(self.bank, self.caller, [holding], what, details)

    def _locate(self, session: Session, holdings: Sequence[Holding]) -> dict[int, Location]:
        by_region: dict[Area | None, list[Holding]] = {}
        for holding in filter(self._filters.may_be_in_country, holdings):
            by_region.setdefault(self._filters.region_of(holding), []).append(holding)
        locations: dict[int, Location] = {}
        for region, own in by_region.items():
            locations |= locate(session, self.domain, region, own)
        return locations

    @cached_property
    def _by_filter(self) -> dict[str, Counts]:
        return self._count(self.holdings, self._locations, self.selection)

    def _count(
        self, holdings: Sequence[Holding], locations: Mapping[int, Location], selection: Selection
    ) -> dict[str, Counts]:
        located = [each for each in holdings if each.revision.id in locations]
        counter = PointCounter(self.bank, self.domain, selection, self._filters, self.adjustment)
        return counter.count(located, locations, self.parts(located))
