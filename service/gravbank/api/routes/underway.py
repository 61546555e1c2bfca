"""Raw ship, aircraft and satellite records."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from gravbank.api.dependencies import (
    Curator,
    OpenBank,
    Reader,
    Revision,
    SourceId,
    Who,
)
from gravbank.api.forms import form_body, form_values
from gravbank.api.responses import ACCEPTED, accepted, report
from gravbank.api.uploads import received
from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import Bank
from gravbank.bank.ingest.uploads import keep_uploads
from gravbank.fieldwork.underway.requests import (
    AltimetryRequest,
    GroundRequest,
    RepeatedLine,
    RepeatsRequest,
    StoreOptions,
)
from gravbank.jobs.queue import submit

router = APIRouter(prefix="/v1", tags=["underway"])
_ALTIMETRY_FORM = form_body(
    "files", AltimetryRequest, bbox="W,S,E,N of the grid; by default the passes'."
)


@router.post("/underway/reductions", **ACCEPTED, openapi_extra=form_body("files", StoreOptions))
async def reduce_cruise(bank: OpenBank, caller: Curator, request: Request) -> Response:
    """Reduce a cruise to a source. Send its .toml control file and its logs, or a zip of them."""
    return await _submitted(bank, caller, request, "cruise_reduction", StoreOptions)


@router.get("/sources/{source_id}/reduction", response_class=HTMLResponse)
def get_reduction_report(
    bank: OpenBank,
    caller: Curator,
    source_id: SourceId,
    revision: Revision = None,
) -> Response:
    """The quality report of a reduced cruise."""
    from gravbank.bank.underway.storing import kept_report

    return report(kept_report(bank, caller, source_id, revision).decode())


@router.get("/underway/repeats")
def get_repeats(
    bank: OpenBank, caller: Who, request: Annotated[RepeatsRequest, Query()]
) -> list[RepeatedLine]:
    """The airborne lines that were flown more than once, and their repeatability."""
    from gravbank.bank.underway.airborne import stored_flights
    from gravbank.fieldwork.underway.airborne import repeats

    points = stored_flights(bank, caller, request, bank.settings.max_direct_points)
    return repeats(points, request.max_offset_m)


@router.post("/underway/continuations", **ACCEPTED)
def compare_with_ground(bank: OpenBank, caller: Reader, request: GroundRequest) -> Response:
    """Compare airborne sources with a ground field, continued up to them and filtered alike."""
    return accepted(
        submit(bank, caller, "continuation", {"request": request.model_dump(mode="json")})
    )


@router.post("/underway/altimetry", **ACCEPTED, openapi_extra=_ALTIMETRY_FORM)
async def derive_from_altimetry(bank: OpenBank, caller: Curator, request: Request) -> Response:
    """Make a reference field from passes. `model` is a registered field, or one of the files."""
    return await _submitted(bank, caller, request, "altimetry", AltimetryRequest)


async def _submitted(
    bank: Bank, caller: Caller, request: Request, kind: str, model: type[BaseModel]
) -> Response:
    async with received(request, bank.settings.max_upload_bytes) as upload:
        values = form_values(upload.fields, lists=["table"])
        options = model.model_validate(values).model_dump(mode="json")
        (file_id,) = await run_in_threadpool(keep_uploads, bank, caller, upload.files, as_one=True)
    parameters = {"file": file_id, "request": options}
    return accepted(await run_in_threadpool(submit, bank, caller, kind, parameters))
