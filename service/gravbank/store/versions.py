"""Queries on adjustment versions."""

from collections.abc import Iterator, Sequence
from typing import Any
from uuid import UUID

import pyarrow as pa
from psycopg import sql
from sqlalchemy import func, select
from sqlalchemy.orm import undefer_group

from gravbank.columns import TIME
from gravbank.store.columnar import copy_in, fetch
from gravbank.store.database import Database, Session, lock
from gravbank.store.models.versions import CROSSOVERS, Publication, Version, VersionSource

_ARROW = {
    "INTEGER": pa.int32(),
    "SMALLINT": pa.int16(),
    "DOUBLE": pa.float64(),
    "DATETIME": TIME,
}
CROSSOVER_SCHEMA = pa.schema(
    (column.name, _ARROW[str(column.type)])
    for column in CROSSOVERS.c
    if column.name != "adjustment_id"
)
_PAGE = 65_536


def next_id(session: Session) -> int:
    """The next version's number. It locks out other new versions and publications until commit."""
    lock(session, "versions")
    return (session.scalar(select(func.max(Version.id))) or 0) + 1


def published_id(session: Session) -> int | None:
    """The number of the version that is the default."""
    return session.scalar(
        select(Publication.adjustment_id).order_by(Publication.id.desc()).limit(1)
    )


def newest(session: Session, before: int | None, limit: int) -> list[Version]:
    """Versions, newest first."""
    query = select(Version).order_by(Version.id.desc()).limit(limit)
    return list(session.scalars(query if before is None else query.where(Version.id < before)))


def made_by(session: Session, job_id: UUID) -> Version | None:
    """The version that a job has made."""
    return session.scalars(select(Version).where(Version.job_id == job_id)).first()


def last_with(session: Session, method: str, settings: dict[str, Any]) -> Version | None:
    """The newest version made with these settings."""
    query = select(Version).where(Version.method == method, Version.settings == settings)
    return session.scalars(query.order_by(Version.id.desc()).limit(1)).first()


def parts(
    session: Session, version: int, revision_ids: Sequence[int], *groups: str
) -> dict[int, VersionSource]:
    """What a version holds for these revisions. `groups` are `correction` and `findings`."""
    query = select(VersionSource).where(
        VersionSource.adjustment_id == version,
        VersionSource.revision_id == func.any(list(revision_ids)),
    )
    found = session.scalars(query.options(*map(undefer_group, groups)))
    return {part.revision_id: part for part in found}


def part_count(session: Session, version: int) -> int:
    """How many sources a version holds."""
    query = select(func.count()).where(VersionSource.adjustment_id == version)
    return session.scalars(query).one()


def add_crossovers(session: Session, version: int, table: pa.Table) -> None:
    """Store a version's crossovers, given in `CROSSOVER_SCHEMA`."""
    owner = pa.repeat(pa.scalar(version, pa.int32()), table.num_rows)
    copy_in(session, CROSSOVERS.name, table.append_column("adjustment_id", owner))


def crossovers(
    database: Database, version: Version, start: int = 0, revision_id: int | None = None
) -> Iterator[pa.Table]:
    """A version's crossovers from number `start` on, in pieces; all, or those of one revision."""
    rows = sql.SQL(
        "crossover WHERE adjustment_id = %(id)s AND number >= %(start)s AND number < %(end)s "
        "AND (%(revision)s::int IS NULL OR %(revision)s IN (first_revision_id, second_revision_id))"
    )
    for first in range(start, version.crossover_count, _PAGE):
        values = {"id": version.id, "start": first, "end": first + _PAGE, "revision": revision_id}
        with database.transaction() as session:
            table = fetch(session, CROSSOVER_SCHEMA, rows, values)
        yield table.sort_by("number")
