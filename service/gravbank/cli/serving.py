"""Running the API, with a worker process beside it."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from gravbank.bank.connection import open_bank


def serve(host: str, port: int, *, worker: bool) -> None:
    """Serve until SIGINT or SIGTERM."""
    import uvicorn

    logging.basicConfig(level=logging.INFO)
    with ExitStack() as stack:
        # Opened here first, so that a bank that cannot be opened gives a plain message.
        with open_bank(for_api=True) as bank:
            if worker:
                from gravbank.jobs import schedule

                schedule.check(bank.settings)
                stack.enter_context(_worker_process())
        uvicorn.run(
            "gravbank.api.app:create_app",
            factory=True,
            host=host,
            port=port,
            timeout_graceful_shutdown=10,
        )


def work(concurrency: int) -> None:
    """Run a worker in this process."""
    from gravbank.jobs import worker

    logging.basicConfig(level=logging.INFO)
    with open_bank() as bank:
        worker.work(bank, concurrency=concurrency)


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
            os.kill(os.getpid(), signal.SIGKILL)

    threading.Thread(target=end_with_parent, daemon=True).start()
    # Two at a time, so that a long adjustment does not hold up every download.
    work(concurrency=2)
