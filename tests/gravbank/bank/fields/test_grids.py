"""Grids are stored as tiles, and sampled anywhere as their closed forms say."""

import io
import subprocess
import tracemalloc
import zipfile

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio

from gravadjust.fields.grid import Grid, grid_axes
from gravadjust.geodesy.sphere import unit_vectors
from gravbank.bank.fields import egm2008, grids, registry, tiles
from gravbank.bank.fields.coast import shore_distance_km
from gravbank.bank.fields.request import FieldRequest
from gravbank.errors import InvalidInputError, UnavailableError
from tests.support.banks import ADMIN

RANDOM = np.random.default_rng(5)


@pytest.fixture(scope="module")
def bank(new_bank):
    with new_bank() as bank:
        yield bank


def smooth(longitude, latitude):
    """A plane wave in space, which has no seam and no pole."""
    return 50 * np.sin(unit_vectors(*np.broadcast_arrays(longitude, latitude)) @ [3, 5, 4] + 1)


def add(bank, *paths, **options):
    request = FieldRequest(name="g", replace=True, **options)
    registry.register_files(bank, ADMIN, request, [(path.name, path) for path in paths])
    return grids.named(bank, "g")


def netcdf(path, x, y, values, names=("lon", "lat"), format="NETCDF4", **attributes):
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, axis in zip(names, (x, y), strict=True):
            file.createDimension(name, len(axis))
            file.createVariable(name, "f8", (name,))[:] = axis
        file.createVariable("z", "f4", names[::-1])[:] = values
        file["z"].setncatts(attributes)
    return path


def geotiff(path, west, north, step, values, crs="EPSG:4326", **more):
    place = rasterio.Affine(step, 0, west, 0, -step, north)
    shape = {"height": len(values), "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", "GTiff", **shape, crs=crs, transform=place, **more) as file:
        file.write(values, 1)
    return path


@pytest.mark.parametrize(
    ("x", "y"),
    [
        (np.arange(-180, 181.0), np.arange(-90, 91.0)),
        (np.arange(0.5, 360), np.arange(89.5, -90, -1)),
        (np.arange(-1, 362.0), np.arange(-91, 92.0)),
    ],
    ids=["nodes", "cells from 0 and the north", "with a border"],
)
def test_a_global_grid_has_no_seam_and_reaches_the_poles(bank, tmp_path, x, y):
    grid = add(bank, netcdf(tmp_path / "g.nc", x, y, smooth(x, y[:, None])))
    longitude = np.concatenate([RANDOM.uniform(-360, 360, 3000), [180, -180, 0, 359.9, -52, 76]])
    latitude = np.concatenate([RANDOM.uniform(-88, 88, 3000), [10, 10, -38, 38, 38, -38]])
    exact = smooth(longitude, latitude)
    assert grid.sample(longitude, latitude, cubic=True) == pytest.approx(exact, abs=0.003)
    assert grid.sample(longitude, latitude) == pytest.approx(exact, abs=0.15)
    polar = np.meshgrid(np.arange(-180, 180, 7.0), [-90, -89.8, -89.2, 89.4, 89.9, 90])
    assert grid.sample(*polar, cubic=True) == pytest.approx(smooth(*polar), abs=0.25)


@pytest.mark.parametrize("columns", [2, 128, 129, 130])
def test_tiles_sample_as_the_whole_grid_does_with_its_edges_and_blanks(bank, columns):
    x, y = 179 + np.cumsum(RANDOM.uniform(0.01, 0.03, columns)), np.linspace(-1, 1, 259 - columns)
    values = RANDOM.normal(0, 30, (len(y), len(x))).astype(np.float32).astype(float)
    values[RANDOM.random(values.shape) < 0.02] = np.nan
    whole = Grid(x, y, values)
    registry.register_grid(bank, ADMIN, "g", whole, replace=True)
    grid = grids.named(bank, "g")
    at = RANDOM.uniform(x[0] - 0.1, x[-1] + 0.1, 4000) - 360, RANDOM.uniform(-1.1, 1.1, 4000)
    np.testing.assert_allclose(grid.sample(*at), whole.sample(*at), atol=1e-6)
    assert (np.isnan(grid.sample(*at, cubic=True)) == np.isnan(whole.sample(*at))).all()
    np.testing.assert_allclose(grid.sample(x, y[:, None], cubic=True), values, atol=1e-3)
    np.testing.assert_allclose(grid.window((170, -5, 190, 5)).values, values, atol=1e-3)
    assert np.isnan(grid.sample([np.nan, 0], [0, np.nan])).all()
    assert grid.window((0, 0, 1, 1)) is None


