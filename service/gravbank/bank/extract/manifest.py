"""The record of an extraction: what was asked, which version answered, and whom to cite."""

import re
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from pydantic import Field

from gravbank.bank.core import access
from gravbank.bank.extract.citations import source_citation, version_citation
from gravbank.bank.extract.extraction import Extraction
from gravbank.bank.versions import reductions
from gravbank.bank.versions.corrections import repairs_in
from gravbank.bank.versions.verdict import FIELD_USED, is_unchecked
from gravbank.bank.versions.visible import PURGED
from gravbank.columns import COLUMNS, domain_of
from gravbank.schemas import View, some_of
from gravbank.store import sources
from gravbank.store.models.versions import Version

_CREDIT = ("title", "owner", "licence", "citation", "doi", "warning")
_LEFT_OUT = {"duplicate": "Copies of another source", "withheld": "Withheld for a gross fault"}
#: Licences that ask for no more than credit. Any other wording is shown among the warnings.
_OPEN_LICENCE = re.compile(
    r"(cc[ -]?0|cc[ -]by|odc-by|pddl|mit|public[ -]domain)([ -]\d\.\d)?\.?", re.IGNORECASE
)
_SYSTEMS = (
    "Gravity and anomalies are in mGal, heights and depths in metres, positions in degrees east "
    "and north, and times in UTC. A blank is a missing value, never zero.",
    "Anomalies are on the normal gravity of {} unless a column's meaning names another, and "
    "gravity is on IGSN71. The list of sources marks an unknown formula or datum.",
    "A corrected value is the measured value plus the correction.",
)


class SourceUsed(View):
    """A source that gave points."""

    id: str
    revision: int
    point_count: int
    status: str = Field(description="Its status in the version; `uncorrected` if it is not in it.")
    formula: str = Field(description="The normal gravity formula it was submitted on.")
    datum: str
    title: str | None
    owner: str | None
    licence: str | None
    citation: str | None
    doi: str | None
    reduction: dict[str, Any] = Field(
        {},
        exclude_if=lambda reduction: not reduction,
        description="The version's terrain models and geoid, and any unusual Bouguer anomaly.",
    )
    warning: str | None = Field(None, description="The source's warning to users.")
    reference: str = Field("", description="How to cite this revision, as one line.")


class ColumnUsed(View):
    """A column of the file."""

    name: str
    unit: str | None
    meaning: str


class FieldUsed(View):
    """The reference field that set a version's long wavelengths at sea."""

    name: str
    citation: str | None
    checksum: str


class Manifest(View):
    """What an extraction holds. To get the same rows again, ask for `adjustment` by number."""

    software: str
    domain: str
    query: dict[str, Any]
    adjustment: int | None
    method: str | None
    normal_gravity: str
    point_count: int
    sources: list[SourceUsed]
    notes: list[str]
    warnings: list[str] = Field([], description="The sources' warnings and limiting licences.")
    systems: list[str] = Field([], description="The units and reference systems, in words.")
    columns: list[ColumnUsed] = Field([], description="Given in a bundle and inside a file.")
    citation: str = Field("", description="How to cite the bank in this version.")
    bibtex: str = Field("", description="An entry for the version, and one for each source.")
    reference_field: FieldUsed | None = Field(None, exclude_if=lambda field: field is None)


def manifest_of(extraction: Extraction, columns: Sequence[str] = ()) -> Manifest:
    """Describe an extraction. This counts its points, unless they have just been read."""
    counts = extraction.counts()
    holdings = [each for each in extraction.holdings if each.source.id in counts]
    number = extraction.adjustment
    parts = extraction.parts(holdings)
    with extraction.bank.transaction() as session:
        row = None if number is None else session.get_one(Version, number)
        reduced = reductions.described(session, parts)
        described = sources.by_id(session, [*counts])
    settings = extraction.bank.settings
    whole = version_citation(settings, row)
    cited = {
        it.source.id: source_citation(settings, described[it.source.id], it) for it in holdings
    }
    used = [
        SourceUsed(
            id=source.id,
            revision=revision.number,
            point_count=counts[source.id],
            status="uncorrected" if part is None else part.status,
            formula=revision.formula or "unknown",
            datum=revision.datum or "unknown",
            reduction=reduction,
            reference=cited[source.id].text,
            **{name: getattr(described[source.id], name) for name in _CREDIT},
        )
        for (source, revision, _), part, reduction in zip(holdings, parts, reduced, strict=True)
    ]
    at_sea = row and extraction.domain == "sea" and row.reference_field
    field = FieldUsed(**at_sea) if at_sea else None
    return Manifest(
        software=f"gravbank {version('gravbank')}",
        domain=extraction.domain,
        query=extraction.selection.model_dump(mode="json", exclude_defaults=True),
        adjustment=number,
        method=row and row.method,
        normal_gravity=extraction.selection.normal_gravity,
        point_count=sum(counts.values()),
        sources=used,
        notes=_notes(extraction, used) + ([FIELD_USED.format(field.name)] if field else []),
        warnings=_warnings(used),
        systems=[line.format(extraction.selection.normal_gravity.upper()) for line in _SYSTEMS],
        columns=[
            ColumnUsed(name=name, unit=COLUMNS[name].unit, meaning=COLUMNS[name].meaning)
            for name in columns
        ],
        citation=whole.text,
        bibtex="\n".join(each.bibtex for each in (whole, *cited.values())),
        reference_field=field,
    )


