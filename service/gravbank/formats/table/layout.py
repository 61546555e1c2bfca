"""Finds where a table starts in its file, what separates its columns and which line names them."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from gravbank.formats.table.headings import Vocabulary, key
from gravbank.formats.table.options import TableOptions

#: The patterns below serve both Python's re and Arrow's RE2.
EMPTY = r"^[\s,;|\"=_+:-]*$|^\s*```|^end_of_head"
#: The start of a survey line in Geosoft XYZ, or of a segment in GMT.
SEGMENT = r"^\s*(?:>|(?i:line|tie) +[^\s,;|]*\d[^\s,;|]*[\s,;]*$|(?i:line|tie)\t\d+\s*$)"
#: A spreadsheet's error in the first cell, which is no comment.
SHEET_ERROR = r"^[\s\"]*#(?:N/A|[A-Z/0]+[!?]|##+[,;\t])"
_VALUE = re.compile(
    r"[NSEW]?[-+(\u2212]?[.,]?\d[\d.,:/T+°'\"-]*(?:[eEdD][-+]?\d+)?[NSEWZ)]?(?<!,)|(?i:nan)|\*"
    r"|[\d./-]{8,10} \d\d?:[\d:.+Z-]+|[NSEW] ?\d[\d.,:°'\" ]+|\d[\d.,:°'\" ]+[NSEW]"
)
_UNIT_ROW_WORDS = re.compile(
    r"[mu]?gals?|m|ft|feet|met(er|re)s|deg(rees)?[nsew]?|utc|min|(micro|milli)gals?|u?ms2|dd|kn"
)
_UNIT_WORD = re.compile(r"(?i)[(\[].*|[muµ\u03bc]?gals?\W*|(?:m|ft|deg|°)\W*")
_REMARK = re.compile(r"(?i)remark|comment|note|descr|bemerk")
_BRACKETED = r"\s*[(\[][A-Za-z]{2}[^()\[\]]*[)\]][\s,;]*"
_PART = r"([\d.,]+)[°'\"]?"
_DATE_AND_CLOCK = (r"(\d[-/.]\d+[-/.]\d+) +(\d\d?:\d\d)", r"\1T\2")


@dataclass(frozen=True)
class TableLayout:
    """How lines become cells. `joins` are substitutions that close the blanks inside a value."""

    delimiter: str
    comment: str
    widths: Sequence[int] | None = None
    joins: tuple[tuple[str, str], ...] = ()
    width: int = 0
    headings: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    #: What the file says that each column is, beyond its heading.
    meanings: tuple[str, ...] = ()
    header_line: int = 0
    first_line: int = 1
    #: How many headings are known names.
    known: int = 0
    #: The columns from here on hold no numbers, so a row may stop short of them.
    text_from: int = 0
    #: The columns that hold a number in most rows.
    numeric: tuple[int, ...] = ()
    #: Whether the first column holds names, which may start as a comment or a title does.
    starts_with_name: bool = False
    #: What the options say: the lines to pass over, and whether they list the comment marks.
    skipped: int = 0
    comments_given: bool = False
    #: For each column, the code for no value that the file declares.
    missing: tuple[str, ...] = ()
    #: A line that names columns, but whose words cannot be matched to them one to one.
    unmatched_header: int = 0

    @property
    def ends_in_words(self) -> bool:
        """Whether blanks part the columns and the last is text, which may itself hold blanks."""
        return self.delimiter == "blank" and not self.widths and self.text_from < self.width

    def split(self, line: str) -> list[str]:
        """Split one line into cells."""
        if self.widths:
            return [line[a:b].strip() for a, b in pairwise([0, *accumulate(self.widths)])]
        for pattern, joined in self.joins:
            line = re.sub(pattern, joined, line)
        return split_line(line, self.delimiter)

    def is_comment(self, line: str) -> bool:
        """Whether a line is a comment."""
        return bool(re.match(self.comment, line)) and not re.match(SHEET_ERROR, line)


def find_layout(lines: Sequence[str], names: Vocabulary, options: TableOptions) -> TableLayout:
    """Try each delimiter, and keep the layout with the most known headings and clean cells."""
    marks = "#%!/" if options.comment is None else options.comment
    comment = rf"^[\s\"]*[{re.escape(marks)}]" if marks else r"^\n"
    no_row = re.compile(f"{EMPTY}|{SEGMENT}")
    numbered = [
        (number, line)
        for number, line in enumerate(lines, 1)
        if number > options.skip_lines and not no_row.match(line)
    ]
    delimiters = [options.delimiter] if options.delimiter else [*"\t;|,", "blank", "blanks"]
    tried = [TableLayout(delimiter, comment, options.widths) for delimiter in delimiters]
    below = [line for number, line in numbered if number > (options.header_line or 0)]
    body = [line for line in below[:: len(below) // 100 + 1] if not tried[0].is_comment(line)]
    if len(body) < 20:
        body = [line for line in below if not tried[0].is_comment(line)]
    if not any(re.search(r"\d", line) for line in body[1:] or body):
        # Every record may start with a comment mark or `>`, as station names can.
        start = max(options.skip_lines, options.header_line or 0)
        body = [line for line in lines[start:] if re.search(r"\d.*\d", line)] or body
    body = body[:: len(body) // 30 + 1]
    if "blank" in delimiters:
        tried += [
            TableLayout("blank", comment, options.widths, joins) for joins in _join_rules(body)
        ]
    present = [one for one in tried if any(len(one.split(line)) > 1 for line in body)]
    fitted = [_score_layout(layout, numbered, body, names, options) for layout in present or tried]
    best = max(fitted, key=lambda pair: pair[0])[1]
    return replace(best, skipped=options.skip_lines, comments_given=options.comment is not None)


def split_line(line: str, delimiter: str) -> list[str]:
    """Split a line into cells, trimmed and with their quotes taken off."""
    if delimiter == "blanks":
        return re.split(r"\s{2,}|\t", line.strip())
    if delimiter == "blank":
        if '"' not in line:
            return line.split()
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def count_values(cells: Sequence[str]) -> int:
    """Count the cells that look like numbers, angles or times."""
    return sum(map(is_value, cells))


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, an angle or a time."""
    return len(cell) < 50 and bool(_VALUE.fullmatch(cell))


