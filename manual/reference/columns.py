"""docs/reference/columns.md, from the table of columns and the tables of codes."""

from gravbank.bank.extract.delivery import DEFAULT_COLUMNS, FULL_COLUMNS
from gravbank.columns import COLUMNS, EXTRACTED, MEASURED, PLACED, REDUCED, Column
from manual.reference.markdown import document, sentence, table, value

_INTRODUCTION = """\
An extraction delivers the columns that `--columns` names (`columns` over HTTP), with commas between
them. A column that a source lacks is blank, and never zero. `all` stands for every column, and two
sets are ready made."""
_GROUPS = (
    (
        "Measured columns",
        "These come from the submitted file. An extraction adds the version's correction to "
        "`free_air_mgal`, `bouguer_mgal` and `gravity_mgal`.",
        MEASURED,
    ),
    ("Columns that the bank adds", "", (*PLACED, *EXTRACTED)),
    ("Reduced columns", "These are computed as the points are read.", REDUCED),
)


def page() -> str:
    """List every column of an extraction."""
    sets = []
    for domain, default in DEFAULT_COLUMNS.items():
        more = [name for name in FULL_COLUMNS[domain] if name not in default]
        sets += [
            (f"The default, for {domain}", value(default)),
            (f"`full`, for {domain}", f"The default and {value(more)}"),
        ]
    blocks = [_INTRODUCTION, table(("Set", "Columns"), sets)]
    for heading, text, columns in _GROUPS:
        blocks += [f"## {heading}", text, table(("Column", "Unit", "Meaning"), map(_row, columns))]
    assert sum(len(columns) for *_, columns in _GROUPS) == len(COLUMNS)
    return document("Columns", *blocks)


def _row(column: Column) -> tuple[str, str, str]:
    only = f" Only {column.domain} data has it." if column.domain else ""
    return value(column.name), column.unit or "", sentence(column.meaning) + only
