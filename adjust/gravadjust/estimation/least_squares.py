"""Sparse weighted least squares with priors and exact constraints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gravadjust.arrays import Floats, Ints
from gravadjust.estimation.normal_equations import NormalEquations, SingularSystemError
from gravadjust.estimation.robust import SD_PER_MAD

__all__ = [
    "SingularSystemError",
    "Solution",
    "cauchy",
    "huber",
    "solve",
    "solve_robust",
]

#: A scipy.sparse matrix or array of any format, or a dense array.
Matrix = Any


def solve(
    design: Matrix,
    observed: ArrayLike,
    weights: ArrayLike = 1.0,
    *,
    prior_sd: ArrayLike = np.inf,
    prior_mean: ArrayLike = 0.0,
    fixed: Mapping[int, float] | None = None,
    constraints: Matrix | None = None,
    constraint_values: ArrayLike = 0.0,
) -> "Solution":
    """Minimise ``sum w (y - A x)^2 + sum ((x - prior_mean) / prior_sd)^2`` subject to ``C x = d``.

    Weights are inverse variances; a weight of 0 leaves an observation out but still gives its
    residual. An infinite `prior_sd` is no prior. `fixed` maps unknowns to the values they keep. A
    row of ones in `constraints` is the sum-zero datum of a free network, and costs no fill.

    Raises `SingularSystemError`, which lists the unknowns at fault, if the solution is not unique.
    """
    design = sparse.csr_array(design, dtype=np.float64)
    rows, count = design.shape
    y, w = _column(observed, rows, "observations"), _column(weights, rows, "weights")
    mean = _column(prior_mean, count, "prior means")
    sd = np.broadcast_to(np.asarray(prior_sd, np.float64), count)
    if not np.isfinite(design.data).all():
        raise ValueError("the design matrix must be finite")
    if (w < 0).any() or not (sd > 0).all():
        raise ValueError("weights must not be negative, and prior deviations must be positive")
    if constraints is None:
        constraints = (0, count)
    constraints = sparse.csr_array(constraints, dtype=np.float64)
    targets = _column(constraint_values, constraints.shape[0], "constraint values")

    x, is_free = np.zeros(count), np.ones(count, np.bool_)
    if fixed:
        x[list(fixed)] = _column(list(fixed.values()), len(fixed), "fixed values")
        is_free[list(fixed)] = False
    free = np.flatnonzero(is_free)
    damping = np.where(is_free, sd**-2.0, 0.0)
    reduced = design[:, free] if fixed else design
    normal = reduced.T @ (sparse.diags_array(w) @ reduced) + sparse.diags_array(damping[free])
    equations = NormalEquations(normal, constraints[:, free], free)
    # The second pass recovers the digits that forming normal equations loses.
    for _ in range(2):
        gradient = design.T @ (w * (y - design @ x)) + damping * (mean - x)
        x[free] += equations.solve(gradient[free], targets - constraints @ x)

    residuals = y - design @ x
    equations_count = np.count_nonzero(w) + np.count_nonzero(damping) + len(targets)
    return Solution(
        parameters=x,
        residuals=residuals,
        weights=w,
        weighted_square_sum=float(w @ residuals**2 + damping @ (x - mean) ** 2),
        degrees_of_freedom=int(equations_count - len(free)),
        _design=design,
        _free=free,
        _equations=equations,
    )


@dataclass(frozen=True)
class Solution:
    """The estimate, and its precision on demand.

    Variances are a priori: they take the weights at their word. Multiply them by
    `variance_of_unit_weight` for the a posteriori ones.
    """

    parameters: Floats
    #: Observed minus fitted.
    residuals: Floats
    weights: Floats
    #: The minimum reached, priors included.
    weighted_square_sum: float
    #: Weighted observations, priors and constraints, less the unknowns that are not fixed.
    degrees_of_freedom: int
    _design: Matrix = field(repr=False)
    _free: Ints = field(repr=False)
    _equations: NormalEquations = field(repr=False)

    @property
    def variance_of_unit_weight(self) -> float:
        """The square sum per degree of freedom; NaN when there is no redundancy."""
        freedom = self.degrees_of_freedom
        return self.weighted_square_sum / freedom if freedom > 0 else np.nan

    @cached_property
    def standard_errors(self) -> Floats:
        """The standard error of each unknown; 0 for a fixed one."""
        every = np.arange(len(self.parameters))
        return np.sqrt(np.maximum(self.covariance(every, every), 0.0))

    @cached_property
    def redundancy(self) -> Floats:
        """The share of each observation's error that shows in its residual, ``1 - w a Q a'``."""
        return np.clip(1 - self.weights * self.variance_of(self._design), 0.0, 1.0)

    def covariance(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """Entries ``Q[first, second]``, with the indices broadcast against each other."""
        place = np.full(len(self.parameters), -1)
        place[self._free] = np.arange(len(self._free))
        rows, columns = np.broadcast_arrays(
            place[np.asarray(first, np.int64)], place[np.asarray(second, np.int64)]
        )
        free = (rows >= 0) & (columns >= 0)
        entries = np.zeros(rows.shape)
        entries[free] = self._equations.inverse_entries(rows[free], columns[free])
        return entries

    def variance_of(self, functions: Matrix) -> Floats:
        """The variance of each linear function of the unknowns, one to a sparse row."""
        functions = sparse.csr_array(functions, dtype=np.float64)
        needed = sparse.coo_array(abs(functions).T @ abs(functions))
        needed.data = self.covariance(needed.row, needed.col)
        variance, covariance = np.zeros(functions.shape[0]), needed.tocsr()
        for start in range(0, len(variance), 20_000):
            block = functions[start : start + 20_000]
            variance[start : start + 20_000] = (block @ covariance).multiply(block).sum(axis=1)
        return np.maximum(variance, 0.0)


def huber(standardised: Floats, limit: float = 1.5) -> Floats:
    """Weight factors that bound the pull of residuals beyond `limit` deviations."""
    return limit / np.maximum(np.abs(standardised), limit)


def cauchy(standardised: Floats, limit: float = 2.385) -> Floats:
    """Weight factors ``1 / (1 + (u / limit)^2)``: the pull of a gross error tends to 0."""
    return 1 / (1 + (standardised / limit) ** 2)


def solve_robust(
    design: Matrix,
    observed: ArrayLike,
    weights: ArrayLike = 1.0,
    *,
    loss: Callable[[Floats], Floats] = huber,
    scale: float | None = None,
    iterations: int = 20,
    **options: Any,
) -> Solution:
    """Solve again and again, weighting down large residuals, until the weights settle to 1%.

    `scale` is the deviation of unit weight; if None it is taken from the median residual. `options`
    are those of `solve`. The solution's `weights` are the final ones.
    """
    solution = solve(design, observed, weights, **options)
    given = solution.weights
    for _ in range(iterations):
        standardised = solution.residuals * np.sqrt(given)
        used = np.abs(standardised[given > 0])
        spread = scale or (SD_PER_MAD * float(np.median(used)) if len(used) else 0.0)
        if spread == 0:
            break
        reweighted = given * loss(standardised / spread)
        if (np.abs(reweighted - solution.weights) <= 0.01 * solution.weights).all():
            break
        solution = solve(design, observed, reweighted, **options)
    return solution


def _column(values: ArrayLike, length: int, name: str) -> Floats:
    column = np.asarray(values, np.float64)
    if column.shape not in ((), (length,)):
        raise ValueError(f"expected {length} {name}, got an array of shape {column.shape}")
    if not np.isfinite(column).all():
        raise ValueError(f"the {name} must be finite")
    return np.broadcast_to(column, length).copy()
