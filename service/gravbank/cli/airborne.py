"""The commands of `gravbank underway` for aircraft and satellites."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import typer

from gravbank.cli.terminal import (
    Json,
    administered,
    assignments,
    note,
    print_facts,
    print_json,
    print_table,
    progress_bar,
    write_file,
)
from gravbank.cli.underway_text import deliver
from gravbank.errors import InvalidInputError

if TYPE_CHECKING:
    import pyarrow as pa

    from gravbank.bank.core.connection import Bank
    from gravbank.fieldwork.underway.fields import GroundField, NamedModel
    from gravbank.formats.text.opening import Input

app = typer.Typer()
Adjustment = Annotated[str, typer.Option(help="A version's number, `published` or `none`.")]
_MODEL = typer.Option(metavar="FIELD|FILE", help="The .gfc model to remove and restore.")
Found = TypeVar("Found")
_PANEL = "Aircraft and satellites"


@app.command(rich_help_panel=_PANEL)
def repeats(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...|FILE", help="The ids of airborne sources, or one file of lines."
        ),
    ],
    max_offset_m: Annotated[float, typer.Option(help="How far apart two passes may be.")] = 500,
    adjustment: Adjustment = "published",
    set_: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="For a file: a table option, as in `ingest`."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Find the lines that were flown more than once, and report their repeatability."""
    from gravbank.bank.underway.airborne import stored_flights
    from gravbank.fieldwork.underway import airborne
    from gravbank.fieldwork.underway.requests import RepeatsRequest
    from gravbank.formats.table.options import with_settings
    from gravbank.formats.text.opening import open_input

    asked = {"source": sources, "max_offset_m": max_offset_m, "adjustment": adjustment}
    request = RepeatsRequest.model_validate(asked)
    if len(sources) == 1 and _is_path(sources[0]):
        points = airborne.read_flights(open_input(Path(sources[0])), with_settings({}, set_ or ()))
    else:
        with administered() as (bank, caller):
            points = stored_flights(bank, caller, request)
    found = airborne.repeats(points, request.max_offset_m)
    if json:
        print_json(found)
    elif not found:
        note("No line was flown twice.")
    for line in () if json else found:
        print_facts(line.model_dump(exclude={"passes"}))
        print_table(("line", "bias_mgal", "rms_mgal"), ([*dict(x).values()] for x in line.passes))
        print()


@app.command("continue", rich_help_panel=_PANEL)
def continue_(
    ground: Annotated[
        str, typer.Argument(metavar="FIELD|FILE", help="A grid of free-air anomalies.")
    ],
    source: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="An airborne source to compare with the continued field."),
    ] = None,
    height_m: Annotated[
        float | None,
        typer.Option(help="Write the grid at this height, in place of comparing a source."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The points as CSV, or the grid as netCDF."),
    ] = None,
    model: Annotated[str | None, _MODEL] = None,
    ground_m: Annotated[float, typer.Option(help="The height at which the grid holds.")] = 0,
    filter_s: Annotated[
        float | None, typer.Option(help="The period that the aircraft's filter halves.")
    ] = None,
    filter_km: Annotated[
        float | None, typer.Option(help="The wavelength that the aircraft's filter halves.")
    ] = None,
    filter_shape: Annotated[
        Literal["gaussian", "rc", "butterworth"],
        typer.Option(help="The shape of the aircraft's filter."),
    ] = "gaussian",
    filter_order: Annotated[
        int, typer.Option(help="The order of an RC or Butterworth filter.")
    ] = 3,
    adjustment: Adjustment = "published",
    json: Json = False,
) -> None:
    """Continue a ground field upward: to the lines of a flight, or to one height."""
    from gravbank.bank.underway.airborne import stored_flights
    from gravbank.fieldwork.underway import airborne
    from gravbank.fieldwork.underway.requests import GroundRequest

    if bool(source) == (height_m is not None) or not (source or out):
        raise InvalidInputError("Give either --source ID, or --height-m with -o GRID.nc.")
    reference = _model(model) if model else None
    if height_m is not None and out:
        write_file(out, [airborne.continued_grid(_ground(ground), reference, height_m, ground_m)])
        return
    request = GroundRequest.model_validate(
        {
            "source": source,
            "adjustment": adjustment,
            "ground": Path(ground).name,
            "ground_m": ground_m,
        }
        | {"model": reference and reference.name, "filter_s": filter_s, "filter_km": filter_km}
        | {"filter_shape": filter_shape, "filter_order": filter_order}
    )
    with administered() as (bank, caller):
        points = stored_flights(bank, caller, request)
    result = airborne.compare_with_ground(points, _ground(ground, points), reference, request)
    if deliver(result, out, json):
        spreads = [*result.summary["lines"].items(), ("all", result.summary["difference_mgal"])]
        header = ("line", "count", "mean_mgal", "sd_mgal", "rms_mgal", "largest_mgal")
        print_table(header, ((name, *vars(spread).values()) for name, spread in spreads))


