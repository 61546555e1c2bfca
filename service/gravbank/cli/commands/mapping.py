"""gravbank mapping."""

from pathlib import Path
from typing import Annotated

import typer

from gravbank.cli.tabling import TableSettings
from gravbank.cli.terminal import (
    Json,
    administered,
    note,
    print_json,
    print_table,
)

app = typer.Typer(name="mapping", help="Save ways to read a table.", no_args_is_help=True)
Name = Annotated[str, typer.Argument(help="The mapping's name.")]


@app.command()
def save(
    name: Name,
    file: Annotated[Path | None, typer.Argument(help="A mapping in TOML or JSON.")] = None,
    set_: TableSettings = None,
) -> None:
    """Save a mapping, for `gravbank ingest --mapping NAME`."""
    from gravbank.bank.ingest import mappings
    from gravbank.formats.table.gravity.mapping import load_mapping
    from gravbank.formats.table.options import with_settings

    if not (file or set_):
        raise typer.BadParameter("give a file, or --set")
    mapping = with_settings(load_mapping(file).as_dict() if file else {}, set_ or ())
    with administered() as (bank, caller):
        mappings.save(bank, caller, name, mapping)
    note(f"Saved mapping {name}.")


@app.command("list")
def list_(json: Json = False) -> None:
    """List the saved mappings."""
    from gravbank.bank.ingest import mappings

    with administered() as (bank, caller):
        found = mappings.listed(bank, caller)
    if json:
        print_json(found)
    else:
        rows = [(each.name, each.actor, each.at, list(each.mapping)) for each in found]
        print_table(("name", "by", "at", "options"), rows)


@app.command()
def show(name: Name) -> None:
    """Print a mapping as JSON, which `save` and `ingest --mapping` read."""
    from gravbank.bank.ingest import mappings

    with administered() as (bank, caller):
        print_json(mappings.get(bank, caller, name).mapping)


@app.command()
def remove(name: Name) -> None:
    """Forget a mapping."""
    from gravbank.bank.ingest import mappings

    with administered() as (bank, caller):
        mappings.remove(bank, caller, name)
    note(f"Removed mapping {name}.")
