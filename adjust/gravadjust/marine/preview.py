"""What a curator's changes do to one track, with the tracks that it crosses held."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gravadjust.arrays import Bools, Floats, Ints, gather
from gravadjust.flags import CheckedBy, Flag
from gravadjust.marine.cross_checks import screened_by_crossovers, without_bad_stretches
from gravadjust.marine.crossovers.search import find_crossovers
from gravadjust.marine.field.comparison import FieldMeans
from gravadjust.marine.field.samples import Sampler
from gravadjust.marine.joint.estimator import Joint
from gravadjust.marine.outcome import spans_of
from gravadjust.marine.problem import point_terms, problem_of, with_control
from gravadjust.marine.profile import FieldComparison, TrackProfile, in_use, profile_of
from gravadjust.marine.result import Crossovers, TrackResult
from gravadjust.marine.settings import Settings
from gravadjust.marine.stepwise.estimator import Stepwise
from gravadjust.marine.track import ReferenceStation, Track, checked, distance_km, validity_of
from gravadjust.spans import Spans

#: The reasons of the flags that are set after the search for crossovers, and after the solve.
_AFTER_SEARCH, _AFTER_SOLVE = ("field", "land"), ("crossovers",)


@dataclass(frozen=True)
class HeldTrack:
    """Some points of another track, and what an adjustment made of the whole of it.

    `points` are the ascending places of those points in the whole track, to which `result`
    refers. A few km on either side of each crossover are enough. `track.distance_km` must be
    given unless the track is whole.
    """

    track: Track
    points: Ints
    result: TrackResult


@dataclass(frozen=True)
class Preview:
    """One track after a curator's changes. In `crossovers` it is track 0, and always the first."""

    #: What the adjustment adds to each of its points, and what the next one would add.
    original_mgal: Floats
    correction_mgal: Floats
    flags: tuple[Flag, ...]
    #: The reference field shows a gross fault, which would keep it out of an adjustment.
    withheld: bool
    crossovers: Crossovers
    residual_mgal: Floats


def preview_track(
    changed: Track,
    original: Track,
    result: TrackResult,
    held: Sequence[HeldTrack],
    settings: Settings,
    *,
    stations: Sequence[ReferenceStation] = (),
    field: Sampler | None = None,
    coast: Sampler | None = None,
) -> Preview:
    """Estimate what adjusting everything again would make of one track that has changed.

    The track is screened, crossed and solved with the others held, once as it was and once as it
    is. With c its correction in the adjustment and h that of such a solve, the preview is::

        c + h(changed) - h(original)

    The solve takes the variances of the classes and of the other tracks from their results, if
    those have any. Even so, h departs a little from c when nothing has changed, and the difference
    takes that out. Gross faults are sought against the field only, since crossovers need a network
    to show them.

    Parameters
    ----------
    changed, original
        The track as it is, and as it was adjusted: the same points, with other decisions, repairs
        or values.
    result
        What the adjustment made of `original`.
    held
        The tracks that it crosses. Track i + 1 of the crossovers is ``held[i]``, and its points are
        counted in the whole track.
    settings, stations, field, coast
        Those of the adjustment; see `adjust_tracks`.
    """
    solver = _HeldSolve(result, held, settings, stations, field, coast)
    new = solver.solve(changed)
    points, correction = np.arange(len(changed.longitude)), new.correction_mgal
    before = _correction_mgal(original, result.spans, points)
    if not (new.withheld or result.status == "withheld"):
        old = new if changed is original else solver.solve(original)
        correction = before + (correction - old.correction_mgal)
    found = new.crossovers
    corrected = [changed.free_air_mgal + correction, *(it.free_air_mgal for it in solver.tracks)]
    measured = [changed.free_air_mgal, *(each.track.free_air_mgal for each in held)]
    places = [points, *(each.points for each in held)]
    second_point, second_next = (
        gather(places, found.second_track, end).astype(np.int64)
        for end in (found.second_point, found.second_next)
    )
    return Preview(
        original_mgal=before,
        correction_mgal=correction,
        flags=new.flags,
        withheld=new.withheld,
        residual_mgal=_difference_mgal(found, corrected),
        crossovers=replace(
            found,
            difference_mgal=_difference_mgal(found, measured),
            second_point=second_point,
            second_next=second_next,
        ),
    )


def crossed(track: Track, flags: Sequence[Flag], settings: Settings) -> Bools:
    """Mark the points that an adjustment which gave these flags had in use when it solved."""
    validity = validity_of(track, [each for each in flags if each.reason not in _AFTER_SOLVE])
    return in_use(validity, settings)


class _Solved(NamedTuple):
    correction_mgal: Floats
    flags: tuple[Flag, ...]
    withheld: bool
    crossovers: Crossovers


