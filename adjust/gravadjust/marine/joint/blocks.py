"""The covariance of each track's unknowns, without factoring the whole system."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from gravadjust.arrays import Floats, Ints


class Blocks:
    """One dense block for each track, updated by Gaussian belief propagation.

    A track takes each crossover with the other track's present uncertainty added to its noise.
    That is exact for a network without loops, and close for a real one. It steers the estimation
    of variances and the search for tares, and preconditions the solve, which stays exact.
    """

    def __init__(self, design: Any, owner: Ints, row_track: Ints, track_count: int) -> None:
        self._order = np.argsort(owner, kind="stable")
        self.sizes = np.bincount(owner, minlength=track_count)
        first = np.cumsum(self.sizes) - self.sizes
        #: Each unknown's place in its block.
        self.place = np.empty(len(owner), np.int64)
        self.place[self._order] = np.arange(len(owner)) - first[owner[self._order]]
        self._starts = np.r_[0, np.cumsum(self.sizes**2)]
        self._line = self._starts[owner] + self.place * self.sizes[owner]
        self._diagonal = self._line + self.place

        rows = design.shape[0]
        row = np.repeat(np.arange(rows), np.diff(design.indptr))
        side = row + rows * (owner[design.indices] != row_track[0, row])
        #: The design with each row split by track: all first sides, then all second sides.
        self.sides = sparse.csr_array((design.data, (side, design.indices)), (2 * rows, len(owner)))
        self._products = _products(self.sides, self._line, self.place, self._starts[-1])
        width = self.sizes[owner[self._order]]
        pointers = np.r_[0, np.cumsum(width)]
        columns = np.arange(pointers[-1]) - np.repeat(
            pointers[:-1] - first[owner[self._order]], width
        )
        self._triangle = sparse.csr_array(
            (np.zeros(len(columns)), columns.astype(np.int32), pointers.astype(np.int32)),
            shape=(len(owner), len(owner)),
        )
        self.side_weight = np.zeros((2, rows))

    def update(self, weight: Floats, prior_variance: Floats, side_variance: Floats) -> Floats:
        """Invert the blocks, and return each side's variance as it would be without its own row."""
        self.side_weight = weight / (1 + weight * side_variance[::-1])
        packed = self._products.T @ self.side_weight.ravel()
        packed[self._diagonal] += 1 / prior_variance
        for start, size in zip(self._starts.tolist(), self.sizes.tolist(), strict=False):
            if size:
                block = packed[start : start + size * size].reshape(size, size).T
                if lapack.dpotrf(block, clean=False, overwrite_a=True)[1]:
                    raise np.linalg.LinAlgError("a track's weights and priors are too far apart")
                lapack.dpotri(block, overwrite_c=True)
        # With its diagonal halved, the triangle plus its transpose is the covariance.
        packed[self._diagonal] /= 2
        self._triangle.data = packed
        variance = np.maximum(2 * (self._products @ packed).reshape(2, -1), 0)
        return np.asarray(variance / np.maximum(1 - self.side_weight * variance, 1e-6))

    @property
    def variance(self) -> Floats:
        """The variance of each unknown."""
        return np.asarray(2 * self._triangle.data[self._diagonal])

    def variance_of(self, functions: Any) -> Floats:
        """The variance of each sparse row, which holds unknowns of one track only."""
        products = _products(functions, self._line, self.place, self._starts[-1])
        return np.asarray(np.maximum(2 * (products @ self._triangle.data), 0))

    def half_covariance(self, track: int) -> Floats:
        """A matrix H for one track, such that its covariance is H + H'."""
        size = self.sizes[track]
        return np.reshape(self._triangle.data[self._starts[track] :][: size * size], (size, size))

    def apply(self, vector: Floats) -> Floats:
        """The block-diagonal covariance times a vector."""
        ordered, product = vector[self._order], np.empty(len(vector))
        product[self._order] = self._triangle @ ordered + self._triangle.T @ ordered
        return product


def _products(sides: Any, line: Ints, place: Ints, size: int) -> Any:
    """For each side, the products of its entries, in the lower triangle of its track's block."""
    sides.sort_indices()
    counts = np.diff(sides.indptr)
    begin = np.repeat(sides.indptr[:-1], counts)
    partners = np.arange(sides.nnz) - begin + 1
    ends = np.cumsum(partners)
    other = np.arange(partners.sum()) - np.repeat(ends - partners - begin, partners)
    columns = np.repeat(line[sides.indices], partners) + place[sides.indices][other]
    values = np.repeat(sides.data, partners) * sides.data[other]
    pointers = np.r_[0, ends][sides.indptr]
    return sparse.csr_array(
        (values, columns.astype(np.int32), pointers.astype(np.int32)), (sides.shape[0], size)
    )
