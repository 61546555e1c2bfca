"""Terrain corrections. They take effect in the next version."""

from fastapi import APIRouter, Response

from gravbank.api.dependencies import (
    Curator,
    OpenBank,
    SourceId,
    Who,
)
from gravbank.api.responses import ACCEPTED, accepted
from gravbank.bank.land import terrain
from gravbank.bank.land.requests import TerrainRequest
from gravbank.bank.land.terrain import TerrainView
from gravbank.jobs.queue import submit

router = APIRouter(prefix="/v1", tags=["terrain"])


@router.post("/terrain", **ACCEPTED)
def compute_terrain(bank: OpenBank, caller: Curator, request: TerrainRequest) -> Response:
    """Compute terrain and isostatic corrections as a job, whose result lists each source."""
    terrain.targets(bank, caller, request)
    return accepted(submit(bank, caller, "terrain", request.model_dump(mode="json")))


@router.get("/terrain")
def list_terrain(bank: OpenBank, caller: Who) -> list[TerrainView]:
    """The latest terrain corrections of each source that has any."""
    return terrain.listed(bank, caller)


@router.get("/sources/{source_id}/terrain")
def get_terrain(bank: OpenBank, caller: Who, source_id: SourceId) -> TerrainView:
    """A source's latest terrain corrections. An extraction gives those of each point."""
    return terrain.get(bank, caller, source_id)
