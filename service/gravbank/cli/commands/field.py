"""gravbank field."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gravbank.bank.fields.request import FieldRequest
from gravbank.cli.options import options_of
from gravbank.cli.terminal import (
    Json,
    administered,
    note,
    print_facts,
    print_json,
    print_table,
    progress_bar,
    write_file,
)

if TYPE_CHECKING:
    from gravbank.bank.fields.registry import FieldView

app = typer.Typer(
    name="field",
    help="Reference fields: satellite gravity, harmonic models, elevation models and geoids.",
    no_args_is_help=True,
)
Name = Annotated[str, typer.Argument(help="The field's name in the bank.")]


@app.command()
@options_of(FieldRequest, but=("name",))
def add(
    name: Name,
    options: dict[str, Any],
    file: Annotated[
        list[Path] | None,
        typer.Argument(help="Several files are tiles of one grid. The name egm2008 needs none."),
    ] = None,
    json: Json = False,
) -> None:
    """Register a netCDF or GeoTIFF grid, or an ICGEM .gfc model, under a name."""
    from gravbank.bank.fields import egm2008, registry

    request, given = FieldRequest(name=name, **options), [(it.name, it) for it in file or ()]
    with administered() as (bank, caller), progress_bar() as progress:
        if given:
            field = registry.register_files(bank, caller, request, given, progress)
        else:
            field = egm2008.register(bank, caller, request, progress)
    _print(field, json)
    if registry.is_usable(field) and not field.in_use:
        note(f"To have adjustments level and check the data with it: gravbank field use {name}")


@app.command()
def use(
    name: Annotated[str, typer.Argument(help="A grid of free-air anomalies, or none.")],
) -> None:
    """Choose the field that `adjust` and the schedule take by default."""
    from gravbank.bank.fields import registry

    with administered() as (bank, caller):
        registry.use(bank, caller, name)
    note(f"Adjustments take {'no field' if name == 'none' else name} by default, from the next on.")


@app.command("list")
def list_(json: Json = False) -> None:
    """List the reference fields."""
    from gravbank.bank.fields import registry

    with administered() as (bank, _):
        found = registry.listed(bank)
    if json:
        print_json(found)
    else:
        rows = [
            (it.name, it.kind, _holds(it), it.in_use or None, it.details["file"], it.citation)
            for it in found
        ]
        print_table(("name", "kind", "holds", "in use", "file", "citation"), rows)


@app.command()
def show(
    name: Name,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the field's file here instead.")
    ] = None,
    json: Json = False,
) -> None:
    """Describe a reference field."""
    from gravbank.bank.core import files
    from gravbank.bank.fields import registry

    with administered() as (bank, _):
        if output is None:
            _print(registry.get(bank, name), json)
        else:
            write_file(output, files.content(bank, registry.file_of(bank, name)))


@app.command()
def remove(name: Name) -> None:
    """Take a reference field off the list. One that a version used must stay."""
    from gravbank.bank.fields import registry

    with administered() as (bank, caller):
        registry.remove(bank, caller, name)
    note(f"Field {name} is removed.")


def _holds(field: "FieldView") -> str:
    return field.anomaly if field.quantity == "anomaly" else field.quantity


def _print(field: "FieldView", json: bool) -> None:
    if json:
        print_json(field)
    else:
        unused = () if field.quantity == "anomaly" else ("anomaly", "normal_gravity", "atmosphere")
        print_facts(field.model_dump(exclude={"details", "notes", *unused}) | field.details)
    for line in field.notes:
        note(line)
