"""From an estimator's result to each track's spans, figures and grade."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import sparse

from gravadjust.arrays import Floats, Ints, Singles, groups
from gravadjust.marine.cross_checks import screened_by_crossovers
from gravadjust.marine.crossovers.duplicates import Copy
from gravadjust.marine.datum import describe_network, sub_networks
from gravadjust.marine.errors import with_errors
from gravadjust.marine.faults import notes
from gravadjust.marine.problem import CrossoverProblem, EstimatorResult
from gravadjust.marine.profile import TrackProfile
from gravadjust.marine.result import Network, TrackResult
from gravadjust.marine.track import Track, known
from gravadjust.spans import Spans

#: The largest expected error of a corrected point for grades A to D. Each is twice the last.
GRADE_LIMITS_MGAL = (1.5, 3.0, 6.0, 12.0)
#: A floating sub-network of fewer tracks cannot say which of them is in another system.
_LEAST_WITNESSES = 5


def outcome_of(
    problem: CrossoverProblem,
    estimate: EstimatorResult,
    copies: dict[int, list[Copy]],
    submitted: Sequence[Track],
    point_mgal: Sequence[Singles | None],
) -> tuple[list[TrackResult], tuple[Network, ...], Floats, dict[str, float | bool]]:
    """Return the tracks' results, the sub-networks from the largest, residuals and diagnostics.

    The problem's tracks are the `submitted` ones with `point_mgal` added.
    """
    count, links = len(problem.tracks), problem.track[:, estimate.informative]
    reached = np.bincount(np.r_[links.ravel(), problem.control.track], minlength=count) > 0
    reached |= problem.by_field
    members = [
        np.flatnonzero(reached)[each] for _, each in groups(sub_networks(links, count)[reached])
    ]
    members.sort(key=lambda each: -len(each))
    network = {index: number for number, each in enumerate(members) for index in each.tolist()}
    networks = tuple(describe_network(problem, each, estimate.held) for each in members)

    spans, mean_sd = spans_of(problem, estimate)
    residual, diagnostics = problem.misfit_mgal(spans), _control_figures(problem, spans)
    external = problem.crossovers.external
    scatter = np.sqrt(problem.track_variance(residual, problem.share * external))
    crossed = np.isin(np.arange(count), problem.track[:, external])
    profiles = screened_by_crossovers(problem, residual)
    spans = [
        s if p is None else replace(s, point_mgal=p) for s, p in zip(spans, point_mgal, strict=True)
    ]
    whole_copies = [
        i for i in copies if not (reached[i] or problem.fixed[i] or profiles[i].withheld)
    ]
    for index in whole_copies:
        spans[index] = spans_of_copy(
            problem, submitted, index, copies[index][0], spans[copies[index][0].original]
        )

    results = []
    for index, (track, profile) in enumerate(zip(submitted, profiles, strict=True)):
        status: Literal["adjusted", "fixed", "uncrossed", "duplicate", "withheld"] = "uncrossed"
        if problem.fixed[index]:
            status = "fixed"
        elif profile.withheld:
            status = "withheld"
        elif reached[index]:
            status = "adjusted"
        elif index in whole_copies:
            status = "duplicate"
        points = np.flatnonzero(profile.used | ~profile.used.any())
        correction = problem.correction_mgal(index, spans[index], points)
        numbers = (
            _summary(track, profile, spans[index], points, correction) | estimate.numbers[index]
        )
        if status != "duplicate":
            numbers["bias_sd_mgal"] = mean_sd[index]
        if crossed[index]:
            numbers["noise_mgal"] = scatter[index]
        numbers = {name: float(value) for name, value in numbers.items() if np.isfinite(value)}
        diagnoses = [
            *profile.diagnoses,
            *notes.of_the_field(track, problem.field.errors, problem.field.wrong_ties.get(index)),
        ]
        if status == "adjusted" and problem.settings.screen and profile.repair_mgal is None:
            # A floating level says nothing of the system, unless the tracks that carry it agree.
            sure = (
                not networks[network[index]].floating
                or len(members[network[index]]) >= _LEAST_WITNESSES
            )
            some = points[:: len(points) // 200 + 1]
            level = problem.correction_mgal(index, replace(spans[index], point_mgal=None), some)
            diagnoses += (
                notes.reference_system(
                    track, some, level, problem.expected[0, index], problem.settings
                )
                * sure
            )
        results.append(
            TrackResult(
                name=track.name,
                status=status,
                spans=spans[index],
                flags=profile.flags,
                legs=tuple(profile.legs.tolist()),
                tares=estimate.tares.get(index, ()),
                network=network.get(index),
                duplicate_of=submitted[copies[index][0].original].name if index in copies else None,
                numbers=numbers,
                diagnoses=tuple(diagnoses),
                variances={name: float(it[index]) for name, it in estimate.variances.items()},
            )
        )
    results = with_errors(replace(problem, profiles=profiles), estimate, networks, results)
    results = [
        replace(each, grade=_grade(each.numbers)) if crossed[i] or problem.by_field[i] else each
        for i, each in enumerate(results)
    ]
    return results, networks, residual, estimate.diagnostics | diagnostics | _field_figures(results)


def _field_figures(results: Sequence[TrackResult]) -> dict[str, float | bool]:
    """Sum up how far the adjusted tracks lie from the field, each weighing as its length."""
    own = [each.numbers for each in results if "field_level_mgal" in each.numbers]
    if not sum(lengths := [each["length_km"] for each in own]):
        return {}
    squares = [each["field_level_mgal"] ** 2 + each["field_scatter_mgal"] ** 2 for each in own]
    return {"field_rms_mgal": float(np.sqrt(np.average(squares, weights=lengths)))}


def _control_figures(problem: CrossoverProblem, spans: list[Spans]) -> dict[str, float | bool]:
    """How far the corrections stay from what ties and reference stations ask."""
    control = problem.control
    miss = control.correction_mgal.copy()
    for index, own in groups(control.track):
        miss[own] -= problem.correction_mgal(index, spans[index], control.point[own])
    if not len(miss):
        return {}
    return {"control_points": len(miss), "control_rms_mgal": float(np.sqrt(np.mean(miss**2)))}


def _summary(
    track: Track, profile: TrackProfile, spans: Spans, points: Ints, correction: Floats
) -> dict[str, float]:
    """Sum up the correction at the points in use, and compare the track with the field."""
    if not len(points):
        return {}
    mean = float(correction.mean())
    sizes = np.diff(np.searchsorted(points, spans.first), append=len(points))
    numbers = {
        "mean_correction_mgal": mean,
        "bias_mgal": 0.0 - mean,
        "correction_sd_mgal": np.sqrt(
            np.average(spans.sd_mgal[sizes > 0] ** 2, weights=sizes[sizes > 0])
        ),
        "length_km": profile.length_km,
    }
    if profile.clock is None and known(track.time_s) is not None:
        numbers["time_unusable"] = 1.0
    if profile.field:
        before = track.free_air_mgal[points] - profile.field.value_mgal[points]
        if (compared := np.isfinite(before)).any():
            for when, difference in (
                ("_before", before[compared]),
                ("", (before + correction)[compared]),
            ):
                numbers[f"field_level{when}_mgal"] = float(np.median(difference))
                numbers[f"field_scatter{when}_mgal"] = float(difference.std())
        numbers |= profile.field.numbers or {}
    return numbers


def _grade(numbers: dict[str, float]) -> str | None:
    if "correction_sd_mgal" not in numbers:
        return None
    error = numbers["sd_mgal"]
    if "noise_mgal" in numbers:
        error = np.hypot(numbers["noise_mgal"], numbers["correction_sd_mgal"])
    return "ABCDE"[int(np.searchsorted(GRADE_LIMITS_MGAL, error))]


def spans_of(problem: CrossoverProblem, estimate: EstimatorResult) -> tuple[list[Spans], Floats]:
    """Each track's correction, and the standard error of its mean. A given one is kept as it is."""
    bounds = [_bounds(*each) for each in zip(problem.profiles, estimate.knots, strict=True)]
    counts, (first, last) = [each.shape[1] for each in bounds], np.hstack(bounds)
    track, spans = np.repeat(np.arange(len(bounds)), counts), len(first)
    share = (last - first + 1) / np.array([len(each.used) for each in problem.profiles])[track] / 2
    mean = sparse.csr_array((share, (track, np.arange(spans))), shape=(len(bounds), spans))
    sums = sparse.vstack([sparse.eye_array(2 * spans), sparse.hstack([mean, mean])], format="csr")
    values, variances = estimate.evaluate(np.tile(track, 2), np.r_[first, last], sums)
    value, variance = (
        np.split(each[: 2 * spans].reshape(2, -1), np.cumsum(counts)[:-1], axis=1)
        for each in (values, variances)
    )
    corrections = [
        own.fixed
        or _straight_lines(problem.profiles[i], bounds[i], value[i], variance[i].mean(axis=0))
        for i, own in enumerate(problem.tracks)
    ]
    return corrections, np.where(problem.fixed, np.nan, np.sqrt(variances[2 * spans :]))


