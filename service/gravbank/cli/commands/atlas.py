"""gravbank atlas."""

from pathlib import Path
from typing import Annotated

import typer

from gravbank.cli.tabling import TableSettings, table_options
from gravbank.cli.terminal import (
    Json,
    administered,
    note,
    print_json,
    print_table,
)

app = typer.Typer(name="atlas", help="Keep the table of BGI country codes.", no_args_is_help=True)


@app.command()
def load(
    file: Annotated[Path, typer.Argument(help="The table of codes.")],
    set_: TableSettings = None,
    json: Json = False,
) -> None:
    """Load a table of code and name, and optionally ISO code, bounds and other codes."""
    from gravbank.bank.selection import atlas
    from gravbank.formats.text.opening import open_input

    with administered() as (bank, caller):
        report = atlas.load(bank, caller, open_input(file), table_options(set_))
    if json:
        print_json(report)
        return
    print(f"{report.added} added, {report.changed} changed, {report.unchanged} unchanged")
    for sentence in report.notes:
        note(f"  {sentence}")


@app.command("list")
def list_(json: Json = False) -> None:
    """List the codes."""
    from gravbank.bank.selection import atlas

    with administered() as (bank, _):
        found = atlas.listed(bank)
    if json:
        print_json(found)
    else:
        print_table(("code", "ISO", "name"), [(it.code, it.iso_code, it.name) for it in found])


@app.command()
def remove(code: Annotated[str, typer.Argument(help="The BGI country code.")]) -> None:
    """Take a code out of the atlas. Records that carry it keep it."""
    from gravbank.bank.selection import atlas

    with administered() as (bank, caller):
        atlas.remove(bank, caller, code)
    note(f"Removed code {code}.")
