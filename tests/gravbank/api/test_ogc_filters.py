"""CQL2 filters against SQLite, counts, and what the service does for a GIS."""

import sqlite3

import numpy as np
import pytest

from gravbank.bank.admin import tokens
from tests.support.api import api_client
from tests.support.banks import ADMIN, add_line, adjust

ITEMS = "/ogc/collections/sea/items"


@pytest.fixture(scope="module")
def filled(new_bank):
    with new_bank() as bank:
        rng = np.random.default_rng(3)
        add_line(bank, "a", (1, 1), (2, 2), rng.normal(0, 9, 60).round(1), count=60)
        time = np.datetime64("1999-08-18", "us") + np.arange(41) * np.timedelta64(1, "h")
        depth_m = [None] * 20 + list(rng.uniform(100, 5000, 21).round())
        add_line(bank, "b'c", (1, 2.01), (2, 1.01), 2.25, depth_m=depth_m, time=time)
        add_line(bank, "d", (3, 1), (3, 2), gravity_mgal=978e3, validity=[2] * 6 + [0] * 35)
        add_line(bank, "restricted", (5, 1), (5, 2), count=7, level=1)
        adjust(bank, screen=False)
        with api_client(bank.settings) as client:
            yield bank, client


def every_feature(client, url, headers=None, **query):
    page, found = client.get(url, params=query, headers=headers).json(), []
    while True:
        found += page["features"]
        following = [link["href"] for link in page["links"] if link["rel"] == "next"]
        if not following:
            return found
        page = client.get(following[0], headers=headers).json()


@pytest.mark.parametrize(
    "condition",
    [
        "depth_m > 2000",
        "NOT depth_m > 2000",
        "depth_m IS NULL AND free_air_mgal < -1.5",
        "source = 'b''c' AND (point <= 3 OR depth_m >= 3000)",
        "source = 'a' OR point = 2.5 OR point = 7",
        "source NOT IN ('a', 'nowhere') AND sequence BETWEEN 5 AND 9",
        "source LIKE 'b_c' AND gravity_mgal IS NULL",
        "free_air_mgal <> free_air_raw_mgal",
        "time >= TIMESTAMP('1999-08-19T00:00:00.000Z')",
        "source = 'restricted'",
        "1 = 1",
    ],
)
def test_a_filter_selects_what_sql_does(filled, condition):
    _, client = filled
    rows = [{"id": it["id"]} | it["properties"] for it in every_feature(client, ITEMS, limit=999)]
    database = sqlite3.connect(":memory:")
    database.create_function("TIMESTAMP", 1, str)
    database.execute(f"CREATE TABLE sea ({', '.join(rows[0])})")
    marks = ", ".join("?" * len(rows[0]))
    database.executemany(f"INSERT INTO sea VALUES ({marks})", [[*it.values()] for it in rows])
    wanted = [id_ for (id_,) in database.execute(f"SELECT id FROM sea WHERE {condition}")]
    database.close()
    assert wanted or "restricted" in condition
    query = {"filter": condition, "filter-lang": "cql2-text", "limit": 25}
    assert [it["id"] for it in every_feature(client, ITEMS, **query)] == wanted


def test_every_collection_takes_a_filter_on_its_queryables(filled):
    _, client = filled
    described = client.get("/ogc/collections/crossovers").json()
    (address,) = [it["href"] for it in described["links"] if it["rel"].endswith("/queryables")]
    assert client.get(address).json()["properties"]["external"]["type"] == "boolean"
    for name, condition, count in (
        ("crossovers", "external = TRUE", 1),
        ("crossovers", "first_source = 'd'", 0),
        ("tracks", "point_count = 41", 2),
    ):
        found = every_feature(client, f"/ogc/collections/{name}/items", filter=condition, limit=1)
        assert len(found) == count


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ("depth > 3", "no property 'depth'"),
        ("depth_m >", "not CQL2"),
        ("depth_m = 'deep'", "mixes"),
        ("depth_m", "mixes"),
        ("time > DATE('soon')", "not a date"),
        ("CASEI(source) = 'a'", "not supported"),
        ("(" * 200 + "point = 1" + ")" * 200, "brackets"),
    ],
    ids=range(7),
)
def test_a_bad_filter_is_refused_with_its_cause(filled, condition, cause):
    response = filled[1].get(ITEMS, params={"filter": condition})
    assert response.status_code == 400
    assert cause in response.json()["detail"]


@pytest.mark.parametrize("query", [{}, {"validity": "all"}, {"source": "d"}, {"adjustment": 1}])
def test_the_first_page_counts_what_all_the_pages_hold(filled, query):
    _, client = filled
    matched = client.get(ITEMS, params=query | {"limit": 10}).json()["numberMatched"]
    assert matched == len(every_feature(client, ITEMS, **query))


def test_qgis_first_sees_a_value_of_each_field_and_then_every_other_feature_once(filled):
    _, client = filled
    qgis = {"User-Agent": "Mozilla/5.0 QGIS/32216/Debian"}
    first = client.get(ITEMS, params={"limit": 10}, headers=qgis).json()["features"]
    for name in "depth_m", "time", "gravity_mgal":
        assert any(it["properties"][name] is not None for it in first), name
    ids = [it["id"] for it in every_feature(client, ITEMS, qgis, limit=10)]
    assert sorted(ids) == sorted(it["id"] for it in every_feature(client, ITEMS))


def test_the_token_is_taken_as_a_basic_password_for_reading_only(filled):
    bank, client = filled
    token = tokens.create(bank, ADMIN, tokens.TokenRequest(name="gis", role="curator")).token
    found = client.get(ITEMS, params={"source": "restricted"}, auth=("anyone", token))
    assert found.json()["numberMatched"] == 7
    assert client.get(ITEMS, auth=(token, "")).status_code == 401
    assert client.get(ITEMS, headers={"Authorization": "Basic !"}).status_code == 401
    assert client.post("/v1/adjustments", auth=("anyone", token)).status_code == 401
