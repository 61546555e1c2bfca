"""A simulated gravity field over the whole sphere, and what a satellite sees of it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.special import j0

from gravadjust.arrays import Floats
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM, unit_vectors

#: The wavelength of which the satellite sees half the amplitude.
_RESOLVED_KM = 18.0
#: The depths of the point masses that stand for seamounts, and the distance at which each ends.
_MASS_DEPTHS_KM, _REACH_KM = np.array([4.5, 6.5, 10.0]), 35.0
_RADII_KM = np.linspace(0, _REACH_KM, 351)
#: So many places at a time keep the phases of all waves in the processor's cache.
_BLOCK = 512


class Ocean:
    """A free-air field without land or edges, which is the same for the same seed.

    The field is 28 mGal RMS of plane waves from 8 to 3,000 km long, and about one seamount of 15 to
    150 mGal in 20,000 km². The satellite sees a wave of length L with the gain 1 / (1 + (18 km /
    L)^4), seamounts included, and adds 2 mGal RMS of errors from 15 to 1,000 km long.

    Every method takes longitudes and latitudes in degrees, of any one shape.

    Examples
    --------
    >>> Ocean(seed=1).anomaly_mgal([10, 11], [50, 50]).shape
    (2,)
    """

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed
        length_km, error_km = np.geomspace(8, 3000, 96), np.geomspace(15, 1000, 32)
        amplitude = _amplitudes(length_km, 28.0)
        self._ground = _Waves([seed, 0, 2], length_km, amplitude)
        self._seen = _Waves([seed, 0, 2], length_km, amplitude * _gain(2 * np.pi / length_km))
        self._errors = _Waves([seed, 0, 3], error_km, _amplitudes(1 / error_km, 2.0))
        hills_km = np.geomspace(5, 2000, 16)
        self._hills = _Waves([seed, 0, 4], hills_km, _amplitudes(hills_km, 400.0))

        rng = np.random.default_rng([seed, 0, 5])
        places = rng.normal(size=(60_000, 3))
        places *= EARTH_RADIUS_KM / np.linalg.norm(places, axis=1, keepdims=True)
        crowded = KDTree(places).query_pairs(2 * _REACH_KM, output_type="ndarray")[:, 1]
        self._seamounts = KDTree(np.delete(places, crowded, axis=0))
        self._peak_mgal = 15 * 10 ** rng.random(self._seamounts.n)
        self._size = rng.integers(len(_MASS_DEPTHS_KM), size=self._seamounts.n)
        self._shapes, self._seen_shapes = _seamount_shapes()

    def anomaly_mgal(self, longitude: ArrayLike, latitude: ArrayLike) -> Floats:
        """Give the true free-air anomaly."""
        places = unit_vectors(longitude, latitude)
        return self._ground(places) + self._peaks(places, self._shapes)

    def satellite_mgal(self, longitude: ArrayLike, latitude: ArrayLike) -> Floats:
        """Give the satellite's anomaly, which is smoother than the truth and has errors."""
        places = unit_vectors(longitude, latitude)
        return self._seen(places) + self._errors(places) + self._peaks(places, self._seen_shapes)

    def seamount_mgal(self, longitude: ArrayLike, latitude: ArrayLike) -> Floats:
        """Give the part of the true anomaly that seamounts cause."""
        return self._peaks(unit_vectors(longitude, latitude), self._shapes)

    def depth_m(self, longitude: ArrayLike, latitude: ArrayLike) -> Floats:
        """Give the depth of the water. It shows the seamounts, and nothing else of the field."""
        places = unit_vectors(longitude, latitude)
        return 5000 + self._hills(places) - 20 * self._peaks(places, self._shapes)

    def _peaks(self, places: Floats, shapes: Floats) -> Floats:
        away_km, nearest = self._seamounts.query(
            EARTH_RADIUS_KM * places.reshape(-1, 3), distance_upper_bound=_REACH_KM
        )
        near, values = np.isfinite(away_km), np.zeros(len(away_km))
        # The shapes lie end to end, so that one interpolation serves all sizes.
        at = self._size[nearest[near]] * len(_RADII_KM) + away_km[near] / _RADII_KM[1]
        shape = np.interp(at, np.arange(shapes.size), shapes.ravel())
        values[near] = self._peak_mgal[nearest[near]] * shape
        return values.reshape(places.shape[:-1])


def plane_waves(seed: list[int], length_km: Floats) -> tuple[Floats, Floats]:
    """Draw waves in space: their vectors in radians per Earth radius, and their phases."""
    rng = np.random.default_rng(seed)
    waves = rng.normal(size=(3, len(length_km)))
    waves *= 2 * np.pi * EARTH_RADIUS_KM / length_km / np.linalg.norm(waves, axis=0)
    return waves, rng.uniform(0, 2 * np.pi, len(length_km))


class _Waves:
    """A sum of `plane_waves` at unit vectors. Its sines are in single precision, for speed."""

    def __init__(self, seed: list[int], length_km: Floats, amplitude: Floats) -> None:
        self._cycles = np.vstack(plane_waves(seed, length_km)) / (2 * np.pi)
        self._amplitude = amplitude.astype(np.float32)

    def __call__(self, places: Floats) -> Floats:
        rows = np.insert(places.reshape(-1, 3), 3, 1, axis=1)
        values = np.empty(len(rows))
        for first in range(0, len(rows), _BLOCK):
            cycles = rows[first : first + _BLOCK] @ self._cycles
            cycles -= np.rint(cycles)
            sines = np.sin(np.float32(2 * np.pi) * cycles.astype(np.float32))
            values[first : first + _BLOCK] = sines @ self._amplitude
        return values.reshape(places.shape[:-1])


def _amplitudes(power: Floats, rms: float) -> Floats:
    return np.asarray(rms * np.sqrt(2 * power / power.sum()))


def _gain(wavenumber_rad_km: Floats) -> Floats:
    return 1 / (1 + (wavenumber_rad_km * _RESOLVED_KM / (2 * np.pi)) ** 4)


def _seamount_shapes() -> tuple[Floats, Floats]:
    """Tabulate each size of seamount at `_RADII_KM`, as it is and as the satellite sees it.

    A point mass at the depth d gives d³ / (r² + d²)^1.5, which is the Hankel transform
    d² ∫ exp(-k d) J0(k r) k dk. The satellite's gain goes under the integral.
    """
    k, step = np.linspace(0, 3, 601, retstep=True)
    spectrum = _MASS_DEPTHS_KM[:, None] ** 2 * np.exp(-np.outer(_MASS_DEPTHS_KM, k)) * k * step
    tapered = j0(np.outer(k, _RADII_KM)) * (1 - (_RADII_KM / _REACH_KM) ** 4) ** 2
    return spectrum @ tapered, spectrum * _gain(k) @ tapered
