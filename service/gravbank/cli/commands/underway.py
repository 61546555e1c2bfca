"""gravbank underway, for ships. `cli.airborne` adds the commands for aircraft and satellites."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gravbank.cli import airborne
from gravbank.cli.terminal import (
    EmbargoOption,
    HoldOption,
    Json,
    Revision,
    administered,
    note,
    print_facts,
    print_json,
    print_table,
    progress_bar,
    write_file,
)
from gravbank.cli.underway_text import deliver, print_quality
from gravbank.errors import InvalidInputError

if TYPE_CHECKING:
    from gravbank.formats.underway.results import Quay

app = typer.Typer(
    name="underway",
    help="From raw ship, aircraft and satellite records to anomalies.",
    no_args_is_help=True,
)
Out = Annotated[
    Path, typer.Option("--output", "-o", help="The CSV to write; - for standard output.")
]
MaybeOut = Annotated[
    Path | None, typer.Option("--output", "-o", help="Also write the points as CSV.")
]
_SHIPS, _NAVIGATION = "Ships", "Navigation, with no database"


@app.command(rich_help_panel=_SHIPS)
def reduce(
    control: Annotated[Path, typer.Argument(help="The cruise.toml.")],
    out: MaybeOut = None,
    report: Annotated[
        Path | None, typer.Option(help="Also write the quality report, as HTML.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Reduce, but store nothing.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Add a revision to the source.")
    ] = False,
    confidentiality: Annotated[
        int | None, typer.Option(min=0, max=2, help="0 open, 1 on authorisation, 2 classified.")
    ] = None,
    hold: HoldOption = False,
    embargo_until: EmbargoOption = None,
    json: Json = False,
) -> None:
    """Reduce a meter's log and the navigation to anomalies, and store them as a source."""
    from gravbank.bank.underway import storing
    from gravbank.fieldwork.underway.cruise import reduce_folder
    from gravbank.fieldwork.underway.outputs import as_csv
    from gravbank.fieldwork.underway.quality import assess
    from gravbank.fieldwork.underway.requests import StoreOptions
    from gravbank.formats.underway.folders import Disk
    from gravbank.reports.cruise import cruise_report

    folder = Disk(control)
    with progress_bar() as progress:
        cruise = reduce_folder(folder, _quay, progress)
    quality = assess(cruise)
    page = cruise_report(cruise, quality) if report or not dry_run else ""
    if out:
        write_file(out, as_csv(cruise.table()))
    if report:
        write_file(report, [page.encode()])
    for text in (
        *(f"Note: {x}" for x in quality.notes),
        *(f"Warning: {x}" for x in quality.warnings),
    ):
        note(text)
    state, revision = "not stored", None
    if not dry_run:
        options = StoreOptions(
            replace=replace, confidentiality=confidentiality, hold=hold, embargo_until=embargo_until
        )
        with administered() as (bank, caller):
            stored = storing.store_cruise(bank, caller, cruise, quality, page, folder, options)
        state, revision = stored.state, stored.revision
        for text in stored.warnings:
            note(f"Warning: {text}")
    if json:
        print_json({"state": state, "revision": revision, **dict(quality)})
    elif "-" not in (str(out), str(report)):
        print_quality(quality, state if revision is None else f"{state}, revision {revision}")


@app.command(rich_help_panel=_SHIPS)
def report(
    source: Annotated[str, typer.Argument(help="A source that `reduce` stored.")],
    out: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    revision: Revision = None,
) -> None:
    """Write the quality report that is kept with a reduced cruise."""
    from gravbank.bank.underway.storing import kept_report

    with administered() as (bank, caller):
        write_file(out, [kept_report(bank, caller, source, revision)])


@app.command(rich_help_panel=_NAVIGATION)
def eotvos(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="MGD77, MGD77T, EOS, NMEA or a table, with times.")],
    out: Out,
    window_s: Annotated[
        float,
        typer.Option(
            min=0,
            help="Velocity is the mean over this time. Unless given, it is shorter for aircraft.",
        ),
    ] = 120,
    max_gap_s: Annotated[
        float | None,
        typer.Option(
            min=0,
            help="A longer gap than this cuts the track. Default: 900, or 15 for an aircraft.",
        ),
    ] = None,
    set_: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A table option; for NMEA, date or sentence."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Recompute the Eotvos correction of a track from its times and positions."""
    from gravbank.fieldwork.underway.navigation import recompute_eotvos
    from gravbank.formats.table.options import with_settings
    from gravbank.formats.text.opening import open_input

    mapping = with_settings({}, set_ or ())
    source = context.get_parameter_source("window_s")
    given = None if source and source.name == "DEFAULT" else window_s
    result = recompute_eotvos(open_input(file), mapping, window_s=given, max_gap_s=max_gap_s)
    if deliver(result, out, json):
        print_facts(result.summary)


