"""A version as a whole."""

from datetime import datetime
from typing import Any

from pydantic import Field

from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import Bank
from gravbank.bank.core.lru import BankCache
from gravbank.bank.versions import misfit
from gravbank.bank.versions.misfit import Overall
from gravbank.bank.versions.publishing import Review
from gravbank.bank.versions.verdict import FIELD_USED, NO_FIELD, FieldErrorView, verdict
from gravbank.bank.versions.visible import PURGED, VisibleVersion
from gravbank.schemas import Page, View, page_of, some_of
from gravbank.store import versions
from gravbank.store.models.versions import Version

_MISFITS: BankCache[Overall] = BankCache(max_size=2_000)


class VersionBrief(Overall):
    """A version. Counts and statistics cover what the caller may see."""

    id: int
    created_at: datetime
    method: str
    published: bool
    source_count: int
    purged: list[str] = Field(description="Sources that it used, and that were purged since.")
    review: Review | None = Field(
        description="For a scheduled run: why it was or was not published."
    )
    reference_field: str | None = Field(description="The field that levelled and checked it.")
    notes: list[str] = Field(
        description="What follows from its field or the lack of one, and from any purge."
    )


class NetworkView(View):
    """Sources joined by crossovers, and what sets their level."""

    index: int
    sources: list[str]
    datum: str
    held: list[str] = Field(description="The sources that carry the datum.")
    floating: bool = Field(
        description="True if the common level is a convention, not a measurement."
    )


class VersionView(VersionBrief):
    """A version with its settings and datum."""

    verdict: list[str] = Field(description="What the version comes to, in a few sentences.")
    settings: dict[str, Any]
    networks: list[NetworkView]
    uncrossed: list[str] = Field(description="Sources that cross no other.")
    excluded: list[str]
    withheld: list[str] = Field(
        description="Sources kept out for a fault or a bad fit, and doubtful."
    )
    field_errors: list[FieldErrorView]
    duplicates: dict[str, str | None] = Field(description="Each copy, and the source it repeats.")
    diagnostics: dict[str, Any] = Field(description="Empty if any of the data is hidden from you.")


def listed(
    bank: Bank, caller: Caller, *, after: int | None = None, limit: int = 100
) -> Page[VersionBrief]:
    """List the versions, newest first."""
    with bank.transaction(snapshot=True) as session:
        rows = versions.newest(session, after, limit + 1)
        found = [VisibleVersion.from_row(bank, session, caller, row) for row in rows]
    return page_of([*map(brief, found)], limit, lambda version: version.id)


def brief(version: VisibleVersion) -> VersionBrief:
    """Give a version's headline figures."""
    row, revisions = version.row, version.revisions
    if stored := row.statistics.get(revisions.key):
        figures = Overall(**stored)
    else:
        # A grant or a change of access shows a set of crossovers for which nothing was stored.
        figures = _MISFITS.get(
            version.bank, version.key, lambda: misfit.overall(version.crossovers())
        )
    review = row.review and Review(**row.review)
    if review and not revisions.complete:
        withheld = [name for name in review.withheld if name in revisions.names]
        review = Review(
            passed=review.passed, reason=review.reason, against=review.against, withheld=withheld
        )
    field = row.reference_field and row.reference_field["name"]
    at_sea = any(each.source.kind != "land" for each in revisions.holdings)
    notes = [FIELD_USED.format(field) if field else NO_FIELD] if at_sea else []
    if version.purged:
        notes.append(PURGED.format(row.id, some_of(version.purged)))
    return VersionBrief(
        reference_field=field or None,
        notes=notes,
        id=row.id,
        created_at=row.created_at,
        method=row.method,
        published=version.published,
        source_count=len(revisions.holdings),
        purged=version.purged,
        review=review or None,
        **dict(figures),
    )


def settings_of(version: VisibleVersion) -> dict[str, Any]:
    """Return a version's settings, without the names of hidden sources."""
    settings, known = dict(version.row.settings), set(version.revisions.names)
    for key in ("datum_sources", "hold_sources"):
        settings[key] = [name for name in settings[key] if name in known]
    return settings


def describe(version: VisibleVersion) -> VersionView:
    """Describe a version in full."""
    known, parts = set(version.revisions.names), version.parts
    with version.bank.transaction() as session:
        networks = session.get_one(Version, version.number).networks

    def visible(listed: list[str]) -> list[str]:
        return sorted(known.intersection(listed))

    # What is said of a source in words may rest on any of its records.
    whole = {
        it.source.id: parts[it.source.id] for it in version.revisions.holdings if it.extent.whole
    }
    field_errors = [
        FieldErrorView(**each)
        for each in version.row.field_errors or ()
        if whole.keys() >= {*each["sources"]}
    ]
    headline = brief(version)
    return VersionView(
        **dict(headline),
        verdict=verdict(whole, headline.external, headline.reference_field, field_errors),
        withheld=[name for name, part in parts.items() if part.status == "withheld"],
        field_errors=field_errors,
        settings=settings_of(version),
        networks=[
            NetworkView(
                index=index,
                sources=visible(network["tracks"]),
                datum=network["datum"],
                held=visible(network["held"]),
                floating=network["floating"],
            )
            for index, network in enumerate(networks)
            if visible(network["tracks"])
        ],
        uncrossed=[name for name, part in parts.items() if part.status == "uncrossed"],
        excluded=[name for name, part in parts.items() if part.status == "excluded"],
        duplicates={
            name: part.duplicate_of if part.duplicate_of in known else None
            for name, part in parts.items()
            if part.duplicate_of
        },
        diagnostics=version.row.diagnostics if version.revisions.complete else {},
    )
