"""The repairs that the newest version proposes, and a curator's decisions on them.

A decision takes effect in the next version. The measurements stay as they were submitted.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from pydantic import Field

from gravadjust.marine import Repair, apply_repairs
from gravadjust.marine.track import distance_km
from gravbank.bank.adjusting import tracks
from gravbank.bank.adjusting.inputs import MIRRORS, read_inputs
from gravbank.bank.core import access, journal
from gravbank.bank.core.access import Caller, Holding, changeable
from gravbank.bank.core.connection import Bank
from gravbank.bank.curation.decisions import mark_undone
from gravbank.bank.curation.profiles import check_size, field_of
from gravbank.bank.versions.per_source import DiagnosisView
from gravbank.errors import ConflictError, InvalidInputError, NotFoundError
from gravbank.formats.arrays import reals
from gravbank.formats.text.csv_text import write_csv
from gravbank.schemas import Request, View
from gravbank.store import decisions, versions
from gravbank.store.database import Session, lock
from gravbank.store.models.decisions import RepairDecision

PlotFormat = Literal["png", "pdf", "csv"]
MEDIA_TYPES: dict[PlotFormat, str] = {
    "png": "image/png",
    "pdf": "application/pdf",
    "csv": "text/csv; charset=utf-8",
}


class RepairRequest(Request):
    """A decision on a diagnosis."""

    verdict: Literal["accept", "reject"] = Field(
        description="`reject` says that the source has no such fault, and ends its withholding."
    )
    fault: str | None = Field(
        None,
        description="The fault, as the list names it. It may be left out if only one is undecided.",
    )
    reason: str = Field(
        "",
        max_length=1000,
        pattern=r"^[^\x00]*$",
        description="Why, for the journal and for other curators.",
    )


class RepairDecisionView(View):
    """Who accepted or rejected a repair, and why."""

    id: int
    actor: str
    at: datetime
    reason: str


class RepairView(DiagnosisView):
    """A diagnosis that a curator can decide, or has decided."""

    source: str
    adjustment: int = Field(description="The version that made the diagnosis.")
    decision: RepairDecisionView | None


def listed(bank: Bank, caller: Caller, source_id: str | None = None) -> list[RepairView]:
    """List the repairs of one source, or of all those that the caller may change."""
    caller.require("curator")
    with bank.transaction(snapshot=True) as session:
        if source_id is not None:
            return repairs_of(session, [changeable(session, caller, source_id)])
        return repairs_of(session, access.visible(session, caller, brief=True))


def repairs_of(session: Session, holdings: Sequence[Holding]) -> list[RepairView]:
    """List the standing decisions and then the open diagnoses of each wholly visible source."""
    names = {each.revision.id: each.source.id for each in holdings if each.extent.whole}
    found = [
        _decided(names[row.revision_id], row)
        for row in decisions.standing(session, RepairDecision, [*names])
    ]
    decided = {(each.source, each.fault) for each in found}
    for newest in versions.newest(session, None, 1):
        for revision_id, part in versions.parts(session, newest.id, [*names]).items():
            about = {"source": names[revision_id], "adjustment": newest.id, "decision": None}
            for diagnosis in part.diagnoses or ():
                decidable = diagnosis["status"] != "noted"
                if decidable and (names[revision_id], diagnosis["fault"]) not in decided:
                    # What the version calls accepted or rejected has been undone since.
                    undone = diagnosis["status"] in ("accepted", "rejected")
                    status = "proposed" if undone else diagnosis["status"]
                    found.append(RepairView(**diagnosis | about | {"status": status}))
    return sorted(found, key=lambda each: each.source)


def decide(bank: Bank, caller: Caller, source_id: str, request: RepairRequest) -> RepairView:
    """Accept or reject a diagnosis of the newest version, and journal that."""
    accepted = request.verdict == "accept"
    with bank.transaction() as session:
        lock(session, f"source {changeable(session, caller, source_id).source.id}")
        holding = changeable(session, caller, source_id)
        offered = repairs_of(session, [holding])
        repair = chosen(offered, source_id, request.fault)
        if repair.decision:
            raise ConflictError(
                f"The repair {repair.fault!r} of {source_id!r} is already {repair.status}; "
                f"undo decision {repair.decision.id} first."
            )
        if accepted and not repair.repairs:
            raise InvalidInputError(
                f"No repair is known for the fault {repair.fault!r} of {source_id!r}. Reject the "
                "diagnosis to let the source in as it is, or replace the source."
            )
        # Repairs are made in the order of their acceptance, and each was found on top of the last.
        earlier = [it for it in offered[: offered.index(repair)] if it.repairs and not it.decision]
        if accepted and earlier:
            raise ConflictError(
                f"The repair {repair.fault!r} of {source_id!r} builds on the repair "
                f"{earlier[0].fault!r}; decide that first."
            )
        row = RepairDecision(
            revision_id=holding.revision.id,
            adjustment_id=repair.adjustment,
            accepted=accepted,
            diagnosis=repair.model_dump(include={*DiagnosisView.model_fields}),
            reason=request.reason,
            actor=caller.name,
        )
        session.add(row)
        session.flush()
        journal.record(
            session,
            caller,
            f"repair-{request.verdict}",
            source_id=source_id,
            reasons=[*filter(None, (request.reason, repair.message))],
            details={"repair": row.id, "fault": repair.fault, "adjustment": repair.adjustment},
        )
        return _decided(source_id, row)


def undo(bank: Bank, caller: Caller, source_id: str, decision_id: int) -> None:
    """Take a decision back, unless a later repair builds on it. Versions that used it keep it."""
    offered = listed(bank, caller, source_id)
    accepted = [it.decision.id for it in offered if it.decision and it.status == "accepted"]
    if decision_id in accepted[:-1]:
        raise ConflictError(
            f"A later repair builds on this one; undo decision {accepted[-1]} first."
        )
    mark_undone(
        bank, caller, source_id, RepairDecision, decision_id, noun="repair", action="repair-undo"
    )


def plot(
    bank: Bank, caller: Caller, source_id: str, fault: str | None, format_: PlotFormat
) -> Iterator[bytes]:
    """Draw a source before and after a repair, over the field; or write the curves as CSV."""
    offered = listed(bank, caller, source_id)
    repair = chosen(offered, source_id, fault)
    source = next(iter(read_inputs(bank, ids=[source_id]).sources), None)
    if source is None:
        raise NotFoundError(f"Source {source_id!r} is withdrawn.")
    check_size(source.holding)
    journal.record_reading(bank, caller, [source.holding], "repair plot", {})
    track = replace(tracks.load(bank.database, tracks.spec_of(source)).track, repairs=())
    # A revision whose positions are already mirrored is first turned back.
    mirrored = [Repair(kind) for kind in source.holding.revision.details.get(MIRRORS, ())]
    earlier = [it for it in offered[: offered.index(repair)] if it.status != "rejected"]
    before = apply_repairs(track, [*mirrored, *_steps(earlier)])
    after = apply_repairs(before, _steps([repair]))
    field = field_of(bank, repair.adjustment)
    curves = {"distance_km": distance_km(before)}
    for name, each in (("before", before), ("after", after)):
        curves[f"{name}_mgal"] = each.free_air_mgal
        curves[f"field_{name}_mgal"] = (
            field.free_air_mgal(each.longitude, each.latitude)
            if field
            else np.full(len(each.longitude), np.nan)
        )
    if format_ == "csv":
        columns: dict[str, Any] = {"point": np.arange(len(track.longitude))}
        table = pa.table(columns | {name: reals(values, 3) for name, values in curves.items()})
        return write_csv(map(pa.table, table.to_batches(50_000)), table.column_names)
    from gravbank.reports.repair import repair_plot

    title = f"{source_id}: {repair.message}"
    return iter([repair_plot(curves, title, field.name if field else None, format_)])


def _steps(repairs: Sequence[RepairView]) -> list[Repair]:
    return [Repair(**step.model_dump()) for repair in repairs for step in repair.repairs]


def _decided(source_id: str, row: RepairDecision) -> RepairView:
    return RepairView(
        **row.diagnosis | {"status": "accepted" if row.accepted else "rejected"},
        source=source_id,
        adjustment=row.adjustment_id,
        decision=RepairDecisionView.model_validate(row),
    )


def chosen(offered: Sequence[RepairView], source_id: str, fault: str | None) -> RepairView:
    """Find the repair of a fault; with none named, the only one that is open, or the only one."""
    found = [each for each in offered if fault in (None, each.fault)]
    if fault is None:
        found = [each for each in found if not each.decision] or found
    if len(found) == 1 or (found and fault):
        return found[0]
    faults = ", ".join(each.fault for each in found or offered)
    if found:
        raise InvalidInputError(f"Source {source_id!r} has several faults; name one of {faults}.")
    raise NotFoundError(
        f"The newest adjustment offers no repair{f' {fault!r}' if fault else ''} for "
        f"{source_id!r}{f'; it offers {faults}' if faults else ''}."
    )
