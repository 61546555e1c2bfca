"""Reading what a map draws at one zoom: the valid vertices that a caller sees, corrected."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gravadjust.arrays import Bools, Floats, Ints
from gravbank.bank.core.access import Caller, Holding
from gravbank.bank.core.connection import Bank
from gravbank.bank.core.lru import BankCache
from gravbank.bank.extract.scope import SelectedRevisions, select_revisions, version_in_effect
from gravbank.bank.gis.tiles.mercator import MAX_ZOOM
from gravbank.bank.selection.request import Selection
from gravbank.bank.versions.corrections import Corrections, corrections_of_version
from gravbank.bank.versions.visible import VisibleVersion
from gravbank.columns import Domain
from gravbank.reports.version_figures import Tracks
from gravbank.store import overview, sources
from gravbank.store.overview import UNITS_PER_DEGREE, VERTEX
from gravbank.store.points import Box

#: With no more sources than this, the database picks out their blocks.
_FEW_SOURCES = 50
#: With more vertices than this, the tracks in a box or a report are drawn in pieces twice as long.
_MANY_VERTICES, _MANY_IN_REPORT = 12_000, 50_000
#: A report's maps are about 1,000 pixels wide, so this gives a vertex for every one or two.
_TILES_ACROSS_REPORT = 4


@dataclass(frozen=True)
class Vertices:
    """Vertices, one source after another, and at sea in the order of the track."""

    #: The index of each vertex's source among the `MapSources`.
    owner: Ints
    point: Ints
    longitude: Floats
    latitude: Floats
    free_air_mgal: Floats
    bouguer_mgal: Floats
    #: Whether a line leads here from the vertex before.
    joined: Bools

    @property
    def lone(self) -> Bools:
        """Whether no line touches a vertex."""
        return ~(self.joined | np.roll(self.joined, -1))


class MapSources:
    """The sources that a caller sees, under one version. Arrays have an entry for each source."""

    def __init__(self, bank: Bank, revisions: SelectedRevisions, adjustment: int | None) -> None:
        self.revisions, self.adjustment = revisions, adjustment
        self.corrections = corrections_of_version(bank, revisions.epoch, adjustment)
        ids = [holding.revision.id for holding in revisions.holdings]
        self.revision_ids = np.array(ids, np.int64)
        #: The caller's clearance for each revision.
        self.levels = np.array([holding.extent.level for holding in revisions.holdings], np.int64)
        years, parts = _years(bank, revisions), [self.corrections.parts.get(it) for it in ids]
        #: `adjustment` is null for a source that the version does not cover.
        self.properties = pa.table(
            {
                "source": pa.array(revisions.names, pa.string()),
                "year": pa.array(years, pa.int32()),
                "grade": pa.array([part and part.grade for part in parts], pa.string()),
                "adjustment": pa.array([part and adjustment for part in parts], pa.int32()),
            }
        )
        #: The order of drawing, in which newer sources go over older ones.
        self.rank = np.argsort(np.argsort([year or 0 for year in years], kind="stable"))
        state = (revisions.epoch, adjustment, ids, self.levels.tolist(), years)
        #: A digest that is equal for two callers whose maps look the same.
        self.key = hashlib.sha256(repr(state).encode()).hexdigest()


#: Its size is counted in sources.
_MAP_SOURCES: BankCache[MapSources] = BankCache(20_000, lambda it: len(it.revision_ids) + 500)


def map_sources(
    bank: Bank,
    caller: Caller,
    domain: Domain,
    selection: Selection,
    pinned: Selection | None = None,
) -> MapSources:
    """Find a selection's sources, under its own version or that of `pinned`."""
    with bank.transaction(snapshot=True) as session:
        adjustment = version_in_effect(session, pinned or selection)
        revisions = select_revisions(bank, session, caller, domain, selection)
    key = revisions, adjustment
    return _MAP_SOURCES.get(bank, key, lambda: MapSources(bank, revisions, adjustment))


def read_vertices(
    bank: Bank,
    shown: MapSources,
    zoom: int,
    *,
    box: Box | None = None,
    owners: Sequence[int] | None = None,
    keep: Callable[[NDArray[Any], Ints], Bools] | None = None,
) -> Vertices:
    """Read the vertices of all the sources, or of those at the indices `owners`.

    With a `box`, those outside it may be left out. `keep` tells which to draw, given them and
    their owners; by default it is the valid ones.
    """
    at_sea = shown.revisions.domain == "sea"
    ids = shown.revision_ids if owners is None else shown.revision_ids[list(owners)]
    asked = None if owners is None and len(ids) > _FEW_SOURCES else ids.tolist()
    with bank.transaction() as session:
        blocks = overview.blocks(session, shown.revisions.domain, zoom, box, asked)
    vertices, owner, first = _visible(blocks, shown.revision_ids, shown.levels)
    if box and at_sea and np.count_nonzero(vertices["zoom"] <= zoom) > _MANY_VERTICES:
        zoom = max(zoom - 1, 0)
    drawn, broken = _thinned(vertices, owner, first, zoom)
    vertices, owner = vertices.take(drawn), owner[drawn]
    revision_id, point = shown.revision_ids[owner], vertices["point"].astype(np.int64)
    valid = np.flatnonzero(
        keep(vertices, owner)
        if keep
        else shown.corrections.valid(revision_id, point, vertices["validity"])
    )
    joined = _joined(broken, valid) if at_sea else np.zeros(len(valid), np.bool_)
    vertices = vertices.take(valid)
    correction_mgal = shown.corrections.correction_mgal(
        revision_id[valid], point[valid], vertices["time"], vertices["distance_km"]
    )
    return Vertices(
        owner[valid],
        point[valid],
        vertices["longitude"] / UNITS_PER_DEGREE,
        vertices["latitude"] / UNITS_PER_DEGREE,
        vertices["free_air_mgal"] + correction_mgal,
        vertices["bouguer_mgal"] + correction_mgal,
        joined,
    )


