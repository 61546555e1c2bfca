"""The API: a whole extraction against psql, and small requests while the bank is being adjusted."""

import http.client
import json
import math
import random
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.scale.adjusting import adjusted, published
from benchmarks.scale.bench import Bench, Row, background, gravbank, server, timed
from benchmarks.scale.ingesting import psql, psql_command

_CLIENTS, _SECONDS = 8, 10
_RAW = "revision_id, sequence, longitude, latitude, time, free_air_mgal, validity, bouguer_mgal, "
_RAW += "gravity_mgal, depth_m, height_m"
Place = tuple[float, float]


def whole_csv(bench: Bench, size: str) -> Iterator[Row]:
    """Every point, with the default columns; psql gets only the stored ones among them.

    The two take two turns each, since the machine's speed drifts.
    """
    home = adjusted(bench, size)
    copy = psql_command(home, rf"\copy seadata ({_RAW}) TO '/dev/null' (FORMAT csv)")
    with server(home) as (url, pid):
        curl = ["curl", "-sSf", "-o", "/dev/null"]
        idle_mib = _peak_mib(pid)
        timed([*curl, f"{url}/v1/observations/sea?bbox=-180,-70,-144,75"])
        part_mib = _peak_mib(pid)
        turns = [
            (timed(copy).seconds, timed([*curl, f"{url}/v1/observations/sea"]).seconds)
            for _ in range(2)
        ]
        peak_mib = _peak_mib(pid)
    copy_s, taken = np.median(turns, axis=0)
    yield (
        f"Corrected CSV of the {size} bank over HTTP",
        f"{taken:.1f} s: {taken / copy_s:.2f} times psql's COPY ({copy_s:.1f} s); server "
        f"{idle_mib:.0f} MiB idle, {part_mib:.0f} after a tenth of it, {peak_mib:.0f} after all",
    )


def small_requests(bench: Bench, size: str) -> Iterator[Row]:
    """Each client asks again as soon as it is answered, at places where there is data."""
    for processes in (1, 2):
        yield from _small_requests(bench, size, processes)


def _small_requests(bench: Bench, size: str, processes: int) -> Iterator[Row]:
    home = adjusted(bench, size)
    sample = "seadata TABLESAMPLE SYSTEM (2) REPEATABLE (1) WHERE point % 25 = 0"
    places = json.loads(psql(home, f"SELECT json_agg(array[longitude, latitude]) FROM {sample}"))
    with background(home, "worker", "--concurrency", 2), server(home, processes) as (url, _):
        last = _last_page(home)
        kinds: dict[str, Callable[[Place], str]] = {
            "A 1-degree request": _degree,
            "A map tile": _tile,
            "The last page of a layer": lambda place: last,
        }
        # Each process loads the catalogue and the version's corrections when first asked.
        time.sleep(5)
        for make in kinds.values():
            _load(url, make, [places[0]], _CLIENTS, 3)
        for name, make in kinds.items():
            alone, _ = _load(url, make, places, 1, 3)
            # A setting that no earlier run has used, so that the adjustment starts from nothing.
            gap = f"max_gap_km={15 + time.time() % 1:.6f}"
            job = gravbank(home, "adjust", "--set", gap, "--queue").output.strip()
            time.sleep(3)
            times, errors = _load(url, make, places, _CLIENTS, _SECONDS)
            running = f"SELECT 1 FROM job WHERE id = '{job}' AND state = 'running'"
            if during := bool(psql(home, running)):
                gravbank(home, "job", "cancel", job)
            while psql(home, running):
                time.sleep(0.5)
            median, slow = np.percentile(times, [50, 95]) * 1000
            yield (
                f"{name}; {_CLIENTS} clients, {processes} server process(es)",
                f"{'' if during else 'partly '}during an adjustment, "
                f"95% within {slow:.0f} ms, median {median:.0f} ms, {errors} errors in "
                f"{len(times)}; alone on an idle bank, {np.median(alone) * 1000:.0f} ms",
            )


def _load(
    url: str, make: Callable[[Place], str], places: list[Place], clients: int, seconds: float
) -> tuple[list[float], int]:
    end = time.perf_counter() + seconds

    def client(seed: int) -> list[tuple[float, bool]]:
        rng, answers = random.Random(100 * clients + seed), []
        connection = http.client.HTTPConnection(url.removeprefix("http://"))
        while (began := time.perf_counter()) < end:
            connection.request("GET", make(rng.choice(places)), headers={"Accept-Encoding": "gzip"})
            response = connection.getresponse()
            response.read()
            answers.append((time.perf_counter() - began, response.status >= 400))
        connection.close()
        return answers

    with ThreadPoolExecutor(clients) as pool:
        answers = [answer for each in pool.map(client, range(clients)) for answer in each]
    return [taken for taken, _ in answers], sum(failed for _, failed in answers)


def _degree(place: Place) -> str:
    west, south = map(math.floor, place)
    return f"/v1/observations/sea?bbox={west},{south},{west + 1},{south + 1}"


def _tile(place: Place) -> str:
    """A tile that holds the place, at a zoom from 0 to 10."""
    zoom = round(abs(place[0]) * 1e5) % 11
    north = math.asinh(math.tan(math.radians(max(-85, min(85, place[1])))))
    x, y = (place[0] + 180) % 360 / 360, (1 - north / math.pi) / 2
    return f"/v1/tiles/sea/{zoom}/{int(x * 2**zoom)}/{int(y * 2**zoom)}.mvt"


def _last_page(home: Path) -> str:
    """The `next` link that leads to the last 100 points of the sea layer."""
    version = published(home)
    key = psql(
        home,
        "SELECT concat_ws(':', s.id, s.revision, e.last_point - 100) FROM infosource s "
        "JOIN revision r ON (r.source_id, r.number) = (s.id, s.revision) "
        "JOIN extent e ON e.revision_id = r.id WHERE NOT s.withdrawn ORDER BY s.id DESC LIMIT 1",
    )
    return f"/ogc/collections/sea/items?limit=100&after={version}:{key}"


def _peak_mib(pid: int) -> float:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else math.nan


PARTS = {"csv": whole_csv, "requests": small_requests}
