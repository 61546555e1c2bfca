import json
import subprocess

import netCDF4
import numpy as np
import pytest
from pyproj import CRS

from gravadjust.fields.grid import Grid, grid_axes
from gravbank.errors import InvalidInputError
from gravbank.formats.grids.netcdf import read_netcdf_grid
from gravbank.formats.grids.raster import GridOptions
from gravbank.formats.grids.readers import open_grid
from gravbank.formats.grids.writers import GridLabel, write_geotiff, write_netcdf_grid
from gravbank.formats.text.opening import open_input

LABEL = GridLabel("free_air", "Free-air anomaly", {"note": "a <b> & é"})
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


def run(folder, command, stdin=None):
    done = subprocess.run(
        command.split(), cwd=folder, input=stdin, capture_output=True, text=True, check=True
    )
    return done.stdout


def ramp(west, east):
    """100 per degree east of the corner and 1 per degree north of the equator; one blank."""
    axes = grid_axes((west, -3, east, -1), (0.5, 0.25))
    x, y = np.meshgrid(*axes)
    values = 100 * (x - west) + y
    values[0, 1] = np.nan
    return Grid(*axes, values, np.abs(y))


@pytest.mark.parametrize(("west", "east"), [(10.25, 14.25), (178, -178)])
@pytest.mark.parametrize("name", ["g.nc", "g.tif"])
def test_gmt_and_gdal_find_each_value_at_its_node(tmp_path, name, west, east):
    write = write_netcdf_grid if name == "g.nc" else write_geotiff
    (tmp_path / name).write_bytes(write(ramp(west, east), LABEL))
    facts = [float(word) for word in run(tmp_path, f"gmt grdinfo -Cn {name}").split()]
    assert facts[:4] + facts[6:12] == [west, west + 4, -3, -1, 0.5, 0.25, 9, 9, 0, 1]
    places = f"{west + 3} -1.25\n{west + 0.5} -3\n"
    tracked = run(tmp_path, f"gmt grdtrack -G{name} -nn -o2", places)
    assert tracked.split() == ["298.75", "NaN"]

    values, errors = (f"NETCDF:{name}:{each}" for each in ("free_air", "free_air_sd"))
    if name == "g.tif":
        values, errors = name, f"-b 2 {name}"
    info = json.loads(run(tmp_path, f"gdalinfo -json {values}"))
    assert info["geoTransform"] == [west - 0.25, 0.5, 0, -0.875, 0, -0.25]
    assert 'ID["EPSG",4326]' in info["coordinateSystem"]["wkt"]
    assert (info["bands"][0]["unit"], info["bands"][0]["noDataValue"]) == ("mGal", "NaN")
    kept = info["metadata"][""]
    assert json.loads(kept.get("gravbank") or kept["NC_GLOBAL#gravbank"]) == LABEL.provenance
    for layer, expected in ((values, "298.75"), (errors, "1.25")):
        assert (
            run(tmp_path, f"gdallocationinfo -valonly -geoloc {layer}", places).split()[0]
            == expected
        )


def grid_file(folder, axes, values=((1, 2, 3), (4, 5, 6)), layers=("z",), **attributes):
    with netCDF4.Dataset(folder / "f.nc", "w") as file:
        for name, (coordinates, about) in axes.items():
            file.createDimension(name, len(coordinates))
            file.createVariable(name, "f8", (name,))[:] = coordinates
            file[name].setncatts(about)
        for name in layers:
            file.createVariable(name, "f4", tuple(axes))[:] = values
            file[name].setncatts(attributes)
    return open_input(folder / "f.nc")


GEOGRAPHIC = {"y": ([0, 1], NORTH), "x": ([0, 1, 2], EAST)}


def test_a_written_grid_is_read_back():
    grid = ramp(178, -178)
    found = read_netcdf_grid(open_input(write_netcdf_grid(grid, LABEL), name="g.nc"))
    assert np.array_equal(found.grid.values, grid.values, equal_nan=True)
    assert (found.variable, found.notes, found.grid.sample(-179, -2)) == ("free_air", [], 298)


