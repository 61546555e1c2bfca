"""gravbank station."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gravbank.cli.tabling import TableSettings, table_options
from gravbank.cli.terminal import (
    Json,
    OutputFile,
    Source,
    administered,
    assignments,
    note,
    print_facts,
    print_json,
    print_table,
    shown,
    write_file,
)

if TYPE_CHECKING:
    from gravbank.bank.stations.views import StationDetail

app = typer.Typer(name="station", help="Keep the reference stations.", no_args_is_help=True)
Fields = Annotated[
    list[str],
    typer.Option(
        "--set",
        metavar="FIELD=VALUE",
        help="A field, such as gravity_mgal, name or latitude. A blank value clears it.",
    ),
]
Attachment = Annotated[
    int, typer.Argument(min=1, max=2**31 - 1, help="The attachment's id, from `show`.")
]
Number = Annotated[str, typer.Argument(help="The station's number. It is text: 12 is not 0012.")]


@app.command()
def load(
    files: Annotated[list[Path], typer.Argument(help="Tables of stations, or folders of them.")],
    set_: TableSettings = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Change the known stations that differ.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Report what would change, and store nothing.")
    ] = False,
    json: Json = False,
) -> None:
    """Load lists of stations from files or folders. Each goes in whole or not at all."""
    from gravbank.bank.stations import loading
    from gravbank.formats.text.opening import open_inputs

    options, reports = table_options(set_), {}
    paths = [p for path in files for p in (sorted(path.glob("[!.]*")) if path.is_dir() else [path])]
    with administered() as (bank, caller):
        for file in (file for path in paths for file in open_inputs(path)):
            it = loading.load(bank, caller, file, options, replace=replace, dry_run=dry_run)
            reports[file.label] = it
            if not json:
                counts = f"{it.added} added, {it.changed} changed, {it.unchanged} unchanged"
                print(shown(f"{file.label}: {counts}{' (dry run)' * dry_run}"), flush=True)
                for sentence in it.notes + [f"{k}: {v:+.3f} mGal" for k, v in it.revised.items()]:
                    note(f"  {sentence}")
    if json:
        print_json(reports)


@app.command("list")
def list_(
    words: Annotated[
        list[str] | None, typer.Argument(help="Words to find in the number, name or city.")
    ] = None,
    number: Annotated[list[str] | None, typer.Option(help="An exact number; repeatable.")] = None,
    country: Annotated[str | None, typer.Option(help="A name, ISO code or BGI code.")] = None,
    bbox: Annotated[str | None, typer.Option(help="W,S,E,N in degrees.")] = None,
    near: Annotated[str | None, typer.Option(help="LON,LAT: list the nearest first.")] = None,
    limit: Annotated[
        int | None, typer.Option(min=1, help="How many to list. Default: all, or 10 with `--near`.")
    ] = None,
    json: Json = False,
) -> None:
    """Find stations by number, name, country, box or nearest point."""
    from gravbank.bank import stations

    limit = limit or (10 if near else None)
    query = stations.StationSearch(
        q=" ".join(words or ()), number=number or [], country=country, bbox=bbox, near=near
    )
    query.limit = min(limit or 10_000, 10_000)
    found: list[stations.StationView] = []
    with administered() as (bank, _):
        while not limit or len(found) < limit:
            page = stations.search(bank, query)
            found, query.after = (found + page.items)[:limit], page.next
            if page.next is None:
                break
    if json:
        print_json(found)
        return
    header = ("number", "longitude", "latitude", "mGal", "sd", "name", "city", "country", "km")
    rows = [
        (
            it.number,
            *(_fixed(angle, 5) for angle in (it.longitude, it.latitude)),
            *(_fixed(mgal, 3) for mgal in (it.gravity_mgal, it.gravity_sd_mgal)),
            *(it.name, it.city, it.country, it.distance_km),
        )[: 8 + bool(near)]
        for it in found
    ]
    print_table(header[: 8 + bool(near)], rows)


@app.command()
def show(number: Number, json: Json = False) -> None:
    """Show a station with its earlier values, its attachments and the sources tied to it."""
    from gravbank.bank.stations import finding

    with administered() as (bank, caller):
        _print(finding.describe(bank, caller, number), json)


@app.command()
def add(number: Number, set_: Fields, json: Json = False) -> None:
    """Add a station. It needs at least gravity_mgal."""
    from gravbank.bank import stations

    new = stations.NewStation.model_validate(_fields(set_) | {"number": number})
    with administered() as (bank, caller):
        _print(stations.add(bank, caller, new), json)


@app.command()
def edit(
    number: Number,
    set_: Fields,
    reason: Annotated[
        str | None, typer.Option(help="Why. A new value of gravity needs a reason.")
    ] = None,
    json: Json = False,
) -> None:
    """Change a station. A new gravity_mgal corrects the tied sources from the next version on."""
    from gravbank.bank import stations

    changes = stations.StationEdit.model_validate({"reason": reason} | _fields(set_))
    with administered() as (bank, caller):
        _print(stations.edit(bank, caller, number, changes), json)


@app.command()
def remove(number: Number) -> None:
    """Remove a station that no source is tied to."""
    from gravbank.bank.stations import editing

    with administered() as (bank, caller):
        editing.remove(bank, caller, number)
    note(f"Removed station {number}.")


@app.command()
def tie(
    number: Number,
    source: Source,
    used_gravity_mgal: Annotated[
        float | None,
        typer.Option(
            help="The value that the source was reduced with, if not the station's present one."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Tie a source to a station, so that it follows the station's revisions."""
    from gravbank.bank.stations import editing, views

    used = views.TieRequest(used_gravity_mgal=used_gravity_mgal).used_gravity_mgal
    with administered() as (bank, caller):
        _print(editing.tie(bank, caller, number, source, used), json)


