"""One selection over sea, air and land: its filters, its counts, its map and its polygon files."""

import io
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pyproj
import pytest
import shapefile
import shapely
import tifffile
from PIL import Image
from shapely.geometry import shape

from gravadjust.fields.grid import Grid
from gravbank.bank.fields.registry import register_grid
from tests.support.api import api_client
from tests.support.banks import ADMIN, add_line, add_source, adjust

NEW_YEAR_2000_S, DAY_S = 946_684_800, 86_400
HALF_WORLD_M = np.pi * 6_378_137
KML = """<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark>
<MultiGeometry><Point><coordinates>9,9</coordinates></Point><Polygon>
<outerBoundaryIs><LinearRing><coordinates>0,0,5 4,0,5 4,2,5
 0, 2,5 0,0,5</coordinates></LinearRing></outerBoundaryIs>
<innerBoundaryIs><LinearRing><coordinates>1,0.5 2,0.5 2,1.5 1,1.5 1,0.5</coordinates></LinearRing>
</innerBoundaryIs></Polygon></MultiGeometry></Placemark></Document></kml>"""


@pytest.fixture(scope="module")
def web(new_bank):
    """Three cruises, a flight and stations near 0, 0; and a cruise and stations at the poles."""
    with new_bank() as bank:
        # One point a day, of which 20 fall in 1999.
        days = (NEW_YEAR_2000_S + DAY_S * np.arange(-20, 21)) * 10**6
        vema = {"platform_name": "R/V Vema", "owner": "Lamont"}
        time = pa.array(days, pa.timestamp("us", "UTC"))
        add_line(bank, "dated", (0, 0), (2, 0), time=time, about={"metadata": vema})
        conrad = {"platform_name": "Conrad", "owner": "Lamont", "year": 1975}
        doubted = [2] * 3 + [0] * 38
        add_line(bank, "old", (1.01, -1), (1.01, 1), validity=doubted, about={"metadata": conrad})
        add_line(bank, "nameless", (0, 3), (2, 3))
        add_line(bank, "flight", (0, 4), (1, 4), count=21, kind="air")
        add_line(bank, "stations", (0, 5), (1, 5), count=11, kind="land")
        add_line(bank, "secret", (0, 2), (1, 2), level=1)
        over_the_pole = np.linspace(88, 92, 81)
        add_source(
            bank, "arctic", longitude=np.where(over_the_pole > 90, -150.0, 30.0),
            latitude=90 - np.abs(over_the_pole - 90),
        )  # fmt: skip
        add_line(bank, "traverse", (100, -86), (100, -90), count=9, kind="land")
        # A lattice, in which the crossovers grade the last line worse than the others.
        for step in range(4):
            wave = 30 * np.sin(np.arange(41) * 0.5) * (step == 3)
            ends = (50, 0.21 + step / 2), (52, 0.21 + step / 2)
            add_line(bank, f"row{step}", *ends, wave, free_air_sd_mgal=5.0 * step)
            add_line(bank, f"column{step}", (50.21 + step / 2, 0), (50.21 + step / 2, 2))
        axes = np.arange(-180.0, 181, 5), np.arange(60.0, 91, 5)
        register_grid(bank, ADMIN, "cap", Grid(*axes, np.add.outer(10 * axes[1], 0 * axes[0])))
        adjust(bank)
        with api_client(bank.settings) as client:
            yield client


def polar(pole):
    """The projection of polar tiles, but for a quarter turn of the sheet."""
    return pyproj.Proj(proj="tmerc", R=6_378_137, lat_0=pole, lon_0=90)


def summary(web, **query):
    response = web.get("/v1/selection", params={"bbox": "-5,-5,5,6"} | query)
    assert response.status_code == 200, response.text
    return {each["kind"]: each for each in response.json()["kinds"]}


def left_out(kind):
    return {it["filter"]: (it["point_count"], it["unknown_point_count"]) for it in kind["left_out"]}


def test_each_kind_is_counted_and_hidden_sources_are_not(web):
    found = summary(web)
    assert [found[kind]["point_count"] for kind in ("sea", "air", "land")] == [120, 21, 11]
    assert left_out(found["sea"]) == {"validity": (3, 0)}
    named = summary(web, source=["stations", "old"])
    assert [it["point_count"] for it in named.values()] == [38, 0, 11]


