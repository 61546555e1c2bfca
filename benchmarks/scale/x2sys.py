"""The crossover search and a whole adjustment of 53 real cruises, against GMT's x2sys."""

import json
import os
import shutil
import sys
import timeit
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.scale.adjusting import forget
from benchmarks.scale.bench import Bench, Row, empty_bank, gravbank, timed
from gravadjust.marine import Track, find_crossovers, settings_for
from gravbank.store.cluster import Cluster

_GAP_KM, _RUNS = 20, 5
#: What any adjustment of a bank needs, with nothing of gravbank's own.
_IMPORTS = (
    "import geoalchemy2, numpy, procrastinate, psycopg, pyarrow, pydantic_settings, "
    "scipy.sparse.linalg, sqlalchemy.orm, typer, os; os._exit(0)"
)
_FORMAT = "#BINARY\n#SKIP 0\n#GEO\n" + "".join(
    f"{it} d N 0 1 0 -\n" for it in ("lon", "lat", "faa")
)


def against_x2sys(bench: Bench, size: str) -> Iterator[Row]:
    """gravbank's times are medians of five runs, each with nothing kept from the one before."""
    data, folder = bench.shared / "data/sea/indian-ocean", bench.work / "x2sys"
    tracks = [
        Track(path.name.split(".")[0], *np.loadtxt(path).T.copy())
        for path in sorted(data.iterdir())
    ]
    home = empty_bank(folder / "home")
    gravbank(home, "ingest", data)
    plain_s, cross_s, solve_s, count = _x2sys(tracks, folder)

    settings = settings_for("bias", {"max_gap_km": _GAP_KM})
    found = find_crossovers(tracks, settings)
    search_s = median(
        timeit.repeat(lambda: find_crossovers(tracks, settings), number=1, repeat=_RUNS)
    )
    yield Row(
        f"Crossover search, {len(tracks)} real cruises",
        f"{search_s:.3f} s for {found.external.sum():,} external and {(~found.external).sum():,} "
        f"internal crossovers: {cross_s / search_s:.0f} times as fast as x2sys_cross "
        f"({cross_s:.1f} s for {count:,} external), and {plain_s / search_s:.0f} times "
        f"without its bin index ({plain_s:.1f} s)",
        "300 times",
        cross_s / search_s >= 300,
    )
    runs = []
    for _ in range(_RUNS):
        forget(home)
        runs.append(
            gravbank(home, "adjust", "--method=bias", f"--set=max_gap_km={_GAP_KM}", "--json")
        )
    Cluster(home).stop()
    imports_s = median(timed([sys.executable, "-c", _IMPORTS]).seconds for _ in range(_RUNS))
    shutil.rmtree(folder)
    seconds, peer_s = median(run.seconds for run in runs), cross_s + solve_s
    yield Row(
        "`gravbank adjust --method bias`, the whole process, on the same",
        f"{seconds:.2f} s with screening and cross-validation, to "
        f"{json.loads(runs[0].output)['external']['rms_after_mgal']:.2f} mGal: "
        f"{peer_s / seconds:.0f} times as fast as x2sys_cross, _list and _solve "
        f"({peer_s:.1f} s), and "
        f"{(plain_s + solve_s) / seconds:.0f} times without the index",
        "30 times",
        peer_s / seconds >= 30,
    )
    yield Row(
        "A process that only imports the libraries",
        f"{imports_s:.2f} s, where 30 times allows {peer_s / 30:.2f} s",
    )


def _x2sys(tracks: Sequence[Track], folder: Path) -> tuple[float, float, float, int]:
    """The seconds to cross without the index, with it and to solve; the crossovers found.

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
    gmt("init", "SEA", "-Dtrack", "-Ebin", "-F", "-Gd", f"-Wd{_GAP_KM}", "-Ndk", "-I1/1", world)
    gmt("binlist", *names, "-TSEA", to="bins")
    gmt("put", "bins", "-TSEA")
    gmt("get", "-TSEA", "-L", world, to="pairs")
    plain_s = gmt("cross", *names, "-TSEA", "-Qe", "-Il")
    cross_s = gmt("cross", *names, "-TSEA", "-Qe", "-Il", "-Apairs", to="crossovers")
    solve_s = gmt("list", "crossovers", "-TSEA", "-Cfaa", "-Fnc", to="differences")
    solve_s += gmt("solve", "differences", "-TSEA", "-Cfaa", "-Ec")
    lines = (folder / "differences").read_text().splitlines()
    return plain_s, cross_s, solve_s, sum(not line.startswith("#") for line in lines)


PARTS = {"x2sys": against_x2sys}
