"""The crossover search and a whole adjustment of 53 real cruises, against GMT's x2sys."""

import json
import os
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.scale.adjusting import forget
from benchmarks.scale.bench import Bench, Row, empty_bank, gravbank, timed
from benchmarks.scale.library import GAP_KM, RUNS, time_library
from benchmarks.shared_folder import SHARED, can_measure
from gravadjust.marine import Track
from gravbank.store.cluster import Cluster

_CRUISES = "data/sea/indian-ocean"
_FORMAT = "#BINARY\n#SKIP 0\n#GEO\n" + "".join(
    f"{it} d N 0 1 0 -\n" for it in ("lon", "lat", "faa")
)


def against_x2sys(bench: Bench, size: str) -> Iterator[Row]:
    """gravbank's times are medians of five runs, each with nothing kept from the one before."""
    if not can_measure("x2sys on the real cruises", _CRUISES):
        return
    home = empty_bank(bench.home("x2sys"))
    gravbank(home, "ingest", SHARED / _CRUISES)
    cross_s, solve_s, count = _x2sys_once()
    search = time_library("search", _tracks())
    yield (
        f"Crossover search, {len(_tracks())} real cruises",
        f"{search['seconds']:.3f} s for {search['external']:,} external crossovers: "
        f"{cross_s / search['seconds']:.0f} times as fast as x2sys_cross "
        f"({cross_s:.1f} s for {count:,})",
    )
    runs = []
    for _ in range(RUNS):
        forget(home)
        runs.append(
            gravbank(home, "adjust", "--method=bias", f"--set=max_gap_km={GAP_KM}", "--json")
        )
    Cluster(home).stop()
    seconds, peer_s = median(run.seconds for run in runs), cross_s + solve_s
    yield (
        "`gravbank adjust --method bias`, the whole process, on the same",
        f"{seconds:.2f} s with screening and cross-validation, to "
        f"{json.loads(runs[0].output)['external']['rms_after_mgal']:.2f} mGal: "
        f"{peer_s / seconds:.1f} times as fast as x2sys_cross, _list and _solve ({peer_s:.1f} s)",
    )


@cache
def _tracks() -> list[Track]:
    paths = sorted((SHARED / _CRUISES).iterdir())
    return [Track(path.name.split(".")[0], *np.loadtxt(path).T.copy()) for path in paths]


@cache
def _x2sys_once() -> tuple[float, float, int]:
    with tempfile.TemporaryDirectory() as folder:
        return _x2sys(_tracks(), Path(folder))


def _x2sys(tracks: list[Track], folder: Path) -> tuple[float, float, int]:
    """The seconds to cross and to solve, and the number of crossovers.

    x2sys gets binary files, seeks external crossovers only, interpolates linearly, and tries only
    the pairs that its bin index names. Making the files and the index is not timed.
    """

    def gmt(module: str, *options: object, to: str = "log") -> float:
        done = timed(
            ["gmt", f"x2sys_{module}", *options], os.environ | {"X2SYS_HOME": str(folder)}, folder
        )
        (folder / to).write_text(done.output)
        return done.seconds

    # x2sys_solve takes a name that is all digits for a number.
    names = [f"t{track.name}.bin" for track in tracks]
    for name, track in zip(names, tracks, strict=True):
        np.column_stack([track.longitude, track.latitude, track.free_air_mgal]).tofile(
            folder / name
        )
    (folder / "track.fmt").write_text(_FORMAT)
    world = "-R-180/180/-90/90"
    gmt("init", "SEA", "-Dtrack", "-Ebin", "-F", "-Gd", f"-Wd{GAP_KM}", "-Ndk", "-I1/1", world)
    gmt("binlist", *names, "-TSEA", to="bins")
    gmt("put", "bins", "-TSEA")
    gmt("get", "-TSEA", "-L", world, to="pairs")
    cross_s = gmt("cross", *names, "-TSEA", "-Qe", "-Il", "-Apairs", to="crossovers")
    solve_s = gmt("list", "crossovers", "-TSEA", "-Cfaa", "-Fnc", to="differences")
    solve_s += gmt("solve", "differences", "-TSEA", "-Cfaa", "-Ec")
    lines = (folder / "differences").read_text().splitlines()
    return cross_s, solve_s, sum(not line.startswith("#") for line in lines)


PARTS = {"x2sys": against_x2sys}
