"""What a curator reviews the bank with."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from gravbank.api.dependencies import (
    Curator,
    OpenBank,
    SourceId,
    Who,
)
from gravbank.api.responses import DOWNLOAD, download
from gravbank.bank.curation.attention import Concern, concerns
from gravbank.bank.curation.preview import PreviewView, preview
from gravbank.bank.curation.profiles import profile_csv
from gravbank.bank.selection.request import Selection

router = APIRouter(prefix="/v1", tags=["review"])
_ADJUSTMENT = Query(description=Selection.model_fields["adjustment"].description)
_FIELD = Query(
    description="A reference field, or `none`. By default the version's, else the one in use."
)
_HELD = Query(
    ge=1,
    lt=2**31,
    description="The version to start from. By default the published one, or else the newest.",
)


@router.get("/attention")
def list_concerns(bank: OpenBank, caller: Curator) -> list[Concern]:
    """What needs a curator's attention, worst first."""
    return concerns(bank, caller)


@router.get("/sources/{source_id}/profile", **DOWNLOAD)
def get_profile(
    bank: OpenBank,
    caller: Who,
    source_id: SourceId,
    adjustment: Annotated[str, _ADJUSTMENT] = "published",
    field: Annotated[str | None, _FIELD] = None,
) -> Response:
    """A cruise as CSV: raw and corrected anomaly, error, depth, Eotvos correction and the field."""
    blocks = profile_csv(bank, caller, source_id, adjustment, field)
    return download(f"{source_id}-profile.csv", "text/csv; charset=utf-8", blocks)


@router.get("/sources/{source_id}/preview")
def get_preview(
    bank: OpenBank,
    caller: Curator,
    source_id: SourceId,
    adjustment: Annotated[int | None, _HELD] = None,
) -> PreviewView:
    """A cruise adjusted with its present flags, offsets and repairs, and the other cruises held.

    Nothing is stored. It answers 409 where only a full adjustment can tell.
    """
    return preview(bank, caller, source_id, adjustment)
