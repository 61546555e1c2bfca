"""One selection over every kind of data, and reading its polygon from a file."""

from typing import Annotated, Any

import shapely
from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool

from gravbank.api.dependencies import (
    OpenBank,
    Who,
)
from gravbank.api.uploads import ONE_FILE, one_file
from gravbank.bank.extract.summary import SelectionSummary, summarise
from gravbank.bank.selection.areas import Area
from gravbank.bank.selection.request import Selection
from gravbank.formats.polygons import read_polygon
from gravbank.settings import Settings

router = APIRouter(prefix="/v1/selection", tags=["observations"])

#: Anyone may send a polygon file, so it may unpack to no more than this.
_MAX_UNPACKED_BYTES = 50 * 2**20


@router.get("")
def get_selection(
    bank: OpenBank, caller: Who, selection: Annotated[Selection, Query()]
) -> SelectionSummary:
    """Count the selected points at sea, in the air and on land, and what each filter left out."""
    return summarise(bank, caller, selection)


@router.post("")
def search_selection(bank: OpenBank, caller: Who, selection: Selection) -> SelectionSummary:
    """Count the selected points, for a polygon too large for a URL."""
    return summarise(bank, caller, selection)


@router.post("/polygon", openapi_extra=ONE_FILE)
async def convert_polygon(bank: OpenBank, caller: Who, request: Request) -> dict[str, Any]:
    """Turn GeoJSON, WKT, KML, KMZ or a zipped Shapefile into a GeoJSON geometry for `polygon`."""
    name, data = await one_file(request, bank)
    return await run_in_threadpool(_geometry, name, data, bank.settings)


def _geometry(name: str, data: bytes, settings: Settings) -> dict[str, Any]:
    unpacked = min(_MAX_UNPACKED_BYTES, settings.max_unpacked_bytes)
    limits = settings.model_copy(update={"max_unpacked_bytes": unpacked})
    area = Area.polygon(read_polygon(data, name=name, limits=limits), settings.max_polygon_vertices)
    return dict(shapely.geometry.mapping(area.geometry))
