"""The joint estimator as the engine sees it: a prediction, or a full estimate."""

from typing import Any

import numpy as np
from scipy import sparse

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.marine.datum import held_members, sub_networks
from gravadjust.marine.joint.blocks import variance_of
from gravadjust.marine.joint.equations import equations_of
from gravadjust.marine.joint.fit import REJECTED, Fit, System, predict
from gravadjust.marine.joint.terms import Kind, Terms
from gravadjust.marine.joint.variances import VARIANCE_FACTOR, starting_point
from gravadjust.marine.problem import CrossoverProblem, EstimatorResult
from gravadjust.marine.result import Tare

#: The error that a field may have over a whole region, which no number of its means averages away.
#: It is an assumption.
_COMMON_MGAL = 0.3


class Joint:
    """The joint estimator of one problem.

    Every fit starts afresh, so a cross-validation learns nothing from what it leaves out.
    """

    def __init__(self, problem: CrossoverProblem, known: dict[str, Floats] | None = None) -> None:
        self._problem, self._held = problem, _held(problem)
        has_points = np.array([each.used.any() for each in problem.profiles])
        self._terms = Terms(problem, has_points & ~problem.fixed & ~self._held)
        self.system = System(
            rows=equations_of(problem, self._terms),
            control=problem.control,
            kind=self._terms.kind,
            track=self._terms.track,
            difference_mgal=problem.difference_mgal,
            share=problem.share,
            start=starting_point(problem),
            tares=problem.settings.tares,
            min_tare_mgal=problem.settings.min_tare_mgal,
            known=known or {},
        )

    def predict(self, training: Bools) -> Floats:
        """The misfit of every crossover after a solve on these."""
        return predict(self.system, training)

    def estimate(self) -> EstimatorResult:
        """The solve on all crossovers."""
        problem, terms, candidates = self._problem, self._terms, self.system.candidates
        fit = Fit(self.system, np.ones(len(problem.crossovers), np.bool_))
        value, count = fit.value, len(terms.kind)
        biases = np.flatnonzero(terms.kind == Kind.BIAS)
        value[biases] += fit.level[terms.track[biases]]
        kept = fit.prior_variance[count:] > REJECTED

        def rows_at(track: Ints, point: Ints) -> Any:
            parts = [terms.rows(track, point), candidates.columns(fit.tares, track, point).tocsr()]
            return sparse.hstack(parts, format="csr")

        # A track that crosses only itself says nothing of its level, and keeps its mean.
        levelled = np.r_[
            problem.track[:, problem.crossovers.external].ravel(),
            problem.control.track,
            problem.field.rows.track,
        ]
        for track in np.setdiff1d(np.intersect1d(problem.track[0], terms.track), levelled):
            points = np.flatnonzero(problem.profiles[track].used)
            bias = np.searchsorted(terms.track, track)
            value[bias] -= np.mean(rows_at(np.full(len(points), track), points) @ value)

        def evaluate(track: Ints, point: Ints, sums: Any) -> tuple[Floats, Floats]:
            rows = sums @ rows_at(track, point)
            variance = variance_of(
                rows, fit.design, fit.weight, fit.prior_variance, fit.blocks, fit.precondition
            )
            variance = VARIANCE_FACTOR * variance + sums @ problem.by_field[track] * _COMMON_MGAL**2
            return rows @ value, np.where(np.diff(rows.indptr), variance, np.nan)

        knots = list(terms.knots)
        tares: dict[int, tuple[Tare, ...]] = {}
        for index, size in sorted(zip(fit.tares[kept], value[count:][kept], strict=True)):
            track, point = int(candidates.track[index]), int(candidates.point[index])
            knots[track] = np.union1d(knots[track], [point])
            tares[track] = (*tares.get(track, ()), Tare(point, -float(size)))
        by_priors = problem.settings.datum == "priors"
        numbers: list[dict[str, float]] = [{} for _ in problem.tracks]
        for unknown in np.flatnonzero(terms.kind == Kind.DRIFT):
            numbers[terms.track[unknown]]["drift_mgal_per_day"] = 0.0 - value[unknown]
        return EstimatorResult(
            knots=knots,
            evaluate=evaluate,
            informative=np.ones(len(problem.crossovers), np.bool_),
            held=_carriers(terms, fit.prior_variance) if by_priors else self._held,
            numbers=numbers,
            tares=tares,
            diagnostics={"unknowns": len(value), "tares": int(kept.sum())},
            noise=fit.noise.of_tracks,
            variances=fit.variances()
            | {"field_shared": problem.field.rows.mean_shared_variance(len(problem.tracks))},
        )


def _carriers(terms: Terms, prior_variance: Floats) -> Bools:
    """The tracks whose bias is the most firmly held near zero: they carry half of the datum."""
    bias = np.flatnonzero(terms.kind == Kind.BIAS)
    bias = bias[np.argsort(prior_variance[bias], kind="stable")]
    weight = 1 / prior_variance[bias]
    carriers = np.zeros(len(terms.knots), np.bool_)
    carriers[terms.track[bias[np.cumsum(weight) - weight < weight.sum() / 2]]] = True
    return carriers


def _held(problem: CrossoverProblem) -> Bools:
    """The tracks that the settings hold at zero."""
    count = len(problem.tracks)
    label, every = sub_networks(problem.track, count), np.arange(count)
    anchored = np.isin(
        label, np.r_[label[problem.control.track], label[problem.fixed | problem.by_field]]
    )
    length_km = np.array([each.length_km for each in problem.profiles])
    return held_members(problem, every, every * 0, length_km, label, anchored)
