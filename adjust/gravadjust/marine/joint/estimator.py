"""The rounds of the joint estimator: solve, estimate variances, look for tares."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.estimation.conjugate_gradients import refine
from gravadjust.marine.datum import held_members, sub_networks
from gravadjust.marine.joint.blocks import Blocks
from gravadjust.marine.joint.errors import variance_of
from gravadjust.marine.joint.observations import Observations
from gravadjust.marine.joint.tares import EVIDENCE, TARE_SD_MGAL, Candidates, evidence
from gravadjust.marine.joint.terms import Kind, Terms
from gravadjust.marine.joint.variances import VARIANCE_FACTOR, Noise, Priors, starting_point
from gravadjust.marine.problem import Estimate, Problem
from gravadjust.marine.result import Tare

_ROUNDS = 10
#: The rounds after which tares are sought.
_TARE_ROUNDS = (0, 1, 3, 6)
#: The prior variance that takes a rejected tare out of the solve.
_NIL = 1e-16


@dataclass(frozen=True)
class _Fit:
    """The unknowns are those of `Terms`, then the candidates in `tares`."""

    design: Any
    value: Floats
    weight: Floats
    prior_variance: Floats
    tares: Ints
    blocks: Blocks


class Joint:
    """Every fit starts afresh, so a cross-validation learns nothing from what it leaves out."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._held = problem, _held(problem)
        has_points = np.array([each.used.any() for each in problem.profiles])
        self._terms = Terms(problem, has_points & ~problem.fixed & ~self._held)
        self._rows = Observations(problem, self._terms)
        self._candidates = Candidates(self._rows)
        self._believed = self._candidates.believed_variance()
        self._start = starting_point(problem)

    def predict(self, training: Bools) -> Floats:
        """The misfit of every crossover after a solve on these."""
        fit = self._fit(training)
        return np.asarray(self._problem.difference_mgal + (fit.design @ fit.value)[: len(training)])

    def estimate(self) -> Estimate:
        """The solve on all crossovers."""
        problem, terms, candidates = self._problem, self._terms, self._candidates
        fit = self._fit(np.ones(len(problem.crossovers), np.bool_))
        value, count = fit.value, len(terms.kind)
        kept = fit.prior_variance[count:] > _NIL

        def rows_at(track: Ints, point: Ints) -> Any:
            parts = [terms.rows(track, point), candidates.columns(fit.tares, track, point).tocsr()]
            return sparse.hstack(parts, format="csr")

        # A track that crosses only itself says nothing of its level, and keeps its mean.
        levelled = np.r_[
            problem.track[:, problem.crossovers.external].ravel(), problem.control.track
        ]
        for track in np.setdiff1d(np.intersect1d(problem.track[0], terms.track), levelled):
            points = np.flatnonzero(problem.profiles[track].used)
            bias = np.searchsorted(terms.track, track)
            value[bias] -= np.mean(rows_at(np.full(len(points), track), points) @ value)

        def evaluate(track: Ints, point: Ints) -> tuple[Floats, Floats]:
            rows = rows_at(track, point)
            variance = variance_of(rows, fit.design, fit.weight, fit.prior_variance, fit.blocks)
            return rows @ value, np.where(np.diff(rows.indptr), VARIANCE_FACTOR * variance, np.nan)

        knots, tares = list(terms.knots), {}
        for index, size in sorted(zip(fit.tares[kept], value[count:][kept], strict=True)):
            track, point = int(candidates.track[index]), int(candidates.point[index])
            knots[track] = np.union1d(knots[track], [point])
            tares[track] = (*tares.get(track, ()), Tare(point, -float(size)))
        by_priors = problem.settings.datum == "priors"
        numbers: list[dict[str, float]] = [{} for _ in problem.tracks]
        for unknown in np.flatnonzero(terms.kind == Kind.DRIFT):
            numbers[terms.track[unknown]]["drift_mgal_per_day"] = 0.0 - value[unknown]
        return Estimate(
            knots=knots,
            evaluate=evaluate,
            informative=np.ones(len(problem.crossovers), np.bool_),
            held=_carriers(terms, fit.prior_variance) if by_priors else self._held,
            numbers=numbers,
            tares=tares,
            diagnostics={"unknowns": len(value), "tares": int(kept.sum())},
        )

    def _fit(self, training: Bools) -> _Fit:
        problem, rows, terms = self._problem, self._rows, self._terms
        gravity, position, group = self._start
        priors, noise = Priors(terms, gravity, group), Noise(rows, gravity, position, group)
        share = np.ones(len(rows.observed))
        share[rows.crossovers] = problem.share * training
        # A track that nothing else checks is left alone, whatever its profile shows.
        checked = np.r_[problem.track[:, training].ravel(), problem.control.track]
        share[rows.steps] = np.isin(self._candidates.track, checked)
        share[rows.steps] *= np.isfinite(rows.variance[rows.steps])

        count, tares = len(terms.kind), np.zeros(0, np.int64)
        value, tare_variance = np.zeros(count), np.zeros(0)
        design, blocks = self._system(tares)
        side_variance = np.zeros((2, len(share)))
        for number in range(_ROUNDS):
            variance = noise.variance
            steps = variance[rows.steps]
            steps[:] = np.where(rows.is_joint, steps, self._believed)
            weight, prior = share / variance, np.r_[priors.variance, tare_variance]
            side_variance = blocks.update(weight, prior, side_variance)
            value = refine(
                design,
                rows.observed,
                weight,
                np.sqrt(prior),
                start=value,
                preconditioner=blocks.apply,
                tolerance=0.003 if number == _ROUNDS - 1 else 0.005 * np.sqrt(len(value)),
            )
            if number == _ROUNDS - 1:
                break
            residual, posterior = rows.observed - design @ value, blocks.variance
            weak = evidence(value[count:], posterior[count:]) < EVIDENCE / 2
            weak |= np.abs(value[count:]) < problem.settings.min_tare_mgal
            tare_variance[weak], value[count:][weak] = _NIL, 0.0
            noise.update(residual, 1 / (1 + weight * side_variance.sum(axis=0)), share)
            priors.update(value[:count], np.clip(1 - posterior / prior, 0, 1)[:count])
            if problem.settings.tares and number in _TARE_ROUNDS:
                taken = np.isin(np.arange(len(steps)), tares)
                least = problem.settings.min_tare_mgal
                new = self._candidates.best(blocks, weight * residual, taken, least)
                if len(new):
                    tares, value = np.r_[tares, new], np.r_[value, np.zeros(len(new))]
                    tare_variance = np.r_[tare_variance, np.full(len(new), TARE_SD_MGAL**2)]
                    design, blocks = self._system(tares)
        return _Fit(design, value, weight, prior, tares, blocks)

    def _system(self, tares: Ints) -> tuple[Any, Blocks]:
        rows, candidates = self._rows, self._candidates
        first, second = (candidates.columns(tares, rows.track[i], rows.point[i]) for i in (0, 1))
        design = sparse.hstack([rows.design, (first - second).tocsr()], format="csr")
        owner = np.r_[self._terms.track, candidates.track[tares]]
        return design, Blocks(design, owner, rows.track, len(self._held))


def _carriers(terms: Terms, prior_variance: Floats) -> Bools:
    """The tracks whose bias is the most firmly held near zero: they carry half of the datum."""
    bias = np.flatnonzero(terms.kind == Kind.BIAS)
    bias = bias[np.argsort(prior_variance[bias], kind="stable")]
    weight = 1 / prior_variance[bias]
    carriers = np.zeros(len(terms.knots), np.bool_)
    carriers[terms.track[bias[np.cumsum(weight) - weight < weight.sum() / 2]]] = True
    return carriers


def _held(problem: Problem) -> Bools:
    """The tracks that the settings hold at zero."""
    count = len(problem.tracks)
    label, every = sub_networks(problem.track, count), np.arange(count)
    anchored = np.isin(label, np.r_[label[problem.control.track], label[problem.fixed]])
    length_km = np.array([each.length_km for each in problem.profiles])
    return held_members(problem, every, every * 0, length_km, label, anchored)
