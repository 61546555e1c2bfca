"""Running the API, with a worker process beside it."""

import logging
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryDirectory

from gravbank import logs
from gravbank.bank.core.connection import open_bank
from gravbank.errors import GravbankError, UnavailableError
from gravbank.settings import Settings
from gravbank.store.cluster import Cluster

log = logging.getLogger(__name__)
#: How often the private cluster is looked at, and tried again if it would not start.
_WATCH_S, _RETRY_S = 2, 30


def listen(host: str, port: int) -> socket.socket:
    """Take the address first, so that a port in use is a plain message before any other work."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(
            host, port, type=socket.SOCK_STREAM
        )[0]
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        # A browser that comes before the server has started then waits, and is not refused.
        listener.listen()
    except OSError as error:
        raise UnavailableError(
            f"Cannot listen on {host}:{port} ({error.strerror}); see --host and --port."
        ) from error
    return listener


def url_of(listener: socket.socket) -> str:
    """Where a browser finds the server."""
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve(
    listener: socket.socket, *, worker: bool, processes: int = 1, quiet: bool = False
) -> None:
    """Serve until SIGINT or SIGTERM. `quiet` logs only what goes wrong."""
    import uvicorn
    from uvicorn.supervisors import Multiprocess

    if quiet:
        os.environ.setdefault("GRAVBANK_LOG_LEVEL", "warning")
    # uvicorn sends the signal again once it has stopped; this lets the cleaning up below run.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        # Opened here first, so that a bank that cannot be opened gives a plain message.
        with open_bank(for_api=True) as bank:
            logs.configure(bank.settings.log_level)
            if worker:
                from gravbank.jobs import schedule

                schedule.check(bank.settings)
                stack.enter_context(_worker_process())
            stack.enter_context(_cluster_kept_up(bank.settings))
        config = uvicorn.Config(
            "gravbank.api.app:served_app",
            factory=True,
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=10,
            workers=processes,
            # A process that is busy starting or drawing a map is not dead.
            timeout_worker_healthcheck=120,
        )
        log.info("serving on %s", url_of(listener))
        if processes > 1:
            # Where the processes add up their metrics.
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = stack.enter_context(TemporaryDirectory())
            Multiprocess(config, [listener]).run()
        else:
            with suppress(KeyboardInterrupt):
                uvicorn.Server(config).run([listener])


def work(concurrency: int) -> None:
    """Run a worker in this process."""
    from gravbank.jobs import worker

    with open_bank() as bank, _cluster_kept_up(bank.settings):
        # Requests come first. Not earlier, or a cluster started by this process would yield too.
        if hasattr(os, "nice"):
            os.nice(10)
        logs.configure(bank.settings.log_level)
        worker.work(bank, concurrency=concurrency)


@contextmanager
def _cluster_kept_up(settings: Settings) -> Iterator[None]:
    """Restart the private cluster whenever it crashes, but not after `gravbank db stop`."""
    stopping = threading.Event()

    def watch() -> None:
        cluster, pause_s = Cluster(settings.home), _WATCH_S
        while not stopping.wait(pause_s):
            try:
                if cluster.restart_if_crashed():
                    log.error("the private cluster had crashed, and was started again")
                pause_s = _WATCH_S
            except (GravbankError, OSError) as error:
                log.error("the private cluster is down: %s", error)
                pause_s = _RETRY_S

    if not (settings.database_url or settings.api_database_url):
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        stopping.set()


@contextmanager
def _worker_process() -> Iterator[None]:
    """Keep a worker alive in a process of its own, so that jobs do not slow requests down."""
    stopping = threading.Event()

    def supervise() -> None:
        while not stopping.is_set():
            process = multiprocessing.get_context("spawn").Process(target=_work_for_parent)
            process.start()
            while process.is_alive() and not stopping.wait(0.5):
                pass
            # A job that is cut short is safe: the next worker runs it again.
            process.terminate()
            process.join(5)
            process.kill()
            stopping.wait(2)

    supervisor = threading.Thread(target=supervise)
    supervisor.start()
    try:
        yield
    finally:
        stopping.set()
        supervisor.join()


def _work_for_parent() -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    # Two at a time, so that a long adjustment does not hold up every download.
    with suppress(KeyboardInterrupt):
        work(concurrency=2)
