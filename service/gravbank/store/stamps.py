"""Telling cheaply whether the catalogue has changed."""

from typing import NamedTuple

from gravbank.store.database import Session, driver


class Stamp(NamedTuple):
    """The state of the catalogue."""

    #: Changes when the bank is made anew, as by a restore, so that numbers may mean other things.
    epoch: int
    #: Changes when any source is added, replaced, edited, classified or withdrawn.
    sources: int


def stamp(session: Session) -> Stamp:
    """The present stamp. A row's `xmin` is the transaction that last wrote it."""
    query = (
        "SELECT 'infosource'::regclass::oid, "
        "coalesce(sum(hashtextextended(id, xmin::text::bigint)), 0) FROM infosource"
    )
    return Stamp(*map(int, driver(session).execute(query).fetchall()[0]))
