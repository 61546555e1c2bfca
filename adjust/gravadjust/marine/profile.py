"""All that is learned from one track by itself: faults, flags, legs, and its fit to the field."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gravadjust.arrays import Bools, Floats, Ints, Singles, runs
from gravadjust.flags import Flag, Validity
from gravadjust.geodesy.sphere import arc_km, unit_vectors
from gravadjust.marine.clock import Clock, clock_of
from gravadjust.marine.crossovers.search import footprint_of
from gravadjust.marine.faults import notes
from gravadjust.marine.faults.by_field import diagnose_by_field
from gravadjust.marine.faults.repairs import GrossFault, accepted, apply_repairs, decided
from gravadjust.marine.field.comparison import FieldMeans, fit_to_field, means_of
from gravadjust.marine.field.samples import Bins, FieldSamples, Sampler, sample_field
from gravadjust.marine.legs import Steps, find_legs, find_steps, noise_mgal
from gravadjust.marine.result import Diagnosis
from gravadjust.marine.screening import limits, screen
from gravadjust.marine.screening.stretches import in_pieces, off_the_field
from gravadjust.marine.settings import Settings
from gravadjust.marine.track import Track, distance_km, known, validity_of
from gravadjust.marine.weights import expected_errors

YEAR_S = 365.2425 * 86400
#: So many faults of one track are repaired in one adjustment.
_MOST_FAULTS = 3
#: The screening's reasons that say nothing against a position, and that a wrong unit gives too.
_OF_THE_VALUE = ("range", "spike", "gradient", "eotvos")


@dataclass(frozen=True)
class FieldComparison:
    """What the reference field says of one track."""

    #: The field at each point, NaN where it is unknown, and the median of the track less it.
    value_mgal: Singles
    level_mgal: float = np.nan
    #: The correction for lag, heading and position at each point, and the figures of those.
    motion_mgal: Singles | None = None
    numbers: dict[str, float] | None = None
    means: FieldMeans | None = None
    #: The stretches that are flagged unless another track confirms them.
    suspects: tuple[Flag, ...] = ()


@dataclass(frozen=True)
class TrackProfile:
    """A screened track. Points are counted from 0 over the whole track, flagged or not."""

    flags: tuple[Flag, ...]
    #: The points that are crossed, and those among them that are doubtful.
    used: Bools
    doubtful: Bools
    distance_km: Floats
    clock: Clock | None
    #: When it began, in seconds since 1970; NaN if unknown.
    start_s: float
    #: The distance covered with data.
    length_km: float
    #: The first point of each leg, and whether a gap lies before it.
    legs: Ints
    after_gap: Bools
    steps: Steps
    noise_mgal: float
    #: Roughly where the points in use lie.
    footprint: Ints
    diagnoses: tuple[Diagnosis, ...]
    #: What the repairs add to each point, if there are any.
    repair_mgal: Floats | None
    #: A gross fault keeps it out of the solve.
    withheld: bool
    field: FieldComparison | None

    @property
    def along(self) -> Floats:
        """What corrections are linear in: the time if it is real, else the distance."""
        return self.clock.time_s if self.clock else self.distance_km

    @property
    def year(self) -> float:
        """When it began; NaN if unknown."""
        return 1970 + self.start_s / YEAR_S

    def flagged(self, flags: Sequence[Flag], track: Track, settings: Settings) -> "TrackProfile":
        """Add doubtful stretches, without overruling what a test or a curator has said."""
        if not flags:
            return self
        free = self.used & ~self.doubtful
        for decision in track.decisions:
            free[decision.first : decision.last + 1] = False
        every = (*in_pieces(flags, free), *self.flags)
        validity = validity_of(track, every)
        used = self.used & in_use(validity, settings)
        return replace(
            self, flags=every, used=used, doubtful=used & (validity == Validity.DOUBTFUL)
        )


def profile_of(
    track: Track,
    settings: Settings,
    copied: Sequence[Flag] = (),
    field: Sampler | None = None,
    coast: Sampler | None = None,
    found: Sequence[Diagnosis] = (),
) -> TrackProfile:
    """Repair and screen a track, compare it with the field, and cut it into legs.

    `copied` flags the points that another track holds. `found` are gross faults that the
    crossovers have shown.
    """
    # Summed once here, since nearly every step needs it.
    distance = distance_km(track)
    track = replace(track, distance_km=distance)
    clock = clock_of(
        known(track.time_s), distance, settings.max_speed_km_s(track.height_m is not None)
    )
    start_s = _start_s(track, clock)
    missing = limits.frozen(track, distance, settings) if settings.screen else []

    gross = list(found)
    screened = _Screened(track, gross, missing, copied, clock, settings, field)
    while settings.screen and len(gross) < _MOST_FAULTS and (fault := screened.diagnose(gross)):
        gross.append(decided(fault, track, settings))
        if gross[-1].status == "applied":
            screened = _Screened(track, gross, missing, copied, clock, settings, field)
    repaired, vectors, flags = screened.track, screened.vectors, screened.flags
    if withheld := any(each.status == "proposed" for each in gross):
        flags = _withheld(track, (*missing, *copied, *track.decisions), gross[-1])
    validity = validity_of(repaired, flags)
    used = in_use(validity, settings) & (not withheld)
    diagnoses = [*accepted(track), *gross, *notes.missing_data(missing)]

    bins, samples, fit, suspects = screened.bins, screened.samples, None, []
    coast_km = bins.from_shore_km(coast) if bins else np.zeros(0)
    if bins and samples:
        expected = expected_errors(track, 1970 + start_s / YEAR_S)
        trusted = np.where(used & (validity < Validity.DOUBTFUL), repaired.free_air_mgal, np.nan)
        fit = fit_to_field(
            trusted, vectors, distance, bins, samples, expected, settings.field_terms
        )
        if fit and settings.screen:
            suspects = off_the_field(repaired, bins, samples, fit, coast_km, settings)
            diagnoses += notes.lag(fit, clock, distance)
    if bins and coast and settings.screen:
        diagnoses += notes.on_land(repaired, bins, coast_km, coast, settings, bool(fit) or withheld)

    sound = used.copy()
    for flag in suspects:
        sound[flag.first : flag.last + 1] = False
    points, values = np.flatnonzero(sound), repaired.free_air_mgal
    places = vectors.take(points, axis=0)
    step_km = arc_km(places[:-1], places[1:])
    steady = values + fit.motion_mgal if fit else values
    legs, after_gap, steps = _legs(repaired, points, places, step_km, steady, clock, settings)

    comparison = None
    if bins and samples and np.isfinite(samples.value_mgal).any():
        comparison = FieldComparison(bins.at_points(samples.value_mgal, distance))
    if bins and fit and comparison:
        comparison = replace(
            comparison,
            level_mgal=float(np.nanmedian(fit.difference_mgal)),
            motion_mgal=fit.motion_mgal.astype(np.float32) if settings.field_terms else None,
            numbers=fit.numbers,
            means=means_of(fit, bins, sound, np.union1d(legs, steps.point), coast_km),
            suspects=tuple(suspects),
        )
    changed = values is not track.free_air_mgal and track.fixed is None
    return TrackProfile(
        flags=flags,
        used=used,
        doubtful=used & (validity == Validity.DOUBTFUL),
        distance_km=distance,
        clock=clock,
        start_s=start_s,
        length_km=float(step_km[step_km < settings.max_gap_km].sum()),
        legs=legs,
        after_gap=after_gap,
        steps=steps,
        noise_mgal=noise_mgal(values[points]),
        footprint=footprint_of(vectors.compress(used, axis=0), settings),
        diagnoses=tuple(diagnoses),
        repair_mgal=np.nan_to_num(values - track.free_air_mgal) if changed else None,
        withheld=withheld,
        field=comparison,
    )


class _Screened:
    """A track with the repairs so far applied, its flags, and the field along it."""

    def __init__(
        self,
        track: Track,
        gross: Sequence[Diagnosis],
        missing: Sequence[Flag],
        copied: Sequence[Flag],
        clock: Clock | None,
        settings: Settings,
        field: Sampler | None,
    ) -> None:
        self.track, self._field = _repaired(track, gross, missing), field
        self.vectors = unit_vectors(self.track.longitude, self.track.latitude)
        lost = np.isnan(self.track.free_air_mgal) & (
            validity_of(track, missing) < Validity.DOUBTFUL
        )
        found = [*missing, *(Flag(*run, Validity.DOUBTFUL, "clock") for run in runs(lost))]
        if settings.screen:
            found += screen(self.track, self.vectors, clock, settings, found)
        self.flags = (*sorted(found, key=lambda flag: flag.first), *copied, *track.decisions)
        others = [flag for flag in self.flags if flag.reason not in _OF_THE_VALUE]
        placed = np.flatnonzero(validity_of(self.track, others) < Validity.DOUBTFUL)
        self.bins = Bins.of(placed, self.vectors, distance_km(track)) if len(placed) else None
        self.samples: FieldSamples | None = None
        if self.bins and field:
            self.samples = sample_field(field, self.track, self.bins)

    def diagnose(self, gross: Sequence[Diagnosis]) -> GrossFault | Diagnosis | None:
        """Look for one more gross fault, unless the last one is unmended or the track is held."""
        if self.track.fixed or any(each.status != "applied" for each in gross):
            return None
        if not (self.bins and self.samples and self._field):
            return None
        return diagnose_by_field(self.track, self.bins, self.samples.value_mgal, self._field)


def _repaired(track: Track, gross: Sequence[Diagnosis], missing: Sequence[Flag]) -> Track:
    """Apply the accepted repairs and those of `gross`. A held correction has its own repairs."""
    if track.fixed:
        own = track.fixed.point_mgal
        return track if own is None else replace(track, free_air_mgal=track.free_air_mgal + own)
    applied = [repair for each in gross if each.status == "applied" for repair in each.repairs]
    if not (repairs := [*track.repairs, *applied]):
        return track
    # A shift must not carry missing data to other points.
    values = np.where(validity_of(track, missing) < Validity.DOUBTFUL, track.free_air_mgal, np.nan)
    shifts = any(each.kind in ("shift", "shift_km") for each in repairs)
    return apply_repairs(replace(track, free_air_mgal=values) if shifts else track, repairs)


def _withheld(track: Track, flags: Sequence[Flag], fault: Diagnosis) -> tuple[Flag, ...]:
    """Make every point doubtful that is not worse already."""
    numbers = {"departure_mgal": fault.evidence.get("scatter_before_mgal", 0.0)}
    whole = Flag(0, len(track.longitude) - 1, Validity.DOUBTFUL, "withheld", numbers)
    blank = np.isnan(track.free_air_mgal)
    return (*flags, *in_pieces([whole], (validity_of(track, flags) < Validity.DOUBTFUL) | blank))


def in_use(validity: Ints, settings: Settings) -> Bools:
    """Mark the points whose validity lets them be crossed."""
    return validity < (Validity.LAPSED if settings.doubtful_factor else Validity.DOUBTFUL)


def _legs(
    track: Track,
    points: Ints,
    vectors: Floats,
    step_km: Floats,
    values: Floats,
    clock: Clock | None,
    settings: Settings,
) -> tuple[Ints, Bools, Steps]:
    """Return the first point of each leg, whether a gap lies before it, and the profile's steps."""
    steps = Steps(points[:0], values[:0], values[:0])
    if len(points) < 2:
        return np.zeros(1, np.int64), np.ones(1, np.bool_), steps
    sailed_km = np.r_[0.0, np.cumsum(step_km)]
    time_s = clock.time_s[points] if clock else None
    line = None if track.leg is None else track.leg[points]
    starts, after_gap = find_legs(vectors, sailed_km, time_s, line, settings)
    if settings.leg_continuity or settings.tares:
        steps = find_steps(sailed_km, values[points], starts[1:], settings.min_tare_mgal)
        steps = Steps(points[steps.point], steps.step_mgal, steps.sd_mgal)
    return np.r_[0, points[starts[1:]]], after_gap, steps


def _start_s(track: Track, clock: Clock | None) -> float:
    if clock:
        # The first time may be a wild one that happens to be in order.
        return float(clock.time_s[len(clock.time_s) // 100])
    if track.year is not None:
        # A day's grace, so that a whole year counts as on or after its 1 January.
        return (track.year - 1970) * YEAR_S + 86400
    time_s = known(track.time_s)
    return np.nan if time_s is None else float(np.median(time_s[np.abs(time_s) > 0]))
