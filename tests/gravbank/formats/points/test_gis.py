"""Point layers as GDAL writes them."""

import json
import re
import sqlite3
import struct
import subprocess
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gravbank.errors import InvalidInputError
from tests.support.reading import Read

SAMPLE = Path(__file__).parent / "samples" / "pts.geojson"
FEATURES = json.loads(SAMPLE.read_text())["features"]


def ogr2ogr(path, *options):
    subprocess.run(["ogr2ogr", *options, path, SAMPLE], check=True, capture_output=True)
    return path


@pytest.fixture(scope="module")
def projected(tmp_path_factory):
    """The stations on the Swiss grid, whose datum lies 150 m from WGS 84."""
    folder = tmp_path_factory.mktemp("gdal")
    for suffix in ("shp", "gpkg", "geojson"):
        ogr2ogr(folder / f"pts.{suffix}", "-t_srs", "EPSG:2056")
    frame = geopandas.read_file(folder / "pts.gpkg")
    frame.to_parquet(folder / "pts.parquet")
    frame.to_parquet(folder / "arrow.parquet", geometry_encoding="geoarrow")
    return folder


def assert_stations(read, features=FEATURES):
    assert (read.header.kind, read.bad) == ("land", [])
    for name, index in ("longitude", 0), ("latitude", 1):
        expected = [each["geometry"]["coordinates"][index] for each in features]
        assert read[name] == pytest.approx(expected, abs=1e-7)
    for name in ("station", "elevation_m", "gravity_mgal"):
        assert read[name] == [each["properties"][name.split("_")[0]] for each in features]


def collection(features):
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def parts_of(folder):
    return {suffix: (folder / f"pts.{suffix}").read_bytes() for suffix in ("shp", "dbf", "prj")}


def saved(folder, parts):
    for suffix, data in parts.items():
        (folder / f"pts.{suffix}").write_bytes(data)
    return folder / "pts.shp"


@pytest.mark.parametrize(
    "data",
    [
        SAMPLE.read_bytes(),
        SAMPLE.read_text().encode("utf-16"),
        SAMPLE.read_text().encode("utf-8-sig"),
        "".join(f"\x1e{json.dumps(each)}\n" for each in FEATURES).encode(),
        SAMPLE.read_bytes().replace(b'"station"', b'"remark": NaN, "station"'),
        re.sub(rb"(\d+\.\d+)", rb'"\1"', SAMPLE.read_bytes()),
    ],
    ids=["plain", "utf-16", "bom", "sequence", "nan", "numbers as text"],
)
def test_geojson_gives_its_stations(data):
    assert_stations(Read(data))


@pytest.mark.parametrize(
    "name", ["pts.shp", "pts.dbf", "pts.gpkg", "pts.geojson", "pts.parquet", "arrow.parquet"]
)
def test_positions_are_converted_from_the_system_that_the_file_states(projected, name):
    read = Read(projected / name)
    assert_stations(read)
    assert "converted from CH1903+" in read.notes


def test_a_zipped_shapefile_is_one_input(projected, tmp_path):
    with zipfile.ZipFile(tmp_path / "layer.zip", "w") as archive:
        for suffix, data in parts_of(projected).items():
            archive.writestr(f"gis/PTS.{suffix.upper()}", data)
    assert_stations(Read(tmp_path / "layer.zip"))


def test_projected_positions_with_no_system_are_asked_about(projected, tmp_path):
    parts = parts_of(projected)
    del parts["prj"]
    with pytest.raises(InvalidInputError, match="crs"):
        Read(saved(tmp_path, parts))
    assert_stations(Read(tmp_path / "pts.shp", crs="EPSG:2056"))


def test_a_deleted_record_takes_its_point_with_it(projected, tmp_path):
    parts = parts_of(projected)
    start, size = struct.unpack_from("<HH", dbf := bytearray(parts["dbf"]), 8)
    dbf[start + size] = ord("*")
    assert_stations(Read(saved(tmp_path, parts | {"dbf": dbf})), [FEATURES[0], *FEATURES[2:]])


def test_a_damaged_number_in_a_dbf_is_a_bad_record_and_no_blank(projected, tmp_path):
    parts = parts_of(projected)
    parts["dbf"] = parts["dbf"].replace(b"980686.7", b"98o686.7")
    (bad,) = Read(saved(tmp_path, parts)).bad
    assert "line 2" in bad
    assert "98o686.7" in bad


@pytest.mark.parametrize(
    ("suffix", "cut", "cause"), [("dbf", 40, "cut short"), ("shp", 28, "Shapefile")]
)
def test_a_shapefile_that_is_cut_short_is_refused(projected, tmp_path, suffix, cut, cause):
    parts = parts_of(projected)
    with pytest.raises(InvalidInputError, match=cause):
        Read(saved(tmp_path, parts | {suffix: parts[suffix][:-cut]}))


def test_a_shapefile_without_its_values_says_what_is_missing(projected):
    with pytest.raises(InvalidInputError, match=r"\.dbf of the same name"):
        Read(parts_of(projected)["shp"], "pts.shp")


def test_names_that_a_shapefile_cut_are_still_known(tmp_path):
    columns = "station, elevation, gravity AS gravity_mgal, 1 AS confidentiality"
    read = Read(ogr2ogr(tmp_path / "a.shp", "-sql", f"SELECT {columns} FROM pts", "-dim", "XYZ"))
    assert_stations(read)
    assert read["confidentiality"] == [1] * 8


def test_a_geopackage_of_several_layers_asks_which(projected, tmp_path):
    (path := tmp_path / "two.gpkg").write_bytes((projected / "pts.gpkg").read_bytes())
    ogr2ogr(path, "-update", "-nln", 'the "few"', "-limit", "5", "-nlt", "MULTIPOINT")
    with pytest.raises(InvalidInputError, match="sheet=pts"):
        Read(path)
    assert_stations(Read(path, sheet='the "few"'), FEATURES[:5])


def test_a_view_in_a_geopackage_is_not_run(projected, tmp_path):
    (path := tmp_path / "view.gpkg").write_bytes((projected / "pts.gpkg").read_bytes())
    with closing(sqlite3.connect(path)) as database:
        database.executescript("DROP TABLE pts; CREATE VIEW pts AS SELECT 1 AS geom")
    with pytest.raises(InvalidInputError, match="no layer of points"):
        Read(path)


def test_a_feature_that_is_no_point_is_a_bad_record():
    line = {"type": "LineString", "coordinates": [[8, 47], [8.1, 47]]}
    read = Read(collection([*FEATURES, FEATURES[0] | {"geometry": line}]))
    assert (len(read["station"]), read.bad) == (8, ["line 9: the geometry is not one point"])


def test_the_geometry_counts_and_not_a_property_of_the_same_meaning():
    stale = [it | {"properties": it["properties"] | {"lon": 8, "lat": 47}} for it in FEATURES]
    assert_stations(Read(collection(stale)))


@pytest.mark.parametrize("data", [SAMPLE.read_bytes()[:-200], b'{"a": 1}', b"PAR1\x15 and no more"])
def test_what_is_no_whole_layer_is_refused_by_name(data):
    with pytest.raises(InvalidInputError, match=r"^broken: "):
        Read(data, "broken")


@pytest.mark.parametrize(("code", "doubted"), [("4258", False), ("4004", True)])
def test_a_datum_with_no_known_shift_gets_a_warning(code, doubted):
    """ETRS89 needs no shift. EPSG:4004 is any datum on Bessel's ellipsoid."""
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    read = Read(json.dumps({"features": FEATURES, "crs": crs}).encode())
    assert_stations(read)
    assert ("no shift from the datum" in read.notes) == doubted


def test_a_geopackage_s_system_may_have_only_a_code(projected, tmp_path):
    (path := tmp_path / "a.gpkg").write_bytes((projected / "pts.gpkg").read_bytes())
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_spatial_ref_sys SET definition = 'undefined'")
    assert_stations(Read(path))


def test_a_null_system_in_geoparquet_is_unknown(tmp_path):
    point = struct.pack("<BIdd", 1, 1, -30.0, 10.0)
    geo = {"primary_column": "at", "columns": {"at": {"encoding": "WKB", "crs": None}}}
    table = pa.table({"free_air": [1.0], "at": [point]}, metadata={"geo": json.dumps(geo)})
    pq.write_table(table, tmp_path / "a.parquet")
    assert "WARNING: the layer has no system" in Read(tmp_path / "a.parquet").notes
