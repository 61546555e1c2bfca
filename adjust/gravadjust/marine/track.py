"""What an adjustment takes in, and how the engine reads its columns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gravadjust.arrays import Floats, Ints, as_floats, as_seconds
from gravadjust.flags import Flag, Validity
from gravadjust.geodesy.sphere import along_track_km
from gravadjust.spans import Spans

_PER_POINT = (
    "latitude free_air_mgal time_s distance_km depth_m height_m eotvos_mgal leg validity".split()
)
#: The kinds of repair that move a track, and the coordinate whose sign each one changes.
MIRRORED_COLUMN = {"mirror_latitude": "latitude", "mirror_longitude": "longitude"}


@dataclass(frozen=True)
class Track:
    """One cruise or flight, in the order in which it was logged.

    A column may be a list, a pandas Series or an array, and is kept as an array. An optional column
    is None when the source lacks it, and NaN at points that lack it. One that is 0 throughout
    counts as unknown.

    Parameters
    ----------
    name
        It differs from that of every other track in an adjustment.
    longitude, latitude
        In degrees. None may be missing.
    free_air_mgal
        The measured free-air anomalies.
    time_s
        Seconds since 1970, or datetimes. A drift is solved only for a track with times.
    distance_km
        The distance along the track. By default it is summed from the positions.
    depth_m
        The water depth, which lets the screening tell a seamount from a spike.
    height_m
        The flight height. A track that has one, even if blank, is crossed only with other flights.
    eotvos_mgal
        The Eotvos correction that was logged.
    leg
        The contributor's numbers or names of legs or lines.
    validity
        The contributor's codes, as in `Validity`.
    position_error_m, gravity_error_mgal
        The stated accuracies, as the upper bound of their code's class.
    year
        The year of the survey, for a track with no times.
    decisions
        A curator's flags, oldest first. They overrule the contributor and the screening.
    ties
        Its harbour ties.
    fixed
        A correction to hold, from an earlier adjustment that trusted this track.
    repairs
        The repairs that a curator has accepted, which are applied in turn.
    rejected
        The faults, as in `Diagnosis.fault`, that a curator has ruled out. The track is neither
        withheld nor repaired for those.

    Examples
    --------
    >>> Track("a", [10.0, 10.1], [50.0, 50.0], [12.5, None]).free_air_mgal
    array([12.5,  nan])
    """

    name: str
    longitude: Floats
    latitude: Floats
    free_air_mgal: Floats
    time_s: Floats | None = None
    distance_km: Floats | None = None
    depth_m: Floats | None = None
    height_m: Floats | None = None
    eotvos_mgal: Floats | None = None
    leg: Ints | None = None
    validity: Ints | None = None
    position_error_m: float | None = None
    gravity_error_mgal: float | None = None
    year: float | None = None
    decisions: tuple[Flag, ...] = ()
    ties: tuple["Tie", ...] = ()
    fixed: Spans | None = None
    repairs: tuple["Repair", ...] = ()
    rejected: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("longitude", *_PER_POINT):
            if (given := getattr(self, name)) is None:
                continue
            read = {"time_s": as_seconds, "leg": _as_legs, "validity": _as_codes}.get(
                name, as_floats
            )
            try:
                column = read(given)
            except (TypeError, ValueError) as error:
                raise ValueError(f"{self.name}: {name} must hold numbers: {error}") from None
            if column.ndim != 1:
                raise ValueError(f"{self.name}: {name} must have one value for each point")
            object.__setattr__(self, name, column)
        for name in ("decisions", "ties", "repairs", "rejected"):
            object.__setattr__(self, name, tuple(getattr(self, name)))


@dataclass(frozen=True)
class Tie:
    """A harbour tie: the correction that the data needs at one point of its track.

    Parameters
    ----------
    point
        The point at which the ship lay at the quay, counted from 0.
    correction_mgal
        The known gravity there less the measured one.
    sd_mgal
        Its standard error, above 0.
    """

    point: int
    correction_mgal: float
    sd_mgal: float


@dataclass(frozen=True)
class Repair:
    """A rule that mends a gross fault of a whole track. `apply_repairs` applies it.

    Parameters
    ----------
    kind
        With g the anomaly and v the `value`, g becomes:

        - ``scale``: v g.
        - ``offset``: g + v, in mGal.
        - ``formula``: g + v (International 1930 - GRS67 normal gravity).
        - ``eotvos``: g + v E, where E is the Eotvos correction; with no times, that of 10 knots.
        - ``shift``, ``shift_km``: the g that was logged v seconds, or v km, further on.

        ``mirror_latitude`` and ``mirror_longitude`` change the sign of that coordinate.
    value
        See `kind`. The mirrors do not read it.
    """

    kind: Literal[
        "scale",
        "offset",
        "formula",
        "eotvos",
        "shift",
        "shift_km",
        "mirror_latitude",
        "mirror_longitude",
    ]
    value: float = 1.0

    def __post_init__(self) -> None:
        if self.kind not in get_args(Repair.__annotations__["kind"]):
            raise ValueError(f"unknown kind of repair {self.kind!r}")
        if not np.isfinite(self.value) or (self.kind == "scale" and not self.value):
            raise ValueError(f"a repair of kind {self.kind} cannot have the value {self.value}")


@dataclass(frozen=True)
class ReferenceStation:
    """A known free-air anomaly at sea level, which gives a level to ships that pass close by.

    Parameters
    ----------
    name
        The station's name or number.
    longitude, latitude
        In degrees.
    free_air_mgal, sd_mgal
        Its anomaly, in the system of the tracks, and the standard error of that.
    """

    name: str
    longitude: float
    latitude: float
    free_air_mgal: float
    sd_mgal: float


def checked(track: Track) -> Track:
    """Return the track if its columns, flags and ties fit together; else raise ValueError."""
    count = len(track.longitude)
    for name in _PER_POINT:
        column = getattr(track, name)
        if column is not None and len(column) != count:
            raise ValueError(f"{track.name}: {name} has {len(column)} values for {count} points")
    if not (np.isfinite(track.longitude).all() and (np.abs(track.latitude) <= 90).all()):
        raise ValueError(f"{track.name}: a position is missing or beyond a pole")
    if any(not 0 <= flag.first <= flag.last for flag in track.decisions):
        raise ValueError(f"{track.name}: a decision's range of points is not in order")
    if track.fixed and track.fixed.point_mgal is not None and len(track.fixed.point_mgal) != count:
        raise ValueError(f"{track.name}: its fixed correction is that of another number of points")
    for tie in track.ties:
        if not (0 <= tie.point < count and tie.sd_mgal > 0 and np.isfinite(tie.correction_mgal)):
            raise ValueError(
                f"{track.name}: a tie needs a point of the track, a value and an error"
            )
    return track


def known(column: Floats | None) -> Floats | None:
    """Return the column, or None if it holds only blanks and zeros."""
    if column is None or not len(column):
        return None
    return column if abs(column[-1]) > 0 or (np.abs(column) > 0).any() else None


def distance_km(track: Track) -> Floats:
    """Return the distance along the track to which its spans refer."""
    if track.distance_km is not None:
        return track.distance_km
    return along_track_km(track.longitude, track.latitude)


def mirrored(track: Track, repairs: Iterable[Repair]) -> Track:
    """Apply those of the repairs that move the track."""
    for repair in repairs:
        if column := MIRRORED_COLUMN.get(repair.kind):
            track = replace(track, **{column: -getattr(track, column)})
    return track


def validity_of(track: Track, flags: Iterable[Flag]) -> NDArray[Any]:
    """Overrule the contributor's codes by each flag in turn. A point with no value is lapsed."""
    validity = np.zeros(len(track.longitude), np.int8)
    if track.validity is not None:
        validity[:] = track.validity
    for flag in flags:
        validity[flag.first : flag.last + 1] = flag.validity
    validity[~np.isfinite(track.free_air_mgal)] = Validity.LAPSED
    return validity


def _as_codes(values: ArrayLike) -> Ints:
    """Read whole numbers, with 0 for a blank."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "i":
        return np.ma.filled(values, 0)
    return np.nan_to_num(as_floats(values)).astype(np.int64)


def _as_legs(values: ArrayLike) -> Ints:
    """Read the numbers of legs. Names, and numbers such as 10.1, are numbered in sorted order."""
    given = np.asarray(values)
    return (
        given if given.dtype.kind == "i" else np.unique(given.astype(str), return_inverse=True)[1]
    )
