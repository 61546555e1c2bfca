"""Land surveys: sending them in, and their results."""

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from gravbank.api.dependencies import (
    After,
    AfterId,
    Curator,
    Limit,
    OpenBank,
    Revision,
    SourceId,
    Who,
)
from gravbank.api.forms import form_body, form_values
from gravbank.api.responses import ACCEPTED, DOWNLOAD, accepted, kept_file, report
from gravbank.api.uploads import received
from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import Bank
from gravbank.bank.ingest.uploads import Uploads
from gravbank.bank.stations.views import StationDetail
from gravbank.bank.survey import promotions, results
from gravbank.bank.survey.views import (
    PromotedStation,
    Promotion,
    Residual,
    Survey,
    SurveyOptions,
    SurveyStation,
)
from gravbank.errors import InvalidInputError
from gravbank.formats.archives import gather
from gravbank.jobs.queue import submit
from gravbank.schemas import Page

router = APIRouter(prefix="/v1", tags=["surveys"])


@router.post("/surveys", **ACCEPTED, openapi_extra=form_body("files", SurveyOptions))
async def submit_survey(bank: OpenBank, caller: Curator, request: Request) -> Response:
    """Reduce and adjust a survey as a job: a survey.toml or a GRAVS2 project, with its files."""
    async with received(request, bank.settings.max_upload_bytes) as upload:
        options = SurveyOptions.model_validate(form_values(upload.fields))
        return await run_in_threadpool(_submit, bank, caller, upload.files, options)


@router.post(
    "/surveys/{source_id}/revisions", **ACCEPTED, openapi_extra=form_body("files", required=False)
)
async def readjust_survey(
    bank: OpenBank, caller: Curator, source_id: SourceId, request: Request
) -> Response:
    """Adjust again with today's reference values. Files that are sent replace their namesakes."""
    headers = request.headers
    if headers.get("content-length", "0") == "0" and "transfer-encoding" not in headers:
        return await run_in_threadpool(_readjust, bank, caller, source_id, [])
    async with received(request, bank.settings.max_upload_bytes) as upload:
        if given := [name for name, value in upload.fields if value]:
            raise InvalidInputError(f"{given[0]}: a re-adjustment takes files, and no option.")
        return await run_in_threadpool(_readjust, bank, caller, source_id, upload.files)


def _submit(bank: Bank, caller: Caller, uploads: Uploads, options: SurveyOptions) -> Response:
    from gravbank.bank.survey.submitting import submission

    parameters = submission(bank, caller, gather(uploads), options)
    return accepted(submit(bank, caller, "survey", parameters))


def _readjust(bank: Bank, caller: Caller, source_id: str, uploads: Uploads) -> Response:
    from gravbank.bank.survey.submitting import resubmission

    parameters = resubmission(bank, caller, source_id, gather(uploads))
    return accepted(submit(bank, caller, "survey", parameters))


@router.get("/surveys")
def list_surveys(
    bank: OpenBank,
    caller: Who,
    after: AfterId = None,
    limit: Limit = 100,
) -> Page[Survey]:
    """The surveys, by id."""
    return results.listed(bank, caller, after, limit)


@router.get("/surveys/{source_id}")
def get_survey(
    bank: OpenBank, caller: Who, source_id: SourceId, revision: Revision = None
) -> Survey:
    """A survey's statistics, calibration, fixed stations and notes."""
    return results.describe(bank, caller, source_id, revision)


@router.get("/surveys/{source_id}/stations")
def list_survey_stations(
    bank: OpenBank,
    caller: Who,
    source_id: SourceId,
    revision: Revision = None,
    after: After = None,
    limit: Limit = 1000,
) -> Page[SurveyStation]:
    """The adjusted stations."""
    return results.station_page(bank, caller, source_id, revision, after, limit)


@router.get("/surveys/{source_id}/residuals")
def list_survey_residuals(
    bank: OpenBank,
    caller: Who,
    source_id: SourceId,
    revision: Revision = None,
    after: After = None,
    limit: Limit = 1000,
) -> Page[Residual]:
    """Each reading's drift, residual and tests."""
    return results.residual_page(bank, caller, source_id, revision, after, limit)


@router.get("/surveys/{source_id}/report", response_class=HTMLResponse)
def get_survey_report(
    bank: OpenBank, caller: Who, source_id: SourceId, revision: Revision = None
) -> Response:
    """The report, with plots of drift and residuals."""
    return report(results.report(bank, caller, source_id, revision))


@router.get("/surveys/{source_id}/results", **DOWNLOAD)
def get_survey_results(
    bank: OpenBank, caller: Who, source_id: SourceId, revision: Revision = None
) -> Response:
    """A zip of the result files, in GRAVS2's formats."""
    return kept_file(bank, results.results_file(bank, caller, source_id, revision))


@router.get("/surveys/{source_id}/input", **DOWNLOAD)
def get_survey_input(
    bank: OpenBank, caller: Curator, source_id: SourceId, revision: Revision = None
) -> Response:
    """A zip of the raw files and settings that were submitted."""
    return kept_file(bank, results.input_file(bank, caller, source_id, revision))


@router.post("/surveys/{source_id}/promotions", status_code=201)
def promote_station(
    bank: OpenBank, caller: Curator, source_id: SourceId, promotion: Promotion
) -> StationDetail:
    """Make a reference station of one of the survey's stations."""
    return promotions.promote(bank, caller, source_id, promotion)


@router.get("/promoted-stations")
def list_promoted_stations(bank: OpenBank, caller: Curator) -> list[PromotedStation]:
    """The reference stations that surveys gave, and whether the error of each is too small."""
    return promotions.promoted(bank, caller)
