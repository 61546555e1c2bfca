"""Points in netCDF, as GMT and GDAL write them and as Geoscience Australia lays them out."""

import os
import subprocess
from datetime import UTC, datetime

import netCDF4
import numpy as np
import pytest
from pyproj import CRS

from gravbank.errors import InvalidInputError
from tests.gravbank.formats.points.test_gis import assert_stations, ogr2ogr
from tests.gravbank.records import MGD77_RECORD, edited, mgd77_cards, text_of
from tests.support.reading import Read


def written(path, variables, format_="NETCDF4", fixed=True, **attributes):
    """A file of variables, each given as (dimension, values, attributes).

    Unless `fixed`, the dimensions are unlimited.
    """
    with netCDF4.Dataset(path, "w", format=format_) as dataset:
        dataset.setncatts(attributes)
        for name, (dimension, given, own) in variables.items():
            values = np.asanyarray(given)
            if dimension not in dataset.dimensions:
                dataset.createDimension(dimension, len(values) if fixed else None)
            kind = str if values.dtype.kind == "U" else values.dtype
            variable = dataset.createVariable(name, kind, (dimension,))
            variable.setncatts(own)
            variable[:] = values.astype(object) if kind is str else values
    return path


TRACK = {
    "x": ("obs", [-30.1, -30.2, -30.3], {"units": "degrees_east"}),
    "y": ("obs", [10.1, 10.2, 10.3], {"units": "degrees_north"}),
    "t": (
        "obs",
        [0, 0.5, 1],
        {"units": "days since 2001-02-03 01:00 +01:00", "standard_name": "time"},
    ),
    "faa": ("obs", np.ma.masked_invalid([55, np.nan, -65]), {"units": "um s-2"}),
}


def test_gdal_s_projected_points_are_read(tmp_path):
    assert_stations(Read(ogr2ogr(tmp_path / "pts.nc", "-t_srs", "EPSG:32632")))


def test_units_times_and_fill_values_follow_the_attributes(tmp_path):
    read = Read(written(tmp_path / "a.nc", TRACK, title="Leg 1"))
    assert (read.header.kind, read.header.metadata) == ("sea", {"title": "Leg 1"})
    assert (read["longitude"], read["free_air_mgal"]) == ([-30.1, -30.2, -30.3], [5.5, None, -6.5])
    assert read["time"][1] == datetime(2001, 2, 3, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    "link",
    [
        {"size": ("leg", [2, 1], {"sample_dimension": "obs"})},
        {"which": ("obs", [0, 0, 1], {"instance_dimension": "leg"})},
        {"line_index": ("obs", [0, 0, 1], {"lookup": "line"})},
    ],
    ids=["contiguous", "indexed", "lookup"],
)
def test_each_point_gets_the_name_of_its_trajectory(tmp_path, link):
    read = Read(written(tmp_path / "a.nc", TRACK | {"line": ("leg", ["A", "B"], {})} | link))
    assert read["line"] == ["A", "A", "B"]


DEGREES = {
    "lon": ("obs", [141.0] * 3, {"standard_name": "longitude"}),
    "lat": ("obs", [-30.0] * 3, {"standard_name": "latitude"}),
}
GRAVITY = {"gravity": ("obs", [979295.0, 979290.0, 979285.0], {"units": "mGal"})}
HEIGHTS = [100.0, 120.0, 140.0]


@pytest.mark.parametrize("others", [{}, DEGREES], ids=["alone", "with degrees"])
def test_projected_points_may_be_in_km_and_have_degrees_too(tmp_path, others):
    # On the central meridian of zone 54, 0.9996 of the meridian's arc to 30 degrees south.
    variables = {
        axis: ("obs", [km] * 3, {"standard_name": f"projection_{axis}_coordinate", "units": "km"})
        for axis, km in (("x", 500.0), ("y", 6681.2146))
    }
    variables |= {"crs": ("one", [0], CRS(32754).to_cf()), "height": ("obs", HEIGHTS, {})}
    read = Read(written(tmp_path / "a.nc", variables | GRAVITY | others))
    assert (read["longitude"][0], read["latitude"][0]) == pytest.approx((141, -30), abs=1e-6)


@pytest.mark.parametrize(
    ("about", "field"),
    [
        ({"standard_name": "height_above_reference_ellipsoid"}, "ellipsoidal_height_m"),
        ({"long_name": "Orthometric height, from the ellipsoidal one"}, "elevation_m"),
    ],
)
def test_the_attributes_say_what_a_height_is_above(tmp_path, about, field):
    read = Read(written(tmp_path / "a.nc", DEGREES | GRAVITY | {"height": ("obs", HEIGHTS, about)}))
    assert {name: read[name] for name in read.columns if name.endswith("_m")} == {field: HEIGHTS}


def test_a_coordinate_that_is_positive_down_is_not_taken_for_a_height(tmp_path):
    variables = DEGREES | GRAVITY | {"z": ("obs", HEIGHTS, {"positive": "down"})}
    with pytest.raises(InvalidInputError, match="needs a height"):
        Read(written(tmp_path / "a.nc", variables))


