"""Terrain corrections from the job to the columns and products, on a simulated mountain."""

import gzip
import io
import json
from datetime import timedelta

import boule
import netCDF4
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import rasterio

from gravadjust.fields import Grid
from gravadjust.geodesy import free_air_anomaly
from gravbank.bank.adjusting.cache.subtasks import run_subtask
from gravbank.bank.extract.delivery import FileRequest, deliver
from gravbank.bank.fields import grids, registry
from gravbank.bank.fields.registry import register_grid
from gravbank.bank.gis.tiles.layers import tile_of
from gravbank.bank.gis.tiles.mercator import Tile
from gravbank.bank.land import terrain
from gravbank.bank.land.requests import TerrainRequest, ValidationRequest
from gravbank.bank.land.validation import validate
from gravbank.bank.products.builder import ProductBuilder
from gravbank.bank.products.requests import REQUESTS
from gravbank.bank.selection.request import Selection
from gravbank.errors import ConflictError, InvalidInputError
from gravbank.store.models.jobs import Job
from tests.support.api import api_client
from tests.support.banks import ADMIN, add_source, adjust, extracted, run_jobs
from tests.support.terrain import RADIUS_M, distance_m

G, GEOID_M, SLAB = 6.6743e-6, 40.0, 0.11193
#: Two rings of stations on the plain, then the apex of a cone 800 m high and 2 km in radius.
TURN = np.linspace(0, 2 * np.pi, 12, endpoint=False)
LONGITUDE = np.r_[10 + 0.06 * np.cos(TURN), 10 + 0.09 * np.cos(TURN + 0.2), 10]
LATITUDE = np.r_[0.06 * np.sin(TURN), 0.09 * np.sin(TURN + 0.2), 0]
HEIGHT_M = np.r_[np.zeros(24), 800]
CONE_MGAL = 2 * np.pi * G * 2670 * 800 * (1 - np.sin(np.arctan(0.4)))


def cone(longitude, latitude):
    return np.maximum(800 - 0.4 * distance_m(longitude, latitude, 10, 0), 0)


def measured(longitude=LONGITUDE, latitude=LATITUDE, height_m=HEIGHT_M):
    """Stations that feel the normal Earth, less the air above them, and on the apex the cone."""
    gravity = boule.GRS80.normal_gravity((None, latitude, height_m))
    gravity += CONE_MGAL * (height_m == 800) - (0.874 - 9.9e-5 * height_m)
    free_air = free_air_anomaly(gravity, latitude, surface_height_m=height_m)
    return {
        "longitude": longitude,
        "latitude": latitude,
        "elevation_m": height_m,
        "gravity_mgal": gravity,
        "free_air_mgal": free_air,
        "bouguer_mgal": free_air - SLAB * height_m,
    }


def add_models(bank):
    axis = np.arange(-120, 121) / 3600
    fine = Grid(10 + axis, axis, cone(10 + axis, axis[:, None]))
    register_grid(bank, ADMIN, "fine", fine, quantity="elevation", citation="A simulated cone")
    add_level(bank, "plain", 0.0, "elevation")


def add_level(bank, name, value, quantity, west=7, **options):
    axis = np.arange(0, 6.01, 0.05)
    grid = Grid(west + axis, axis - 3, np.full((len(axis), len(axis)), value))
    register_grid(bank, ADMIN, name, grid, quantity=quantity, **options)


def compute(bank, *dem, **request):
    return terrain.compute(bank, ADMIN, TerrainRequest(dem=list(dem), **request))


def columns(bank, *names, domain="land", **selection):
    return pd.DataFrame(extracted(bank, *names, domain=domain, **selection), dtype=object)


def product(bank, name, **request):
    made = ProductBuilder(bank, ADMIN, "land", REQUESTS[name](**request)).make()
    return b"".join(made.blocks), made.manifest


