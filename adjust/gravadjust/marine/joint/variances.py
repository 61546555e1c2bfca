"""The variances of the noise and of the priors, estimated from the data.

A variance is re-estimated as ``S / F``: the sum of the squared terms over the sum of the shares to
which the data determine them (MacKay 1992, Bayesian interpolation). Each is estimated for a track,
drawn towards the value of its class, and that towards a start from age and stated accuracy.

Single terms and rows may lie far out, as under Student's t with v degrees of freedom. One with the
square z^2 in units of its variance, determined to the share f, has its variance multiplied by
``(v + z^2) / (v + f)``. The constants were chosen by trial.
"""

from collections.abc import Mapping

import numpy as np

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.marine.joint.equations import Equations
from gravadjust.marine.joint.terms import Kind
from gravadjust.marine.problem import CrossoverProblem
from gravadjust.marine.weights import BIAS_PER_ERROR

#: The starting deviation of each kind of term, per mGal of a track's gravity error.
_START = {
    Kind.BIAS: BIAS_PER_ERROR,
    Kind.DRIFT: 0.05,
    Kind.LEG: 0.3,
    Kind.WANDER: 0.15,
    Kind.SLOW_WANDER: 0.15,
}
#: How many determined terms a track needs to outweigh its class, and a class its start.
_CLASS_WEIGHT, _START_WEIGHT = 4.0, 0.5
#: The degrees of freedom of Student's t for single terms, and for observations.
_TERM_TAILS, _ROW_TAILS = 4.0, 4.0
#: Reweighting overstates the information in such data by (v + 3) / (v + 1).
VARIANCE_FACTOR = (_ROW_TAILS + 3) / (_ROW_TAILS + 1)
#: This keeps the weights finite on data without noise.
_LEAST_NOISE_MGAL = 0.02
#: Residuals cannot show the part of the field's error that the terms take up, so they lower its
#: variance to no less than this share.
_LEAST_FIELD_FACTOR = 0.5


class Pooled:
    """One variance for each track.

    `known` may hold, from an earlier solve, the variance of each track's class under `name_class`
    and its own under `name`, which is NaN where it is wanted. Those are not estimated again.
    """

    def __init__(self, name: str, start: Floats, group: Ints, known: Mapping[str, Floats]) -> None:
        self._name, self._group = name, group
        self._start = np.exp(np.bincount(group, np.log(start)) / np.bincount(group))
        self._of_class, self._known_class = self._start, known.get(f"{name}_class")
        own = known.get(name, start * np.nan)
        self._wanted, self.variance = np.isnan(own), np.where(np.isnan(own), start, own)

    def as_known(self, *, own: bool = False) -> dict[str, Floats]:
        """Give the variances of the classes, and perhaps the tracks' own, as `known` takes them."""
        found = {f"{self._name}_class": self._of_class[self._group]}
        return found | {self._name: self.variance} if own else found

    def update(self, track: Ints, squares: Floats, freedom: Floats, settled: Bools) -> None:
        """Take in terms with these squares, each determined to this share, of `settled` tracks.

        With a track's sums S and F, and ``k = 4 / (4 + S / class)`` to weight down an unusual
        track, ``class = (sum k S + 0.5 start) / (sum k F + 0.5)``, which is iterated four times.
        The track's variance is then ``(4 class + S) / (4 + F)``.
        """
        squares = np.asarray(np.bincount(track, squares, len(self._group)), np.float64)
        freedom = np.asarray(np.bincount(track, freedom, len(self._group)), np.float64)
        for _ in range(4):
            typical = (
                settled * _CLASS_WEIGHT / (_CLASS_WEIGHT + squares / self._of_class[self._group])
            )
            total = np.bincount(self._group, typical * squares) + _START_WEIGHT * self._start
            self._of_class = total / (np.bincount(self._group, typical * freedom) + _START_WEIGHT)
        of_class = self._of_class[self._group] if self._known_class is None else self._known_class
        estimate = (_CLASS_WEIGHT * of_class + squares) / (_CLASS_WEIGHT + freedom)
        self.variance = np.where(settled & self._wanted, estimate, self.variance)


def starting_point(problem: CrossoverProblem) -> tuple[Floats, Floats, Ints]:
    """Each track's gravity error in mGal, position error in km, and class.

    A class is the tracks that state the same accuracies, before or since GPS; those that state
    none are classed by their kind of navigation: stars, Transit or GPS.
    """
    gravity, position = problem.expected
    labels = []
    for track, profile in zip(problem.tracks, problem.profiles, strict=True):
        stated = track.gravity_error_mgal or 0, track.position_error_m or 0
        eras = (1990,) if any(stated) else (1968, 1990)
        era = sum(profile.year >= each for each in eras) if np.isfinite(profile.year) else -1
        labels.append((*stated, era, track.height_m is not None))
    group = np.unique(np.nan_to_num(labels), axis=0, return_inverse=True)[1].ravel()
    return gravity, position, group


