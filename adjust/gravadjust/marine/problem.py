"""What every estimator is given (crossovers, ties and stations), and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from gravadjust.arrays import Bools, Floats, Ints, Singles, gather, groups
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM, unit_vectors
from gravadjust.marine.crossovers.chain import cell_keys
from gravadjust.marine.field.regions import FieldVerdict, judge_field
from gravadjust.marine.profile import TrackProfile
from gravadjust.marine.result import Crossovers, Tare
from gravadjust.marine.settings import Settings
from gravadjust.marine.track import ReferenceStation, Tie, Track
from gravadjust.marine.weights import expected_errors
from gravadjust.spans import Spans

#: How much the field near a coast is taken to change between a station and the ship: an
#: assumption, not a measured value.
_CHANGE_MGAL_PER_KM = 3.0


@dataclass(frozen=True)
class Control:
    """The corrections that harbour ties and reference stations ask for, as columns."""

    track: Ints
    point: Ints
    correction_mgal: Floats
    sd_mgal: Floats
    from_station: Bools

    @classmethod
    def none(cls) -> "Control":
        """Make the control of an adjustment that has none."""
        whole, real = np.zeros(0, np.int64), np.zeros(0)
        return cls(whole, whole, real, real, real > 0)


@dataclass(frozen=True)
class CrossoverProblem:
    """The screened tracks in order of name, with their crossovers, control and field.

    The tracks' values and the crossovers' differences include the repairs and the other corrections
    of single points. A crossover has two sides, one on each track. Arrays of shape (2, n) hold the
    first and the second side of each crossover.
    """

    tracks: Sequence[Track]
    profiles: Sequence[TrackProfile]
    crossovers: Crossovers
    control: Control
    settings: Settings
    field: FieldVerdict

    @cached_property
    def track(self) -> Ints:
        """The track on each side."""
        return np.stack([self.crossovers.first_track, self.crossovers.second_track])

    @cached_property
    def ends(self) -> Ints:
        """The point before and the point after each side: (2, 2, n)."""
        x = self.crossovers
        return np.array([[x.first_point, x.second_point], [x.first_next, x.second_next]])

    @cached_property
    def fraction(self) -> Floats:
        """How far between those points each side lies."""
        return np.stack([self.crossovers.first_fraction, self.crossovers.second_fraction])

    @cached_property
    def nearest(self) -> Ints:
        """The point nearest to each side."""
        return np.asarray(np.where(self.fraction < 0.5, *self.ends))

    @cached_property
    def fixed(self) -> Bools:
        """The tracks whose correction is given."""
        return np.array([track.fixed is not None for track in self.tracks], np.bool_)

    @cached_property
    def by_field(self) -> Bools:
        """The tracks that the field gives a level."""
        return np.isin(np.arange(len(self.tracks)), self.field.rows.track)

    @cached_property
    def expected(self) -> Floats:
        """The expected gravity error in mGal and position error in km of each track: (2, n)."""
        pairs = zip(self.tracks, self.profiles, strict=True)
        return np.transpose([expected_errors(track, profile.year) for track, profile in pairs])

    @cached_property
    def difference_mgal(self) -> Floats:
        """The differences with the given corrections applied."""
        return self.misfit_mgal([track.fixed for track in self.tracks])

    @cached_property
    def share(self) -> Floats:
        """The part of a full weight that each crossover gets.

        Those of one pair of tracks at one spot have the same errors, and count as one between
        them. One that touches a doubtful point is weighted down.
        """
        share, settings = np.ones(len(self.crossovers)), self.settings
        if settings.cluster_km:
            vectors = unit_vectors(self.crossovers.longitude, self.crossovers.latitude).T
            cell = cell_keys(vectors, settings.cluster_km / EARTH_RADIUS_KM)
            key = (cell * len(self.tracks) + self.track[0]) * len(self.tracks) + self.track[1]
            _, cluster, size = np.unique(key, return_inverse=True, return_counts=True)
            share /= size[cluster]
        if settings.doubtful_factor:
            doubtful = self.at_ends([each.doubtful for each in self.profiles]).any(axis=(0, 1))
            share[doubtful] /= settings.doubtful_factor**2
        return share

    def at_ends(self, columns: Sequence[Floats | Bools | None]) -> Floats:
        """A column of each track, at `ends`."""
        return gather(columns, np.broadcast_to(self.track, self.ends.shape), self.ends)

    def at_sides(self, columns: Sequence[Floats | None]) -> Floats:
        """A column of each track, interpolated to each side."""
        before, after = self.at_ends(columns)
        return np.asarray(before + self.fraction * (after - before))

    def misfit_mgal(self, spans: Sequence[Spans | None]) -> Floats:
        """The differences that crossing the tracks again would give, once these are applied."""
        ends, correction = self.ends.reshape(2, -1), np.zeros((2, self.track.size))
        for index, where in groups(self.track.ravel()):
            if (own := spans[index]) is not None:
                correction[:, where] = self.correction_mgal(index, own, ends[:, where])
        sides = correction[0] + self.fraction.ravel() * (correction[1] - correction[0])
        first, second = sides.reshape(2, -1)
        return np.asarray(self.crossovers.difference_mgal + first - second)

    def track_variance(self, residual_mgal: Floats, weight: Floats) -> Floats:
        """Each track's half of its mean squared residual, with two average crossovers added."""
        track, count = self.track.ravel(), len(self.tracks)
        square = weight * residual_mgal**2 / 2
        average = max(square.sum() / weight.sum(), 1e-6) if weight.any() else 1.0
        total = np.bincount(track, np.tile(square, 2), count) + 2 * average
        return np.asarray(total / (np.bincount(track, np.tile(weight, 2), count) + 2))

    def correction_mgal(self, index: int, spans: Spans, points: Ints) -> Floats:
        """What an extraction adds to these points of one track."""
        time_s, distance_km = self.tracks[index].time_s, self.profiles[index].distance_km[points]
        return spans.correction_mgal(
            points, distance_km * np.nan if time_s is None else time_s[points], distance_km
        )


