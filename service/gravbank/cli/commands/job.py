"""gravbank job."""

from typing import Annotated
from uuid import UUID

import typer

from gravbank.cli.banks import connected, content_of
from gravbank.cli.terminal import (
    Json,
    Limit,
    OutputFile,
    note,
    print_json,
    print_table,
    write_file,
)

app = typer.Typer(name="job", help="Follow and cancel jobs.", no_args_is_help=True)
Job = Annotated[UUID, typer.Argument(help="The job's id, as `list` shows it.")]


@app.command("list")
def list_(limit: Limit = 20, json: Json = False) -> None:
    """List the newest jobs."""
    from gravbank.bank.admin import jobs

    with connected() as bank:
        found = bank.call("GET jobs", jobs.listed, limit=limit).items
    if json:
        print_json(found)
    else:
        rows = [(it.id, it.kind, it.state, it.actor, it.created_at, it.error) for it in found]
        print_table(("id", "kind", "state", "by", "at", "error"), rows)


@app.command()
def show(job: Job) -> None:
    """Print a job's state, progress and result as JSON."""
    from gravbank.bank.admin import jobs

    with connected() as bank:
        print_json(bank.call("GET jobs/{}", jobs.get, job))


@app.command()
def cancel(job: Job) -> None:
    """Cancel a queued job, or stop a running one at its next step."""
    from gravbank.bank.admin import jobs

    with connected() as bank:
        state = bank.call("POST jobs/{}/cancel", jobs.cancel, job).state
    note("The job is cancelled." if state == "cancelled" else "The job will stop at its next step.")


@app.command()
def file(job: Job, output: OutputFile) -> None:
    """Write the file that a job made."""
    from gravbank.bank.admin import jobs

    with connected() as bank:
        write_file(output, bank.call("GET jobs/{}/file", content_of(jobs.file_of), job))
