"""Which version, and which revision of which source, a selection means."""

from gravbank.bank import access
from gravbank.bank.access import Caller, Holding
from gravbank.bank.selection import Selection
from gravbank.columns import Domain
from gravbank.errors import InvalidInputError, NotFoundError
from gravbank.store import versions
from gravbank.store.database import Session
from gravbank.store.models.versions import Version


def version_of(session: Session, selection: Selection) -> int | None:
    """The number of the version whose corrections apply; None for raw values."""
    if selection.adjustment == "none":
        return None
    if selection.adjustment == "published":
        return versions.published_id(session)
    if session.get(Version, selection.adjustment) is None:
        raise NotFoundError(f"There is no adjustment {selection.adjustment}.")
    return selection.adjustment


def holdings_of(
    session: Session, caller: Caller, domain: Domain, selection: Selection
) -> tuple[list[Holding], list[Holding]]:
    """The revisions to read, in order of source id, and the newer sources that are left out.

    A version given by number stands for the bank as it was, so that it gives the same rows for
    ever: a newer source is read only if the selection names it. Otherwise the bank is read as it
    is now.
    """
    if domain == "land" and selection.kind:
        raise InvalidInputError("`kind` chooses among sea data; land data has one kind.")
    kinds = ["land"] if domain == "land" else [selection.kind] if selection.kind else ["sea", "air"]
    ids = selection.source or None
    chosen = access.visible(session, caller, ids=ids, kinds=kinds, brief=True)
    newer: list[Holding] = []
    if isinstance(selection.adjustment, int):
        used = access.visible(
            session, caller, version=selection.adjustment, ids=ids, kinds=kinds, brief=True
        )
        known = {holding.source.id for holding in used}
        newer = [holding for holding in chosen if holding.source.id not in known]
        chosen = used
        if ids:
            chosen, newer = sorted(used + newer, key=lambda holding: holding.source.id), []
    for missing in sorted(set(selection.source) - {holding.source.id for holding in chosen}):
        source = access.visible_one(session, caller, missing).source
        state = "is withdrawn" if source.withdrawn else f"holds {source.kind} data"
        raise NotFoundError(f"Source {missing!r} {state}.")
    return chosen, newer
