"""The catalogue of sources: finding, describing, editing, withdrawing and excluding them."""

from datetime import date, datetime
from typing import Annotated, Any

from pydantic import Field

from gravbank.bank.core import files, journal
from gravbank.bank.core.access import Caller, Holding, changeable, visible_one
from gravbank.bank.core.connection import Bank
from gravbank.codes import Kind
from gravbank.errors import ForbiddenError, InvalidInputError, NotFoundError
from gravbank.schemas import Number, Page, Request, View, page_of
from gravbank.store import sources
from gravbank.store.database import lock
from gravbank.store.files import expire_results

Text = Annotated[str, Field(max_length=10_000)]


class Metadata(View):
    """What a curator can say of a source: the bulletin's Infosource, and how to credit it."""

    title: Text | None = Field(None, description="The title of the cruise or survey.")
    owner: Text | None = Field(None, description="The institution that owns the data.")
    authors: Text | None = Field(None, description="Who made the measurements.")
    publication: Text | None = Field(None, description="Where the data is published.")
    licence: Text | None = Field(
        None, description="The terms on which it may be used, such as CC-BY-4.0."
    )
    citation: Text | None = Field(None, description="How to cite it.")
    doi: Text | None = Field(None, description="Its DOI.")
    country: Text | None = Field(
        None, description="Its BGI country code. Records with none take this one."
    )
    platform_name: Text | None = Field(None, description="The name of the ship or aircraft.")
    instrument: Text | None = Field(None, description="The gravity meter.")
    year: int | None = Field(
        None,
        ge=1800,
        le=2200,
        description="The year of measurement, which dates a source with no times.",
    )
    reference_stations: list[Text] = Field(
        [], description="The numbers of the reference stations that it is tied to."
    )
    gravity_computation: Text | None = Field(None, description="How its gravity was computed.")
    gravity_information: Number | None = Field(
        None, description="BGI's code GINFO. It is only recorded."
    )
    apparatus: Number | None = Field(None, description="BGI's code of the instrument.")
    apparatus_condition: Number | None = Field(
        None, description="BGI's code of the instrument's condition. It is only recorded."
    )
    compiled_on: date | None = Field(None, description="The day on which it was compiled.")
    warning: Text | None = Field(
        None, description="A warning that goes out with every extraction of it."
    )
    remarks: Text | None = Field(None, description="Anything else that is known of it.")
    original_number: Text | None = Field(
        None, description="Its id in the archive that it came from."
    )
    longitude_type: Number | None = Field(
        None, description="BGI's code of the type of longitude. It is only recorded."
    )
    confidentiality: int = Field(
        0, ge=0, le=2, description="0 open, 1 on authorisation, 2 classified."
    )
    confidentiality_note: Text | None = Field(
        None, description="Why it is restricted, or on what terms."
    )
    embargo_until: date | None = Field(
        None, description="Before this day, in UTC, the source is at least on authorisation."
    )
    held: bool = Field(
        False, description="Held for review: only curators see it, and no version uses it."
    )
    withdrawn: bool = Field(False, description="Left out of extractions and of new versions.")
    excluded: bool = Field(False, description="Left out of the next crossover adjustments.")


class SourceEdit(Metadata, Request):
    """The fields to change; the others stay as they are. Null clears a field."""


class RevisionView(View):
    """One submission. Counts and bounds are those of the points that the caller may see."""

    revision: int
    submitted_at: datetime
    format: str
    formula: str = Field(description="Normal gravity formula as submitted, or `unknown`.")
    datum: str = Field(description="Gravity datum as submitted, or `unknown`.")
    reduction: dict[str, Any] | None = Field(
        None, description="Its kind of Bouguer anomaly and of height, and its tide system."
    )
    point_count: int
    bbox: tuple[float, float, float, float] = Field(description="W,S,E,N; W > E across 180.")
    start_time: datetime | None
    end_time: datetime | None
    columns: list[str] = Field(description="The columns that hold any value.")
    file_name: str | None = Field(description="For curators.")
    notes: list[str] = Field(description="What the ingest decided and found. For curators.")


class SourceView(Metadata, RevisionView):
    """A source and its current revision."""

    id: str
    kind: Kind
    received_at: datetime
    corrected_at: datetime


class SourceSearch(Request):
    """Which sources to list."""

    q: str | None = Field(None, max_length=200, description="Words to find in the id or metadata.")
    kind: Kind | None = Field(None, description="Only the sources of this kind.")
    bbox: str | None = Field(None, description="W,S,E,N that the source's bounds must touch.")
    withdrawn: bool = Field(False, description="Include withdrawn sources.")
    after: str | None = Field(None, description="The `next` of the page before.")
    limit: int = Field(100, ge=1, le=10_000, description="The most items in a page.")


def search(bank: Bank, caller: Caller, query: SourceSearch) -> Page[SourceView]:
    """The sources that the caller may see, in order of id."""
    with bank.transaction() as session:
        found = sources.holdings(
            session,
            caller.clearance,
            kinds=[query.kind] if query.kind else None,
            text=query.q,
            after=query.after,
            limit=query.limit + 1 if query.bbox is None else None,
            withdrawn=query.withdrawn,
            held=True,
        )
    if query.bbox is not None:
        found = _touching(found, query.bbox)
    views = [_view(caller, each) for each in found[: query.limit + 1]]
    return page_of(views, query.limit, lambda source: source.id)


def describe(bank: Bank, caller: Caller, source_id: str) -> SourceView:
    """One source."""
    with bank.transaction() as session:
        return _view(caller, visible_one(session, caller, source_id))


def revisions(bank: Bank, caller: Caller, source_id: str) -> list[RevisionView]:
    """Every submission of a source, oldest first."""
    with bank.transaction() as session:
        visible_one(session, caller, source_id)
        found = sources.revisions_of(session, caller.clearance, source_id)
    return [RevisionView(**_revision(caller, each)) for each in found]


def edit(bank: Bank, caller: Caller, source_id: str, changes: SourceEdit) -> SourceView:
    """Change a source's metadata or standing, and journal the old and new values."""
    with bank.transaction() as session:
        if "reference_stations" in changes.model_fields_set:
            lock(session, "stations")
        holding = changeable(session, caller, source_id)
        source = holding.source
        old = Metadata.model_validate(source).model_dump(mode="json")
        new = changes.model_dump(mode="json", exclude_unset=True)
        changed = {name: [old[name], value] for name, value in new.items() if value != old[name]}
        if changes.confidentiality > caller.level:
            raise ForbiddenError("Only an admin can classify a source.")
        if changes.excluded and source.kind == "land":
            raise InvalidInputError("Land sources take no part in the crossover adjustment.")
        embargoed = changes.embargo_until and "embargo_until" in changed
        held = changes.held and "held" in changed
        if changes.confidentiality > source.confidentiality or embargoed or held:
            # A prepared download may hold this source.
            expire_results(session)
        for name in changed:
            setattr(source, name, getattr(changes, name))
        if changed:
            journal.record(
                session, caller, _journal_action(changed), source_id=source_id, details=changed
            )
        if lists := changed.get("reference_stations"):
            from gravbank.bank.stations import ties

            ties.follow_list(session, caller, holding, {*lists[0], *lists[1]}, {})
    return _view(caller, holding)


def submitted_file(bank: Bank, caller: Caller, source_id: str, number: int) -> files.File:
    """The file that a revision came from. It may hold other sources, so it is for admins."""
    caller.require("admin")
    with bank.transaction() as session:
        found = sources.revisions_of(session, caller.clearance, source_id)
    for holding in found:
        if holding.revision.number == number:
            file = files.stored(bank, holding.revision.file_id)
            journal.record_reading(bank, caller, [holding], "submitted file", {"file": file.name})
            return file
    raise NotFoundError(f"There is no revision {number} of source {source_id!r}.")


def _touching(holdings: list[Holding], bbox: str) -> list[Holding]:
    # Imported here, like the stations' ties, so that listing sources loads no numerical library.
    from gravbank.bank.selection.request import Selection

    area = Selection(bbox=bbox).area(max_vertices=0)
    assert area is not None
    near = area.relation([each.extent.box for each in holdings])[0]
    return [each for each, touches in zip(holdings, near, strict=True) if touches]


def _journal_action(changed: dict[str, list[Any]]) -> str:
    if changed.keys() == {"withdrawn"}:
        return "withdraw" if changed["withdrawn"][1] else "restore"
    if changed.keys() == {"excluded"}:
        return "exclude" if changed["excluded"][1] else "include"
    if changed.keys() == {"held"}:
        return "hold" if changed["held"][1] else "approve"
    return "edit"


def _view(caller: Caller, holding: Holding) -> SourceView:
    own = SourceView.model_fields.keys() - RevisionView.model_fields.keys()
    fields = {name: getattr(holding.source, name) for name in own}
    fields["held"] = holding.revision.number > holding.source.approved_revision
    return SourceView.model_construct(**fields, **_revision(caller, holding))


def _revision(caller: Caller, holding: Holding) -> dict[str, Any]:
    _, revision, extent = holding
    # The notes count all of the records, restricted ones too.
    sees_all = caller.has("curator") and extent.whole
    return {
        "revision": revision.number,
        "submitted_at": revision.created_at,
        "format": revision.format,
        "formula": revision.formula or "unknown",
        "datum": revision.datum or "unknown",
        "reduction": revision.details.get("reduction"),
        "point_count": extent.point_count,
        "bbox": extent.box,
        "start_time": extent.start_time,
        "end_time": extent.end_time,
        "columns": extent.columns,
        "file_name": revision.file_name if sees_all else None,
        "notes": revision.notes if sees_all else [],
    }
