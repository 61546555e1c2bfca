"""Time `gravbank survey adjust` on a simulated network, and compare its result with the truth.

    python -m benchmarks.land_network [--stations 5000] [--readings 100000] [--far 0.05] [--raw]

Each day one of ten meters makes a closed loop of 20 visits, with 5 readings at each.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from gravadjust.land import tide_correction_ugal
from gravadjust.land.readings import time_text

NOISE_MGAL, VISITS, REPEATS, METERS, FIXED = 0.005, 20, 5, 10, 25
START_S = 1_600_000_000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=5000)
    parser.add_argument("--readings", type=int, default=100_000)
    parser.add_argument("--far", type=float, default=0.05, help="share of visits to anywhere")
    parser.add_argument("--raw", action="store_true", help="time `survey run`, with tides")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    place = rng.uniform((20, 55), (28, 60), (options.stations, 2))
    truth = 981_500 + 80 * (place[:, 1] - 55) + rng.normal(0, 15, options.stations)
    days = list(simulate(rng, place, truth, options))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        held = rng.choice(options.stations, FIXED, replace=False)
        rows = (f"{s} {truth[s] + rng.normal(0, 0.004):.4f} 0.004\n" for s in held)
        (folder / "FIXED").write_text("".join(rows))
        command = write_raw(folder, days, place) if options.raw else write_reduced(folder, days)
        started = time.perf_counter()
        program = Path(sys.executable).with_name("gravbank")
        done = subprocess.run(
            [program, "survey", *command, "--json"], cwd=folder, stdout=subprocess.PIPE, check=True
        )
        wall_s = time.perf_counter() - started
    result, used = json.loads(done.stdout), resource.getrusage(resource.RUSAGE_CHILDREN)
    error = np.array([s["gravity_mgal"] - truth[int(s["station"])] for s in result["stations"]])
    sd = np.array([s["sd_mgal"] for s in result["stations"]])
    fit = result["statistics"]
    print(f"{fit['stations']} stations, {fit['readings']} readings, {fit['unknowns']} unknowns")
    print(f"{wall_s:.1f} s wall, {used.ru_utime + used.ru_stime:.1f} s CPU")
    print(f"{used.ru_maxrss / 1024:.0f} MB; variance ratio {fit['variance_ratio']:.3f}")
    print(f"error {1000 * rms(error):.2f} microgal RMS; error / stated error {rms(error / sd):.2f}")


def simulate(rng, place, truth, options):
    """Each day's meter, stations, times and readings. Every station is visited."""
    count = options.readings // (VISITS * REPEATS)
    tree = KDTree(place)
    for day, due in enumerate(np.array_split(tree.indices, count)):
        near = tree.query(place[due[0]], 60)[1]
        route = np.resize(np.r_[due, rng.permutation(np.setdiff1d(near, due))], VISITS)
        far = (rng.random(VISITS) < options.far) & (np.arange(VISITS) >= len(due))
        route[far] = rng.integers(len(place), size=far.sum())
        route[-1] = route[0]
        station = np.repeat(route, REPEATS)
        elapsed_s = 1500 * np.repeat(np.arange(VISITS), REPEATS) + np.tile(
            60 * np.arange(REPEATS), VISITS
        )
        drift = rng.normal(0, 0.1) * elapsed_s / 86_400 + rng.normal(0, 1)
        reading = truth[station] - 976_000 + drift + rng.normal(0, NOISE_MGAL, len(station))
        yield day % METERS + 1, station, START_S + 86_400 * (day // METERS) + elapsed_s, reading


def write_reduced(folder, days):
    lines = []
    for meter, *columns in days:
        lines.append(f"# S-{meter}")
        lines += [
            f"{s} {time_text(t)} {n} {y:.4f} 5.0 0 0 0 0 0 0 {y:.4f} P{s}"
            for n, (s, t, y) in enumerate(zip(*columns, strict=True), 1)
        ]
    (folder / "net.redu").write_text("\n".join(lines))
    (folder / "net.proj").write_text("6 F 99\n0.005 1 0.95\n5000 0.005\nF 2020-01-01\n")
    (folder / "net_gradj3.inp").write_text("net.proj\nFIXED\n2\nF\nnet.redu\n")
    return ["adjust", "net_gradj3.inp"]


def write_raw(folder, days, place):
    """One Burris file. Its tide is gravadjust's own, so this tests the tide's speed only."""
    lines = []
    for meter, station, time_s, reading in days:
        for s in np.unique(station):
            reading[station == s] -= tide_correction_ugal(time_s[station == s], *place[s]) / 1000
        lines += [
            f"{s} op B{meter} {time_text(t)} {y:.4f} 0 0 0 0 0 0 0 0 {place[s, 1]} {place[s, 0]}"
            for s, t, y in zip(station, time_s, reading, strict=True)
        ]
    (folder / "net.txt").write_text("\n".join(lines))
    (folder / "net.toml").write_text('readings = ["net.txt"]\nfixed = "FIXED"\n')
    return ["run", "net.toml"]


def rms(values):
    return np.sqrt(np.mean(values**2))


if __name__ == "__main__":
    main()