def _score_layout(
    layout: TableLayout,
    numbered: Sequence[tuple[int, str]],
    body: Sequence[str],
    names: Vocabulary,
    options: TableOptions,
) -> tuple[tuple[bool, int, float], TableLayout]:
    """Complete a layout from the lines, and score it. A higher score explains them better."""
    rows = [layout.split(line) for line in body]
    rows = [row for row in rows if count_values(row) >= 2] or rows
    # Ties go to the later rows, which are less likely to be titles.
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0] if rows else 0
    usual = [row for row in rows if len(row) == width]
    clean = sum(count_values(row) + row.count("") for row in usual) / max(len(rows) * width, 1)
    # A delimiter at the end of every record starts no column, unless the header names one there.
    filled = max((i + 1 for row in usual for i, cell in enumerate(row) if cell), default=width)
    layout = _with_header(replace(layout, width=width), filled, numbered, names, options)
    values = Counter(i for row in usual for i, cell in enumerate(row) if is_value(cell))
    layout = replace(
        layout,
        text_from=max(values, default=0) + 1,
        numeric=tuple(sorted(i for i, count in values.items() if 2 * count > len(usual))),
        starts_with_name=_starts_with_name(layout, [row[0] for row in usual if row], names),
    )
    fitting = sum(len(row) == layout.width for row in rows) / max(len(rows), 1)
    # A delimiter that parts the header and the records alike is not in doubt, however many known
    # words the header would give if it were split on blanks.
    certain = (
        len(layout.delimiter) == 1
        and layout.known >= 2
        and layout.width >= filled > 1
        and (layout.width == width or all(layout.headings[1:filled]))
        and layout.delimiter in dict(numbered)[layout.header_line]
        and 2 * len(layout.numeric) >= min(width, 4)
        and not any(re.fullmatch(r"[-+]?\d+\.\d+\s+[-+]?\d+\.\d+", c) for c in usual[-1])
    )
    return (certain, layout.known, 2 * fitting + clean if width > 1 else 0), layout


