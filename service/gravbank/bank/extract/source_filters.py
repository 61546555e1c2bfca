"""The conditions of a selection that take or leave a whole source."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from gravbank.bank.core.access import Caller, Holding, visible_one
from gravbank.bank.selection.request import Selection
from gravbank.store import sources, versions
from gravbank.store.database import Session
from gravbank.store.models.sources import Extent, Source

SourceFilter = Literal["ship", "institution", "year", "worst_grade", "exclude_source"]


class Rejection(NamedTuple):
    """The first filter that a source fails, and whether it fails for lack of the value tested."""

    filter: SourceFilter
    unknown: bool


def rejected_sources(
    session: Session,
    caller: Caller,
    selection: Selection,
    holdings: Sequence[Holding],
    adjustment: int | None,
) -> dict[str, Rejection]:
    """Find the sources that the selection leaves out, by id. Grades are those of `adjustment`."""
    described, grades = {}, {}
    if selection.years() or selection.ship or selection.institution:
        described = sources.by_id(session, [each.source.id for each in holdings])
    if selection.worst_grade and adjustment:
        grades = versions.grades(session, adjustment, [each.revision.id for each in holdings])
    for name in set(selection.exclude_source) - {each.source.id for each in holdings}:
        # A mistyped id must not quietly leave its source in.
        visible_one(session, caller, name)
    rejected = {}
    for source, revision, extent in holdings:
        full = described.get(source.id, source)
        if first := next(_failures(selection, full, extent, grades.get(revision.id)), None):
            rejected[source.id] = first
    return rejected


def _failures(
    selection: Selection, source: Source, extent: Extent, grade: str | None
) -> Iterator[Rejection]:
    if selection.ship and not _holds_any(source.platform_name, selection.ship):
        yield Rejection("ship", not source.platform_name)
    if selection.institution and not _holds_any(source.owner, selection.institution):
        yield Rejection("institution", not source.owner)
    if wanted := selection.years():
        first, last = wanted
        years = [
            time.year if time else source.year for time in (extent.start_time, extent.end_time)
        ]
        if years[0] is None or years[1] is None or years[0] > last or years[1] < first:
            yield Rejection("year", None in years)
    if selection.worst_grade and (grade is None or grade > selection.worst_grade):
        yield Rejection("worst_grade", grade is None)
    if source.id in selection.exclude_source:
        yield Rejection("exclude_source", False)


def _holds_any(name: str | None, parts: Sequence[str]) -> bool:
    return any(part.casefold() in (name or "").casefold() for part in parts)
