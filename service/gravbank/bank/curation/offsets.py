"""Known constant errors of a source, which the next version corrects."""

from collections.abc import Sequence
from datetime import datetime

from pydantic import Field

from gravbank.bank.core import journal
from gravbank.bank.core.access import Caller, Holding, changeable
from gravbank.bank.core.connection import Bank
from gravbank.bank.curation.decisions import mark_undone, standing
from gravbank.bank.land.validation_results import ValidationView, latest
from gravbank.errors import ConflictError
from gravbank.schemas import Request, View
from gravbank.store import decisions
from gravbank.store.database import Session, lock
from gravbank.store.models.decisions import Offset


class OffsetRequest(Request):
    """A constant to add to all of a source's gravity."""

    correction_mgal: float = Field(
        ge=-100_000, le=100_000, description="What to add to the source's gravity."
    )
    reason: str = Field(
        min_length=1, max_length=1000, description="Why, for the journal and for other curators."
    )


class OffsetView(View):
    """An accepted offset. It belongs to one revision of its source."""

    id: int
    correction_mgal: float
    first_points: list[int] | None = Field(description="Null if it applies to every point.")
    last_points: list[int] | None
    reason: str
    actor: str
    at: datetime


def accept(bank: Bank, caller: Caller, source_id: str, request: OffsetRequest) -> OffsetView:
    """Accept an offset for a whole source. Offsets add up."""
    with bank.transaction() as session:
        holding = changeable(session, caller, source_id)
        return add(session, caller, holding, request.correction_mgal, request.reason)


def accept_proposed(bank: Bank, caller: Caller, source_id: str) -> OffsetView:
    """Accept the offset that land validation proposes. It cannot be accepted twice."""
    with bank.transaction() as session:
        lock(session, "land validation")
        holding = changeable(session, caller, source_id)
        row = latest(session, caller, holding)
        view = ValidationView.model_validate(row.summary)
        accepted = decisions.standing(session, Offset, [row.revision_id])
        if [each.id for each in accepted] != row.offset_ids:
            raise ConflictError(f"The offsets of {source_id!r} have changed; validate it again.")
        if view.proposed_correction_mgal is None:
            raise ConflictError(f"The validation proposes no correction of {source_id!r}.")
        reason = (
            f"Land validation: {view.offset_mgal:+.2f} ± {view.offset_sd_mgal:.2f} mGal "
            "against overlapping sources"
        )
        return add(session, caller, holding, view.proposed_correction_mgal, reason)


def add(
    session: Session,
    caller: Caller,
    holding: Holding,
    correction_mgal: float,
    reason: str,
    runs: Sequence[tuple[int, int]] | None = None,
) -> OffsetView:
    """Add and journal an offset, for all points or for runs (first, last). It checks no rights."""
    offset = Offset(
        revision_id=holding.revision.id,
        correction_mgal=correction_mgal,
        first_points=None if runs is None else [int(first) for first, _ in runs],
        last_points=None if runs is None else [int(last) for _, last in runs],
        reason=reason,
        actor=caller.name,
    )
    session.add(offset)
    session.flush()
    details = {"offset": offset.id, "correction_mgal": correction_mgal}
    journal.record(
        session, caller, "offset", source_id=holding.source.id, reasons=[reason], details=details
    )
    return OffsetView.model_validate(offset)


def listed(bank: Bank, caller: Caller, source_id: str) -> list[OffsetView]:
    """List the offsets that stand on a source's current revision."""
    return [*map(OffsetView.model_validate, standing(bank, caller, source_id, Offset))]


def undo(bank: Bank, caller: Caller, source_id: str, offset_id: int) -> None:
    """Take an offset back. Versions that used it keep it."""
    mark_undone(bank, caller, source_id, Offset, offset_id, noun="offset", action="offset-undo")
