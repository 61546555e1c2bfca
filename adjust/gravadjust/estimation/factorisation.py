"""Cholesky factors, dense or sparse, and chosen entries of the inverse without the rest."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from gravadjust.arrays import Floats, Ints

#: Up to so many unknowns the dense factor is used. The choice affects only the speed.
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


def selected_inverse(lower: Any, pivots: Floats, rows: Ints, columns: Ints) -> Floats:
    """Entries of ``Z = (L D L')^-1`` by the recurrence of Takahashi, Fagan and Chin (1973).

    For a block J of columns whose entries below the block lie in rows S, with
    ``U = L[S,J] L[J,J]^-1``: ``Z[S,J] = -Z[S,S] U`` and ``Z[J,J] = (L D L')[J,J]^-1 - U' Z[S,J]``.
    Z[S,S] is part of the parent block's result, so the elimination tree is walked from its roots.
    The entries must lie within the pattern of L, whose indices are sorted.
    """
    count = len(pivots)
    starts, fronts = _blocks(lower)
    children: list[list[int]] = [[] for _ in fronts]
    pending: list[tuple[int, Ints, Floats]] = []
    block_of = np.repeat(np.arange(len(fronts)), np.diff(starts))
    for block, front in enumerate(fronts):
        width = starts[block + 1] - starts[block]
        if len(front) > width:
            children[block_of[front[width]]].append(block)
        else:
            pending.append((block, front[:0], np.zeros((0, 0))))

    order = np.argsort(columns, kind="stable")
    bounds = np.searchsorted(columns[order], starts)
    column_of = np.repeat(np.arange(count, dtype=np.int32), np.diff(lower.indptr))
    entries = np.zeros(len(rows))
    while pending:
        block, parent_front, parent_inverse = pending.pop()
        front, start, end = fronts[block], starts[block], starts[block + 1]
        width, stored = end - start, slice(lower.indptr[start], lower.indptr[end])
        panel = np.zeros((len(front), width))
        places = front.searchsorted(lower.indices[stored])
        panel[places, column_of[stored] - start] = lower.data[stored]
        head = lapack.dtrtri(panel[:width], lower=True, unitdiag=True)[0]
        reach = panel[width:] @ head
        within = parent_front.searchsorted(front[width:])
        below = parent_inverse[within[:, None], within]
        inverse = np.empty((len(front), len(front)))
        inverse[width:, width:] = below
        inverse[width:, :width] = side = -below @ reach
        inverse[:width, width:] = side.T
        inverse[:width, :width] = head.T / pivots[start:end] @ head - reach.T @ side
        asked = order[bounds[block] : bounds[block + 1]]
        entries[asked] = inverse[front.searchsorted(rows[asked]), columns[asked] - start]
        pending.extend((child, front, inverse) for child in children[block])
    return entries


def _blocks(pattern: Any) -> tuple[list[int], list[Ints]]:
    """Runs of columns that share their rows once fill is added: their starts, and those rows."""
    count = pattern.shape[0]
    inherited: dict[int, list[Ints]] = {}
    starts: list[int] = []
    fronts: list[Ints] = []
    previous = np.zeros(0, np.int64)
    for column in range(count):
        rows = pattern.indices[pattern.indptr[column] : pattern.indptr[column + 1]]
        for other in inherited.pop(column, ()):
            if not np.array_equal(rows.take(rows.searchsorted(other), mode="clip"), other):
                rows = np.union1d(rows, other)
        if len(previous) != len(rows) + 1 or previous[1] != column:
            starts.append(column)
            fronts.append(rows)
        if len(rows) > 1:
            inherited.setdefault(int(rows[1]), []).append(rows[1:])
        previous = rows
    return [*starts, count], fronts
