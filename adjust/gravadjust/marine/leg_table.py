"""The legs of all tracks in one numbering, and the time that a drift multiplies."""

from collections.abc import Sequence

import numpy as np

from gravadjust.arrays import Floats, Ints
from gravadjust.marine.profile import Profile


def keys(track: Ints | int, point: Ints) -> Ints:
    """One number for a point of a track, in the order of tracks and then of points."""
    return np.asarray(np.left_shift(track, 32, dtype=np.int64) + point)


def days_from_middle(profiles: Sequence[Profile]) -> list[Floats | None]:
    """The time of each point from the middle point's, in days; None where time is not real."""
    clocks = (each.clock for each in profiles)
    return [(c.time_s - c.time_s[len(c.time_s) // 2]) / 86400 if c else None for c in clocks]


class Legs:
    """Columns with a row for each leg, in the order of tracks."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.track = np.repeat(np.arange(len(profiles)), [len(each.legs) for each in profiles])
        self.first = np.concatenate([each.legs for each in profiles])
        #: Its place in its track, from 0.
        self.number = np.arange(len(self.track)) - np.searchsorted(self.track, self.track)
        self.length_km = np.concatenate([_lengths_km(each) for each in profiles])
        #: The step in the profile from the leg before; the error is infinite after a gap.
        self.step_mgal, self.step_sd_mgal = np.hstack([_joints(each) for each in profiles])
        self._keys = keys(self.track, self.first)

    def of(self, track: Ints, point: Ints) -> Ints:
        """The leg that holds each point."""
        return np.searchsorted(self._keys, keys(track, point), side="right") - 1


def _lengths_km(profile: Profile) -> Floats:
    if not len(profile.distance_km):
        return np.zeros(1)
    last = np.append(profile.legs[1:], len(profile.distance_km)) - 1
    return np.asarray(profile.distance_km[last] - profile.distance_km[profile.legs])


def _joints(profile: Profile) -> Floats:
    steps, joints = profile.steps, np.array([[0.0], [np.inf]]).repeat(len(profile.legs), axis=1)
    if len(steps.point):
        met = np.flatnonzero(~profile.after_gap)
        at = np.searchsorted(steps.point, profile.legs[met])
        joints[:, met] = steps.step_mgal[at], steps.sd_mgal[at]
    return joints
