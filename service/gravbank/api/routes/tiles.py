"""Tiles for maps: vector tiles of the data, and raster tiles of the fields."""

import gzip
import re
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response

from gravbank.api.dependencies import (
    FieldName,
    OpenBank,
    Who,
)
from gravbank.bank.gis.tiles.field_tiles import field_tile
from gravbank.bank.gis.tiles.layers import TileSet, tile_of
from gravbank.bank.gis.tiles.mercator import Projection, Tile
from gravbank.bank.gis.tiles.selected import TileRequest

router = APIRouter(prefix="/v1/tiles", tags=["tiles"])
TileSetName = Annotated[TileSet, Path(description="What the tile shows.")]
Zoom = Annotated[int, Path(description="The zoom level. At 0, one tile holds the whole map.")]
TileColumn = Annotated[int, Path(description="The tile's column, from 0 at the left.")]
TileRow = Annotated[int, Path(description="The tile's row, from 0 at the top.")]

_MEDIA_TYPE = "application/vnd.mapbox-vector-tile"
#: No shared cache may keep a tile, and a browser must ask again before it shows the one it has.
_CACHING = {"Cache-Control": "private, no-cache", "Vary": "Authorization, Accept-Encoding"}
_TAKES_GZIP = re.compile(r"gzip(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)


_TILE: dict[str, Any] = {
    "response_class": Response,
    "responses": {
        200: {"description": "The tile.", "content": {_MEDIA_TYPE: {}}},
        204: {"description": "Nothing lies in the tile."},
        304: {"description": "The tile of `If-None-Match` still holds."},
    },
}


@router.get("/{name}/{z}/{x}/{y}.mvt", **_TILE)
def get_tile(
    bank: OpenBank,
    caller: Who,
    http: Request,
    name: TileSetName,
    z: Zoom,
    x: TileColumn,
    y: TileRow,
    request: Annotated[TileRequest, Query()],
) -> Response:
    """A Mapbox vector tile of a selection, zoom 0 to 14, with the layers `tracks` and `points`."""
    return search_tile(bank, caller, http, name, z, x, y, request)


@router.post("/{name}/{z}/{x}/{y}.mvt", **_TILE)
def search_tile(
    bank: OpenBank,
    caller: Who,
    http: Request,
    name: TileSetName,
    z: Zoom,
    x: TileColumn,
    y: TileRow,
    request: TileRequest,
) -> Response:
    """A vector tile, for a polygon too large for a URL."""
    gzipped, digest = tile_of(bank, caller, name, Tile(z, x, y, request.projection), request)
    if not gzipped:
        return Response(status_code=204, headers=_CACHING)
    headers = _CACHING | {"ETag": f'W/"{digest}"'}
    if f'"{digest}"' in http.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if _TAKES_GZIP.search(http.headers.get("accept-encoding", "")):
        return Response(gzipped, 200, headers | {"Content-Encoding": "gzip"}, _MEDIA_TYPE)
    return Response(gzip.decompress(gzipped), 200, headers, _MEDIA_TYPE)


@router.get(
    "/fields/{name}/{z}/{x}/{y}.png",
    response_class=Response,
    responses={200: {"description": "The tile.", "content": {"image/png": {}}}},
)
def get_field_tile(
    bank: OpenBank,
    caller: Who,
    name: FieldName,
    z: Zoom,
    x: TileColumn,
    y: TileRow,
    projection: Annotated[
        Projection, Query(description="The projection of the tiles.")
    ] = "mercator",
) -> Response:
    """The values of a registered grid, as a PNG of 256 pixels in the Terrarium encoding."""
    picture = field_tile(bank, name, Tile(z, x, y, projection))
    return Response(picture, 200, {"Cache-Control": "private, max-age=600"}, "image/png")
