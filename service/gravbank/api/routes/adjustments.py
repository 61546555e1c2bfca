"""Adjustment versions."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response

from gravbank.api.dependencies import (
    After,
    AfterId,
    Curator,
    Limit,
    OpenBank,
    SourceId,
    Who,
    numbered,
)
from gravbank.api.responses import ACCEPTED, accepted, download, report as html_report
from gravbank.bank.adjusting.request import AdjustmentRequest, Methods, methods
from gravbank.bank.adjusting.run import settings_of
from gravbank.bank.gis.tiles.vertices import track_lines
from gravbank.bank.versions import compare, crossovers, per_source, publishing, report, summary
from gravbank.bank.versions.visible import VisibleVersion
from gravbank.jobs.queue import submit
from gravbank.jobs.repeat import RepeatRequest, repeat
from gravbank.schemas import Page, page_of

router = APIRouter(prefix="/v1", tags=["adjustments"])
AdjustmentId = Annotated[int, numbered("The version's number.")]
OtherId = Annotated[int, numbered("The number of the version to compare it with.")]
_CSV = "text/csv; charset=utf-8"
Format = Annotated[
    Literal["json", "csv"], Query(description="`json` comes in pages, and `csv` holds every row.")
]


def _open_version(bank: OpenBank, caller: Who, adjustment_id: AdjustmentId) -> VisibleVersion:
    return VisibleVersion.open(bank, caller, adjustment_id)


Version = Annotated[VisibleVersion, Depends(_open_version)]


@router.get("/adjustment-methods")
def get_methods() -> Methods:
    """The methods and their settings."""
    return methods()


@router.post("/adjustments", **ACCEPTED)
def start_adjustment(
    bank: OpenBank, caller: Curator, request: AdjustmentRequest | None = None
) -> Response:
    """Adjust the whole bank. The job's result holds the new version's number as `id`."""
    request = request or AdjustmentRequest()
    settings_of(bank, request)
    return accepted(submit(bank, caller, "adjust", request.model_dump(mode="json")))


@router.get("/adjustments")
def list_adjustments(
    bank: OpenBank, caller: Who, after: After = None, limit: Limit = 20
) -> Page[summary.VersionBrief]:
    """The versions, newest first."""
    return summary.listed(bank, caller, after=after, limit=limit)


@router.get("/adjustments/{adjustment_id}")
def get_adjustment(version: Version) -> summary.VersionView:
    """A version's settings, misfit, datum and sub-networks."""
    return summary.describe(version)


@router.post("/adjustments/{adjustment_id}/repeat", **ACCEPTED)
def repeat_adjustment(
    bank: OpenBank,
    caller: Curator,
    adjustment_id: AdjustmentId,
    request: RepeatRequest | None = None,
) -> Response:
    """Adjust the whole bank again with this version's method and settings, without publishing.

    Asking again adds no job while yours is waiting, and replaces yours if it is running.
    """
    return accepted(repeat(bank, caller, adjustment_id, request or RepeatRequest()))


@router.post("/adjustments/{adjustment_id}/publish")
def publish_adjustment(
    bank: OpenBank, caller: Curator, adjustment_id: AdjustmentId
) -> summary.VersionView:
    """Make this version the default."""
    publishing.publish(bank, caller, adjustment_id)
    return summary.describe(VisibleVersion.open(bank, caller, adjustment_id))


@router.get(
    "/adjustments/{adjustment_id}/corrections", response_model=Page[per_source.SourceResult]
)
def list_corrections(
    version: Version, format: Format = "json", after: AfterId = None, limit: Limit = 1000
) -> Page[per_source.SourceResult] | Response:
    """Each source's correction, grade and misfit."""
    if format == "csv":
        return download(f"adjustment-{version.number}-sources.csv", _CSV, report.as_csv(version))
    found = [each for each in per_source.results(version) if after is None or each.source > after]
    return page_of(found, limit, lambda each: each.source)


@router.get("/adjustments/{adjustment_id}/corrections/{source_id}")
def get_correction(version: Version, source_id: SourceId) -> per_source.SourceDetail:
    """One source's diagnoses, spans, flags, legs and tares."""
    return per_source.detail(version, source_id)


@router.get("/adjustments/{adjustment_id}/crossovers", response_model=Page[crossovers.Crossover])
def list_crossovers(
    version: Version,
    source: Annotated[str | None, Query(description="Only the crossovers of this source.")] = None,
    external: Annotated[
        bool | None,
        Query(description="`true` keeps those between two sources, `false` those within one."),
    ] = None,
    format: Format = "json",
    after: After = None,
    limit: Limit = 10_000,
) -> Page[crossovers.Crossover] | Response:
    """The crossovers; all, or one source's, or only those between sources."""
    found = crossovers.tables(version, source=source, between=external, after=after)
    if format == "csv":
        return download(
            f"adjustment-{version.number}-crossovers.csv", _CSV, crossovers.as_csv(found)
        )
    return crossovers.page(found, limit)


@router.get("/adjustments/{adjustment_id}/report", response_model=report.Report)
def get_report(
    version: Version,
    format: Annotated[report.ReportFormat, Query(description="The report's form.")] = "html",
) -> report.Report | Response:
    """The report: one self-contained HTML page, or its figures as JSON or CSV."""
    if format == "html":
        return html_report(report.as_html(version, track_lines(version)))
    if format == "csv":
        return download(f"adjustment-{version.number}-sources.csv", _CSV, report.as_csv(version))
    return report.report_of(version)


@router.get("/adjustments/{adjustment_id}/compare/{other_id}")
def compare_adjustments(version: Version, caller: Who, other_id: OtherId) -> compare.Comparison:
    """Compare this version, called first, with another, called second."""
    return compare.compare(version, VisibleVersion.open(version.bank, caller, other_id))
