"""Queries on adjustment versions."""

import json
from collections.abc import Sequence
from hashlib import sha256
from typing import Any
from uuid import UUID

from sqlalchemy import Select, func, insert, select
from sqlalchemy.orm import undefer, undefer_group

from gravbank.store.database import Session, driver, lock
from gravbank.store.models.versions import FlagsAndLegs, Publication, Version, VersionSource


def next_id(session: Session) -> int:
    """Take the next number. This locks out other new versions and publications until commit."""
    lock(session, "versions")
    return (session.scalar(select(func.max(Version.id))) or 0) + 1


def published_id(session: Session) -> int | None:
    """Find the number of the version that is the default."""
    # Nearly every request asks, and the driver is three times quicker than the ORM.
    query = "SELECT adjustment_id FROM publication ORDER BY id DESC LIMIT 1"
    return next((int(number) for (number,) in driver(session).execute(query)), None)


def highest_published_id(session: Session) -> int:
    """The number of the newest version that has ever been the default; 0 if none has."""
    return session.scalar(select(func.max(Publication.adjustment_id))) or 0


def newest(session: Session, before: int | None, limit: int) -> list[Version]:
    """List versions, newest first."""
    query = select(Version).order_by(Version.id.desc()).limit(limit)
    return list(session.scalars(query if before is None else query.where(Version.id < before)))


def made_by(session: Session, job_id: UUID) -> Version | None:
    """Find the version that a job has made."""
    return session.scalars(select(Version).where(Version.job_id == job_id)).first()


def last_with(session: Session, method: str, settings: dict[str, Any]) -> Version | None:
    """Find the newest version made with these settings."""
    query = select(Version).where(Version.method == method, Version.settings == settings)
    return session.scalars(query.order_by(Version.id.desc()).limit(1)).first()


def parts(
    session: Session, version: int, revision_ids: Sequence[int], *groups: str
) -> dict[int, VersionSource]:
    """Read a version's rows for these revisions. `groups` may be `correction` and `findings`."""
    found = session.scalars(_parts(version, revision_ids).options(*map(undefer_group, groups)))
    return {part.revision_id: part for part in found}


def parts_without_spans(
    session: Session, version: int, revision_ids: Sequence[int]
) -> dict[int, VersionSource]:
    """Read the same rows with flags, tares and offsets, but not the spans, which unpack slowly."""
    wanted = VersionSource.flags, VersionSource.tares, VersionSource.offsets
    found = session.scalars(_parts(version, revision_ids).options(*map(undefer, wanted)))
    return {part.revision_id: part for part in found}


def grades(session: Session, version: int, revision_ids: Sequence[int]) -> dict[int, str | None]:
    """Read only the grades of the same rows."""
    columns = VersionSource.revision_id, VersionSource.grade
    return dict(session.execute(_parts(version, revision_ids).with_only_columns(*columns)).all())


def point_errors(
    session: Session, version: int, revision_ids: Sequence[int]
) -> dict[int, bytes | None]:
    """Read only the packed errors of the same rows."""
    columns = VersionSource.revision_id, VersionSource.point_errors
    return dict(session.execute(_parts(version, revision_ids).with_only_columns(*columns)).all())


def revision_ids(session: Session, version: int) -> list[int]:
    """List the revisions that a version holds."""
    query = select(func.array_agg(VersionSource.revision_id))
    return session.scalar(query.where(VersionSource.adjustment_id == version)) or []


def add_parts(session: Session, version: int, parts: Sequence[VersionSource]) -> None:
    """Store what a version made of each source, under the lock on versions."""
    findings = {}
    for part in parts:
        part.adjustment_id = version
        part.findings_digest = sha256(json.dumps([part.flags, part.legs]).encode()).digest()
        findings[part.findings_digest] = {"flags": part.flags, "legs": part.legs}
    known = set(
        session.scalars(
            select(FlagsAndLegs.digest).where(FlagsAndLegs.digest == func.any([*findings]))
        )
    )
    if fresh := [{"digest": key, **row} for key, row in findings.items() if key not in known]:
        session.execute(insert(FlagsAndLegs), fresh)
    session.add_all(parts)


def _parts(version: int, revision_ids: Sequence[int]) -> Select[VersionSource]:
    return select(VersionSource).where(
        VersionSource.adjustment_id == version,
        VersionSource.revision_id == func.any(list(revision_ids)),
    )