@dataclass(frozen=True)
class EstimatorResult:
    """An estimator's result from all the crossovers. The lists run along the tracks."""

    #: The points at which each track's correction starts a new straight line.
    knots: Sequence[Ints]
    #: The value and variance of sums of corrections: those at any tracks and points, times a sparse
    #: matrix with a column for each. A row keeps to one track.
    evaluate: Callable[[Ints, Ints, Any], tuple[Floats, Floats]]
    #: The crossovers that told the estimator anything.
    informative: Bools
    #: The tracks that were held to give the datum, or that carry most of it.
    held: Bools
    numbers: Sequence[dict[str, float]]
    tares: dict[int, tuple[Tare, ...]] = field(default_factory=dict)
    diagnostics: dict[str, float | bool] = field(default_factory=dict)
    #: Each track's noise in mGal and position error in km, if they were estimated.
    noise: tuple[Floats, Floats] | None = None
    #: See `TrackResult.variances`.
    variances: dict[str, Floats] = field(default_factory=dict)


def problem_of(
    tracks: Sequence[Track],
    profiles: Sequence[TrackProfile],
    crossovers: Crossovers,
    point_mgal: Sequence[Singles | Floats | None],
    settings: Settings,
) -> CrossoverProblem:
    """Add the corrections of single points to the tracks, their ties and their crossovers."""
    changed = list(tracks)
    for index, (track, own) in enumerate(zip(tracks, point_mgal, strict=True)):
        if own is not None:
            own = own.astype(np.float64).round(2)
            ties = [
                replace(t, correction_mgal=t.correction_mgal - own[t.point]) for t in track.ties
            ]
            changed[index] = replace(
                track, free_air_mgal=track.free_air_mgal + own, ties=tuple(ties)
            )
    problem = CrossoverProblem(
        changed, profiles, crossovers, Control.none(), settings, FieldVerdict.none()
    )
    if all(own is None for own in point_mgal):
        return problem
    first, second = problem.at_sides([each.free_air_mgal for each in changed])
    return replace(problem, crossovers=replace(crossovers, difference_mgal=first - second))


