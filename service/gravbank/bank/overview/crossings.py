"""The crossovers that a caller sees, kept in memory: they have no spatial index."""

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from gravbank.bank.access import Caller
from gravbank.bank.connection import Bank
from gravbank.bank.extract.scope import version_of
from gravbank.bank.remembered import Memory
from gravbank.bank.selection import Selection
from gravbank.bank.versions.sight import Seen, Sight
from gravbank.store import stamps, versions


@dataclass(frozen=True)
class Crossings:
    """A version's crossovers in `CROSSOVER_COLUMNS`, in order of number; none without a version."""

    adjustment: int | None
    #: Equal for two callers who see the same.
    key: str
    table: pa.Table


_SEEN: Memory[Seen] = Memory(room=30_000, size=lambda seen: len(seen.sight.holdings) + 10)
_TABLES: Memory[pa.Table] = Memory(room=256 * 2**20, size=lambda table: table.nbytes + 2**16)


def crossings_of(bank: Bank, caller: Caller, selection: Selection) -> Crossings:
    """Those of a selection's `adjustment` and `source`. Access is checked on every call."""
    with bank.transaction(snapshot=True) as session:
        stamp, number = stamps.stamp(session), version_of(session, selection)
    if number is None:
        return Crossings(None, "", Sight([], 0).shown(versions.CROSSOVER_SCHEMA.empty_table()))
    asked = (stamp, caller.clearance, number)
    seen = _SEEN.recall(bank, asked, lambda: Seen.open(bank, caller, number))
    key = (stamp.epoch, number, seen.sight.key)
    table = _TABLES.recall(bank, key, lambda: seen.sight.shown(seen.crossovers()).combine_chunks())
    if selection.source:
        names = pa.array([seen.sight.holding(name).source.id for name in selection.source])
        first, second = (pc.is_in(table[f"{side}_source"], names) for side in ("first", "second"))
        table = table.filter(pc.or_(first, second))
    return Crossings(number, repr((key, selection.source)), table)
