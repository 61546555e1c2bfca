"""Following jobs."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Path, Response

from gravbank.api.dependencies import (
    After,
    Limit,
    OpenBank,
    Reader,
    Who,
)
from gravbank.api.responses import DOWNLOAD, kept_file
from gravbank.bank.admin import jobs
from gravbank.bank.admin.jobs import JobView
from gravbank.schemas import Page

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])
JobId = Annotated[UUID, Path(description="The job's `id`.")]


@router.get("")
def list_jobs(
    bank: OpenBank, caller: Reader, after: After = None, limit: Limit = 100
) -> Page[JobView]:
    """Your jobs, newest first. An admin sees everyone's."""
    return jobs.listed(bank, caller, after=after, limit=limit)


@router.get("/{job_id}")
def get_job(bank: OpenBank, caller: Who, job_id: JobId) -> JobView:
    """A job's state, progress and result."""
    return jobs.get(bank, caller, job_id)


@router.get("/{job_id}/file", **DOWNLOAD)
def get_job_file(bank: OpenBank, caller: Who, job_id: JobId) -> Response:
    """The file that a job made, until it expires."""
    return kept_file(bank, jobs.file_of(bank, caller, job_id))


@router.post("/{job_id}/cancel")
def cancel_job(bank: OpenBank, caller: Who, job_id: JobId) -> JobView:
    """Cancel a queued job, or stop a running one at its next step."""
    return jobs.cancel(bank, caller, job_id)
