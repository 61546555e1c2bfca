"""The published estimators: drifts, biases and leg offsets in turn, by plain least squares.

With d the difference at a crossover, less what the earlier stages have removed, the equations are
``rate (t_first - t_second) = -d`` at a track's own crossovers, and then ``offset_first -
offset_second = -d`` for whole tracks and for legs. docs/methods/published-adjustments.md lists the
publications.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from gravadjust.arrays import Bools, Floats, Ints, gather, keys
from gravadjust.estimation.least_squares import Solution, solve
from gravadjust.estimation.statistics import variance_test
from gravadjust.marine.datum import held_members, sub_networks
from gravadjust.marine.problem import CrossoverProblem, EstimatorResult
from gravadjust.marine.profile import TrackProfile
from gravadjust.marine.screening.spikes import SLAB_MGAL_PER_M
from gravadjust.marine.track import known
from gravadjust.marine.weights import errors_by_date, stated_errors


@dataclass(frozen=True)
class _Stage:
    """The offsets of whole tracks, or of legs."""

    by_leg: bool
    solution: Solution
    held: Bools
    reached: Bools
    #: The sub-networks whose level is arbitrary.
    floating: int


@dataclass(frozen=True)
class _StagedFit:
    rate: Floats
    rate_variance: Floats
    stages: list[_Stage]
    residual_mgal: Floats


class Stepwise:
    """Each stage works on what the ones before it have left."""

    def __init__(self, problem: CrossoverProblem) -> None:
        self._problem, self._legs = problem, Legs(problem.profiles)
        self._weight = problem.share / _crossover_variance(problem)
        self._days = days_from_middle(problem.profiles) if problem.settings.drift else None
        self._side_leg = self._legs.of(problem.track, problem.nearest)
        self._side_days = np.zeros(problem.track.shape)
        if self._days:
            self._side_days = np.nan_to_num(problem.at_sides(self._days))

    def predict(self, training: Bools) -> Floats:
        """The misfit of every crossover after a solve on these."""
        return self._fit(training).residual_mgal

    def estimate(self) -> EstimatorResult:
        """The solve on all crossovers."""
        problem, legs = self._problem, self._legs
        fit = self._fit(np.ones(len(problem.crossovers), np.bool_))
        first, held = fit.stages[0], np.zeros(len(problem.tracks), np.bool_)
        held[(legs.track if first.by_leg else np.arange(len(held)))[first.held]] = True

        def evaluate(track: Ints, point: Ints, sums: Any) -> tuple[Floats, Floats]:
            """The variances of the stages are added, each scaled by its own residuals."""
            days, reached = self._days_at(track, point), np.zeros(len(track), np.bool_)
            value = sums @ (fit.rate[track] * days)
            variance = (sums @ (np.sqrt(fit.rate_variance)[track] * days)) ** 2
            for stage in fit.stages:
                member, solution = legs.of(track, point) if stage.by_leg else track, stage.solution
                rows = sums @ sparse.eye_array(len(stage.held), format="csr")[member]
                value += rows @ solution.parameters
                if stage.reached.any():
                    variance += solution.variance_of(rows) * solution.variance_of_unit_weight
                reached |= stage.reached[member]
            return value, np.where(sums @ reached.astype(np.float64) > 0, variance, np.nan)

        by_leg = problem.settings.leg_offsets
        sides = self._side_leg if by_leg else problem.track
        return EstimatorResult(
            knots=[each.legs if by_leg else each.legs[:1] for each in problem.profiles],
            evaluate=evaluate,
            informative=(sides[0] != sides[1]) | (fit.rate[problem.track[0]] != 0),
            held=held,
            numbers=[
                {"drift_mgal_per_day": -rate, "drift_sd_mgal_per_day": spread**0.5} if rate else {}
                for rate, spread in zip(fit.rate, fit.rate_variance, strict=True)
            ],
            diagnostics=_diagnostics(fit.stages[-1]),
        )

    def _fit(self, training: Bools) -> _StagedFit:
        problem = self._problem
        fit = self._stages(self._weight * training)
        if problem.settings.weights == "variance":
            weight = problem.share * training
            counted = weight * (problem.crossovers.external | problem.settings.leg_offsets)
            for _ in range(3):
                variance = problem.track_variance(fit.residual_mgal, counted)
                fit = self._stages(weight / variance[problem.track].sum(axis=0))
        return fit

    def _stages(self, weight: Floats) -> _StagedFit:
        problem, control = self._problem, self._problem.control
        rate, rate_variance = self._drifts(weight)
        drift = rate[problem.track] * self._side_days
        residual = problem.difference_mgal + drift[0] - drift[1]
        control_days = self._days_at(control.track, control.point)
        needed = control.correction_mgal - rate[control.track] * control_days
        stages: list[_Stage] = []
        wanted = {False: problem.settings.source_bias, True: problem.settings.leg_offsets}
        for by_leg in filter(wanted.get, wanted):
            sides = self._side_leg if by_leg else problem.track
            tied = self._legs.of(control.track, control.point) if by_leg else control.track
            stages.append(self._level(by_leg, sides, residual, weight, tied, needed, stages))
            offset = stages[-1].solution.parameters
            residual, needed = residual + offset[sides[0]] - offset[sides[1]], needed - offset[tied]
        return _StagedFit(rate, rate_variance, stages, residual)

    def _drifts(self, weight: Floats) -> tuple[Floats, Floats]:
        """Each track's rate of correction per day, from its own crossovers, and its variance."""
        problem, settings = self._problem, self._problem.settings
        count, track = len(problem.tracks), problem.track[0]
        apart = self._side_days[0] - self._side_days[1]
        use = ~problem.crossovers.external & (np.abs(apart) >= settings.drift_min_days)
        use &= ~problem.fixed[track]
        enough = np.bincount(track, use * problem.share, count) >= settings.drift_min_crossovers
        use &= enough[track]
        rate, variance = np.zeros((2, count))
        if use.any():
            drifting, column = np.unique(track[use], return_inverse=True)
            design = sparse.coo_array((apart[use], (np.arange(len(column)), column)))
            solution = solve(design, -problem.difference_mgal[use], weight[use])
            squares = np.bincount(column, solution.weights * solution.residuals**2)
            rate[drifting] = solution.parameters
            freedom = np.maximum(np.bincount(column) - 1, 1)
            variance[drifting] = solution.standard_errors**2 * squares / freedom
        return rate, variance

    def _level(
        self,
        by_leg: bool,
        sides: Ints,
        residual: Floats,
        weight: Floats,
        tied: Ints,
        needed: Floats,
        earlier: list[_Stage],
    ) -> _Stage:
        """One offset for each member, from ``offset[first] - offset[second] = -residual``."""
        problem, legs = self._problem, self._legs
        track = legs.track if by_leg else np.arange(len(problem.tracks))
        count, use = len(track), (weight > 0) & (sides[0] != sides[1])
        links, observed, weight = sides[:, use], -residual[use], weight[use]
        if by_leg and problem.settings.leg_continuity:
            crossed = np.isin(track, track[links]) | np.isin(track, track[tied])
            after = np.flatnonzero(np.isfinite(legs.step_sd_mgal) & crossed)
            links = np.hstack([links, [after, after - 1]])
            observed = np.r_[observed, -legs.step_mgal[after]]
            # An extrapolation weighs as a usual crossover does, less where the profile is rough.
            usual = float(np.median(1 / weight)) if len(weight) else 1.0
            weight = np.r_[weight, 1 / (usual + legs.step_sd_mgal[after] ** 2)]

        label, given = sub_networks(links, count), problem.fixed[track]
        reached = np.bincount(np.r_[links.ravel(), tied], minlength=count) > 0
        anchored = np.isin(label, np.r_[label[tied], label[given]])
        if earlier:
            held = earlier[0].held[track]
        else:
            length_km = (
                legs.length_km if by_leg else np.array([p.length_km for p in problem.profiles])
            )
            number = legs.number if by_leg else track * 0
            held = held_members(problem, track, number, length_km, label, anchored) & reached
        value = np.zeros(count)
        if problem.settings.datum == "bui" and not earlier:
            pull = np.bincount(links.ravel(), np.r_[observed, -observed], count)
            value = pull / np.maximum(np.bincount(links.ravel(), minlength=count), 1) * ~given
        still = np.flatnonzero(held | given | ~reached)
        free = np.flatnonzero(reached & ~anchored & ~np.isin(label, label[held]))
        networks, row = np.unique(label[free], return_inverse=True)
        member = sparse.eye_array(count, format="csr")
        solution = solve(
            sparse.vstack([member[links[0]] - member[links[1]], member[tied]]),
            np.r_[observed, needed],
            np.r_[weight, problem.control.sd_mgal**-2.0],
            fixed=dict(zip(still.tolist(), value[still].tolist(), strict=True)),
            constraints=sparse.coo_array((np.ones(len(free)), (row, free)), (len(networks), count)),
        )
        return _Stage(by_leg, solution, held, reached, len(networks))

    def _days_at(self, track: Ints, point: Ints) -> Floats:
        return np.nan_to_num(gather(self._days or [], track, point))


