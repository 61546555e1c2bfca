"""What workers do beside their jobs: keep the schedule, rescue abandoned jobs, and tidy up."""

import logging
from datetime import timedelta

from gravbank.bank.core.connection import Bank
from gravbank.bank.core.files import sweep
from gravbank.bank.fields.registry import sweep_grids
from gravbank.jobs import schedule
from gravbank.jobs.queue import enqueue
from gravbank.jobs.runner import announce_end, record_end
from gravbank.store import files, jobs

log = logging.getLogger(__name__)
MAX_ATTEMPTS = 3
#: How long a worker may take between fetching a job and locking it.
_GRACE = timedelta(seconds=20)


def upkeep(bank: Bank) -> None:
    """Do what cannot wait: a worker calls this every few seconds."""
    _rescue_abandoned(bank)
    schedule.start_due(bank)
    with bank.transaction() as session:
        files.delete_expired(session)


def tidy(bank: Bank) -> None:
    """Delete unneeded files and grids, and the public's old jobs: a worker's hourly task."""
    for file in sweep(bank):
        log.info("swept a file that nothing names", extra={"file": file.name, "bytes": file.size})
    for name in sweep_grids(bank):
        log.info("swept the grid of a removed field", extra={"field": name})
    with bank.transaction() as session:
        jobs.delete_old_public(session, timedelta(hours=bank.settings.result_lifetime_hours))


def _rescue_abandoned(bank: Bank) -> None:
    """Queue abandoned jobs again, or fail them after `MAX_ATTEMPTS`.

    A job is abandoned when nobody holds its lock. Heartbeats play no part, so a busy worker is
    never taken for a dead one.
    """
    with bank.transaction() as session:
        abandoned = jobs.abandoned(session, _GRACE)
        for job in abandoned:
            jobs.drop_delivery(session, job.delivery_id)
            if job.cancel_requested:
                record_end(session, job, "cancelled")
            elif job.attempts >= MAX_ATTEMPTS:
                cause = f"Its worker or the database went down {job.attempts} times."
                record_end(session, job, "failed", cause)
            else:
                job.state = "queued"
                enqueue(session, job)
    for job in abandoned:
        if job.finished_at:
            announce_end(bank, job)
        else:
            log.warning("abandoned job queued", extra={"job": str(job.id)})
