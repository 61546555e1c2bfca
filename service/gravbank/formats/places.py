"""A table of places at which something is to be computed."""

from pathlib import Path

from gravbank.errors import InvalidInputError
from gravbank.formats.table import LATITUDE, LONGITUDE, METRES, Field, TableOptions, read_table

_HEIGHT = Field(
    "height_m",
    aliases=("height", "elevation", "elev", "altitude", "alt", "heightsealevel"),
    units=METRES,
    required=False,
    weak=("h",),
    bounds=(-500, 9000),
)


def read_places(
    path: Path, options: TableOptions, *, heights: bool
) -> tuple[list[list[float | None]], list[str]]:
    """Rows of longitude, latitude and any height, and what was assumed in reading them.

    With no header, the first two columns are the position. A third is never taken for the height
    unasked, since it is as often an anomaly.
    """
    fields = [LONGITUDE, LATITUDE, *[_HEIGHT] * heights]
    part = read_table(path, fields, options, positional=("longitude", "latitude"))
    table = part.table.select(
        [each.name for each in fields if each.name in part.table.column_names]
    )
    rows = [list(row) for row in zip(*table.to_pydict().values(), strict=True)]
    for line, row in zip(part.lines, rows, strict=True):
        if None in row[:2]:
            raise InvalidInputError(f"{path.name}, line {line}: the position is blank")
    notes = list(part.notes)
    if heights and table.num_columns == 2:
        notes.append(
            f"{path.name} has no heights, so no gravity; --set columns.height_m=3 names them"
        )
    return rows, notes