def spans_of_copy(
    problem: CrossoverProblem, submitted: Sequence[Track], index: int, copy: Copy, spans: Spans
) -> Spans:
    """Make the correction with which a copy agrees with its original, which has these spans."""
    profile, span = problem.profiles[index], spans.span_of(copy.original_points)
    change = np.flatnonzero(np.diff(span, prepend=-1))
    bounds = _bounds(profile, np.r_[0, copy.points[change[1:]]])
    raw = submitted[copy.original].free_air_mgal[copy.original_points]
    shift = raw - submitted[index].free_air_mgal[copy.points]
    shifts = np.array([np.median(part) for part in np.split(shift, change[1:])])
    correction = problem.correction_mgal(
        copy.original, replace(spans, point_mgal=None), copy.original_points
    )
    correction += np.repeat(shifts, np.diff(change, append=len(span)))
    twin = np.minimum(np.searchsorted(copy.points, bounds[0]), len(span) - 1)
    last_twin = np.maximum(np.searchsorted(copy.points, bounds[1], side="right") - 1, 0)
    lines = _straight_lines(
        profile, bounds, correction[[twin, last_twin]], spans.sd_mgal[span[twin]] ** 2
    )
    if spans.point_mgal is None:
        return lines
    own = np.interp(
        np.arange(len(profile.used)), copy.points, spans.point_mgal[copy.original_points]
    )
    return replace(lines, point_mgal=own.round(2).astype(np.float32))


