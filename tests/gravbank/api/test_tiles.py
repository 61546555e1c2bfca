"""Tiles are decoded by GDAL, and held against the points put in and against extractions."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pyproj
import pytest
import shapely

from gravadjust.marine.simulation import simulate_cruises
from gravbank.bank import stations
from gravbank.bank.core.access import Caller
from gravbank.bank.curation import flags
from gravbank.bank.gis.tiles.layers import tile_of
from gravbank.bank.gis.tiles.mercator import Tile
from gravbank.bank.selection.request import Selection
from gravbank.bank.sources import catalogue
from gravbank.bank.sources.revisions import Submission, store_source
from tests.support.api import api_client
from tests.support.banks import ADMIN, add_line, add_source, adjust, extracted

TO_DEGREES = pyproj.Transformer.from_crs(3857, 4326, always_xy=True, force_over=True)
TO_METRES = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)
EQUATOR_M = 2 * np.pi * 6_378_137


def tile_at(zoom, longitude, latitude):
    x, y = TO_METRES.transform(longitude, latitude)
    return zoom, int((0.5 + x / EQUATOR_M) * 2**zoom), int((0.5 - y / EQUATOR_M) * 2**zoom)


@pytest.fixture
def drawn(tmp_path):
    """`drawn(client, "sea", (z, x, y))`: a layer's features, with `shape` in degrees."""

    def read(client, name, tile=(0, 0, 0), layer=None, headers=None, **query):
        path = "/".join(map(str, tile))
        response = client.get(f"/v1/tiles/{name}/{path}.mvt", params=query, headers=headers)
        assert response.status_code in (200, 204), response.text
        layer = layer or ("tracks" if name == "sea" else "points")
        file = tmp_path / f"{path.replace('/', '-')}.pbf"
        file.write_bytes(response.content)
        if not response.content or layer not in pyogrio.list_layers(file)[:, 0]:
            return pd.DataFrame(columns=["source", "shape", "free_air_mgal"])
        frame = pyogrio.read_dataframe(file, layer=layer, CLIP="NO")
        shapes = shapely.transform(frame.geometry.array, TO_DEGREES.transform, interleaved=False)
        return pd.DataFrame(frame.drop(columns="geometry")).assign(shape=list(shapes))

    return read


def union(features):
    return shapely.union_all(features["shape"].to_numpy())


def edit(bank, name, **changes):
    catalogue.edit(bank, ADMIN, name, catalogue.SourceEdit(**changes))


@pytest.fixture(scope="module")
def world(new_bank):
    """Tracks that are hard to draw."""
    with new_bank() as bank:
        add_line(
            bank, "dense", (10, 10), (20, 12), count=20_000, about={"metadata": {"year": 1984}}
        )
        east = (np.linspace(178.03, 182.03, 41) + 180) % 360 - 180
        add_source(bank, "dateline", longitude=east, latitude=np.linspace(-21, -19, 41))
        logged = np.concatenate([np.linspace(-40, -39, 101), np.linspace(-38, -37, 101), [-30]])
        add_source(bank, "gap", longitude=logged, latitude=5.0)
        north = np.linspace(80, 89.99, 200)
        over = {"longitude": np.repeat([30.0, -150.0], 200), "latitude": [*north, *north[::-1]]}
        add_source(bank, "polar", **over)
        add_line(bank, "sparse", (60, 30.001), (62, 30.001), count=5)
        add_line(bank, 'odd "\\{a,b}', (100, 1), (100.0001, 1), count=3)
        with api_client(bank.settings) as client:
            yield client


def test_a_track_is_generalised_by_zoom_and_stays_in_place(world, drawn):
    track = shapely.linestrings([(10, 10), (20, 12)])
    for zoom in (0, 3, 6, 9, 12):
        pieces = drawn(world, "sea", tile_at(zoom, 15, 11), source="dense")
        pixel_deg = 360 / 512 / 2**zoom
        assert 2 < np.median(shapely.length(pieces["shape"])) / pixel_deg < 8
        assert track.buffer(pixel_deg / 2).covers(union(pieces))
        assert shapely.line_merge(union(pieces)).geom_type == "LineString"
        assert set(pieces.year) == {1984}
    assert union(drawn(world, "sea", source="dense")).length == pytest.approx(track.length, 0.02)


