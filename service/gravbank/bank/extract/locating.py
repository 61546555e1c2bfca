"""Finding which runs of each revision's points may lie in a region, without reading the points.

An extent settles a revision that lies wholly inside or outside. For the others, the spatial index
is quickest if the region holds few of their points, and their blocks' bounds if it holds many.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from gravadjust.arrays import Ints
from gravbank.bank.core.access import Holding
from gravbank.bank.selection.areas import Area
from gravbank.bank.versions.visible import PURGED_MEANWHILE
from gravbank.columns import Domain
from gravbank.errors import ConflictError
from gravbank.store import bounds, points
from gravbank.store.bounds import BLOCK_POINTS, Blocks
from gravbank.store.database import Session
from gravbank.store.points import Box, Run

#: The index visits every point in the region, so it serves only for about this many.
_MOST_BY_INDEX = 20_000


class Location(NamedTuple):
    """Where a region's points are among those that a caller sees of one revision."""

    #: These hold them all.
    runs: list[Run]
    #: The parts of `runs` that may also hold points outside the region.
    uncertain: list[Run]
    #: The blocks that lie wholly in the region; None if the whole revision does.
    inside: Blocks | None = np.zeros(0, bounds.BLOCK)


def locate(
    session: Session, domain: Domain, region: Area | None, holdings: Sequence[Holding]
) -> dict[int, Location]:
    """Locate a region in each revision that may have points in it, by revision id."""
    near, within = np.ones((2, len(holdings)), np.bool_)
    if region is not None:
        near, within = region.relation([each.extent.box for each in holdings])
    found = {
        revision.id: Location([Run(revision.id, 0, extent.last_point, extent.level)], [], None)
        for _, revision, extent in compress(holdings, near & within)
    }
    partly = list(compress(holdings, near & ~within))
    if region is None or not partly:
        return found
    cover = region.cover()
    if _expected_points(cover, partly) > _MOST_BY_INDEX:
        return found | _by_blocks(session, region, partly)
    runs: dict[int, list[Run]] = {}
    levels = {each.revision.id: each.extent.level for each in partly}
    for revision_id, first, last in points.runs_in_boxes(session, domain, levels, cover):
        add_run(runs, Run(revision_id, first, last, levels[revision_id]))
    return found | {key: Location(own, own) for key, own in runs.items()}


def visible_blocks(session: Session, holdings: Sequence[Holding]) -> list[Blocks]:
    """Read the blocks that the caller sees of each revision."""
    stored = bounds.read(session, [each.revision.id for each in holdings]) if holdings else {}
    if len(stored) < len(holdings):
        raise ConflictError(PURGED_MEANWHILE)
    return [
        own if extent.whole else own[own["level"] <= extent.level]
        for _, revision, extent in holdings
        for own in [stored[revision.id]]
    ]


def add_run(runs: dict[int, list[Run]], run: Run) -> None:
    """Append a run to those of its revision, joining it to the last if it follows on from that."""
    own = runs.setdefault(run.revision_id, [])
    follows = own and own[-1].last + 1 == run.first
    own.append(run._replace(first=own.pop().first) if follows else run)


def _expected_points(cover: Sequence[Box], holdings: Sequence[Holding]) -> float:
    """Estimate the points in these boxes, as if each revision filled its extent evenly."""
    cover_deg2 = sum((east - west) * (north - south) for west, south, east, north in cover)
    west, south, east, north = np.transpose([each.extent.box for each in holdings])
    extent_deg2 = (east - west + 360 * (west > east)) * (north - south)
    share = np.minimum(cover_deg2 / np.maximum(extent_deg2, 1e-9), 1)
    return float(share @ [each.extent.point_count for each in holdings])


def _by_blocks(session: Session, region: Area, holdings: Sequence[Holding]) -> dict[int, Location]:
    each = visible_blocks(session, holdings)
    blocks = np.frombuffer(b"".join(own.tobytes() for own in each), bounds.BLOCK)
    sizes = [len(own) for own in each]
    owner = np.arange(len(holdings)).repeat(sizes)
    edges = np.array([blocks[name] for name in ("west", "south", "east", "north")], np.float64)
    near, within = region.relation_along(edges)
    runs = _runs(holdings, owner[near], blocks["number"][near])
    uncertain = _runs(holdings, owner[near & ~within], blocks["number"][near & ~within])
    return {
        key: Location(runs[key], uncertain.get(key, []), own.compress(inside))
        for holding, own, inside in zip(
            holdings, each, np.split(within, np.cumsum(sizes)[:-1]), strict=True
        )
        if (key := holding.revision.id) in runs
    }


def _runs(holdings: Sequence[Holding], owner: Ints, number: Ints) -> dict[int, list[Run]]:
    """Join blocks, given in order by their index in `holdings` and their number, into runs."""
    runs: dict[int, list[Run]] = {}
    starts = np.diff((owner << 32) + number, prepend=-2) > 1
    firsts, lasts = number[starts].tolist(), number[np.roll(starts, -1)].tolist()
    for index, first, last in zip(owner[starts].tolist(), firsts, lasts, strict=True):
        _, revision, extent = holdings[index]
        end = min((last + 1) * BLOCK_POINTS - 1, extent.last_point)
        run = Run(revision.id, first * BLOCK_POINTS, end, extent.level)
        runs.setdefault(revision.id, []).append(run)
    return runs
