"""gravbank flag."""

from typing import Annotated, Literal

import typer

from gravadjust.flags import Validity
from gravbank.cli.arrow import keep_arrow_from_pandas
from gravbank.cli.banks import LocalBank, RemoteBank, connected
from gravbank.cli.terminal import (
    Decision,
    Json,
    Reason,
    Source,
    note,
    print_json,
    print_table,
)
from gravbank.errors import ConflictError, LimitError

app = typer.Typer(
    name="flag", help="Flag and unflag points, for the next version.", no_args_is_help=True
)
Last = Annotated[int | None, typer.Argument(help="Its last point. Default: FIRST.")]
By = Annotated[
    Literal["sequence", "point"], typer.Option(help="The column that numbers FIRST and LAST.")
]
First = Annotated[int, typer.Argument(help="The first point of the run.")]
Preview = Annotated[
    bool,
    typer.Option("--preview", help="Then show the effect, as `gravbank adjustment preview` does."),
]


@app.command()
def add(
    source: Source,
    first: First,
    last: Last = None,
    validity: Annotated[
        Literal["doubtful", "lapsed"],
        typer.Option(
            help="`doubtful` for suspect points, and `lapsed` for those known to be wrong."
        ),
    ] = "doubtful",
    reason: Reason = "",
    by: By = "sequence",
    preview: Preview = False,
) -> None:
    """Flag a run of points."""
    _decide(source, preview, first=first, last=last, by=by, validity=validity, reason=reason)


@app.command()
def clear(
    source: Source,
    first: First,
    last: Last = None,
    reason: Reason = "",
    by: By = "sequence",
    preview: Preview = False,
) -> None:
    """Unflag a run of points: mark it good, whatever the screening or the contributor says."""
    _decide(source, preview, first=first, last=last, by=by, validity="good", reason=reason)


@app.command("list")
def list_(source: Source, json: Json = False) -> None:
    """List the curators' decisions on a source."""
    from gravbank.bank.curation import flags

    with connected() as bank:
        found = bank.call("GET sources/{}/flags", flags.listed, source)
    if json:
        print_json(found)
        return
    words = {code.value: code.name.lower() for code in Validity}
    rows = [
        (it.id, it.first_point, it.last_point, words[it.validity], it.actor, it.reason)
        for it in found
    ]
    print_table(("id", "first point", "last point", "validity", "by", "reason"), rows)


@app.command()
def undo(source: Source, decision: Decision, preview: Preview = False) -> None:
    """Take a decision back."""
    from gravbank.bank.curation import flags

    keep_arrow_from_pandas()
    with connected() as bank:
        bank.call("DELETE sources/{}/flags/{}", flags.undo, source, decision)
        note(f"Decision {decision} is undone, from the next version on.")
        if preview:
            _preview(bank, source)


def _decide(source: str, preview: bool, **request: object) -> None:
    from gravbank.bank.curation import flags

    keep_arrow_from_pandas()
    decision = flags.FlagRequest.model_validate(request)
    with connected() as bank:
        made = bank.call("POST sources/{}/flags", flags.decide, source, decision)
        count = made.last_point - made.first_point + 1
        said = f"{count} point(s) are {request['validity']}"
        note(f"Decision {made.id}: {said} from the next version on.")
        if preview:
            _preview(bank, source)


def _preview(bank: LocalBank | RemoteBank, source: str) -> None:
    """Print the preview. If there is none, the decision stands, so the command has not failed."""
    from gravbank.bank.curation.preview import preview
    from gravbank.cli.preview_text import print_preview

    try:
        print_preview(bank.call("GET sources/{}/preview", preview, source))
    except (ConflictError, LimitError) as error:
        note(str(error))
