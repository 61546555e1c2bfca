"""Sending data in."""

import json
from collections.abc import Sequence

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from gravbank.api.dependencies import (
    Admin,
    Curator,
    OpenBank,
    RevisionNumber,
    SourceId,
)
from gravbank.api.forms import form_body, form_values
from gravbank.api.responses import ACCEPTED, DOWNLOAD, accepted, kept_file
from gravbank.api.uploads import received
from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import Bank
from gravbank.bank.ingest.from_files import ingest_files
from gravbank.bank.ingest.loading import rejects_file
from gravbank.bank.ingest.mappings import with_mapping_settled
from gravbank.bank.ingest.options import IngestOptions, RereadOptions
from gravbank.bank.ingest.report import IngestReport
from gravbank.bank.ingest.stated_system import StatedSystem, changeable_revision
from gravbank.bank.ingest.uploads import Uploads, copied, keep_uploads
from gravbank.errors import InvalidInputError
from gravbank.jobs.queue import submit

router = APIRouter(prefix="/v1", tags=["ingests"])


@router.post(
    "/ingests",
    **ACCEPTED,
    responses={200: {"model": IngestReport, "description": "The report of a dry run."}},
    openapi_extra=form_body("files", IngestOptions, mapping="A mapping, as a JSON object."),
)
async def ingest(bank: OpenBank, caller: Curator, request: Request) -> Response:
    """Ingest files as a job, whose result is the report. A dry run gives the report at once."""
    async with received(request, bank.settings.max_upload_bytes) as upload:
        if not upload.files:
            raise InvalidInputError("The form holds no file: curl -F files=@FILE.")
        options = _options(upload.fields)
        work = _preview if options.dry_run else _submit
        return await run_in_threadpool(work, bank, caller, upload.files, options)


def _preview(bank: Bank, caller: Caller, uploads: Uploads, options: IngestOptions) -> Response:
    with copied(uploads) as files:
        report = ingest_files(bank, caller, files, options)
    return Response(report.model_dump_json(), media_type="application/json")


def _submit(bank: Bank, caller: Caller, uploads: Uploads, options: IngestOptions) -> Response:
    settled = with_mapping_settled(bank, caller, options).model_dump(mode="json")
    parameters = {"files": keep_uploads(bank, caller, uploads), "options": settled}
    return accepted(submit(bank, caller, "ingest", parameters))


@router.post("/rereads", **ACCEPTED)
def reread(bank: OpenBank, caller: Admin, options: RereadOptions) -> Response:
    """Read kept files again, as a job. Its result lists the sources that differ."""
    return accepted(submit(bank, caller, "reread", {"options": options.model_dump(mode="json")}))


@router.post("/sources/{source_id}/system", **ACCEPTED)
def state_system(
    bank: OpenBank, caller: Curator, source_id: SourceId, stated: StatedSystem
) -> Response:
    """State the formula and datum of a source's submitted values. A job converts it anew."""
    changeable_revision(bank, caller, source_id)
    parameters = {"source": source_id, "stated": stated.model_dump(mode="json")}
    return accepted(submit(bank, caller, "state_system", parameters))


@router.get("/sources/{source_id}/revisions/{revision}/rejects", **DOWNLOAD)
def get_rejects(
    bank: OpenBank, caller: Curator, source_id: SourceId, revision: RevisionNumber
) -> Response:
    """The bad records that `skip_bad` left out, as CSV with line, columns, cause and text."""
    return kept_file(bank, rejects_file(bank, caller, source_id, revision))


def _options(fields: Sequence[tuple[str, str]]) -> IngestOptions:
    values = form_values(fields, lists=["set"])
    try:
        values["mapping"] = json.loads(values.get("mapping", "{}"))
    except (ValueError, RecursionError) as error:
        raise InvalidInputError(f"mapping: not JSON: {error}") from error
    return IngestOptions.model_validate(values)
