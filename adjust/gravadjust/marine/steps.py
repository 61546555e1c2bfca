"""Steps in a profile: at the joints between legs, and wherever one stands out."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.estimation.robust import SD_PER_MAD
from gravadjust.marine.legs import spine_of

_REACH = 10
#: A step of this many standard errors is put to the crossovers as a possible tare.
_SUSPECT, _MOST_SUSPECTS = 3.0, 100
_LEAST_SD_MGAL = 0.1


@dataclass(frozen=True)
class Steps:
    """The step between each `point` and the one before it; `sd_mgal` is infinite if unknown."""

    point: Ints
    step_mgal: Floats
    sd_mgal: Floats


def noise_mgal(values: Floats) -> float:
    """The white noise of a profile, from the median of its second differences."""
    if len(values) < 5:
        return 1.0
    return max(SD_PER_MAD * float(np.median(np.abs(np.diff(values, 2)))) / 6**0.5, 0.05)


def find_steps(sailed_km: Floats, values: Floats, joints: Ints, least_mgal: float) -> Steps:
    """The steps at `joints`, and every other that stands out and is at least `least_mgal`.

    A step is ``sum w_j (g[i + j] - g[i - 1 - j])``: both sides extrapolated to the middle. The
    filter passes a step whole and is blind to a slope, a kink and a curve. Its error is its own
    scatter nearby, so it is large over rough ground and a seamount's flank does not stand out.
    """
    spine = spine_of(sailed_km)
    reach = min(_REACH, len(spine) // 8)
    if reach < 2:
        return Steps(joints, np.zeros(len(joints)), np.full(len(joints), np.inf))
    size, sd = np.zeros(len(spine) + 1), np.full(len(spine) + 1, np.inf)
    size[reach:-reach], sd[reach:-reach] = _filtered(sailed_km[spine], values[spine], reach)
    at_joint = np.searchsorted(spine, joints)
    score = np.abs(size) / sd
    peak = (score >= _SUSPECT) & (score == maximum_filter1d(score, 2 * reach + 1))
    peak[at_joint] = False
    found = np.flatnonzero(peak & (np.abs(size) >= least_mgal))
    found = np.sort(found[np.argsort(-score[found], kind="stable")[:_MOST_SUSPECTS]])
    # The filter at a joint also responds to a larger step within its reach.
    apart = np.abs(at_joint[:, None] - found)
    disturbed = (apart < reach) & (score[found] > 3 + score[at_joint, None] * (apart < 3))
    sd[at_joint[disturbed.any(axis=1)]] = np.inf
    found = found[~_undone(values[spine], found, size[found], 2 * reach)]
    points = [
        spine[i - 1]
        + 1
        + np.argmax(np.sign(size[i]) * np.diff(values[spine[i - 1] : spine[i] + 1]))
        for i in found
    ]
    point, where = np.r_[joints, np.array(points, np.int64)], np.r_[at_joint, found]
    order = np.argsort(point)
    return Steps(point[order], size[where[order]], sd[where[order]])


def _undone(values: Floats, steps: Ints, size: Floats, reach: int) -> Bools:
    """Whether the profile jumps back close by: that is a burst of bad data, and no tare."""
    window = values.take(steps[:, None] + np.arange(-reach - 1, reach + 1), mode="clip")
    changes = np.diff(window) * np.sign(size)[:, None]
    changes -= np.median(changes, axis=1, keepdims=True)
    usual = SD_PER_MAD * np.median(np.abs(changes), axis=1)
    return np.asarray(-changes.min(axis=1) > np.maximum(0.6 * np.abs(size), 4 * usual))


def _filtered(sailed_km: Floats, values: Floats, reach: int) -> tuple[Floats, Floats]:
    windows = sliding_window_view(values, 2 * reach)
    sample = windows[:: max(1, len(windows) // 1500)]
    weights = _quietest(sample[:, reach:] - sample[:, reach - 1 :: -1])
    kernel = np.r_[-weights[::-1], weights]
    size = np.correlate(values, kernel)
    # The median of a short window is itself noisy, so it only ever raises the track's own figure.
    spread = np.abs(size)
    nearby = median_filter(spread, 6 * reach + 1, mode="mirror")
    scatter = SD_PER_MAD * np.maximum(nearby, np.median(spread))
    # A slope shows where the spacing is uneven, as at a gap, and where a kink is off the middle.
    slopes = (values[3:] - values[:-3]) / (sailed_km[3:] - sailed_km[:-3])
    slope_square = uniform_filter1d(slopes**2, 4 * reach)[reach - 2 :][: len(size)]
    off_km = np.diff(sailed_km)[reach - 1 :][: len(size)] / 4
    uneven = (np.correlate(sailed_km, kernel) ** 2 + off_km**2) * np.abs(slope_square)
    return size, np.sqrt(scatter**2 + uneven + _LEAST_SD_MGAL**2)


def _quietest(differences: Floats) -> Floats:
    """The weights, of sum 1 and no first moment, that give the least output on this track."""
    reach = differences.shape[1]
    conditions = np.stack([np.ones(reach), np.arange(reach) + 0.5])
    kept = differences
    for _ in range(2):
        covariance = kept.T @ kept / len(kept)
        covariance += np.eye(reach) * (0.05 * covariance[0, 0] + 1e-4)
        gain = np.linalg.solve(covariance, conditions.T)
        weights: Floats = gain @ np.linalg.inv(conditions @ gain)[:, 0]
        output = np.abs(differences @ weights)
        kept = differences[output <= 5 * np.median(output)]
    return weights
