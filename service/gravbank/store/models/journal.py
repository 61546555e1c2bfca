"""Who did what."""

from typing import Any

from sqlalchemy import BigInteger
from sqlalchemy.orm import Mapped, mapped_column

from gravbank.store.models.base import Base, Key, Level, Name, Now, between


class JournalEntry(Base):
    """One action. The table is append-only."""

    __tablename__ = "journal"
    __table_args__ = (between("confidentiality", 0, 2),)

    id: Mapped[Key]
    at: Mapped[Now]
    actor: Mapped[str]
    action: Mapped[str]
    state: Mapped[str]
    #: No foreign key: a refused source is journalled too.
    source_id: Mapped[str | None] = mapped_column(Name, index=True)
    file_name: Mapped[str | None]
    checksum: Mapped[str | None]
    records_in: Mapped[int | None] = mapped_column(BigInteger)
    records_kept: Mapped[int | None] = mapped_column(BigInteger)
    reasons: Mapped[list[str]]
    details: Mapped[dict[str, Any]]
    #: The clearance needed to read this entry.
    confidentiality: Mapped[Level]
