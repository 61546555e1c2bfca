"""gravbank journal."""

from typing import Annotated

import typer

from gravbank.cli.banks import connected
from gravbank.cli.terminal import (
    Json,
    Limit,
    print_json,
    print_table,
)

app = typer.Typer()


@app.command()
def journal(
    source: Annotated[str | None, typer.Option(help="Only this source's entries.")] = None,
    action: Annotated[
        str | None, typer.Option(help="Only this action; `read` is who took restricted data.")
    ] = None,
    limit: Limit = 50,
    json: Json = False,
) -> None:
    """Show who did what, newest first."""
    from gravbank.bank.core.journal import read

    with connected() as bank:
        found = bank.call("GET journal", read, source=source, action=action, limit=limit).items
    if json:
        print_json(found)
        return
    rows = [
        (
            it.at,
            it.actor,
            it.action,
            it.source_id,
            it.state,
            it.records_in,
            it.records_kept,
            it.reasons[:1] or it.details.get("what"),
        )
        for it in found
    ]
    print_table(("at", "who", "action", "source", "state", "in", "kept", "first reason"), rows)
