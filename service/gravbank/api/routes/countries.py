"""Countries and their outlines, and the atlas of BGI codes."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from gravbank.api.dependencies import (
    Curator,
    OpenBank,
    Who,
)
from gravbank.api.uploads import ONE_FILE, TableSettings, table_upload
from gravbank.bank.selection import atlas, countries
from gravbank.bank.selection.atlas import AtlasEntry, AtlasReport
from gravbank.bank.selection.countries import CountryView

router = APIRouter(prefix="/v1", tags=["countries"])


class _GeoJSON(JSONResponse):
    media_type = "application/geo+json"


@router.get("/countries")
def list_countries(
    bank: OpenBank,
    caller: Who,
    q: Annotated[
        str | None, Query(max_length=200, description="A code, or part of a name.")
    ] = None,
) -> list[CountryView]:
    """The countries that `country=` can select."""
    return countries.listed(bank, q)


@router.get("/countries/{country}/outline", response_class=_GeoJSON)
def get_country_outline(
    bank: OpenBank,
    caller: Who,
    country: Annotated[str, Path(description="Its name, ISO code or BGI code.")],
) -> _GeoJSON:
    """A country's outline as a GeoJSON feature."""
    return _GeoJSON(countries.outline(bank, country))


@router.get("/atlas")
def list_atlas(bank: OpenBank, caller: Who) -> list[AtlasEntry]:
    """The BGI country codes."""
    return atlas.listed(bank)


@router.post("/atlas", openapi_extra=ONE_FILE)
async def load_atlas(
    bank: OpenBank, caller: Curator, request: Request, settings: TableSettings
) -> AtlasReport:
    """Load a table of country codes: code, name, and optionally ISO code and bounds."""
    file, options = await table_upload(request, bank, settings)
    return await run_in_threadpool(atlas.load, bank, caller, file, options)


@router.delete("/atlas/{code}", status_code=204)
def remove_atlas_code(
    bank: OpenBank, caller: Curator, code: Annotated[str, Path(description="The BGI country code.")]
) -> None:
    """Take a code out of the atlas."""
    atlas.remove(bank, caller, code)
