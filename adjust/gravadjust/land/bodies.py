"""The attraction of piers and hollows along the vertical through a station's mark.

Depths count down from the mark, heights up from it. The attraction is positive downward, in
microgal for a density of 1 kg/m3.

A mark may lie in a hollow, below the top of the bodies. It is still in air, where the densities
of hollow, pier and the unmodelled ground around them sum to zero. So the field above a body is
continued down into it, without the term -4 pi G rho of Poisson's equation.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import xlogy

from gravadjust.arrays import Floats

#: The constant of gravitation (CODATA 2018), in microgal m2 / kg.
_G = 6.6743e-3


@dataclass(frozen=True)
class Prism:
    """A box with level top and bottom. A density of None is estimated."""

    x_m: tuple[float, float]
    y_m: tuple[float, float]
    depth_m: tuple[float, float]
    density_kg_m3: float | None

    @property
    def volume_m3(self) -> float:
        """The body's volume."""
        return float(np.ptp(self.x_m) * np.ptp(self.y_m) * np.ptp(self.depth_m))

    def unit_attraction_ugal(self, height_m: Floats) -> Floats:
        """G times the corners' signed sum of z atan(xy / zr) - x ln(y + r) - y ln(x + r)."""
        total = np.zeros(len(height_m))
        sides = (enumerate(sorted(side)) for side in (self.x_m, self.y_m, self.depth_m))
        for (i, x), (j, y), (k, depth) in product(*sides):
            z = np.abs(depth + height_m)
            r = np.sqrt(x * x + y * y + z * z)
            corner = z * np.arctan2(x * y, z * r) - xlogy(x, y + r) - xlogy(y, x + r)
            total -= (-1) ** (i + j + k) * corner
        share = np.ptp(np.sign(self.x_m)) * np.ptp(np.sign(self.y_m)) / 4
        return np.asarray(_G * total + share * _continuation(self.depth_m, height_m))


@dataclass(frozen=True)
class Cylinder:
    """An upright cylinder centred under the mark. A density of None is estimated."""

    diameter_m: float
    depth_m: tuple[float, float]
    density_kg_m3: float | None

    @property
    def volume_m3(self) -> float:
        """The body's volume."""
        return float(np.pi * self.diameter_m**2 / 4 * np.ptp(self.depth_m))

    def unit_attraction_ugal(self, height_m: Floats) -> Floats:
        """2 pi G (|z| - sqrt(z^2 + R^2)), from the top to the bottom."""
        top, bottom = (np.abs(depth + height_m) for depth in sorted(self.depth_m))
        radius = self.diameter_m / 2
        rims = np.hypot(top, radius) - np.hypot(bottom, radius)
        return np.asarray(
            2 * np.pi * _G * (bottom - top + rims) + _continuation(self.depth_m, height_m)
        )


Body = Prism | Cylinder


def _continuation(depth_m: tuple[float, float], height_m: Floats) -> Floats:
    """What cancels Poisson's term on the axis. A body wholly above the mark is left as it is."""
    below_top_m = np.maximum(-(min(depth_m) + height_m), 0.0)
    return np.asarray(4 * np.pi * _G * below_top_m * (max(depth_m) >= 0))
