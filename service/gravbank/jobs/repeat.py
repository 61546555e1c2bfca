"""Adjusting the bank again after a curator's changes, once for a whole run of them."""

from pydantic import Field

from gravbank.bank.adjusting.request import request_of
from gravbank.bank.admin.jobs import JobView, view
from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import Bank
from gravbank.bank.versions.visible import VisibleVersion
from gravbank.errors import ForbiddenError
from gravbank.jobs.queue import add_job, enqueue
from gravbank.schemas import Request
from gravbank.store import jobs
from gravbank.store.database import lock


class RepeatRequest(Request):
    """When to start."""

    delay_s: int = Field(0, ge=0, le=3600, description="How long to wait for further changes.")


def repeat(bank: Bank, caller: Caller, number: int, request: RepeatRequest) -> JobView:
    """Queue an adjustment with a version's method and settings. Its version is not published.

    If the caller has such a job waiting, that one is given the new start instead. If one is
    running, it is cancelled, since it read the bank before the changes.
    """
    caller.require("curator")
    version = VisibleVersion.open(bank, caller, number)
    asked = request_of(version.row.method, version.row.settings)
    settings = asked.resolved()
    # The job would fail with an error that names the source.
    if not {*settings.datum_sources, *settings.hold_sources} <= {*version.revisions.names}:
        raise ForbiddenError(f"Adjustment {number} rests on a source that you cannot see.")
    parameters = asked.model_dump(mode="json")
    with bank.transaction() as session:
        lock(session, "repeat")
        waiting = None
        for job in jobs.unfinished_alike(session, "adjust", parameters, caller.token_id):
            if job.state == "running":
                job.cancel_requested = True
            elif not job.cancel_requested:
                waiting = job
        if waiting is None:
            return view(add_job(session, caller, "adjust", parameters, delay_s=request.delay_s))
        jobs.drop_delivery(session, waiting.delivery_id)
        enqueue(session, waiting, delay_s=request.delay_s)
        return view(waiting)
