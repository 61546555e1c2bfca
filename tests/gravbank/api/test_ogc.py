"""OGC API - Features, against the standard's requirements and against extractions."""

import json

import numpy as np
import pytest
import schemathesis
import shapely
from shapely.geometry import shape

from gravbank.bank import stations
from gravbank.bank.core.access import PUBLIC
from gravbank.bank.sources import catalogue
from tests.support.api import api_client
from tests.support.banks import ADMIN, add_line, add_source, adjust, extracted

NAMES = ["sea", "land", "tracks", "reference-stations", "crossovers"]


def refuse(word):
    raise AssertionError(f"{word} is not JSON")


def pages(client, name, headers=None, **query):
    response = client.get(f"/ogc/collections/{name}/items", params=query, headers=headers)
    while True:
        assert response.status_code == 200, response.text
        assert response.headers["content-type"] == "application/geo+json"
        page = json.loads(response.text, parse_constant=refuse)
        assert page["numberReturned"] == len(page["features"]) <= query.get("limit", 100)
        yield page["features"]
        if (following := link(page, "next")) is None:
            return
        assert page["features"]
        response = client.get(following, headers=headers)


def link(document, relation):
    assert all(each["type"] for each in document["links"])
    return next((each["href"] for each in document["links"] if each["rel"] == relation), None)


def features(client, name, **query):
    return [feature for page in pages(client, name, **query) for feature in page]


def values(found, name):
    return [feature["properties"][name] for feature in found]


def hours(day, count):
    return np.datetime64(day, "us") + np.arange(count) * np.timedelta64(1, "h")


@pytest.fixture(scope="module")
def filled(new_bank):
    with new_bank() as bank:
        add_line(bank, "a: b&c+é", (1, 1), (2, 2), 5.0, time=hours("1990-01-01", 41))
        add_line(bank, "b", (1, 2.01), (2, 1.01), 2.0, time=hours("2000-01-01", 41))
        add_line(bank, "c", (1, 1.21), (2, 1.21), [None, *[1.0] * 40])
        add_line(bank, "secret", (1.7, 1), (1.7, 2), level=1)
        east = (np.linspace(178.03, 182.03, 41) + 180) % 360 - 180
        add_source(
            bank, "dateline", longitude=[*east, -100], latitude=[*np.linspace(-21, -19, 41), 0]
        )
        rng = np.random.default_rng(5)
        for name, count in (("big", 40_000), *((f"small{n}", 700) for n in range(9))):
            add_source(
                bank,
                name,
                kind="land",
                longitude=(rng.uniform(170, 190, count) + 180) % 360 - 180,
                latitude=rng.uniform(-10, 10, count),
                validity=rng.choice([0, 2], count, p=[0.9, 0.1]),
                confidentiality=rng.choice([0, 2], count, p=[0.9, 0.1]),
            )
        for number, longitude in (("0012", 10), ("12", 20), ("A 1", 30), ("unplaced", None)):
            new = {"longitude": longitude, "latitude": longitude, "gravity_mgal": 980_000}
            stations.add(bank, ADMIN, stations.NewStation(number=number, **new))
        adjust(bank, screen=False)
        with api_client(bank.settings) as client:
            yield bank, client


def test_the_landing_page_leads_to_everything(filled):
    _, client = filled
    landing = client.get("/ogc").json()
    classes = client.get(link(landing, "conformance")).json()["conformsTo"]
    base = "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/"
    assert classes[:3] == [base + "core", base + "geojson", base + "oas30"]
    assert "http://www.opengis.net/spec/cql2/1.0/conf/basic-cql2" in classes
    assert "cross_validated_mgal" in client.get(link(landing, "service-doc")).text
    listed = client.get(link(landing, "data")).json()["collections"]
    assert [each["id"] for each in listed] == NAMES
    assert listed[0]["extent"]["spatial"]["bbox"] == [[-180, -21, 180, 2.01]]
    assert listed[0]["extent"]["temporal"]["interval"] == [
        ["1990-01-01T00:00:00Z", "2000-01-02T16:00:00Z"]
    ]
    for each in listed:
        assert client.get(link(each, "self")).json() == each
        known = client.get(link(each, "describedby")).json()["properties"]["properties"]
        found = client.get(link(each, "items")).json()["features"]
        assert {tuple(feature["properties"]) for feature in found} == {tuple(known["properties"])}
        one = client.get(f"{link(each, 'items')}/{found[0]['id']}").json()
        assert client.get(link(one, "self")).json() == one
        assert link(one, "collection") == link(each, "self")
        assert one == found[0] | {"links": one["links"]}


def test_the_definition_is_openapi_3_0_and_every_path_answers_as_it_says(filled):
    _, client = filled
    response = client.get("/ogc/api")
    assert response.headers["content-type"] == "application/vnd.oai.openapi+json;version=3.0"
    definition = response.json()
    assert definition["openapi"].startswith("3.0")
    schemathesis.openapi.from_dict(definition).validate()
    for path, item in definition["paths"].items():
        url = definition["servers"][0]["url"] + path.format(collectionId="tracks", featureId="b")
        ((media_type, content),) = item["get"]["responses"]["200"]["content"].items()
        reply = client.get(url)
        assert reply.headers["content-type"].startswith(media_type)
        assert all(member in reply.json() for member in content["schema"].get("required", []))
        assert client.get(url, params={"unheard": 1}).status_code == 400
        declared = {name.lower() for name in item["get"]["responses"]["200"].get("headers", [])}
        assert declared == {name for name in reply.headers if name.startswith("gravbank")}
        head = client.head(url)
        assert (head.status_code, head.headers) == (200, reply.headers)


@pytest.mark.parametrize(
    "bbox", [None, "175,-5,-172,9", "179.5,0,180,0.5", "175,-5,-100,-172,9,100", "0,0,1,1"]
)
def test_next_links_reach_every_point_once(filled, bbox):
    bank, client = filled
    flat = bbox and bbox.replace(",-100", "").replace(",100", "")
    wanted = extracted(bank, "source", "point", domain="land", caller=PUBLIC, bbox=flat)
    limit = 7 if len(wanted["point"]) < 100 else 9000
    found = features(client, "land", limit=limit, **({"bbox": bbox} if bbox else {}))
    assert {name: values(found, name) for name in wanted} == wanted
    assert len({feature["id"] for feature in found}) == len(found)