def test_a_track_crosses_the_antimeridian_by_the_short_way(world, drawn):
    whole = drawn(world, "sea", source="dateline")
    assert np.abs(shapely.get_coordinates(whole["shape"])[:, 0]).min() > 177.9
    assert shapely.length(whole["shape"]).max() < 5
    # At this zoom no point lies in the tile: only the step across the antimeridian does.
    for side in (179.9999, -179.9999):
        pieces = drawn(world, "sea", tile_at(14, side, -20.015))
        assert union(pieces).distance(shapely.points(side, -20.015)) < 1e-4


def test_a_gap_in_the_log_is_a_gap_on_the_map(world, drawn):
    for zoom in (2, 4):
        tile = tile_at(zoom, -38.5, 5)
        line = union(drawn(world, "sea", tile, source="gap"))
        assert line.length == pytest.approx(2, abs=0.06)
        assert line.distance(shapely.points(-38.5, 5)) > 0.45
        assert drawn(world, "sea", tile, "points", source="gap").point.tolist() == [202]


def test_a_track_over_the_pole_leaves_the_map_and_comes_back(world, drawn):
    pieces = drawn(world, "sea", source="polar")
    assert set(shapely.get_coordinates(pieces["shape"])[:, 0].round()) == {30, -150}
    assert max(np.ptp(shapely.get_coordinates(piece)[:, 0]) for piece in pieces["shape"]) < 0.1
    assert union(pieces).bounds[3] > 85.05


def test_a_step_longer_than_the_tile_is_drawn_and_clipped(world, drawn):
    (piece,) = drawn(world, "sea", tile_at(14, 60.25, 30.001))["shape"]
    assert 1 < piece.length / (360 / 2**14) < 1.1


def test_the_smallest_source_shows_on_the_world_map_under_its_own_name(world, drawn):
    assert 'odd "\\{a,b}' in set(drawn(world, "sea").source)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("sea/8/0/0.mvt", 204),
        ("land/0/0/0.mvt", 204),
        ("crossovers/0/0/0.mvt", 204),
        ("reference-stations/0/0/0.mvt", 204),
        ("sea/1/2/0.mvt", 404),
        ("sea/1/0/-1.mvt", 404),
        ("sea/15/0/0.mvt", 404),
        ("sea/99999999999/0/0.mvt", 404),
        ("sea/0/0/0.mvt?adjustment=7", 404),
        ("sea/0/0/0.mvt?source=nobody", 404),
        ("crossovers/0/0/0.mvt?source=nobody", 404),
        ("sea/0/0/0.mvt?sauce=gap", 422),
        ("sky/0/0/0.mvt", 422),
    ],
)
def test_empty_and_impossible_tiles(world, path, status):
    assert world.get(f"/v1/tiles/{path}").status_code == status


def test_a_track_stored_in_several_tables_is_one_line(bank, client, drawn):
    east = np.linspace(1, 2, 900)
    table = pa.table({"sequence": np.arange(900), "longitude": east, "latitude": east})
    parts = [table[:1], table[1:400].append_column("free_air_mgal", [[5.0] * 399]), table[400:]]
    submission = Submission(id="a", kind="sea", format="table", digest="a", records_in=900)
    store_source(bank, ADMIN, submission, parts)
    for zoom in (2, 7):
        line = shapely.line_merge(union(drawn(client, "sea", tile_at(zoom, 1.5, 1.5))))
        assert line.geom_type == "LineString"
        assert line.bounds == pytest.approx((1, 1, 2, 2), abs=0.02)


def test_colours_are_the_values_that_an_extraction_gives(bank, client, drawn):
    for cruise in simulate_cruises(count=5, points=400, seed=3, box=(1, 1, 2.5, 2.5)):
        track = cruise.track
        add_source(
            bank,
            track.name,
            longitude=track.longitude,
            latitude=track.latitude,
            time=(track.time_s * 1e6).astype("datetime64[us]"),
            free_air_mgal=track.free_air_mgal,
        )
    number = adjust(bank, method="joint")
    add_line(bank, "later", (1, 1), (2, 2), 7.0)
    columns = "source", "longitude", "latitude", "free_air_mgal", "correction_mgal"
    for version in ("published", "none", number):
        points = pd.DataFrame(extracted(bank, *columns, adjustment=version))
        assert version == "none" or points.correction_mgal.round(2).nunique() > 20
        pieces = drawn(client, "sea", tile_at(7, 1.5, 1.5), adjustment=version)
        assert set(pieces.source) == set(points.source)
        pieces = pd.concat(
            drawn(client, "sea", tile_at(10, *place), adjustment=version)
            for place in points[["longitude", "latitude"]].to_numpy()[::400]
        )
        close = []
        for piece in pieces.itertuples():
            own = points[points.source == piece.source]
            ends = shapely.get_coordinates(piece.shape)
            away = np.abs(own[["longitude", "latitude"]].to_numpy() - ends[:, None]).max(axis=2)
            if ((away < 1e-4).sum(axis=1) == 1).all():
                mean_mgal = own.free_air_mgal.to_numpy()[away.argmin(axis=1)].mean()
                close.append(abs(mean_mgal - piece.free_air_mgal) < 0.051)
        assert len(close) > 100
        assert all(close)
    shown = drawn(client, "sea").drop_duplicates("source").set_index("source")
    assert shown.adjustment.isna().to_dict() == {name: name == "later" for name in shown.index}
    assert set(shown.grade.dropna()) <= set("ABCDE")
    assert shown.grade.notna().any()