def test_axes_may_be_swapped_descend_and_jump_at_180(tmp_path):
    axes = {"time": ([0], {}), "lon": ([179, -180, -179], {}), "lat": ([1, 0], {})}
    file = grid_file(tmp_path, axes, [[[10, 20], [30, 40], [50, 60]]], units="0.1 mGal")
    assert read_netcdf_grid(file).grid.sample([179, -179], [1, 0]) == pytest.approx([1, 6])


def test_units_are_converted_overruled_or_noted(tmp_path):
    file = grid_file(tmp_path, GEOGRAPHIC, np.full((2, 3), 2e-4), units="m s-2")
    assert read_netcdf_grid(file).grid.values == pytest.approx(20)
    assert read_netcdf_grid(file, units="Gal").grid.values == pytest.approx(0.2)
    assert "names no unit" in read_netcdf_grid(grid_file(tmp_path, GEOGRAPHIC)).notes[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"axes": GEOGRAPHIC | {"y": ([0, 1], {"units": "m"})}},
            "not geographic: the axis y is in 'm'",
        ),
        ({"axes": GEOGRAPHIC | {"y": ([0, 1], {})}}, "not geographic: nothing says"),
        (
            {"axes": GEOGRAPHIC | {"y": ([0, 1], NORTH | {"long_name": "Mercator latitude"})}},
            "Mercator",
        ),
        ({"axes": GEOGRAPHIC | {"y": ([0, 100], NORTH)}}, "beyond the globe"),
        ({"layers": ("a", "b")}, "variable as one of a, b"),
        ({"units": "m"}, "'m' is not one of gravity"),
        ({"values": np.full((2, 3), -9999)}, "which no anomaly does"),
    ],
)
def test_an_unfit_grid_is_refused_with_the_reason(tmp_path, change, cause):
    with pytest.raises(InvalidInputError, match=f"f.nc.*{cause}"):
        read_netcdf_grid(grid_file(tmp_path, **{"axes": GEOGRAPHIC} | change))


def test_a_file_cut_short_is_refused():
    with pytest.raises(InvalidInputError, match="not a whole netCDF file"):
        read_netcdf_grid(open_input(write_netcdf_grid(ramp(0, 4), LABEL)[:3000], name="g.nc"))


def test_real_grids_are_sampled_as_gmt_does_or_refused(shared, tmp_path):
    path = shared / "data/fields/AK_gulf_grav.nc"
    expected = float(run(tmp_path, f"gmt grdtrack -G{path} -nl -o2", "-142.123 55.456\n"))
    assert read_netcdf_grid(open_input(path)).grid.sample(-142.123, 55.456) == pytest.approx(
        expected
    )
    with pytest.raises(InvalidInputError, match=r"not geographic.*Mercator"):
        read_netcdf_grid(open_input(shared / "data/fields/tasman_grav.nc"))


def heights_in(path):
    with open_grid([open_input(path)], GridOptions("elevation")) as raster:
        return raster


def test_heights_in_netcdf_keep_an_old_datum(tmp_path):
    axes = {"y": ([35, 36], NORTH), "x": ([139, 140, 141], EAST)}
    for code, kept in ((4301, True), (4326, False)):
        grid_file(tmp_path, axes, grid_mapping="crs")
        with netCDF4.Dataset(tmp_path / "f.nc", "a") as file:
            file.createVariable("crs", "i4").setncatts(CRS(code).to_cf())
        # The Tokyo datum lies 450 m from WGS 84.
        assert ("Tokyo" in (heights_in(tmp_path / "f.nc").crs or "")) == kept


def test_an_elevation_model_on_the_ellipsoid_gets_a_note(tmp_path):
    grid_file(tmp_path, GEOGRAPHIC, standard_name="height_above_reference_ellipsoid")
    run(tmp_path, "gdal_translate -a_srs EPSG:4979 f.nc f.tif")
    run(tmp_path, "gdal_translate -a_srs EPSG:4326+3855 f.nc g.tif")
    for name, noted in (("f.nc", True), ("f.tif", True), ("g.tif", False)):
        assert ("above the ellipsoid" in " ".join(heights_in(tmp_path / name).notes)) == noted
