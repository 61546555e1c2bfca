"""What an adjustment gives back."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.flags import Flag
from gravadjust.spans import Spans


@dataclass(frozen=True)
class Crossovers:
    """Where tracks cross, as columns. Every difference is first minus second.

    `first_track` and `second_track` index the tracks given. The crossing lies on the segment from
    `first_point` to `first_next`, the next point in use, at `first_fraction` of its length.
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
        """Those of a mask, or at some indices."""
        return Crossovers(*(column[chosen] for column in vars(self).values()))

    def in_order(self) -> "Crossovers":
        """Sorted by the two tracks, then along the first and along the second."""
        along = self.second_fraction, self.second_point, self.first_fraction, self.first_point
        return self.take(np.lexsort((*along, self.second_track, self.first_track)))


@dataclass(frozen=True)
class Tare:
    """A step in the measurements, between `point` and the point before it."""

    point: int
    step_mgal: float


@dataclass(frozen=True)
class TrackResult:
    """The correction of one track, and what was found in it."""

    name: str
    status: Literal["adjusted", "fixed", "uncrossed", "duplicate"]
    #: They cover every point, flagged or not, with a finite correction.
    spans: Spans
    #: The screening's flags, then the curator's.
    flags: tuple[Flag, ...] = ()
    #: The first point of each leg.
    legs: tuple[int, ...] = ()
    tares: tuple[Tare, ...] = ()
    #: The index of its sub-network.
    network: int | None = None
    duplicate_of: str | None = None
    #: A (best) to E.
    grade: str | None = None
    #: Finite figures with units in the keys: `bias_mgal`, `correction_sd_mgal`, `noise_mgal`, ...
    numbers: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Network:
    """Tracks joined by crossovers, and what fixes their common level."""

    tracks: tuple[str, ...]
    #: The kind of datum. It names no track, so that it can be shown to anyone.
    datum: str
    #: The tracks that carry the datum.
    held: tuple[str, ...] = ()
    #: True when nothing outside the crossovers fixes the level.
    floating: bool = False


@dataclass(frozen=True)
class Adjustment:
    """The result of `adjust_tracks`. The arrays run along `crossovers`."""

    tracks: tuple[TrackResult, ...]
    networks: tuple[Network, ...]
    crossovers: Crossovers
    #: The difference that is left once the spans are applied.
    residual_mgal: Floats
    #: The same from a solve that did not see this pair of tracks; NaN at internal crossovers.
    cross_validated_mgal: Floats
    #: Figures of the solve as a whole, such as the variance of unit weight. They name no track.
    diagnostics: dict[str, float | bool] = field(default_factory=dict)
