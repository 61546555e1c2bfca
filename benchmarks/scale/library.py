"""Time the numerical library in a process of its own, so that any commit's code can be timed."""

import json
import pickle
import sys
import tempfile
import timeit
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any, Literal

from benchmarks.scale.bench import timed
from gravadjust.marine import Settings, Track, adjust_tracks, find_crossovers, settings_for

GAP_KM, RUNS = 20, 5


def time_library(work: Literal["search", "adjust"], tracks: Sequence[Track]) -> dict[str, Any]:
    """Return the seconds that the work takes, and its counts of crossovers."""
    columns = [(it.name, it.longitude, it.latitude, it.free_air_mgal, it.time_s) for it in tracks]
    with tempfile.NamedTemporaryFile() as file:
        pickle.dump(columns, file)
        file.flush()
        return json.loads(timed([sys.executable, "-m", __name__, work, file.name]).output)


def _main(work: str, path: str) -> None:
    with Path(path).open("rb") as file:
        tracks = [Track(*each) for each in pickle.load(file)]
    found = []

    def search() -> None:
        found.append(find_crossovers(tracks, settings_for("bias", {"max_gap_km": GAP_KM})))

    def adjust() -> None:
        found.append(adjust_tracks(tracks, Settings()).crossovers)

    function, runs = (search, RUNS) if work == "search" else (adjust, 1)
    seconds = median(timeit.repeat(function, number=1, repeat=runs))
    external = int(found[0].external.sum())
    print(json.dumps({"seconds": seconds, "external": external, "all": len(found[0])}))


if __name__ == "__main__":
    _main(*sys.argv[1:])
