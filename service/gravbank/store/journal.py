"""Queries on the journal."""

from sqlalchemy import func, select

from gravbank.store.database import Session
from gravbank.store.models.journal import JournalEntry
from gravbank.store.models.sources import Source


def entries(
    session: Session, level: int, source_id: str | None, before: int | None, limit: int
) -> list[JournalEntry]:
    """The entries that a clearance may read, newest first."""
    query = (
        select(JournalEntry)
        .outerjoin(Source, Source.id == JournalEntry.source_id)
        .where(func.greatest(JournalEntry.confidentiality, Source.confidentiality) <= level)
    )
    if source_id is not None:
        query = query.where(JournalEntry.source_id == source_id)
    if before is not None:
        query = query.where(JournalEntry.id < before)
    return list(session.scalars(query.order_by(JournalEntry.id.desc()).limit(limit)))
