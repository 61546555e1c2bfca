"""Queries on sources and revisions."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Select, case, func, or_, select
from sqlalchemy.orm import aliased, load_only

from gravbank.store.database import Session, driver
from gravbank.store.matching import containing
from gravbank.store.models.sources import Extent, Purge, Revision, Source

#: The format of a revision that a survey made.
SURVEY_FORMAT = "survey"
_SEARCHED = (
    "id title owner authors publication citation doi licence country platform_name instrument "
    "year remarks original_number"
).split()


#: A source's confidentiality as it is today: an embargo puts it on authorisation.
_LEVEL = func.greatest(
    Source.confidentiality, case((Source.embargo_until > func.current_date(), 1), else_=0)
)
_HELD = func.coalesce(Revision.number >= Source.held_from, False)
_BRIEF = (
    load_only(Source.kind, Source.country, Source.revision, Source.withdrawn, Source.held_from),
    load_only(Revision.number, Revision.formula, Revision.datum, Revision.format),
)


class Holding(NamedTuple):
    """A revision of a source, and the part of it that one clearance sees."""

    source: Source
    revision: Revision
    extent: Extent


class Clearance(NamedTuple):
    """A clearance for all sources, raised to 1 for the granted ones."""

    level: int
    granted: frozenset[str] = frozenset()


class Stamp(NamedTuple):
    """The state of the catalogue."""

    #: Changes when the bank is made anew, as by a restore, so that numbers may mean other things.
    epoch: int
    #: Changes when any source is added, replaced, edited, classified, withdrawn or purged, and when
    #: an embargo ends.
    sources: int


def holdings(
    session: Session,
    clearance: Clearance,
    *,
    version: int | None = None,
    ids: Sequence[str] | None = None,
    kinds: Sequence[str] | None = None,
    text: str | None = None,
    after: str | None = None,
    limit: int | None = None,
    withdrawn: bool = False,
    held: bool = False,
    brief: bool = False,
) -> list[Holding]:
    """The current revisions, or those a version used, that a clearance sees; in order of id.

    A revision that is held for review is the current one only for a curator who asks for `held`
    ones or names its source; for everyone else, the one before it is. `brief` loads only what
    reading points needs.
    """
    query = _visible(clearance).order_by(Source.id).limit(limit)
    if version is not None:
        # Its module loads numpy and Arrow, which a plain list of sources can do without.
        from gravbank.store.models.versions import VersionSource

        query = query.join(VersionSource).where(VersionSource.adjustment_id == version)
    elif clearance.level and (held or ids is not None):
        query = query.where(Revision.number == Source.revision)
    else:
        query = query.where(Revision.number == func.coalesce(Source.held_from - 1, Source.revision))
    if not withdrawn:
        query = query.where(~Source.withdrawn)
    if ids is not None:
        query = query.where(Source.id == func.any(list(ids)))
    if kinds is not None:
        query = query.where(Source.kind.in_(kinds))
    if after is not None:
        query = query.where(Source.id > after)
    for word in (text or "").split():
        fields = func.concat_ws(" ", *(getattr(Source, name) for name in _SEARCHED))
        query = query.where(containing(fields, word))
    if brief:
        query = query.options(*_BRIEF)
    return [Holding(*row) for row in session.execute(query)]


def of_revisions(session: Session, clearance: Clearance, ids: Sequence[int]) -> list[Holding]:
    """Those of these revisions that a clearance sees, in brief and in order of source id."""
    query = _visible(clearance).where(Revision.id == func.any(list(ids))).order_by(Source.id)
    return [Holding(*row) for row in session.execute(query.options(*_BRIEF))]


def every_revision(session: Session, clearance: Clearance) -> list[Holding]:
    """Every revision that a clearance sees, in brief and in order of source id."""
    query = _visible(clearance).order_by(Source.id)
    return [Holding(*row) for row in session.execute(query.options(*_BRIEF))]


def revisions_of(session: Session, clearance: Clearance, source_id: str) -> list[Holding]:
    """Every revision of a source that a clearance sees, oldest first."""
    query = _visible(clearance).where(Source.id == source_id).order_by(Revision.number)
    return [Holding(*row) for row in session.execute(query)]


def by_id(session: Session, ids: Sequence[str]) -> dict[str, Source]:
    """These sources in full."""
    found = session.scalars(select(Source).where(Source.id == func.any(list(ids))))
    return {source.id: source for source in found}


def revision(session: Session, source_id: str, number: int) -> Revision:
    """One revision, which must exist."""
    query = select(Revision).where(Revision.source_id == source_id, Revision.number == number)
    return session.scalars(query).one()


def copied(old: Revision, **changed: object) -> Revision:
    """Make a new revision's row from an old one."""
    names = {*Revision.__table__.columns.keys()} - {"id", "created_at"}
    return Revision(**{name: getattr(old, name) for name in names} | changed)


