"""What a selection holds at sea, in the air and on land, and what each of its filters left out."""

from collections import Counter
from typing import Any, Literal

from pydantic import Field

from gravbank.bank.core import access
from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import Bank
from gravbank.bank.extract.citations import version_citation
from gravbank.bank.extract.extraction import Extraction
from gravbank.bank.extract.manifest import SourceUsed, manifest_of
from gravbank.bank.extract.scope import version_in_effect
from gravbank.bank.extract.source_filters import SourceFilter
from gravbank.bank.selection.request import Selection
from gravbank.columns import Kind, domain_of
from gravbank.schemas import View
from gravbank.store.models.versions import Version

Filter = Literal["validity", "datetime", "max_sd_mgal", SourceFilter]
_KINDS: tuple[Kind, ...] = ("sea", "air", "land")
#: The filters on points, in the order in which `Counts` applies them.
_ON_POINTS: tuple[Filter, ...] = ("validity", "datetime", "max_sd_mgal")


class LeftOut(View):
    """The points that one filter took away from those that had passed the filters before it."""

    filter: Filter
    point_count: int
    unknown_point_count: int = Field(
        description="Those of them whose source lacks what the filter tests, such as any date."
    )

    def __str__(self) -> str:
        unknown = f", {self.unknown_point_count:,} of them for lack of a value to test"
        unknown = unknown if self.unknown_point_count else ""
        return f"The filter {self.filter} left out {self.point_count:,} point(s){unknown}."


class KindSummary(View):
    """The points of one kind. With those left out, they add up to all that lie in the area."""

    kind: Kind
    point_count: int
    sources: list[SourceUsed]
    excluded: dict[str, int] = Field(
        description="The points in the area of each source that only `exclude_source` leaves out."
    )
    left_out: list[LeftOut]
    notes: list[str]
    warnings: list[str] = Field([], description="The sources' warnings and limiting licences.")


class SelectionSummary(View):
    """A selection over every kind of data."""

    adjustment: int | None
    citation: str = Field(description="How to cite the bank in this version.")
    kinds: list[KindSummary]


def summarise(bank: Bank, caller: Caller, selection: Selection) -> SelectionSummary:
    """Count a selection in each kind of data. The sources that it names may be of any kind."""
    with bank.transaction() as session:
        number = version_in_effect(session, selection)
        citation = version_citation(bank.settings, session.get(Version, number) if number else None)
        named = {it: access.visible_one(session, caller, it).source.kind for it in selection.source}
    kinds = []
    for kind in [selection.kind] if selection.kind else _KINDS:
        ids = [name for name, its in named.items() if its == kind]
        if named and not ids:
            empty: dict[str, Any] = {"sources": [], "excluded": {}, "left_out": [], "notes": []}
            kinds.append(KindSummary(kind=kind, point_count=0, **empty))
        else:
            own = {"kind": None if kind == "land" else kind, "source": ids}
            extraction = Extraction(bank, caller, domain_of(kind), selection.model_copy(update=own))
            kinds.append(_summary(kind, extraction))
    return SelectionSummary(adjustment=number, citation=citation.text, kinds=kinds)


def left_out(extraction: Extraction) -> tuple[list[LeftOut], dict[str, int]]:
    """Count what each filter took from the points in the area, and each excluded source's points.

    The filters on sources come first, and then those on points, one after another.
    """
    counts = extraction.counts_by_filter()
    totals: Counter[Filter] = Counter()
    unknown: Counter[Filter] = Counter()
    excluded = {}
    for name, rejection in extraction.rejected.items():
        count = counts.pop(name).in_area if name in counts else 0
        totals[rejection.filter] += count
        unknown[rejection.filter] += count * rejection.unknown
        if count and rejection.filter == "exclude_source":
            excluded[name] = count

    for index, step in enumerate(_ON_POINTS):
        totals[step] = sum(own[index] - own[index + 1] for own in counts.values())
    unknown["datetime"] = sum(
        counts[name].validity for name in extraction.undated if name in counts
    )
    found = [
        LeftOut(filter=name, point_count=count, unknown_point_count=unknown[name])
        for name, count in totals.items()
        if count
    ]
    return found, excluded


def _summary(kind: Kind, extraction: Extraction) -> KindSummary:
    manifest = manifest_of(extraction)
    dropped, excluded = left_out(extraction)
    return KindSummary(
        kind=kind,
        point_count=manifest.point_count,
        sources=manifest.sources,
        excluded=excluded,
        left_out=dropped,
        notes=manifest.notes,
        warnings=manifest.warnings,
    )