def _crossover_variance(problem: CrossoverProblem) -> Floats:
    """The variance of each crossover, in mGal^2, before anything is solved.

    By date it is the sum of the two tracks' variances. By accuracy it is SEAVAL's: the square of
    the largest of the two gravity errors and the two ``0.0419 * 1.67 * slope * position error``.
    """
    if problem.settings.weights == "date":
        gravity = np.array([errors_by_date(each.year)[0] for each in problem.profiles])
        return np.asarray((gravity[problem.track] ** 2).sum(axis=0))
    if problem.settings.weights != "accuracy":
        return np.ones(len(problem.crossovers))
    stated = [
        stated_errors(t, p.year) for t, p in zip(problem.tracks, problem.profiles, strict=True)
    ]
    gravity, position = np.transpose(stated)[:, problem.track]
    depth = np.abs(problem.at_ends([known(each.depth_m) for each in problem.tracks]))
    depth[depth == 0] = np.nan
    before, after = problem.at_ends([each.distance_km for each in problem.profiles])
    slope = np.abs(depth[1] - depth[0]) / np.maximum(1000 * (after - before), 1.0)
    return np.asarray(np.fmax(gravity, SLAB_MGAL_PER_M * slope * position).max(axis=0) ** 2)


def _diagnostics(stage: _Stage) -> dict[str, float | bool]:
    solution = stage.solution
    figures: dict[str, float | bool] = {"degrees_of_freedom": solution.degrees_of_freedom}
    if stage.by_leg:
        figures["legs_uncrossed"] = int((~stage.reached).sum())
        figures["leg_networks_floating"] = stage.floating
    if solution.degrees_of_freedom > 0:
        test = variance_test(solution.variance_of_unit_weight, solution.degrees_of_freedom)
        figures["variance_of_unit_weight"] = test.ratio
        figures["chi_square_lower"], figures["chi_square_upper"] = test.lower, test.upper
        figures["chi_square_passed"] = test.passed
    return figures


