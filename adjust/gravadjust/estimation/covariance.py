"""Covariance models for collocation, as functions of distance in km."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gravadjust.arrays import Floats


@dataclass(frozen=True)
class Markov:
    """The Gauss-Markov models, with x = d / `length_km`.

    Order 1 is C0 exp(-x), for a rough field. Order 2 is C0 (1 + x) exp(-x), the model of SEAVAL.
    Order 3 is C0 (1 + x + x^2 / 3) exp(-x), for a smooth one.
    """

    variance: float
    length_km: float
    order: Literal[1, 2, 3] = 2

    def __post_init__(self) -> None:
        if not (0 < self.variance < np.inf and 0 < self.length_km < np.inf):
            raise ValueError("a covariance needs a positive variance and a positive length")

    def __call__(self, distance_km: Floats) -> Floats:
        minus_x = distance_km * (-1 / self.length_km)
        covariance = np.exp(minus_x)
        if self.order == 2:
            # In place, since a second large array costs as much as the exponential.
            minus_x -= 1
            covariance *= minus_x
            covariance *= -self.variance
            return covariance
        if self.order == 3:
            covariance *= 1 + minus_x * (minus_x / 3 - 1)
        covariance *= self.variance
        return covariance
