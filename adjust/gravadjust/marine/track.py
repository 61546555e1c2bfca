"""What an adjustment takes in."""

from dataclasses import dataclass

from gravadjust.arrays import Floats, Ints
from gravadjust.flags import Flag
from gravadjust.spans import Spans


@dataclass(frozen=True)
class Tie:
    """A harbour tie: the correction that the data needs at one point of its track."""

    point: int
    correction_mgal: float
    sd_mgal: float


@dataclass(frozen=True)
class Track:
    """One cruise or flight, in the order it was logged.

    An optional array is None when the source lacks it and NaN at points that lack it. One that is
    0 throughout counts as unknown.
    """

    name: str
    longitude: Floats
    latitude: Floats
    free_air_mgal: Floats
    #: Seconds since 1970.
    time_s: Floats | None = None
    #: What spans by distance refer to; `along_track_km` of the positions when not given.
    distance_km: Floats | None = None
    depth_m: Floats | None = None
    #: Flight height. A track that has one, even if blank, is crossed only with other flights.
    height_m: Floats | None = None
    eotvos_mgal: Floats | None = None
    #: The contributor's leg or line numbers.
    leg: Ints | None = None
    #: The contributor's validity codes.
    validity: Ints | None = None
    #: The stated accuracies, as the upper bound of their code's class.
    position_error_m: float | None = None
    gravity_error_mgal: float | None = None
    #: The year of the survey, for a track with no times.
    year: float | None = None
    #: A curator's flags, oldest first. They overrule the contributor and the screening.
    decisions: tuple[Flag, ...] = ()
    ties: tuple[Tie, ...] = ()
    #: A correction to hold fixed, from an earlier adjustment that trusted this track.
    fixed: Spans | None = None


@dataclass(frozen=True)
class ReferenceStation:
    """A known free-air anomaly at sea level, which gives a datum to tracks that pass close by."""

    name: str
    longitude: float
    latitude: float
    free_air_mgal: float
    sd_mgal: float