@app.command()
def untie(number: Number, source: Source) -> None:
    """Undo a tie, and the correction that came of it."""
    from gravbank.bank.stations import editing

    with administered() as (bank, caller):
        editing.untie(bank, caller, number, source)
    note(f"Source {source} no longer lists station {number}.")


@app.command()
def attach(
    number: Number,
    file: Annotated[Path, typer.Argument(help="The sketch or photograph.")],
    caption: Annotated[str | None, typer.Option(help="What it shows.")] = None,
) -> None:
    """Attach a sketch or photograph: PNG, JPEG, GIF, WebP, TIFF or PDF."""
    from gravbank.bank.stations import attachments

    with file.open("rb") as stream, administered() as (bank, caller):
        data = stream.read(attachments.MAX_BYTES + 1)
        made = attachments.attach(bank, caller, number, file.name, data, caption)
    note(f"Attachment {made.id}: {made.name}.")


@app.command()
def download(number: Number, attachment: Attachment, output: OutputFile) -> None:
    """Write an attachment to a file."""
    from gravbank.bank.core import files
    from gravbank.bank.stations import attachments

    with administered() as (bank, _):
        write_file(output, files.content(bank, attachments.attached(bank, number, attachment)[1]))


@app.command()
def detach(number: Number, attachment: Attachment) -> None:
    """Remove an attachment."""
    from gravbank.bank.stations import attachments

    with administered() as (bank, caller):
        attachments.detach(bank, caller, number, attachment)
    note(f"Removed attachment {attachment}.")


def _fields(pairs: list[str]) -> dict[str, str | None]:
    return {name: value or None for name, value in assignments(pairs).items()}


def _fixed(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:.{decimals}f}"


def _print(station: "StationDetail", json: bool) -> None:
    if json:
        print_json(station)
        return
    facts = station.model_dump(exclude={"values", "attachments", "sources"}, exclude_none=True)
    first = {"number": station.number, "gravity_mgal": None}
    print_facts(first | {name: str(value) for name, value in facts.items()})
    tables: dict[tuple[str, ...], list[tuple[object, ...]]] = {
        ("value from", "mGal", "reason"): [
            (it.at, _fixed(it.gravity_mgal, 3), it.reason) for it in station.values
        ],
        ("attachment", "name", "caption"): [
            (it.id, it.name, it.caption) for it in station.attachments
        ],
        ("tied source", "reduced with", "correction"): [
            (it.source, _fixed(it.used_gravity_mgal, 3), f"{it.correction_mgal:+.3f}")
            for it in station.sources
        ],
    }
    for header, rows in tables.items():
        if rows:
            print()
            print_table(header, rows)
    if any(source.correction_mgal for source in station.sources):
        note("The corrections take effect in the next version: gravbank adjust --publish")