def australian_survey(path, **changed):
    """Simulated stations, with the variables and attributes of the agency's published surveys."""
    small, metres = {"units": "um/s^2"}, {"units": "m"}
    columns = {
        "obsno": ([7001, 7002, 7003], {}),
        "stationno": ([199964001, 199964002, 199964003], {}),
        "latitude": ([-30.0, -30.01, -30.02], {"standard_name": "latitude"}),
        "longitude": ([140.0, 140.01, 140.02], {"standard_name": "longitude"}),
        "grav": ([9792950.1, 9792941.2, 9792932.3], small),
        "gndelev": (np.float32([100.1, 105.2, 110.3]), metres),
        "insthgt": (np.float32([100.1, 105.2, 110.3]), metres),
        "ellipsoidhgt": (np.float32([112.1, 117.2, 122.3]), metres),
        "ellipsoidinsthgt": (np.float32([112.1, 117.2, 122.3]), metres),
        "freeair": ([54.1, 53.0, 52.0], small | {"long_name": "Free Air Anomaly"}),
        "bouguer": ([-73.0, -79.0, -86.0], small | {"long_name": "Bouguer Anomaly"}),
        "tc": (np.float32([0.6, 0.7, 0.8]), small),
        "gndelevtype_index": ([1, 1, 1], {"lookup": "gndelevtype"}),
        "reliab_index": ([1, 1, 1], {"lookup": "reliab"}),
    }
    columns |= {name: (values, columns[name][1]) for name, values in changed.items()}
    variables = {name: ("point", *each) for name, each in columns.items()} | {
        "crs": ("one", [0], {"spatial_ref": CRS("EPSG:4283").to_wkt("WKT1_GDAL")}),
        "gndelevtype": ("gndelevtype", ["Lake bottom", "Terrestrial station"], {}),
        "reliab": ("reliab", ["Unreliable data", "A point occupied once"], {}),
    }
    return Read(written(path, variables, licence="CC BY 4.0"))


def test_geoscience_australia_s_stations_give_gravity_and_the_height_of_the_ground(tmp_path):
    read = australian_survey(tmp_path / "a.nc")
    assert (read.header.kind, read["station"][0]) == ("land", "199964001")
    assert read["gravity_mgal"] == [979295.01, 979294.12, 979293.23]
    assert read["elevation_m"] == [100.1, 105.2, 110.3]
    assert read["terrain_correction_mgal"] == [0.06, 0.07, 0.08]
    assert not {"free_air_mgal", "bouguer_mgal", "validity"} & read.columns.keys()
    assert (read.header.metadata, read.bad) == ({"licence": "CC BY 4.0"}, [])
    assert "WARNING" not in read.notes


def test_australian_stations_off_the_ground_or_unreliable_are_marked(tmp_path):
    changed = {"insthgt": [103, 105.2, 110.3], "gndelevtype_index": [1, 0, 1]}
    read = australian_survey(tmp_path / "a.nc", reliab_index=[1, 1, 0], **changed)
    assert "at 1 stations the meter was over 1 m" in read.notes
    assert read.bad == ["line 2: gndelevtype: the meter was not on the ground: Lake bottom"]
    assert read["validity"] == [None, 2]


def test_mgd77_plus_reads_as_the_cruise_that_gmt_made_it_from(tmp_path):
    later = edited(edited(MGD77_RECORD, 23, "19500+2121030"), 104, "-0123")
    (tmp_path / "AB0001.mgd77").write_bytes(text_of(*mgd77_cards(), MGD77_RECORD, later))
    (tmp_path / "mgd77_paths.txt").write_text(f"{tmp_path}\n")
    convert = ["gmt", "mgd77convert", "AB0001", "-Fa", "-Tc"]
    environment = os.environ | {"MGD77_HOME": str(tmp_path)}
    subprocess.run(convert, cwd=tmp_path, env=environment, check=True, capture_output=True)
    plain, plus = Read(tmp_path / "AB0001.mgd77"), Read(tmp_path / "AB0001.nc")
    assert (plus.columns, plus["free_air_mgal"]) == (plain.columns, [9.4, -12.3])
    for name in ("id", "kind", "formula", "datum", "platform", "metadata"):
        assert getattr(plus.header, name) == getattr(plain.header, name)
    with netCDF4.Dataset(tmp_path / "AB0001.nc", "a") as dataset:
        dataset.E77 = "corrections"
    assert "errata" in Read(tmp_path / "AB0001.nc").notes


@pytest.mark.parametrize("format_", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
@pytest.mark.parametrize("fixed", [True, False])
def test_a_classic_file_is_refused_if_it_has_lost_one_byte(tmp_path, format_, fixed):
    data = written(tmp_path / "a.nc", TRACK, f"NETCDF3_{format_}", fixed).read_bytes()
    end = data.rindex(np.array(-65.0, ">f8").tobytes()) + 8
    assert Read(data[:end])["free_air_mgal"] == [5.5, None, -6.5]
    for size in (end - 1, 100):
        with pytest.raises(InvalidInputError, match="cut short"):
            Read(data[:size])


def test_a_grid_is_sent_to_the_command_that_takes_it(tmp_path):
    axes = {name: (name, [1.0, 2.0], {}) for name in ("lon", "lat")}
    with pytest.raises(InvalidInputError, match="field add"):
        Read(written(tmp_path / "a.nc", axes))
