"""Probes for whatever supervises the server."""

from fastapi import APIRouter

router = APIRouter(tags=["operations"])


@router.get("/healthz")
async def get_health() -> dict[str, str]:
    """Whether the process is alive."""
    return {"status": "ok"}
