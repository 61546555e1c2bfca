"""Queries on jobs."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from uuid import UUID

from sqlalchemy import func, select, text

from gravbank.store.database import Database, Session, translated_errors
from gravbank.store.models.jobs import STATES, Job


def locked(session: Session, job_id: UUID) -> Job | None:
    """A job's row, which nobody else can change until commit."""
    return session.get(Job, job_id, with_for_update=True, populate_existing=True)


def newest(session: Session, actor: str | None, before: int | None, limit: int) -> list[Job]:
    """The jobs of one token holder, or all of them, newest first."""
    query = select(Job).order_by(Job.number.desc()).limit(limit)
    if actor is not None:
        query = query.where(Job.actor == actor, Job.token_id.is_not(None))
    return list(session.scalars(query if before is None else query.where(Job.number < before)))


@contextmanager
def claim(database: Database, work: UUID | str) -> Iterator[bool]:
    """Try to lock a job or a share for the block. The server frees it if this process dies."""
    with translated_errors(), database.connect(autocommit=True) as connection:
        # The connection is idle for as long as the work takes.
        connection.execute("SET idle_session_timeout = 0")
        query = "SELECT pg_try_advisory_lock(hashtextextended(%s, 1))"
        yield connection.execute(query, [str(work)]).fetchall()[0][0]


def abandoned(session: Session, grace: timedelta) -> list[Job]:
    """Unfinished jobs that no process holds and no queue will deliver, locked until commit."""
    undeliverable = text(
        "NOT EXISTS (SELECT FROM procrastinate_jobs AS queue WHERE queue.id = job.delivery_id "
        "AND queue.status = 'todo' AND queue.queue_name = 'default')"
    )
    quiet = text(
        "NOT EXISTS (SELECT FROM procrastinate_events AS event "
        "WHERE event.job_id = job.delivery_id AND event.at > now() - :grace)"
    ).bindparams(grace=grace)
    running = select(Job).where(Job.state == "running")
    queued = select(Job).where(Job.state == "queued", undeliverable, quiet)
    return [
        job
        for query in (running, queued)
        for job in session.scalars(query.with_for_update(skip_locked=True)).all()
        if session.scalar(
            select(func.pg_try_advisory_xact_lock(func.hashtextextended(str(job.id), 1)))
        )
    ]


def drop_delivery(session: Session, delivery_id: int | None) -> None:
    """Take an entry out of Procrastinate's queue, unless its worker has just done so."""
    session.execute(text("DELETE FROM procrastinate_jobs WHERE id = :id"), {"id": delivery_id})


def counts(session: Session) -> dict[str, int]:
    """The number of jobs in each state."""
    rows = session.execute(select(Job.state, func.count()).group_by(Job.state))
    return dict.fromkeys(STATES, 0) | dict(rows.all())


def longest_wait_s(session: Session) -> float:
    """The age of the oldest queued job."""
    age = func.extract("epoch", func.now() - func.min(Job.created_at))
    return float(session.scalar(select(age).where(Job.state == "queued")) or 0)


def live_workers(session: Session) -> int:
    """The workers whose heartbeat is under half a minute old."""
    recent = "last_heartbeat > now() - interval '30 s'"
    return int(session.scalar(text(f"SELECT count(*) FROM procrastinate_workers WHERE {recent}")))
