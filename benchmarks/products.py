"""The speed of requests and gridding, and the accuracy of prediction and land validation.

python -m benchmarks.products speed      a simulated bank in a temporary private cluster
python -m benchmarks.products accuracy   needs GMT and verde
python -m benchmarks.products ships      the part of `accuracy` that is at sea

Real data is read from the folder that GRAVBANK_SHARED names, and is left out if it is not there.
"""

import io
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

import httpx2
import numpy as np
import pandas as pd

from benchmarks.accuracy import BOXES, REAL_CRUISES, corrected, indian_ocean, simulated_bank
from benchmarks.shared_folder import SHARED, can_measure
from gravadjust.fields import ScatteredField, grid_axes, minimum_curvature_grid
from gravadjust.geodesy import bouguer_anomaly, free_air_anomaly
from gravadjust.land.screening import Stations, screen_stations
from gravadjust.marine import adjust_tracks, settings_for
from gravadjust.marine.track import distance_km, validity_of
from gravbank.bank.core.connection import open_bank
from gravbank.formats.grids.netcdf import read_netcdf_grid
from gravbank.formats.text.opening import open_input
from gravbank.settings import Settings
from gravbank.store.cluster import Cluster
from tests.support.banks import add_source
from tests.support.fields import field_mgal, scatter
from tests.support.servers import clean_environment, serving

SOUTH_AFRICA = "data/land/south-africa/southern-africa-gravity.csv.xz"
STRETCH_KM = 200
DISTANCES_KM = ((0, 100), (0, 3), (3, 10), (10, 30), (30, 100))


def speed():
    """A million ship points over 20 x 20 degrees, and a million stations over 10 x 10."""
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        try:
            with open_bank(Settings(home=home, database_url=None)) as bank:
                _fill(bank)
            env = clean_environment(home=home, adjust_cron="off")
            _gravbank(env, "adjust", "--method", "bias", "--publish", "--set", "screen=false")
            # The server's log is printed when it ends.
            with redirect_stdout(io.StringIO()), serving(env) as server:
                lines = [*_time_requests(server)]
            print(*lines, sep="\n")
            for method in ("collocation", "minimum-curvature"):
                _time_grid(env, method, home / "grid.nc")
        finally:
            Cluster(home).stop()


