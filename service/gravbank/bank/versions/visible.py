"""The part of a version that one caller may see."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravadjust.arrays import Ints
from gravbank.bank.core import access
from gravbank.bank.core.access import Caller, Holding
from gravbank.bank.core.connection import Bank
from gravbank.bank.core.lru import BankCache
from gravbank.bank.versions.corrections import parts_without_spans
from gravbank.errors import ConflictError, NotFoundError
from gravbank.store import crossovers, sources, versions
from gravbank.store.database import Session
from gravbank.store.models.versions import Version, VersionSource

#: The columns of a crossover as it is shown.
CROSSOVER_COLUMNS = (
    "number longitude latitude first_source first_point first_time second_source second_point "
    "second_time external angle_deg before_mgal after_mgal cross_validated_mgal depth_difference_m"
).split()
PURGED = "Adjustment {} used source(s) that were purged since, and are left out: {}."
PURGED_MEANWHILE = "A source was purged while it was being read; ask again."
#: Its size is counted in revisions.
_VISIBLE: BankCache[list[Holding]] = BankCache(30_000, lambda holdings: len(holdings) + 10)


@dataclass(frozen=True)
class VisibleRevisions:
    """The revisions of a version that a caller sees, in order of source id, out of `total`."""

    holdings: list[Holding]
    total: int

    @cached_property
    def complete(self) -> bool:
        """Whether nothing in the version is hidden."""
        return len(self.holdings) == self.total and all(each.extent.whole for each in self.holdings)

    @cached_property
    def key(self) -> str:
        """A digest that is equal for two callers who see the same crossovers."""
        if self.complete:
            return "all"
        counts = [(revision.id, extent.point_count) for _, revision, extent in self.holdings]
        return hashlib.sha256(repr(counts).encode()).hexdigest()[:16]

    @cached_property
    def names(self) -> list[str]:
        """The ids of the sources."""
        return [each.source.id for each in self.holdings]

    def holding(self, source_id: str) -> Holding:
        """Find one source's revision in the version."""
        if source_id not in self.names:
            raise NotFoundError(f"This adjustment holds no source {source_id!r}.")
        return self.holdings[self.names.index(source_id)]

    def index_of(self, table: pa.Table, side: str) -> Ints:
        """Find each crossover's first or second source in `holdings`. A hidden one gives -1."""
        found = pc.index_in(
            table[f"{side}_revision_id"],
            pa.array([each.revision.id for each in self.holdings], pa.int32()),
        )
        return np.asarray(found.fill_null(-1).to_numpy(), np.int64)

    def filter(self, table: pa.Table) -> pa.Table:
        """Keep the stored crossovers whose four records are all visible."""
        if self.complete:
            return table
        levels = np.array([*(each.extent.level for each in self.holdings), -1])
        first, second = (
            table[f"{side}_level"].to_numpy() <= levels[self.index_of(table, side)]
            for side in ("first", "second")
        )
        return table.filter(first & second)

    def with_names(self, table: pa.Table) -> pa.Table:
        """Put filtered crossovers in `CROSSOVER_COLUMNS`, which name sources, not revisions."""
        names = pa.array(self.names, pa.string())
        first, second = self.index_of(table, "first"), self.index_of(table, "second")
        table = table.append_column("first_source", names.take(first))
        table = table.append_column("second_source", names.take(second))
        return table.append_column("external", pa.array(first != second)).select(CROSSOVER_COLUMNS)


@dataclass(frozen=True)
class VisibleVersion:
    """A stored version, as one caller sees it."""

    bank: Bank
    row: Version
    revisions: VisibleRevisions
    published: bool
    #: See `sources.Stamp`.
    epoch: int
    #: The ids of the sources that it used and that were purged, as far as the caller saw them.
    purged: list[str]

    @classmethod
    def open(cls, bank: Bank, caller: Caller, number: int) -> "VisibleVersion":
        """Look a version up."""
        with bank.transaction(snapshot=True) as session:
            row = session.get(Version, number)
            if row is None:
                raise NotFoundError(f"There is no adjustment {number}.")
            return cls.from_row(bank, session, caller, row)

    @classmethod
    def from_row(
        cls, bank: Bank, session: Session, caller: Caller, row: Version
    ) -> "VisibleVersion":
        """Apply the access rule to a version read in this session, which must be a snapshot."""
        stamp = sources.stamp(session)
        visible = _VISIBLE.get(
            bank, (stamp, caller.clearance), lambda: access.visible_ever(session, caller)
        )
        ids = set(versions.revision_ids(session, row.id))
        # A purged source counts as a hidden one, so that its blanked crossovers are left out.
        total = len(ids) + len(sources.purges(session, version=row.id))
        revisions = VisibleRevisions([it for it in visible if it.revision.id in ids], total)
        purges = access.purged(session, caller, version=row.id) if total > len(ids) else []
        published = row.id == versions.published_id(session)
        return cls(bank, row, revisions, published, stamp.epoch, [it.source_id for it in purges])

    @property
    def number(self) -> int:
        """The version's number."""
        return self.row.id

    @property
    def key(self) -> tuple[int, int, str]:
        """A cache key that is equal for two callers who see the same of the same version."""
        return self.epoch, self.number, self.revisions.key

    @cached_property
    def parts(self) -> dict[str, VersionSource]:
        """The version's row for each visible source, by id, without its correction."""
        ids = [each.revision.id for each in self.revisions.holdings]
        rows = parts_without_spans(self.bank, self.epoch, self.number, ids)
        if None in rows:
            raise ConflictError(PURGED_MEANWHILE)
        return {name: row for name, row in zip(self.revisions.names, rows, strict=True) if row}

    def crossover_tables(self, start: int = 0, source: str | None = None) -> Iterator[pa.Table]:
        """Stream the visible crossovers as stored, from number `start` on; all, or one source's."""
        revision_id = None if source is None else self.revisions.holding(source).revision.id
        stored = crossovers.read(self.bank.database, self.row, start, revision_id)
        return map(self.revisions.filter, stored)

    def crossovers(self, source: str | None = None) -> pa.Table:
        """Read the visible crossovers into one table; all, or one source's."""
        empty = crossovers.CROSSOVER_SCHEMA.empty_table()
        return pa.concat_tables([empty, *self.crossover_tables(source=source)])
