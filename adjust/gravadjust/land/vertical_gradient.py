"""Gravity along the vertical above a mark, from ties between heights (Oja 2021, chapter 3).

Depths count down from the mark, and heights up from it. An attraction is positive downward.

A mark may lie in a hollow, below the top of the bodies. It is still in air, where the densities
of hollow, pier and the unmodelled ground around them sum to zero. So the field above a body is
continued down into it, without the term -4 pi G rho of Poisson's equation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from gravadjust.arrays import Floats, as_columns
from gravadjust.estimation.least_squares import SingularSystemError, solve

#: The gradient is a difference over this height, as in WZZ2.
_STEP_M = 0.001
#: The constant of gravitation (CODATA 2018), in microgal m2 / kg.
_G = 6.6743e-3


@dataclass(frozen=True)
class Prism:
    """A pier or a hollow near the mark, as a box with a level top and bottom.

    Its attraction is G rho times the signed sum over its corners of
    z atan(x y / (z r)) - x ln(y + r) - y ln(x + r), with r the distance to the corner.

    Parameters
    ----------
    x_m, y_m
        Its two sides along each level axis, from the mark.
    depth_m
        Its top and bottom, below the mark.
    density_kg_m3
        Its density less that of what it displaces; None to estimate it.
    """

    x_m: tuple[float, float]
    y_m: tuple[float, float]
    depth_m: tuple[float, float]
    density_kg_m3: float | None

    @property
    def volume_m3(self) -> float:
        """The body's volume."""
        return float(np.ptp(self.x_m) * np.ptp(self.y_m) * np.ptp(self.depth_m))

    def unit_attraction_ugal(self, height_m: ArrayLike) -> Floats:
        """Compute the attraction at heights above the mark, for a density of 1 kg/m3."""
        height_m = np.asarray(height_m, float)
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
    """A pier or a hollow, as an upright cylinder that is centred under the mark.

    Its attraction is 2 pi G rho (|z| - sqrt(z^2 + R^2)), taken from its top to its bottom.

    Parameters
    ----------
    diameter_m
        Twice R.
    depth_m
        Its top and bottom, below the mark.
    density_kg_m3
        Its density less that of what it displaces; None to estimate it.
    """

    diameter_m: float
    depth_m: tuple[float, float]
    density_kg_m3: float | None

    @property
    def volume_m3(self) -> float:
        """The body's volume."""
        return float(np.pi * self.diameter_m**2 / 4 * np.ptp(self.depth_m))

    def unit_attraction_ugal(self, height_m: ArrayLike) -> Floats:
        """Compute the attraction at heights above the mark, for a density of 1 kg/m3."""
        height_m = np.asarray(height_m, float)
        top, bottom = (np.abs(depth + height_m) for depth in sorted(self.depth_m))
        radius = self.diameter_m / 2
        rims = np.hypot(top, radius) - np.hypot(bottom, radius)
        return np.asarray(
            2 * np.pi * _G * (bottom - top + rims) + _continuation(self.depth_m, height_m)
        )


Body = Prism | Cylinder


@dataclass(frozen=True)
class VerticalObservations:
    """Ties g(end) - g(start) along the vertical, and absolute values g(end).

    The columns may be lists, pandas Series or arrays.

    Parameters
    ----------
    start_m, end_m
        Heights above the mark. An absolute value has NaN for its start.
    value_ugal
        The difference, or the absolute value.
    sd_ugal
        Its standard deviation.
    """

    start_m: Floats
    end_m: Floats
    value_ugal: Floats
    sd_ugal: Floats

    def __post_init__(self) -> None:
        as_columns(self, start_m=float, end_m=float, value_ugal=float, sd_ugal=float)


@dataclass(frozen=True)
class VerticalProfile:
    """The model at some heights. The change is from the reference height."""

    height_m: Floats
    gravity_ugal: Floats
    gradient_ugal_per_m: Floats
    gradient_sd_ugal_per_m: Floats
    change_ugal: Floats
    change_sd_ugal: Floats


@dataclass(frozen=True)
class _GradientModel:
    degree: int
    bodies: tuple[Body, ...]
    reference_m: float

    def change(self, start_m: Floats, end_m: Floats) -> tuple[Floats, Floats]:
        """Give the design rows of g(end) - g(start), and the part of it that is known."""
        columns = [np.zeros(len(end_m))]
        columns += [end_m**power - start_m**power for power in range(1, self.degree + 1)]
        known, unknown = np.zeros((2, len(end_m)))
        for body in self.bodies:
            unit = body.unit_attraction_ugal(end_m) - body.unit_attraction_ugal(start_m)
            if body.density_kg_m3 is None:
                unknown += unit
            else:
                known += body.density_kg_m3 * unit
        if any(body.density_kg_m3 is None for body in self.bodies):
            columns.append(unknown)
        return np.column_stack(columns), known


