"""The rounds of one joint solve: solve, look for tares, estimate the variances."""

import numpy as np
from scipy import sparse

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.estimation.conjugate_gradients import refine
from gravadjust.marine.datum import sub_networks
from gravadjust.marine.joint.blocks import Blocks
from gravadjust.marine.joint.observations import Observations
from gravadjust.marine.joint.tares import EVIDENCE, TARE_SD_MGAL, Candidates
from gravadjust.marine.joint.terms import Kind, Terms
from gravadjust.marine.joint.variances import Noise, Priors
from gravadjust.marine.problem import Problem

#: The prior variance that takes a rejected tare out of the solve.
REJECTED = 1e-16
_ROUNDS = 9
#: The rounds after which tares are sought: one in a track each time.
_TARE_ROUNDS = (0, 1, 2, 5)


class Fit:
    """The solve on the `training` crossovers. Its unknowns are those of `Terms`, then `tares`."""

    def __init__(
        self,
        problem: Problem,
        terms: Terms,
        rows: Observations,
        candidates: Candidates,
        start: tuple[Floats, Floats, Ints],
        training: Bools,
    ) -> None:
        self._terms, self._rows, self._candidates = terms, rows, candidates
        gravity, position, group = start
        self._priors = Priors(terms, gravity, group)
        self._noise = Noise(rows, gravity, position, group)
        self._share = _shares(problem, rows, training)
        self._side_variance = np.zeros((2, len(self._share)))
        self._network = sub_networks(problem.track[:, training], len(group))
        self.tares, self._tare_variance = np.zeros(0, np.int64), np.zeros(0)
        self.value = np.zeros(len(terms.kind))
        self._build()
        allowed = candidates.possible(self._share)
        for number in range(_ROUNDS - 1):
            self._solve(tolerance=0.005 * np.sqrt(len(self.value)))
            residual, new = rows.observed - self.design @ self.value, self.tares[:0]
            if problem.settings.tares and number in _TARE_ROUNDS:
                new = candidates.best(self.blocks, self.weight * residual, allowed)
                allowed[new] = False
            self._learn(residual, unsettled=candidates.track[new])
            if len(new):
                self.tares = np.r_[self.tares, new]
                self.value = np.r_[self.value, np.zeros(len(new))]
                self._tare_variance = np.r_[self._tare_variance, [TARE_SD_MGAL**2] * len(new)]
                self._build()
        self._solve(tolerance=0.003)

    def precondition(self, vector: Floats) -> Floats:
        """Each track's covariance, and that of the level which a sub-network's tracks share."""
        shared = self._levels @ (self._level_variance * (self._levels.T @ vector))
        return np.asarray(self.blocks.apply(vector) + shared)

    def _build(self) -> None:
        rows, terms, candidates = self._rows, self._terms, self._candidates
        first, second = (
            candidates.columns(self.tares, rows.track[i], rows.point[i]) for i in (0, 1)
        )
        self.design = sparse.hstack([rows.design, (first - second).tocsr()], format="csr")
        owner = np.r_[terms.track, candidates.track[self.tares]]
        self.blocks = Blocks(self.design, owner, rows.track, len(self._network))
        bias = np.flatnonzero(terms.kind == Kind.BIAS)
        networks, level = np.unique(self._network[owner[bias]], return_inverse=True)
        shape = len(owner), len(networks)
        self._levels = sparse.csr_array((np.ones(len(bias)), (bias, level)), shape=shape)
        self._level_squares = (self.design @ self._levels).power(2).T

    def _solve(self, tolerance: float) -> None:
        rows, variance = self._rows, self._noise.variance
        believed = self._candidates.believed_variance
        variance[rows.steps] = np.where(rows.is_joint, variance[rows.steps], believed)
        self.weight = self._share / variance
        self.prior_variance = np.r_[self._priors.variance, self._tare_variance]
        self._side_variance = self.blocks.update(
            self.weight, self.prior_variance, self._side_variance
        )
        precision = self._level_squares @ self.weight + self._levels.T @ (1 / self.prior_variance)
        self._level_variance = 1 / precision
        self.value = refine(
            self.design,
            rows.observed,
            self.weight,
            np.sqrt(self.prior_variance),
            start=self.value,
            preconditioner=self.precondition,
            tolerance=tolerance,
        )

    def _learn(self, residual: Floats, unsettled: Ints) -> None:
        """Drop weak tares and update the variances, but not from tracks about to get a tare."""
        count, posterior = len(self._terms.kind), self.blocks.variance
        evidence = self._candidates.credible(self.tares, self.value[count:], posterior[count:])
        weak = evidence < EVIDENCE
        self._tare_variance[weak], self.value[count:][weak] = REJECTED, 0.0
        redundancy = 1 / (1 + self.weight * self._side_variance.sum(axis=0))
        settled = ~np.isin(self._rows.track, unsettled).any(axis=0)
        self._noise.update(residual * settled, redundancy * settled, self._share)
        determined = np.clip(1 - posterior / self.prior_variance, 0, 1)[:count]
        settled = ~np.isin(self._terms.track, unsettled)
        self._priors.update(self.value[:count] * settled, determined * settled)


def _shares(problem: Problem, rows: Observations, training: Bools) -> Floats:
    """The part of its weight that each row gets."""
    share = np.ones(len(rows.observed))
    share[rows.crossovers] = problem.share * training
    # A track that nothing else checks is left alone, whatever its profile shows.
    checked = np.r_[problem.track[:, training].ravel(), problem.control.track]
    share[rows.steps] = np.isin(rows.track[0, rows.steps], checked)
    return np.asarray(share * np.isfinite(rows.variance))
