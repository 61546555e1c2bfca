"""A curator's flags and offsets. They take effect in the next version."""

from typing import Annotated

from fastapi import APIRouter

from gravbank.api.dependencies import (
    Curator,
    DecisionId,
    OpenBank,
    SourceId,
    numbered,
)
from gravbank.bank.curation import flags, offsets
from gravbank.bank.curation.flags import DecisionView, FlagRequest
from gravbank.bank.curation.offsets import OffsetRequest, OffsetView

router = APIRouter(prefix="/v1/sources/{source_id}", tags=["decisions"])


@router.get("/flags")
def list_flags(bank: OpenBank, caller: Curator, source_id: SourceId) -> list[DecisionView]:
    """The curators' decisions that stand, oldest first."""
    return flags.listed(bank, caller, source_id)


@router.post("/flags", status_code=201)
def add_flag(
    bank: OpenBank, caller: Curator, source_id: SourceId, request: FlagRequest
) -> DecisionView:
    """Flag a run of points, or unflag it with validity `good`."""
    return flags.decide(bank, caller, source_id, request)


@router.delete("/flags/{decision_id}", status_code=204)
def undo_flag(
    bank: OpenBank, caller: Curator, source_id: SourceId, decision_id: DecisionId
) -> None:
    """Take a decision back."""
    flags.undo(bank, caller, source_id, decision_id)


@router.get("/offsets")
def list_offsets(bank: OpenBank, caller: Curator, source_id: SourceId) -> list[OffsetView]:
    """The accepted offsets."""
    return offsets.listed(bank, caller, source_id)


@router.post("/offsets", status_code=201)
def add_offset(
    bank: OpenBank, caller: Curator, source_id: SourceId, request: OffsetRequest
) -> OffsetView:
    """Accept a constant correction for a whole source."""
    return offsets.accept(bank, caller, source_id, request)


@router.delete("/offsets/{offset_id}", status_code=204)
def undo_offset(
    bank: OpenBank,
    caller: Curator,
    source_id: SourceId,
    offset_id: Annotated[int, numbered("The offset's `id`.")],
) -> None:
    """Take an offset back."""
    offsets.undo(bank, caller, source_id, offset_id)
