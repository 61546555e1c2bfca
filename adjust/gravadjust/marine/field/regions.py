"""The field's observations from all tracks, and the regions in which the ships contradict it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from gravadjust.arrays import Bools, Floats, Ints, groups
from gravadjust.estimation.robust import SD_PER_MAD
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM, longitude_latitude, wrap_longitude
from gravadjust.marine.crossovers.chain import cell_keys
from gravadjust.marine.field.comparison import OPEN_SEA_MGAL, FieldMeans
from gravadjust.marine.result import FieldError

#: The field's errors are taken to be the same throughout a cell of this size.
_CELL_KM = 100.0
#: A cell is in doubt where the trusted tracks depart from the field by the first of these. A track
#: contradicts the field where it departs by the second, over `_LEAST_KM` of such cells.
_DOUBT_MGAL, _CONTRADICTION_MGAL, _LEAST_KM = 3.0, 5.0, 150.0
#: Cells in doubt that lie this close form one region, and the field is not used this near to one.
_JOINED_KM, _MARGIN_KM = 170.0, 120.0
#: A track that is expected to err by no more than this is modern; one that scatters by no more
#: than this about the field is trusted too, by half.
_MODERN_MGAL, _QUIET_MGAL = 2.0, 2.0


@dataclass(frozen=True)
class FieldRows:
    """The correction that the field asks for at a point of a track, as columns."""

    track: Ints
    point: Ints
    correction_mgal: Floats
    variance: Floats
    #: The variance that a row shares with the others in its cell, summed over them.
    shared_variance: Floats

    def mean_shared_variance(self, track_count: int) -> Floats:
        """Average `shared_variance` over the rows of each track; 0 for one that has none."""
        total = np.bincount(self.track, self.shared_variance, track_count)
        return total / np.maximum(np.bincount(self.track, minlength=track_count), 1)


@dataclass(frozen=True)
class FieldVerdict:
    """What the tracks together say of the field."""

    rows: FieldRows
    errors: tuple[FieldError, ...]
    #: For each track, the middle points of its means, and whether the field is believed at each.
    believed: dict[int, tuple[Ints, Bools]]
    #: The tracks whose harbour ties both the field and the other tracks contradict, by how much.
    wrong_ties: dict[int, float]

    @classmethod
    def none(cls) -> "FieldVerdict":
        """Make the verdict of an adjustment that has no field."""
        whole, real = np.zeros(0, np.int64), np.zeros(0)
        return cls(FieldRows(whole, whole, real, real, real), (), {}, {})


def judge_field(
    names: Sequence[str], means: dict[int, FieldMeans], expected_mgal: Floats, tied_mgal: Floats
) -> FieldVerdict:
    """Find where trusted tracks agree against the field, and keep its observations elsewhere.

    `expected_mgal` is each track's expected error, and `tied_mgal` the correction that its ties
    ask for, or NaN. No crossover is used, so that cross-validation stays blind.

    A track departs from the field by its means less its own level. That level is its tie, or else
    its commonest difference from the field, sought from zero if it is modern. Being modern and
    being tied each give a track one vote, and a region is wrong if two votes say so.
    """
    if not means:
        return FieldVerdict.none()
    track = np.repeat(list(means), [len(each.point) for each in means.values()])
    columns = zip(*(vars(each).values() for each in means.values()), strict=True)
    every = FieldMeans(*map(np.concatenate, columns))
    _, cell = np.unique(cell_keys(every.vectors.T, _CELL_KM / EARTH_RADIUS_KM), return_inverse=True)

    modern, tied = expected_mgal <= _MODERN_MGAL, np.isfinite(tied_mgal)
    level, scatter = _levels(track, every.difference_mgal, modern)
    departure = every.difference_mgal - level[track]
    untied_votes = np.where(modern, 1.0, 0.5 * (scatter <= _QUIET_MGAL))
    weight = every.length_km / (every.variance + _QUIET_MGAL**2)
    offset = np.nan_to_num(level + tied_mgal)
    absolute = every.difference_mgal + np.nan_to_num(tied_mgal)[track]
    wrong = _wrong_ties(track, cell, absolute, weight * (modern | tied)[track], offset)
    tied[list(wrong)] = False
    departure += (offset * tied)[track]
    # A track with no tie that lies as far off as a tied one does may lie wholly in a bad region.
    far_off = offset[tied & (np.abs(offset) >= _CONTRADICTION_MGAL)]
    abstains = ~tied & (np.abs(level[:, None] - far_off) < _DOUBT_MGAL).any(axis=1)
    votes = (untied_votes + tied) * ~abstains

    errors, inside = [], np.zeros(len(track), np.bool_)
    for rows in _regions_in_doubt(every.vectors, cell, departure, weight * votes[track]):
        crossing, own = np.unique(track[rows], return_inverse=True)
        mean = np.bincount(own, (weight * departure)[rows]) / np.bincount(own, weight[rows])
        sign = np.sign(mean @ votes[crossing])
        against = (sign * mean >= _CONTRADICTION_MGAL) & (votes[crossing] > 0)
        against &= np.bincount(own, every.length_km[rows]) >= _LEAST_KM
        if votes[crossing[against]].sum() >= 2:
            inside[rows] = True
            witnesses = tuple(names[index] for index in crossing[against])
            errors.append(_described(every.vectors[rows], mean[against], witnesses))
    believed = np.ones(len(track), np.bool_)
    if errors:
        reach = _MARGIN_KM / EARTH_RADIUS_KM
        believed = np.isinf(
            KDTree(every.vectors[inside]).query(every.vectors, distance_upper_bound=reach)[0]
        )

    others = np.bincount(cell, every.length_km)[cell] / every.length_km - 1
    return FieldVerdict(
        rows=FieldRows(
            track=track[believed],
            point=every.point[believed],
            correction_mgal=-every.difference_mgal[believed],
            variance=every.variance[believed],
            shared_variance=OPEN_SEA_MGAL**2 * others[believed],
        ),
        errors=tuple(errors),
        believed={index: (every.point[own], believed[own]) for index, own in groups(track)},
        wrong_ties=wrong,
    )


def _levels(track: Ints, difference: Floats, modern: Bools) -> tuple[Floats, Floats]:
    """Climb to a peak in each track's distribution of differences, and measure the scatter."""
    level, scatter = np.zeros(len(modern)), np.full(len(modern), np.inf)
    for index, own in groups(track):
        level[index] = np.median(difference[own])
        scatter[index] = SD_PER_MAD * np.median(np.abs(difference[own] - level[index]))
    near_zero = np.bincount(track, np.abs(difference) < _DOUBT_MGAL, len(level))
    level[modern & (near_zero >= np.bincount(track, minlength=len(level)) / 8)] = 0.0
    for _ in range(6):
        weight = (1 + ((difference - level[track]) / _DOUBT_MGAL) ** 2) ** -2.0
        total = np.bincount(track, weight, len(level))
        level = np.bincount(track, weight * difference, len(level)) / np.maximum(total, 1e-300)
    return level, scatter


