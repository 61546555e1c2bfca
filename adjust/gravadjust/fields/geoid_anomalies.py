"""Free-air anomalies from a global grid of geoid heights: the inverse of Stokes's integral."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gravadjust.arrays import Floats
from gravadjust.fields.harmonics import MAX_DEGREE
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM
from gravadjust.progress import Progress, silent

#: Mean normal gravity over the Earth's radius, in mGal per metre.
_GRAVITY_OVER_RADIUS = 979_764.5 / (1000 * EARTH_RADIUS_KM)
#: The Legendre functions are carried this many times too large, so that those which start far
#: below the least double still grow to their true size (Holmes and Featherstone 2002).
_SCALE = 1e280
#: P_nm dies away where m > n cos(latitude). This many orders beyond, it is below 1e-12 (by trial).
_ORDER_MARGIN = 110
_BAND_ROWS = 128


def anomalies_from_geoid(
    geoid_m: NDArray[np.floating[Any]], progress: Progress = silent
) -> NDArray[np.float32]:
    """Return the free-air anomalies, in mGal, at the nodes of a global grid of geoid heights.

    In spherical approximation, degree n of the anomaly is (n - 1) gamma / R times degree n of the
    geoid. That holds at sea; under land the geoid lies inside the rock, and the result is rough.
    The grid has an odd number of evenly spaced rows from pole to pole, and twice as many columns
    less two. Degrees up to half the number of rows are kept, which the quadrature gives exactly.

    One order m is done at a time: its Legendre functions serve for the analysis and then for the
    synthesis, so no coefficient is stored.
    """
    rows, columns = geoid_m.shape
    degree = (rows - 1) // 2
    if rows % 2 == 0 or columns != 2 * (rows - 1) or not 2 <= degree <= MAX_DEGREE:
        raise ValueError(
            f"{rows} rows and {columns} columns are not a global grid that can be used"
        )
    bands = [slice(start, start + _BAND_ROWS) for start in range(0, rows, _BAND_ROWS)]
    spectrum = np.empty((degree + 1, rows), np.complex128)
    for band in bands:
        spectrum[:, band] = fft.rfft(geoid_m[band].astype(np.float64))[:, : degree + 1].T

    # Work on one hemisphere, from the pole to the equator. P_nm is even about the equator if
    # n - m is even, and odd otherwise.
    colatitude = np.linspace(0, np.pi / 2, degree + 1)
    weight = _clenshaw_curtis_weights(rows)[: degree + 1]
    weight[-1] /= 2
    work = np.empty((degree + 1) ** 2)
    for order, fourier in enumerate(spectrum):
        progress("Deriving the anomalies", order, degree + 1)
        near = np.flatnonzero(np.sin(colatitude) * degree > order - _ORDER_MARGIN)
        # At the pole itself, only order 0 is not zero.
        near = near[near >= min(order, 1)]
        legendre, norm = _legendre(order, degree, colatitude[near], work)
        gain = (np.arange(order, degree + 1) - 1) * _GRAVITY_OVER_RADIUS * norm**2
        here, mirrored = fourier[near], fourier[-1 - near]
        halves = []
        for parity, values in enumerate((here + mirrored, here - mirrored)):
            parts = np.column_stack([values.real, values.imag]) * (weight[near] / _SCALE)[:, None]
            coefficients = legendre[parity::2] @ parts * (gain[parity::2] / _SCALE)[:, None]
            halves.append([1, 1j] @ (coefficients.T @ legendre[parity::2]))
        fourier[:] = 0
        fourier[near], fourier[-1 - near] = halves[0] + halves[1], halves[0] - halves[1]

    anomaly_mgal = np.empty((rows, columns), np.float32)
    for band in bands:
        anomaly_mgal[band] = fft.irfft(spectrum[:, band].T, columns)
    return anomaly_mgal


def _clenshaw_curtis_weights(count: int) -> Floats:
    """Return the weights that integrate over cos(colatitude) from rows evenly spaced in angle."""
    moments = np.zeros(count)
    moments[::2] = 2 / (1 - np.arange(0, count, 2) ** 2)
    weights: Floats = fft.dct(moments, 1) / (count - 1)
    weights[[0, -1]] /= 2
    return weights


def _legendre(order: int, degree: int, colatitude: Floats, work: Floats) -> tuple[Floats, Floats]:
    """Return Q_n for n from `order` to `degree` as rows in `work`, and the factors h_n.

    h_n Q_n / `_SCALE` is P_nm, normalised so that its square integrates to 1. P_nm follows
    e_n P_n = x P_(n-1) - e_(n-1) P_(n-2), with e_n^2 = (n^2 - m^2) / (4 n^2 - 1). The factors
    h_n = h_(n-2) e_(n-1) / e_n make that Q_n = a_n x Q_(n-1) - Q_(n-2): two operations a step.
    """
    n = np.arange(order + 1, degree + 1)
    e = np.sqrt((n * n - order**2) / (4 * n * n - 1))
    h = np.ones(len(n) + 1)
    for first in (2, 3):
        h[first::2] = np.cumprod((e[:-1] / e[1:])[first - 2 :: 2])
    q = work[: len(h) * len(colatitude)].reshape(len(h), -1)
    np.multiply.outer(h[:-1] / (h[1:] * e), np.cos(colatitude), out=q[1:])
    sectoral = np.sqrt(np.prod(1 + 0.5 / np.arange(1, order + 1)) / 2)
    q[0] = sectoral * np.exp(np.log(_SCALE) + order * np.log(np.maximum(np.sin(colatitude), 1e-9)))
    q[1:2] *= q[0]
    for before, last, this in zip(q, q[1:], q[2:], strict=False):
        this *= last
        this -= before
    return q, h