@app.command(rich_help_panel=_PANEL)
def altimetry(
    paths: Annotated[list[Path], typer.Argument(help="Passes: netCDF, tables, archives, folders.")],
    model: Annotated[str, _MODEL],
    name: Annotated[str, typer.Option(help="The name of the new reference field.")] = "altimetry",
    method: Annotated[
        Literal["collocation", "profile"],
        typer.Option(help="Collocation over all passes, or the FFT of each profile."),
    ] = "collocation",
    bbox: Annotated[
        str | None,
        typer.Option(
            metavar="W,S,E,N", help="The bounds of the grid. Default: those of the passes."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also write the grid as netCDF.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Make the field, but store nothing.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace a field of that name.")
    ] = False,
    set_: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A setting, such as spacing_deg=0.1."),
    ] = None,
    table: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="An option of the reader, such as columns.ssh_m=3."),
    ] = None,
    json: Json = False,
) -> None:
    """Turn sea surface heights into a reference field of free-air anomalies."""
    from gravbank.bank.ingest.uploads import files_under
    from gravbank.bank.underway.airborne import passes_among, register
    from gravbank.fieldwork.underway.altimetry import derive
    from gravbank.fieldwork.underway.requests import AltimetryRequest
    from gravbank.formats.text.opening import open_inputs

    asked = {"name": name, "model": model, "method": method, "bbox": bbox, "replace": replace}
    request = AltimetryRequest.model_validate(asked | {"table": table or []} | assignments(set_))
    files = [each for file in files_under(paths) for each in open_inputs(file.path, name=file.name)]
    with progress_bar() as progress:
        derived = derive(passes_among(files), _model(model), request, progress)
    if out:
        write_file(out, [derived.netcdf()])
    if not dry_run:
        with administered() as (bank, caller):
            register(bank, caller, derived, request)
    facts = {"field": None if dry_run else request.name, **derived.provenance}
    for text in derived.provenance["notes"]:
        note(f"Note: {text}")
    if json:
        print_json(facts)
    else:
        hidden = ("settings", "notes", "heights_sha256")
        print_facts(
            {k: f"{v:g}" if type(v) is float else v for k, v in facts.items() if k not in hidden}
        )


def _is_path(text: str) -> bool:
    """Names of fields and sources hold no slash."""
    return "/" in text or Path(text).is_file()


def _ground(text: str, points: "pa.Table | None" = None) -> "GroundField":
    from gravbank.bank.underway.airborne import registered_ground
    from gravbank.fieldwork.underway.fields import read_ground

    return _field(text, read_ground, lambda bank, name: registered_ground(bank, name, points))


def _model(text: str) -> "NamedModel":
    from gravbank.bank.underway.airborne import registered_model
    from gravbank.fieldwork.underway.fields import read_model

    return _field(text, read_model, registered_model)


def _field(
    text: str, read: Callable[["Input"], Found], registered: Callable[["Bank", str], Found]
) -> Found:
    from gravbank.fieldwork.underway.outputs import notes_of
    from gravbank.formats.text.opening import open_input

    if not _is_path(text):
        with administered() as (bank, _):
            return registered(bank, text)
    found = read(file := open_input(Path(text)))
    for message in notes_of([file]):
        note(f"Note: {message}")
    return found