class Priors:
    """The prior variance of each unknown of `Terms`."""

    def __init__(
        self,
        kind: Ints,
        track: Ints,
        gravity_mgal: Floats,
        group: Ints,
        known: Mapping[str, Floats],
    ) -> None:
        self._track = track
        self._members = {each: np.flatnonzero(kind == each) for each in _START}
        self._pools = {
            each: Pooled(each.name.lower(), (share * gravity_mgal) ** 2, group, known)
            for each, share in _START.items()
        }
        self._excess = np.ones(len(kind))

    def as_known(self) -> dict[str, Floats]:
        """Give what one track cannot estimate by itself, as `Pooled` takes it."""
        return {name: it for pool in self._pools.values() for name, it in pool.as_known().items()}

    @property
    def variance(self) -> Floats:
        """In mGal^2, or (mGal/day)^2 for a drift."""
        variance = self._excess.copy()
        for kind, members in self._members.items():
            variance[members] *= self._pools[kind].variance[self._track[members]]
        return variance

    def update(self, value: Floats, determined: Floats, settled: Bools) -> None:
        """Learn from the estimates, and from the share of each that the data determine."""
        for kind, members in self._members.items():
            pool, track, square = self._pools[kind], self._track[members], value[members] ** 2
            if kind not in (Kind.BIAS, Kind.DRIFT):
                relative = square / pool.variance[track]
                excess = (_TERM_TAILS + relative) / (_TERM_TAILS + determined[members])
                self._excess[members] = np.where(settled[track], excess, self._excess[members])
            pool.update(track, square / self._excess[members], determined[members], settled)


class Noise:
    """The variance of each row of `Equations`.

    On each side of a crossover it is ``noise^2 + (position error * gradient)^2``. The steps and
    the means against the field have their variances multiplied by a factor for each track.
    """

    def __init__(
        self,
        rows: Equations,
        gravity_mgal: Floats,
        position_km: Floats,
        group: Ints,
        known: Mapping[str, Floats],
    ) -> None:
        self._rows, self._track = rows, rows.track[:, rows.crossovers]
        self._white = Pooled("noise", (0.3 * gravity_mgal) ** 2, group, known)
        self._position = Pooled("position", position_km**2, group, known)
        self._joints = Pooled("steps", np.ones(len(group)), group, known)
        self._field = Pooled("field", np.ones(len(group)), group, known)
        self._excess = np.ones(len(rows.observed))

    def as_known(self) -> dict[str, Floats]:
        """Give what one track cannot estimate by itself, as `Pooled` takes it."""
        sides = self._white.as_known(own=True) | self._position.as_known(own=True)
        return sides | self._joints.as_known() | self._field.as_known()

    @property
    def of_tracks(self) -> tuple[Floats, Floats]:
        """Each track's noise in mGal and position error in km."""
        return np.sqrt(VARIANCE_FACTOR * self._white.variance), np.sqrt(
            VARIANCE_FACTOR * self._position.variance
        )

    @property
    def variance(self) -> Floats:
        """With each row that lies far out weighted down."""
        variance = self._excess * self._expected()
        variance[self._rows.field] += self._rows.shared_variance
        return variance

    def update(self, residual: Floats, redundancy: Floats, share: Floats, settled: Bools) -> None:
        """Estimate the variances again from the residuals. `share` is 0 for a row left out.

        Each component of a crossover's variance takes its own part of the squared residual and of
        the redundancy, in proportion to its size.
        """
        rows, expected = self._rows, self._expected()
        counted = settled[rows.track].all(axis=0) | (rows.track[1] < 0)
        excess = (_ROW_TAILS + residual**2 / expected) / (_ROW_TAILS + redundancy)
        self._excess = np.where(counted, excess, self._excess)
        standardised_square = share * counted * residual**2 / (self._excess * expected)
        freedom = share * counted * redundancy
        for pool, factor in (self._white, 1.0), (self._position, rows.gradient_square):
            own = pool.variance[self._track]
            part = own * factor / expected[rows.crossovers]
            squares = (part * own * standardised_square[rows.crossovers]).ravel()
            determined = (part * freedom[rows.crossovers]).ravel()
            pool.update(self._track.ravel(), squares, determined, settled)
        track = rows.track[0, rows.steps]
        squares = self._joints.variance[track] * standardised_square[rows.steps] * rows.is_joint
        self._joints.update(track, squares, freedom[rows.steps] * rows.is_joint, settled)
        track = rows.track[0, rows.field]
        squares = self._field.variance[track] * standardised_square[rows.field]
        self._field.update(track, squares, freedom[rows.field], settled)

    def _expected(self) -> Floats:
        rows, variance = self._rows, np.array(self._rows.variance, np.float64)
        sides = self._white.variance[self._track] + _LEAST_NOISE_MGAL**2
        sides += self._position.variance[self._track] * rows.gradient_square
        variance[rows.crossovers] += sides.sum(axis=0)
        variance[rows.steps] *= np.maximum(self._joints.variance[rows.track[0, rows.steps]], 1)
        variance[rows.field] *= np.maximum(
            self._field.variance[rows.track[0, rows.field]], _LEAST_FIELD_FACTOR
        )
        return variance
