"""One track fitted to the field: its lag, its heading error and its errors of position.

In each bin, with g the track's anomaly and f the field::

    g - f = level(s) - lag df/ds + shift(s) . grad f + heading . course + k peak + e

The level and the shift, the true less the logged position, are linear between knots and have
first-order Markov priors. `course` is the unit vector of travel. The term in `peak` stands for the
sharpness that the field lacks, and is never corrected. The noise e has the variance ``a^2 + b^2
R^2``, where R is the field's roughness. Lag, shift and heading error are corrected point by
point; the level is left to the joint solve.
"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag, lapack
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.estimation.robust import SD_PER_MAD
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM
from gravadjust.marine.field.samples import BIN_KM, Bins, FieldSamples, east_and_north
from gravadjust.marine.legs import noise_mgal, thinned_points

#: With fewer bins in the field than this, a track is not compared with it.
LEAST_BINS = 5
_KNOT_KM, _MOST_KNOTS = 120.0, 200
#: The distances over which the level and the error of position lose 1 - 1/e of their memory.
_LEVEL_MEMORY_KM, _SHIFT_MEMORY_KM = 1000.0, 300.0
#: Prior deviations: of the level about its median, of the lag, and of the factor of `peak`.
_LEVEL_MGAL, _LAG_KM, _PEAK_FACTOR = 4.0, 1.0, 3.0
#: The noise e is correlated, so that this length of track gives one independent value.
_INDEPENDENT_KM = 12.0
_ROUNDS = 3
#: The running median that stands for a track's level. It ignores a stretch of half this length.
_LEVEL_WINDOW_KM = 700.0
#: A gradient of 1 mGal/km makes the ground as rough as a `peak` of this many mGal.
_GRADIENT_KM = 0.1
#: A step that differs from those around it by so many deviations of the noise may be a tare.
_JUMP_SIGMAS = 4.0
#: The length of track whose mean is one observation of the joint solve.
_MEAN_KM = 60.0
#: The field's error in such a mean on smooth ground, what is added at the shore, and the distance
#: over which that falls to 1/e. Altimetry is at its worst near land.
OPEN_SEA_MGAL, _SHORE_MGAL, _SHORE_KM = 0.7, 3.0, 20.0


@dataclass(frozen=True)
class FieldFit:
    """The result of `fit_to_field`. The arrays run along the bins and are NaN off the field."""

    #: The track less the field, without the lag, the shift and the heading error.
    difference_mgal: Floats
    #: The part of that which the sharpness of the ground explains.
    sharpness_mgal: Floats
    #: The deviation of the noise e, and the roughness R.
    sd_mgal: Floats
    roughness_mgal: Floats
    #: The correction for lag, shift and heading error at every point of the track.
    motion_mgal: Floats
    #: `lag_km`, `heading_error_mgal` and `position_error_km`, of those terms that were fitted.
    numbers: dict[str, float]
    lag_sd_km: float


@dataclass(frozen=True)
class FieldMeans:
    """Means of track less field, as columns: the field's observations in the joint solve."""

    #: The point in the middle of each, and its unit vector.
    point: Ints
    vectors: Floats
    length_km: Floats
    difference_mgal: Floats
    #: The variance that the field's errors give it.
    variance: Floats


