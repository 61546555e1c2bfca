"""gravbank validate, and gravbank validation."""

import shlex
from typing import TYPE_CHECKING, Any

import typer

from gravbank.bank.land.requests import ValidationRequest
from gravbank.bank.products.requests import ResidualsRequest
from gravbank.bank.selection.request import Selection
from gravbank.cli.options import options_of, selecting
from gravbank.cli.producing import NOT_OPTIONS, Output, produce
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
    from gravbank.bank.land.validation_results import ValidationView

app = typer.Typer()
group = typer.Typer(name="validation", help="Show what validation found.", no_args_is_help=True)
app.add_typer(group)


@app.command()
@options_of(ValidationRequest)
def validate(options: dict[str, Any], json: Json = False) -> None:
    """Test land stations against their neighbours, and land sources against each other."""
    from gravbank.bank.land.validation_results import ValidationView
    from gravbank.jobs.inline import run_now

    parameters = ValidationRequest(**options).model_dump(mode="json")
    with administered() as (bank, caller), progress_bar() as progress:
        result = run_now(bank, caller, "validate", parameters, progress).result or {}
    _print([ValidationView(**each) for each in result["sources"]], json)
    note("The flags take effect in the next version: gravbank adjust --publish")


@group.command("list")
def list_(json: Json = False) -> None:
    """List the latest validation of each source."""
    from gravbank.bank.land import validation_results

    with administered() as (bank, caller):
        _print(validation_results.listed(bank, caller), json)


@group.command()
def show(source: Source, json: Json = False) -> None:
    """Show a source's latest validation, and the sources that it overlaps."""
    from gravbank.bank.land import validation_results

    with administered() as (bank, caller):
        found = validation_results.get(bank, caller, source)
    if json:
        print_json(found)
        return
    reasons = [f"{count} {reason}" for reason, count in found.flagged.items()]
    print_facts(found.model_dump(exclude={"settings", "overlaps"}) | {"flagged": reasons})
    if found.overlaps:
        print()
        rows = [(it.source, it.count, it.difference_mgal, it.sd_mgal) for it in found.overlaps]
        print_table(("less source", "stations", "difference_mgal", "sd_mgal"), rows)


@group.command(help=ResidualsRequest.__doc__)
@selecting
@options_of(ResidualsRequest, but=NOT_OPTIONS)
def residuals(
    selection: Selection, options: dict[str, Any], output: Output = None, json: Json = False
) -> None:
    produce("residuals", "land", selection, options, output, json)


@group.command()
def accept(source: Source) -> None:
    """Accept the correction that the validation proposes for a source."""
    from gravbank.bank.curation import offsets

    with administered() as (bank, caller):
        made = offsets.accept_proposed(bank, caller, source)
    note(f"Offset {made.id}: {made.correction_mgal:+g} mGal, from the next version on.")


def _print(found: list["ValidationView"], json: bool) -> None:
    if json:
        print_json(found)
        return
    keys = ("source", "point_count", "tested_count", "flagged_count", "residual_rms_mgal")
    rows = [
        [*(getattr(it, key) for key in keys), it.offset_mgal, it.offset_sd_mgal] for it in found
    ]
    print_table(("source", "stations", "tested", "flagged", "rms_mgal", "offset_mgal", "sd"), rows)
    for each in found:
        for line in each.notes:
            note(f"{each.source}: {line}")
        if each.proposed_correction_mgal is not None:
            note(
                f"{each.source}: `gravbank validation accept {shlex.quote(each.source)}` would "
                f"correct it by {each.proposed_correction_mgal:+.2f} mGal."
            )
