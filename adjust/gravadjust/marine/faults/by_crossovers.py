"""Faults that crossovers and corrections show, for tracks that no field covers.

Each repair is tried in turn, and judged by the scatter of the crossovers about their median.
A tare or a drift scatters them too, so the changes from one crossover to the next are also tried.
"""

from collections.abc import Iterator
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from gravadjust.arrays import Bools, Floats, Ints, groups
from gravadjust.marine.faults.by_field import GROSS_MGAL, LONGEST_SHIFT_KM, LONGEST_SHIFT_S
from gravadjust.marine.faults.repairs import SCALES, GrossFault, eotvos_mgal, has_speed, shifted
from gravadjust.marine.problem import CrossoverProblem
from gravadjust.marine.result import Diagnosis
from gravadjust.marine.track import Repair

#: A track is judged if it has so many crossovers with so many others.
_LEAST_CROSSOVERS, _LEAST_PARTNERS = 8, 3
#: It is suspected if they scatter by more than this, and by this many times the usual scatter.
_SUSPECT_MGAL, _SUSPECT_FACTOR = 7.0, 1.5
#: A repair must divide the scatter by this. Its evidence, the logarithm of the likelihood ratio
#: ``n ln(before / after)``, must reach the second, and is overwhelming at the third.
_LEAST_GAIN, _EVIDENCE, _OVERWHELMING = 2.0, 12.0, 20.0
#: The passes of the search, and the crossovers that give a partner's local error.
_PASSES, _NEAREST = 5, 3
#: No one partner gives more than this share of the crossovers by which a track is judged.
_LARGEST_SHARE = 0.15
#: So many shifts are tried each way. Picking the best of them costs evidence.
_SHIFTS, _FEW = 336, 40


class _Trial(NamedTuple):
    """Repairs of one kind: a value for each, and a row of the repaired track at the crossovers."""

    kind: Literal["scale", "eotvos", "shift", "shift_km"]
    values: Floats
    repaired_mgal: Floats
    #: From how many they were picked.
    tried: int


def diagnose_by_crossovers(
    problem: CrossoverProblem, wanted: Bools
) -> dict[int, GrossFault | Diagnosis]:
    """Find the grossest fault of each `wanted` track; a diagnosis means that nothing mends it.

    A faulty track spoils the crossovers of its partners, so the search is repeated, without the
    partners that the last two passes accused. A fault must be found in the last pass and once
    before.
    """
    sides, found, earlier = _Sides(problem), dict[int, GrossFault | Diagnosis](), list[int]()
    eotvos_of = cache(lambda index: eotvos_mgal(problem.tracks[index], smoothed=True))
    for number in range(_PASSES):
        accused, earlier = {*found, *earlier}, list(found)
        judged = sides.level(accused)
        usual = float(np.quantile(sides.scatter[list(judged)], 0.25)) if judged else 0.0
        limit, found = max(_SUSPECT_MGAL, _SUSPECT_FACTOR * usual), {}
        for index, where in judged.items():
            if not (wanted[index] and sides.scatter[index] > limit):
                continue
            where = sides.spread(where)
            points, own, theirs = sides.point[where], sides.own[where], sides.levelled(index, where)
            if fault := _judge(problem, index, points, own, theirs, eotvos_of(index), usual):
                found[index] = fault
        mendable = {index: each for index, each in found.items() if isinstance(each, GrossFault)}
        if mendable.keys() - accused:
            # What nothing explains may be the doing of a partner whose fault was only just found.
            found = dict(mendable)
        if number and not (found or accused):
            break
    return {index: fault for index, fault in found.items() if index in accused}


class _Sides:
    """Both sides of the external crossovers, one for each cluster, and each track's bias there."""

    def __init__(self, problem: CrossoverProblem) -> None:
        external = problem.crossovers.external
        whole = np.floor(np.cumsum(problem.share * external) + 1e-6)
        chosen = external & (np.diff(whole, prepend=0) > 0)
        own = problem.at_sides([each.free_air_mgal for each in problem.tracks])
        theirs = own - np.array([[1], [-1]]) * problem.difference_mgal
        self.own, self._theirs = own[:, chosen].ravel(), theirs[:, chosen].ravel()
        track, point = problem.track[:, chosen], problem.nearest[:, chosen]
        self.point, self._their_point, self._partner = (
            point.ravel(),
            point[::-1].ravel(),
            track[::-1].ravel(),
        )
        self._members = {
            index: where[np.argsort(self.point[where], kind="stable")]
            for index, where in groups(track.ravel())
        }
        self._bias, self.scatter = np.zeros((2, len(problem.tracks)))
        self._sound = np.ones(len(self.own), np.bool_)

    def level(self, accused: set[int]) -> dict[int, Ints]:
        """Estimate each bias and scatter again, and return the sides of the tracks with enough."""
        self._sound, judged = ~np.isin(self._partner, list(accused)), {}
        for index, every in self._members.items():
            if len(where := every[self._sound[every]]):
                misfit = self._misfit(where)
                self._bias[index], self.scatter[index] = np.median(misfit), _scatter(misfit)
            if (
                len(where) >= _LEAST_CROSSOVERS
                and len({*self._partner[where].tolist()}) >= _LEAST_PARTNERS
            ):
                judged[index] = where
        return judged

    def spread(self, where: Ints) -> Ints:
        """Thin out the crossovers with any partner that has too many, since its errors recur."""
        most, kept = max(int(_LARGEST_SHARE * len(where)), _NEAREST), np.zeros(len(where), np.bool_)
        for _, own in groups(self._partner[where]):
            kept[own[np.linspace(0, len(own) - 1, most).round().astype(np.int64)]] = True
        return where[kept]

    def levelled(self, index: int, where: Ints) -> Floats:
        """Return what the partners read at these sides of a track, less their own errors.

        A partner that scatters may have a tare. Its error is then the median misfit of its nearest
        crossovers with third tracks.
        """
        error = self._bias[self._partner[where]]
        for partner, own in groups(self._partner[where]):
            third = self._members[partner]
            third = third[self._sound[third] & (self._partner[third] != index)]
            if self.scatter[partner] > _SUSPECT_MGAL and len(third) >= _NEAREST:
                apart = np.abs(self._their_point[where[own], None] - self.point[third])
                error[own] = np.median(self._misfit(third)[np.argsort(apart)[:, :_NEAREST]], axis=1)
        return np.asarray(self._theirs[where] - error)

    def _misfit(self, where: Ints) -> Floats:
        return np.asarray(self.own[where] - self._theirs[where] + self._bias[self._partner[where]])


