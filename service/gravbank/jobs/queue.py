"""Putting jobs in the queue."""

from collections.abc import Mapping, Sequence
from typing import Any

import procrastinate
from procrastinate.jobs import JobDeferrer

from gravbank.bank.admin.jobs import JobView, view
from gravbank.bank.admin.schedule import SCHEDULED
from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import Bank
from gravbank.jobs import public
from gravbank.store.database import Session, driver
from gravbank.store.interim import SUBTASK_QUEUE
from gravbank.store.models.jobs import Job

#: Procrastinate's tasks: run the job with a given id; run the subtask with a given key.
TASK, SUBTASK = "run_job", "do_share"
DEFAULT_QUEUE = "default"


def submit(
    bank: Bank,
    caller: Caller,
    kind: str,
    parameters: Mapping[str, Any],
    *,
    queue: str = DEFAULT_QUEUE,
) -> JobView:
    """Make a job and enqueue it, in one transaction. Check the caller's role first.

    A caller with no token gets a result that is already there, or is held to a quota.
    """
    with bank.transaction() as session:
        if caller.role == "public" and (
            job := public.admit(bank, session, caller, kind, parameters)
        ):
            return view(job)
        return view(add_job(session, caller, kind, parameters, queue))


def add_job(
    session: Session,
    caller: Caller,
    kind: str,
    parameters: Mapping[str, Any],
    queue: str = DEFAULT_QUEUE,
    delay_s: int = 0,
) -> Job:
    """Make a job and enqueue it, in the session's transaction."""
    job = Job(
        kind=kind,
        actor=caller.name,
        role=caller.role,
        token_id=caller.token_id,
        client=caller.client,
        parameters=dict(parameters),
    )
    session.add(job)
    session.flush()
    enqueue(session, job, queue, delay_s)
    return job


def enqueue(session: Session, job: Job, queue: str = DEFAULT_QUEUE, delay_s: int = 0) -> None:
    """Enqueue a job. Scheduled runs go first, then jobs with a token, then the public's."""
    priority = 2 if job.kind in SCHEDULED else int(job.role != "public")
    job.delivery_id = _deferrer(session, TASK, queue, priority, delay_s).defer(job_id=str(job.id))


def enqueue_subtasks(session: Session, keys: Sequence[str]) -> None:
    """Enqueue subtasks of an adjustment. They yield to every job, since it can do them itself."""
    arguments: list[dict[str, Any]] = [{"key": key} for key in keys]
    _deferrer(session, SUBTASK, SUBTASK_QUEUE, priority=-1).batch_defer(*arguments)


def _deferrer(
    session: Session, task: str, queue: str, priority: int, delay_s: int = 0
) -> JobDeferrer:
    app = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())
    return app.configure_task(
        task,
        queue=queue,
        priority=priority,
        schedule_in={"seconds": delay_s} if delay_s else None,
        connection=driver(session),
    )