def fit_to_field(
    values: Floats,
    vectors: Floats,
    distance_km: Floats,
    bins: Bins,
    field: FieldSamples,
    expected: tuple[float, float],
    terms: Collection[str],
) -> FieldFit | None:
    """Fit the model of this module; None if too little of the track lies in the field.

    `values` are NaN at the points that are left out. `expected` holds the gravity error in mGal and
    the position error in km from which the prior variances start. Each round estimates those again
    as the joint solve does, and weights the bins by Cauchy's function. Of lag, heading and
    navigation, only `terms` are fitted.
    """
    used = np.isfinite(values)
    difference = bins.mean(values) - field.value_mgal
    known = np.flatnonzero(np.isfinite(difference))
    if len(known) < LEAST_BINS:
        return None
    course = _course(vectors, distance_km, bins.points)
    heading = np.array([bins.mean(each)[known] for each in course])
    gradient, peak = field.gradient[:, known], field.peak_mgal[known]
    along_km, length_km = bins.along_km[known], bins.length_km[known]
    observed = difference[known] - np.median(difference[known])
    roughness = _roughness(gradient, peak)
    by_roughness = np.argsort(roughness)

    knots = int(np.clip(np.ptp(along_km) / _KNOT_KM, 1, _MOST_KNOTS)) + 1
    spacing_km = max(np.ptp(along_km), BIN_KM) / (knots - 1)
    place = (along_km - along_km[0]) / spacing_km
    slope = (heading * gradient).sum(axis=0)
    design = _KnotDesign(
        place,
        knots,
        [np.ones(len(known)), *(gradient * ("navigation" in terms))],
        [*(heading * ("heading" in terms)), -slope * ("lag" in terms), peak],
    )
    level, shift = (_markov(knots, spacing_km / km) for km in (_LEVEL_MEMORY_KM, _SHIFT_MEMORY_KM))
    # For each prior variance: its unknowns, and their inverse correlations.
    priors = [
        (slice(0, knots), level),
        (slice(knots, 3 * knots), block_diag(shift, shift)),
        (slice(3 * knots, 3 * knots + 2), np.eye(2)),
    ]
    start = np.array([_LEVEL_MGAL, max(expected[1], 0.05), 0.3 * expected[0]]) ** 2
    variance, residual = start.copy(), observed - running_level(observed, length_km)
    for _ in range(_ROUNDS):
        sd = _noise_sd(residual, roughness, by_roughness)
        weight = length_km / _INDEPENDENT_KM / (sd**2 + (residual / 2.385) ** 2)
        normal, right = design.normal_equations(weight, observed)
        for (own, inverse), each in zip(priors, variance, strict=True):
            normal[own, own] += inverse / each
        normal[[-2, -1], [-2, -1]] += _LAG_KM**-2, _PEAK_FACTOR**-2
        # With N = L L', the covariance is R'R for R = L^-1.
        root = lapack.dtrtri(lapack.dpotrf(normal, lower=True)[0], lower=True)[0]
        covariance = root.T @ root
        x = covariance @ right
        residual = observed - design.times(x)
        for kind, (own, inverse) in enumerate(priors):
            determined = len(inverse) - np.vdot(covariance[own, own], inverse) / variance[kind]
            variance[kind] = (x[own] @ inverse @ x[own] + start[kind]) / (determined + 1)

    east, north = (
        np.interp(place, np.arange(knots), x[k * knots : (k + 1) * knots]) for k in (1, 2)
    )
    ahead_km = east * heading[0] + north * heading[1]
    aside_mgal = east * gradient[0] + north * gradient[1] - ahead_km * slope
    # Along the track the ship's own profile is moved, since it is sharper than the field.
    moved_km = np.interp(distance_km, along_km, ahead_km, 0, 0) - x[-2]
    motion = _moved(values, used, distance_km, moved_km) - x[-4:-2] @ np.nan_to_num(course)
    aside = np.zeros(len(difference))
    aside[known] = aside_mgal
    motion -= np.interp(distance_km, bins.along_km, aside)

    def in_bins(column: Floats) -> Floats:
        full = np.full(len(difference), np.nan)
        full[known] = column
        return full

    figures = {
        "lag": ("lag_km", x[-2]),
        "heading": ("heading_error_mgal", np.hypot(*x[-4:-2])),
        "navigation": ("position_error_km", np.sqrt(variance[1])),
    }
    return FieldFit(
        difference_mgal=difference + bins.mean(motion, used),
        sharpness_mgal=in_bins(x[-1] * peak),
        sd_mgal=in_bins(_noise_sd(residual, roughness, by_roughness)),
        roughness_mgal=in_bins(roughness),
        motion_mgal=motion,
        numbers={name: float(value) for term, (name, value) in figures.items() if term in terms},
        lag_sd_km=float(np.sqrt(covariance[-2, -2])),
    )