def highest_level(session: Session, source_id: str) -> int:
    """The clearance needed to see every point that a source has ever held."""
    needed = (
        select(func.min(Extent.level).label("level"))
        .join(Revision)
        .where(Revision.source_id == source_id, Extent.whole)
        .group_by(Revision.id)
        .subquery()
    )
    return session.scalar(select(func.max(needed.c.level))) or 0


def restricted(session: Session, levels: Mapping[int, int]) -> list[int]:
    """Pick the revisions of which a reader at these levels, by id, sees more than the public."""
    public = aliased(Extent)
    query = (
        select(Extent.revision_id, Extent.level)
        .select_from(Source)
        .join(Revision)
        .join(Extent)
        .outerjoin(public, (public.revision_id == Revision.id) & (public.level == 0))
        .where(Revision.id == func.any([*levels]))
        .where((_LEVEL > 0) | _HELD | (Extent.point_count > func.coalesce(public.point_count, 0)))
    )
    return [found for found, level in session.execute(query) if levels[found] == level]


def level_of_text(session: Session, text: str) -> int:
    """The highest confidentiality among the sources whose id a text holds."""
    query = select(func.max(Source.confidentiality)).where(func.strpos(text, Source.id) > 0)
    return session.scalar(query) or 0


def first_received(session: Session) -> datetime | None:
    """When the oldest source came in."""
    return session.scalar(select(func.min(Source.received_at)))


def purges(session: Session, *, version: int | None = None, id_: str | None = None) -> list[Purge]:
    """The purges of the sources that a version used, or of the sources of one id."""
    used = func.array_position(Purge.adjustment_ids, version) > 0
    query = select(Purge).where(Purge.source_id == id_ if version is None else used)
    return list(session.scalars(query.order_by(Purge.id)))


def stamp(session: Session) -> Stamp:
    """The present stamp. A row's `xmin` is the transaction that last wrote it."""
    query = (
        "SELECT 'infosource'::regclass::oid, "
        "coalesce(sum(hashtextextended(concat(id, embargo_until > current_date), "
        "xmin::text::bigint)), 0) FROM infosource"
    )
    return Stamp(*map(int, driver(session).execute(query).fetchall()[0]))


def survey_ids(session: Session, after: str | None) -> list[str]:
    """The sources whose current revision is a survey's, whoever may see them."""
    query = (
        select(Source.id)
        .join(Revision, (Revision.source_id == Source.id) & (Revision.number == Source.revision))
        .where(Revision.format == SURVEY_FORMAT, Source.id > (after or ""))
    )
    return list(session.scalars(query))


def _visible(clearance: Clearance) -> Select[Source, Revision, Extent]:
    granted = Source.id == func.any(sorted(clearance.granted))
    level = Extent.level == clearance.level
    if clearance.level == 0 and clearance.granted:
        level = or_(level & ~granted, (Extent.level == 1) & granted)
    query = (
        select(Source, Revision, Extent)
        .join(Revision, Revision.source_id == Source.id)
        .join(Extent, Extent.revision_id == Revision.id)
        .where(level, Extent.level >= _LEVEL)
    )
    # No grant opens a revision that is held for review.
    return query if clearance.level else query.where(~_HELD)
