"""gravbank repair."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from gravbank.cli.banks import connected
from gravbank.cli.terminal import (
    Decision,
    Json,
    Reason,
    Source,
    note,
    print_json,
    print_table,
    write_file,
)
from gravbank.errors import InvalidInputError

app = typer.Typer(
    name="repair",
    help="Accept or reject the repairs that `adjust` proposes, for the next version.",
    no_args_is_help=True,
)
Fault = Annotated[
    str | None,
    typer.Argument(help="The fault, as `list` names it. Default: the only undecided one."),
]


@app.command("list")
def list_(
    source: Annotated[
        str | None, typer.Argument(help="A source's id. Default: every source.")
    ] = None,
    json: Json = False,
) -> None:
    """List the repairs that await a decision, and the decisions that stand."""
    from gravbank.bank.curation import repairs

    with connected() as bank:
        if source is None:
            found = bank.call("GET repairs", repairs.listed)
        else:
            found = bank.call("GET sources/{}/repairs", repairs.listed, source)
    if json:
        print_json(found)
        return
    rows = [
        (it.source, it.fault, it.status, it.decision and it.decision.id, it.message) for it in found
    ]
    print_table(("source", "fault", "status", "decision", "evidence"), rows)


@app.command()
def plot(
    source: Source,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .png, .pdf or .csv file.")],
    fault: Fault = None,
) -> None:
    """Draw a source before and after a repair, over the reference field."""
    from gravbank.bank.curation import repairs

    format_ = next((it for it in repairs.MEDIA_TYPES if output.suffix.lower() == f".{it}"), None)
    if format_ is None:
        raise InvalidInputError(f"{output}: a plot is a .png, .pdf or .csv file.")
    with connected() as bank:
        offered = bank.call("GET sources/{}/repairs", repairs.listed, source)
        fault = repairs.chosen(offered, source, fault).fault
        route = "GET sources/{}/repairs/{}/plot"
        write_file(output, bank.call(route, repairs.plot, source, fault, format_=format_))


@app.command()
def accept(source: Source, fault: Fault = None, reason: Reason = "", json: Json = False) -> None:
    """Have every later version apply a repair."""
    _decide(source, "accept", fault, reason, json)


@app.command()
def reject(source: Source, fault: Fault = None, reason: Reason = "", json: Json = False) -> None:
    """Say that a source has no such fault: it is then neither repaired nor withheld for it."""
    _decide(source, "reject", fault, reason, json)


@app.command()
def undo(source: Source, decision: Decision) -> None:
    """Take a decision back."""
    from gravbank.bank.curation import repairs

    with connected() as bank:
        bank.call("DELETE sources/{}/repairs/{}", repairs.undo, source, decision)
    note(f"Decision {decision} is undone, from the next version on.")


def _decide(
    source: str, verdict: Literal["accept", "reject"], fault: str | None, reason: str, json: bool
) -> None:
    from gravbank.bank.curation import repairs

    request = repairs.RepairRequest(verdict=verdict, fault=fault, reason=reason)
    with connected() as bank:
        made = bank.call("POST sources/{}/repairs", repairs.decide, source, request)
    if json:
        print_json(made)
    number = made.decision and made.decision.id
    note(
        f"Decision {number}: the repair {made.fault!r} is {made.status}, from the next version on."
    )
