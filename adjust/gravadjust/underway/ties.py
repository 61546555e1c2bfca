"""Harbour ties: what turns a reading into gravity, and how that drifts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.geodesy.anomalies import FREE_AIR_MGAL_PER_M


@dataclass(frozen=True)
class HarbourTie:
    """Gravity at the water level beside the ship. With no `reading`, the log supplies it."""

    time_s: float
    gravity_mgal: float
    reading: float | None = None
    sd_mgal: float = 0.3


def water_level_gravity(station_mgal: float, height_above_water_m: float) -> float:
    """Gravity at the water level under a quay station, by the free-air gradient.

    The quay's own attraction is left out: up to 0.1 mGal a metre for one of solid stone.
    """
    return station_mgal + FREE_AIR_MGAL_PER_M * height_above_water_m


def harbour_connection(gravity_mgal: float, reading: float, scale: float = 1.0) -> float:
    """H = g0 - S R0: the gravity, in mGal, at which the meter would read zero."""
    return gravity_mgal - scale * reading


def connection_at(
    time_s: Floats, tie_time_s: Sequence[float], connection_mgal: Sequence[float]
) -> Floats:
    """H + D t: linear from tie to tie, and held before the first and after the last."""
    times, which = np.unique(tie_time_s, return_inverse=True)
    means = np.bincount(which, connection_mgal) / np.bincount(which)
    return np.asarray(np.interp(time_s, times, means))
