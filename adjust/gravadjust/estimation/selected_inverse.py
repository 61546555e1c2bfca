"""Chosen entries of the inverse of a sparse matrix, without forming the rest."""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from gravadjust.arrays import Floats, Ints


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
