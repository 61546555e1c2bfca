"""A grid as square tiles in the database, so that only the parts that are needed are ever read.

A tile holds 128 by 128 cells, and the nodes around them that bicubic interpolation needs: one to
the south and west, and two to the north and east. Tiles are numbered by rows from the south-west,
and those that are all blank are not stored. This layout is stored, and so may not change.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from uuid import UUID

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from gravadjust.arrays import Floats, Ints
from gravbank.errors import ConflictError
from gravbank.formats.grids.raster import Band, Raster
from gravbank.store import fields
from gravbank.store.database import Database, Session
from gravbank.store.models.fields import FieldGrid

CELLS = 128
_SIDE = CELLS + 3
_BLANK = np.full(_SIDE**2, np.nan, np.float32)
#: A blank node with less weight than this leaves the value at a point next to it known.
_NEGLIGIBLE = 1e-6
#: At 69 kB a tile, this is 200 MB: the whole globe at 2.5 minutes.
_CACHE: LRUCache[tuple[UUID, int], NDArray[np.float32]] = LRUCache(2900)
_CACHE_LOCK = threading.Lock()
_TILES_AT_ONCE, _POINTS_AT_ONCE = 256, 32_768


def write_tiles(
    session: Session, grid_id: int, raster: Raster, advance: Callable[[int, int], None]
) -> tuple[float, float]:
    """Store a grid a band of tiles at a time, and return its least and greatest value."""
    rows, across = len(raster.y), _tiles_across(len(raster.x), raster.wraps)
    least = most = np.nan
    for start in range(0, rows - 1, CELLS):
        advance(start, rows)
        band = raster.read_rows(max(start - 1, 0), min(start + CELLS + 2, rows))
        least = np.fmin(least, np.fmin.reduce(band, None))
        most = np.fmax(most, np.fmax.reduce(band, None))
        band = _extended(band, 0, before=start == 0, size=_SIDE)
        if raster.wraps:
            band = band.take(np.arange(-1, across * CELLS + 2), axis=1, mode="wrap")
        else:
            band = _extended(band, 1, before=True, size=across * CELLS + 3)
        tiles = (band[:, column * CELLS :][:, :_SIDE] for column in range(across))
        numbered = enumerate(tiles, start // CELLS * across)
        fields.add_tiles(session, grid_id, (it for it in numbered if not np.isnan(it[1]).all()))
    return float(least), float(most)


def interpolate(
    database: Database, grid: FieldGrid, column: Floats, row: Floats, *, cubic: bool
) -> Floats:
    """Interpolate at fractional node numbers, which must lie within the grid.

    Bicubic interpolation is the cubic convolution of Keys (1981). Next to a blank node it gives
    way to bilinear interpolation, which is blank only where a blank node would count.
    """
    west = np.minimum(column.astype(np.int64), len(grid.x) - 2 + grid.wraps)
    south = np.minimum(row.astype(np.int64), len(grid.y) - 2)
    number = south // CELLS * _tiles_across(len(grid.x), grid.wraps) + west // CELLS
    corner = (south % CELLS + 1) * _SIDE + west % CELLS + 1
    east, north = column - west, row - south
    found = np.empty(len(number))
    for numbers, points, slot in _batches(number):
        nodes = np.concatenate(_read(database, grid, numbers))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            part = points[start : start + _POINTS_AT_ONCE]
            at = slot[start : start + _POINTS_AT_ONCE] * _SIDE**2 + corner[part]
            if cubic:
                found[part] = _bicubic(nodes, at, east[part], north[part])
                blank = np.isnan(found[part])
                part, at = part[blank], at[blank]
            found[part] = _bilinear(nodes, at, east[part], north[part])
    return found


def _tiles_across(columns: int, wraps: bool) -> int:
    return -(-(columns - 1 + wraps) // CELLS)


def _extended(band: Band, axis: int, *, before: bool, size: int) -> Band:
    """Add a node before the first, and fill up to `size`, by continuing the slope at each end."""
    widths = [(0, 0), (0, 0)]
    widths[axis] = (int(before), size - before - band.shape[axis])
    return np.pad(band, widths, "reflect", reflect_type="odd")


def _batches(number: Ints) -> Iterator[tuple[list[int], Ints, Ints]]:
    """Group the points by tile: some tiles' numbers, their points, and the tile of each point."""
    order = np.argsort(number, kind="stable")
    starts = np.flatnonzero(np.diff(number[order], prepend=-1))
    counts = np.diff(starts, append=len(order))
    for first in range(0, len(starts), _TILES_AT_ONCE):
        own, sizes = starts[first:][:_TILES_AT_ONCE], counts[first:][:_TILES_AT_ONCE]
        points = order[own[0] : own[-1] + sizes[-1]]
        yield number[order[own]].tolist(), points, np.arange(len(own)).repeat(sizes)


def _read(database: Database, grid: FieldGrid, numbers: Sequence[int]) -> list[NDArray[Any]]:
    with _CACHE_LOCK:
        found = {number: _CACHE.get((grid.token, number)) for number in numbers}
    if missing := [number for number, tile in found.items() if tile is None]:
        with database.reading() as session:
            stored = dict(fields.read_tiles(session, grid.id, missing))
            # A tile that is not stored is blank, but only for as long as its grid is there.
            if len(stored) < len(missing) and session.get(FieldGrid, grid.id) is None:
                raise ConflictError(f"The field {grid.name!r} was removed meanwhile; try again.")
        read = dict.fromkeys(missing, _BLANK) | stored
        with _CACHE_LOCK:
            _CACHE.update({(grid.token, number): tile for number, tile in read.items()})
        found |= read
    return [tile for tile in found.values() if tile is not None]


def _bilinear(nodes: NDArray[Any], corner: Ints, east: Floats, north: Floats) -> Floats:
    total = np.zeros(len(corner))
    for row, row_weight in enumerate((1 - north, north)):
        for column, column_weight in enumerate((1 - east, east)):
            value, weight = nodes.take(corner + row * _SIDE + column), row_weight * column_weight
            total += np.where(np.isnan(value) & (weight < _NEGLIGIBLE), 0.0, weight * value)
    return total


def _bicubic(nodes: NDArray[Any], corner: Ints, east: Floats, north: Floats) -> Floats:
    total, column_weights = np.zeros(len(corner)), _keys_weights(east)
    first = corner - _SIDE - 1
    for row, row_weight in enumerate(_keys_weights(north)):
        line = (nodes[row * _SIDE + at :].take(first) * it for at, it in enumerate(column_weights))
        total += row_weight * sum(line)
    return total


def _keys_weights(part: Floats) -> list[NDArray[Any]]:
    """Weigh the nodes at -1, 0, 1 and 2 for a point this far from node 0 towards node 1."""
    t = part.astype(np.float32)
    square = t * t
    return [
        (1 - t / 2) * square - t / 2,
        (1.5 * t - 2.5) * square + 1,
        (2 - 1.5 * t) * square + t / 2,
        (t - 1) * square / 2,
    ]