@pytest.fixture(scope="module")
def mountain(new_bank):
    """Version 1 has neither terrain nor geoid; version 2, which is published, has both."""
    with new_bank() as bank:
        add_source(bank, "cone", kind="land", **measured())
        add_source(bank, "edge", kind="land", **measured(np.array([12.5, 40]), *np.zeros((2, 2))))
        adjust(bank)
        add_models(bank)
        add_level(bank, "geoid", GEOID_M, "geoid")
        compute(bank, "plain", "fine")
        adjust(bank)
        yield bank


def test_the_complete_anomaly_of_a_cone_is_zero_and_waits_for_the_next_version(mountain):
    names = "complete_bouguer_mgal", "terrain_mgal", "bouguer_mgal", "ellipsoidal_height_m"
    old, new = (columns(mountain, *names, source="cone", adjustment=each) for each in (1, 2))
    assert new.complete_bouguer_mgal.to_numpy() == pytest.approx(0, abs=0.3)
    assert new.terrain_mgal[24] > 30
    assert old.bouguer_mgal.equals(new.bouguer_mgal)
    assert old.drop(columns="bouguer_mgal").isna().all(axis=None)


def test_another_density_changes_the_removed_rock_but_not_the_isostatic_anomaly(mountain):
    names = "complete_bouguer_mgal", "simple_bouguer_mgal", "bouguer_mgal", "isostatic_mgal"
    usual, light = (
        columns(mountain, *names, source="cone", density_kg_m3=each).iloc[24]
        for each in (2670, 2000)
    )
    change = light - usual
    assert change.complete_bouguer_mgal == pytest.approx(CONE_MGAL * 670 / 2670, abs=0.1)
    assert change.simple_bouguer_mgal == pytest.approx(SLAB * 800 * 670 / 2670, abs=0.001)
    assert (change.bouguer_mgal, change.isostatic_mgal) == (0, 0)
    root = G * 2670 * np.pi * 2000**2 * 800 / 3 / (30_000 + 800 + 3560 / 4) ** 2
    assert usual.isostatic_mgal - usual.complete_bouguer_mgal == pytest.approx(root, abs=0.02)


def test_the_disturbance_is_on_the_ellipsoidal_height(mountain):
    found = columns(mountain, "ellipsoidal_height_m", "disturbance_mgal", source="cone")
    normal = boule.GRS80.normal_gravity((None, LATITUDE, HEIGHT_M + GEOID_M))
    assert found.ellipsoidal_height_m.tolist() == (HEIGHT_M + GEOID_M).tolist()
    expected = measured()["gravity_mgal"] - normal
    assert found.disturbance_mgal.to_numpy() == pytest.approx(expected, abs=0.001)


def test_a_station_that_is_not_covered_is_told_so(mountain):
    found = columns(mountain, "terrain_status", "terrain_mgal", "isostatic_mgal", source="edge")
    reach_km = np.radians(0.5) * RADIUS_M / 1000
    assert float(found.terrain_status[0].split()[2]) == pytest.approx(reach_km, abs=4)
    assert found.terrain_status[1] == "outside the models"
    assert found.iloc[:, 1:].isna().all(axis=None)
    view = terrain.get(mountain, ADMIN, "edge")
    assert (view.computed_count, view.uncovered_count, view.models) == (0, 2, ["fine", "plain"])


def test_prediction_on_the_apex_computes_its_terrain(mountain):
    plain_only = "POLYGON((9 -1,11 -1,11 1,9 1,9 -1),(9.99 -.01,10.01 -.01,10 .01,9.99 -.01))"
    content, manifest = product(mountain, "predict", at=["10,0,800"], polygon=plain_only)
    assert (manifest["point_count"], manifest["result"]["anomaly"]) == (24, "complete_bouguer")
    found = pd.read_csv(io.BytesIO(content)).gravity_mgal[0]
    assert found == pytest.approx(measured()["gravity_mgal"][24], abs=0.4)


