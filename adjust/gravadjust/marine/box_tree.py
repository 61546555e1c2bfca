"""Which segments of a long chain may cross: a tree of boxes, searched against itself."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gravadjust.arrays import Bools, Floats, Ints

_LEAF = 4
_BATCH = 1 << 14
#: A bit for each axis and sense in which some segment of a node may run.
_EVERY_WAY = 0b111111
#: No node reaches across a gap of this many radians (64 km), so that boxes stay tight.
_JUMP = 0.01

Level = tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.uint8]]


def candidate_pairs(vertices: Floats, valid: Bools, reach: float) -> Iterator[Ints]:
    """Batches (2, n) of segments i < j whose boxes overlap; every pair that crosses is among them.

    `vertices` is (3, n + 1) unit vectors and segment i joins vertices i and i + 1 if `valid[i]`.
    The first and last segment of a valid run may be extended by its length, up to `reach` radians.

    A node boxes consecutive segments, so the tree fits any spacing. A stretch that runs one way
    along an axis cannot cross itself and is not opened: the search follows the number of
    crossings, not of points.
    """
    if not valid.any():
        return
    start, size = _layout(vertices, valid)
    levels = [_leaves(vertices, valid, start, size, reach)]
    while len(levels[-1][2]) > 1:
        levels[-1] = _even(levels[-1])
        levels.append(_joined(levels[-1]))
    pending = [(len(levels) - 1, np.zeros(1, np.int64), np.zeros(1, np.int64))]
    while pending:
        depth, first, second = pending.pop()
        low, high, ways = levels[depth]
        keep = (second - first > 1) | (ways[first] | ways[second] == _EVERY_WAY)
        for below, above in zip(low, high, strict=True):
            keep &= (below[first] <= above[second]) & (below[second] <= above[first])
        first, second = _children(first[keep], second[keep], 2 if depth else _LEAF)
        if depth:
            for offset in range(0, len(first), _BATCH):
                batch = slice(offset, offset + _BATCH)
                pending.append((depth - 1, first[batch], second[batch]))
        else:
            leaf, place = np.divmod(np.stack([first, second]), _LEAF)
            pairs = (start[leaf] + place).compress((place < size[leaf]).all(axis=0), axis=1)
            pairs = np.stack([pairs.min(axis=0), pairs.max(axis=0)])
            yield pairs.compress(valid[pairs].all(axis=0) & (pairs[1] - pairs[0] > 1), axis=1)


def _children(first: Ints, second: Ints, count: int) -> tuple[Ints, Ints]:
    across, down = np.divmod(np.arange(count * count)[:, None], count)
    first, second = (first * count + across), (second * count + down)
    ordered = first <= second
    return first[ordered], second[ordered]


def _layout(vertices: Floats, valid: Bools) -> tuple[Ints, Ints]:
    """The first segment of each leaf, and how many it has.

    The chain is cut into pieces at its jumps. Each is padded to a power of two leaves and the
    largest come first, so that each is a whole subtree; equal ones are in the order of a Z curve.
    """
    gaps = np.flatnonzero(~valid)
    jumps = gaps[np.abs(vertices[:, gaps + 1] - vertices[:, gaps]).max(axis=0) > _JUMP]
    first, end = np.r_[0, jumps + 1], np.r_[jumps, len(valid)]
    first, end = first[end > first], end[end > first]
    # The spare place ends each piece with a gap, which tells neighbours in the tree apart.
    leaves = 1 << np.frexp((end - first) // _LEAF)[1].astype(np.int64)
    cell = (vertices[:, first] * 511 + 512).astype(np.int64)
    curve = sum((cell[a] >> bit & 1) << 3 * bit + a for a in range(3) for bit in range(10))
    order = np.lexsort((curve, -leaves))
    first, end, leaves = first[order], end[order], leaves[order]
    start = np.repeat(first - (np.cumsum(leaves) - leaves) * _LEAF, leaves)
    start += np.arange(len(start)) * _LEAF
    return start, np.clip(np.repeat(end, leaves) - start, 0, _LEAF)


def _leaves(vertices: Floats, valid: Bools, start: Ints, size: Ints, reach: float) -> Level:
    low = np.full((3, len(start)), np.inf, np.float32)
    high, ways = -low, np.full(len(start), _EVERY_WAY, np.uint8)
    filled, places = np.flatnonzero(size > 0), np.arange(_LEAF + 1)[:, None]
    for leaves in np.array_split(filled, len(filled) // (_BATCH // _LEAF) + 1):
        segments = start[leaves] + places[:-1]
        absent = (places[:-1] >= size[leaves]) | ~valid.take(segments, mode="clip")
        chain = vertices.take(start[leaves] + places, axis=1, mode="clip").astype(np.float32)
        step = chain[:, 1:] - chain[:, :-1]
        square = (step * step).sum(axis=0)
        # An arc leaves its chord by less than the chord's square; the constant covers float32.
        margin = square + np.float32(3e-7)
        senses = np.concatenate([step <= margin, step >= -margin]).any(axis=1) | absent.any(axis=0)
        ways[leaves] = (senses * (1 << np.arange(6, dtype=np.uint8))[:, None]).sum(axis=0)
        if reach:
            inner = (segments > 0) & (segments < len(valid) - 1)
            inner &= valid.take(segments - 1, mode="clip") & valid.take(segments + 1, mode="clip")
            margin += ~inner * np.minimum(np.sqrt(square), reach) * 1.01
        margin[absent] = -np.inf
        low[:, leaves] = (np.minimum(chain[:, 1:], chain[:, :-1]) - margin).min(axis=1)
        high[:, leaves] = (np.maximum(chain[:, 1:], chain[:, :-1]) + margin).max(axis=1)
    return low, high, ways


def _even(level: Level) -> Level:
    low, high, ways = level
    if len(ways) % 2 == 0:
        return level
    empty = np.full((3, 1), np.inf, np.float32)
    return np.hstack([low, empty]), np.hstack([high, -empty]), np.pad(ways, (0, 1))


def _joined(level: Level) -> Level:
    low, high, ways = level
    return (
        np.minimum(low[:, ::2], low[:, 1::2]),
        np.maximum(high[:, ::2], high[:, 1::2]),
        ways[::2] | ways[1::2],
    )