def days_from_middle(profiles: Sequence[TrackProfile]) -> list[Floats | None]:
    """The time of each point from the middle point's, in days; None where time is not real."""
    clocks = (each.clock for each in profiles)
    return [(c.time_s - c.time_s[len(c.time_s) // 2]) / 86400 if c else None for c in clocks]


class Legs:
    """Columns with a row for each leg, in the order of tracks."""

    def __init__(self, profiles: Sequence[TrackProfile]) -> None:
        self.track = np.repeat(np.arange(len(profiles)), [len(each.legs) for each in profiles])
        self.first = np.concatenate([each.legs for each in profiles])
        #: Its place in its track, from 0.
        self.number = np.arange(len(self.track)) - np.searchsorted(self.track, self.track)
        self.length_km = np.concatenate([_lengths_km(each) for each in profiles])
        #: The step in the profile from the leg before; the error is infinite after a gap.
        self.step_mgal, self.step_sd_mgal = np.hstack([_joints(each) for each in profiles])
        self._keys = keys(self.track, self.first)

    def of(self, track: Ints, point: Ints) -> Ints:
        """The leg that holds each point."""
        return np.searchsorted(self._keys, keys(track, point), side="right") - 1


def _lengths_km(profile: TrackProfile) -> Floats:
    if not len(profile.distance_km):
        return np.zeros(1)
    last = np.append(profile.legs[1:], len(profile.distance_km)) - 1
    return np.asarray(profile.distance_km[last] - profile.distance_km[profile.legs])


def _joints(profile: TrackProfile) -> Floats:
    steps, joints = profile.steps, np.array([[0.0], [np.inf]]).repeat(len(profile.legs), axis=1)
    if len(steps.point):
        met = np.flatnonzero(~profile.after_gap)
        at = np.searchsorted(steps.point, profile.legs[met])
        joints[:, met] = steps.step_mgal[at], steps.sd_mgal[at]
    return joints
