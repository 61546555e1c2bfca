"""What the rows of the benchmark share: banks, timed commands and the shape of a result."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from gravbank.store.cluster import Cluster

GRAVBANK = (sys.executable, "-m", "gravbank")
CRUISES = {"tenth": 240, "whole": 2400}
ROOT = Path(__file__).resolve().parents[2]
#: One line of the result: the work, in words that any code shares, and what was measured.
Row = tuple[str, str]


@dataclass(frozen=True)
class Timed:
    """A finished command. The peak is that of its largest process."""

    seconds: float
    peak_mib: float
    output: str


@dataclass(frozen=True)
class Bench:
    """The working folder, which keeps the banks between runs, and the code that is measured."""

    work: Path
    name: str
    code: Path

    @property
    def earlier(self) -> bool:
        """Whether the code is that of another commit, which may lack a feature."""
        return self.code != ROOT

    def files(self, size: str) -> Path:
        """The folder of a simulated world's EOS files."""
        from benchmarks.world import write_world

        folder = self.work / size / "eos"
        if not folder.exists():
            write_world(draft := folder.with_name("draft"), CRUISES[size])
            draft.rename(folder)
        return folder

    def home(self, folder: str) -> Path:
        """The home of one of this code's banks."""
        return self.work / folder / f"home-{self.name}"

    def bank(self, size: str) -> Path:
        """The home of the bank that holds a simulated world."""
        if not (self.home(size) / "filled").exists():
            self.fill(size)
        Cluster(self.home(size)).start()
        return self.home(size)

    def fill(self, size: str) -> Timed:
        """Ingest a simulated world into a new bank."""
        files = self.files(size)
        run = gravbank(empty_bank(self.home(size)), "ingest", files)
        (self.home(size) / "filled").touch()
        return run


def timed(
    command: Sequence[object], env: dict[str, str] | None = None, cwd: Path | None = None
) -> Timed:
    """Run a command to its end."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), env=env, cwd=cwd, stdout=output, stderr=errors
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{command} failed:\n{errors.read().decode()[-3000:]}")
        return Timed(seconds, usage.ru_maxrss / 1024, output.read().decode())


def environment(home: Path) -> dict[str, str]:
    """The environment of a process on the private bank under `home`."""
    kept = {key: value for key, value in os.environ.items() if not key.startswith("GRAVBANK_")}
    return kept | {
        "GRAVBANK_HOME": str(home),
        "GRAVBANK_ADJUST_CRON": "off",
        "GRAVBANK_MAX_REQUESTS_PER_MINUTE": "1000000",
    }


def gravbank(home: Path, *arguments: object) -> Timed:
    """Run a gravbank command."""
    return timed([*GRAVBANK, *arguments], environment(home))


def empty_bank(home: Path) -> Path:
    """A new, migrated bank in place of any under `home`."""
    Cluster(home).stop()
    shutil.rmtree(home, ignore_errors=True)
    home.parent.mkdir(parents=True, exist_ok=True)
    gravbank(home, "db", "upgrade")
    return home


@contextmanager
def background(home: Path, *arguments: object) -> Iterator[subprocess.Popen[bytes]]:
    """A gravbank command that runs while the block does."""
    command = [*GRAVBANK, *map(str, arguments)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env=environment(home), stdout=quiet, stderr=quiet) as process:
        try:
            yield process
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            process.kill()


@contextmanager
def server(home: Path, processes: int = 1) -> Iterator[tuple[str, int]]:
    """The URL and the process id of the API, on loopback and with no worker."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    url = f"http://127.0.0.1:{port}"
    with background(
        home, "serve", "--no-worker", "--port", port, "--processes", processes
    ) as process:
        while process.poll() is None:
            with suppress(OSError), urllib.request.urlopen(f"{url}/readyz"):
                break
            time.sleep(0.2)
        yield url, process.pid
