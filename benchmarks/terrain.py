"""The speed and accuracy of terrain corrections, and what they do for land validation.

python -m benchmarks.terrain speed          against harmonica's sum of every prism
python -m benchmarks.terrain errors         the stated errors, on a coarsened simulated model
python -m benchmarks.terrain clear-lake     against the published corrections and anomalies
python -m benchmarks.terrain south-africa   prediction and planted blunders, with and without

All but `errors` read real data from the folder that GRAVBANK_SHARED names.
"""

import sys
import time

import netCDF4
import numpy as np
import pandas as pd

from benchmarks.accuracy import rms
from benchmarks.products import SOUTH_AFRICA
from benchmarks.shared_folder import SHARED, missing
from gravadjust import geodesy
from gravadjust.fields import Grid, ScatteredField
from gravadjust.land import Stations, screen_stations
from gravadjust.terrain import Topography, isostatic_correction, terrain_correction
from tests.support.terrain import all_prisms, hills

CLEAR_LAKE = "data/land/clear-lake/groundGrav_Combined_zEllipsoid_Full.csv"
CLEAR_LAKE_MODEL, BUSHVELD = "data/terrain/clear-lake-30s.grd", "data/terrain/bushveld-1m.nc"
WORLD = "data/terrain/earth-topography-10arcmin.nc"
GEOID = "data/satellite/earth-geoid-10arcmin.nc"


def speed():
    """Stations stand on nodes, where harmonica's flat tops and the bent surface are the same."""
    for name, box, radius_km in (
        (CLEAR_LAKE_MODEL, (-122.8, 37.92, -121.2, 38.08), 100),
        (BUSHVELD, (26.8, -25.45, 30.2, -24.55), 166.735),
    ):
        grid = _grid(name)
        stations = _nodes(grid, box, 500)
        all_prisms(grid, *stations[:, :1], 5)  # Compiles harmonica.
        expected, theirs = all_prisms(grid, *stations, radius_km)
        found, ours = _timed(grid, stations, radius_km)
        miss = found - expected
        print(
            f"{name}, 500 stations to {radius_km:g} km, corrections up to {expected.max():.1f}: "
            f"RMS miss {rms(miss):.3f}, at most {np.abs(miss).max():.3f} mGal; "
            f"{ours:.2f} s against {theirs:.1f} s, {theirs / ours:.0f} times as fast"
        )
    for count in (1000, 4000, 16_000, 64_000):
        _, ours = _timed(grid, _nodes(grid, box, count), radius_km)
        print(f"{count:6,} stations: {ours:.2f} s, {1e6 * ours / count:.0f} microseconds each")


def errors():
    """Stations stand on a fine model, and are corrected with block means of it."""
    for sd_m in (100, 400):
        fine = hills(1024, 1 / 3600, sd_m, 2000)
        stations = _nodes(fine, (-0.03, -0.03, 0.03, 0.03), 400)
        true = terrain_correction(Topography([fine]), *stations, radius_km=10).correction_mgal
        for factor in (4, 16, 32):
            axis = fine.longitude.reshape(-1, factor).mean(axis=1)
            means = fine.values.reshape(len(axis), factor, -1, factor).mean(axis=(1, 3))
            found = terrain_correction(
                Topography([Grid(axis, axis, means)]), *stations, radius_km=10
            )
            miss = found.correction_mgal - true
            print(
                f"Relief {sd_m} m, mean correction {true.mean():.2f}, cells of {factor:2} seconds: "
                f"mean miss {miss.mean():+.2f}, RMS {rms(miss):.2f}, "
                f"RMS of miss / sd {rms(miss / found.sd_mgal):.2f}"
            )


def clear_lake():
    """The published columns are on GRS67, with a slab, a curvature term and no atmosphere."""
    table = pd.read_csv(SHARED / CLEAR_LAKE).dropna()
    models = [_grid(CLEAR_LAKE_MODEL), _grid(WORLD)]
    table = table[np.isfinite(models[0].sample(table.lonWGS84, table.latWGS84))]
    place = table.lonWGS84, table.latWGS84
    height = table.zWGS84 - _grid(GEOID).sample(*place)
    terrain = terrain_correction(Topography(models), *place, height)
    free_air = geodesy.standard_free_air_anomaly(table.OG, table.latWGS84, height)
    complete = geodesy.standard_bouguer_anomaly(free_air, height) + terrain.correction_mgal
    print(f"{len(table):,} stations; mean TTC {table.TTC.mean():.2f}. Ours less published:")
    _compare("FAA", free_air, table.FAA)
    _compare("TTC", terrain.correction_mgal, table.TTC)
    _compare("CBA", complete, table.CBA)
    _compare("CBA, with their TTC", complete - terrain.correction_mgal + table.TTC, table.CBA)

    def roots(crust_km, contrast, whole):
        model = {"crust_km": crust_km, "contrast_kg_m3": contrast, "whole_earth": whole}
        return isostatic_correction(Topography(models), *place, height, **model)

    usual = roots(30, 600, True)
    for name, correction in {
        "the defaults": usual,
        "25 km and 400 kg/m3": roots(25, 400, True),
        "those, and the defaults beyond 166.7 km": roots(25, 400, False)
        + usual
        - roots(30, 600, False),
    }.items():
        _compare(f"ISO - CBA, with {name}", correction, table.ISO - table.CBA)
        _compare("    ISO", complete + correction, table.ISO)
    miss = terrain.correction_mgal - table.TTC
    scaled = np.abs(miss / terrain.sd_mgal)
    print(f"TTC: RMS of miss / sd {rms(scaled):.2f}; within 2 sd {np.mean(scaled < 2):.1%}")
    for low, high in ((0, 20), (20, 60), (60, np.inf)):
        off = np.abs(height - terrain.model_height_m).between(low, high)
        print(
            f"  {off.sum():5} stations {low}-{high} m off the model: mean {miss[off].mean():+.2f}"
        )


