"""Reads what the standard headers of PANGAEA and GeoCSV files declare about their table."""

import re
from dataclasses import dataclass, replace

from gravbank.formats.table.headings import Vocabulary
from gravbank.formats.table.layout import TableLayout, split_line

_PANGAEA_PARAMETERS = re.compile(r"^Parameter\(s\):(\t.*\n(?:\t.*\n)*)", re.MULTILINE)
_GEOCSV_KEYWORD = re.compile(r"^\"?# *(\w+) *: ?(.*)$", re.MULTILINE)


@dataclass(frozen=True)
class Declarations:
    """The `lines` of a file's own description, and what they say of each column in turn."""

    lines: int = 0
    delimiter: str | None = None
    long_names: tuple[tuple[str, ...], ...] = ()
    units: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()

    def applied_to(self, layout: TableLayout, names: Vocabulary) -> TableLayout:
        """Add the units and missing values, and use a known long name for an unknown heading."""
        headings = layout.headings
        long_names = [others for others in self.long_names if len(others) == len(headings)]
        for others in long_names:
            headings = tuple(
                other if names.count([other]) > names.count([own]) else own
                for own, other in zip(headings, others, strict=True)
            )
        return replace(
            layout,
            headings=headings,
            meanings=tuple(" ".join(said)[:300] for said in zip(*long_names, strict=True)),
            units=self.units if len(self.units) == layout.width else layout.units,
            missing=self.missing * layout.width if len(self.missing) == 1 else self.missing,
        )


def read_declarations(head: bytes) -> Declarations:
    """Read the description at the start of a file, if it has one."""
    if head.lstrip().startswith(b"/*") and (end := re.search(rb"\*/[ \t]*\n", head)):
        return _pangaea(head[: end.end()].decode())
    comments = re.match(rb'(?:"?#.*\n|\n)*', head[: 2**20])
    keywords = {
        name.lower(): value
        for name, value in _GEOCSV_KEYWORD.findall(comments[0].decode() if comments else "")
    }
    if keywords.keys() & {"field_unit", "field_missing"}:
        return _geocsv(keywords)
    return Declarations()


def _pangaea(comment: str) -> Declarations:
    """Read a comment `/* ... */`. Its parameters are `Long name [unit] (Short) * PI: ...`."""
    listed = _PANGAEA_PARAMETERS.search(comment)
    names = tuple(
        re.sub(r" \([^()]*\)$", "", line.strip().partition(" * ")[0])
        for line in (listed[1].splitlines() if listed else ())
    )
    return Declarations(comment.count("\n"), long_names=(names,))


def _geocsv(keywords: dict[str, str]) -> Declarations:
    """Read the lines `#keyword: value`. A keyword `field_*` lists a value for each column."""
    stated = keywords.get("delimiter", "").strip(" '\"").replace("\\t", "\t")
    delimiter = stated if re.fullmatch(r"[\t,;|]", stated) else None

    def listed(keyword: str) -> tuple[str, ...]:
        text = keywords.get(keyword, "")
        mark = delimiter or max(",;|\t", key=text.count)
        return tuple(split_line(text, mark)) if text.strip() else ()

    return Declarations(
        delimiter=delimiter,
        long_names=(listed("field_standard_name"), listed("field_long_name")),
        units=tuple(re.sub(r"(?i)^\(?unitless\)?$", "", unit) for unit in listed("field_unit")),
        missing=listed("field_missing"),
    )
