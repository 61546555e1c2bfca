"""docs/reference/columns.md, from the table of columns and the tables of codes."""

from collections.abc import Iterator

from gravbank.bank.extract.delivery import DEFAULT_COLUMNS, FULL_COLUMNS
from gravbank.codes import CODES, OPEN_ENDED
from gravbank.columns import COLUMNS, EXTRACTED, MEASURED, PLACED, REDUCED, Column
from manual.reference.markdown import document, sentence, table, value

_INTRODUCTION = """\
An extraction delivers the columns that `--columns` names (`columns` over HTTP), with commas between
them. A column that a source lacks is blank, and never zero. `all` stands for every column that the
version knew when it was made, and two sets are ready made. The columns of means and predictions are
listed with the [products](products.md)."""
_OPEN_ENDED = " and ".join(map(value, OPEN_ENDED))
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
#: What a reader needs beyond `Column.meaning`. That is written into delivered files, whose bytes a
#: numbered version keeps for ever, so it cannot grow.
_DETAILS = {
    "sequence": "It may repeat.",
    "gravity_mgal": "It is on IGSN71, unless the source's datum is unknown.",
    "validity": "A point that passed the screening is 1.",
    "derived": "It is the sum of the numbers of those values that the file left blank.",
    "spelling": "It lets the bank give such a file back as it came.",
    "complete_bouguer_mgal": "It is `standard_bouguer_mgal` plus `terrain_mgal`, on GRS80. Where "
    "the bank has corrected no point of a source, it is `contributor_complete_bouguer_mgal`.",
    "ellipsoidal_height_m": "Unless it was submitted, it is the height above sea level plus the "
    "geoid's.",
    "sd_mgal": "At sea it joins the noise, the error of navigation and `correction_sd_mgal`.",
    "contributor_complete_bouguer_mgal": "It is their complete Bouguer anomaly, or else their "
    "simple one plus `terrain_correction_mgal`.",
    "isostatic_mgal": "It is the complete Bouguer anomaly less the attraction of the roots, at the "
    "density with which those were computed.",
    "disturbance_mgal": "It has no atmospheric term.",
    "terrain_status": "The reasons are `outside the models`, `covered to N km only` and "
    "`no height on the surface`.",
}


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
    return document("Columns", *blocks, *_codes())


def _codes() -> Iterator[str]:
    yield "## Codes"
    yield (
        "The codes are those of [BGI (1992)](../bibliography.md#bgi-1992), and `platform` is "
        f'MGD77\'s. The bank also keeps 0 for "not given", and any code in {_OPEN_ENDED}.'
    )
    rows = []
    for name in COLUMNS:
        lists = {domain: codes[name] for domain, codes in CODES.items() if name in codes}
        if lists.get("sea", 0) == lists.get("land"):
            lists = {"both": lists["sea"]}
        for domain, codes in lists.items():
            listed = "; ".join(f"**{code}** {text}" for code, text in sorted(codes.items()))
            rows.append((value(name), domain, listed))
    yield table(("Column", "Data", "Codes"), rows)


def _row(column: Column) -> tuple[str, str, str]:
    only = column.domain and f"Only {column.domain} data has it"
    more = filter(None, (_DETAILS.get(column.name), only))
    return value(column.name), column.unit or "", " ".join(map(sentence, (column.meaning, *more)))
