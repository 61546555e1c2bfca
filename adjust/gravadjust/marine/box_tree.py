"""Which segments of a long chain may cross: a tree of boxes, searched against itself."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gravadjust.arrays import Bools, Floats, Ints

LEAF = 4
_BATCH = 1 << 15
#: A bit for each axis and sense in which some segment of a node may run.
_EVERY_WAY = 0b111111

Level = tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.uint8]]


def candidate_pairs(vertices: Floats, valid: Bools, reach: float) -> Iterator[tuple[Ints, Ints]]:
    """Batches of segments i < j whose boxes overlap; every pair that crosses is among them.

    `vertices` is (3, n + 1) unit vectors and segment i joins vertices i and i + 1 if `valid[i]`.
    The first and last segment of a valid run may be extended by its length, up to `reach` radians.

    A node boxes consecutive segments, so the tree needs no sorting and fits any spacing. A stretch
    that runs one way along an axis cannot cross itself and is not opened: the work follows the
    number of crossings, not of points.
    """
    if not valid.any():
        return
    levels = [_leaves(vertices, valid, reach)]
    while len(levels[-1][2]) > 1:
        levels[-1] = _padded(levels[-1], 2)
        levels.append(_joined(levels[-1]))
    pending = [(len(levels) - 1, np.zeros(1, np.int64), np.zeros(1, np.int64))]
    while pending:
        depth, first, second = pending.pop()
        low, high, ways = levels[depth]
        keep = (second - first > 1) | (ways[first] | ways[second] == _EVERY_WAY)
        for below, above in zip(low, high, strict=True):
            keep &= (below[first] <= above[second]) & (below[second] <= above[first])
        first, second = _children(first[keep], second[keep], 2 if depth else LEAF)
        if depth:
            for start in range(0, len(first), _BATCH):
                batch = slice(start, start + _BATCH)
                pending.append((depth - 1, first[batch], second[batch]))
        else:
            keep = (first < second) & (second < len(valid))
            first, second = first[keep], second[keep]
            keep = valid[first] & valid[second]
            yield first[keep], second[keep]


def _children(first: Ints, second: Ints, count: int) -> tuple[Ints, Ints]:
    across, down = np.divmod(np.arange(count * count), count)
    first, second = (first[:, None] * count + across), (second[:, None] * count + down)
    ordered = first <= second
    return first[ordered], second[ordered]


def _leaves(vertices: Floats, valid: Bools, reach: float) -> Level:
    inner = np.r_[False, valid[:-1]] & np.r_[valid[1:], False]
    parts = []
    for start in range(0, len(valid), _BATCH):
        batch = slice(start, start + _BATCH)
        chain = vertices[:, start : start + _BATCH + 1].astype(np.float32)
        step = chain[:, 1:] - chain[:, :-1]
        square = (step * step).sum(axis=0)
        # An arc leaves its chord by less than the chord's square; the constant covers float32.
        margin = square + np.float32(3e-7)
        ways = np.zeros(len(square), np.uint8)
        for axis in range(3):
            ways |= (step[axis] <= margin).view(np.uint8) << axis
            ways |= (step[axis] >= -margin).view(np.uint8) << axis + 3
        ways[~valid[batch]] = _EVERY_WAY
        if reach:
            margin += ~inner[batch] * np.minimum(np.sqrt(square), reach) * 1.01
        margin[~valid[batch]] = -np.inf
        low = np.minimum(chain[:, 1:], chain[:, :-1]) - margin
        high = np.maximum(chain[:, 1:], chain[:, :-1]) + margin
        parts.append(_joined(_joined(_padded((low, high, ways), LEAF))))
    low, high, ways = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    return low, high, ways


def _padded(level: Level, multiple: int) -> Level:
    low, high, ways = level
    missing = -len(ways) % multiple
    if not missing:
        return level
    empty = np.full((3, missing), np.inf, np.float32)
    return np.hstack([low, empty]), np.hstack([high, -empty]), np.pad(ways, (0, missing))


def _joined(level: Level) -> Level:
    low, high, ways = level
    return (
        np.minimum(low[:, ::2], low[:, 1::2]),
        np.maximum(high[:, ::2], high[:, 1::2]),
        ways[::2] | ways[1::2],
    )