def _bounds(profile: TrackProfile, knots: Ints | Sequence[int]) -> Ints:
    """The first and last point of each span: (2, n). Bad times get spans of their own."""
    count, first = len(profile.used), np.asarray(knots, np.int64)
    if not count:
        return np.zeros((2, 0), np.int64)
    if profile.clock and (bad := profile.clock.bad).any():
        first = np.union1d(first, np.flatnonzero(np.diff(bad)) + 1)
    return np.stack([first, np.append(first[1:], count) - 1])


def _straight_lines(profile: TrackProfile, bounds: Ints, value: Floats, variance: Floats) -> Spans:
    """Straight lines through the values at the ends of each span."""
    if not bounds.size:
        return Spans.constant(0.0)
    if (value == value[0, 0]).all() and not np.ptp(variance) > 0:
        return Spans.constant(value[0, 0] + 0.0, np.sqrt(variance[0]))
    by_time = ~profile.clock.bad[bounds[0]] if profile.clock else np.zeros(len(variance), np.bool_)
    start, end = np.where(by_time, profile.along[bounds], profile.distance_km[bounds])
    rate = np.divide(value[1] - value[0], end - start, out=np.zeros(len(end)), where=end > start)
    return Spans(bounds[0], value[0], rate, start, by_time, np.sqrt(variance))
