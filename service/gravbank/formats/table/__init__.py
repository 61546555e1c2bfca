"""The one table reader, for delimited, blank-separated, fixed-width and .xlsx tables."""

from gravbank.formats.table.fields import LATITUDE, LONGITUDE, METRES, MGAL, TIME, Field
from gravbank.formats.table.options import TableOptions
from gravbank.formats.table.reader import open_table, read_table

__all__ = [
    "LATITUDE",
    "LONGITUDE",
    "METRES",
    "MGAL",
    "TIME",
    "Field",
    "TableOptions",
    "open_table",
    "read_table",
]
