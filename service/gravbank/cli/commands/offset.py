"""gravbank offset."""

from typing import Annotated

import typer

from gravbank.cli.banks import connected
from gravbank.cli.terminal import (
    Json,
    Reason,
    Source,
    note,
    print_json,
    print_table,
)

app = typer.Typer(
    name="offset",
    help="Constant corrections of sources, for the next version.",
    no_args_is_help=True,
)


@app.command()
def add(
    source: Source,
    correction_mgal: Annotated[float, typer.Option(help="What to add to the source's gravity.")],
    reason: Reason,
) -> None:
    """Accept a constant correction for a whole source."""
    from gravbank.bank.curation import offsets

    request = offsets.OffsetRequest(correction_mgal=correction_mgal, reason=reason)
    with connected() as bank:
        made = bank.call("POST sources/{}/offsets", offsets.accept, source, request)
    note(f"Offset {made.id}: {correction_mgal:+g} mGal, from the next version on.")


@app.command("list")
def list_(source: Source, json: Json = False) -> None:
    """List a source's accepted offsets."""
    from gravbank.bank.curation import offsets

    with connected() as bank:
        found = bank.call("GET sources/{}/offsets", offsets.listed, source)
    if json:
        print_json(found)
    else:
        rows = [(it.id, f"{it.correction_mgal:+g}", it.actor, it.at, it.reason) for it in found]
        print_table(("id", "mGal", "by", "at", "reason"), rows)


@app.command()
def undo(
    source: Source,
    offset: Annotated[int, typer.Argument(help="The offset's id, as `list` shows it.")],
) -> None:
    """Take an offset back."""
    from gravbank.bank.curation import offsets

    with connected() as bank:
        bank.call("DELETE sources/{}/offsets/{}", offsets.undo, source, offset)
    note(f"Offset {offset} is undone, from the next version on.")
