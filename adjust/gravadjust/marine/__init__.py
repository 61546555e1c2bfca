"""Screening and crossover adjustment of ship and aircraft tracks."""

from importlib import import_module
from typing import TYPE_CHECKING

from gravadjust.marine.settings import METHODS, Settings, settings_for

if TYPE_CHECKING:
    from gravadjust.marine.crossovers import find_crossovers
    from gravadjust.marine.engine import adjust_tracks
    from gravadjust.marine.result import Adjustment, Crossovers
    from gravadjust.marine.track import ReferenceStation, Tie, Track

__all__ = [
    "METHODS",
    "Adjustment",
    "Crossovers",
    "ReferenceStation",
    "Settings",
    "Tie",
    "Track",
    "adjust_tracks",
    "find_crossovers",
    "settings_for",
]

_MODULES = {
    "Adjustment": "result",
    "Crossovers": "result",
    "ReferenceStation": "track",
    "Tie": "track",
    "Track": "track",
    "adjust_tracks": "engine",
    "find_crossovers": "crossovers",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that reading the settings loads neither numpy nor scipy.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