def means_of(
    fit: FieldFit, bins: Bins, sound: Bools, cuts: Ints, coast_km: Floats
) -> FieldMeans | None:
    """Average the bins with `sound` points over about `_MEAN_KM`, but never across `cuts`.

    A bin weighs as its length over its noise variance. The variance of a mean is that of the
    noise, plus the field's error in the open sea and near the shore.
    """
    own = np.flatnonzero(np.isfinite(bins.mean(np.zeros(len(sound)), sound) + fit.difference_mgal))
    if not len(own):
        return None
    along_km, length_km = bins.along_km[own], bins.length_km[own]
    middle = (bins.first + bins.last)[own] // 2
    piece = np.searchsorted(cuts, middle, side="right")
    start_km = along_km[np.searchsorted(piece, piece)]
    end_km = along_km[np.searchsorted(piece, piece, side="right") - 1]
    span_km = end_km - start_km + BIN_KM
    part = np.floor((along_km - start_km) / span_km * np.ceil(span_km / _MEAN_KM))
    starts = np.flatnonzero((np.diff(piece, prepend=-1) != 0) | (np.diff(part, prepend=-1) != 0))
    weight = length_km / fit.sd_mgal[own] ** 2
    shore = _SHORE_MGAL * np.exp(
        -np.maximum(np.nan_to_num(coast_km[own], nan=np.inf), 0) / _SHORE_KM
    )
    difference = (fit.difference_mgal - fit.sharpness_mgal)[own]
    length, total, weighted, shore_square = np.add.reduceat(
        np.array([length_km, weight, weight * difference, weight * shore**2]), starts, axis=1
    )
    centre = (starts + np.append(starts[1:], len(own)) - 1) // 2
    return FieldMeans(
        point=middle[centre],
        vectors=bins.vectors[own[centre]],
        length_km=length,
        difference_mgal=weighted / total,
        variance=OPEN_SEA_MGAL**2 + (_INDEPENDENT_KM + shore_square) / total,
    )


def running_level(values: Floats, length_km: Floats) -> Floats:
    """Take the running median of bins. It keeps a tare sharp, and passes over a bad stretch."""
    half = min(int(_LEVEL_WINDOW_KM / 2 / max(float(length_km.mean()), BIN_KM)), len(values) - 1)
    return np.asarray(median_filter(values, 2 * half + 1, mode="mirror"))


def _course(vectors: Floats, distance_km: Floats, points: Ints) -> Floats:
    """Return the east and north parts of the course at every point: (2, n).

    It is the chord over the distance sailed, so it shrinks where a ship lies still.
    """
    thinned = points[thinned_points(distance_km[points])]
    ahead, behind = np.append(thinned[1:], thinned[-1]), np.append(thinned[0], thinned[:-1])
    sailed = np.maximum(distance_km[ahead] - distance_km[behind], 1e-3) / EARTH_RADIUS_KM
    chord = (vectors.take(ahead, axis=0) - vectors.take(behind, axis=0)) / sailed[:, None]
    parts = (
        np.einsum("ij,ij->i", chord, axis) for axis in east_and_north(vectors.take(thinned, axis=0))
    )
    return np.array([np.interp(distance_km, distance_km[thinned], each) for each in parts]).clip(
        -1, 1
    )


def _roughness(gradient: Floats, peak: Floats) -> Floats:
    """Combine the field's curvature and slope, and spread them over the bins nearby."""
    square = peak**2 + _GRADIENT_KM**2 * (gradient**2).sum(axis=0)
    return np.asarray(np.sqrt(np.abs(uniform_filter1d(maximum_filter1d(square, 3), 3))))