@pytest.mark.parametrize(
    ("dem", "expected"), [(None, CONE_MGAL), ("fine", 800 * SLAB), ("none", 0)]
)
def test_a_free_air_grid_restores_the_mountain_between_the_stations(mountain, dem, expected):
    nodes = {"region": "9.98,-0.02,10.02,0.02", "spacing": "0.01", "max_distance_km": 20}
    content, _ = product(mountain, "grid", bbox="10.005,-1,11,1", dem=dem, **nodes)
    with netCDF4.Dataset("grid", memory=content) as file:
        assert file["free_air"][2, 2] == pytest.approx(expected, abs=0.5)


def test_means_and_maps_have_the_new_anomalies_and_say_what_they_are(mountain):
    content, manifest = product(mountain, "means", source="cone", cell="20", anomaly="disturbance")
    means = pd.read_csv(io.BytesIO(content))
    assert means.complete_bouguer_mgal.to_numpy() == pytest.approx(0, abs=0.1)
    assert means.isostatic_count.sum() == means.disturbance_count.sum() == 25
    assert "crust 30 km" in manifest["result"]["quantities"]["isostatic"]
    options = {"anomaly": "complete_bouguer", "density_kg_m3": 2400, "spacing": "0.1"}
    options["region"] = "6,-0.5,14,0.5"
    image, manifest = product(mountain, "map", source="cone", relief="fine", **options)
    assert image.startswith(b"\x89PNG")
    assert manifest["result"]["quantity"] == (
        "Complete Bouguer anomaly at 2,400 kg/m³ on GRS80, by the standard of Hinze et al. (2005). "
        "Terrain to 166.7 km from A simulated cone; plain."
    )
    with pytest.raises(InvalidInputError, match="gravbank terrain compute"):
        product(mountain, "grid", anomaly="isostatic", adjustment=1)


@pytest.mark.parametrize("format_", ["csv", "geojson", "parquet", "netcdf", "xyz"])
def test_every_format_with_free_columns_takes_the_new_ones(mountain, format_):
    names = "longitude,latitude,isostatic_mgal,terrain_status"
    delivery = deliver(mountain, ADMIN, "land", FileRequest(format=format_, columns=names))
    assert b"isostatic_mgal" in b"".join(delivery.blocks)


def test_the_manifest_names_the_models_and_the_contributors_terrain_can_be_asked_for(mountain):
    reduction = product(mountain, "coverage", source="cone")[1]["sources"][0]["reduction"]
    assert [each["name"] for each in reduction["terrain"]["models"]] == ["fine", "plain"]
    assert reduction["geoid"]["name"] == "geoid"
    assert columns(mountain, "complete_bouguer_mgal", terrain="contributor").isna().all(axis=None)


def test_features_and_tiles_carry_the_new_anomalies(mountain, tmp_path):
    names = ["complete_bouguer_mgal", "isostatic_mgal", "disturbance_mgal"]
    expected = columns(mountain, *names, source="cone", density_kg_m3=2000).astype(float)
    with api_client(mountain.settings) as client:
        answer = client.get("/ogc/collections/land/items/cone:1:24?density_kg_m3=2000").json()
    assert [answer["properties"][name] for name in names] == expected.iloc[24].tolist()
    tile = tile_of(mountain, ADMIN, "land", Tile(9, 270, 255), Selection(density_kg_m3=2000))
    (path := tmp_path / "9-270-255.pbf").write_bytes(gzip.decompress(tile.gzipped))
    drawn = pyogrio.read_dataframe(path, layer="points")
    assert 24 in drawn.point.tolist()
    assert drawn[names].to_numpy() == pytest.approx(expected.iloc[drawn.point].to_numpy(), abs=0.06)