def _wrong_ties(
    track: Ints, cell: Ints, departure: Floats, weight: Floats, offset: Floats
) -> dict[int, float]:
    """Find the tied tracks that lie off the field where two other trusted tracks lie on it."""
    wrong = {}
    for index in np.flatnonzero(np.abs(offset) >= _CONTRADICTION_MGAL).tolist():
        beside = np.isin(cell, cell[track == index]) & (track != index) & (weight > 0)
        if len(np.unique(track[beside])) >= 2:
            theirs = np.average(departure[beside], weights=weight[beside])
            if abs(theirs) < abs(offset[index]) / 3:
                wrong[index] = float(offset[index])
    return wrong


def _regions_in_doubt(vectors: Floats, cell: Ints, departure: Floats, weight: Floats) -> list[Ints]:
    """Join the neighbouring cells that depart in one sense, and return the rows of each region."""
    mean = np.bincount(cell, weight * departure) / np.maximum(np.bincount(cell, weight), 1e-300)
    doubted = np.flatnonzero(np.abs(mean) >= _DOUBT_MGAL)
    centres = np.stack([np.bincount(cell, axis) / np.bincount(cell) for axis in vectors.T], axis=1)
    pairs = KDTree(centres[doubted]).query_pairs(
        _JOINED_KM / EARTH_RADIUS_KM, output_type="ndarray"
    )
    pairs = pairs[mean[doubted[pairs]].prod(axis=1) > 0]
    graph = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(doubted), len(doubted)))
    region = np.full(len(mean), -1)
    region[doubted] = connected_components(graph, directed=False)[1]
    rows = np.flatnonzero(region[cell] >= 0)
    return [rows[own] for _, own in groups(region[cell[rows]])]


def _described(vectors: Floats, departures: Floats, witnesses: tuple[str, ...]) -> FieldError:
    longitude, latitude = longitude_latitude(vectors)
    middle = longitude_latitude(vectors.mean(axis=0))[0]
    east = wrap_longitude(longitude - middle)
    return FieldError(
        west=round(float(wrap_longitude(middle + east.min())), 2),
        south=round(float(latitude.min()), 2),
        east=round(float(wrap_longitude(middle + east.max())), 2),
        north=round(float(latitude.max()), 2),
        error_mgal=-float(departures.mean()),
        sd_mgal=float(np.sqrt((departures.var() + 1) / len(departures))),
        tracks=witnesses,
    )