@pytest.mark.parametrize(
    ("query", "kept", "dropped"),
    [
        ({"datetime": "2000-01-01/.."}, {"dated": 21}, {"datetime": (99, 79), "validity": (3, 0)}),
        ({"ship": "vema"}, {"dated": 41}, {"ship": (82, 41)}),
        ({"ship": ["vema", "CONRAD"], "year": "1970/1980"}, {"old": 38},
         {"ship": (41, 41), "year": (41, 0), "validity": (3, 0)}),
        ({"institution": "lamont", "exclude_source": "old"}, {"dated": 41},
         {"institution": (41, 41), "exclude_source": (41, 0)}),
        ({"year": "2000"}, {"dated": 41}, {"year": (82, 41)}),
    ],
)  # fmt: skip
def test_a_filter_says_what_it_left_out_and_the_file_and_the_map_agree(
    web, tmp_path, query, kept, dropped
):
    sea = summary(web, **query)["sea"]
    assert {it["id"]: it["point_count"] for it in sea["sources"]} == kept
    assert left_out(sea) == dropped
    assert sea["point_count"] + sum(count for count, _ in dropped.values()) == 123
    query = query | {"bbox": "-5,-5,5,6", "kind": "sea"}
    assert web.get("/v1/observations/sea", params=query).text.count("\n") == 1 + sum(kept.values())
    assert set(tile(web, tmp_path, "sea/5/16/15", "tracks", query)["source"]) == set(kept)


def test_grade_and_error_keep_what_the_version_says_is_that_good(web):
    results = web.get("/v1/adjustments/1/corrections").json()["items"]
    grades = {it["source"]: it["grade"] for it in results if it["grade"]}
    limit = sorted({*grades.values()})[-2]
    sea = summary(web, bbox="-5,-5,60,6", worst_grade=limit)["sea"]
    assert {it["id"] for it in sea["sources"]} == {n for n, it in grades.items() if it <= limit}
    assert "nameless" not in grades
    assert left_out(sea)["worst_grade"][1] == 41

    def errors(**query):
        query |= {"columns": "source,sd_mgal", "bbox": "40,0,60,6"}
        return pd.read_csv(io.BytesIO(web.get("/v1/observations/sea", params=query).content))

    every = errors(adjustment="none")
    limit = (every["sd_mgal"].min() + every["sd_mgal"].max()) / 2
    kept = every[every["sd_mgal"] <= limit]
    assert 0 < len(kept) < len(every)
    assert errors(adjustment="none", max_sd_mgal=limit).values.tolist() == kept.values.tolist()
    for limit, status in (errors()["sd_mgal"].min(), 200), (errors()["sd_mgal"].min() / 2, 204):
        assert web.get(f"/v1/tiles/sea/5/20/15.mvt?max_sd_mgal={limit}").status_code == status


def test_a_field_tile_holds_the_values_at_its_pixels_and_is_blank_outside_the_grid(web):
    picture = web.get("/v1/tiles/fields/cap/2/1/1.png?projection=north").content
    values = np.asarray(Image.open(io.BytesIO(picture)), float) @ [256, 1, 1 / 256] - 32768
    metres = (np.arange(256) + 0.5 - 256) / 512 * HALF_WORLD_M
    right, up = np.meshgrid(metres, -metres)
    _, latitude = polar(90)(up, -right, inverse=True)
    assert values == pytest.approx(np.where(latitude >= 60, 10 * latitude, -32768), abs=0.04)


def test_the_manifest_names_the_sources_that_a_date_leaves_out_for_having_no_times(web):
    query = {"bbox": "-5,-5,5,3.5", "datetime": "2000-01-01/.."}
    notes = web.get("/v1/observations/sea/manifest", params=query).json()["notes"]
    assert "Without times, so left out by the dates: nameless, old." in notes


@pytest.mark.parametrize(
    ("query", "status", "text"),
    [
        ({"year": "2005/1990"}, 422, "is not a year"),
        ({"year": "90s"}, 422, "is not a year"),
        ({"exclude_source": "olde"}, 404, "There is no source 'olde'"),
        ({"exclude_source": "secret"}, 404, "There is no source 'secret'"),
    ],
)
def test_a_mistyped_filter_is_refused(web, query, status, text):
    response = web.get("/v1/selection", params=query)
    assert (response.status_code, text in response.text) == (status, True)


def tile(web, tmp_path, path, layer, body):
    """A tile as GDAL reads it, with coordinates in metres."""
    response = web.post(f"/v1/tiles/{path}.mvt", json=body)
    assert response.status_code == 200, response.text
    file = tmp_path / f"{path.partition('/')[2].replace('/', '-')}.pbf"
    file.write_bytes(response.content)
    return pyogrio.read_dataframe(file, layer=layer, CLIP="NO")


@pytest.mark.parametrize(
    ("query", "from_east"),
    [
        ({"polygon": "POLYGON((0.5 -1,3 -1,3 1,0.5 1,0.5 -1))"}, 0.5),
        ({"datetime": "2000-01-11/.."}, 1.5),
    ],
)
def test_the_map_cuts_a_track_where_the_selection_does(web, tmp_path, query, from_east):
    drawn = tile(web, tmp_path, "sea/7/64/64", "tracks", query | {"source": "dated"})
    west, _, east, _ = drawn.total_bounds * 180 / HALF_WORLD_M
    assert (west, east) == pytest.approx((from_east, 2), abs=0.01)


