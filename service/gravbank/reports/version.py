"""An adjustment's report as one HTML page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from gravbank.formats.arrays import floats
from gravbank.reports import html, version_figures
from gravbank.reports.version_figures import Tracks

#: The JSON form of the report, or of one of its parts.
Json = Mapping[str, Any]
_CROSSOVER_COLUMNS = (
    ("First", "first_source"),
    ("Point", "first_point"),
    ("Second", "second_source"),
    ("Point", "second_point"),
    ("Longitude", "longitude"),
    ("Latitude", "latitude"),
    ("Before", "before_mgal"),
    ("After", "after_mgal"),
    ("Depth, m", "depth_difference_m"),
)


def version_page(report: Json, tracks: Tracks, crossovers: pa.Table) -> str:
    """Lay out the report, with maps of the tracks and of the crossovers between sources."""
    sources = {each["source"]: each for each in report["sources"]}
    settings = {key: _setting(value) for key, value in report["settings"].items()}
    return html.page(
        f"Adjustment {report['id']}",
        f"Method {report['method']}, {report['source_count']} sources, made on "
        f"{report['created_at']:%Y-%m-%d at %H:%M} UTC. It is "
        f"{'' if report['published'] else 'not '}the published version. Values are in mGal.",
        *([html.heading("Verdict")] if report["verdict"] else []),
        *report["verdict"],
        *_flagged(report["sources"]),
        *report["notes"],
        *([report["review"]["reason"]] if report["review"] else []),
        *_diagnoses(report["sources"]),
        *_against_field(report["sources"], report["reference_field"]),
        html.heading("Misfit at crossovers"),
        html.table(
            ("", "Count", "Mean", "RMS", "Median size"),
            _misfit_rows("Between sources", report["external"])
            + _misfit_rows("Within a source", report["internal"]),
        ),
        "Judge a version by the cross-validated figures: each difference there comes from a solve "
        "that saw no crossover of that pair of sources.",
        *_figures(tracks, report["sources"], crossovers),
        html.heading("Datum and sub-networks"),
        html.table(
            ("Sub-network", "Sources", "Datum", "Carried by", "Level"),
            map(_network_row, report["networks"]),
        ),
        *_left_alone(report),
        html.heading("Worst sources"),
        _source_table([sources[name] for name in report["worst_sources"]]),
        html.heading("Worst crossovers"),
        html.table(
            [title for title, _ in _CROSSOVER_COLUMNS],
            [[each[key] for _, key in _CROSSOVER_COLUMNS] for each in report["worst_crossovers"]],
        ),
        html.heading("All sources"),
        _source_table(report["sources"]),
        html.heading("Settings and figures of the solve"),
        html.facts(settings | report["diagnostics"]),
    )


def _flagged(sources: Sequence[Json]) -> list[str]:
    counted = [it for it in sources if it["status"] not in ("withheld", "duplicate")]
    counted = [it for it in counted if it["flagged_count"] is not None]
    flagged, total = (sum(it[key] for it in counted) for key in ("flagged_count", "point_count"))
    return (
        [f"The sources in use have {flagged:,} flagged points, {flagged / total:.2%} of all."]
        if total
        else []
    )


def _diagnoses(sources: Sequence[Json]) -> list[html.Html]:
    rows = [
        (source["source"], each["fault"], each["status"], each["message"])
        for source in sources
        for each in source["diagnoses"]
    ]
    rows.sort(key=lambda row: row[2] == "noted")
    table = html.table(("Source", "Fault", "Status", "Evidence"), rows)
    return [html.heading("Faults found"), table] if rows else []


def _against_field(sources: Sequence[Json], field: str | None) -> list[str]:
    keys = [f"field_{what}{when}_mgal" for what in ("level", "scatter") for when in ("_before", "")]
    compared = [each for each in sources if {*keys} <= each["numbers"].keys()]
    if not compared:
        return []
    figures = np.array([[each["numbers"][key] for key in keys] for each in compared])
    names = [each["source"] for each in compared]
    return [
        html.heading(f"Against the field {field}"),
        "The level is the median of a source less the field. The scatter about it holds the detail "
        "that the field is too smooth to show, so it does not fall to zero for a faultless source.",
        html.figure(
            version_figures.field_plot(names, *figures.T),
            "Each source's level and scatter, before and after. Triangles lie off the scale.",
        ),
        html.table(
            (
                "Source",
                "Status",
                "Level before",
                "after",
                "Scatter before",
                "after",
                "Whole error",
                "Checked by",
            ),
            [
                (it["source"], it["status"], *own, it["numbers"].get("sd_mgal"), it["checked_by"])
                for it, own in zip(compared, figures, strict=True)
            ],
        ),
    ]


def _misfit_rows(name: str, misfit: Json) -> list[tuple[object, ...]]:
    patterns = {"before": "{}_before_mgal", "after": "{}_after_mgal"}
    if misfit["cross_validated_rms_mgal"] is not None:
        patterns["cross-validated"] = "cross_validated_{}_mgal"
    return [
        (
            f"{name}, {stage}",
            misfit["count"],
            *(misfit[pattern.format(each)] for each in ("mean", "rms", "median")),
        )
        for stage, pattern in patterns.items()
    ]


def _figures(tracks: Tracks, sources: Sequence[Json], crossovers: pa.Table) -> list[html.Html]:
    if not len(tracks.source):
        return []
    maps = version_figures.TrackMap(tracks)
    grades = [each["grade"] for each in sources]
    figures = [html.figure(maps.by_grade(grades), "Tracks, by quality grade.")]
    if crossovers.num_rows:
        differences = {
            "Before": floats(crossovers, "before_mgal"),
            "After": floats(crossovers, "after_mgal"),
            "Cross-validated": floats(crossovers, "cross_validated_mgal"),
        }
        position = floats(crossovers, "longitude"), floats(crossovers, "latitude")
        figures += [
            html.figure(
                maps.with_crossovers(*position, differences["After"]),
                "The differences left at crossovers between sources.",
            ),
            html.figure(
                version_figures.histograms(differences),
                "Differences between sources. The outermost bars hold everything beyond them.",
            ),
        ]
    return figures


def _network_row(network: Json) -> tuple[object, ...]:
    held, level = ", ".join(network["held"]), "floats" if network["floating"] else "tied"
    return network["index"], len(network["sources"]), network["datum"], held, level


def _left_alone(report: Json) -> list[str]:
    copies = [f"{copy} (of {of or 'another'})" for copy, of in report["duplicates"].items()]
    groups = {
        "Crossing no other": report["uncrossed"],
        "Excluded": report["excluded"],
        "Copies": copies,
    }
    return [f"{what}: {', '.join(names)}." for what, names in groups.items() if names]


def _source_table(sources: Sequence[Json]) -> html.Html:
    header = "Source,Status,Grade,Points,Flagged,Tares,Mean correction,Its error,Crossovers"
    own = "source status grade point_count flagged_count tare_count".split()
    misfit = "count rms_before_mgal rms_after_mgal cross_validated_rms_mgal".split()
    return html.table(
        (*header.split(","), "RMS before", "RMS after", "Cross-validated"),
        [
            (
                *(each[key] for key in own),
                each["numbers"].get("mean_correction_mgal", 0.0) + each["offset_mgal"],
                each["numbers"].get("correction_sd_mgal"),
                *(each["external"][key] for key in misfit),
            )
            for each in sources
        ],
    )


def _setting(value: object) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value).lower()