def _fill(bank):
    random = np.random.default_rng(0)
    for number in range(100):
        longitude, latitude = np.linspace(*random.uniform(0, 20, (2, 2)), 10_000).T
        values = field_mgal(longitude, latitude) + random.normal(random.normal(0, 5), 1, 10_000)
        add_source(
            bank, f"ship{number}", longitude=longitude, latitude=latitude, free_air_mgal=values
        )
    for number in range(100):
        longitude, latitude = scatter(10_000, 30 + number % 10, number // 10, 1, seed=number)
        values = field_mgal(longitude, latitude) + random.normal(0, 1, 10_000)
        columns = {"longitude": longitude, "latitude": latitude, "free_air_mgal": values}
        add_source(bank, f"land{number}", kind="land", **columns)


def _time_requests(server):
    with httpx2.Client(base_url=server.url, trust_env=False, timeout=60) as client:
        for path in ("/v1/observations/sea", "/v1/products/sea/coverage", "/v1/products/sea/means"):
            times, lines = [], []
            before = _processor_s(server.pid)
            for west, south in np.random.default_rng(1).integers(4, 16, (31, 2)):
                start = time.perf_counter()
                response = client.get(
                    path, params={"bbox": f"{west},{south},{west + 1},{south + 1}"}
                )
                times.append(1000 * (time.perf_counter() - start))
                lines.append(response.raise_for_status().content.count(b"\n") - 1)
                before = _processor_s(server.pid) if len(times) == 1 else before
            server_ms = 1000 * (_processor_s(server.pid) - before) / 30
            median, slow = np.percentile(times[1:], [50, 90])
            yield (
                f"{path}, 1 degree, {np.mean(lines):,.0f} rows: median {median:.0f} ms, "
                f"90% within {slow:.0f} ms; the server's processor time {server_ms:.0f} ms"
            )


def _processor_s(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / 100


def _time_grid(env, method, path):
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    region = ("--region", "30,0,39.99,9.99", "--spacing", "0.01")
    _gravbank(env, "grid", "land", *region, "--method", method, "-o", path)
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    grid = read_netcdf_grid(open_input(path)).grid
    error = grid.values[::5, ::5] - field_mgal(
        *np.meshgrid(grid.longitude[::5], grid.latitude[::5])
    )
    print(
        f"gravbank grid by {method}, 1,000,000 points to {grid.values.shape}: {wall:.0f} s, "
        f"processor {sum(after[:2]) - sum(before[:2]):.0f} s, error {_rms(error):.2f} mGal"
    )


def _gravbank(env, *arguments):
    command = [sys.executable, "-m", "gravbank", *map(str, arguments)]
    subprocess.run(command, env=env, check=True, capture_output=True)


def accuracy():
    if can_measure("the stations of Southern Africa", SOUTH_AFRICA):
        land()
    ships()


def land():
    """Three fifths of the Southern Africa stations are held out, one fifth at a time."""
    longitude, latitude, height, gravity = pd.read_csv(SHARED / SOUTH_AFRICA).to_numpy().T
    free_air = free_air_anomaly(gravity, latitude, surface_height_m=height)
    bouguer = bouguer_anomaly(free_air, surface_height_m=height)
    fold = np.random.default_rng(2024).integers(5, size=len(height))
    errors, sd = {}, []
    for held in (fold == number for number in range(3)):
        given = longitude[~held], latitude[~held], bouguer[~held]
        targets = longitude[held], latitude[held]
        found = ScatteredField(*given).predict(*targets, max_distance_km=1000)
        sd.append(found.sd)
        axes = grid_axes((11, -35.5, 33, -17), (0.025, 0.025))
        curved = minimum_curvature_grid(*given, np.zeros(len(given[0]), int), axes)
        predictions = {"collocation": found.value, "minimum curvature": curved.sample(*targets)}
        predictions |= {f"GMT surface -T{t}": _surface(given, targets, t) for t in (0, 0.25)}
        predictions |= {f"verde, damping {d}": _spline(given, targets, d) for d in (1e-8, 1e-6)}
        for name, values in predictions.items():
            errors.setdefault(name, []).append(values - bouguer[held])
    for name, parts in errors.items():
        error = np.concatenate(parts)
        each = " ".join(f"{_rms(part):.2f}" for part in parts)
        print(f"{name:22} RMS {_rms(error):.2f} ({each}), mean absolute {np.abs(error).mean():.2f}")
    scaled = np.abs(np.concatenate(errors["collocation"]) / np.concatenate(sd))
    print(
        f"error / sd: RMS {_rms(scaled):.2f}; within 1, 2, 3 sd:",
        *(f"{np.mean(scaled < k):.1%}" for k in (1, 2, 3)),
    )

    random = np.random.default_rng(2024)
    for size in (0, 10, 20, 30, 50):
        error = np.zeros(len(height))
        error[random.choice(len(height), 150, replace=False)] = random.choice([-size, size], 150)
        every = np.ones(len(height), bool)
        values = (each + error for each in (gravity, free_air, bouguer))
        stations = Stations(0 * fold, longitude, latitude, height, *values, every, every)
        flags = screen_stations(stations, np.ones(1, bool)).sources[0].flags
        hits = np.count_nonzero(error[[flag.first for flag in flags]])
        print(
            f"150 blunders of {size} mGal: {hits} found; {len(flags) - hits} other stations flagged"
        )


def ships():
    """Every fifth of the cruises, or of their stretches, is predicted from the other four."""
    simulated_ships()
    if can_measure("the real cruises", REAL_CRUISES):
        real_ships()


def real_ships():
    real = _adjusted(indian_ocean(), max_gap_km=20)
    for unit in ("cruise", "stretch"):
        found = _held_out(real, unit)
        _by_distance(f"Real, by {unit}", found.value - found.mgal, found.sd, found.distance_km)
    largest = real.cruise.value_counts().index[:5]
    found = pd.concat(_held_out(real[real.cruise == each], "stretch") for each in largest)
    title = "The 5 largest, each alone, by stretch"
    _by_distance(title, found.value - found.mgal, found.sd, found.distance_km)


def simulated_ships():
    for cruises in (15, 60):
        bank = simulated_bank(7300, BOXES["Atlantic"], cruises)
        points = _adjusted([each.track for each in bank])
        points["true"] = np.concatenate([each.true_mgal for each in bank])[points.index]
        found = _held_out(points, "cruise")
        title = f"{cruises} simulated cruises, against the true field"
        _by_distance(title, found.value - found.true, found.signal_sd, found.distance_km)


def _adjusted(tracks, **settings):
    """The points that an extraction gives after the default adjustment."""
    adjustment = adjust_tracks(tracks, settings_for("joint", settings | {"cross_validate": False}))
    tables = [
        pd.DataFrame(
            {
                "longitude": track.longitude,
                "latitude": track.latitude,
                "mgal": corrected(track, result),
                "cruise": number,
                "stretch": distance_km(track) // STRETCH_KM * len(tracks) + number,
                "validity": validity_of(track, result.flags),
            }
        )
        for number, (track, result) in enumerate(zip(tracks, adjustment.tracks, strict=True))
    ]
    return pd.concat(tables, ignore_index=True).query("validity < 2").dropna()


def _held_out(points, unit):
    """Every tenth point, with what `gravbank predict` gives for it when its fifth is left out."""
    units, number = np.unique(points[unit], return_inverse=True)
    fold = (np.random.default_rng(2024).permutation(len(units)) % 5)[number]
    parts = []
    for held in (fold == turn for turn in range(5)):
        given = (points[~held][name].to_numpy() for name in points.columns[:4])
        tried = points[held][::10]
        found = ScatteredField(*given, cell_km=0.5, tracks=True).predict(
            tried.longitude.to_numpy(), tried.latitude.to_numpy(), max_distance_km=100
        )
        parts.append(tried.assign(**vars(found)))
    return pd.concat(parts).dropna()


def _by_distance(title, miss, sd, distance):
    print(f"{title}: km from data, points, RMS miss, RMS of miss / sd, within 1, 2, 3 sd")
    for near, far in DISTANCES_KM:
        inside = distance.between(near, far)
        scaled = np.abs(miss / sd)[inside]
        print(
            f"{near:4}-{far:<4}{len(scaled):7,}{_rms(miss[inside]):7.1f}{_rms(scaled):6.2f}",
            *(f"{np.mean(scaled < k):6.1%}" for k in (1, 2, 3)),
        )


def _surface(given, targets, tension):
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "given"), np.transpose(given))
        np.savetxt(Path(folder, "targets"), np.transpose(targets))
        lattice = "-R11/33/-35.5/-17 -I0.025 -fg"
        script = (
            f"gmt blockmean given {lattice} | gmt surface {lattice} -Am -T{tension} -Gs.nc"
            " && gmt grdtrack targets -Gs.nc -o2"
        )
        done = subprocess.run(script, shell=True, cwd=folder, capture_output=True, check=True)
    return np.loadtxt(io.BytesIO(done.stdout))


def _spline(given, targets, damping):
    """In overlapping tiles, since one spline through every station needs several GB."""
    import verde

    values = np.empty(len(targets[0]))
    tiles = np.floor(np.transpose(targets) / 2) * 2 + 1
    for centre in np.unique(tiles, axis=0):
        km = 111.2 * np.array([np.cos(np.radians(centre[1])), 1])
        near = (np.abs(np.transpose(given[:2]) - centre) < 1.75).all(axis=1)
        inside = (tiles == centre).all(axis=1)
        points, places = ((np.transpose(each) - centre) * km for each in (given[:2], targets))
        spline = verde.Spline(damping=damping).fit(tuple(points[near].T), given[2][near])
        values[inside] = spline.predict(tuple(places[inside].T))
    return values


def _rms(values):
    return np.sqrt(np.nanmean(values**2))


if __name__ == "__main__":
    parts = {"speed": speed, "accuracy": accuracy, "ships": ships}
    if len(sys.argv) != 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]]()
