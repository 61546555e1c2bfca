"""Vector tiles of tracks, stations, reference stations and crossovers."""

import gzip
import hashlib
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from gravadjust.arrays import Floats
from gravbank.bank.core import journal
from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import Bank
from gravbank.bank.core.lru import BankCache
from gravbank.bank.gis.tiles import drawing
from gravbank.bank.gis.tiles.crossovers import visible_crossovers
from gravbank.bank.gis.tiles.mercator import MAX_ZOOM, Tile
from gravbank.bank.gis.tiles.reduced import reduced_anomalies
from gravbank.bank.gis.tiles.selected import VertexFilter, conditions_of, vertex_filter
from gravbank.bank.gis.tiles.vertices import (
    MapSources,
    Vertices,
    map_sources,
    read_vertices,
)
from gravbank.bank.selection.areas import Area
from gravbank.bank.selection.request import Selection
from gravbank.errors import InvalidInputError
from gravbank.formats.arrays import floats, reals
from gravbank.formats.points.vector_tile import write_layer
from gravbank.store import stations

TileSet = Literal["sea", "land", "reference-stations", "crossovers"]
_Layers = dict[str, pa.Table]
#: Web Mercator ends at this latitude.
_EDGE_DEG = 85.05


class EncodedTile(NamedTuple):
    """A tile in gzip, with no bytes if it is empty, and a digest of it."""

    gzipped: bytes
    digest: str


_TILES: BankCache[EncodedTile] = BankCache(
    max_size=64 * 2**20, size=lambda tile: len(tile.gzipped) + 1024
)


def tile_of(
    bank: Bank, caller: Caller, name: TileSet, tile: Tile, selection: Selection
) -> EncodedTile:
    """Draw a tile of a selection as this caller may see it.

    A tile with no filter is cached under what the caller sees, which is worked out on every call.
    """
    tile.check()
    if name not in ("sea", "land") and (conditions := conditions_of(selection)):
        raise InvalidInputError(f"The tiles of {name} take no `{next(iter(conditions))}`.")

    def cached(key: str, layers: Callable[[], _Layers]) -> EncodedTile:
        return _TILES.get(bank, (name, key, tile), lambda: _encoded(layers()))

    if name == "reference-stations":
        if selection.source:
            raise InvalidInputError("Reference stations belong to no source.")
        return _encoded(_reference_stations(bank, tile))
    if name == "crossovers":
        crossovers = visible_crossovers(bank, caller, selection)
        return cached(crossovers.key, lambda: _crossovers(crossovers.table, tile))
    shown = map_sources(bank, caller, name, selection)
    if caller.level or caller.grants:
        west, south, east, north = tile.box
        near = shown.revisions.near(Area.box(max(west, -180), south, min(east, 180), north))
        journal.record_reading(bank, caller, [shown.revisions.holdings[it] for it in near], "map")
    if keep := vertex_filter(bank, caller, shown, selection):
        return _encoded(_observations(bank, caller, shown, selection, tile, keep))
    key = f"{shown.key} {selection.density_kg_m3} {selection.terrain}"
    return cached(key, lambda: _observations(bank, caller, shown, selection, tile, None))


def _observations(
    bank: Bank,
    caller: Caller,
    shown: MapSources,
    selection: Selection,
    tile: Tile,
    keep: VertexFilter | None,
) -> _Layers:
    vertices = _vertices(bank, shown, tile, keep)
    rank = shown.rank[vertices.owner]
    position = vertices.longitude, vertices.latitude

    starts, ends = drawing.lines(tile, *position, np.flatnonzero(vertices.joined) - 1, rank)
    first, second = vertices.free_air_mgal[starts], vertices.free_air_mgal[starts + 1]
    mean_mgal = (np.fmin(first, second) + np.fmax(first, second)) / 2
    tracks = _layer(ends, shown.properties.take(vertices.owner[starts]), free_air_mgal=mean_mgal)

    lone = np.flatnonzero(vertices.lone)
    drawn, positions = drawing.points(tile, position[0][lone], position[1][lone], rank[lone])
    drawn = lone[drawn]
    anomalies = {"free_air_mgal": vertices.free_air_mgal[drawn]}
    if shown.revisions.domain == "land":
        stations_drawn = vertices.owner[drawn], vertices.point[drawn], vertices.bouguer_mgal[drawn]
        reduced = reduced_anomalies(bank, caller, shown, selection, stations_drawn)
        anomalies |= {
            name: it
            for name, it in reduced.items()
            if name == "bouguer_mgal" or np.isfinite(it).any()
        }
    points = _layer(positions, shown.properties.take(vertices.owner[drawn]), **anomalies)
    return {"tracks": tracks, "points": points.append_column("point", [vertices.point[drawn]])}


def _vertices(bank: Bank, shown: MapSources, tile: Tile, keep: VertexFilter | None) -> Vertices:
    """Stations are thinned in Web Mercator's cells, so those beyond its edge are all read."""
    west, south, east, north = tile.box
    parts = [read_vertices(bank, shown, tile.zoom, box=tile.box, keep=keep)]
    if tile.projection != "mercator" and shown.revisions.domain == "land":
        for low, high in (max(south, _EDGE_DEG), north), (south, min(north, -_EDGE_DEG)):
            if low < high and tile.zoom < MAX_ZOOM:
                cap = west, low, east, high
                parts.append(read_vertices(bank, shown, MAX_ZOOM, box=cap, keep=keep))
    return Vertices(*map(np.concatenate, zip(*(vars(it).values() for it in parts), strict=True)))


def _crossovers(table: pa.Table, tile: Tile) -> _Layers:
    _, south, _, north = tile.box
    latitude = floats(table, "latitude")
    near = np.flatnonzero((latitude >= south) & (latitude <= north))
    misfit_mgal = np.abs(floats(table, "after_mgal")[near])
    drawn, positions = drawing.points(
        tile, floats(table, "longitude")[near], latitude[near], misfit_mgal
    )
    table = table.take(near[drawn])
    differences = {name: floats(table, name) for name in ("before_mgal", "after_mgal")}
    named = table.select(["number", "first_source", "second_source"])
    return {"points": _layer(positions, named, **differences)}


def _reference_stations(bank: Bank, tile: Tile) -> _Layers:
    with bank.transaction() as session:
        table = stations.in_box(session, tile.box).sort_by("number")
    position = floats(table, "longitude"), floats(table, "latitude")
    drawn, positions = drawing.points(tile, *position, np.zeros(table.num_rows))
    return {
        "points": _layer(positions, table.select(["number", "name", "gravity_mgal"]).take(drawn))
    }


def _layer(positions: pa.Table, properties: pa.Table, **values_mgal: Floats) -> pa.Table:
    """Join the columns of a layer. A tile stores each distinct value once, so these are rounded."""
    rounded = {name: reals(values, 1) for name, values in values_mgal.items()}
    columns = {name: part[name] for part in (positions, properties) for name in part.column_names}
    return pa.table(columns | rounded)


def _encoded(layers: _Layers) -> EncodedTile:
    tile = b"".join(write_layer(*layer) for layer in layers.items())
    return EncodedTile(
        tile and gzip.compress(tile, 1, mtime=0), hashlib.sha256(tile).hexdigest()[:32]
    )
