"""What the commands that make a product share."""

import json as json_text
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from gravbank.bank.products.requests import REQUESTS
from gravbank.bank.selection.request import Selection
from gravbank.cli.banks import connected
from gravbank.cli.terminal import note, print_json, progress_bar, write_file
from gravbank.columns import Domain
from gravbank.errors import InvalidInputError

Data = Annotated[
    Domain, typer.Argument(help="`sea` or `land`. Aircraft are `sea`, with `--kind air`.")
]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="The file. Its extension gives the format."),
]
#: Fields of a request that a command gets otherwise, or not at all.
NOT_OPTIONS = {*Selection.model_fields, "job"}
_FORMATS = {"nc": "netcdf", "grd": "netcdf", "tif": "geotiff", "tiff": "geotiff"}
_PRINTABLE = ("csv", "json")


def produce(
    product: str,
    domain: Domain,
    selection: Selection,
    options: dict[str, Any],
    output: Path | None,
    json: bool,
    *,
    printed: bool = True,
) -> dict[str, Any]:
    """Write a product and its manifest. With no file, a table is `printed` on standard output."""
    model = REQUESTS[product]
    if output is not None and str(output) != "-" and "format" not in options:
        extension = output.suffix.lower()[1:]
        options["format"] = _FORMATS.get(extension, extension)
        known = get_args(model.model_fields["format"].annotation)
        if known and options["format"] not in known:
            raise InvalidInputError(f"{output}: the extension must name one of {', '.join(known)}.")
    request = model(**dict(selection), **options)
    if output is None and dict(request)["format"] not in _PRINTABLE:
        raise InvalidInputError("Give -o FILE.")
    if output is not None and not output.parent.is_dir():
        raise InvalidInputError(f"Cannot write {output}: its folder is missing.")
    if str(output) == "-" and json:
        raise InvalidInputError("With -o -, standard output has no room for --json.")
    if output is None and json:
        request = model(**dict(request) | {"format": "json"})
    with connected() as bank, progress_bar() as progress:
        made = bank.product(product, domain, request, progress)
        if output is not None or json or printed:
            write_file(output or Path("-"), made.blocks)
    manifest = made.manifest
    if output is not None and output.is_file():
        write_file(Path(f"{output}.manifest.json"), [json_text.dumps(manifest, indent=2).encode()])
    if output is not None and json:
        print_json(manifest)
    version = f"adjustment {manifest['adjustment']}" if manifest["adjustment"] else "raw values"
    note(
        f"{manifest['point_count']:,} points from {len(manifest['sources'])} source(s), {version}."
    )
    for line in (*(f"WARNING: {each}" for each in manifest["warnings"]), *manifest["notes"]):
        note(line)
    return manifest
