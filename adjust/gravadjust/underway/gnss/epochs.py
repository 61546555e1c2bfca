"""Four unknowns for each epoch, east, north, up and clock, with every epoch in one sparse solve."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gravadjust.arrays import Floats, Ints
from gravadjust.estimation.least_squares import solve

#: A residual of this many of its own deviations is a fault.
_FAULT_SIGMAS = 4.0
#: A prior so wide that it only keeps a hopeless geometry from being singular.
_WIDE = 1e5


@dataclass(frozen=True)
class EpochSolution:
    """The unknowns, with shape (epochs, 4), are NaN where an epoch has too few sound ranges."""

    unknowns: Floats
    satellites: Ints
    pdop: Floats


def solve_epochs(
    direction: Floats, misfit: Floats, sd: Floats, *, up: Floats | None, test: bool = True
) -> EpochSolution:
    """Solve misfit = -direction . shift + clock. NaN in `misfit` or `sd` leaves a range out.

    `up`, if given, is the known upward shift, and three satellites then suffice. With `test`, an
    epoch drops its worst range while that is a fault and two are to spare; with one to spare the
    fault cannot be placed, and the epoch is given up.
    """
    used = np.isfinite(misfit + sd)
    design = np.dstack([-direction, np.ones_like(misfit)])
    if up is not None:
        misfit, design = misfit - design[..., 2] * up[:, None], design[..., [0, 1, 3]]
    size = design.shape[2]
    unknowns = np.full((len(misfit), size), np.nan)
    open_epochs = np.flatnonzero(used.sum(axis=1) >= size)
    while len(open_epochs):
        take = used[open_epochs]
        rows = np.where(take[..., None], design[open_epochs], 0)
        weights = np.where(take, sd[open_epochs], np.inf) ** -2.0
        unknowns[open_epochs], residuals = _solve(rows, misfit[open_epochs], weights)
        fitted = np.einsum("esi,eij,esj->es", rows, _cofactors(rows, weights), rows)
        score = np.abs(residuals) * np.sqrt(weights / np.maximum(1 - weights * fitted, 1e-4))
        spare = take.sum(axis=1) - size
        faulty = test & (score.max(axis=1) > _FAULT_SIGMAS) & (spare > 0)
        unknowns[open_epochs[faulty]] = np.nan
        used[open_epochs[faulty], score[faulty].argmax(axis=1)] = False
        open_epochs = open_epochs[faulty & (spare > 1)]
    geometry = _cofactors(np.where(used[..., None], design, 0), used.astype(np.float64))
    pdop = np.sqrt(np.trace(geometry[:, :-1, :-1], axis1=1, axis2=2))
    if up is not None:
        unknowns = np.insert(unknowns, 2, up + 0 * unknowns[:, 0], axis=1)
    return EpochSolution(unknowns, used.sum(axis=1), pdop)


def _solve(rows: Floats, misfit: Floats, weights: Floats) -> tuple[Floats, Floats]:
    epoch, satellite = np.nonzero(weights)
    size = rows.shape[2]
    columns = (size * epoch[:, None] + np.arange(size)).ravel()
    design = sparse.csr_array(
        (rows[epoch, satellite].ravel(), columns, size * np.arange(len(epoch) + 1)),
        shape=(len(epoch), size * len(rows)),
    )
    scale = weights.max()
    found = solve(
        design, misfit[epoch, satellite], weights[epoch, satellite] / scale, prior_sd=_WIDE
    )
    residuals = np.zeros_like(weights)
    residuals[epoch, satellite] = found.residuals
    return found.parameters.reshape(-1, size), residuals


def _cofactors(rows: Floats, weights: Floats) -> Floats:
    normal = np.einsum("esi,es,esj->eij", rows, weights, rows)
    ridge = max(1.0, weights.max()) * _WIDE**-2 * np.eye(rows.shape[2])
    return np.asarray(np.linalg.inv(normal + ridge))
