"""Bytes to tables and back, a module a format. Nothing here knows the database.

The exports load on first use, so that a command which needs one module does not pay for all.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gravbank.formats.opening import open_input
    from gravbank.formats.readers import read_points
    from gravbank.formats.reading import ReadOptions
    from gravbank.formats.writers import writer_for

__all__ = ["ReadOptions", "open_input", "read_points", "writer_for"]

_MODULES = dict(zip(__all__, ("reading", "opening", "readers", "writers"), strict=True))


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
