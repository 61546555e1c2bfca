"""Cholesky factors, dense for small systems and sparse for large ones."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from gravadjust.arrays import Floats, Ints
from gravadjust.estimation.selected_inverse import selected_inverse

DENSE_LIMIT = 1500
#: Columns of the inverse that are solved for at once.
_COLUMNS = 32


def factorise(matrix: Any) -> "Factor | None":
    """Factor a sparse symmetric matrix; None if it is not positive definite."""
    if matrix.shape[0] <= DENSE_LIMIT:
        lower, failed = lapack.dpotrf(matrix.toarray(order="F"), lower=True, overwrite_a=True)
        return None if failed else DenseFactor(lower)
    try:
        # With no pivoting off the diagonal, LU is L D L'.
        lu = splu(
            sparse.csc_array(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        return None
    factor = SparseFactor(lu)
    return factor if (lu.perm_r == lu.perm_c).all() and (factor.pivots > 0).all() else None


class DenseFactor:
    """``L L'`` as LAPACK holds it."""

    def __init__(self, lower: Floats) -> None:
        self._lower = lower
        self.pivots: Floats = np.diag(lower) ** 2

    def solve(self, right: Floats) -> Floats:
        """The inverse times a vector or the columns of a matrix."""
        if not len(right):
            return right
        return np.asarray(lapack.dpotrs(self._lower, right, lower=True)[0])

    def inverse_entries(self, rows: Ints, columns: Ints) -> Floats:
        """Chosen entries of the inverse."""
        if not len(rows):
            return np.zeros(0)
        return np.asarray(self._inverse[np.maximum(rows, columns), np.minimum(rows, columns)])

    @cached_property
    def _inverse(self) -> Floats:
        return np.asarray(lapack.dpotri(self._lower, lower=True)[0])


class SparseFactor:
    """``L D L'`` of the matrix in minimum-degree order."""

    def __init__(self, lu: Any) -> None:
        self._lu = lu
        self.pivots: Floats = lu.U.diagonal()[lu.perm_c]

    def solve(self, right: Floats) -> Floats:
        """The inverse times a vector or the columns of a matrix."""
        return np.asarray(self._lu.solve(right))

    def inverse_entries(self, rows: Ints, columns: Ints) -> Floats:
        """Chosen entries of the inverse.

        Many within the factor's pattern cost one factorisation; others, a solve for each column.
        """
        entries, inside = np.zeros(len(rows)), np.zeros(len(rows), np.bool_)
        if len(np.unique(columns)) > _COLUMNS:
            lower, place = sparse.csc_array(self._lu.L), self._lu.perm_c.astype(np.int64)
            lower.sort_indices()
            left, below = np.sort([place[rows], place[columns]], axis=0)
            inside = lower[below, left] != 0
            pivots = self._lu.U.diagonal()
            entries[inside] = selected_inverse(lower, pivots, below[inside], left[inside])
        rest = np.flatnonzero(~inside)
        distinct, which = np.unique(columns[rest], return_inverse=True)
        for start in range(0, len(distinct), _COLUMNS):
            batch = distinct[start : start + _COLUMNS]
            units = np.zeros((len(self.pivots), len(batch)))
            units[batch, np.arange(len(batch))] = 1
            asked = (which >= start) & (which < start + _COLUMNS)
            entries[rest[asked]] = self.solve(units)[rows[rest[asked]], which[asked] - start]
        return entries


Factor = DenseFactor | SparseFactor