def test_polar_tiles_reach_the_poles_in_the_projection_that_proj_gives(web, tmp_path):
    def on_plane(pole, longitude, latitude):
        x, y = polar(pole)(longitude, latitude)
        return np.sign(pole) * -y, np.sign(pole) * x

    # The four middle tiles meet at the pole, and the track runs through two of them.
    tracks = [
        tile(web, tmp_path, f"sea/5/{at}/{at}", "tracks", {"projection": "north"})
        for at in (15, 16)
    ]
    line = shapely.union_all([it.geometry.union_all() for it in tracks])
    ends = [on_plane(90, 30, 88), (0, 0), on_plane(90, -150, 88)]
    assert shapely.hausdorff_distance(line, shapely.LineString(ends)) < 1000

    stations = tile(web, tmp_path, "land/4/8/8", "points", {"projection": "south"})
    expected = np.column_stack(on_plane(-90, np.full(9, 100), np.linspace(-86, -90, 9)))
    found = shapely.get_coordinates(stations.sort_values("point").geometry.array)
    assert found == pytest.approx(expected, abs=700)


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for extension, content in members.items():
            archive.writestr(f"area.{extension}", content)
    return packed.getvalue()


def shapefile_parts():
    """A square of 100 km in UTM zone 34 S."""
    parts = {name: io.BytesIO() for name in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts) as writer:
        writer.field("name")
        writer.poly([[(5e5, 7e6), (5e5, 7.1e6), (6e5, 7.1e6), (6e5, 7e6), (5e5, 7e6)]])
        writer.record("a")
    return {name: part.getvalue() for name, part in parts.items()}


def upload(web, name, content):
    return web.post("/v1/selection/polygon", files={"file": (name, content)})


@pytest.mark.parametrize("content", [KML.encode(), zipped(kml=KML, png="x")])
def test_kml_and_kmz_give_their_polygon_with_its_hole(web, content):
    area = shape(upload(web, "area.kmz", content).json())
    assert (area.area, area.bounds) == (7, (0, 0, 4, 2))


def test_a_zipped_shapefile_is_converted_from_its_own_system(web):
    prj = pyproj.CRS(32734).to_wkt("WKT1_ESRI")
    area = shape(upload(web, "area.zip", zipped(**shapefile_parts(), prj=prj)).json())
    # The central meridian of zone 34 is 21 E, where the scale is 0.9996.
    assert area.bounds[0] == pytest.approx(21)
    square_m2 = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(area)[0])
    assert square_m2 == pytest.approx(1e10 / 0.9996**2, rel=2e-4)


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (zipped(**shapefile_parts()), "no .prj beside it"),
        (zipped(**shapefile_parts(), prj="nonsense"), "no coordinate system"),
        (zipped(shp=shapefile_parts()["shp"][:130], prj=""), "Shapefile cannot be read"),
        (KML[:200].encode(), "KML cannot be read"),
        (KML.replace("Polygon", "Model").encode(), "holds no polygon"),
        (b'{"type": "Point", "coordinates": [1, 2]}', "not a Point"),
    ],
    ids=range(6),
)
def test_a_file_that_gives_no_sure_area_is_refused(web, content, text):
    response = upload(web, "area", content)
    assert (response.status_code, text in response.text) == (422, True), response.text


def test_lines_that_cross_near_a_pole_are_gridded_over_it_once_for_every_format(
    bank, client, monkeypatch
):
    along_km = np.linspace(-300, 300, 60)
    for name, x, y in ("one", along_km, 0 * along_km + 30), ("two", 0 * along_km + 30, along_km):
        place = {"longitude": np.degrees(np.arctan2(x, y)), "latitude": 90 - np.hypot(x, y) / 111.2}
        add_source(bank, name, free_air_mgal=(x + y) / 10, **place)
    query = {"spacing": "10/0.1", "format": "json"}
    grid = client.get("/v1/products/sea/grid", params=query).json()
    assert (grid["longitude"][0], grid["longitude"][-1], grid["latitude"][-1]) == (-180, 180, 90)
    assert grid["values"][-1] == pytest.approx([0] * 37, abs=2)

    monkeypatch.setattr("gravbank.bank.products.grid.collocation_grid", None)
    picture = client.get("/v1/products/sea/grid", params=query | {"format": "geotiff"}).content
    at_the_pole = tifffile.imread(io.BytesIO(picture))[0, 0]
    assert at_the_pole == pytest.approx(grid["values"][-1], abs=1e-3)
    monkeypatch.undo()
    add_line(bank, "restricted", (0, 89), (0, 89.9), 50.0, level=1)
    assert client.get("/v1/products/sea/grid", params=query).json()["values"] == grid["values"]
    add_line(bank, "open", (0, 89), (0, 89.9), 50.0)
    assert client.get("/v1/products/sea/grid", params=query).json()["values"] != grid["values"]
