"""Putting jobs in the queue."""

from collections.abc import Mapping
from typing import Any

import procrastinate

from gravbank.bank.access import Caller
from gravbank.bank.connection import Bank
from gravbank.bank.jobs import JobView, view
from gravbank.store.database import Session, driver
from gravbank.store.models.jobs import Job

#: Procrastinate has one task, which runs the job whose id it is given.
TASK = "run_job"
DEFAULT_QUEUE = "default"


def submit(
    bank: Bank,
    caller: Caller,
    kind: str,
    parameters: Mapping[str, Any],
    *,
    queue: str = DEFAULT_QUEUE,
) -> JobView:
    """Make a job and enqueue it, in one transaction. Check the caller's role first."""
    job = Job(
        kind=kind,
        actor=caller.name,
        role=caller.role,
        token_id=caller.token_id,
        parameters=dict(parameters),
    )
    with bank.transaction() as session:
        session.add(job)
        session.flush()
        deliver(session, job, queue)
        return view(job)


def deliver(session: Session, job: Job, queue: str = DEFAULT_QUEUE) -> None:
    """Enqueue a job in the session's transaction. The public's jobs yield to those with a token."""
    app = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())
    deferrer = app.configure_task(
        TASK, queue=queue, priority=int(job.role != "public"), connection=driver(session)
    )
    job.delivery_id = deferrer.defer(job_id=str(job.id))
