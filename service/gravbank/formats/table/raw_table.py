"""A table as it stands in its file: headings and rows of text, before any meaning is given."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravbank.errors import InvalidInputError
from gravbank.formats.points.reading import WARNING
from gravbank.formats.table import workbook
from gravbank.formats.table.declared import read_declarations
from gravbank.formats.table.fields import Field
from gravbank.formats.table.headings import Vocabulary
from gravbank.formats.table.layout import (
    EMPTY,
    SEGMENT,
    TableLayout,
    count_values,
    find_layout,
    is_value,
)
from gravbank.formats.table.lines import LineSorter
from gravbank.formats.table.numbers import without_blanks
from gravbank.formats.table.options import TableOptions
from gravbank.formats.table.questions import AmbiguousTableError, Choice, Question, choice
from gravbank.formats.table.rows import TextRows, split_rows
from gravbank.formats.text.opening import Chunk, Input

_HEAD_LINES = 1000
_SAMPLE_ROWS = 1500
_HIDDEN = ("__line", "__text", "__fault")


class RawTable(ABC):
    """The headings and text cells of a table. Decisions about its columns rest on `sample`."""

    def __init__(
        self,
        label: str,
        layout: TableLayout,
        first: TextRows | None,
        preamble: Sequence[str],
        notes: list[str],
    ) -> None:
        self.label, self.layout, self.notes = label, layout, notes
        #: The rows of the first chunk, and some of them evenly spread.
        self.first, self.sample = first, first.spread(_SAMPLE_ROWS) if first else None
        #: The lines of text above the first record.
        self.preamble = preamble
        #: The lines that are no record, by kind, once `blocks` has ended.
        self.other_lines: Counter[str] = Counter()
        #: The scale on which a spreadsheet's days count in this file.
        self.day_scale = "spreadsheet"
        self._cells: dict[int, pa.Array] = {}

    @abstractmethod
    def blocks(self) -> Iterator[TextRows]:
        """Yield all the rows, a chunk at a time."""

    def cells(self, index: int) -> pa.Array:
        """Give the sample's cells of one column, less those that are blank, `NaN` or the like."""
        if not self.sample:
            return pa.array([], pa.string())
        if index not in self._cells:
            self._cells[index] = without_blanks(self.sample.column(index)).drop_null()
        return self._cells[index]

    @property
    def column_names(self) -> list[str]:
        """The headings, with its number for a column that has none."""
        headings = self.layout.headings or [""] * self.layout.width
        return [heading or str(number) for number, heading in enumerate(headings, 1)]

    def unused(self, places: Mapping[str, Sequence[int]]) -> list[int]:
        """List the columns that none of these fields has taken."""
        return sorted(set(range(self.layout.width)).difference(*places.values()))

    def first_rows(self) -> list[list[str]]:
        """Give the first rows as they stand in the file."""
        rows = self.first
        spans = zip(rows.starts[:10], rows.counts[:10], strict=True) if rows else ()
        return [
            [cell.strip() for cell in rows.cells[start : start + count].to_pylist()]
            for start, count in spans
            if rows
        ]

    def place(self, indexes: Sequence[int]) -> str:
        """Name columns as a user would find them: "column 3 (FAA)"."""
        headings = self.layout.headings
        named = [
            f"{i + 1} ({headings[i]})" if headings and headings[i] else str(i + 1) for i in indexes
        ]
        return f"column{'s' * (len(named) > 1)} {', '.join(named)}"

    def preamble_match(self, pattern: str) -> str:
        """Find the first words above the table that match a pattern, in any case, or ""."""
        found = re.search(pattern, "\n".join(self.preamble), re.IGNORECASE)
        return found[0] if found else ""

    def note(self, sentence: str) -> None:
        """Tell the user of a decision, once."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        """Tell the user of something that looks wrong, once."""
        self.note(WARNING + sentence)

    def ask(
        self,
        option: str,
        cause: str,
        remedy: str = "",
        choices: Sequence[Choice] = (),
        *,
        likeliest: int | None = 0,
        meanwhile: Sequence[str] = (),
    ) -> AmbiguousTableError:
        """Make the error for something that only an option can decide."""
        question = Question(
            option=option,
            text=cause,
            remedy=remedy or f"give the option {option}",
            choices=list(choices),
            likeliest=likeliest if choices else None,
        )
        error = AmbiguousTableError(self.label, [question], self.column_names, self.first_rows())
        error.meanwhile = meanwhile
        return error

    def column_choice(
        self, name: str, indexes: Sequence[int], *more: str, label: str = ""
    ) -> Choice:
        """Make the answer that these columns hold a field, with their first values."""
        numbers = ",".join(str(index + 1) for index in indexes)
        cells = self.first.head(200).column(indexes[0]).drop_null()[:3] if self.first else None
        return Choice(
            label=f"{self.place(indexes)} {label}".strip(),
            settings=[f"columns.{name}={f'[{numbers}]' if indexes[1:] else numbers}", *more],
            values=[cell[:30] for cell in cells.to_pylist()] if cells else [],
        )


class TextTable(RawTable):
    """A table in lines of text, whose layout must be found."""

    def __init__(
        self,
        label: str,
        chunks: Callable[[], Iterator[Chunk]],
        names: Vocabulary,
        options: TableOptions,
        notes: list[str],
    ) -> None:
        self._chunks, self._names = chunks, names
        first = list(islice(chunks(), 2))
        data = first[0].data if first else b""
        declared = read_declarations(data)
        options = options.model_copy(
            update={
                "skip_lines": options.skip_lines or (0 if options.header_line else declared.lines),
                "delimiter": options.delimiter or declared.delimiter,
            }
        )
        count = _HEAD_LINES + max(options.skip_lines, options.header_line or 0)
        lines = [line.decode() for line in data.split(b"\n", count)[:-1]]
        layout = declared.applied_to(find_layout(lines, names, options), names)
        if options.header_line and not layout.header_line and not layout.unmatched_header:
            raise InvalidInputError(f"{label}: line {options.header_line} holds no header")
        self._header = lines[layout.header_line - 1] if layout.header_line else ""
        self._sorter = sorter = LineSorter(label, layout, self._header, names)
        blocks = split_rows(
            first if len(first) < 2 else chunks(), layout, sorter.sort, sorter.others
        )
        rows = next(blocks, None)
        #: All the rows of a file of one chunk, which need not be read again.
        self._whole = ([rows, *blocks] if rows else []) if len(first) < 2 else None
        above = lines[: rows.lines[0] - 1] if rows else lines
        preamble = [line for number, line in enumerate(above, 1) if number != layout.header_line]
        super().__init__(label, layout, rows, preamble, notes)
        self._check_preamble(above[: (layout.header_line or layout.first_line) - 1], options)

    def blocks(self) -> Iterator[TextRows]:
        """Yield all the rows, a chunk at a time."""
        sorter = self._sorter
        if self._whole is not None:
            yield from self._whole
        else:
            sorter = LineSorter(self.label, self.layout, self._header, self._names)
            yield from split_rows(self._chunks(), self.layout, sorter.sort, sorter.others)
        self.other_lines.clear()
        self.other_lines.update(+sorter.others)
        for sentence in sorter.notes():
            self.note(sentence)

    def _check_preamble(self, lines: Sequence[str], options: TableOptions) -> None:
        layout = self.layout
        passed = [
            (number, layout.split(line))
            for number, line in enumerate(lines, 1)
            if number > options.skip_lines
            and not re.match(f"{EMPTY}|{SEGMENT}", line)
            and not layout.is_comment(line)
        ]
        for number, cells in passed:
            record = len(cells) == layout.width and 2 * count_values(cells) > max(len(cells), 3)
            record = record and all(is_value(cells[i]) for i in layout.numeric if i < len(cells))
            if record and layout.header_line and not options.header_line:
                raise self.ask(
                    "header_line",
                    f"line {number} looks like a record, but lies above the header",
                    f"move it, or pass over it with the option header_line={layout.header_line}",
                    [choice("it is no record", f"header_line={layout.header_line}")],
                )
        if layout.unmatched_header:
            self.note(
                f"the words on line {layout.unmatched_header} do not match the {layout.width} "
                "columns one to one, so the table was read as if it had no header"
            )
        if passed:
            self.note(f"passed over {len(passed)} line(s) of text above the table")


class ColumnTable(RawTable):
    """A table that another format has already split into named Arrow columns.

    Three columns are not shown: `__line`, a record's line in the file; `__text`, its text; and
    `__fault`, why it is bad. The schema's metadata `done` is the share of the file read.
    """

    def __init__(
        self,
        label: str,
        tables: Callable[[], Iterator[pa.Table]],
        units: Mapping[str, str],
        meanings: Mapping[str, str],
        preamble: Sequence[str],
    ) -> None:
        self._tables = tables
        first = next((table for table in tables() if len(table)), pa.table({}))
        headings = tuple(name for name in first.column_names if name not in _HIDDEN)
        layout = TableLayout(
            "\t",
            "",
            width=len(headings),
            headings=headings,
            units=tuple(units.get(heading) or "" for heading in headings),
            meanings=tuple(meanings.get(heading, "")[:300] for heading in headings),
        )
        super().__init__(label, layout, _as_text(first, 0) if headings else None, preamble, [])

    def blocks(self) -> Iterator[TextRows]:
        """Yield all the rows, a table at a time."""
        count = 0
        for table in filter(len, self._tables()):
            yield _as_text(table, count) if count or not self.first else self.first
            count += len(table)


def _as_text(table: pa.Table, before: int) -> TextRows:
    """Spell a table's values as cells, so that they are read exactly as a text file's are."""
    named = list(zip(table.column_names, table.columns, strict=True))
    hidden = {name: column.combine_chunks() for name, column in named if name in _HIDDEN}
    columns = [_spelled(column).fill_null("") for name, column in named if name not in _HIDDEN]
    count, width = len(table), len(columns)
    by_row = np.arange(count * width).reshape(width, count).T.ravel()
    return TextRows(
        text=hidden.get("__text") or pc.binary_join_element_wise(*columns, "\t"),
        lines=np.asarray(hidden.get("__line", np.arange(count) + before + 1), np.int64),
        cells=pa.concat_arrays(columns).take(by_row),
        starts=np.arange(count) * width,
        counts=np.full(count, width),
        ragged=np.zeros(count, bool),
        segments=None,
        done=float((table.schema.metadata or {}).get(b"done", 1)),
        faults=hidden.get("__fault"),
    )


def _spelled(column: pa.ChunkedArray) -> pa.Array:
    try:
        return column.cast(pa.string()).combine_chunks()
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        # Lists, records and raw bytes are no field's values.
        return pa.nulls(len(column), pa.string())


def open_raw_table(file: Input, fields: Sequence[Field], options: TableOptions) -> RawTable:
    """Open the table in a text file, or in the one sheet of a workbook with the wanted names."""
    places = chain.from_iterable(
        p if isinstance(p, list) else [p] for p in options.columns.values()
    )
    names = Vocabulary(fields, [p for p in places if isinstance(p, str) and not p.isdecimal()])
    if not workbook.is_workbook(file):
        file = replace(file, encoding=options.encoding or file.encoding, notes=[])
        return TextTable(file.label, file.chunks, names, options, file.notes)
    titles, day_scale = workbook.describe(file)
    if options.sheet is not None and options.sheet not in titles:
        raise _ask_sheet(file, f"no sheet is named {options.sheet!r}", list(titles))
    tabbed = options.model_copy(update={"delimiter": "\t", "widths": None})
    sheets = {
        title: TextTable(file.label, partial(workbook.sheet_chunks, file, title), names, tabbed, [])
        for title, visible in titles.items()
        if title == options.sheet or (visible and options.sheet is None)
    }
    filled = {title: raw for title, raw in sheets.items() if raw.first} or sheets
    known = {title: raw for title, raw in filled.items() if raw.layout.known >= 2} or filled
    if len(known) != 1:
        raise _ask_sheet(file, f"{len(known)} sheets could hold the table", list(known or titles))
    title, raw = known.popitem()
    raw.day_scale = day_scale
    if len(titles) > 1:
        raw.note(f"read the sheet {title!r}, one of {len(titles)}")
    return raw


def _ask_sheet(file: Input, cause: str, titles: Sequence[str]) -> AmbiguousTableError:
    question = Question(
        option="sheet",
        text=f"{cause} ({', '.join(titles)})",
        remedy="name one with the option sheet=NAME",
        choices=[choice(f"the sheet {title}", f"sheet={title}") for title in titles],
        likeliest=0 if titles else None,
    )
    return AmbiguousTableError(file.label, [question])