@pytest.mark.parametrize("name", NAMES[:1] + NAMES[2:])
def test_the_size_of_a_page_changes_nothing(filled, name):
    _, client = filled
    whole = features(client, name, limit=10_000)
    assert len(whole) >= 3
    assert features(client, name, limit=1 + len(whole) // 4) == whole
    assert len(list(pages(client, name, limit=len(whole)))) == 1


def test_a_limit_over_the_maximum_is_lowered(filled):
    assert len(next(pages(filled[1], "land", limit=50_000))) == 10_000


def test_points_are_those_of_an_extraction(filled):
    bank, client = filled
    names = "source", "sequence", "free_air_mgal", "correction_mgal", "adjustment", "depth_m"
    for query in ({}, {"adjustment": "none"}, {"normal_gravity": "grs80", "source": ["b", "c"]}):
        found = features(client, "sea", **query)
        wanted = extracted(bank, *names, caller=PUBLIC, **query)
        assert {name: values(found, name) for name in names} == wanted
    assert all(isinstance(value, float) for value in values(found, "correction_mgal"))
    flagged = values(features(client, "land", source="small0", validity="all", limit=999), "flag")
    assert set(flagged) == {None, "contributor"}


def test_an_interval_also_takes_what_has_no_time(filled):
    _, client = filled
    found = features(client, "sea", datetime="1990-01-01T03:00:00Z/1990-01-01T06:00:00+01:00")
    assert [time for time in values(found, "time") if time] == [
        f"1990-01-01T0{hour}:00:00.000Z" for hour in (3, 4, 5)
    ]
    assert values(found, "source").count("c") == 41
    since = {"datetime": "1995-01-01T00:00:00Z/.."}
    assert values(features(client, "tracks", **since), "source") == ["b", "c", "dateline"]
    crossed = features(client, "crossovers", **since)
    assert sorted(values(crossed, "second_source")) == ["b", "c"]
    assert len(features(client, "reference-stations", **since)) == 3


def test_a_box_selects_by_geometry(filled):
    _, client = filled
    assert values(features(client, "tracks", bbox="1,1.9,1.2,2"), "source") == ["b"]
    assert values(features(client, "tracks", bbox="179.9,-21,-179.9,-19"), "source") == ["dateline"]
    assert values(features(client, "reference-stations", bbox="15,15,25,25"), "number") == ["12"]
    assert values(features(client, "crossovers", bbox="1.4,1.4,1.6,1.6"), "before_mgal") == [3]


def test_a_track_is_cut_at_the_antimeridian_and_at_gaps(filled):
    track = shape(filled[1].get("/ogc/collections/tracks/items/dateline").json()["geometry"])
    assert track.is_valid
    wanted = [(178.03, -21, 180, -20.015), (-180, -20.015, -177.97, -19), (-100, 0, -100, 0)]
    assert shapely.bounds(shapely.get_parts(track)) == pytest.approx(np.array(wanted), abs=1e-6)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        *(
            (f"{name}/items?{query}", 400)
            for name in NAMES
            for query in ("bbox=1,2,3", "bbox=0,50,1,40", "datetime=soon", "after=x", "limit=0")
        ),
        ("sea/items?bbox=nan,0,1,1", 400),
        ("sea/items?bbox=0,0,1,1&bbox=1,1,2,2", 400),
        ("sea/items/b:1:0?adjustment=none&adjustment=1", 400),
        ("sea/items?bbox=0,0,x,1,1,1", 400),
        ("sea/items?after=1:b", 400),
        ("crossovers/items?after=1:b", 400),
        ("reference-stations/items?source=b", 400),
        ("sea/items?after=9:b:1:1", 404),
        ("sea/items?adjustment=9", 404),
        ("sea/items?source=secret", 404),
        ("sea/items/b:1:41", 404),
        ("sea/items/b:2:0", 404),
        ("sea/items/b:1:99999999999", 404),
        ("sea/items/secret:1:0", 404),
        ("tracks/items/secret", 404),
        ("crossovers/items/1:99", 404),
        ("crossovers/items/x", 404),
        ("reference-stations/items/unplaced", 404),
        ("sky/items", 404),
    ],
)
def test_bad_requests_get_a_problem_document(filled, path, status):
    response = filled[1].get(f"/ogc/collections/{path}")
    assert (response.status_code, response.json()["status"]) == (status, status)


def test_restricted_data_needs_a_token(bank, client, auth):
    add_line(bank, "a", (1, 1), (2, 2), confidentiality=[0] * 40 + [1])
    add_line(bank, "b", (1, 2.01), (2, 1.01))
    adjust(bank)
    curator = auth("curator")
    assert [len(features(client, name)) for name in ("sea", "tracks", "crossovers")] == [81, 2, 1]
    assert client.get("/ogc/collections/sea/items/a:1:40").status_code == 404
    catalogue.edit(bank, ADMIN, "b", catalogue.SourceEdit(confidentiality=1))
    for headers, counts in ((None, [40, 1, 0]), (curator, [82, 2, 1])):
        found = [
            features(client, name, headers=headers) for name in ("sea", "tracks", "crossovers")
        ]
        assert list(map(len, found)) == counts
    box = client.get("/ogc/collections/tracks").json()["extent"]["spatial"]["bbox"]
    assert box == [pytest.approx([1, 1, 1.975, 1.975])]