def _noise_sd(residual: Floats, roughness: Floats, order: Ints) -> Floats:
    """Fit ``a^2 + b^2 R^2`` to the scatter on the smoothest half and on the roughest fifth."""
    parts = order[: len(order) // 2], order[-(len(order) // 5 + 1) :]
    low, high = (
        (SD_PER_MAD * np.sort(np.abs(residual[each]))[len(each) // 2]) ** 2 for each in parts
    )
    smooth, rough = (roughness[each[len(each) // 2]] ** 2 for each in parts)
    slope = max(high - low, 0.0) / max(rough - smooth, 0.1)
    return np.sqrt(max(low - slope * smooth, low / 2, 0.3**2) + slope * roughness**2)


class _KnotDesign:
    """A design in which each `varying` column has an unknown at every knot, and the others one.

    `place` counts in knots and ascends. The rows between two knots share their unknowns, so the
    normal matrix is a sum of small dense blocks, which is faster than a sparse product.
    """

    def __init__(
        self, place: Floats, knots: int, varying: list[Floats], constant: list[Floats]
    ) -> None:
        before = np.minimum(place.astype(np.int64), knots - 2)
        share, self._count = place - before, len(varying) * knots + len(constant)
        self._values = np.array(
            [each * part for each in varying for part in (1 - share, share)] + constant
        )
        self._starts = np.flatnonzero(np.diff(before, prepend=-1))
        self._sizes = np.diff(self._starts, append=len(place))
        first = before[self._starts]
        columns = [first + k * knots + step for k in range(len(varying)) for step in (0, 1)]
        columns += [first * 0 + len(varying) * knots + k for k in range(len(constant))]
        #: The unknowns of each run of rows: (columns, runs).
        self._unknown = np.array(columns)

    def times(self, x: Floats) -> Floats:
        """Return ``A x``."""
        return np.asarray(
            np.einsum("ij,ij->j", self._values, x[self._unknown].repeat(self._sizes, axis=1))
        )

    def normal_equations(self, weight: Floats, observed: Floats) -> tuple[Floats, Floats]:
        """Return ``A' W A`` and ``A' W y``."""
        weighted, unknown, count = self._values * weight, self._unknown.T, self._count
        bounds = pairwise([*self._starts.tolist(), len(weight)])
        blocks = np.array([weighted[:, a:b] @ self._values[:, a:b].T for a, b in bounds])
        entry = unknown[:, :, None] * count + unknown[:, None]
        normal = np.bincount(entry.ravel(), blocks.ravel(), count * count).reshape(count, count)
        sums = np.add.reduceat(weighted * observed, self._starts, axis=1)
        return np.asarray(normal, np.float64), np.asarray(
            np.bincount(self._unknown.ravel(), sums.ravel(), count), np.float64
        )


def _markov(count: int, step: float) -> Floats:
    """Invert the correlations ``exp(-step |i - j|)`` of a series, which leaves three diagonals."""
    keep = np.exp(-step)
    inverse = np.diag(np.r_[1.0, np.full(count - 2, 1 + keep**2), 1.0])
    return np.asarray((inverse - keep * (np.eye(count, k=1) + np.eye(count, k=-1))) / (1 - keep**2))


def _moved(values: Floats, used: Bools, distance_km: Floats, moved_km: Floats) -> Floats:
    """Return what moving the profile forwards by `moved_km` adds to each point.

    Its jumps are first taken out and it is averaged over `BIN_KM`, so that a tare and the noise
    stay where they are.
    """
    at_km, change = distance_km[used], np.diff(values[used])
    jump = change - median_filter(change, 5, mode="mirror")
    jump[np.abs(jump) <= _JUMP_SIGMAS * np.sqrt(2) * noise_mgal(values[used])] = 0
    smooth = values[used] - np.r_[0, jump.cumsum()]
    first, end = np.searchsorted(at_km, [at_km - BIN_KM / 2, at_km + BIN_KM / 2])
    sums = np.pad(np.cumsum([at_km, smooth], axis=1), ((0, 0), (1, 0)))
    centre_km, mean = (sums[:, end] - sums[:, first]) / (end - first)
    after, before = (np.interp(at, centre_km, mean) for at in (distance_km - moved_km, distance_km))
    return np.asarray(after - before)