def test_a_source_on_an_unknown_formula_is_not_called_grs67(bank):
    add_source(bank, "old", kind="land", about={"formula": None}, **measured())
    content, manifest = product(bank, "grid", anomaly="bouguer", spacing="0.02")
    assert manifest["result"]["quantity"].endswith("on an unknown normal gravity formula.")
    with netCDF4.Dataset("grid", memory=content) as file:
        assert "GRS67" not in file["bouguer"].long_name


def test_validation_clears_the_summit_and_finds_feet_and_a_station_off_the_model(bank):
    stations = measured()
    # One station stands where the plain is, with a height and a gravity that agree.
    stations["elevation_m"] = HEIGHT_M + 900 * (np.arange(25) == 12)
    stations["free_air_mgal"][12] += 900 * SLAB
    del stations["gravity_mgal"]
    add_source(bank, "cone", kind="land", **stations)
    assert validate(bank, ADMIN, ValidationRequest())[0].flagged == {"outlier": 1}
    add_models(bank)
    compute(bank, "fine", "plain", radius_km=20)
    validate(bank, ADMIN, ValidationRequest())
    adjust(bank)
    assert columns(bank, "flag", validity="all").flag.dropna().to_dict() == {12: "model_height"}
    slope = np.linspace(10.002, 10.012, 6), np.zeros(6)
    add_source(bank, "feet", kind="land", **measured(*slope, cone(*slope) / 0.3048))
    [feet] = validate(bank, ADMIN, ValidationRequest(source=["feet"]))
    assert feet.flagged == {"model_height": 6}
    assert "probably in feet" in " ".join(feet.notes)


def test_at_sea_the_sounding_or_else_the_model_gives_the_bouguer_anomaly(bank):
    track = {"longitude": [10.0, 10.01], "latitude": [0.0, 0.0], "depth_m": [3000.0, None]}
    add_source(bank, "ship", **track, bouguer_mgal=[3000 * SLAB * 1643 / 2670, None])
    add_level(bank, "floor", -2000.0, "elevation")
    names = "simple_bouguer_mgal", "standard_bouguer_mgal", "complete_bouguer_mgal"
    assert columns(bank, *names, domain="sea").notna().sum().tolist() == [1, 1, 0]
    compute(bank, "floor")
    adjust(bank)
    found = columns(bank, *names, domain="sea").astype(float)
    slab = SLAB * 1643 / 2670 * np.array([3000, 2000])
    assert found.simple_bouguer_mgal.to_numpy() == pytest.approx(slab, abs=0.01)
    assert found.standard_bouguer_mgal.to_numpy() == pytest.approx(slab, abs=1.2)
    assert found.complete_bouguer_mgal[1] == found.standard_bouguer_mgal[1]
    assert found.complete_bouguer_mgal[0] < found.standard_bouguer_mgal[0]


def test_workers_share_the_job_and_a_version_outlives_its_models(bank, monkeypatch):
    monkeypatch.setattr(terrain, "_SUBTASK_POINTS", 9)
    add_source(bank, "cone", kind="land", **measured())
    add_models(bank)
    posted, done = [], []

    def progress(stage, count, total):
        done.append(count)
        if len(done) == 1:
            assert run_subtask(bank.database, posted[0])

    request = TerrainRequest(dem=["fine", "plain"], radius_km=5)
    [first] = terrain.compute(bank, ADMIN, request, progress, lambda _, keys: posted.extend(keys))
    assert (first.computed_count, done) == (25, sorted(done))
    assert len(posted) == 3
    assert terrain.compute(bank, ADMIN, request)[0].at == first.at
    version = adjust(bank)
    before = columns(bank, "complete_bouguer_mgal", "isostatic_mgal")
    add_level(bank, "fine", 100.0, "elevation", replace=True)
    compute(bank, "fine", radius_km=5)
    adjust(bank)
    assert columns(bank, *before, adjustment=version).equals(before)
    assert not columns(bank, *before).equals(before)