def point_terms(track: Track, profile: TrackProfile, settings: Settings) -> Singles | None:
    """Sum a track's repairs and, if the joint solve is free to correct it, its motion terms."""
    parts: list[Floats | Singles | None] = [profile.repair_mgal]
    held = (
        track.fixed or track.name in settings.datum_sources or settings.holds_since(profile.start_s)
    )
    if profile.field and settings.estimator == "joint" and not held:
        parts.append(profile.field.motion_mgal)
    given = [each for each in parts if each is not None]
    return np.round(np.sum(given, axis=0), 2).astype(np.float32) if given else None


def with_control(
    problem: CrossoverProblem, stations: Sequence[ReferenceStation]
) -> CrossoverProblem:
    """Add the ties and stations, and the field where the tracks do not contradict it."""
    tracks, settings = list(problem.tracks), problem.settings
    means = {i: p.field.means for i, p in enumerate(problem.profiles) if p.field and p.field.means}
    tied_mgal = np.array(
        [
            np.mean([tie.correction_mgal for tie in each.ties])
            if each.ties and settings.use_ties
            else np.nan
            for each in tracks
        ]
    )
    verdict = judge_field([each.name for each in tracks], means, problem.expected[0], tied_mgal)
    if settings.estimator != "joint":
        # In the published methods a field assesses the tracks, and never corrects them.
        return replace(
            problem,
            control=_control(tracks, problem.profiles, stations, settings),
            field=replace(verdict, rows=FieldVerdict.none().rows, wrong_ties={}),
        )
    for index in verdict.wrong_ties:
        tracks[index] = replace(tracks[index], ties=())
    return replace(
        problem, control=_control(tracks, problem.profiles, stations, settings), field=verdict
    )


def _control(
    tracks: Sequence[Track],
    profiles: Sequence[TrackProfile],
    stations: Sequence[ReferenceStation],
    settings: Settings,
) -> Control:
    """Collect each tie, and each station at the nearest point of each ship within the radius."""
    stations = sorted(stations, key=lambda each: each.name) if settings.station_radius_km else []
    places = np.array([(each.longitude, each.latitude) for each in stations]).reshape(-1, 2)
    tree = KDTree(unit_vectors(*places.T))
    rows = []
    for index, (track, profile) in enumerate(zip(tracks, profiles, strict=True)):
        if track.fixed is not None or profile.withheld:
            continue
        ties = [(tie, False) for tie in track.ties if settings.use_ties]
        if stations and track.height_m is None:
            ties += [(tie, True) for tie in _passed(track, profile, stations, tree, settings)]
        rows += [(index, t.point, t.correction_mgal, t.sd_mgal, station) for t, station in ties]
    owner, point, correction, sd, station = np.array(rows, np.float64).reshape(-1, 5).T
    return Control(owner.astype(np.int64), point.astype(np.int64), correction, sd, station > 0)


def _passed(
    track: Track,
    profile: TrackProfile,
    stations: Sequence[ReferenceStation],
    tree: KDTree,
    settings: Settings,
) -> list[Tie]:
    """Turn the stations that a ship passes into ties, whose errors grow with the distance."""
    points = np.flatnonzero(profile.used & ~profile.doubtful)
    chord, nearest = tree.query(
        unit_vectors(track.longitude[points], track.latitude[points]),
        distance_upper_bound=settings.station_radius_km / EARTH_RADIUS_KM,
    )
    near, ties = np.flatnonzero(np.isfinite(chord)), []
    for index, where in groups(nearest[near]):
        closest, station = near[where[np.argmin(chord[near[where]])]], stations[index]
        change = _CHANGE_MGAL_PER_KM * chord[closest] * EARTH_RADIUS_KM
        sd = float(np.linalg.norm([station.sd_mgal, profile.noise_mgal, change]))
        point = int(points[closest])
        ties.append(Tie(point, station.free_air_mgal - track.free_air_mgal[point], sd))
    return ties
