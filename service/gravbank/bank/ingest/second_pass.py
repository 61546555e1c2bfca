"""Storing sources two at a time: one COPY keeps only one of the database's cores busy."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from typing import NamedTuple

from gravbank.bank.ingest.loading import Loader, Origin
from gravbank.bank.ingest.prepared import PreparedSource
from gravbank.bank.ingest.report import SourceReport

_AT_ONCE = 2
_POLL_S = 0.2


class _Pending(NamedTuple):
    source_id: str
    work: Future[SourceReport]
    then: Callable[[SourceReport], None]


class Storing:
    """Sources end in the order they were added, and two of one id never overlap.

    `on_wait` is told how many bytes' worth of the input are stored, and may raise to stop the work.
    """

    def __init__(self, loader: Loader, on_wait: Callable[[float], None]) -> None:
        self._loader, self._on_wait = loader, on_wait
        self._pool = ThreadPoolExecutor(_AT_ONCE)
        self._pending: deque[_Pending] = deque()
        self._stop, self._counting = threading.Event(), threading.Lock()
        self._stored = 0.0

    def add(
        self,
        source: PreparedSource,
        origin: Origin,
        bytes_per_point: float,
        then: Callable[[SourceReport], None],
    ) -> None:
        """Start on a source once there is room. `then` gets its report, in the caller's thread."""
        name = source.header.id
        while len(self._pending) > _AT_ONCE or any(it.source_id == name for it in self._pending):
            self._collect()

        def count(points: int) -> None:
            if self._stop.is_set():
                raise CancelledError
            with self._counting:
                self._stored += points * bytes_per_point

        work = self._pool.submit(self._loader.load, source, origin, count)
        self._pending.append(_Pending(name, work, then))

    def finish(self) -> None:
        """Wait for every source."""
        while self._pending:
            self._collect()

    def close(self) -> None:
        """Roll back whatever is not yet stored."""
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)

    def _collect(self) -> None:
        _, work, then = self._pending.popleft()
        while wait([work], _POLL_S).not_done:
            self._on_wait(self._stored)
        then(work.result())
        self._on_wait(self._stored)