def _warnings(used: Sequence[SourceUsed]) -> list[str]:
    """Give each warning, and each licence that limits use, once with the sources that have it."""
    ids: dict[str, list[str]] = {}
    for source in used:
        if source.warning:
            ids.setdefault(source.warning, []).append(source.id)
        if source.licence and not _OPEN_LICENCE.fullmatch(source.licence.strip()):
            ids.setdefault(f"Check the licence: {source.licence}", []).append(source.id)
    return [f"{some_of(own, 10)}: {text}" for text, own in ids.items()]


def _notes(extraction: Extraction, used: list[SourceUsed]) -> list[str]:
    number, selection = extraction.adjustment, extraction.selection
    notes = []
    if number is None and selection.adjustment == "published":
        notes.append("No adjustment is published, so the values are uncorrected.")
    given = {each.id for each in used}
    present = [each for each in extraction.holdings if each.source.id in given]
    pairs = zip(present, extraction.parts(present), strict=True)
    parts = {holding.source.id: part for holding, part in pairs if part}
    groups = {
        f"Newer than adjustment {number}, so uncorrected": [
            each.id for each in used if number and each.status == "uncorrected"
        ],
        f"Newer than adjustment {number}, so left out": [
            each.source.id for each in extraction.newer
        ],
        "Without times, so left out by the dates": extraction.undated,
        "Excluded from the adjustment by a curator": [
            each.id for each in used if each.status == "excluded"
        ],
        "Crossed by no other source, so their level is not checked": [
            name
            for name, part in parts.items()
            # One that crosses only itself is adjusted, but has no grade.
            if part.status in ("uncrossed", "adjusted")
            and part.grade is None
            and is_unchecked(part)
        ],
        "Repaired, as their diagnoses in the adjustment describe": [
            name for name, part in parts.items() if repairs_in(part)
        ],
        "Withheld from the adjustment for a gross fault, so doubtful and uncorrected": [
            each.id for each in used if each.status == "withheld"
        ],
        "Submitted on an unknown normal gravity formula": [
            each.id for each in used if each.formula == "unknown"
        ],
        "Submitted on an unknown gravity datum, and not shifted to IGSN71": [
            each.id for each in used if each.datum == "unknown" != each.formula
        ],
    }
    absent = [each for each in extraction.holdings if each.source.id not in given]
    left_out = {
        holding.source.id: part.status
        for holding, part in zip(absent, extraction.parts(absent), strict=True)
        if part and part.status in _LEFT_OUT and selection.validity == "valid"
    }
    for status, what in _LEFT_OUT.items():
        ids = [name for name in left_out if left_out[name] == status]
        groups[f"{what}, so left out (validity=all gives them)"] = ids
    groups["No point passed the selection (flagged points need validity=all)"] = [
        each
        for each in dict.fromkeys(selection.source)
        if each not in {*given, *left_out, *extraction.undated, *extraction.rejected}
    ]
    if isinstance(selection.adjustment, int) and not selection.source:
        with extraction.bank.transaction() as session:
            purges = access.purged(session, extraction.caller, version=selection.adjustment)
        if gone := [it.source_id for it in purges if domain_of(it.kind) == extraction.domain]:
            notes.append(PURGED.format(number, some_of(gone)))
    return notes + [f"{what}: {some_of(ids)}." for what, ids in groups.items() if ids]
