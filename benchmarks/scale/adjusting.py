"""The default adjustment of a simulated world: from nothing, after one more cruise, by workers."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from benchmarks.accuracy import score
from benchmarks.scale.bench import CRUISES, GRAVBANK, Bench, Row, background, environment, gravbank
from benchmarks.scale.ingesting import psql
from benchmarks.world import world_cruises, world_field
from gravadjust.marine import Settings, adjust_tracks
from gravbank.formats.grids.writers import GridLabel, write_netcdf_grid

CRUISE, _FIELD = "60000100", "simulated"
_VERSION_TABLES = "adjustment adjustment_source findings crossover crossover_sites".split()


@dataclass(frozen=True)
class Run:
    """One `gravbank adjust`. The peak is that of its processes together, without the database."""

    seconds: float
    peak_mib: float
    stages: str
    version: dict[str, Any]

    @property
    def crossovers(self) -> int:
        """External and internal."""
        return int(self.version["external"]["count"] + self.version["internal"]["count"])


def whole_and_changed(bench: Bench, size: str) -> Iterator[Row]:
    """From nothing, and then again after a curator has flagged a stretch of one cruise."""
    home = bench.bank(size)
    forget(home)
    full, points = _adjust(home, "--publish"), _points(home)
    yield (
        f"Default adjustment of {points:,} points from nothing",
        f"{full.seconds:.1f} s, {full.peak_mib:.0f} MiB, {full.crossovers:,} crossovers, "
        f"{full.version['diagnostics']['unknowns']:,} unknowns ({full.stages})",
    )
    before = _megabytes(home, *_VERSION_TABLES)
    gravbank(home, "flag", "add", CRUISE, 1000, 1600)
    changed = _adjust(home)
    gravbank(home, "flag", "undo", CRUISE, psql(home, "SELECT max(id) FROM decision"))
    yield (
        "The same after one cruise has changed",
        f"{changed.seconds:.1f} s, {changed.seconds / full.seconds:.2f} of that time "
        f"({changed.stages})",
    )
    yield (
        "Storage",
        f"{_megabytes(home, *_VERSION_TABLES) - before:.1f} MB for that version; "
        f"{_megabytes(home, 'interim'):.0f} MB of cache; "
        f"{_megabytes(home, 'seadata'):.0f} MB of points",
    )
    if size == "whole":
        small = bench.bank("tenth")
        forget(small)
        tenth = _adjust(small)
        before_us = 1e6 * tenth.seconds / (_points(small) + tenth.crossovers)
        after_us = 1e6 * full.seconds / (points + full.crossovers)
        yield (
            "Adjustment, from the tenth to the whole bank",
            f"{before_us:.1f} to {after_us:.1f} µs per point and crossover (the tenth: "
            f"{tenth.seconds:.1f} s, {tenth.peak_mib:.0f} MiB, {tenth.crossovers:,} crossovers)",
        )


def with_field(bench: Bench, size: str) -> Iterator[Row]:
    """From nothing, with a global field at 2.5 minutes. The version is published."""
    if bench.earlier:
        return
    home = bench.bank(size)
    if _FIELD not in gravbank(home, "field", "list").output:
        added = gravbank(home, "field", "add", _FIELD, _field_file(bench), "--normal-gravity=grs67")
        yield "Registering the field", f"{added.seconds:.1f} s, {added.peak_mib:.0f} MiB"
    forget(home)
    before = _megabytes(home, *_VERSION_TABLES)
    run = _adjust(home, f"--set=reference_field={_FIELD}", "--publish")
    yield (
        "Default adjustment with a global field, from nothing",
        f"{run.seconds:.1f} s, {run.peak_mib:.0f} MiB ({run.stages}). "
        f"{len(run.version['withheld'])} sources are withheld, and the version takes "
        f"{_megabytes(home, *_VERSION_TABLES) - before:.1f} MB",
    )


def by_workers(bench: Bench, size: str) -> Iterator[Row]:
    """From nothing each time, through the queue."""
    home = bench.bank(size)
    (one_s, one), (two_s, two) = _queued(home, 1), _queued(home, 2)
    same = "the same" if one == two else "other"
    yield (
        "Default adjustment from nothing, by workers",
        f"one worker {one_s:.1f} s; two {two_s:.1f} s; {same} bytes",
    )


def accuracy(bench: Bench, size: str) -> Iterator[Row]:
    """The same simulated world against its truth, by the library alone and with no field."""
    if bench.earlier:
        return
    world = list(world_cruises(CRUISES[size]))
    found = score(
        world, adjust_tracks([each.track for each in world], Settings(cross_validate=False))
    )
    yield (
        f"Accuracy on {len(world):,} simulated cruises",
        f"{found.ratio:.2f} times the floor; within two standard errors are "
        f"{found.points_covered:.1%} of the points' corrections and {found.sources_covered:.1%} of "
        "the sources' means",
    )


def adjusted(bench: Bench, size: str) -> Path:
    """The home of a simulated world's bank, with a published version."""
    home = bench.bank(size)
    if not published(home):
        gravbank(home, "adjust", "--publish")
    return home


