"""The search for tares: which steps of a profile the crossovers bear out."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.marine.columns import groups
from gravadjust.marine.joint.blocks import Blocks
from gravadjust.marine.joint.observations import Observations
from gravadjust.marine.leg_table import keys

TARE_SD_MGAL = 25.0
#: The logarithm of the Bayes factor that a tare must reach.
EVIDENCE = 10.0
#: A step seen in the profile alone counts for this much at most, and for less with each rival.
_PROFILE_EVIDENCE, _RIVAL_COST = 14.0, 6.0
#: A tare that the profile cannot show needs this many crossovers before it and after it.
_LEAST_CROSSOVERS = 3


class Candidates:
    """The places where a tare may lie: one for each step row of `Observations`."""

    def __init__(self, rows: Observations, least_mgal: float) -> None:
        self._rows, self._least_mgal = rows, least_mgal
        self._size, self._sd = rows.observed[rows.steps], np.sqrt(rows.variance[rows.steps])
        self.track, self.point = rows.track[0, rows.steps], rows.point[0, rows.steps]
        self._keys = keys(self.track, self.point)
        # The last candidate at or before each end of each row.
        latest = np.searchsorted(self._keys, keys(rows.track, rows.point), side="right") - 1
        own = (latest >= 0) & (np.append(self.track, -2)[latest] == rows.track)
        end, row = np.nonzero(own)
        count, internal = len(rows.observed), rows.track[0, row] == rows.track[1, row]
        where, shape = (latest[own], row + count * end * ~internal), (len(self.track), 2 * count)
        # Summed from a candidate to the end of its track, these give its column and its square.
        self._signs = sparse.csr_array((1.0 - 2 * end, where), shape)
        earlier = internal & (rows.point[end, row] < rows.point[1 - end, row])
        self._squares = sparse.csr_array((1.0 - 2 * earlier, where), shape)
        self._members = list(groups(self.track))

    @cached_property
    def believed_variance(self) -> Floats:
        """The variance of each step when it is taken as evidence for a tare.

        Turns and rough ground make steps that stand out too, so a profile with many is not
        believed without the crossovers.
        """
        score, rivals = np.abs(self._size) / self._sd, np.ones(len(self._size))
        for _, members in self._members:
            ranked = np.sort(score[members])
            rivals[members] = len(members) - np.searchsorted(ranked, 0.6 * score[members])
        most = np.maximum(_PROFILE_EVIDENCE - _RIVAL_COST * np.log(rivals), 3.0)
        return np.asarray(np.maximum(self._sd**2, self._size**2 / (2 * most)))

    def columns(self, chosen: Ints, track: Ints, point: Ints) -> Any:
        """For each chosen tare, 1 at those of these points that it shifts."""
        wanted = keys(track, point)
        order = np.argsort(wanted, kind="stable")
        first = np.searchsorted(wanted[order], self._keys[chosen])
        last = np.searchsorted(wanted[order], (self.track[chosen] + 1) << 32)
        rows = np.concatenate([order[:0], *(order[a:b] for a, b in zip(first, last, strict=True))])
        pointers = np.r_[0, np.cumsum(last - first)]
        return sparse.csc_array((np.ones(len(rows)), rows, pointers), (len(track), len(chosen)))

    def possible(self, share: Floats) -> Bools:
        """The candidates that one wild crossover cannot make a tare of."""
        rows = self._rows
        share = share * (np.arange(len(share)) < rows.steps.start)
        external = share * (rows.track[0] != rows.track[1])
        total = np.bincount(rows.track.ravel() + 1, np.tile(external, 2))[self.track + 1]
        later, later_external = self._onwards(self._squares @ np.tile([share, external], 2).T).T
        # A loop that has the candidate inside it counts on both sides.
        earlier = total - 2 * later_external + later
        enough: Bools = np.minimum(earlier, later) > _LEAST_CROSSOVERS - 0.01
        return enough | (np.abs(self._size) > 3 * self._sd)

    def credible(self, chosen: Ints, size_mgal: Floats, variance: Floats) -> Floats:
        """The logarithm of the Bayes factor for tares of these sizes against none.

        It is 0 for one that is too small, or that the profile contradicts.
        """
        evidence = (size_mgal**2 / variance + np.log(variance / TARE_SD_MGAL**2)) / 2
        allowed = 3 * self._sd[chosen] + np.abs(self._size[chosen]) / 2
        fits = np.abs(size_mgal - self._size[chosen]) <= allowed
        return np.asarray(evidence * (fits & (np.abs(size_mgal) >= self._least_mgal)))

    def best(self, blocks: Blocks, force: Floats, allowed: Bools) -> Ints:
        """Of each track, the candidate with the most evidence, if that is enough.

        `force` is each row's weight times its residual. With s a tare's column, the estimate is
        ``s'Wr / p`` with precision ``p = s'Ws - s'WA Q A'Ws``, as if it were added to the solve.
        """
        weight = blocks.side_weight.ravel()
        pull = self._onwards(self._signs @ np.tile(force, 2))
        precision = self._onwards(self._squares @ weight)
        coupling = self._signs.multiply(weight).tocsr() @ blocks.sides
        row = np.repeat(np.arange(len(pull)), np.diff(coupling.indptr))
        place = blocks.place[coupling.indices]
        for track, members in self._members:
            first, end = members[0], members[-1] + 1
            stored = slice(coupling.indptr[first], coupling.indptr[end])
            table = np.zeros((end - first, blocks.sizes[track]))
            table[row[stored] - first, place[stored]] = coupling.data[stored]
            table = table[::-1].cumsum(axis=0)
            shared = np.einsum("ij,ij->i", table @ blocks.half_covariance(track), table)
            precision[first:end] -= 2 * shared[::-1]
        variance = 1 / (np.maximum(precision, 0) + TARE_SD_MGAL**-2)
        evidence = self.credible(np.arange(len(pull)), pull * variance, variance) * allowed
        order = np.lexsort((-evidence, self.track))
        leading = order[np.diff(self.track[order], prepend=-1) != 0]
        return np.asarray(leading[evidence[leading] > EVIDENCE])

    def _onwards(self, values: Floats) -> Floats:
        """The sum over each candidate and the later ones of its track."""
        sums = np.concatenate([np.zeros((1, *values.shape[1:])), values.cumsum(axis=0)])
        return np.asarray(sums[np.searchsorted(self.track, self.track, side="right")] - sums[:-1])
