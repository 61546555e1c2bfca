"""Land validation. Its flags and accepted offsets take effect in the next version."""

from fastapi import APIRouter, Response

from gravbank.api.dependencies import (
    Curator,
    OpenBank,
    SourceId,
    Who,
)
from gravbank.api.responses import ACCEPTED, accepted
from gravbank.bank.curation import offsets
from gravbank.bank.curation.offsets import OffsetView
from gravbank.bank.land import validation_results
from gravbank.bank.land.requests import ValidationRequest
from gravbank.bank.land.validation import targets
from gravbank.bank.land.validation_results import ValidationView
from gravbank.jobs.queue import submit

router = APIRouter(prefix="/v1", tags=["validations"])


@router.post("/validations", **ACCEPTED)
def validate(bank: OpenBank, caller: Curator, request: ValidationRequest | None = None) -> Response:
    """Validate land sources as a job, whose result lists what was found of each."""
    request = request or ValidationRequest()
    targets(bank, caller, request)
    return accepted(submit(bank, caller, "validate", request.model_dump(mode="json")))


@router.get("/validations")
def list_validations(bank: OpenBank, caller: Who) -> list[ValidationView]:
    """The latest validation of each land source that has had one."""
    return validation_results.listed(bank, caller)


@router.get("/sources/{source_id}/validation")
def get_validation(bank: OpenBank, caller: Who, source_id: SourceId) -> ValidationView:
    """A source's latest validation. /v1/products/land/residuals has its stations."""
    return validation_results.get(bank, caller, source_id)


@router.post("/sources/{source_id}/validation/accept", status_code=201)
def accept_proposed_offset(bank: OpenBank, caller: Curator, source_id: SourceId) -> OffsetView:
    """Accept the correction that the validation proposes."""
    return offsets.accept_proposed(bank, caller, source_id)
