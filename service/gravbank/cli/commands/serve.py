"""gravbank serve and gravbank worker."""

from typing import Annotated

import typer

app = typer.Typer()
Host = Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 for all.")]
Port = Annotated[
    int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes a free one.")
]
Worker = Annotated[bool, typer.Option(help="Run a worker beside the server.")]


@app.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    worker: Worker = True,
    processes: Annotated[
        int, typer.Option(min=1, max=64, help="How many processes serve. One a core is enough.")
    ] = 1,
) -> None:
    """Serve the API and the page."""
    from gravbank.cli import serving

    serving.serve(serving.listen(host, port), worker=worker, processes=processes)


@app.command()
def worker(
    concurrency: Annotated[int, typer.Option(min=1, max=8, help="How many jobs run at once.")] = 1,
) -> None:
    """Run jobs from the queue, and start the scheduled adjustments and backups."""
    from gravbank.cli import serving

    serving.work(concurrency)
