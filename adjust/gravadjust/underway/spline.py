"""The cubic smoothing spline, in time linear in the number of points."""

import numpy as np
from scipy.linalg import solveh_banded

from gravadjust.arrays import Floats


def smoothing_spline(
    time_s: Floats, values: Floats, weights: Floats, penalty: float
) -> tuple[Floats, Floats]:
    """The values and slopes, at `time_s`, of f minimising sum w (y - f)^2 + penalty int f''^2.

    Reinsch's algorithm. `values` has shape (n, k) with n >= 2, and time increases. With `rate`
    units of weight a second, ``penalty = rate (T / 2 pi)^4`` halves a wave of period T. scipy's
    `make_smoothing_spline` gives the same, but loops over the points in Python.
    """
    step = np.diff(time_s)
    bend = np.zeros_like(values)
    if len(time_s) > 2:
        left, right = 1 / step[:-1], 1 / step[1:]
        middle, slack = -left - right, penalty / weights
        bands = np.zeros((3, len(left)))
        bands[0] = (step[:-1] + step[1:]) / 3
        bands[0] += left**2 * slack[:-2] + middle**2 * slack[1:-1] + right**2 * slack[2:]
        bands[1, :-1] = step[1:-1] / 6
        bands[1, :-1] += (
            middle[:-1] * left[1:] * slack[1:-2] + right[:-1] * middle[1:] * slack[2:-1]
        )
        bands[2, :-2] = right[:-2] * left[2:] * slack[2:-2]
        kinks = np.diff(np.diff(values, axis=0) / step[:, None], axis=0)
        bend[1:-1] = solveh_banded(bands[: len(left)], kinks, lower=True)
        shear = np.diff(bend, axis=0) / step[:, None]
        values = values - slack[:, None] * np.diff(np.pad(shear, ((1, 1), (0, 0))), axis=0)
    chord = np.diff(values, axis=0) / step[:, None]
    leaving = chord - step[:, None] * (2 * bend[:-1] + bend[1:]) / 6
    return values, np.vstack([leaving, chord[-1] + step[-1] * bend[-2] / 6])
