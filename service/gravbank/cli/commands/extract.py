"""gravbank extract."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gravbank.bank.selection.request import Selection
from gravbank.cli.banks import connected
from gravbank.cli.options import selecting
from gravbank.cli.terminal import (
    Json,
    note,
    print_json,
    print_table,
    progress_bar,
    write_file,
)
from gravbank.columns import Domain
from gravbank.errors import InvalidInputError

app = typer.Typer()


@app.command()
@selecting
def extract(
    selection: Selection,
    domain: Annotated[Domain, typer.Argument(help="`sea`, which includes aircraft, or `land`.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="The file; `-` for standard output. Its extension gives the format: "
            ".csv .eos .eol .geojson .parquet .m77t .h77t .nc .xyz, or .zip for a bundle",
        ),
    ] = None,
    format_: Annotated[
        str | None,
        typer.Option("--format", help="A format, such as `eos`, whatever the extension."),
    ] = None,
    columns: Annotated[
        str | None, typer.Option(help="Column names with commas between them, `full` or `all`.")
    ] = None,
    bundle: Annotated[
        bool,
        typer.Option(
            "--bundle", help="Write a zip of the data, its manifest, a README and BibTeX."
        ),
    ] = False,
    count: Annotated[
        bool, typer.Option("--count", help="Only count the points, source by source.")
    ] = False,
    json: Json = False,
) -> None:
    """Write the selected points to a file, with their manifest beside it in FILE.manifest.json."""
    from gravbank.bank.extract import delivery
    from gravbank.formats.points.manifests import MANIFEST_SUFFIX
    from gravbank.formats.points.writers import writer_for, writer_named

    if count == (output is not None):
        raise InvalidInputError("Give either -o FILE or --count.")
    piped = str(output) == "-"
    if piped and json:
        raise InvalidInputError("With -o -, standard output has no room for --json.")
    warnings: Sequence[str] = ()
    with connected() as bank, progress_bar() as progress:
        if output is None:
            request = delivery.FileRequest(**dict(selection), left_out=True)
            manifest = bank.call("POST observations/{}/manifest", delivery.count, domain, request)
        else:
            bundle = bundle or output.suffix.lower() == ".zip"
            format_ = format_ or ("csv" if piped or bundle else writer_for(output).name)
            request = delivery.FileRequest(
                **dict(selection), format=format_, columns=columns, bundle=bundle
            )
            manifest, warnings = bank.extract(
                domain, request, partial(write_file, output), progress
            )
            if output.is_file() and not bundle:
                text = manifest.model_dump_json(indent=2)
                write_file(Path(f"{output}{MANIFEST_SUFFIX}"), [text.encode()])
                if writer_named(format_).name == "mgd77t":
                    headers = request.model_copy(update={"format": "h77t"})
                    bank.extract(domain, headers, partial(_write_headers, output), progress)
    if json:
        print_json(manifest)
    elif count:
        rows = [(each.id, each.point_count, each.status, each.title) for each in manifest.sources]
        print_table(("source", "points", "status", "title"), rows)
    version = f"adjustment {manifest.adjustment}" if manifest.adjustment else "raw values"
    note(f"{manifest.point_count:,} points from {len(manifest.sources)} source(s), {version}.")
    for line in (*(f"WARNING: {it}" for it in (*warnings, *manifest.warnings)), *manifest.notes):
        note(line)


def _write_headers(data: Path, blocks: Iterable[bytes]) -> None:
    """Put the headers of MGD77T data where an ingest looks for them, but over no one else's."""
    from gravbank.formats.points.mgd77_header import WRITTEN_BY

    path = data.with_suffix(".h77t") if data.suffix.lower() == ".m77t" else Path(f"{data}.h77t")
    rows = path.read_bytes().splitlines() if path.is_file() else []
    if any(b"\tFORMAT_77\t" not in row and WRITTEN_BY.encode() not in row for row in rows):
        note(f"WARNING: {path} was not written by gravbank. It was kept, and does not fit {data}.")
    else:
        write_file(path, blocks)
