"""gravbank coverage, means, thin, grid, map, predict and compare."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gravbank.bank.products import requests
from gravbank.bank.selection.request import Selection
from gravbank.cli.options import options_of, selecting
from gravbank.cli.producing import NOT_OPTIONS, Data, Output, produce
from gravbank.cli.tabling import TableSettings, table_options
from gravbank.cli.terminal import Json, note, print_table
from gravbank.errors import InvalidInputError

app = typer.Typer()
Options = dict[str, Any]
_AT = "LONGITUDE,LATITUDE, and on land ,HEIGHT in metres; repeat it. Or give `--points`."


def _add(product: str) -> None:
    model = requests.REQUESTS[product]

    @app.command(product, help=model.__doc__)
    @selecting
    @options_of(model, but=NOT_OPTIONS)
    def command(
        selection: Selection,
        options: Options,
        domain: Data,
        output: Output = None,
        json: Json = False,
    ) -> None:
        made = produce(product, domain, selection, options, output, json)["result"]
        if "spacing_deg" in made:
            note(
                f"{made['columns']} by {made['rows']} nodes, {made['spacing_deg'][0]:.6g} by "
                f"{made['spacing_deg'][1]:.6g} degrees apart; blank beyond "
                f"{made['max_distance_km']:.3g} km from the data."
            )


for _product in ("coverage", "means", "thin", "grid", "map"):
    _add(_product)


@app.command(help=requests.PredictRequest.__doc__)
@selecting
@options_of(requests.PredictRequest, but=NOT_OPTIONS, helps={"at": _AT})
def predict(
    selection: Selection,
    options: Options,
    domain: Data,
    points: Annotated[
        Path | None, typer.Option(help="A table of longitude, latitude and, on land, height.")
    ] = None,
    settings: TableSettings = None,
    output: Output = None,
    json: Json = False,
) -> None:
    if (points is None) == ("at" not in options):
        raise InvalidInputError("Give either --points FILE or --at LONGITUDE,LATITUDE.")
    if points is not None:
        from gravbank.formats.lists import read_places

        options["at"], notes = read_places(
            points, table_options(settings), heights=domain == "land"
        )
        for line in notes:
            note(line)
    produce("predict", domain, selection, options, output, json)


@app.command(help=requests.CompareRequest.__doc__)
@selecting
@options_of(requests.CompareRequest, but=NOT_OPTIONS)
def compare(
    selection: Selection, options: Options, domain: Data, output: Output = None, json: Json = False
) -> None:
    made = produce("compare", domain, selection, options, output, json, printed=False)["result"]
    if not json and str(output) != "-":
        keys = ("count", "mean_mgal", "sd_mgal", "rms_mgal", "median_mgal", "min_mgal", "max_mgal")
        rows = made["sources"] + [made | {"id": "(all)"}] * (len(made["sources"]) > 1)
        print_table(("source", *keys), [[row[key] for key in ("id", *keys)] for row in rows])
