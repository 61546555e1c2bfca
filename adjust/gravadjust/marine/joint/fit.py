"""The rounds of one joint solve: solve, look for tares, estimate the variances."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gravadjust.arrays import Bools, Floats, Ints, groups
from gravadjust.estimation.conjugate_gradients import refine
from gravadjust.marine.datum import sub_networks
from gravadjust.marine.joint.blocks import TrackBlocks
from gravadjust.marine.joint.equations import Equations
from gravadjust.marine.joint.tares import EVIDENCE, TARE_SD_MGAL, TareCandidates
from gravadjust.marine.joint.terms import Kind
from gravadjust.marine.joint.variances import Noise, Priors
from gravadjust.marine.problem import Control

#: The prior variance that takes a rejected tare out of the solve.
REJECTED = 1e-16
#: The number of solves. It is fixed, so that the cost is known; chosen by trial, like the next.
_ROUNDS = 9
#: A field holds every track firmly, so that the variances settle sooner.
_ROUNDS_WITH_FIELD = 7
#: From so many unknowns on, a fold with a field takes fewer still, since the folds are most of the
#: time. The delivered corrections do not depend on it.
_LARGE, _ROUNDS_OF_LARGE_FOLD = 20_000, 5
#: The rounds after which a tare is sought in each track, and the evidence it then needs. After the
#: first, the variances are still guesses and a poor track looks full of tares.
_TARE_ROUNDS = {0: 6 * EVIDENCE, 1: EVIDENCE, 2: EVIDENCE, 4: EVIDENCE}
#: Fewer reference stations than this cannot overrule the level that the priors give.
_LEAST_STATIONS = 3


@dataclass(frozen=True)
class System:
    """All that a joint solve needs: equations, unknowns and starting variances.

    It holds no track, so it is small enough to hand to another process.
    """

    rows: Equations
    control: Control
    #: The kind and the track of each unknown.
    kind: Ints
    track: Ints
    #: Each crossover's difference, and its part of a full weight.
    difference_mgal: Floats
    share: Floats
    #: Each track's gravity error, position error and class.
    start: tuple[Floats, Floats, Ints]
    tares: bool
    min_tare_mgal: float
    #: The variances that are not to be estimated; see `Pooled`.
    known: dict[str, Floats]

    @property
    def sides(self) -> Ints:
        """The two tracks of each crossover."""
        return self.rows.track[:, self.rows.crossovers]

    @cached_property
    def candidates(self) -> TareCandidates:
        """Where a tare may lie."""
        return TareCandidates(self.rows, self.min_tare_mgal)


def predict(system: System, training: Bools) -> Floats:
    """The misfit of every crossover after a solve on these."""
    # A thousandth of a standard error in each unknown, which no sum of squared misfits shows.
    fit = Fit(system, training, tolerance=0.001 * np.sqrt(len(system.kind)))
    first, second = fit.level[system.sides]
    change = (fit.design @ fit.value)[: len(training)] + first - second
    return np.asarray(system.difference_mgal + change)


class Fit:
    """The solve on the `training` crossovers. Its unknowns are those of `Terms`, then `tares`."""

    def __init__(self, system: System, training: Bools, tolerance: float = 0.003) -> None:
        rows, candidates = system.rows, system.candidates
        self._system, self._rows, self._candidates = system, rows, candidates
        gravity, position, group = system.start
        self._priors = Priors(system.kind, system.track, gravity, group, system.known)
        self.noise = Noise(rows, gravity, position, group, system.known)
        self._share = _shares(system, training)
        self._side_variance = np.zeros((2, len(self._share)))
        self._network = sub_networks(system.sides[:, training], len(group))
        self.tares, self._tare_variance = np.zeros(0, np.int64), np.zeros(0)
        self.value = np.zeros(len(system.kind))
        self._build()
        #: For each track, a correction that its whole sub-network needs besides the unknowns.
        self.level, self._observed = np.zeros(len(group)), rows.observed
        if len(system.control.track):
            self._follow_control(system.control)
        allowed = candidates.possible(self._share)
        in_field = len(np.unique(rows.track[0, rows.field])) > 0.9 * len(np.unique(system.track))
        rounds = _ROUNDS_WITH_FIELD if in_field else _ROUNDS
        if in_field and len(self.value) >= _LARGE and not training.all():
            rounds = _ROUNDS_OF_LARGE_FOLD
        for number in range(rounds - 1):
            self._solve(tolerance=0.005 * np.sqrt(len(self.value)))
            residual, new = self._observed - self.design @ self.value, self.tares[:0]
            if system.tares and number in _TARE_ROUNDS:
                new = candidates.best(
                    self.blocks, self.weight * residual, allowed, _TARE_ROUNDS[number]
                )
                if number == max(_TARE_ROUNDS):
                    plain = candidates.plain(allowed)
                    new = np.r_[
                        new, plain[~np.isin(candidates.track[plain], candidates.track[new])]
                    ]
                allowed[new] = False
            self._update_variances(residual, unsettled=candidates.track[new])
            if len(new):
                self.tares = np.r_[self.tares, new]
                self.value = np.r_[self.value, np.zeros(len(new))]
                self._tare_variance = np.r_[self._tare_variance, [TARE_SD_MGAL**2] * len(new)]
                self._build()
        self._solve(tolerance)

    def variances(self) -> dict[str, Floats]:
        """Give each track's variances, as `System.known` takes them."""
        return self._priors.as_known() | self.noise.as_known()

    def precondition(self, vector: Floats) -> Floats:
        """Each track's covariance, and that of the level which a sub-network's tracks share."""
        shared = self._levels @ (self._level_variance * (self._levels.T @ vector).T).T
        return np.asarray(self.blocks.apply(vector) + shared)

    def _follow_control(self, control: Control) -> None:
        """Where ties contradict the level of the priors, the whole sub-network follows the ties.

        Its cruises then share an error, such as a wrong base station; left to vote, they would
        bend the tied tracks and stay where they are.
        """
        tied, share = self._rows.control, self._share
        self._share = share.copy()
        self._share[tied] = 0.0
        self._solve(tolerance=0.01)
        miss = (self._observed - self.design @ self.value)[tied]
        sd = np.sqrt(control.sd_mgal**2 + self._side_variance[0, tied])
        held = ~np.isin(np.arange(len(self.level)), self._system.track)
        # Where the field gives the level, the ties have been judged against it already.
        held[self._rows.track[0, self._rows.field]] = True
        for network, own in groups(self._network[control.track]):
            members, ties = self._network == network, own[~control.from_station[own]]
            if (len(ties) or len(own) >= _LEAST_STATIONS) and not (members & held).any():
                own = ties if len(ties) else own
                level = np.median(miss[own])
                if abs(level) > 3 * np.median(sd[own]):
                    self.level[members] = level
        self._share, self._observed = share, self._observed.copy()
        self._observed[tied] -= self.level[control.track]

    def _build(self) -> None:
        rows, system, candidates = self._rows, self._system, self._candidates
        first, second = (
            candidates.columns(self.tares, rows.track[i], rows.point[i]) for i in (0, 1)
        )
        self.design = sparse.hstack([rows.design, (first - second).tocsr()], format="csr")
        self.design.indices, self.design.indptr = sparse.safely_cast_index_arrays(self.design)
        owner = np.r_[system.track, candidates.track[self.tares]]
        self.blocks = TrackBlocks(self.design, owner, rows.track, len(self._network))
        bias = np.flatnonzero(system.kind == Kind.BIAS)
        networks, level = np.unique(self._network[owner[bias]], return_inverse=True)
        shape = len(owner), len(networks)
        self._levels = sparse.csr_array((np.ones(len(bias)), (bias, level)), shape=shape)
        self._level_squares = (self.design @ self._levels).power(2).T

    def _solve(self, tolerance: float) -> None:
        rows, variance = self._rows, self.noise.variance
        for_tares = self._candidates.step_variance
        variance[rows.steps] = np.where(rows.is_joint, variance[rows.steps], for_tares)
        self.weight = self._share / variance
        self.prior_variance = np.r_[self._priors.variance, self._tare_variance]
        self._side_variance = self.blocks.update(
            self.weight, self.prior_variance, self._side_variance
        )
        precision = self._level_squares @ self.weight + self._levels.T @ (1 / self.prior_variance)
        self._level_variance = 1 / precision
        self.value = refine(
            self.design,
            self._observed,
            self.weight,
            np.sqrt(self.prior_variance),
            start=self.value,
            preconditioner=self.precondition,
            tolerance=tolerance,
        )

    def _update_variances(self, residual: Floats, unsettled: Ints) -> None:
        """Drop weak tares and update the variances, but not from tracks about to get a tare."""
        count, posterior = len(self._system.kind), self.blocks.variance
        evidence = self._candidates.evidence(self.tares, self.value[count:], posterior[count:])
        weak = evidence < EVIDENCE
        self._tare_variance[weak], self.value[count:][weak] = REJECTED, 0.0
        # r = 1 / (1 + w u), with u the variance of the row as the other rows predict it.
        redundancy = 1 / (1 + self.weight * self._side_variance.sum(axis=0))
        settled = ~np.isin(np.arange(len(self._network)), unsettled)
        self.noise.update(residual, redundancy, self._share, settled)
        # The share of an unknown that the data determine: 1 - posterior / prior variance.
        determined = np.clip(1 - posterior / self.prior_variance, 0, 1)
        self._priors.update(self.value[:count], determined[:count], settled)


def _shares(system: System, training: Bools) -> Floats:
    """The part of its weight that each row gets."""
    rows = system.rows
    share = np.ones(len(rows.observed))
    share[rows.crossovers] = system.share * training
    # A track that nothing else checks is left alone, whatever its profile shows.
    checked = np.r_[system.sides[:, training].ravel(), rows.track[0, rows.control.start :]]
    share[rows.steps] = np.isin(rows.track[0, rows.steps], checked)
    return np.asarray(share * np.isfinite(rows.variance))
