"""The search for tares: which steps of a profile the crossovers bear out."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from gravadjust.arrays import Bools, Floats, Ints, groups, keys
from gravadjust.marine.joint.blocks import TrackBlocks
from gravadjust.marine.joint.equations import Equations

#: The prior deviation of a tare. This and the other constants here were chosen by trial.
TARE_SD_MGAL = 25.0
#: The logarithm of the Bayes factor that a tare must reach.
EVIDENCE = 10.0
#: A step seen in the profile alone gives at most ``14 - 6 ln n`` of that logarithm, but at least 3,
#: where n steps of its track stand out by at least 0.6 times as many standard errors as it does.
_PROFILE_EVIDENCE, _LOST_PER_LOG_SIMILAR, _LEAST_EVIDENCE, _SIMILAR = 14.0, 6.0, 3.0, 0.6
#: A tare that the profile does not show, at this many standard errors, needs crossovers with this
#: many other tracks before it and after it.
_CLEAR, _LEAST_PARTNERS = 4.0, 5


class TareCandidates:
    """The places where a tare may lie: one for each step row of `Equations`."""

    def __init__(self, rows: Equations, least_mgal: float) -> None:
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
    def step_variance(self) -> Floats:
        """The variance of each step when it is taken as evidence for a tare.

        Turns and rough ground make steps that stand out too, so a profile with many is not
        believed without the crossovers. A step of size d and variance v gives the evidence
        ``d^2 / 2v``, so v is raised until that is within the limit.
        """
        score, similar = np.abs(self._size) / self._sd, np.ones(len(self._size))
        for _, members in self._members:
            ranked = np.sort(score[members])
            similar[members] = len(members) - np.searchsorted(ranked, _SIMILAR * score[members])
        most = np.maximum(
            _PROFILE_EVIDENCE - _LOST_PER_LOG_SIMILAR * np.log(similar), _LEAST_EVIDENCE
        )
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
        """The candidates that a few wild crossovers cannot make a tare of."""
        rows = self._rows
        counted = np.flatnonzero(share[rows.crossovers])
        track = rows.track[:, counted]
        where, partner = keys(track, rows.point[:, counted]).ravel(), track[::-1].ravel()
        pair = keys(track.ravel(), partner)
        order = np.lexsort((where, pair))
        fresh = np.diff(pair[order], prepend=-1) != 0
        first, last = np.sort(where[order[fresh]]), np.sort(where[order[np.roll(fresh, -1)]])
        earlier = first.searchsorted(self._keys) - first.searchsorted(self.track << 32)
        later = last.searchsorted((self.track + 1) << 32) - last.searchsorted(self._keys)
        clear = np.abs(self._size) > _CLEAR * self._sd
        # A mean against the field counts as a crossover with another track.
        means = keys(rows.track[0, rows.field], rows.point[0, rows.field])
        earlier += means.searchsorted(self._keys) - means.searchsorted(self.track << 32)
        later += means.searchsorted((self.track + 1) << 32) - means.searchsorted(self._keys)
        return np.asarray(clear | (np.minimum(earlier, later) >= _LEAST_PARTNERS))

    def evidence(self, chosen: Ints, size_mgal: Floats, variance: Floats) -> Floats:
        """Return the logarithm of the Bayes factor for tares of these sizes against none.

        For an estimate x of posterior variance q and prior variance p it is ``(x^2 / q + ln(q / p))
        / 2``: the prior density at zero over the posterior density there. It is 0 for a tare that
        is too small, or that is further from the step d of the profile than ``3 sd + |d| / 2``.
        """
        evidence = (size_mgal**2 / variance + np.log(variance / TARE_SD_MGAL**2)) / 2
        allowed = 3 * self._sd[chosen] + np.abs(self._size[chosen]) / 2
        fits = np.abs(size_mgal - self._size[chosen]) <= allowed
        return np.asarray(evidence * (fits & (np.abs(size_mgal) >= self._least_mgal)))

    def best(
        self, blocks: TrackBlocks, weighted_residual: Floats, allowed: Bools, needed: float
    ) -> Ints:
        """Of each track, the candidate with the most evidence, if that is what is `needed`.

        With s a tare's column and Wr the weighted residuals, the estimate is ``s'Wr / p``
        with precision ``p = s'Ws - s'WA Q A'Ws``, as if it were added to the solve.
        """
        weight = blocks.side_weight.ravel()
        pull = self._onwards(self._signs @ np.tile(weighted_residual, 2))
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
            shared = np.einsum("ij,ij->i", table @ blocks.covariance(track), table)
            precision[first:end] -= shared[::-1]
        variance = 1 / (np.maximum(precision, 0) + TARE_SD_MGAL**-2)
        evidence = self.evidence(np.arange(len(pull)), pull * variance, variance) * allowed
        order = np.lexsort((-evidence, self.track))
        leading = order[np.diff(self.track[order], prepend=-1) != 0]
        return np.asarray(leading[evidence[leading] > needed])

    def plain(self, allowed: Bools) -> Ints:
        """The candidates that their profile alone shows to be tares, for the solve to judge.

        `best` holds the other tracks. So it misses a tare where those on one side of it take their
        level from this track, and have followed it.
        """
        seen = np.flatnonzero(allowed & np.isfinite(self.step_variance))
        evidence = self.evidence(seen, self._size[seen], self.step_variance[seen])
        return seen[evidence > EVIDENCE]

    def _onwards(self, values: Floats) -> Floats:
        """The sum over each candidate and the later ones of its track."""
        sums = np.r_[0.0, values.cumsum()]
        return np.asarray(sums[np.searchsorted(self.track, self.track, side="right")] - sums[:-1])
