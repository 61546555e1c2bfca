"""The local strike of a field: anomalies follow geological structures."""

import numpy as np

from gravadjust.arrays import Floats, Ints
from gravadjust.estimation.collocation import Covariance, chords_km
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM

#: The share of the measured anisotropy that is believed: a few points measure it roughly.
_GAIN = 0.8


def along_strike(
    positions: Floats, values: Floats, neighbours: Ints, covariance: Covariance, noise: Floats
) -> Floats:
    """The `stretch` for `collocate` that shortens distances in the direction of least change.

    Each pair of neighbours differs by some multiple r of what the covariance expects. With u the
    pair's direction, M is the mean of 2 (r / mean r - 1) u u', and the stretch is exp(M), which
    keeps areas. Points on one line say nothing of direction, and give no stretch.
    """
    used = neighbours >= 0
    index = np.where(used, neighbours, neighbours[:, :1])
    offsets = (positions[index] - positions[index[:, :1]]) * EARTH_RADIUS_KM
    apart = chords_km(offsets, offsets) + 1e-6
    radius = apart[:, 0].mean(axis=1)[:, None, None]
    weight = (used[:, :, None] & used[:, None] & (apart > 1e-3)) / (1 + (apart / radius) ** 2)
    weight /= weight.sum(axis=(1, 2), keepdims=True) + 1e-300
    expected = 2 * (covariance(np.zeros(1)) - covariance(apart))
    expected = np.abs(expected) + noise[index][:, :, None] + noise[index][:, None]
    ratio = np.abs(values[index][:, :, None] - values[index][:, None]) / np.sqrt(expected) + 1e-9
    ratio /= (weight * ratio).sum(axis=(1, 2), keepdims=True) + 1e-100
    pull = weight * (ratio - 1) / apart**2
    # The sum over pairs of q (x_i - x_j)(x_i - x_j)' is 2 X' (diag(q 1) - q) X.
    spread = pull.sum(axis=2)[:, :, None] * offsets - pull @ offsets
    tensor = 4 * _GAIN * offsets.transpose(0, 2, 1) @ spread
    return np.asarray(np.eye(3) + tensor + tensor @ tensor / 2)