def published(home: Path) -> str:
    """The number of the published version; empty if there is none."""
    return psql(home, "SELECT adjustment_id FROM publication ORDER BY id DESC LIMIT 1")


def forget(home: Path) -> None:
    """Delete all that adjustments have kept for the next one."""
    psql(home, "TRUNCATE interim")


def _field_file(bench: Bench) -> Path:
    path = bench.work / "field.nc"
    if not path.exists():
        label = GridLabel("free_air", "Simulated anomalies")
        path.write_bytes(write_netcdf_grid(world_field(), label, 1))
    return path


def _adjust(home: Path, *options: str) -> Run:
    command, pipe = [*GRAVBANK, "adjust", "--json", *options], subprocess.PIPE
    began, peak_mib = time.perf_counter(), 0.0
    marks = [("start-up", began)]
    with tempfile.TemporaryFile() as output:
        with subprocess.Popen(
            command, env=environment(home), stdout=output, stderr=pipe
        ) as process:
            assert process.stderr is not None
            os.set_blocking(process.stderr.fileno(), False)
            while process.poll() is None:
                peak_mib = max(peak_mib, _resident_mib(process.pid))
                said = (process.stderr.read() or b"").decode().splitlines()
                marks += [(line[:-3], time.perf_counter()) for line in said if line.endswith("...")]
                time.sleep(0.05)
        marks.append(("", time.perf_counter()))
        if process.returncode:
            raise RuntimeError(f"{command} failed in the stage {marks[-2][0]}")
        output.seek(0)
        version = json.load(output)
    stages = ", ".join(f"{stage} {end - start:.1f}" for (stage, start), (_, end) in pairwise(marks))
    return Run(marks[-1][1] - began, peak_mib, stages, version)


def _resident_mib(pid: int) -> float:
    """Of a process and its children."""
    with suppress(OSError):
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        own = pages * os.sysconf("SC_PAGE_SIZE") / 2**20
        return own + sum(_resident_mib(int(child)) for child in children)
    return 0.0


def _queued(home: Path, workers: int) -> tuple[float, str]:
    """The seconds from asking to the end of the job, and a digest of its version."""
    forget(home)
    with ExitStack() as stack:
        stack.enter_context(background(home, "worker"))
        time.sleep(2)
        job = gravbank(home, "adjust", "--queue").output.strip()
        # The second starts late, so that it is the first that has the job itself.
        while not psql(home, f"SELECT started_at FROM job WHERE id = '{job}'"):
            time.sleep(0.1)
        for _ in range(workers - 1):
            stack.enter_context(background(home, "worker"))
        ended = "SELECT extract(epoch FROM finished_at - created_at), result -> 'id' FROM job "
        ended += f"WHERE id = '{job}' AND finished_at IS NOT NULL"
        while not (row := psql(home, ended)):
            time.sleep(1)
    seconds, version = row.split("|")
    return float(seconds), _digest(home, int(version))


def _digest(home: Path, version: int) -> str:
    """Of all that a version holds but its number."""
    digests = (
        f"SELECT md5(string_agg(md5((to_jsonb(it) - 'adjustment_id')::text), '' ORDER BY {order})) "
        f"FROM {table} AS it WHERE adjustment_id = {version}"
        for table, order in (("adjustment_source", "revision_id"), ("crossover", "first_number"))
    )
    return psql(home, " UNION ALL ".join(digests))


def _points(home: Path) -> int:
    return int(psql(home, "SELECT count(*) FROM seadata"))


def _megabytes(home: Path, *tables: str) -> float:
    sizes = " + ".join(f"pg_total_relation_size('{table}')" for table in tables)
    return int(psql(home, f"SELECT {sizes}")) / 1e6


PARTS = {
    "adjust": whole_and_changed,
    "field": with_field,
    "workers": by_workers,
    "accuracy": accuracy,
}
