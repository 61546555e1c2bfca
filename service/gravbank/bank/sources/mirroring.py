"""Carrying out accepted repairs of a wrong hemisphere.

Other repairs are part of a version's correction. This one moves the points, and with them the
extent, the spatial index and the map, so it adds a revision. The submitted revision stays.
"""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from gravadjust.marine.track import MIRRORED_COLUMN
from gravbank.bank.adjusting.inputs import MIRRORS, mirrors_wanted
from gravbank.bank.core import access, journal
from gravbank.bank.core.access import Caller, Holding
from gravbank.bank.core.connection import Bank
from gravbank.bank.sources.revisions import write_points
from gravbank.columns import names_in
from gravbank.store import decisions, points, sources
from gravbank.store.database import Session, lock
from gravbank.store.models.decisions import RepairDecision
from gravbank.store.points import Run


def follow_decisions(bank: Bank, caller: Caller) -> None:
    """Add a revision to each source whose positions are not as the standing decisions want them.

    That mirrors a source whose repair was accepted, and turns it back once that is undone. No
    revision can be put before one that is held for review, so versions withhold such a source.
    """
    caller.require("curator")
    with bank.transaction() as session:
        names = decisions.sources_with_repairs(session, "hemisphere")
    for name in names:
        with bank.transaction() as session:
            lock(session, f"source {name}")
            for holding in access.visible(session, access.BANK, ids=[name]):
                standing = decisions.standing(session, RepairDecision, [holding.revision.id])
                wanted = mirrors_wanted(standing)
                if wanted != {*holding.revision.details.get(MIRRORS, ())}:
                    _add_revision(session, caller, holding, wanted)


def _add_revision(session: Session, caller: Caller, holding: Holding, wanted: set[str]) -> None:
    source, old, extent = holding
    turned = [MIRRORED_COLUMN[kind] for kind in sorted(wanted ^ {*old.details.get(MIRRORS, ())})]
    note = f"The sign of {' and '.join(turned)} is changed from revision {old.number}."
    source.revision += 1
    # The digest stays, so that sending the same file again does not undo the repair.
    details = {**old.details, MIRRORS: sorted(wanted)}
    new = sources.copied(old, number=source.revision, notes=[*old.notes, note], details=details)
    session.add(new)
    session.flush()
    names = [name for name in names_in("sea") if name in extent.columns]

    def tables() -> Iterator[pa.Table]:
        whole = Run(old.id, 0, extent.last_point, extent.level)
        for stored in points.read_in_pieces(session, "sea", whole, names):
            table = stored.select(names)
            for name in turned:
                table = table.set_column(names.index(name), name, pc.subtract(0.0, table[name]))
            yield table

    write_points(session, new, source.kind, tables())
    decisions.carry_over(session, old.id, new.id)
    about = {"revision": new.number}
    journal.record(session, caller, "repair", source_id=source.id, reasons=[note], details=about)