class _HeldSolve:
    """The stages of the engine, for one track among others that are corrected and fixed."""

    def __init__(
        self,
        result: TrackResult,
        held: Sequence[HeldTrack],
        settings: Settings,
        stations: Sequence[ReferenceStation],
        field: Sampler | None,
        coast: Sampler | None,
    ) -> None:
        self._result, self._settings, self._stations = result, settings, stations
        self._field, self._coast = field, coast
        self.tracks = [_corrected(each) for each in held]
        unscreened = settings.model_copy(
            update={"screen": False, "tares": False, "leg_continuity": False}
        )
        # A corrected track lies on the field, and so can confirm a stretch that departs from it.
        on_the_field = FieldComparison(np.zeros(0, np.float32), level_mgal=0.0)
        self._profiles = [
            replace(profile_of(each, unscreened), field=on_the_field) for each in self.tracks
        ]
        self._searched = [
            crossed(it, [f for f in it.decisions if f.reason not in _AFTER_SEARCH], settings)
            for it in self.tracks
        ]
        self._known = _known_variances(result, [each.result for each in held])
        #: Equal along each run of consecutive points of a held track.
        self._pieces = [None, *(each.points - np.arange(len(each.points)) for each in held)]

    def solve(self, track: Track) -> _Solved:
        """Screen, cross and solve one state of the track."""
        settings, own = self._settings, self._profile(checked(track))
        tracks = [replace(track, distance_km=own.distance_km), *self.tracks]
        profiles = [own, *self._profiles]
        crossovers = self._crossovers(tracks, profiles)
        if settings.screen:
            profiles, crossovers = without_bad_stretches(tracks, profiles, crossovers, settings)
        point_mgal = point_terms(tracks[0], profiles[0], settings)
        problem = problem_of(
            tracks, profiles, crossovers, [point_mgal, *[None] * len(self.tracks)], settings
        )
        problem = with_control(problem, self._stations)
        # The field's errors are shared with every track nearby, and not only with those it crosses.
        rows = problem.field.rows
        missing = self._result.variances.get("field_shared", 0) - rows.mean_shared_variance(1)[0]
        rows = replace(rows, shared_variance=rows.shared_variance + max(missing, 0))
        problem = replace(problem, field=replace(problem.field, rows=rows))
        joint = settings.estimator == "joint"
        estimator = Joint(problem, self._known) if joint else Stepwise(problem)
        spans = spans_of(problem, estimator.estimate())[0]
        whole = spans[0] if point_mgal is None else replace(spans[0], point_mgal=point_mgal)
        return _Solved(
            correction_mgal=_correction_mgal(tracks[0], whole, np.arange(len(own.used))),
            flags=screened_by_crossovers(problem, problem.misfit_mgal(spans))[0].flags,
            withheld=own.withheld,
            crossovers=crossovers,
        )

    def _profile(self, track: Track) -> TrackProfile:
        """Screen the track, and keep what only the other tracks could show: copies, a bad field."""
        result = self._result
        copied = [each for each in result.flags if each.reason == "duplicate"]
        profile = profile_of(track, self._settings, copied, self._field, self._coast)
        means = profile.field and profile.field.means
        if not (profile.field and means and len(result.checked_by)) or result.status == "withheld":
            return profile
        believed = result.checked_by[means.point] == CheckedBy.FIELD
        kept = FieldMeans(*(column[believed] for column in vars(means).values()))
        return replace(
            profile, field=replace(profile.field, means=kept if believed.any() else None)
        )

    def _crossovers(self, tracks: Sequence[Track], profiles: Sequence[TrackProfile]) -> Crossovers:
        """Find the first track's crossovers, but none on a jump between two pieces of another."""
        found = find_crossovers(tracks, self._settings, [profiles[0].used, *self._searched])
        found = found.take(found.first_track == 0)
        other, ends = np.tile(found.second_track, (2, 1)), [found.second_point, found.second_next]
        start, end = gather(self._pieces, other, np.array(ends))
        used = gather([each.used for each in profiles], other, np.array(ends)).all(axis=0)
        return found.take(used & ~(end > start))


def _known_variances(own: TrackResult, others: Sequence[TrackResult]) -> dict[str, Floats]:
    """Collect the variances of every class and of the other tracks. The track's own are wanted."""
    first = {name: it if name.endswith("_class") else np.nan for name, it in own.variances.items()}
    return {
        name: np.array([value, *(each.variances[name] for each in others)])
        for name, value in first.items()
    }


def _corrected(held: HeldTrack) -> Track:
    """Apply a held track's correction, and renumber its flags for the points that are given."""
    track, flags = (
        held.track,
        [each for each in held.result.flags if each.reason not in _AFTER_SOLVE],
    )
    starts = np.searchsorted(held.points, [each.first for each in flags]).tolist()
    ends = np.searchsorted(held.points, [each.last for each in flags], side="right").tolist()
    return replace(
        track,
        free_air_mgal=track.free_air_mgal + _correction_mgal(track, held.result.spans, held.points),
        decisions=tuple(
            replace(flag, first=start, last=end - 1)
            for flag, start, end in zip(flags, starts, ends, strict=True)
            if end > start
        ),
        fixed=Spans.constant(0.0),
        ties=(),
        repairs=(),
    )


def _correction_mgal(track: Track, spans: Spans, points: Ints) -> Floats:
    time_s = np.nan if track.time_s is None else track.time_s
    return spans.correction_mgal(points, time_s, distance_km(track))


def _difference_mgal(found: Crossovers, values: Sequence[Floats]) -> Floats:
    """Interpolate a column of each track to both sides, and take the second from the first."""

    def side(track: Ints, point: Ints, following: Ints, fraction: Floats) -> Floats:
        start, end = gather(values, track, point), gather(values, track, following)
        return start + fraction * (end - start)

    return side(
        found.first_track, found.first_point, found.first_next, found.first_fraction
    ) - side(found.second_track, found.second_point, found.second_next, found.second_fraction)
