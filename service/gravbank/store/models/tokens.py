"""Tokens and grants."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from gravbank.store.models.base import Base, Key, Name, Now, one_of
from gravbank.store.models.sources import Source


class Token(Base):
    """A bearer token, known only by its SHA-256."""

    __tablename__ = "token"
    __table_args__ = (one_of("role", ("reader", "curator", "admin")),)

    id: Mapped[Key]
    #: The holder. Several tokens may share a name, and with it their grants and jobs.
    name: Mapped[str]
    role: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[Now]
    expires_at: Mapped[datetime]
    revoked_at: Mapped[datetime | None]


class Grant(Base):
    """Leave for a token's holder to read one source's data on authorisation."""

    __tablename__ = "source_grant"

    name: Mapped[str] = mapped_column(primary_key=True)
    source_id: Mapped[str] = mapped_column(Name, ForeignKey(Source.id), primary_key=True)
