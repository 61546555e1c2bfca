"""gravbank country."""

from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from gravbank.cli.terminal import (
    Json,
    OutputFile,
    administered,
    print_json,
    print_table,
    write_file,
)

app = typer.Typer(
    name="country", help="Find the countries that `--country` can select.", no_args_is_help=True
)


@app.command("list")
def list_(
    words: Annotated[list[str] | None, typer.Argument(help="A code, or part of a name.")] = None,
    json: Json = False,
) -> None:
    """List the countries, with their ISO and BGI codes."""
    from gravbank.bank.selection import countries

    with administered() as (bank, _):
        found = countries.listed(bank, " ".join(words or ()))
    if json:
        print_json(found)
    else:
        rows = [(it.iso2, it.iso3, it.codes, it.has_outline, it.name) for it in found]
        print_table(("ISO2", "ISO3", "BGI", "outline", "name"), rows)


@app.command()
def outline(
    country: Annotated[str, typer.Argument(help="A name, an ISO code or a BGI code.")],
    output: OutputFile = Path("-"),
) -> None:
    """Write a country's outline as GeoJSON."""
    from gravbank.bank.selection import countries

    with administered() as (bank, _):
        feature = countries.outline(bank, country)
    write_file(output, [dumps(feature).encode(), b"\n"])
