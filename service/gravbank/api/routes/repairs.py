"""The repairs that an adjustment proposes. A decision takes effect in the next version."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from gravbank.api.dependencies import (
    Curator,
    DecisionId,
    OpenBank,
    SourceId,
)
from gravbank.api.responses import DOWNLOAD, download
from gravbank.bank.curation import repairs
from gravbank.bank.curation.repairs import MEDIA_TYPES, PlotFormat, RepairRequest, RepairView

router = APIRouter(prefix="/v1", tags=["decisions"])


@router.get("/repairs")
def list_all_repairs(bank: OpenBank, caller: Curator) -> list[RepairView]:
    """The repairs of every source: those that await a decision, and the decisions that stand."""
    return repairs.listed(bank, caller)


@router.get("/sources/{source_id}/repairs")
def list_repairs(bank: OpenBank, caller: Curator, source_id: SourceId) -> list[RepairView]:
    """The repairs of one source."""
    return repairs.listed(bank, caller, source_id)


@router.post("/sources/{source_id}/repairs", status_code=201)
def decide_repair(
    bank: OpenBank, caller: Curator, source_id: SourceId, request: RepairRequest
) -> RepairView:
    """Accept or reject a repair."""
    return repairs.decide(bank, caller, source_id, request)


@router.delete("/sources/{source_id}/repairs/{decision_id}", status_code=204)
def undo_repair(
    bank: OpenBank, caller: Curator, source_id: SourceId, decision_id: DecisionId
) -> None:
    """Take a decision back."""
    repairs.undo(bank, caller, source_id, decision_id)


@router.get("/sources/{source_id}/repairs/{fault}/plot", **DOWNLOAD)
def get_repair_plot(
    bank: OpenBank,
    caller: Curator,
    source_id: SourceId,
    fault: Annotated[str, Path(description="The repair's `fault`, as the list gives it.")],
    format: Annotated[PlotFormat, Query(description="The picture's format.")] = "png",
) -> Response:
    """The source before and after a repair, over the reference field."""
    blocks = repairs.plot(bank, caller, source_id, fault, format)
    return download(f"{source_id}-{fault}.{format}", MEDIA_TYPES[format], blocks)
