"""The list of what needs attention, and a cruise's profile."""

import csv
import io

import numpy as np
import pyarrow as pa
import pytest

from gravbank.bank.curation import profiles
from gravbank.columns import TIME
from tests.support.banks import add_line, add_source, adjust, run_jobs


@pytest.fixture
def listed(client, auth):
    """The concerns that a curator sees, as (source, codes)."""
    curator = auth("curator", "reviewer")

    def read():
        found = client.get("/v1/attention", headers=curator).json()
        return [(it["source"], [each["code"] for each in it["findings"]]) for it in found]

    return read


def test_attention_follows_a_source_from_ingest_to_publication(bank, client, auth, listed):
    assert client.get("/v1/attention").status_code == 401
    assert listed() == []
    add_line(bank, "a", (0, -1), (0, 1))
    add_line(bank, "b", (-1, 0.01), (1.01, 0.01), 1.0)
    assert listed() == [(None, ["unadjusted"])]
    number = adjust(bank, publish=False)
    assert listed() == [(None, ["unpublished"])]
    curator = auth("curator")
    client.post(f"/v1/adjustments/{number}/publish", headers=curator)
    assert listed() == []

    client.post("/v1/sources/a/flags", json={"first": 2, "last": 6}, headers=curator)
    assert listed() == [(None, ["changed"])]
    adjust(bank)
    assert listed() == [("a", ["flags"])]
    client.delete("/v1/sources/a/flags/1", headers=curator)
    assert listed() == [(None, ["changed"]), ("a", ["flags"])]


def test_the_worst_comes_first_and_hidden_sources_are_never_named(bank, client, auth, listed):
    for step in range(6):
        add_line(bank, f"north-{step}", (step / 5, -1), (step / 5, 1.5), count=60)
        add_line(bank, f"east-{step}", (-1, step / 5), (1.5, step / 5), count=60)
    # A tilt, which a bias cannot take out.
    add_line(bank, "tilted", (-0.5, -0.5), (1.5, -0.5), np.linspace(-150, 150, 41))
    add_line(bank, "lonely", (50, 0), (51, 0))
    add_line(bank, "secret", (70, 0), (71, 0), level=2)
    adjust(bank)
    add_line(bank, "later-secret", (80, 0), (81, 0), level=2)

    found = listed()
    assert found[0] == ("tilted", ["misfit"])
    assert found[-1] == ("lonely", ["uncrossed"])
    assert "secret" not in client.get("/v1/attention", headers=auth("curator")).text
    assert "later-secret" in client.get("/v1/attention", headers=auth("admin")).text


def test_the_largest_correction_comes_first_among_its_like(bank, listed):
    add_line(bank, "datum", (-1.01, 0), (1, 0))
    for name, longitude, bias_mgal in (("a", 0.1, 15.0), ("b", 0.3, -40.0), ("c", 0.5, 20.0)):
        add_line(bank, name, (longitude, -1.01), (longitude, 1), bias_mgal)
    adjust(bank, datum_sources="datum")
    assert listed() == [(name, ["correction"]) for name in "bca"]


def test_a_land_offset_needs_attention_until_it_is_accepted(bank, client, auth, listed):
    rng = np.random.default_rng(0)
    for name, error_mgal, datum in (("sound", 0, "igsn71"), ("high", 14, None)):
        longitude, latitude = rng.uniform(0, 1, (2, 150))
        values = 5 * np.sin(2 * longitude) + error_mgal + rng.normal(0, 0.1, 150)
        place = {"longitude": longitude, "latitude": latitude, "about": {"datum": datum}}
        add_source(bank, name, kind="land", free_air_mgal=values, **place)
    adjust(bank)
    assert listed() == [("high", ["unvalidated"]), ("sound", ["unvalidated"])]
    curator = auth("curator")
    client.post("/v1/validations", headers=curator)
    run_jobs(bank)
    assert listed()[0] == ("high", ["offset", "validation"])
    client.post("/v1/sources/high/validation/accept", headers=curator)
    assert listed() == [(None, ["changed"])]


def profile(client, source, **query):
    response = client.get(f"/v1/sources/{source}/profile", params=query)
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.text)))


def test_a_profile_holds_flagged_points_and_the_eotvos_correction_of_the_navigation(bank, client):
    # Ten knots east on the equator: 7.503 V + 0.004154 V^2 mGal, the textbook Eotvos formula.
    minutes = np.arange(60)
    longitude = np.degrees(minutes * 10 * 1852 / 60 / 6_378_137)
    time = pa.array(minutes * 60_000_000 + 10**15, TIME)
    add_source(bank, "east", longitude=longitude, latitude=0.0, time=time, validity=[3] + [1] * 59)
    add_line(bank, "north", (0.1, -0.5), (0.1, 0.51), 6.0)
    adjust(bank)

    rows = profile(client, "east")
    assert (len(rows), rows[0]["validity"]) == (60, "3")
    assert (float(rows[30]["free_air_raw_mgal"]), float(rows[30]["free_air_mgal"])) == (0, 3)
    assert float(rows[30]["navigation_eotvos_mgal"]) == pytest.approx(75.45, abs=0.05)
    raw = profile(client, "north", adjustment="none")[0]
    assert (raw["adjustment"], raw["navigation_eotvos_mgal"]) == ("", "")


def test_a_profile_obeys_the_access_rule_and_its_limit(bank, client, monkeypatch):
    add_line(bank, "part", (0, 0), (1, 0), count=4, confidentiality=[0, 1, 1, 0])
    add_line(bank, "hidden", (0, 0), (1, 0), level=1)
    assert [row["point"] for row in profile(client, "part")] == ["0", "3"]
    assert client.get("/v1/sources/hidden/profile").status_code == 404
    assert client.get("/v1/sources/part/profile?adjustment=best").status_code == 422
    monkeypatch.setattr(profiles, "MAX_POINTS", 1)
    assert "delivers it whole" in client.get("/v1/sources/part/profile").json()["detail"]