def test_paging_keeps_its_version_and_its_rows_while_the_bank_changes(bank, client):
    add_line(bank, "b", (1, 1), (2, 2), 5.0)
    add_line(bank, "d", (1, 2.01), (2, 1.01), 2.0)
    adjust(bank)
    add_line(bank, "e", (1, 1.21), (2, 1.21), 20.0)
    before = features(client, "sea")
    reading = pages(client, "sea", limit=30)
    found = next(reading)
    add_line(bank, "a", (1.7, 1), (1.7, 2), 50.0)
    add_line(bank, "f", (1.3, 1), (1.3, 2), 50.0)
    adjust(bank)
    found += [feature for page in reading for feature in page]
    assert found[: len(before)] == before
    assert set(values(found[len(before) :], "source")) == {"f"}
    assert set(values(found, "adjustment")) == {1, None}

    following = link(client.get("/ogc/collections/sea/items?limit=5").json(), "next")
    add_line(bank, "a", (1.7, 1), (1.7, 2), 51.0, replace=True)
    assert client.get(following).status_code == 409


def test_an_empty_bank_has_empty_collections(client):
    assert len(client.get("/ogc/collections").json()["collections"]) == len(NAMES)
    assert [features(client, name, bbox="0,0,1,1") for name in NAMES] == [[]] * len(NAMES)


def test_a_feature_is_found_at_the_time_that_it_shows(bank, client):
    times = np.datetime64("1990-01-01", "us") + np.arange(41) * np.timedelta64(61_234_567, "us")
    add_line(bank, "a", (1, 1), (2, 2), time=times)
    add_line(bank, "b", (1, 2.01), (2, 1.01), time=times + np.timedelta64(9_999_999_999, "us"))
    adjust(bank, screen=False)
    for name, time in (("sea", "time"), ("tracks", "end_time"), ("crossovers", "first_time")):
        for feature in features(client, name)[:3]:
            assert features(client, name, datetime=feature["properties"][time]) == [feature]
    # The second point is at 01:01.234567, and shows 01:01.235.
    assert len(features(client, "sea", datetime="../1990-01-01T00:01:01.2349Z")) == 1
    span = client.get("/ogc/collections/sea").json()["extent"]["temporal"]["interval"]
    assert span == [["1990-01-01T00:00:00Z", "1990-01-01T03:27:29.383000Z"]]


@pytest.mark.parametrize(
    ("interval", "count"),
    [
        ("1989-12-31T23:59:60Z/1990-01-01T01:00:00Z", 2),
        ("/1989-12-31T15:59:60.5-08:00", 0),
        ("1990-01-01t02:00:00.123456789z/", 38),
        ("1990-01-01", 24),
        ("0001-01-01T00:00:00Z/9999-12-31T23:59:59.9999Z", 41),
    ],
)
def test_every_form_of_rfc_3339_is_taken(filled, interval, count):
    assert len(features(filled[1], "sea", source="a: b&c+é", datetime=interval)) == count


def test_the_extent_holds_every_track(bank, client):
    add_source(bank, "lone", longitude=[0.5], latitude=[0.123456749])
    east = (np.arange(10.25, 371, 0.5) + 180) % 360 - 180
    add_source(bank, "round", longitude=east, latitude=np.full(len(east), -60.0))
    for source in ("lone", "round"):
        described = client.get("/ogc/collections/tracks", params={"source": source}).json()
        [track] = features(client, "tracks", source=source)
        assert shapely.box(*described["extent"]["spatial"]["bbox"][0]).covers(
            shape(track["geometry"])
        )


def test_a_point_with_no_time_matches_an_interval_that_its_source_does_not(bank, client):
    times = np.array(["1990-01-01", "NaT", "1990-01-02"], "M8[us]")
    add_line(bank, "a", (1, 1), (2, 2), count=3, time=times)
    assert values(features(client, "sea", datetime="2005-01-01/.."), "point") == [1]