def test_flagged_points_are_not_drawn(bank, client, drawn):
    free_air_mgal, validity = np.full(200, 10.0), np.zeros(200, int)
    free_air_mgal[[0, 50, 70, *range(100, 150)]] = 900
    validity[[70, 71]] = 2
    add_line(bank, "a", (0.5, 1), (2.49, 1), free_air_mgal, count=200, validity=validity)
    add_line(bank, "b", (1, 0.5), (1, 1.5), 10.0)
    for first, last, word in ((0, 0, "lapsed"), (50, 50, "doubtful"), (100, 149, "doubtful")):
        decision = flags.FlagRequest(first=first, last=last, by="point", validity=word)
        flags.decide(bank, ADMIN, "a", decision)
    flags.decide(bank, ADMIN, "a", flags.FlagRequest(first=71, by="point", validity="good"))
    adjust(bank, screen=False)
    for zoom in (4, 5, 6, 7):
        pieces = drawn(client, "sea", tile_at(zoom, 1.5, 1), source="a")
        assert set(pieces.free_air_mgal) == {10}
        assert union(pieces).distance(shapely.points(1.75, 1)) > 0.24
    assert union(drawn(client, "sea", tile_at(11, 1.2, 1))).distance(shapely.points(1.2, 1)) < 1e-4
    assert drawn(client, "sea", tile_at(7, 1.5, 1), adjustment="none").free_air_mgal.max() > 400


def test_stations_thin_to_one_in_a_cell_and_all_show_at_the_last_zoom(bank, client, drawn):
    longitude, latitude = np.random.default_rng(1).uniform(1, 2, (2, 5000))
    longitude[1], latitude[1] = longitude[0], latitude[0]
    place = {"longitude": longitude, "latitude": latitude}
    add_source(bank, "a", kind="land", bouguer_mgal=np.arange(5000) / 10, **place)
    for zoom in (0, 4, 7):
        shown = drawn(client, "land", tile_at(zoom, 1.5, 1.5))
        cells = {tile_at(zoom + 7, *each) for each in zip(longitude, latitude, strict=True)}
        assert len(shown) == len(cells)
        assert shown.bouguer_mgal.to_numpy() == pytest.approx(shown.point.to_numpy() / 10)
        east = shapely.get_x(shown["shape"].to_numpy())
        assert east == pytest.approx(longitude[shown.point], abs=360 / 4096 / 2**zoom)
    assert {0, 1} <= set(drawn(client, "land", tile_at(14, longitude[0], latitude[0])).point)


def test_a_crowded_tile_drops_only_what_lies_under_other_tracks(bank, client, drawn):
    rows = np.linspace(1, 1.3, 400).repeat(100)
    sweep = np.tile(np.concatenate([line := np.linspace(0.1, 2.7, 100), line[::-1]]), 200)
    add_source(bank, "survey", longitude=sweep, latitude=rows)
    add_line(bank, "alone", (0.1, 2), (2.7, 2), count=300)
    pieces = drawn(client, "sea", tile_at(7, 1, 1))
    assert len(pieces) < 6000
    assert union(pieces[pieces.source == "alone"]).length == pytest.approx(2.6, abs=0.01)
    cover = shapely.STRtree(pieces["shape"].to_numpy())
    _, distance = cover.query_nearest(shapely.points(sweep, rows)[::37], return_distance=True)
    assert distance.max() < 4 * 360 / 512 / 2**7