def south_africa():
    """The stations under the one-minute model, which the world model continues outward."""
    bushveld = _grid(BUSHVELD)
    table = pd.read_csv(SHARED / SOUTH_AFRICA).to_numpy()
    lon, lat, height, gravity = table[np.isfinite(bushveld.sample(*table.T[:2]))].T
    topography = Topography([bushveld, _grid(WORLD)])
    terrain = terrain_correction(topography, lon, lat, height)
    free_air = geodesy.free_air_anomaly(gravity, lat, surface_height_m=height)
    simple = geodesy.bouguer_anomaly(free_air, surface_height_m=height)
    complete = simple + terrain.correction_mgal
    print(f"{len(lon):,} stations; corrections up to {terrain.correction_mgal.max():.1f} mGal")

    fold = np.random.default_rng(2024).integers(5, size=len(lon))
    misses = {}
    for name, values in {"free-air": free_air, "simple": simple, "complete": complete}.items():
        misses[name] = np.empty(len(lon))
        for held in (fold == number for number in range(5)):
            field = ScatteredField(lon[~held], lat[~held], values[~held])
            found = field.predict(lon[held], lat[held], max_distance_km=1000)
            misses[name][held] = found.value - values[held]
    # A grid has no station's height at its nodes, and restores the model's.
    on_model = terrain_correction(topography, lon, lat, terrain.model_height_m)
    restored = complete + misses["complete"] - on_model.correction_mgal
    restored -= geodesy.bouguer_anomaly(0, surface_height_m=terrain.model_height_m)
    misses["free-air, restored"] = restored - free_air
    rough = terrain.correction_mgal > 1
    for name, miss in misses.items():
        print(
            f"Held out, {name:18}: RMS {rms(miss):5.2f}; "
            f"at the {rough.sum()} stations with over 1 mGal of terrain {rms(miss[rough]):5.2f}"
        )

    random, every = np.random.default_rng(2024), np.ones(len(lon), bool)
    for kind, size in (("none", 0), ("mGal", 10), ("mGal", 20), ("feet", 0), ("degrees", 0.5)):
        wrong = np.zeros(len(lon), bool)
        wrong[random.choice(len(lon), 60 * (kind != "none"), replace=False)] = True
        step = wrong * random.choice([-size, size], len(lon))
        x, h = (
            lon + step * (kind == "degrees"),
            height / np.where(wrong & (kind == "feet"), 0.3048, 1),
        )
        g = gravity + step * (kind == "mGal")
        anomaly = geodesy.free_air_anomaly(g, lat, surface_height_m=h)
        columns = (
            0 * fold,
            x,
            lat,
            h,
            g,
            anomaly,
            geodesy.bouguer_anomaly(anomaly, surface_height_m=h),
        )
        found = terrain_correction(topography, x, lat, h)
        modelled = columns[-1] + found.correction_mgal, *topography.relief(x, lat)
        for name, more in (("without", ()), ("with", modelled)):
            stations = Stations(*columns, every, every, *more)
            flagged = [flag.first for flag in screen_stations(stations, [True]).sources[0].flags]
            print(
                f"{wrong.sum()} blunders of {size or ''} {kind}, {name} terrain: "
                f"{wrong[flagged].sum()} found, {np.sum(~wrong[flagged])} others flagged"
            )


def _grid(name):
    with netCDF4.Dataset(SHARED / name) as file:
        (layer,) = (each for each in file.variables.values() if each.ndim == 2)
        return Grid(*(file[axis][:] for axis in layer.dimensions[::-1]), layer[:])


def _nodes(grid, box, count):
    """The longitude, latitude and height of random nodes of land in a box."""
    lon, lat = np.meshgrid(grid.longitude, grid.latitude)
    inside = (lon > box[0]) & (lat > box[1]) & (lon < box[2]) & (lat < box[3]) & (grid.values > 0)
    nodes = np.array([lon[inside], lat[inside], grid.values[inside]])
    return nodes[:, np.random.default_rng(0).integers(inside.sum(), size=count)]


def _timed(grid, stations, radius_km):
    start = time.process_time()
    found = terrain_correction(Topography([grid]), *stations, radius_km=radius_km)
    return found.correction_mgal, time.process_time() - start


def _compare(name, ours, published):
    miss, correlation = ours - published, np.corrcoef(ours, published)[0, 1]
    print(f"{name}: mean {miss.mean():+.2f}, sd {miss.std():.2f}, correlation {correlation:.3f}")


if __name__ == "__main__":
    parts = {
        "speed": (speed, CLEAR_LAKE_MODEL, BUSHVELD),
        "errors": (errors,),
        "clear-lake": (clear_lake, CLEAR_LAKE, CLEAR_LAKE_MODEL, WORLD, GEOID),
        "south-africa": (south_africa, SOUTH_AFRICA, BUSHVELD, WORLD),
    }
    if len(sys.argv) != 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    measure, *files = parts[sys.argv[1]]
    if reason := missing(*files):
        sys.exit(reason)
    measure()
