"""The variances of the noise and of the priors, estimated from the data.

Each is estimated for a track, drawn towards the value of its class, and that towards a start from
age and stated accuracy. The update is MacKay's: a sum of squares over the number of terms that
the data determine. Single terms and crossovers may lie far out, as under Student's t.
"""

import numpy as np

from gravadjust.arrays import Floats, Ints
from gravadjust.marine.joint.observations import Observations
from gravadjust.marine.joint.terms import Kind, Terms
from gravadjust.marine.problem import Problem
from gravadjust.marine.weights import errors_by_date, stated_errors

#: The starting deviation of each kind of term, per mGal of a track's gravity error.
_START = {
    Kind.BIAS: 1.5,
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
_LEAST_NOISE_MGAL = 0.02


class Pooled:
    """One variance for each track."""

    def __init__(self, start: Floats, group: Ints) -> None:
        self._group = group
        self._start = np.exp(np.bincount(group, np.log(start)) / np.bincount(group))
        self._of_class, self.variance = self._start, start

    def update(self, track: Ints, squares: Floats, freedom: Floats) -> None:
        """Take in terms with these squares, each determined to this degree."""
        squares, freedom = (
            np.bincount(track, each, len(self._group)) for each in (squares, freedom)
        )
        for _ in range(4):
            typical = _CLASS_WEIGHT / (_CLASS_WEIGHT + squares / self._of_class[self._group])
            total = np.bincount(self._group, typical * squares) + _START_WEIGHT * self._start
            self._of_class = total / (np.bincount(self._group, typical * freedom) + _START_WEIGHT)
        drawn = _CLASS_WEIGHT * self._of_class[self._group]
        self.variance = (drawn + squares) / (_CLASS_WEIGHT + freedom)


def starting_point(problem: Problem) -> tuple[Floats, Floats, Ints]:
    """Each track's gravity error in mGal, position error in km, and class.

    A class is the tracks that state the same accuracies, before or since GPS; those that state
    none are classed by their kind of navigation: stars, Transit or GPS.
    """
    gravity, position = np.sqrt(np.multiply(stated_errors(problem), errors_by_date(problem)))
    labels = []
    for track, profile in zip(problem.tracks, problem.profiles, strict=True):
        stated = track.gravity_error_mgal or 0, track.position_error_m or 0
        eras = (1990,) if any(stated) else (1968, 1990)
        era = sum(profile.year >= each for each in eras) if np.isfinite(profile.year) else -1
        labels.append((*stated, era, track.height_m is not None))
    group = np.unique(np.nan_to_num(labels), axis=0, return_inverse=True)[1].ravel()
    return gravity, position / 1000, group


class Priors:
    """The prior variance of each unknown of `Terms`."""

    def __init__(self, terms: Terms, gravity_mgal: Floats, group: Ints) -> None:
        self._track = terms.track
        self._members = {kind: np.flatnonzero(terms.kind == kind) for kind in _START}
        self.pools = {k: Pooled((share * gravity_mgal) ** 2, group) for k, share in _START.items()}
        self._excess = np.ones(len(terms.kind))

    @property
    def variance(self) -> Floats:
        """In mGal^2, or (mGal/day)^2 for a drift."""
        variance = self._excess.copy()
        for kind, members in self._members.items():
            variance[members] *= self.pools[kind].variance[self._track[members]]
        return variance

    def update(self, value: Floats, determined: Floats) -> None:
        """Learn from the estimates, and from the share of each that the data determine."""
        for kind, members in self._members.items():
            pool, track, square = self.pools[kind], self._track[members], value[members] ** 2
            if kind not in (Kind.BIAS, Kind.DRIFT):
                relative = square / pool.variance[track]
                self._excess[members] = (_TERM_TAILS + relative) / (
                    _TERM_TAILS + determined[members]
                )
            pool.update(track, square / self._excess[members], determined[members])


class Noise:
    """The variance of each row of `Observations`.

    On each side of a crossover it is ``noise^2 + (position error * gradient)^2``.
    """

    def __init__(
        self, rows: Observations, gravity_mgal: Floats, position_km: Floats, group: Ints
    ) -> None:
        self._rows, self._track = rows, rows.track[:, rows.crossovers]
        self.white = Pooled((0.3 * gravity_mgal) ** 2, group)
        self.position = Pooled(position_km**2, group)
        self._joints = Pooled(np.ones(len(group)), group)
        self._excess = np.ones(len(rows.observed))

    @property
    def variance(self) -> Floats:
        """With each row that lies far out weighted down."""
        return self._excess * self._expected()

    def update(self, residual: Floats, redundancy: Floats, share: Floats) -> None:
        """Learn from the residuals. `share` is 0 for a row that is left out."""
        rows, expected = self._rows, self._expected()
        self._excess = (_ROW_TAILS + residual**2 / expected) / (_ROW_TAILS + redundancy)
        surprise, freedom = share * residual**2 / (self._excess * expected), share * redundancy
        for pool, factor in (self.white, 1.0), (self.position, rows.gradient_square):
            own = pool.variance[self._track]
            part = own * factor / expected[rows.crossovers]
            squares = part * own * surprise[rows.crossovers]
            pool.update(
                self._track.ravel(), squares.ravel(), (part * freedom[rows.crossovers]).ravel()
            )
        track = rows.track[0, rows.steps]
        squares = self._joints.variance[track] * surprise[rows.steps]
        self._joints.update(track, squares * rows.is_joint, freedom[rows.steps] * rows.is_joint)

    def _expected(self) -> Floats:
        rows, variance = self._rows, self._rows.variance.copy()
        sides = self.white.variance[self._track] + _LEAST_NOISE_MGAL**2
        sides += self.position.variance[self._track] * rows.gradient_square
        variance[rows.crossovers] += sides.sum(axis=0)
        variance[rows.steps] *= np.maximum(self._joints.variance[rows.track[0, rows.steps]], 1)
        return variance
