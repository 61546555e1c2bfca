"""The covariances of geoid heights and gravity anomalies after Tscherning and Rapp (1974)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from gravadjust.arrays import Floats
from gravadjust.fields.altimetry.settings import BJERHAMMAR_DEPTH_KM
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM

MEAN_GRAVITY_MGAL = 979800.0
#: The tables run in the square root of the chord, where the functions are smooth and finely held.
_SUMMED, _TABULATED = 600, 200_000
_LAST_ROOT = np.sqrt(2 * EARTH_RADIUS_KM)


@dataclass(frozen=True)
class TscherningRapp:
    """Model 4: anomaly degree variances A (n - 1) / ((n - 2) (n + 24)) s^(n + 2).

    Degrees under `first_degree` are taken as removed with a reference model. A geoid height is
    R / (gamma (n - 1)) times the anomaly of its degree. Distances are chords in km.
    """

    first_degree: int
    amplitude_mgal2: float = 425.28
    depth_km: float = BJERHAMMAR_DEPTH_KM

    def __post_init__(self) -> None:
        if self.first_degree < 3 or not (self.amplitude_mgal2 > 0 and 0.5 <= self.depth_km <= 100):
            raise ValueError("the model needs degree 3 up, an amplitude, and a depth of 0.5-100 km")

    def gravity(self, distance_km: Floats) -> Floats:
        """Between anomalies, in mGal2."""
        return self._looked_up(0, distance_km)

    def gravity_geoid(self, distance_km: Floats) -> Floats:
        """Between an anomaly and a geoid height, in mGal m."""
        return self._looked_up(1, distance_km)

    def geoid(self, distance_km: Floats) -> Floats:
        """Between geoid heights, in m2."""
        return self._looked_up(2, distance_km)

    def _looked_up(self, row: int, distance_km: Floats) -> Floats:
        table = _tables(self.first_degree, self.depth_km)[row]
        place = np.sqrt(distance_km) * (_TABULATED / _LAST_ROOT)
        index = place.astype(np.intp)
        below = table.take(index)
        return np.asarray(
            self.amplitude_mgal2 * (below + (place - index) * (table.take(index + 1) - below))
        )


@lru_cache(maxsize=4)
def _tables(first_degree: int, depth_km: float) -> Floats:
    """The three Legendre series for A = 1, summed until s^n has fallen to 1e-5."""
    s = (1 - depth_km / EARTH_RADIUS_KM) ** 2
    degree = np.arange(first_degree, first_degree + int(np.log(1e-5) / np.log(s)), dtype=np.float64)
    variance = (degree - 1) / ((degree - 2) * (degree + 24)) * s ** (degree + 2)
    to_geoid = 1e3 * EARTH_RADIUS_KM / (MEAN_GRAVITY_MGAL * (degree - 1))
    terms = np.pad(variance * to_geoid ** np.arange(3)[:, None], ((0, 0), (first_degree, 0)))
    # Nodes crowd towards zero, where the functions turn within the depth of the sphere.
    root = _LAST_ROOT * np.linspace(0, 1, _SUMMED) ** 1.5
    cosine = 1 - (root**2 / EARTH_RADIUS_KM) ** 2 / 2
    sums = np.polynomial.legendre.legval(cosine, terms.T)
    return np.asarray(
        CubicSpline(root, sums, axis=1)(np.arange(_TABULATED + 2) * _LAST_ROOT / _TABULATED)
    )
