"""Probes and metrics for whatever supervises the server."""

import os
from collections.abc import Iterator, Mapping
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from gravbank.api.dependencies import (
    Curator,
    OpenBank,
)
from gravbank.bank.admin import status
from gravbank.bank.core.access import BANK
from gravbank.bank.core.connection import Bank
from gravbank.errors import GravbankError, UnavailableError

router = APIRouter(tags=["operations"])


@router.get("/healthz")
async def get_health() -> dict[str, str]:
    """Whether the process is alive."""
    return {"status": "ok"}


@router.get("/readyz")
def get_readiness(
    bank: OpenBank,
    min_workers: Annotated[int, Query(ge=0, description="Answer 503 if fewer are alive.")] = 0,
) -> dict[str, str]:
    """Whether the database answers and has the right schema (503 if not), and the live workers."""
    workers = status.require_ready(bank)
    if workers < min_workers:
        raise UnavailableError(f"{workers} worker(s) are alive, of the {min_workers} asked for.")
    warning = {} if workers else {"warning": "No worker is alive: jobs and the schedule wait."}
    return {"status": "ready", "workers": str(workers)} | warning


@router.get("/v1/status")
def get_status(bank: OpenBank, caller: Curator) -> status.QueueState:
    """The queue, the workers, the scheduled runs and the disks."""
    return status.queue_state(bank, caller)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(bank: OpenBank, request: Request) -> PlainTextResponse:
    """Prometheus metrics of the server, the queue, the schedule and the disks. None names data."""
    requests = request.app.state.metrics
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        requests = CollectorRegistry()
        MultiProcessCollector(requests)  # type: ignore[no-untyped-call]
    now = CollectorRegistry()
    now.register(_BankCollector(bank))
    text = generate_latest(requests) + generate_latest(now)
    return PlainTextResponse(text, media_type=CONTENT_TYPE_LATEST)


class _BankCollector(Collector):
    """Reads the gauges from the database. Unlike `Gauge`, it keeps nothing between requests."""

    def __init__(self, bank: Bank) -> None:
        self._bank = bank

    def collect(self) -> Iterator[Metric]:
        try:
            state = status.queue_state(self._bank, BANK)
        except GravbankError:
            state = None
        yield _gauge("database_up", "1 if the database answers.", state is not None)
        if state is None:
            return
        yield _gauge("jobs", "Jobs by state.", state.jobs, "state")
        yield _gauge("workers", "Workers with a recent heartbeat.", state.workers)
        yield _gauge("queue_wait_seconds", "Age of the oldest queued job.", state.longest_wait_s)
        yield _gauge("database_bytes", "Size of the database.", state.database_bytes)
        yield _gauge("disk_free_bytes", "Free space.", state.free_bytes, "place")
        failing = {each.kind: each.error is not None for each in state.schedules}
        yield _gauge("schedule_failing", "1 if the last run failed.", failing, "kind")
        for name in ("last_success", "next_run"):
            times = {each.kind: getattr(each, name) for each in state.schedules}
            seconds = {kind: time.timestamp() if time else 0 for kind, time in times.items()}
            yield _gauge(f"schedule_{name}_timestamp_seconds", "0 for none.", seconds, "kind")


def _gauge(name: str, meaning: str, values: float | Mapping[str, float], label: str = "") -> Metric:
    if not isinstance(values, Mapping):
        return GaugeMetricFamily(f"gravbank_{name}", meaning, value=values)
    gauge = GaugeMetricFamily(f"gravbank_{name}", meaning, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge
