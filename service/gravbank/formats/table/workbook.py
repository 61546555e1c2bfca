"""Reads the sheets of an .xlsx workbook as tab-separated text, a line for each row."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from gravbank.errors import GravbankError, InvalidInputError, LimitError
from gravbank.formats.text.opening import Chunk, Input

_ROWS_PER_CHUNK = 20_000
_MAX_ROWS = 2**20


def is_workbook(file: Input) -> bool:
    """Whether a file is a workbook; other zip archives were opened into their members."""
    head = file.head(8)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidInputError(
            f"{file.label}: an old .xls or a password-protected workbook; save it as .xlsx or CSV"
        )
    return head.startswith(b"PK\x03\x04")


def describe(file: Input) -> tuple[dict[str, bool], str]:
    """Give the names of the sheets with whether each is visible, and the scale of the days."""
    with _opened(file) as book:
        visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
        return visible, "spreadsheet_1904" if book.epoch.year == 1904 else "spreadsheet"


def sheet_chunks(file: Input, name: str) -> Iterator[Chunk]:
    """Yield a sheet's rows. Line numbers are row numbers, and formulas give their saved results."""
    with _opened(file) as book:
        sheet = book[name]
        stated_rows = sheet.max_row or _MAX_ROWS
        # Some programs state a size smaller than the sheet's.
        sheet.reset_dimensions()
        rows, first = sheet.iter_rows(), 1
        while True:
            with warnings.catch_warnings(action="ignore"):
                lines = [_line(row, file) for row in islice(rows, _ROWS_PER_CHUNK)]
            if not lines:
                return
            if first > _MAX_ROWS:
                raise InvalidInputError(f"{file.label}: more rows than a workbook can have")
            yield Chunk(b"".join(lines), first, min((first + len(lines)) / stated_rows, 1.0))
            first += len(lines)


@contextmanager
def _opened(file: Input) -> Iterator[Any]:
    from openpyxl import load_workbook

    with tempfile.SpooledTemporaryFile(2**24) as copy:
        copy.writelines(file.blocks())
        try:
            _check_memory(copy, file)
            with warnings.catch_warnings(action="ignore"):
                book = load_workbook(copy, read_only=True, data_only=True, keep_links=False)
            yield book
        except GravbankError:
            raise
        except Exception as error:  # openpyxl lets any error out of a damaged file.
            raise InvalidInputError(
                f"{file.label}: not a readable .xlsx workbook ({error}); save it as .xlsx or CSV"
            ) from error


def _check_memory(copy: Any, file: Input) -> None:
    """Limit the parts of a workbook that are held in memory: all but its sheets."""
    from zipfile import ZipFile

    with ZipFile(copy) as parts:
        held = [
            p.file_size for p in parts.infolist() if not re.match("xl/(worksh|media)", p.filename)
        ]
    if sum(held) > 2**27:
        raise LimitError(f"{file.label}: more than 128 MiB of text and styles; save it as CSV")


def _line(row: tuple[Any, ...], file: Input) -> bytes:
    line = "\t".join(map(_cell_text, row)).rstrip("\t").encode(errors="replace")
    if len(line) > file.limits.max_line_bytes:
        raise LimitError(
            f"{file.label}: a row is longer than {file.limits.max_line_bytes:,} bytes; "
            "GRAVBANK_MAX_LINE_BYTES raises the limit"
        )
    return line + b"\n"


def _cell_text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case datetime() if value.time() == time(0):
            return value.date().isoformat()
        case date() | time():
            return str(value.isoformat())
        case timedelta():
            # Degrees are often typed as hours, and are negative in the south and west.
            minutes, seconds = divmod(abs(value.total_seconds()), 60)
            sign = "-" * (value < timedelta(0))
            return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        case int() if re.fullmatch("00+", cell.number_format or ""):
            # A station shown as 0012.
            return f"{value:0{len(cell.number_format)}d}"
        case float():
            return f"{value:.15g}"
    text = re.sub(r"[\x00-\x1f]+", " ", str(value)).strip()
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text