def test_a_large_grid_is_never_in_memory_whole(bank, tmp_path, monkeypatch):
    x, y = np.linspace(0, 10, 500), np.linspace(-40, 40, 6000)
    path = netcdf(tmp_path / "g.nc", x, y, np.float32(x) + np.float32(y[:, None]))
    monkeypatch.setattr("gravbank.bank.core.files._PART_BYTES", 2**18)
    add(bank, netcdf(tmp_path / "loads-modules.nc", x[:2], y[:2], np.zeros((2, 2))))
    tracemalloc.start()
    grid = add(bank, path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * path.stat().st_size
    tiles._CACHE.clear()
    assert grid.sample(5, 20) == pytest.approx(25)
    assert len(tiles._CACHE) == 1


def test_the_field_is_brought_to_grs67_and_loses_the_atmosphere(bank):
    flat = Grid(*grid_axes((0, 0, 1, 60), (1, 30)), np.zeros((3, 2)))
    # GRS80 less GRS67 is 0.8316 + 0.0782 sin^2(latitude) mGal (Haagmans et al. 1988, eq. 13).
    for options, expected in (
        ({"normal_gravity": "grs67"}, 0),
        ({"normal_gravity": "grs67", "atmosphere": "included"}, -0.874),
        ({"atmosphere": "excluded"}, 0.851),
        ({}, 0.851 - 0.874),
    ):
        registry.register_grid(bank, ADMIN, "g", flat, replace=True, **options)
        assert grids.named(bank, "g").free_air_mgal(0.5, 30) == pytest.approx(expected, abs=0.01)


def test_projected_heights_are_read_from_geotiff_and_netcdf(bank, tmp_path):
    east, north = 500_015 + 30.0 * np.arange(200), 4_299_985 - 30.0 * np.arange(150)
    feet = ((east - 500_000) / 10 + (4_300_000 - north[:, None]) / 5).astype(np.float32)
    feet[:10, :10] = -32768
    tiff = geotiff(
        tmp_path / "h.tif",
        500_000,
        4_300_000,
        30,
        feet,
        "EPSG:32610",
        nodata=-32768,
        compress="lzw",
    )
    subprocess.run(["gdal_translate", "-q", tiff, tmp_path / "h.nc"], check=True)
    bare = netcdf(tmp_path / "bare.nc", east, north, feet, ("x", "y"))
    at = pyproj.Transformer.from_crs(32610, 4326, always_xy=True).transform(
        [503_000, 500_100, 499_000], [4_298_000, 4_299_900, 4_298_000]
    )
    told = {"crs": "EPSG:32610", "nodata": -32768}
    for path, options in ((tiff, {}), (tmp_path / "h.nc", {}), (bare, told)):
        grid = add(bank, path, quantity="elevation", units="ft", **options)
        np.testing.assert_allclose(grid.sample(*at), [700 * 0.3048, np.nan, np.nan], atol=1e-3)
        assert grid.cell_m(39) == pytest.approx((30 / 0.9996, 30 / 0.9996), abs=1e-3)
    assert registry.get(bank, "g").details["bbox"][0] == pytest.approx(-123, abs=1e-3)
    with pytest.raises(InvalidInputError, match=r"h\.tif.*not geographic"):
        add(bank, tiff)
    with pytest.raises(InvalidInputError, match=r"reaches -32768 m.*nodata"):
        add(bank, bare, quantity="elevation", crs="EPSG:32610")


def test_tiles_join_across_their_edges_and_the_antimeridian(bank, tmp_path):
    ramp = np.tile(np.arange(20, dtype=np.int16), (10, 1))
    paths = [
        geotiff(tmp_path / "w.tif", 179, 1, 0.1, ramp[:, :10]),
        geotiff(tmp_path / "e.tif", -180, 1, 0.1, ramp[:, 10:]),
    ]
    grid = add(bank, *paths, quantity="elevation")
    assert grid.sample([179.5, 180, -179.5], 0.5) == pytest.approx([4.5, 9.5, 14.5])
    kept = b"".join(registry.files.content(bank, registry.file_of(bank, "g")))
    assert zipfile.ZipFile(io.BytesIO(kept)).read("002/e.tif") == paths[1].read_bytes()
    askew = geotiff(tmp_path / "askew.tif", 178.05, 1, 0.1, ramp[:, :10])
    with pytest.raises(InvalidInputError, match="do not line up"):
        add(bank, *paths, askew, quantity="elevation")
    assert grids.by_id(bank, grid.id).sample(180, 0.5) == pytest.approx(9.5)
    with pytest.raises(InvalidInputError, match="holds the elevation, not the geoid"):
        grids.named(bank, "g", "geoid")


def test_a_file_cut_short_is_refused_in_every_format(bank, tmp_path):
    x, values = np.arange(50.0), np.ones((50, 50), np.float32)
    for path in (
        netcdf(tmp_path / "classic.nc", x, x, values, format="NETCDF3_CLASSIC"),
        netcdf(tmp_path / "hdf.nc", x, x, values),
        geotiff(tmp_path / "g.tif", 0, 50, 1, values),
    ):
        assert add(bank, path).sample(40, 2) == 1
        path.write_bytes(path.read_bytes()[:-2000])
        with pytest.raises(InvalidInputError, match=f"{path.name}: not a whole"):
            add(bank, path)


def test_a_grid_kept_only_as_a_file_gets_its_tiles_when_first_read(bank):
    ramp = Grid(*grid_axes((0, 0, 1, 1), (1, 1)), np.array([[0.0, 2], [4, 6]]))
    registry.register_grid(bank, ADMIN, "old", ramp)
    with bank.transaction() as session:
        registry.row_of(session, "old").grid_id = None
    assert grids.named(bank, "old").sample(0.5, 0.5) == 3
    assert grids.named(bank, "old").id == grids.named(bank, "old").id


def test_egm2008_is_made_from_the_geoid_of_the_extra(bank, tmp_path, monkeypatch):
    """The real geoid, thinned to every degree, so that the series stops at degree 90."""
    with netCDF4.Dataset(egm2008._geoid_file()) as real:
        thinned = real["lon"][::24], real["lat"][::24], real["geoid_h"][:][::24, ::24]
    with netCDF4.Dataset(netcdf(tmp_path / "n.nc", *thinned, units="meters"), "a") as file:
        file.renameVariable("z", "geoid_h")
    with monkeypatch.context() as absent:
        absent.setattr(egm2008, "find_spec", lambda name: None)
        with pytest.raises(UnavailableError, match=r'pip install "\.\[egm2008\]"'):
            egm2008.register(bank, ADMIN, FieldRequest(name="egm2008"))
    monkeypatch.setattr(egm2008, "_geoid_file", lambda: tmp_path / "n.nc")
    assert egm2008.register(bank, ADMIN, FieldRequest(name="egm2008")).details["rows"] == 181
    # The geoid's lowest place lies south of India, in a broad low of about -50 mGal.
    assert grids.of_quantity(bank, "geoid")[0].sample(79, 5) == pytest.approx(-106, abs=1)
    around = np.meshgrid(np.arange(76, 82.0), np.arange(-2, 4.0))
    assert grids.named(bank, "egm2008").sample(*around).mean() == pytest.approx(-50, abs=8)


def test_the_shore_is_found_from_the_sea_and_from_the_land():
    # Mid-Atlantic, the Sahara, a degree off the coast at Lisbon's cape, and Lake Superior.
    found = shore_distance_km([-40, 5, -10.5, 272.5], [30, 25, 38.78, 47.7])
    assert found[:3] == pytest.approx([200, -200, 87], abs=10)
    assert found[3] > 10
