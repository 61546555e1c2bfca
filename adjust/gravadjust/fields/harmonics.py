"""Gravity anomalies and geoid heights from a spherical harmonic model of the potential."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gravadjust.arrays import Floats, Ints, as_columns
from gravadjust.geodesy.ellipsoid import ELLIPSOIDS, GRS80_GM_M3_S2
from gravadjust.geodesy.reference_systems import normal_gravity
from gravadjust.progress import Progress, silent

#: Beyond this degree the scaled Legendre functions overflow.
MAX_DEGREE = 2700
#: Holmes and Featherstone (2002): P_nm / cos^m, scaled down by this, stays within a double.
_LOG_SCALE = 280 * np.log(10)
_GRS80 = ELLIPSOIDS["grs80"]
#: The zonal coefficients J_n of GRS80's potential.
_GRS80_J = {2: 1.08263e-3, 4: -2.37091222e-6, 6: 6.08347e-9, 8: -1.427e-11}
#: Nodes per half of the shortest wavelength, and nodes in a stencil along each axis.
_OVERSAMPLING, _STENCIL = 4, 8
_BAND_ROWS = 96
_CHUNK_POINTS = 2**14


@dataclass(frozen=True)
class HarmonicModel:
    """A spherical harmonic model of the Earth's whole gravitational potential.

    V = GM / r sum (a / r)^n P_nm(sin(lat)) (C_nm cos(m lon) + S_nm sin(m lon)), with fully
    normalised Legendre functions and geocentric latitude. It holds outside the masses.

    Parameters
    ----------
    gm_m3_s2
        GM, the model's mass constant.
    radius_m
        a, the model's reference radius.
    cosine, sine
        C and S, as square arrays indexed [degree, order]. C[0, 0] is 1.
    """

    gm_m3_s2: float
    radius_m: float
    cosine: Floats
    sine: Floats

    def __post_init__(self) -> None:
        as_columns(self, cosine=np.float64, sine=np.float64)

    @property
    def max_degree(self) -> int:
        """The highest degree held."""
        return len(self.cosine) - 1


@dataclass(frozen=True)
class Synthesis:
    """A model's values on GRS80."""

    anomaly_mgal: Floats
    geoid_m: Floats


def synthesize(
    model: HarmonicModel,
    longitude: ArrayLike,
    latitude: ArrayLike,
    height_m: ArrayLike = 0.0,
    *,
    max_degree: int | None = None,
    progress: Progress = silent,
) -> Synthesis:
    """Sum a model to gravity anomalies and geoid heights on GRS80.

    With T the model's potential less that of GRS80, degree 0 included, the anomaly is
    -dT/dr - 2 T / r and the height anomaly is T / gamma_0. At sea the height anomaly is the geoid
    height. The anomaly is in spherical approximation, good to about 0.2 mGal, and holds the
    atmosphere's mass, as the model does.

    The Legendre functions are scaled as by Holmes and Featherstone (2002). The series is summed on
    parallels near the points and interpolated, so the cost hardly grows with their number. That
    adds less than 0.1 % of the amplitude of the highest degree.

    Parameters
    ----------
    model
        The coefficients.
    longitude, latitude
        Geodetic, in degrees.
    height_m
        Above the ellipsoid.
    max_degree
        Where to cut the series, from 2 to 2,700. By default at the model's last degree.
    progress
        Called with the stage, the amount done and the total.

    Returns
    -------
    `anomaly_mgal` and `geoid_m`, in the broadcast shape of the positions.
    """
    degree = model.max_degree if max_degree is None else min(max_degree, model.max_degree)
    if not 2 <= degree <= MAX_DEGREE:
        raise ValueError(f"the degree must be from 2 to {MAX_DEGREE}, not {degree}")
    given = np.broadcast_arrays(longitude, latitude, height_m)
    lon, lat, height = (np.asarray(array, np.float64).ravel() for array in given)
    if not (np.isfinite(lon + height).all() and (np.abs(lat) <= 90).all()):
        raise ValueError("positions and heights must be finite, and latitudes within -90..90")
    coefficients = _disturbing(model, degree)
    # The floor keeps the ellipsoid's own shape resolved under a model of low degree.
    half_ring = _OVERSAMPLING * max(degree, 32)
    row, column = lat * half_ring / 180, lon * half_ring / 180
    band = np.floor(row / _BAND_ROWS)
    result = np.zeros((len(lon), 2))
    bands = np.unique(band)
    for done, number in enumerate(bands):
        progress("Summing the model", done, len(bands))
        inside = np.flatnonzero(band == number)
        rows = np.unique(np.unique(_stencil(row[inside])[0])[:, None] + np.arange(_STENCIL))
        levels = _levels(height[inside], degree / model.radius_m)
        for level, weight in zip(levels, _lagrange(levels, height[inside]).T, strict=True):
            rings = _rings(model, coefficients, rows * 180 / half_ring, level, 2 * half_ring)
            found = _interpolate(rings, rows, row[inside], column[inside])
            result[inside] += weight[:, None] * found
    geoid = result[:, 1] / (normal_gravity(lat, "grs80") * 1e-5)
    return Synthesis((result[:, 0] * 1e5).reshape(given[0].shape), geoid.reshape(given[0].shape))


