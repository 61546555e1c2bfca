"""The Eotvos correction: what a meter loses by moving over a turning, curved Earth."""

import numpy as np
from numpy.typing import ArrayLike

from gravadjust.arrays import Floats
from gravadjust.geodesy.ellipsoid import ROTATION_RAD_S, WGS84, east_north_up

MGAL_PER_M_S2 = 1e5


def eotvos_correction(
    latitude: ArrayLike, east_m_s: ArrayLike, north_m_s: ArrayLike, height_m: ArrayLike = 0.0
) -> Floats:
    """E = 2 omega v_e cos(lat) + v_e^2 / (N + h) + v_n^2 / (M + h), in mGal, to add to a reading.

    N and M are the ellipsoid's radii of curvature and the velocity is the platform's own, at its
    height h, so the formula holds for aircraft too.
    """
    east, north, height = np.asarray(east_m_s), np.asarray(north_m_s), np.asarray(height_m)
    prime, meridian = WGS84.radii_m(latitude)
    coriolis = 2 * ROTATION_RAD_S * east * np.cos(np.radians(latitude))
    centrifugal = east**2 / (prime + height) + north**2 / (meridian + height)
    return np.asarray(MGAL_PER_M_S2 * (coriolis + centrifugal))


def eotvos_from_positions(
    time_s: Floats,
    longitude: Floats,
    latitude: Floats,
    *,
    height_m: Floats | None = None,
    window_s: float = 120.0,
    max_gap_s: float | None = None,
) -> Floats:
    """The Eotvos correction at each point of a track, from `track_velocity`; NaN where unknown."""
    east, north = track_velocity(
        time_s, longitude, latitude, height_m=height_m, window_s=window_s, max_gap_s=max_gap_s
    )
    height = 0.0 if height_m is None else np.nan_to_num(height_m)
    return eotvos_correction(latitude, east, north, height)


def track_velocity(
    time_s: Floats,
    longitude: Floats,
    latitude: Floats,
    *,
    height_m: Floats | None = None,
    window_s: float = 120.0,
    max_gap_s: float | None = None,
) -> tuple[Floats, Floats]:
    """East and north velocity in m/s: the mean over `window_s` centred on each point.

    Points further apart than the window give the central difference of their neighbours. No
    difference is taken across a step back in time or a gap over `max_gap_s` (by default 15
    minutes, or three times the usual interval if that is longer). Points that share a time share
    their mean position. A point that stands alone, or has no time or position, gets NaN.
    """
    if not window_s >= 0:
        raise ValueError("the window must be 0 s or more")
    velocity = np.full((len(time_s), 3), np.nan)
    known = np.flatnonzero(np.isfinite(time_s + longitude + latitude))
    if len(known) > 1:
        height = 0.0 if height_m is None else np.nan_to_num(height_m[known])
        places = WGS84.cartesian(longitude[known], latitude[known], height)
        fresh = np.r_[True, np.diff(time_s[known]) != 0]
        epoch = np.cumsum(fresh) - 1
        means = np.add.reduceat(places, np.flatnonzero(fresh)) / np.bincount(epoch)[:, None]
        moving = _mean_velocity(time_s[known][fresh], means, window_s, max_gap_s)[epoch]
        velocity[known] = east_north_up(moving, longitude[known], latitude[known])
    return velocity[:, 0], velocity[:, 1]


def _mean_velocity(
    time_s: Floats, places: Floats, window_s: float, max_gap_s: float | None
) -> Floats:
    step = np.diff(time_s)
    if not np.any(step > 0):
        return np.full_like(places, np.nan)
    if max_gap_s is None:
        max_gap_s = max(900.0, 3 * float(np.median(step[step > 0])))
    joined = (step > 0) & (step <= max_gap_s)
    # A clock that only runs forward, with runs a window apart, lets one interpolation serve all.
    clock = np.r_[0.0, np.cumsum(np.where(joined, step, window_s + 1))]
    starts = np.flatnonzero(np.r_[True, ~joined])
    run = np.cumsum(np.r_[True, ~joined]) - 1
    first, last = clock[starts][run], clock[np.r_[starts[1:] - 1, -1]][run]
    reach = np.where(joined, step, np.inf)
    half = np.maximum(window_s / 2, np.minimum(np.r_[np.inf, reach], np.r_[reach, np.inf]))
    before, after = np.maximum(clock - half, first), np.minimum(clock + half, last)
    moved = np.column_stack(
        [np.interp(after, clock, axis) - np.interp(before, clock, axis) for axis in places.T]
    )
    return np.asarray(moved / np.where(after > before, after - before, np.nan)[:, None])
