"""Queries on reference fields and land validations."""

from collections.abc import Sequence

from sqlalchemy import delete, func, select

from gravbank.store.database import Session
from gravbank.store.models.fields import ReferenceField, Validation


def reference_fields(session: Session) -> list[ReferenceField]:
    """All of them, by name."""
    return list(session.scalars(select(ReferenceField).order_by(ReferenceField.name)))


def validations(session: Session, revision_ids: Sequence[int], level: int) -> dict[int, Validation]:
    """For each revision that has one, the validation from the most data that `level` may see."""
    query = select(Validation).where(
        Validation.revision_id == func.any(list(revision_ids)), Validation.level <= level
    )
    return {row.revision_id: row for row in session.scalars(query.order_by(Validation.level))}


def clear_validations(session: Session, revision_ids: Sequence[int]) -> None:
    """Make way for new ones."""
    session.execute(
        delete(Validation).where(Validation.revision_id == func.any(list(revision_ids)))
    )