@app.command(rich_help_panel=_NAVIGATION)
def fix(
    observations: Annotated[Path, typer.Argument(metavar="OBS", help="RINEX observations.")],
    navigation: Annotated[Path, typer.Argument(metavar="NAV", help="RINEX broadcast orbits.")],
    out: Out,
    fixed_height_m: Annotated[
        float | None, typer.Option(help="Hold the antenna at this height above the ellipsoid.")
    ] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="OBS", help="Correct by a reference station's RINEX.")
    ] = None,
    reference_position: Annotated[
        str | None,
        typer.Option(
            metavar="LON,LAT,HEIGHT",
            help="The position of the reference station's antenna. Default: that in its header.",
        ),
    ] = None,
    ionosphere: Annotated[
        Literal["auto", "dual", "broadcast"],
        typer.Option(
            help="Correct by two frequencies, or by the broadcast model. `auto` takes two if it "
            "can."
        ),
    ] = "auto",
    smoothing_s: Annotated[
        float, typer.Option(help="The time over which the carrier smooths the ranges; 0 for none.")
    ] = 300,
    min_elevation_deg: Annotated[
        float, typer.Option(help="Leave out satellites below this elevation.")
    ] = 10,
    max_pdop: Annotated[float, typer.Option(help="Leave out fixes whose PDOP is above this.")] = 10,
    details: Annotated[
        bool, typer.Option("--details", help="Add east and north velocity, satellites and PDOP.")
    ] = False,
    json: Json = False,
) -> None:
    """Fix GPS positions from pseudoranges, and the speed from the carrier. Times are UTC."""
    from gravadjust.underway.gnss.fix import FixSettings
    from gravbank.fieldwork.underway.navigation import fix_rinex
    from gravbank.formats.text.opening import open_input

    settings = FixSettings(
        ionosphere=ionosphere,
        smoothing_s=smoothing_s,
        min_elevation_deg=min_elevation_deg,
        fixed_height_m=fixed_height_m,
        max_pdop=max_pdop,
    )
    result = fix_rinex(
        open_input(observations),
        open_input(navigation),
        settings,
        reference=open_input(reference) if reference else None,
        reference_place=_place(reference_position) if reference_position else None,
        details=details,
    )
    if deliver(result, out, json):
        speed = result.summary["median_speed_m_s"]
        print_facts(result.summary | {"median_speed_m_s": speed and f"{speed:.4f}"})


@app.command(rich_help_panel=_NAVIGATION)
def compare(
    first: Annotated[Path, typer.Argument(help="NMEA, an AT1M log or a table of positions.")],
    second: Annotated[Path, typer.Argument(help="Another series of positions, of the same time.")],
    out: MaybeOut = None,
    set_first: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE", help="A navigation setting for FIRST, such as crs=EPSG:4230."
        ),
    ] = None,
    set_second: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="A navigation setting for SECOND.")
    ] = None,
    json: Json = False,
) -> None:
    """Compare two position series: first less second, once both are screened and smoothed."""
    from gravbank.fieldwork.underway.navigation import compare_files
    from gravbank.formats.text.opening import open_input

    result = compare_files(open_input(first), open_input(second), set_first or (), set_second or ())
    if deliver(result, out, json):
        rows = [(name, *vars(spread).values()) for name, spread in result.summary.items()]
        print_table(("", "count", "mean", "sd", "rms", "largest"), rows)


app.add_typer(airborne.app)


def _quay(number: str) -> "Quay":
    """The bank is opened only for a tie that names a station."""
    from gravbank.bank.underway.storing import quay

    with administered() as (bank, _):
        return quay(bank, number)


def _place(text: str) -> tuple[float, float, float]:
    try:
        longitude, latitude, height = map(float, text.split(","))
    except ValueError:
        raise InvalidInputError(f"The position {text!r} is not LON,LAT,HEIGHT.") from None
    return longitude, latitude, height
