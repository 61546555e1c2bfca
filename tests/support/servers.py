"""Real gravbank processes, for tests that need a socket or something to kill."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import httpx2


def environment(bank, **settings):
    """The environment in which a process uses `bank`."""
    given = {"database_url": bank.settings.database_url, "adjust_cron": "off"} | settings
    return clean_environment(**given)


def clean_environment(**settings):
    """The environment with these GRAVBANK_ settings and no others."""
    kept = {key: value for key, value in os.environ.items() if not key.startswith("GRAVBANK_")}
    return kept | {f"GRAVBANK_{key.upper()}": str(value) for key, value in settings.items()}


@contextmanager
def process(env, *arguments, program=(sys.executable, "-m", "gravbank")):
    """A command in the background, ended with the block. `.output()` is what it has printed."""
    # A process that is killed cannot remove its temporary files.
    with (
        tempfile.TemporaryFile() as log,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
    ):
        started = subprocess.Popen(
            [*program, *map(str, arguments)],
            env=(env or os.environ) | {"TMPDIR": scratch},
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        started.output = lambda: os.pread(log.fileno(), 2**24, 0).decode(errors="replace")
        try:
            yield started
        finally:
            if started.poll() is None:
                os.killpg(started.pid, signal.SIGKILL)
            started.wait()
            print(started.output()[-5000:])


@contextmanager
def serving(env, *more, worker=False, command="serve", **how):
    """`with serving(environment(bank)) as server`: the API on a loopback port, at `server.url`."""
    port = free_port()
    options = [] if worker else ["--no-worker"]
    with process(env, command, "--port", port, *options, *more, **how) as server:
        server.url = f"http://127.0.0.1:{port}"

        def answers():
            assert server.poll() is None, server.output()
            try:
                # With `verify`, each try would read the system's certificates.
                url = f"{server.url}/healthz"
                return httpx2.get(url, trust_env=False, verify=False).is_success
            except httpx2.TransportError:
                return False

        wait_for(answers)
        yield server


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, timeout_s=240):
    """The first true value of `condition()`. The timeout only ends a test that hangs."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return value
