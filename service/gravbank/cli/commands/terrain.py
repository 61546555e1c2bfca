"""gravbank terrain."""

from typing import TYPE_CHECKING, Any

import typer

from gravbank.bank.land.requests import TerrainRequest
from gravbank.cli.options import options_of
from gravbank.cli.terminal import (
    Json,
    Source,
    administered,
    note,
    print_facts,
    print_json,
    print_table,
    progress_bar,
)

if TYPE_CHECKING:
    from gravbank.bank.land.terrain import TerrainView

app = typer.Typer(
    name="terrain",
    help="Terrain and isostatic corrections from elevation models.",
    no_args_is_help=True,
)


@app.command()
@options_of(TerrainRequest)
def compute(options: dict[str, Any], json: Json = False) -> None:
    """Compute the corrections of every source that lies on the models."""
    from gravbank.bank.land.terrain import TerrainView
    from gravbank.jobs.inline import run_now

    parameters = TerrainRequest(**options).model_dump(mode="json")
    with administered() as (bank, caller), progress_bar() as progress:
        result = run_now(bank, caller, "terrain", parameters, progress).result or {}
    _print([TerrainView(**each) for each in result["sources"]], json)
    note("The corrections take effect in the next version: gravbank adjust --publish")


@app.command("list")
def list_(json: Json = False) -> None:
    """List the latest corrections of each source."""
    from gravbank.bank.land import terrain

    with administered() as (bank, caller):
        _print(terrain.listed(bank, caller), json)


@app.command()
def show(source: Source, json: Json = False) -> None:
    """Show how a source's latest corrections were computed."""
    from gravbank.bank.land import terrain

    with administered() as (bank, caller):
        found = terrain.get(bank, caller, source)
    if json:
        print_json(found)
    else:
        print_facts(found.model_dump(exclude={"settings"}) | found.settings)


def _print(found: list["TerrainView"], json: bool) -> None:
    if json:
        print_json(found)
        return
    keys = ("source", "point_count", "computed_count", "uncovered_count", "mean_mgal", "max_mgal")
    rows = [[*(getattr(each, key) for key in keys), each.mean_sd_mgal] for each in found]
    print_table(("source", "points", "computed", "uncovered", "mean_mgal", "max_mgal", "sd"), rows)
    for each in found:
        for line in each.notes:
            note(f"{each.source}: {line}")
