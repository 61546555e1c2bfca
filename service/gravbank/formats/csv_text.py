"""Writing CSV (RFC 4180, with LF line ends) that is safe to open in a spreadsheet."""

from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from gravbank.formats.columnar import regrouped
from gravbank.formats.text_columns import any_match, ended, formula_safe, is_text, lines_of, spell

_ROWS_AT_ONCE = 16_384
_NEEDS_QUOTES = r'[",;\t\r\n]'


def write_csv(tables: Iterable[pa.Table], columns: Sequence[str]) -> Iterator[bytes]:
    """A header row and then these columns of any tables. Blank is an empty field."""
    names = _field("", pa.chunked_array([list(columns)], pa.string()))
    yield (",".join(names.to_pylist()) + "\n").encode()
    # An empty line would be passed over by readers.
    blank = '""' if len(columns) == 1 else ""
    for table in regrouped(tables, _ROWS_AT_ONCE):
        yield ended(lines_of([_field(name, table[name]) for name in columns], ",", blank))


def _field(name: str, column: pa.ChunkedArray) -> pa.ChunkedArray:
    text = spell(name, column)
    if not is_text(column):
        return text
    text = formula_safe(text)
    if not any_match(text, _NEEDS_QUOTES):
        return text
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, _NEEDS_QUOTES), quoted, text)
