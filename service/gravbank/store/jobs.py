"""Queries on jobs."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from sqlalchemy import delete, func, select, text, update

from gravbank.store import files
from gravbank.store.database import Database, Session, translated_errors
from gravbank.store.models.files import File
from gravbank.store.models.jobs import STATES, UNFINISHED, Job


def locked(session: Session, job_id: UUID) -> Job | None:
    """A job's row, which nobody else can change until commit."""
    return session.get(Job, job_id, with_for_update=True, populate_existing=True)


def newest(session: Session, actor: str | None, before: int | None, limit: int) -> list[Job]:
    """The jobs of one token holder, or all of them, newest first."""
    query = select(Job).order_by(Job.number.desc()).limit(limit)
    if actor is not None:
        query = query.where(Job.actor == actor, Job.token_id.is_not(None))
    return list(session.scalars(query if before is None else query.where(Job.number < before)))


def latest(session: Session, kind: str, *states: str) -> Job | None:
    """The newest job of a kind; in any of these states, if some are given."""
    query = select(Job).where(Job.kind == kind, Job.state.in_(states or STATES))
    return session.scalars(query.order_by(Job.number.desc()).limit(1)).first()


def unfinished_alike(
    session: Session, kind: str, parameters: dict[str, Any], token_id: int | None
) -> list[Job]:
    """The queued and running jobs that one token ordered like this, locked until commit."""
    alike = Job.kind == kind, Job.parameters == parameters, Job.token_id == token_id
    return list(
        session.scalars(select(Job).where(*alike, Job.state.in_(UNFINISHED)).with_for_update())
    )


def unfinished_public(session: Session) -> list[Job]:
    """The queued and running jobs that were ordered with no token."""
    return list(session.scalars(select(Job).where(Job.role == "public", Job.state.in_(UNFINISHED))))


def answered(session: Session, request_digest: str, client: str | None) -> tuple[Job, File] | None:
    """A job that has answered this request, the client's own if any, with its unexpired file."""
    query = (
        select(Job, File)
        .join(File)
        .where(Job.request_digest == request_digest, File.expires_at > datetime.now(UTC))
        .order_by(Job.client.is_distinct_from(client))
        .with_for_update(of=File, key_share=True)
    )
    return next(((job, file) for job, file in session.execute(query.limit(1))), None)


def public_bytes(session: Session, client: str | None) -> tuple[int, int]:
    """The size of the unexpired results of one client with no token, and of all such clients."""
    public = select(Job.file_id).where(Job.role == "public")
    size = select(func.coalesce(func.sum(File.size), 0)).where(File.expires_at > func.now())
    own, every = (
        int(session.scalar(size.where(File.id.in_(ordered))) or 0)
        for ordered in (public.where(Job.client == client), public)
    )
    return own, every


def delete_old_public(session: Session, lifetime: timedelta) -> None:
    """Forget the public's finished jobs, and so their addresses, once their files have gone."""
    old = Job.finished_at < func.now() - lifetime
    session.execute(delete(Job).where(Job.role == "public", old, Job.file_id.is_(None)))


def interrupt_running(session: Session) -> list[UUID]:
    """Put the running jobs back to queued. Each stops at its next step, and is delivered again."""
    running = update(Job).where(Job.state == "running").values(state="queued")
    return list(session.scalars(running.returning(Job.id)))


def cancel_those_naming(session: Session, file_ids: Collection[int]) -> None:
    """Cancel the unfinished jobs that would read any of these files."""
    for job in session.scalars(select(Job).where(Job.state.in_(UNFINISHED))).all():
        if not {*files.ids_in(job.parameters)}.isdisjoint(file_ids):
            job.state, job.finished_at = "cancelled", datetime.now(UTC)


def wait_until_free(database: Database, job_id: UUID) -> None:
    """Wait until no process holds a job."""
    with database.transaction() as session:
        session.execute(select(func.pg_advisory_xact_lock(func.hashtextextended(str(job_id), 1))))


@contextmanager
def claim(database: Database, work: UUID | str) -> Iterator[bool]:
    """Try to lock a job or a subtask for the block. The server frees it if this process dies."""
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