def _disturbing(model: HarmonicModel, degree: int) -> tuple[Floats, Floats]:
    """The coefficients of T. The normal field is cut at the same degree as the model."""
    cosine = model.cosine[: degree + 1, : degree + 1].copy()
    mass_ratio = GRS80_GM_M3_S2 / model.gm_m3_s2
    cosine[0, 0] -= mass_ratio
    for n, zonal in _GRS80_J.items():
        if n <= degree:
            rescale = mass_ratio * (_GRS80.semimajor_m / model.radius_m) ** n
            cosine[n, 0] += rescale * zonal / np.sqrt(2 * n + 1)
    return cosine, model.sine[: degree + 1, : degree + 1]


def _levels(height_m: Floats, decay_per_m: float) -> Floats:
    """Chebyshev heights, enough to follow the highest degree's decay over the range."""
    low, span = height_m.min(), np.ptp(height_m)
    count = 1 if span == 0 else 3 + int(1.5 * np.sqrt(span * decay_per_m) + 0.5)
    return np.asarray(low + span * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2)


def _rings(
    model: HarmonicModel,
    coefficients: tuple[Floats, Floats],
    latitude: Floats,
    height_m: float,
    count: int,
) -> Floats:
    """Anomaly and potential at `count` longitudes from 0, with shape (parallels, count, 2).

    A latitude beyond 90 continues over the pole: its cosine is negative.
    """
    cosine, sine = coefficients
    axial, _, z = _GRS80.cartesian(0.0, latitude, height_m).T
    radius = np.hypot(axial, z)
    ratio = model.radius_m / radius
    step, step2 = ratio * z / radius, ratio**2
    last, before = np.zeros((2, len(cosine), len(latitude)))
    sums = np.zeros((4, len(cosine), len(latitude)))
    sectoral = np.full(len(latitude), np.exp(-_LOG_SCALE))
    for n in range(len(cosine)):
        if n:
            # P_nm = a t P_(n-1)m - b P_(n-2)m, with t = sin(lat); here each holds (a / r)^n too.
            m = np.arange(n)[:, None]
            a = np.sqrt((4 * n * n - 1) / (n * n - m * m))
            b = np.sqrt((2 * n + 1) * ((n - 1) ** 2 - m * m) / ((n * n - m * m) * abs(2 * n - 3)))
            before[:n] = a * step * last[:n] - b * step2 * before[:n]
            sectoral = sectoral * ratio * np.sqrt(3 if n == 1 else 1 + 0.5 / n)
        before[n] = sectoral
        last, before = before, last
        for part, values in enumerate((cosine[n, : n + 1], sine[n, : n + 1])):
            term = values[:, None] * last[: n + 1]
            sums[part + 2, : n + 1] += term
            # -dT/dr - 2 T / r multiplies degree n by (n - 1) / r.
            term *= n - 1
            sums[part, : n + 1] += term
    order = np.arange(len(cosine))[:, None]
    powers = np.exp(order * np.log(np.maximum(np.abs(axial) / radius, 1e-300)) + _LOG_SCALE)
    sums *= powers * np.where(axial < 0, -1, 1) ** order
    # The sum over the orders is an inverse Fourier transform along the parallel.
    spectrum = (sums[::2] - 1j * sums[1::2]) * np.where(order == 0, count, count / 2)
    rings = np.fft.irfft(spectrum.T, count, axis=1)
    return np.asarray(rings * model.gm_m3_s2 / np.stack([radius**2, radius], axis=1)[:, None])


def _interpolate(rings: Floats, rows: Ints, row: Floats, column: Floats) -> Floats:
    """Interpolate the rings to fractional rows and columns, by Lagrange polynomials."""
    found = np.empty((len(row), 2))
    nodes = np.arange(_STENCIL)
    for start in range(0, len(row), _CHUNK_POINTS):
        part = slice(start, start + _CHUNK_POINTS)
        (south, y), (west, x) = _stencil(row[part]), _stencil(column[part])
        index = np.searchsorted(rows, south)[:, None] + nodes
        patch = rings[index[:, :, None], (west[:, None, None] + nodes) % rings.shape[1]]
        weights = _lagrange(nodes, y)[:, :, None] * _lagrange(nodes, x)[:, None]
        found[part] = np.einsum("pij,pijk->pk", weights, patch)
    return found


def _stencil(place: Floats) -> tuple[Ints, Floats]:
    """The first node of the stencil centred on each place, and the place counted from it."""
    first = np.floor(place).astype(np.int64) - (_STENCIL // 2 - 1)
    return first, place - first


def _lagrange(nodes: Floats | Ints, at: Floats) -> Floats:
    """The weight of each node at each place: prod (x - x_j) / (x_i - x_j) over j != i."""
    weights = np.ones((len(nodes), len(at)))
    for i, node in enumerate(nodes):
        for other in np.delete(nodes, i):
            weights[i] *= (at - other) / (node - other)
    return weights.T
