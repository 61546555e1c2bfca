"""A version's report: JSON, CSV or one HTML file."""

from collections.abc import Iterator
from typing import Literal

import pyarrow as pa

from gravbank.bank.versions import crossovers, per_source, summary
from gravbank.bank.versions.crossovers import Crossover
from gravbank.bank.versions.misfit import external
from gravbank.bank.versions.per_source import SourceResult
from gravbank.bank.versions.summary import VersionView
from gravbank.bank.versions.visible import VisibleVersion
from gravbank.formats.text.csv_text import write_csv
from gravbank.reports.version import version_page
from gravbank.reports.version_figures import Tracks

ReportFormat = Literal["html", "json", "csv"]
_WORST = 15


class Report(VersionView):
    """A version, each of its sources, and the worst of them."""

    worst_sources: list[str]
    worst_crossovers: list[Crossover]
    sources: list[SourceResult]


def report_of(version: VisibleVersion, table: pa.Table | None = None) -> Report:
    """Gather the figures. Pass `version.crossovers()` as `table` if it is at hand.

    The worst sources are those that the others predict least well.
    """
    table = version.crossovers() if table is None else table
    sources = per_source.results(version, table)
    crossed = [each for each in sources if each.external.count]
    crossed.sort(key=lambda each: -(each.external.cross_validated_rms_mgal or 0))
    return Report(
        **dict(summary.describe(version)),
        worst_sources=[each.source for each in crossed[:_WORST]],
        worst_crossovers=crossovers.worst(version, table, _WORST),
        sources=sources,
    )


def as_csv(version: VisibleVersion) -> Iterator[bytes]:
    """Write a row for each source."""
    table = per_source.as_table(per_source.results(version))
    return write_csv([table], table.column_names)


def as_html(version: VisibleVersion, tracks: Tracks) -> str:
    """Write the report with its histograms, and with maps of the version's `tracks`."""
    table = version.crossovers()
    report = report_of(version, table).model_dump()
    return version_page(report, tracks, table.filter(external(table)))