def test_reference_stations_and_crossovers(bank, client, drawn):
    new = {"gravity_mgal": 979_123.456, "name": "Suva", "longitude": 179.99, "latitude": -18}
    stations.add(bank, ADMIN, stations.NewStation(number="0012", **new))
    stations.add(bank, ADMIN, stations.NewStation(number="nowhere", gravity_mgal=980_000))
    for side in (179, -179):
        (station,) = drawn(client, "reference-stations", tile_at(3, side, -18)).itertuples()
        assert (station.number, station.name, station.gravity_mgal) == ("0012", "Suva", 979_123.456)
    add_line(bank, "a", (1, 1), (2, 2), 5.0)
    add_line(bank, "b", (1, 2.01), (2, 1.01), 2.0)
    adjust(bank)
    (found,) = drawn(client, "crossovers", tile_at(7, 1.5, 1.5)).itertuples()
    assert (found.first_source, found.before_mgal, found.after_mgal) == ("a", 3, 0)
    assert found.shape.distance(shapely.points(1.505, 1.505)) < 1e-3
    edit(bank, "b", withdrawn=True)
    assert drawn(client, "crossovers").empty
    assert len(drawn(client, "crossovers", adjustment=1)) == 1
    edit(bank, "b", confidentiality=1)
    assert drawn(client, "crossovers", adjustment=1).empty


@pytest.mark.parametrize("kind", ["sea", "land"])
def test_restricted_records_show_only_to_those_cleared(bank, client, auth, drawn, kind):
    level = np.repeat([0, 1, 2, 0], 100)
    add_line(bank, "a", (1, 1), (2, 2), level * 100.0, 400, kind=kind, confidentiality=level)
    for role, highest in (("admin", 200), ("curator", 100), ("reader", 0), (None, 0)):
        headers = role and auth(role)
        shown = drawn(client, kind, tile_at(7, 1.5, 1.5), headers=headers)
        assert shown.free_air_mgal.max() == highest
        assert (union(shown).distance(shapely.points(1.62, 1.62)) < 0.03) == (role == "admin")
    for zoom in range(7):
        assert set(drawn(client, kind, tile_at(zoom, 1.5, 1.5)).free_air_mgal) == {0}


def test_a_grant_opens_one_source_to_one_reader(bank):
    for name, north in (("a", 10), ("b", 20)):
        add_line(bank, name, (10, north), (20, north), count=200, level=1)

    def tile(caller, **selection):
        return tile_of(bank, caller, "sea", Tile(0, 0, 0), Selection(**selection)).gzipped

    granted = tile(Caller("ann", "reader", frozenset("a")))
    assert granted == tile(ADMIN, source="a") != tile(ADMIN)
    assert tile(Caller("bob", "reader")) == b""


def test_a_change_of_access_reaches_remembered_and_cached_tiles_at_once(bank, client, auth, drawn):
    for name in "ab":
        add_line(bank, name, (10, 10 + ord(name) % 2 * 20), (20, 10), 1.0, count=200)
    url, curator = "/v1/tiles/sea/0/0/0.mvt", auth("curator")
    first = client.get(url)
    assert first.headers["cache-control"] == "private, no-cache"
    assert "Authorization" in first.headers["vary"]
    assert client.get(url, headers={"Accept-Encoding": "identity"}).content == first.content
    cached = {"If-None-Match": first.headers["etag"]}
    add_line(bank, "secret", (30, 30), (40, 40), level=2)
    assert client.get(url, headers=cached).status_code == 304
    assert client.get(url, params={"source": "secret"}).status_code == 404

    edit(bank, "a", confidentiality=1)
    assert client.get(url, headers=cached).status_code == 200
    assert set(drawn(client, "sea", headers=curator).source) == {"a", "b"}
    assert set(drawn(client, "sea").source) == {"b"}
    reader = auth("reader", "ann")
    assert set(drawn(client, "sea", headers=reader).source) == {"b"}
    add_line(bank, "b", (10, 10), (20, 10), 8.0, count=200, replace=True)
    assert set(drawn(client, "sea").free_air_mgal) == {8}
    edit(bank, "b", withdrawn=True)
    assert client.get(url, headers=cached).status_code == 204
    assert set(drawn(client, "sea", headers=curator).source) == {"a"}


@pytest.mark.parametrize(
    ("accepted", "sent"),
    [("br, gzip;q=0.5", "gzip"), ("gzip;q=0, br", None), ("gzip; q=0.0", None), ("identity", None)],
)
def test_a_tile_is_compressed_only_for_a_client_that_takes_it(bank, client, accepted, sent):
    add_line(bank, "a", (1, 1), (2, 2))
    response = client.get("/v1/tiles/sea/0/0/0.mvt", headers={"Accept-Encoding": accepted})
    assert response.headers.get("content-encoding") == sent
    assert b"tracks" in response.content
