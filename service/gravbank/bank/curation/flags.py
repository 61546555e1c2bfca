"""A curator's decisions on the validity of points, which the next version takes up."""

from datetime import datetime
from typing import Literal

import numpy as np
from pydantic import Field

from gravadjust.flags import Validity
from gravbank.bank.core import journal
from gravbank.bank.core.access import Caller, changeable
from gravbank.bank.core.connection import Bank
from gravbank.bank.curation.decisions import mark_undone, standing
from gravbank.bank.extract import Extraction
from gravbank.bank.selection.request import Selection
from gravbank.columns import domain_of
from gravbank.errors import ConflictError, InvalidInputError
from gravbank.schemas import Request, View
from gravbank.store.models.decisions import Decision


class FlagRequest(Request):
    """A decision on a run of points. A later decision overrules an earlier one."""

    first: int = Field(description="The first point of the run.")
    last: int | None = Field(None, description="Its last point; by default `first`.")
    by: Literal["sequence", "point"] = Field(
        "sequence", description="The column that `first` and `last` refer to."
    )
    validity: Literal["good", "doubtful", "lapsed"] = Field(
        "doubtful", description="`good` unflags: it overrules the screening and the contributor."
    )
    reason: str = Field(
        "", max_length=1000, description="Why, for the journal and for other curators."
    )
    revision: int | None = Field(
        None, description="The revision you were looking at; refused if it has been replaced."
    )


class DecisionView(View):
    """A decision that stands. `validity` is 1 good, 2 doubtful or 3 lapsed."""

    id: int
    first_point: int
    last_point: int
    validity: int
    reason: str
    actor: str
    at: datetime


def decide(bank: Bank, caller: Caller, source_id: str, request: FlagRequest) -> DecisionView:
    """Flag or unflag a run of a source's current revision."""
    with bank.transaction() as session:
        source, revision, extent = changeable(session, caller, source_id)
    first, last = request.first, request.first if request.last is None else request.last
    if request.by == "sequence":
        selection = Selection(source=[source_id], adjustment="none", validity="all")
        extraction = Extraction(bank, caller, domain_of(source.kind), selection)
        first, last = _points_of(extraction, first, last)
    if not 0 <= first <= last <= extent.last_point:
        raise InvalidInputError(
            f"Points {first} to {last} are not a run within 0 to {extent.last_point}."
        )
    decision = Decision(
        revision_id=revision.id,
        first_point=first,
        last_point=last,
        validity=int(Validity[request.validity.upper()]),
        reason=request.reason,
        actor=caller.name,
    )
    with bank.transaction() as session:
        current = changeable(session, caller, source_id).revision.number
        if {revision.number, request.revision or current} != {current}:
            raise ConflictError(f"Source {source_id!r} has been replaced by revision {current}.")
        session.add(decision)
        session.flush()
        journal.record(
            session,
            caller,
            "unflag" if request.validity == "good" else "flag",
            source_id=source_id,
            reasons=[request.reason] if request.reason else [],
            details={"decision": decision.id, "first_point": first, "last_point": last},
        )
        return DecisionView.model_validate(decision)


def listed(bank: Bank, caller: Caller, source_id: str) -> list[DecisionView]:
    """List the decisions that stand on a source's current revision, oldest first."""
    return [*map(DecisionView.model_validate, standing(bank, caller, source_id, Decision))]


def undo(bank: Bank, caller: Caller, source_id: str, decision_id: int) -> None:
    """Take a decision back, leaving its points to the screening. Versions that used it keep it."""
    mark_undone(bank, caller, source_id, Decision, decision_id, noun="decision", action="flag-undo")


def _points_of(extraction: Extraction, first: int, last: int) -> tuple[int, int]:
    """Find the run of points whose sequence numbers lie in a range."""
    found = [np.empty(0, np.int64)]
    for table in extraction.tables(["sequence", "point"]):
        sequence = table["sequence"].to_numpy()
        found.append(table["point"].to_numpy()[(sequence >= first) & (sequence <= last)])
    points = np.concatenate(found)
    if not len(points):
        raise InvalidInputError(f"No point has a sequence number from {first} to {last}.")
    if points[-1] - points[0] + 1 != len(points):
        raise InvalidInputError(
            f"Sequence numbers {first} to {last} occur in more than one place in this source; "
            "give the range by `point` instead."
        )
    return int(points[0]), int(points[-1])