def _starts_with_name(layout: TableLayout, first_cells: Sequence[str], names: Vocabulary) -> bool:
    if layout.headings and (named := names.matches(layout.headings[0])):
        return named[0][0].kind == "text"
    cells = [cell.lstrip("#%!/> ") for cell in first_cells]
    measured = sum(is_value(cell) and not cell.isdecimal() for cell in cells)
    return 2 * measured < len(first_cells)


def _with_header(
    layout: TableLayout,
    filled: int,
    numbered: Sequence[tuple[int, str]],
    names: Vocabulary,
    options: TableOptions,
) -> TableLayout:
    """Find the line that has the most known headings. `filled` columns hold values."""
    best: tuple[int, int, list[str]] = (0, 0, [])
    first_data, run, unmatched = 0, 0, 0
    for number, line in numbered:
        cells, commented = layout.split(line), layout.is_comment(line)
        if options.header_line:
            if number == options.header_line:
                headings = _headings(layout, line, names)
                best = (names.count(headings), number, headings)
                break
        elif not commented and _is_data(cells, layout.width) and names.count(cells) < 2:
            first_data, run = first_data or number, run + 1
            if run == 8:
                break
        elif options.header_line is None:
            headings = _headings(layout, line, names)
            known, fits = names.count(headings), len(headings) == layout.width
            delimited = len(layout.delimiter) == 1 and len(headings) >= filled > 1
            if known >= 2 and (fits or delimited or 2 * known > sum(map(bool, headings))):
                # A later line wins a tie, unless it is the header repeated under some data.
                under_data = 0 < best[1] < first_data
                later = known == best[0] and not commented
                if (known > best[0] or later) and not (under_data and best[0] >= 2):
                    best = (known, number, headings)
            elif fits and not (commented or first_data or best[0] >= 2):
                numbers = count_values(re.split(r"[\s,;|]+", line))
                wordy = all(cells[1:]) and not count_values(cells) and numbers < 2
                if wordy and not (best[1] and _is_unit_row(cells)):
                    best = (min(known, 1), number, headings)
            elif known >= 2 and not first_data:
                unmatched = number
    known, number, headings = best
    if number and not _stands_over_columns(layout, headings):
        unmatched, number = number, 0
    if not number:
        first_line = max(first_data, options.skip_lines + 1, unmatched + 1)
        return replace(layout, first_line=first_line, unmatched_header=unmatched)
    layout = replace(
        layout,
        width=len(headings),
        headings=tuple(headings),
        header_line=number,
        first_line=number + 1,
        known=known,
    )
    return _with_units(layout, next((pair for pair in numbered if pair[0] > number), (0, "")))


def _stands_over_columns(layout: TableLayout, headings: Sequence[str]) -> bool:
    """Whether each heading can be trusted to stand over its own column.

    Between blanks, a header with more words than the records have cells may have a heading of
    two words anywhere. Only remarks that most records lack explain it otherwise.
    """
    if layout.widths or not layout.delimiter.startswith("blank") or not layout.width:
        return True
    return all(_REMARK.search(heading) for heading in headings[layout.width :])


def _is_data(cells: Sequence[str], width: int) -> bool:
    values, filled = count_values(cells), sum(map(bool, cells))
    if cells and re.fullmatch(r"[-+]?\d+[.,]\d+", cells[0]):
        return True
    if len(cells) == width:
        return values >= 2 or 2 * values > filled
    return values >= 2 and 2 * values > filled


