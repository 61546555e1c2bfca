"""Gridding by minimum curvature (Briggs 1974), with tension (Smith and Wessel 1990)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from gravadjust.arrays import Floats, as_floats
from gravadjust.fields.blocks import source_weights
from gravadjust.fields.grid import Grid

#: A scipy.sparse array.
Matrix = Any

#: The weight of a datum against the curvature at a node. More would fit the data a little more
#: closely, at the cost of more iterations.
_DATA_WEIGHT = 200.0
#: Nodes added on each side, so that data just outside count and the free edge lies beyond.
_MARGIN = 8
_COARSEST_NODES = 3000


def minimum_curvature_grid(
    longitude: ArrayLike,
    latitude: ArrayLike,
    values: ArrayLike,
    source: ArrayLike,
    axes: tuple[ArrayLike, ArrayLike],
    *,
    tension: float = 0.0,
) -> Grid:
    """Grid scattered values by minimum curvature, with tension.

    The surface minimises (1 - T) (z_xx^2 + 2 z_xy^2 + z_yy^2) + T (z_x^2 + z_y^2) through the data
    (Briggs 1974; Smith and Wessel 1990). Lengths are in rows of the grid, with the width of a
    column taken at the middle latitude, so it does not suit a pole or many degrees of latitude.

    Parameters
    ----------
    longitude, latitude
        Of the points, in degrees.
    values
        Finite, in any unit.
    source
        The number of each point's source, from 0. The points nearest to a node are averaged first,
        each source counting alike.
    axes
        The longitudes and latitudes of the nodes, evenly spaced, as `grid_axes` gives them.
    tension
        T, from 0 to 1.

    Returns
    -------
    The grid, with no blank node and no standard error.

    Examples
    --------
    >>> axis = [0, 0.5, 1]
    >>> grid = minimum_curvature_grid([0, 1, 0], [0, 0, 1], [0, 10, 0], [0, 0, 0], (axis, axis))
    >>> round(float(grid.values[1, 1]), 1)
    5.0
    """
    longitude, latitude, values, columns, rows = map(
        as_floats, (longitude, latitude, values, *axes)
    )
    if not 0 <= tension <= 1:
        raise ValueError("the tension must be from 0 to 1")
    step_x, step_y = columns[1] - columns[0], rows[1] - rows[0]
    shape = len(rows) + 2 * _MARGIN, len(columns) + 2 * _MARGIN
    # A point counts on both sides of a grid that goes round the globe.
    east = (longitude - columns[0]) % 360 + np.array([[-360], [0], [360]])
    x, y = east / step_x + _MARGIN, (latitude - rows[0]) / step_y + _MARGIN
    turn, point = np.nonzero((x >= 1) & (x <= shape[1] - 2) & (y >= 1) & (y <= shape[0] - 2))
    if not len(point):
        raise ValueError("no point lies in the region")
    x, y = x[turn, point], y[point]
    cell = np.unique(np.round(y) * shape[1] + np.round(x), return_inverse=True)[1]
    weights = source_weights(cell, np.asarray(source, np.int64)[point])
    x, y, means = (
        np.asarray(np.bincount(cell, weights * column), np.float64)
        for column in (x, y, values[point])
    )

    aspect = step_x * np.cos(np.radians(rows.mean())) / step_y
    at_data = _interpolation(x, y, shape)
    # A trace of tension settles the tilt that data on one line leave free.
    system = _roughness(shape, aspect, max(tension, 1e-9)) + _DATA_WEIGHT * (at_data.T @ at_data)
    solved = _solve(system.tocsr(), _DATA_WEIGHT * (at_data.T @ (means - means.mean())), shape)
    inner = solved.reshape(shape)[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
    return Grid(columns, rows, inner + means.mean())


def _interpolation(x: Floats, y: Floats, shape: tuple[int, int]) -> Matrix:
    """The second-order Taylor series about the nearest node, without its cross term."""
    column, row = np.round(x), np.round(y)
    u, v = x - column, y - row
    weights = [
        1 - u * u - v * v,
        u * (u - 1) / 2,
        u * (u + 1) / 2,
        v * (v - 1) / 2,
        v * (v + 1) / 2,
    ]
    nodes = (row * shape[1] + column).astype(np.int32)[:, None] + [0, -1, 1, -shape[1], shape[1]]
    return sparse.csr_array(
        (np.stack(weights, axis=1).ravel(), nodes.ravel(), np.arange(len(x) + 1) * 5),
        shape=(len(x), shape[0] * shape[1]),
    )


def _roughness(shape: tuple[int, int], aspect: float, tension: float) -> Matrix:
    """The matrix Q for which z' Q z is the sum of the squared curvatures and slopes."""

    def squared_differences(size: int, step: float) -> list[Matrix]:
        same = sparse.eye_array(size, format="csr")
        first = (same[1:] - same[:-1]) / step
        second = (first[1:] - first[:-1]) / step
        return [same, first.T @ first, second.T @ second]

    y, x = squared_differences(shape[0], 1.0), squared_differences(shape[1], aspect)
    bend = 1 - tension
    return (
        sparse.kron(y[0], bend * x[2] + tension * x[1], "csr")
        + sparse.kron(bend * y[2] + tension * y[1], x[0], "csr")
        + sparse.kron(y[1], 2 * bend * x[1], "csr")
    )


def _solve(system: Matrix, right: Floats, shape: tuple[int, int]) -> Floats:
    """Conjugate gradients under a multigrid cycle: a factor of a million nodes would not fit."""
    levels = []
    matrix = system
    while matrix.shape[0] > _COARSEST_NODES:
        up = sparse.kron(_refinement(shape[0]), _refinement(shape[1]), "csr")
        # Dividing by the row's absolute sum makes Jacobi's iteration converge on any such matrix.
        levels.append((matrix, 1.8 / abs(matrix).sum(axis=1), up, up.T.tocsr()))
        matrix = levels[-1][3] @ matrix @ up
        shape = (shape[0] + 1) // 2 + 1, (shape[1] + 1) // 2 + 1
    coarsest = splu(matrix.tocsc())

    def cycle(residual: Floats, depth: int = 0) -> Floats:
        if depth == len(levels):
            return np.asarray(coarsest.solve(residual))
        matrix, damping, up, down = levels[depth]
        change = damping * residual
        change += up @ cycle(down @ (residual - matrix @ change), depth + 1)
        return np.asarray(change + damping * (residual - matrix @ change))

    preconditioner = LinearOperator(system.shape, cycle, dtype=np.float64)
    solution, failed = cg(system, right, rtol=1e-8, maxiter=3000, M=preconditioner)
    if failed:
        raise ValueError("minimum curvature did not converge; give some tension or use collocation")
    return np.asarray(solution)


def _refinement(size: int) -> Matrix:
    """Quadratic B-spline subdivision onto `size` nodes; a linear one would bend at every node."""
    fine = np.arange(size)
    weight = np.where(fine % 2, 0.25, 0.75)
    return sparse.csr_array(
        (np.r_[weight, 1 - weight], (np.r_[fine, fine], np.r_[fine // 2, fine // 2 + 1]))
    )
