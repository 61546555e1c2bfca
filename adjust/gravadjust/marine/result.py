"""What an adjustment gives back."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gravadjust.arrays import Bools, Floats, Ints, Singles
from gravadjust.flags import CheckedBy as CheckedBy, Flag as Flag, Validity as Validity
from gravadjust.marine.track import Repair, Track, distance_km, mirrored, validity_of
from gravadjust.spans import Spans as Spans


@dataclass(frozen=True)
class Crossovers:
    """The places where tracks cross, as columns. Every difference is first minus second.

    Attributes
    ----------
    longitude, latitude
        In degrees.
    first_track, second_track
        Indices into the tracks that were given. They are equal where a track crosses itself.
    first_point, first_next, second_point, second_next
        The crossing lies on the segment from this point to the next one in use.
    first_fraction, second_fraction
        How far along that segment it lies, from 0 to 1.
    first_time_s, second_time_s
        When each track passed, in seconds since 1970; NaN for a track with no times.
    angle_deg
        The angle between the tracks, from 0 to 90.
    difference_mgal, depth_difference_m
        The differences of the anomalies and of the depths, each interpolated linearly.
    """

    longitude: Floats
    latitude: Floats
    first_track: Ints
    first_point: Ints
    first_next: Ints
    first_fraction: Floats
    first_time_s: Floats
    second_track: Ints
    second_point: Ints
    second_next: Ints
    second_fraction: Floats
    second_time_s: Floats
    angle_deg: Floats
    difference_mgal: Floats
    depth_difference_m: Floats

    def __len__(self) -> int:
        return len(self.longitude)

    @property
    def external(self) -> Bools:
        """True where two different tracks cross."""
        crossing: Bools = self.first_track != self.second_track
        return crossing

    def take(self, chosen: Bools | Ints) -> "Crossovers":
        """Select crossovers by a mask or by indices."""
        return Crossovers(*(column[chosen] for column in vars(self).values()))

    def in_order(self) -> "Crossovers":
        """Sort by the two tracks, then along the first and along the second."""
        along = self.second_fraction, self.second_point, self.first_fraction, self.first_point
        return self.take(np.lexsort((*along, self.second_track, self.first_track)))


@dataclass(frozen=True)
class Tare:
    """A step in the measurements. The correction has the opposite step.

    Attributes
    ----------
    point
        The first point after the step, counted from 0.
    step_mgal
        The rise of the measurements there.
    """

    point: int
    step_mgal: float


@dataclass(frozen=True)
class Diagnosis:
    """A fault of one track, in words and with its evidence.

    Attributes
    ----------
    fault
        unit, sign, formula, potsdam, eotvos, clock, lag, zeros, frozen, hemisphere, land, tie or
        unexplained; or field, where it is the reference field that is wrong.
    message
        What is wrong and what shows it. It names no other track.
    status
        A fault is `proposed` while it awaits a curator, `applied` by ``repairs=apply``, and
        `accepted` or `rejected` by a curator. One that needs no decision is `noted`.
    repairs
        What would mend it, in turn; empty if nothing would.
    first, last
        The first and last point concerned, counted from 0.
    evidence
        Finite figures, with units in the keys.
    """

    fault: str
    message: str
    status: Literal["proposed", "applied", "accepted", "rejected", "noted"]
    repairs: tuple[Repair, ...]
    first: int
    last: int
    evidence: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class FieldError:
    """A region in which trusted tracks contradict the reference field, which was not used there.

    Attributes
    ----------
    west, south, east, north
        Its bounds in degrees. West is greater than east across the antimeridian.
    error_mgal, sd_mgal
        The field less the tracks there, and the standard error of that.
    tracks
        The names of the tracks that contradict the field.
    """

    west: float
    south: float
    east: float
    north: float
    error_mgal: float
    sd_mgal: float
    tracks: tuple[str, ...]


@dataclass(frozen=True)
class TrackResult:
    """The correction of one track, and what was found in it.

    Attributes
    ----------
    name
        The track's name.
    status
        Whether it was adjusted, held fixed, left alone as uncrossed, is a copy of another, or is
        withheld from the solve for a gross fault.
    spans
        Its correction, which is finite at every point, flagged or not.
    flags
        The screening's flags, then the curator's.
    legs
        The first point of each leg.
    tares
        The steps that were found and corrected.
    network
        The index of its sub-network in `Adjustment.networks`.
    duplicate_of
        The name of the track that holds some or all of its points.
    grade
        From A (best) to E, for a track that others cross.
    numbers
        Finite figures with units in the keys, such as `bias_mgal`, `correction_sd_mgal` and
        `noise_mgal`.
    diagnoses
        Its faults, each with its evidence and its repair.
    sd_mgal
        The whole standard error of each corrected value, to two significant digits.
    checked_by
        For each point, the `CheckedBy` code of what tested it.
    variances
        The variances that the joint solve estimated for it and for its class, with which it can be
        solved again by itself. The keys may change from one release to the next.
    """

    name: str
    status: Literal["adjusted", "fixed", "uncrossed", "duplicate", "withheld"]
    spans: Spans
    flags: tuple[Flag, ...] = ()
    legs: tuple[int, ...] = ()
    tares: tuple[Tare, ...] = ()
    network: int | None = None
    duplicate_of: str | None = None
    grade: str | None = None
    numbers: dict[str, float] = field(default_factory=dict)
    diagnoses: tuple[Diagnosis, ...] = ()
    sd_mgal: Singles = field(default_factory=lambda: np.zeros(0, np.float32))
    checked_by: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))
    variances: dict[str, float] = field(default_factory=dict)

    @property
    def repairs(self) -> tuple[Repair, ...]:
        """The repairs that were applied. All but the mirrors are part of the correction."""
        done = [each for each in self.diagnoses if each.status in ("accepted", "applied")]
        return tuple(repair for each in done for repair in each.repairs)

    def corrected(self, track: Track) -> "CorrectedTrack":
        """Apply this result to the track from which it was made."""
        points, track = np.arange(len(track.longitude)), mirrored(track, self.repairs)
        if len(points) != len(self.sd_mgal):
            raise ValueError(
                f"{track.name}: {len(self.sd_mgal)} points were adjusted, not {len(points)}"
            )
        time_s = np.nan if track.time_s is None else track.time_s
        correction = self.spans.correction_mgal(points, time_s, distance_km(track))
        validity = validity_of(track, self.flags)
        reason = np.full(len(points), "contributor", object)
        for flag in self.flags:
            reason[flag.first : flag.last + 1] = flag.reason
        reason[~np.isfinite(track.free_air_mgal)] = "blank"
        valid = validity < Validity.DOUBTFUL
        return CorrectedTrack(
            longitude=track.longitude,
            latitude=track.latitude,
            free_air_mgal=track.free_air_mgal + correction,
            correction_mgal=correction,
            correction_sd_mgal=self.spans.sd_mgal[self.spans.span_of(points)],
            sd_mgal=self.sd_mgal.astype(np.float64).round(3),
            checked_by=np.array([each.name.lower() for each in CheckedBy], object)[self.checked_by],
            valid=valid,
            flag=np.where(valid, "", reason),
        )


@dataclass(frozen=True)
class CorrectedTrack:
    """A track after its adjustment, as columns: ``pandas.DataFrame(vars(it))`` makes a table.

    Attributes
    ----------
    longitude, latitude
        In degrees.
    free_air_mgal
        The measured anomaly plus the correction, at flagged points too.
    correction_mgal, correction_sd_mgal
        The correction and its standard error.
    sd_mgal
        The whole standard error of the corrected anomaly, with noise and navigation.
    checked_by
        What tested the value: field, crossovers, tie or nothing.
    valid
        False at the points that are doubtful or lapsed, which should be left out.
    flag
        Why a point is not valid; empty text if it is.
    """

    longitude: Floats
    latitude: Floats
    free_air_mgal: Floats
    correction_mgal: Floats
    correction_sd_mgal: Floats
    sd_mgal: Floats
    checked_by: NDArray[np.object_]
    valid: Bools
    flag: NDArray[np.object_]


@dataclass(frozen=True)
class Network:
    """Tracks that crossovers join, and what fixes their common level.

    Attributes
    ----------
    tracks
        Their names.
    datum
        The kind of datum. It names no track, so that it can be shown to anyone.
    held
        The tracks that carry the datum.
    floating
        True when nothing outside the crossovers fixes the level.
    """

    tracks: tuple[str, ...]
    datum: str
    held: tuple[str, ...] = ()
    floating: bool = False


@dataclass(frozen=True)
class Adjustment:
    """The result of `adjust_tracks`. Call `corrected` for the values of a track.

    Attributes
    ----------
    tracks
        A result for each track, in the order given.
    networks
        The sub-networks, from the largest down.
    crossovers
        Every crossover, with its difference before the adjustment.
    residual_mgal
        The difference that is left at each crossover once the corrections are applied.
    cross_validated_mgal
        The same from a solve that did not see this pair of tracks; NaN at internal crossovers.
    diagnostics
        Figures of the solve as a whole, such as the variance of unit weight. They name no track.
    field_errors
        The regions in which the tracks contradict the reference field.
    """

    tracks: tuple[TrackResult, ...]
    networks: tuple[Network, ...]
    crossovers: Crossovers
    residual_mgal: Floats
    cross_validated_mgal: Floats
    diagnostics: dict[str, float | bool] = field(default_factory=dict)
    field_errors: tuple[FieldError, ...] = ()

    def corrected(self, track: Track) -> CorrectedTrack:
        """Apply the adjustment to one of its tracks.

        Parameters
        ----------
        track
            A track that was given to `adjust_tracks`. Its result is found by its name.

        Returns
        -------
        CorrectedTrack
            The corrected anomalies, their errors and their flags, for every point.
        """
        for result in self.tracks:
            if result.name == track.name:
                return result.corrected(track)
        raise ValueError(f"no track named {track.name!r} was adjusted")
