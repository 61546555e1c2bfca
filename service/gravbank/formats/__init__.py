"""Bytes to tables and back, a module a format. Nothing here knows the database."""

from typing import TYPE_CHECKING

from gravadjust.exports import on_first_use

if TYPE_CHECKING:
    from gravbank.formats.opening import open_input
    from gravbank.formats.readers import read_points
    from gravbank.formats.reading import ReadOptions
    from gravbank.formats.writers import writer_for

__all__ = ["ReadOptions", "open_input", "read_points", "writer_for"]

__getattr__ = on_first_use(
    __name__,
    ReadOptions="reading",
    open_input="opening",
    read_points="readers",
    writer_for="writers",
)