@dataclass(frozen=True)
class GradientFit(_GradientModel):
    """A model of gravity above a mark, as `fit_vertical_gradient` returns it.

    Attributes
    ----------
    degree, bodies, reference_m
        As they were given.
    parameters
        Gravity at the reference height in microgal (0 with no absolute value), the terms b_i in
        microgal / m^i, and the density if it was estimated.
    covariance
        That of the parameters: a posteriori, or from the stated deviations with no redundancy.
    residual_ugal
        Fitted minus observed.
    weights
        Those of the observations.
    degrees_of_freedom
        The observations less the unknowns.
    sd_ratio
        The found over the stated deviations.
    """

    parameters: Floats
    covariance: Floats
    residual_ugal: Floats
    weights: Floats
    degrees_of_freedom: int
    sd_ratio: float

    @property
    def standard_errors(self) -> Floats:
        """The standard errors of `parameters`."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def density_kg_m3(self) -> float | None:
        """The density common to the bodies that had none."""
        return float(self.parameters[-1]) if len(self.parameters) > self.degree + 1 else None

    def profile(self, height_m: ArrayLike) -> VerticalProfile:
        """Compute gravity, its gradient over a millimetre, and their errors at these heights."""
        height_m = np.asarray(height_m, float)
        change, change_sd = self._between(np.full(len(height_m), self.reference_m), height_m)
        step, step_sd = self._between(height_m - _STEP_M / 2, height_m + _STEP_M / 2)
        gravity = self.parameters[0] + change
        return VerticalProfile(
            height_m, gravity, step / _STEP_M, step_sd / _STEP_M, change, change_sd
        )

    def _between(self, start_m: Floats, end_m: Floats) -> tuple[Floats, Floats]:
        design, known = self.change(start_m, end_m)
        variance = ((design @ self.covariance) * design).sum(axis=1)
        return design @ self.parameters + known, np.sqrt(np.maximum(variance, 0))


def fit_vertical_gradient(
    observations: VerticalObservations,
    *,
    degree: int = 2,
    bodies: Sequence[Body] = (),
    reference_m: float = 0.0,
    weighted: bool = True,
) -> GradientFit:
    """Fit gravity along the vertical above a mark to ties between heights.

        g(h) = g(reference) + sum b_i (h^i - reference^i) + M(h) - M(reference)

    M is the attraction of the bodies near the mark. It is removed from the ties, the polynomial is
    fitted to what is left, and it is restored (Makinen 2012; Oja 2021, chapter 3). The model holds
    between the heights that were measured.

    Parameters
    ----------
    observations
        The ties, and any absolute values.
    degree
        Of the polynomial, 1 to 3.
    bodies
        Piers and hollows. Those without a density share one, which is estimated.
    reference_m
        The height from which the change is counted.
    weighted
        Weight the observations by their deviations; otherwise equally.

    Returns
    -------
    GradientFit
        The model, whose `profile` gives gravity at any height.

    Examples
    --------
    >>> ties = VerticalObservations([0, 0], [0.5, 1.0], [-147.5, -290.0], [1, 1])
    >>> fit_vertical_gradient(ties).parameters[1:].round(1).tolist()
    [-300.0, 10.0]
    """
    if not 1 <= degree <= 3:
        raise ValueError(f"the polynomial has a degree of 1 to 3, not {degree}")
    if weighted and not (observations.sd_ugal > 0).all():
        raise ValueError("a weighted fit needs standard deviations above 0")
    model = _GradientModel(degree, tuple(bodies), reference_m)
    absolute = np.isnan(observations.start_m)
    start = np.where(absolute, reference_m, observations.start_m)
    design, known = model.change(start, observations.end_m)
    design[:, 0] = absolute
    weights = observations.sd_ugal**-2.0 if weighted else np.ones(len(start))
    held = None if absolute.any() else {0: 0.0}
    try:
        solution = solve(design, observations.value_ugal - known, weights, fixed=held)
    except SingularSystemError as error:
        raise ValueError(
            f"ties at these heights cannot give {design.shape[1] - 1} terms: lower the degree, "
            "give the density, or measure at more heights"
        ) from error
    variance = solution.variance_of_unit_weight if solution.degrees_of_freedom else 1.0
    every = np.arange(design.shape[1])
    return GradientFit(
        degree,
        model.bodies,
        reference_m,
        parameters=solution.parameters,
        covariance=variance * solution.covariance(every[:, None], every),
        residual_ugal=-solution.residuals,
        weights=weights,
        degrees_of_freedom=solution.degrees_of_freedom,
        sd_ratio=variance**0.5,
    )


def _continuation(depth_m: tuple[float, float], height_m: Floats) -> Floats:
    """Cancel Poisson's term on the axis. A body wholly above the mark is left as it is."""
    below_top_m = np.maximum(-(min(depth_m) + height_m), 0.0)
    return np.asarray(4 * np.pi * _G * below_top_m * (max(depth_m) >= 0))
