"""Queries on the sources that were made from land surveys."""

from sqlalchemy import select

from gravbank.store.database import Session
from gravbank.store.models.sources import Revision, Source

#: The format of a revision that a survey made.
FORMAT = "survey"


def ids(session: Session, after: str | None) -> list[str]:
    """The sources whose current revision is a survey's, whoever may see them."""
    query = (
        select(Source.id)
        .join(Revision, (Revision.source_id == Source.id) & (Revision.number == Source.revision))
        .where(Revision.format == FORMAT, Source.id > (after or ""))
    )
    return list(session.scalars(query))
