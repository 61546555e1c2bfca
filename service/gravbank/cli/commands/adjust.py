"""gravbank adjust."""

from pathlib import Path
from typing import Annotated

import typer

from gravadjust.marine.settings import METHODS
from gravbank.cli.arrow import keep_arrow_from_pandas
from gravbank.cli.banks import by_number, connected
from gravbank.cli.terminal import (
    Json,
    assignments,
    note,
    print_json,
    progress_bar,
)

app = typer.Typer()


@app.command()
def adjust(
    method: Annotated[
        str | None, typer.Option(help=f"One of {', '.join(METHODS)}. Default: joint.")
    ] = None,
    settings: Annotated[Path | None, typer.Option(help="A TOML file of settings.")] = None,
    set_: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A setting; `adjustment settings` lists them."
        ),
    ] = None,
    publish: Annotated[
        bool, typer.Option("--publish", help="Make the new version the default.")
    ] = False,
    queue: Annotated[
        bool, typer.Option("--queue", help="Leave the job to the workers, and print its id.")
    ] = False,
    json: Json = False,
) -> None:
    """Adjust the whole bank, and keep the result as a new version."""
    from gravbank.bank.adjusting.request import AdjustmentRequest
    from gravbank.bank.versions import summary
    from gravbank.cli.version_text import print_version

    request = AdjustmentRequest.assemble(
        method=method, file=settings, overrides=assignments(set_), publish=publish
    )
    request.resolved()
    keep_arrow_from_pandas()
    with connected() as bank:
        if queue:
            job = bank.job("adjustments", "adjust", request, None)
            print_json(job) if json else print(job.id)
            return
        with progress_bar() as progress:
            result = bank.job("adjustments", "adjust", request, progress).result or {}
        version = bank.call("GET adjustments/{}", by_number(summary.describe), result["id"])
    print_json(version) if json else print_version(version)
    if not publish:
        note(f"To make it the default: gravbank adjustment publish {version.id}")
