"""Screening and crossover adjustment of ship and aircraft tracks."""

from typing import TYPE_CHECKING

from gravadjust.exports import on_first_use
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

# Reading the settings loads neither numpy nor scipy.
__getattr__ = on_first_use(
    __name__,
    Adjustment="result",
    Crossovers="result",
    ReferenceStation="track",
    Tie="track",
    Track="track",
    adjust_tracks="engine",
    find_crossovers="crossovers",
)