def test_a_sweep_deletes_only_the_grids_that_nothing_rests_on(bank, cli):
    add_source(bank, "cone", kind="land", **measured())
    quantities = {"plain": "elevation", "spare": "elevation", "geoid": "geoid", "kept": "anomaly"}
    for name, quantity in quantities.items():
        add_level(bank, name, 30.0, quantity)
    compute(bank, "plain", radius_km=2)
    adjust(bank)
    spare = grids.named(bank, "spare")
    for name in "plain", "spare", "geoid":
        registry.remove(bank, ADMIN, name)
    add_level(bank, "kept", 40.0, "anomaly", replace=True)
    assert registry.sweep_grids(bank) == []

    with bank.transaction() as session:
        session.add(
            job := Job(kind="terrain", state="running", actor="a", role="admin", parameters={})
        )
    assert registry.sweep_grids(bank, timedelta(0)) == []
    with bank.transaction() as session:
        session.delete(job)
    assert "grid(s) of kept, spare." in cli("db", "sweep", "--older-than-hours", 0).stderr

    found = columns(bank, "ellipsoidal_height_m", adjustment=1)
    assert found["ellipsoidal_height_m"].tolist() == pytest.approx(HEIGHT_M + 30, abs=0.01)
    assert grids.named(bank, "kept").sample([10], [0]) == pytest.approx(40)
    with pytest.raises(ConflictError, match="removed meanwhile"):
        spare.sample([10], [0])
    cli("db", "verify")


def test_the_command_takes_projected_tiles_and_refuses_what_cannot_be_done(bank, cli, tmp_path):
    add_source(bank, "cone", kind="land", **measured())
    to_degrees = pyproj.Transformer.from_crs(32632, 4326, always_xy=True)
    east = round(to_degrees.transform(10, 0, direction="INVERSE")[0])
    tiles = []
    for west in (east - 4015, east - 25):
        x, y = np.meshgrid(west + 15 + 30 * np.arange(133), 3990 - 30 * np.arange(267))
        place = {"crs": "EPSG:32632", "transform": rasterio.Affine(30, 0, west, 0, -30, 4005)}
        tiles.append(tmp_path / f"{west}.tif")
        with rasterio.open(tiles[-1], "w", "GTiff", 133, 267, 1, dtype="float32", **place) as file:
            file.write(cone(*to_degrees.transform(x, y)), 1)
    cli("field", "add", "utm", *tiles, "--quantity", "elevation")
    add_level(bank, "plain", 0.0, "elevation")
    add_level(bank, "far", 0.0, "elevation", west=100)
    add_level(bank, "geoid", GEOID_M, "geoid")
    shown = cli("terrain", "compute", "--dem", "utm", "--dem", "plain", "--json").stdout
    assert json.loads(shown)[0]["computed_count"] == 25
    adjust(bank)
    assert columns(bank, "complete_bouguer_mgal").iloc[24, 0] == pytest.approx(0, abs=0.5)
    assert "holds the geoid" in cli("terrain", "compute", "--dem", "geoid", status=1).stderr
    assert "No point" in cli("terrain", "compute", "--dem", "far", status=1).stderr
    assert "utm" in cli("terrain", "show", "cone").stdout


def test_the_routes_keep_a_restricted_source_hidden(bank, client, auth):
    add_source(bank, "secret", kind="land", level=1, **measured())
    add_level(bank, "plain", 0.0, "elevation")
    curator, request = auth("curator"), {"dem": ["plain"], "radius_km": 40}
    assert client.post("/v1/terrain", json=request).status_code == 401
    assert client.post("/v1/terrain", json={"dem": ["none"]}, headers=curator).status_code == 404
    assert client.post("/v1/terrain", json=request, headers=curator).status_code == 202
    run_jobs(bank)
    assert client.get("/v1/sources/secret/terrain", headers=curator).json()["computed_count"] == 25
    assert client.get("/v1/sources/secret/terrain").status_code == 404
    assert client.get("/v1/terrain").json() == []
