"""Queries on tokens and grants."""

from sqlalchemy import select

from gravbank.store.database import Session
from gravbank.store.models.tokens import Grant, Token


def by_digest(session: Session, digest: str) -> Token | None:
    """The token with this hash."""
    return session.scalars(select(Token).where(Token.digest == digest)).first()


def named(session: Session, name: str | None = None) -> list[Token]:
    """The tokens of one holder, or all of them, oldest first."""
    query = select(Token).order_by(Token.id)
    return list(session.scalars(query if name is None else query.where(Token.name == name)))


def granted_to(session: Session, name: str) -> frozenset[str]:
    """The ids of the sources granted to a holder."""
    return frozenset(session.scalars(select(Grant.source_id).where(Grant.name == name)))


def holders_of(session: Session, source_id: str) -> list[str]:
    """The names that hold a grant for a source."""
    query = select(Grant.name).where(Grant.source_id == source_id).order_by(Grant.name)
    return list(session.scalars(query))
