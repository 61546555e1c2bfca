"""The FastAPI application."""

import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

import pyarrow as pa
from fastapi import Depends, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from prometheus_client import CollectorRegistry

from gravbank import logs
from gravbank.api import problems
from gravbank.api.dependencies import refuse_ignored_query
from gravbank.api.limits import ConcurrencyLimit, Limits
from gravbank.api.observability import Observability
from gravbank.api.protocol import HeadAndOptions, PublicAddress
from gravbank.bank.core.connection import open_bank
from gravbank.discovery import modules_of
from gravbank.settings import Settings

_DESCRIPTION = """Land, sea and airborne gravity, validated and adjusted.

Units are mGal, metres, degrees and UTC. Open data needs no token. Errors are RFC 9457 problem
documents."""
_EXPOSED_HEADERS = (
    "Content-Disposition ETag Gravbank-Adjustment Gravbank-Notes Location Retry-After"
).split()


def create_app(settings: Settings | None = None) -> FastAPI:
    """The API of the bank that the settings name."""
    chosen = settings or Settings()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        with open_bank(chosen, for_api=True) as bank:
            app.state.bank = bank
            yield

    app = FastAPI(
        title="gravbank",
        version=version("gravbank"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        dependencies=[Depends(refuse_ignored_query)],
        responses=problems.RESPONSES,
        servers=[{"url": chosen.base_url}] if chosen.base_url else None,
        docs_url=None,
        redoc_url=None,
    )
    app.state.metrics = CollectorRegistry()
    # A request passes these from the last to the first.
    app.add_middleware(ConcurrencyLimit)
    app.add_middleware(HeadAndOptions)
    app.add_middleware(Limits, settings=chosen)
    if origins := chosen.cors_origins.replace(",", " ").split():
        # Authorization is not among the allowed headers, so other sites get open data only.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=[origin.rstrip("/") for origin in origins],
            allow_methods=["GET", "HEAD", "POST"],
            allow_headers=["If-None-Match"],
            expose_headers=_EXPOSED_HEADERS,
        )
    app.add_middleware(Observability, registry=app.state.metrics)
    if chosen.base_url:
        app.add_middleware(PublicAddress, base_url=chosen.base_url)
    problems.install(app)
    for module in modules_of("gravbank.api.routes"):
        app.include_router(module.router)
    return app


def served_app() -> FastAPI:
    """The same for a server process, which also sets up its logs."""
    settings = Settings()
    logs.configure(settings.log_level)
    app = create_app(settings)
    warm_up()
    return app


def warm_up() -> None:
    """Do at start what would otherwise delay the first request, or every large one."""
    # Arrow imports pandas when it first makes an array.
    pa.array([])
    # Collecting garbage takes a third of a request that lists every source, if it runs as often as
    # by default and walks through all that the imports have made.
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 50)
