"""gravbank rejects."""

from pathlib import Path

import typer

from gravbank.cli.banks import connected, content_of
from gravbank.cli.terminal import OutputFile, Revision, Source, write_file

app = typer.Typer()


@app.command()
def rejects(
    source: Source,
    output: OutputFile = Path("-"),
    revision: Revision = None,
) -> None:
    """Write, as CSV, the bad records that `ingest --skip-bad` left out of a source."""
    from gravbank.bank.ingest.loading import rejects_file
    from gravbank.bank.sources import catalogue

    with connected() as bank:
        number = revision or bank.call("GET sources/{}", catalogue.describe, source).revision
        route = "GET sources/{}/revisions/{}/rejects"
        write_file(output, bank.call(route, content_of(rejects_file), source, number))