def _headings(layout: TableLayout, line: str, names: Vocabulary) -> list[str]:
    """Split a header by the data's delimiter, and by another only if that one does not fit."""
    if layout.is_comment(line):
        line = re.sub(r"^[#%!/ ]*(?:(?i:columns?|fields|format) ?[:=] *)?", "", line)
    between_blanks = layout.delimiter.startswith("blank") and not layout.widths
    own = layout.split(line)
    if len(own) > 1 and not between_blanks:
        # A comma in `Height, m` starts no column.
        joined = _with_units_joined(own)
        return joined if len(own) > layout.width == len(joined) else own
    # Marks that a heading cannot hold come first. Blanks may lie inside a heading.
    for cells in filter(None, (split_line(line, mark) for mark in (*"\t;,", "blanks"))):
        ends_in_remark = " " in cells[-1] and _REMARK.match(cells[-1].split()[-1])
        if len(cells) == layout.width and all(cells[1:]) and not ends_in_remark:
            return cells
    tokens = re.findall(r'"[^"]*"(?!\S)|(?:[(\[][^()\[\]]*[)\]]|\S)+', line)
    tokens = [token.strip('"') for token in tokens]
    joined = _with_units_joined(tokens)
    plain = not any(token.startswith(("(", "[")) for token in tokens)
    for cells in [tokens] * plain + [joined, _with_names_joined(joined, names)]:
        if len(cells) == layout.width:
            return cells
    return joined if layout.delimiter == "blank" and not layout.widths else own


def _with_units_joined(cells: Sequence[str]) -> list[str]:
    """Join each cell that is only a unit to the heading before it."""
    joined: list[str] = []
    for cell in cells:
        if joined and _UNIT_WORD.fullmatch(cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _with_names_joined(tokens: Sequence[str], names: Vocabulary) -> list[str]:
    """Join the words of known names such as `Free air anomaly`, but not `station height`."""
    joined, start = [], 0
    while start < len(tokens):
        for count in (5, 4, 3, 2, 1):
            run = tokens[start : start + count]
            alone = all(any(rank < 2 for _, rank in names.matches(word)) for word in run)
            if count == 1 or (not alone and names.count([" ".join(run)])):
                break
        joined.append(" ".join(run))
        start += count
    return joined


def _is_unit_row(cells: Sequence[str]) -> bool:
    return not count_values(cells) and any(_UNIT_ROW_WORDS.fullmatch(key(c)) for c in cells)


def _with_units(layout: TableLayout, following: tuple[int, str]) -> TableLayout:
    number, line = following
    units = layout.split(line.lstrip("#%!/ ") if layout.is_comment(line) else line)
    if re.fullmatch(_BRACKETED, line) and not _is_unit_row(units):
        # The end of a long heading, on a line of its own.
        return replace(layout, first_line=number + 1)
    if not _is_unit_row(units) or (layout.is_comment(line) and len(units) != layout.width):
        return layout
    if layout.delimiter.startswith("blank") and len(units) != layout.width:
        # Which unit is whose cannot be told, so the row stays, as a bad record.
        return layout
    units = (units + [""] * layout.width)[: layout.width]
    # Under a merged heading, the second row is all that names a column.
    headings = tuple(heading or unit for heading, unit in zip(layout.headings, units, strict=True))
    return replace(layout, headings=headings, units=tuple(units), first_line=number + 1)


def _join_rules(body: Sequence[str]) -> list[tuple[tuple[str, str], ...]]:
    """List the ways to join `34 07.5 S 18 20.1 E` into two cells, or a date to its time."""

    def usual(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line[:500])) for line in body) >= max(len(body), 1)

    angles: list[tuple[tuple[str, str], ...]] = [()]
    for count in (3, 2, 1):
        parts = " +".join([_PART] * count)
        for angle in (f"{parts} *([NSEW])", f"([NSEW]) *{parts}"):
            groups = [rf"\{group}" for group in range(2, 2 * count + 4)]
            joined = rf"\1{':'.join(groups[: count + 1])} {':'.join(groups[count + 1 :])} "
            if len(angles) == 1 and usual(pattern := rf"(^|\s){angle}\s+{angle}(?:\s|$)"):
                angles.append(((pattern, joined),))
    timed = [(*joins, _DATE_AND_CLOCK) for joins in angles if usual(_DATE_AND_CLOCK[0])]
    return angles[1:] + timed
