"""What a person waits for: a command's start, a report, a count, a preview and a zoom."""

import json
import shutil
import time
import urllib.request
from collections.abc import Iterator
from statistics import median
from typing import Any
from uuid import uuid4

from benchmarks.scale.adjusting import CRUISE, adjusted, published
from benchmarks.scale.bench import Bench, Row, gravbank, server

_RUNS = 5
_COUNT = "/v1/observations/sea/manifest?bbox=-170,-60,170,65"
_CHROMIUM = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
_WATCH_TASKS = """() => {
    window.longTasks = [];
    new PerformanceObserver((list) => longTasks.push(...list.getEntries().map((it) => it.duration)))
        .observe({ type: "longtask" });
}"""


def commands(bench: Bench, size: str) -> Iterator[Row]:
    """The medians of five runs."""
    home = bench.bank("tenth")
    for name in ("--version", "source list"):
        gravbank(home, *name.split())
        seconds = median(gravbank(home, *name.split()).seconds for _ in range(_RUNS))
        yield f"`gravbank {name}`, with the tenth's sources", f"{seconds:.2f} s"


def first_requests(bench: Bench, size: str) -> Iterator[Row]:
    """Each is the first request to a server that has just started, and is then repeated."""
    home = adjusted(bench, size)
    version = published(home)
    paths = {
        "A version's report": f"/v1/adjustments/{version}/report",
        "The count of a near-global box": _COUNT,
        "The same within twenty years": f"{_COUNT}&datetime=1985-01-01/2004-12-31",
    }
    for name, path in paths.items():
        with server(home) as (url, _):
            first, again = (_ask(url + path)[0] for _ in range(2))
        yield name, f"{first:.2f} s at first, then {again:.2f} s"


def preview(bench: Bench, size: str) -> Iterator[Row]:
    """Flag a stretch, and get the preview: of five cruises over HTTP, then by the command."""
    if bench.earlier:
        return
    home, times = adjusted(bench, size), []
    token = gravbank(home, "token", "create", uuid4().hex, "--role=curator").output.strip()
    with server(home) as (url, _):
        for number in range(_RUNS):
            source = f"{url}/v1/sources/{int(CRUISE) + number}"
            flag_s, flag = _ask(f"{source}/flags", token, "POST", {"first": 1000, "last": 1600})
            times.append(flag_s + _ask(f"{source}/preview", token)[0])
            _ask(f"{source}/flags/{json.loads(flag)['id']}", token, "DELETE")
    command = gravbank(home, "adjustment", "preview", CRUISE)
    yield (
        "A flag and its preview",
        f"{times[0]:.2f} s at first, then {median(times[1:]):.2f} s; "
        f"`gravbank adjustment preview` {command.seconds:.2f} s",
    )


def zoom(bench: Bench, size: str) -> Iterator[Row]:
    """The longest task of the page's main thread, in Chromium with no graphics card."""
    if bench.earlier:
        return
    from playwright.sync_api import sync_playwright

    with server(adjusted(bench, size)) as (url, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=_CHROMIUM
        )
        page = browser.new_page(viewport={"width": 1200, "height": 800})
        for level in (5, 8):
            page.goto(f"{url}/#/?map={level}/60.2/5.3")
            for _ in range(3):
                page.wait_for_timeout(1500)
                page.wait_for_selector(".map[aria-busy=false]", timeout=120_000)
            if level == 5:
                page.evaluate(_WATCH_TASKS)
        longest_ms = page.evaluate("Math.max(0, ...longTasks)")
    yield (
        "The first close zoom on the coast of Norway",
        f"the longest task takes {longest_ms:.0f} ms" if longest_ms else "no task takes 50 ms",
    )


def _ask(url: str, token: str = "", method: str = "GET", body: Any = None) -> tuple[float, bytes]:
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    if body:
        headers["Content-Type"], body = "application/json", json.dumps(body).encode()
    began = time.perf_counter()
    with urllib.request.urlopen(urllib.request.Request(url, body, headers, method=method)) as got:
        answer = got.read()
    return time.perf_counter() - began, answer


PARTS = {"commands": commands, "first-requests": first_requests, "preview": preview, "zoom": zoom}
