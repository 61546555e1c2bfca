"""Reading a track's columns: what is known, what is valid, and values at chosen points."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.flags import Flag, Validity
from gravadjust.geodesy.sphere import along_track_km
from gravadjust.marine.track import Track

_PER_POINT = "latitude free_air_mgal time_s distance_km depth_m height_m eotvos_mgal leg validity"


def checked(track: Track) -> Track:
    """The track, if its columns, flags and ties fit together; else a ValueError."""
    count = len(track.longitude)
    for name in _PER_POINT.split():
        column = getattr(track, name)
        if column is not None and len(column) != count:
            raise ValueError(f"{track.name}: {name} has {len(column)} values for {count} points")
    if not (np.isfinite(track.longitude).all() and (np.abs(track.latitude) <= 90).all()):
        raise ValueError(f"{track.name}: a position is missing or beyond a pole")
    if any(not 0 <= flag.first <= flag.last for flag in track.decisions):
        raise ValueError(f"{track.name}: a decision's range of points is not in order")
    for tie in track.ties:
        if not (0 <= tie.point < count and tie.sd_mgal > 0 and np.isfinite(tie.correction_mgal)):
            raise ValueError(
                f"{track.name}: a tie needs a point of the track, a value and an error"
            )
    return track


def known(column: Floats | None) -> Floats | None:
    """The column, or None if it holds only blanks and zeros."""
    if column is None or not len(column):
        return None
    return column if abs(column[-1]) > 0 or (np.abs(column) > 0).any() else None


def distance_km(track: Track) -> Floats:
    """The distance along the track that spans refer to."""
    if track.distance_km is not None:
        return track.distance_km
    return along_track_km(track.longitude, track.latitude)


def validity_of(track: Track, flags: Iterable[Flag]) -> NDArray[np.int8]:
    """The contributor's codes, overruled by each flag in turn. A point with no value is lapsed."""
    validity = np.zeros(len(track.longitude), np.int8)
    if track.validity is not None:
        validity[:] = track.validity
    for flag in flags:
        validity[flag.first : flag.last + 1] = flag.validity
    validity[~np.isfinite(track.free_air_mgal)] = Validity.LAPSED
    return validity


def runs(mask: Bools) -> list[tuple[int, int]]:
    """The first and last index of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def groups(labels: Ints) -> Iterator[tuple[int, Ints]]:
    """Each label that occurs, and where."""
    order = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(labels[order], prepend=-1))
    return zip(labels[order[starts]].tolist(), np.split(order, starts[1:]), strict=False)


def gather(columns: Sequence[NDArray[Any] | None], track: Ints, point: Ints) -> Floats:
    """``columns[track][point]`` for arrays of any one shape; NaN where a column is None."""
    values, points = np.full(track.size, np.nan), point.ravel()
    if any(column is not None for column in columns):
        for index, where in groups(track.ravel()):
            if (column := columns[index]) is not None:
                values[where] = column[points[where]]
    return values.reshape(track.shape)
