"""Queries on kept files."""

from datetime import UTC, datetime

from sqlalchemy import delete, func, insert, select, update

from gravbank.store.database import Session
from gravbank.store.models.files import File, FilePart


def permanent(session: Session, checksum: str, name: str) -> File | None:
    """The file kept for ever with this content and name."""
    query = select(File).where(File.checksum == checksum, File.name == name)
    return session.scalars(query.where(File.expires_at.is_(None)).limit(1)).first()


def add_part(session: Session, file_id: int, number: int, size: int, data: bytes) -> None:
    """Append a compressed piece."""
    session.execute(insert(FilePart).values(file_id=file_id, number=number, size=size, data=data))


def part(session: Session, file_id: int, number: int) -> FilePart | None:
    """One piece; None past the end."""
    return session.get(FilePart, (file_id, number))


def expire_results(session: Session) -> None:
    """End the life of every file that has one."""
    now = datetime.now(UTC)
    session.execute(update(File).where(File.expires_at > now).values(expires_at=now))


def delete_expired(session: Session) -> None:
    """Free the space of expired files."""
    session.execute(delete(File).where(File.expires_at < func.now()))