def _judge(
    problem: CrossoverProblem,
    index: int,
    points: Ints,
    own: Floats,
    theirs: Floats,
    eotvos: Floats,
    usual: float,
) -> GrossFault | Diagnosis | None:
    best = (0.0, Repair("scale"), float(_scatter(own - theirs)), np.inf)
    trials = list(_trials(problem, index, points, own, theirs, eotvos))
    for measure in (_scatter, _scatter_of_changes):
        before, signal = measure(np.array([own - theirs, theirs])).tolist()
        for kind, values, repaired, tried in trials:
            scatter = measure(repaired - theirs)
            least = int(scatter.argmin())
            after, count = float(scatter[least]), np.isfinite(repaired[least]).sum()
            evidence = count * np.log(before / after) - 2 * np.log(tried)
            # Shrinking a noisy track lowers its scatter too, but cannot make it follow the others.
            follows = kind == "eotvos" or 1.5 * after < signal
            if follows and _LEAST_GAIN * after < before and evidence > best[0]:
                best = evidence, Repair(kind, float(values[least])), before, after
    evidence, repair, before, after = best
    figures = {"scatter_before_mgal": before}
    if evidence >= _EVIDENCE:
        observed = (
            f"The repair cuts the scatter at crossovers from {before:.1f} to {after:.1f} mGal."
        )
        figures |= {"scatter_after_mgal": after, "log_likelihood_ratio": float(evidence)}
        return GrossFault(repair, observed, figures, evidence >= _OVERWHELMING)
    rough = float(_scatter_of_changes(own - theirs))
    if len(own) < 3 * _LEAST_CROSSOVERS or rough < max(1.5 * GROSS_MGAL, 4 * usual):
        return None
    message = (
        f"The anomalies do not agree with the tracks that they cross: the differences scatter by "
        f"{before:.0f} mGal. No change of unit, sign or clock mends that."
    )
    last = len(problem.tracks[index].longitude) - 1
    return Diagnosis("unexplained", message, "proposed", (), 0, last, figures)


def _trials(
    problem: CrossoverProblem, index: int, points: Ints, own: Floats, theirs: Floats, eotvos: Floats
) -> Iterator[_Trial]:
    """Yield the repairs to try. Of those in one trial only the best counts."""
    track, profile = problem.tracks[index], problem.profiles[index]
    for scale in SCALES:
        yield _Trial("scale", np.array([scale]), scale * own[None], 1)

    # With no times the speed may be from 5 to 20 knots.
    speeds = np.ones(1) if has_speed(track) else np.arange(10, 41) / 20
    factors = np.r_[speeds, -speeds]
    yield _Trial("eotvos", factors, own + factors[:, None] * eotvos[points], len(speeds))

    longest = LONGEST_SHIFT_S if profile.clock else LONGEST_SHIFT_KM
    shifts = np.linspace(-longest, longest, 2 * _SHIFTS + 1)
    values = np.where(profile.used, track.free_air_mgal, np.nan)
    moved = shifted(values, profile.along, profile.along[points, None] + shifts).T
    enough = np.isfinite(moved).mean(axis=1) > 0.7
    if enough.any():
        # The plain deviation picks a few shifts for the costlier measures.
        few = np.flatnonzero(enough)[np.argsort(np.nanstd(moved[enough] - theirs, axis=1))[:_FEW]]
        rounded = np.array([round(each, 1) for each in shifts[few].tolist()])
        yield _Trial("shift" if profile.clock else "shift_km", rounded, moved[few], len(shifts))


def _scatter(values: Floats) -> Floats:
    """Estimate a deviation from the mean distance to the median, without the furthest tenth.

    Unlike the median deviation, it sees an error that only some of a track's courses have. The
    factor makes it the standard deviation of normal errors. It runs along the last axis, and
    passes over NaN.
    """
    values, count = np.sort(values), np.isfinite(values).sum(axis=-1, keepdims=True)
    middle = np.take_along_axis(values, np.concatenate([count - 1, count], axis=-1) // 2, axis=-1)
    distances = np.sort(np.abs(values - middle.mean(axis=-1, keepdims=True)))
    kept = np.arange(values.shape[-1]) < count - count // 10
    return np.asarray(np.maximum(1.52 * distances.mean(axis=-1, where=kept), 0.1))


def _scatter_of_changes(values: Floats) -> Floats:
    known_first = np.take_along_axis(values, np.argsort(np.isnan(values), kind="stable"), axis=-1)
    return _scatter(np.diff(known_first) / np.sqrt(2))
