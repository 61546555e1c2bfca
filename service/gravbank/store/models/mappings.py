"""Saved mappings."""

from typing import Any

from sqlalchemy.orm import Mapped, mapped_column

from gravbank.store.models.base import Base, Name, Now


class SavedMapping(Base):
    """How to read one contributor's tables, kept under a name."""

    __tablename__ = "mapping"

    name: Mapped[str] = mapped_column(Name, primary_key=True)
    mapping: Mapped[dict[str, Any]]
    actor: Mapped[str]
    at: Mapped[Now]
