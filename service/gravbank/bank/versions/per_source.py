"""What a version made of each source."""

from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field

from gravbank.bank.core.access import Holding
from gravbank.bank.core.lru import BankCache
from gravbank.bank.versions import misfit
from gravbank.bank.versions.corrections import flagged_count
from gravbank.bank.versions.misfit import Misfit, Overall
from gravbank.bank.versions.visible import VisibleVersion
from gravbank.schemas import View
from gravbank.store import versions
from gravbank.store.models.versions import SPAN_COLUMNS, VersionSource

#: The figures that say nothing about other sources or hidden records.
_OWN_NUMBERS = (
    "mean_correction_mgal",
    "bias_mgal",
    "drift_mgal_per_day",
    "correction_sd_mgal",
)
#: The figures that say nothing about other sources, but are of all the source's records.
_WHOLE_NUMBERS = (
    "sd_mgal",
    "field_level_before_mgal",
    "field_level_mgal",
    "field_scatter_before_mgal",
    "field_scatter_mgal",
)


class RepairStep(View):
    """One operation of a repair, such as `scale` by 10."""

    kind: str
    value: float


class DiagnosisView(View):
    """A fault found in a source, in words and with its evidence."""

    fault: str = Field(description="unit, sign, formula, potsdam, eotvos, lag, clock, zeros, ...")
    message: str
    status: str = Field(
        description="proposed, applied, accepted or rejected; noted if there is nothing to decide."
    )
    repairs: list[RepairStep]
    first: int = Field(description="The first point that it concerns.")
    last: int
    evidence: dict[str, float]


class SourceResult(Overall):
    """A source in a version."""

    source: str
    revision: int
    kind: str
    status: str = Field(
        description="adjusted, fixed, uncrossed, withheld, duplicate, excluded or land."
    )
    network: int | None
    grade: str | None = Field(description="A (best) to E.")
    duplicate_of: str | None
    point_count: int
    flagged_count: int | None = Field(description="Null if some records are hidden from you.")
    tare_count: int | None
    offset_mgal: float = Field(description="The sum of the offsets accepted for all its points.")
    numbers: dict[str, float] = Field(description="bias_mgal, correction_sd_mgal and the like.")
    checked_by: str | None = Field(description="What checked most of its points, if that is known.")
    diagnoses: list[DiagnosisView] = Field(description="Empty if some records are hidden from you.")


class Span(View):
    """From `first_point` to the next span: offset + rate * (seconds since 1970 or km - origin)."""

    first_point: int
    offset_mgal: float
    rate: float
    origin: float
    by_time: bool
    sd_mgal: float | None


class SourceDetail(SourceResult):
    """The same with what was found along it. The lists are empty if some records are hidden."""

    spans: list[Span]
    flags: list[dict[str, Any]] = Field(description="first, last, validity, reason and numbers.")
    legs: list[int] = Field(description="The first point of each leg.")
    tares: list[dict[str, Any]] = Field(description="point and step_mgal.")
    offsets: list[dict[str, Any]]
    corrected_by_point: bool = Field(
        description="Whether a repair, a lag or the like adds to the spans from point to point."
    )


#: Its size is counted in sources.
_RESULTS: BankCache[list[SourceResult]] = BankCache(12_000, lambda listed: len(listed) + 10)


def results(version: VisibleVersion, crossovers: pa.Table | None = None) -> list[SourceResult]:
    """List every visible source, by id. Pass `version.crossovers()` if it is at hand."""

    def work_out() -> list[SourceResult]:
        holdings = version.revisions.holdings
        table = version.crossovers() if crossovers is None else crossovers
        return [
            _result(version, holding, version.parts[holding.source.id], own)
            for holding, own in zip(
                holdings, misfit.by_source(table, version.revisions), strict=True
            )
        ]

    return list(_RESULTS.get(version.bank, version.key, work_out))


def detail(version: VisibleVersion, source_id: str) -> SourceDetail:
    """Describe one source, with what was found along it."""
    holding = version.revisions.holding(source_id)
    with version.bank.transaction() as session:
        ids = [holding.revision.id]
        (part,) = versions.parts(session, version.number, ids, "correction", "findings").values()
    own = misfit.by_source(version.crossovers(source_id), version.revisions)[
        version.revisions.names.index(source_id)
    ]
    spans = {name: getattr(part.spans, name).tolist() for name in SPAN_COLUMNS}
    spans["first_point"] = spans.pop("first")
    spans["sd_mgal"] = [None if np.isnan(sd) else sd for sd in spans["sd_mgal"]]
    found: dict[str, list[Any]] = {
        "spans": [dict(zip(spans, row, strict=True)) for row in zip(*spans.values(), strict=True)],
        **{name: getattr(part, name) for name in ("flags", "legs", "tares", "offsets")},
    }
    shown = {name: values if holding.extent.whole else [] for name, values in found.items()}
    return SourceDetail(
        **dict(_result(version, holding, part, own)),
        **shown,
        corrected_by_point=part.point_corrections is not None,
    )


def as_table(listed: list[SourceResult]) -> pa.Table:
    """Flatten the results to one row for each source, for CSV."""
    numbers = list(
        dict.fromkeys([*_OWN_NUMBERS, *(key for each in listed for key in each.numbers)])
    )
    own = [
        name
        for name in SourceResult.model_fields
        if name not in (*Overall.model_fields, "numbers", "checked_by", "diagnoses")
    ]
    columns = {name: [getattr(each, name) for each in listed] for name in own}
    columns |= {name: [each.numbers.get(name) for each in listed] for name in numbers}
    for group in Overall.model_fields:
        for name in Misfit.model_fields:
            if group == "external" or not name.startswith("cross_validated"):
                columns[f"{group}_{name}"] = [
                    getattr(getattr(each, group), name) for each in listed
                ]
    columns["checked_by"] = [each.checked_by for each in listed]
    columns["faults"] = [" ".join(it.fault for it in each.diagnoses) or None for each in listed]
    arrays = {name: pa.array(values) for name, values in columns.items()}
    return pa.table(
        {
            name: each.cast(pa.string()) if each.type == pa.null() else each
            for name, each in arrays.items()
        }
    )


def _result(
    version: VisibleVersion, holding: Holding, part: VersionSource, own: Overall
) -> SourceResult:
    source, revision, extent = holding
    original = part.duplicate_of
    return SourceResult(
        source=source.id,
        revision=revision.number,
        kind=source.kind,
        status=part.status,
        network=part.network,
        grade=part.grade,
        duplicate_of=original if original and original in version.revisions.names else None,
        point_count=extent.point_count,
        flagged_count=flagged_count(part, extent.point_count) if extent.whole else None,
        tare_count=len(part.tares) if extent.whole else None,
        offset_mgal=sum(
            each["correction_mgal"] for each in part.offsets if not each["first_points"]
        ),
        numbers={
            name: round(value, 4)
            for name, value in part.numbers.items()
            if version.revisions.complete
            or name in _OWN_NUMBERS
            or (extent.whole and name in _WHOLE_NUMBERS)
        },
        checked_by=part.checked_by,
        diagnoses=[DiagnosisView(**each) for each in part.diagnoses or () if extent.whole],
        external=own.external,
        internal=own.internal,
    )