def track_lines(version: VisibleVersion) -> Tracks:
    """Read the valid vertices of a version's tracks, for one map of them all."""
    holdings = version.revisions.holdings
    at_sea = [each for each in holdings if each.source.kind != "land"]
    zoom = zoom_for(_size_deg(at_sea), _TILES_ACROSS_REPORT) if at_sea else 0
    with version.bank.transaction() as session:
        blocks = overview.blocks(session, "sea", zoom, (-180, -90, 180, 90), None) if at_sea else []
    ids = np.array([each.revision.id for each in holdings], np.int64)
    levels = np.array([each.extent.level for each in holdings], np.int64)
    vertices, owner, first = _visible(blocks, ids, levels)
    if np.count_nonzero(vertices["zoom"] <= zoom) > _MANY_IN_REPORT:
        zoom = max(zoom - 1, 0)
    drawn, broken = _thinned(vertices, owner, first, zoom)
    vertices, owner = vertices.take(drawn), owner[drawn]
    flags = Corrections({part.revision_id: part for part in version.parts.values()})
    point = vertices["point"].astype(np.int64)
    valid = np.flatnonzero(flags.valid(ids[owner], point, vertices["validity"]))
    longitude, latitude = (
        vertices[it][valid] / UNITS_PER_DEGREE for it in ("longitude", "latitude")
    )
    return Tracks(owner[valid], longitude, latitude, _joined(broken, valid))


def zoom_for(size_deg: float, tiles: int) -> int:
    """Find the least zoom at which something of this size is this many tiles across."""
    return min(math.ceil(math.log2(tiles * 360 / size_deg)), MAX_ZOOM)


def _size_deg(holdings: Sequence[Holding]) -> float:
    """Measure the longer side of the narrowest box that holds these revisions."""
    west, south, east, north = np.transpose([it.extent.box for it in holdings])
    width_deg = min(
        360 if (low > high).any() else high.max() - low.min()
        for low, high in ((west, east), (west % 360, east % 360))
    )
    return float(max(width_deg, north.max() - south.min(), 360 / 2**MAX_ZOOM))


def _years(bank: Bank, revisions: SelectedRevisions) -> list[int | None]:
    """List the year of each revision's first time. One with no times takes the catalogue's."""
    untimed = [source.id for source, _, extent in revisions.holdings if not extent.start_time]
    with bank.transaction() as session:
        stated = sources.by_id(session, untimed)
    return [
        extent.start_time.year if extent.start_time else stated[source.id].year
        for source, _, extent in revisions.holdings
    ]


def _visible(
    blocks: Sequence[tuple[int, int, int, int, bytes]], revision_ids: Ints, levels: Ints
) -> tuple[NDArray[Any], Ints, Bools]:
    """Unpack the blocks of these revisions and levels: vertices, owners, and each block's first."""
    heads = np.array([block[:4] for block in blocks], np.int64).reshape(-1, 4)
    index_of = np.full(max(revision_ids.max(initial=0), heads[:, 0].max(initial=0)) + 1, -1)
    index_of[revision_ids] = np.arange(len(revision_ids))
    owner = index_of[heads[:, 0]]
    level = np.append(levels, -1)[owner]
    visible = np.flatnonzero((heads[:, 2] <= level) & (level <= heads[:, 3]))
    packed = [blocks[index][4] for index in visible.tolist()]
    sizes = np.array([len(each) for each in packed], np.int64) // VERTEX.itemsize
    first = np.zeros(sizes.sum(), np.bool_)
    first[sizes.cumsum() - sizes] = True
    return np.frombuffer(b"".join(packed), VERTEX), owner[visible].repeat(sizes), first


def _joined(broken: Bools, valid: Ints) -> Bools:
    """Tell which valid vertices a line leads to. It passes one flagged vertex, but not two."""
    joined = np.zeros(len(valid), np.bool_)
    joined[1:] = (np.diff(np.cumsum(broken)[valid]) == 0) & (np.diff(valid) <= 2)
    return joined


def _thinned(vertices: NDArray[Any], owner: Ints, first: Bools, zoom: int) -> tuple[Ints, Bools]:
    """Choose the vertices that a zoom draws, and tell of each whether a track breaks before it."""
    repeated = np.zeros(len(vertices), np.bool_)
    repeated[1:] = (np.diff(vertices["point"]) == 0) & (np.diff(owner) == 0)
    start = first & ~repeated
    # Where the next block was not read, a long step may hang on the last vertex of this one.
    drawn = np.flatnonzero(((vertices["zoom"] <= zoom) & ~repeated) | start | np.roll(start, -1))
    return drawn, (start | (vertices["gap_zoom"] <= zoom))[drawn]
