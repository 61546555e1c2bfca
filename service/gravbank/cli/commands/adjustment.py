"""gravbank adjustment."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gravbank.cli.arrow import keep_arrow_from_pandas
from gravbank.cli.banks import by_number, connected
from gravbank.cli.terminal import (
    Json,
    Limit,
    OutputFile,
    Source,
    note,
    print_json,
    print_table,
    shown,
    write_file,
)
from gravbank.errors import InvalidInputError

if TYPE_CHECKING:
    from gravbank.bank.core.access import Caller
    from gravbank.bank.core.connection import Bank

app = typer.Typer(
    name="adjustment", help="List, compare and publish versions.", no_args_is_help=True
)
Number = Annotated[int, typer.Argument(min=1, help="A version's number.")]
_LARGEST_CHANGES = 15


@app.command("list")
def list_(limit: Limit = 30, json: Json = False) -> None:
    """List the versions, newest first, with their RMS misfit between sources in mGal."""
    from gravbank.bank.versions import summary

    with connected() as bank:
        found = bank.call("GET adjustments", summary.listed, limit=limit).items
    if json:
        print_json(found)
        return
    header = ("id", "made", "method", "sources", "crossovers", "before", "after", "cross-validated")
    rows = [
        (
            each.id,
            each.created_at,
            each.method,
            each.source_count,
            each.external.count,
            each.external.rms_before_mgal,
            each.external.rms_after_mgal,
            each.external.cross_validated_rms_mgal,
            "published" if each.published else each.review and each.review.reason,
        )
        for each in found
    ]
    print_table((*header, ""), rows)


@app.command()
def show(number: Number, json: Json = False) -> None:
    """Show a version's misfit and datum."""
    from gravbank.bank.versions import summary
    from gravbank.cli.version_text import print_version

    with connected() as bank:
        version = bank.call("GET adjustments/{}", by_number(summary.describe), number)
    print_json(version) if json else print_version(version)


@app.command()
def publish(number: Number) -> None:
    """Make a version the default. Publishing an older one is the way back."""
    from gravbank.bank.versions import publishing

    with connected() as bank:
        bank.call("POST adjustments/{}/publish", publishing.publish, number)
    note(f"Adjustment {number} is published.")


@app.command()
def report(
    number: Number,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .html, .json or .csv file.")],
) -> None:
    """Write a version's report."""
    from gravbank.bank.gis.tiles.vertices import track_lines
    from gravbank.bank.versions import report
    from gravbank.bank.versions.visible import VisibleVersion

    def page(version: VisibleVersion) -> Iterator[bytes]:
        yield report.as_html(version, track_lines(version)).encode()

    format_ = output.suffix.lower().removeprefix(".")
    if format_ not in ("html", "json", "csv"):
        raise InvalidInputError(f"{output}: a report is a .html, .json or .csv file.")
    route = f"GET adjustments/{{}}/report?format={format_}"
    with connected() as bank:
        if format_ == "json":
            figures = bank.call(route, by_number(report.report_of), number)
            write_file(output, [figures.model_dump_json(indent=2).encode()])
        else:
            blocks = by_number(page if format_ == "html" else report.as_csv)
            write_file(output, bank.call(route, blocks, number))


@app.command()
def crossovers(
    number: Number,
    output: OutputFile = Path("-"),
    source: Annotated[str | None, typer.Option(help="Only the crossovers of this source.")] = None,
    external: Annotated[
        bool | None,
        typer.Option(
            "--external/--internal",
            help="Only those between two sources, or only those within one.",
        ),
    ] = None,
) -> None:
    """Write a version's crossovers as CSV."""
    from gravbank.bank.versions import crossovers
    from gravbank.bank.versions.visible import VisibleVersion

    def as_csv(
        version: VisibleVersion, source: str | None, external: bool | None
    ) -> Iterator[bytes]:
        return crossovers.as_csv(crossovers.tables(version, source=source, between=external))

    route = "GET adjustments/{}/crossovers?format=csv"
    with connected() as bank:
        blocks = bank.call(route, by_number(as_csv), number, source=source, external=external)
        write_file(output, blocks)


@app.command()
def source(number: Number, source: Source) -> None:
    """Print what a version made of one source, as JSON: diagnoses, spans, flags, legs, tares."""
    from gravbank.bank.versions import per_source

    with connected() as bank:
        route = "GET adjustments/{}/corrections/{}"
        print_json(bank.call(route, by_number(per_source.detail), number, source))


@app.command()
def preview(
    source: Source,
    adjustment: Annotated[
        int | None,
        typer.Option(
            min=1, help="The version to start from. Default: the published one, or else the newest."
        ),
    ] = None,
    queue: Annotated[
        bool,
        typer.Option(
            "--queue",
            help="Also leave the full adjustment, with the same settings, to the workers.",
        ),
    ] = False,
    json: Json = False,
) -> None:
    """Show what a cruise's new flags, offsets and repairs do to it, with the other cruises held."""
    from gravbank.bank.curation.preview import preview
    from gravbank.cli.preview_text import print_preview

    keep_arrow_from_pandas()
    with connected() as bank:
        found = bank.call("GET sources/{}/preview", preview, source, adjustment=adjustment)
        print_json(found) if json else print_preview(found)
        if queue:
            from gravbank.jobs.repeat import RepeatRequest, repeat

            job = bank.call("POST adjustments/{}/repeat", repeat, found.adjustment, RepeatRequest())
            note(f"The full adjustment is job {job.id}.")


@app.command()
def compare(first: Number, second: Number, json: Json = False) -> None:
    """Compare two versions, on the crossovers that both have."""
    from gravbank.bank.versions.compare import Comparison, compare
    from gravbank.bank.versions.visible import VisibleVersion

    def both(bank: "Bank", caller: "Caller", *numbers: int) -> Comparison:
        return compare(*(VisibleVersion.open(bank, caller, number) for number in numbers))

    with connected() as bank:
        found = bank.call("GET adjustments/{}/compare/{}", both, first, second)
    if json:
        print_json(found)
        return
    numbers = f"adjustment {first}", f"adjustment {second}"
    rows = [
        ("method", found.first.method, found.second.method),
        ("RMS after, mGal", *found.shared.rms_after_mgal),
        ("cross-validated RMS, mGal", *found.shared.cross_validated_rms_mgal),
        *((key, shown(old), shown(new)) for key, (old, new) in found.settings.items()),
    ]
    print_table((f"{found.shared.count} shared crossovers", *numbers), rows)
    print()
    changes = [
        (it.source, *it.mean_correction_mgal, it.correction_change_mgal) for it in found.sources
    ]
    print_table(("mean correction, mGal", *numbers, "change"), changes[:_LARGEST_CHANGES])


@app.command()
def settings(json: Json = False) -> None:
    """List the settings, with each method's value."""
    from gravbank.bank.adjusting.request import methods

    found = methods()
    if json:
        print_json(found)
        return
    for key, schema in found.settings.items():
        values = {name: str(each[key]).lower() for name, each in found.methods.items()}
        default = values[found.default]
        others = "".join(f"; {name} {value}" for name, value in values.items() if value != default)
        print(f"{key} = {default}{others}\n    {schema['description']}")
