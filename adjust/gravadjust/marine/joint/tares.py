"""The search for tares: which steps of a profile the crossovers bear out."""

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
_PROFILE_EVIDENCE, _RIVAL_COST = 14.0, 3.0


class Candidates:
    """The places where a tare may lie: one for each step row of `Observations`."""

    def __init__(self, rows: Observations) -> None:
        self._rows = rows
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

    def believed_variance(self) -> Floats:
        """The variance of each step when it is taken as evidence for a tare.

        Turns and rough ground make steps that stand out too, so a profile with many is not
        believed without the crossovers.
        """
        rows = self._rows
        size, variance = rows.observed[rows.steps], rows.variance[rows.steps]
        score, rivals = np.abs(size) / np.sqrt(variance), np.ones(len(size))
        for _, members in self._members:
            ranked = np.sort(score[members])
            rivals[members] = len(members) - np.searchsorted(ranked, 0.6 * score[members])
        most = np.maximum(_PROFILE_EVIDENCE - _RIVAL_COST * np.log(rivals), 3.0)
        return np.asarray(np.maximum(variance, size**2 / (2 * most)))

    def columns(self, chosen: Ints, track: Ints, point: Ints) -> Any:
        """For each chosen tare, 1 at those of these points that it shifts."""
        wanted = keys(track, point)
        order = np.argsort(wanted, kind="stable")
        first = np.searchsorted(wanted[order], self._keys[chosen])
        last = np.searchsorted(wanted[order], (self.track[chosen] + 1) << 32)
        rows = np.concatenate([order[:0], *(order[a:b] for a, b in zip(first, last, strict=True))])
        pointers = np.r_[0, np.cumsum(last - first)]
        return sparse.csc_array((np.ones(len(rows)), rows, pointers), (len(track), len(chosen)))

    def best(self, blocks: Blocks, force: Floats, taken: Bools, least_mgal: float) -> Ints:
        """Of each track, the candidate with the most evidence, if that is enough.

        `force` is each row's weight times its residual. With s a tare's column, the estimate is
        ``s'Wr / p`` with precision ``p = s'Ws - s'WA Q A'Ws``, as if it were added to the solve.
        """
        weight = blocks.side_weight.ravel()
        pull, own = self._signs @ np.tile(force, 2), self._squares @ weight
        coupling = self._signs.multiply(weight).tocsr() @ blocks.sides
        row = np.repeat(np.arange(len(pull)), np.diff(coupling.indptr))
        place, found = blocks.place[coupling.indices], []
        for track, members in self._members:
            first, end = members[0], members[-1] + 1
            stored = slice(coupling.indptr[first], coupling.indptr[end])
            table = np.zeros((end - first, blocks.sizes[track] + 2))
            table[row[stored] - first, place[stored]] = coupling.data[stored]
            table[:, -2], table[:, -1] = pull[first:end], own[first:end]
            table = table[::-1].cumsum(axis=0)[::-1]
            shared = 2 * (table[:, :-2] @ blocks.half_covariance(track) * table[:, :-2]).sum(axis=1)
            variance = 1 / (np.maximum(table[:, -1] - shared, 0) + TARE_SD_MGAL**-2)
            size = table[:, -2] * variance
            score = evidence(size, variance) * (np.abs(size) >= least_mgal) * ~taken[first:end]
            if score.max() > EVIDENCE:
                found.append(first + score.argmax())
        return np.array(found, np.int64)


def evidence(size_mgal: Floats, variance: Floats) -> Floats:
    """The logarithm of the Bayes factor for a tare with this estimate against none."""
    return np.asarray((size_mgal**2 / variance + np.log(variance / TARE_SD_MGAL**2)) / 2)
