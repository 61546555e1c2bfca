import csv
import io

import pytest

from tests.support.banks import add_line, adjust, run_jobs


@pytest.fixture
def cross(bank):
    """Two tracks that cross once, 10 mGal apart, and one far from both."""
    add_line(bank, "east", (-1.01, 0), (1, 0), 7.0)
    add_line(bank, "north", (0, -1.01), (0, 1), -3.0)
    add_line(bank, "alone", (50, 50), (51, 50), 20.0)


def rows(response):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.text)))


def test_an_adjustment_runs_as_a_job_and_corrects_extractions(bank, client, auth, cross):
    curator = auth("curator")
    started = client.post(
        "/v1/adjustments", json={"method": "bias", "publish": True}, headers=curator
    )
    assert (started.status_code, started.json()["state"]) == (202, "queued")
    run_jobs(bank)
    job = client.get(started.headers["location"], headers=curator).json()
    assert job["state"] == "succeeded", job
    assert job["progress"]["stage"]

    version = client.get(f"/v1/adjustments/{job['result']['id']}").json()
    assert version["external"]["count"] == 1
    assert (version["external"]["rms_before_mgal"], version["external"]["rms_after_mgal"]) == (
        10,
        0,
    )
    assert version["uncrossed"] == ["alone"]
    assert [(it["sources"], it["floating"]) for it in version["networks"]] == [
        (["east", "north"], True)
    ]
    values = {
        (row["source"], float(row["free_air_mgal"]), float(row["correction_mgal"]))
        for row in rows(client.get("/v1/observations/sea"))
    }
    assert values == {("east", 2, -5), ("north", 2, 5), ("alone", 20, 0)}


def test_crossovers_and_corrections_come_as_json_and_csv(bank, client, cross):
    adjust(bank)
    (crossover,) = client.get("/v1/adjustments/1/crossovers").json()["items"]
    sign = 1 if crossover["first_source"] == "east" else -1
    assert (crossover["longitude"], crossover["latitude"]) == (0, 0)
    assert (crossover["before_mgal"], crossover["angle_deg"]) == (10 * sign, 90)
    assert len(rows(client.get("/v1/adjustments/1/crossovers?format=csv"))) == 1
    assert client.get("/v1/adjustments/1/crossovers?external=false").json()["items"] == []

    table = {row["source"]: row for row in rows(client.get("/v1/adjustments/1/report?format=csv"))}
    assert float(table["east"]["external_mean_before_mgal"]) == 10
    assert float(table["north"]["external_mean_before_mgal"]) == -10
    page = client.get("/v1/adjustments/1/corrections?limit=2").json()
    rest = client.get(f"/v1/adjustments/1/corrections?after={page['next']}").json()
    assert [it["source"] for it in page["items"] + rest["items"]] == ["alone", "east", "north"]
    (span,) = client.get("/v1/adjustments/1/corrections/east").json()["spans"]
    assert span["offset_mgal"] == pytest.approx(-5)


def test_an_older_version_can_be_published_again(bank, client, auth, cross):
    adjust(bank)
    adjust(bank, datum_sources="east")
    assert {
        row["free_air_mgal"] for row in rows(client.get("/v1/observations/sea?source=north"))
    } == {"7"}
    assert client.post("/v1/adjustments/1/publish").status_code == 401
    assert client.post("/v1/adjustments/1/publish", headers=auth("reader")).status_code == 403
    assert client.post("/v1/adjustments/1/publish", headers=auth("curator")).json()["published"]
    response = client.get("/v1/observations/sea?source=north")
    assert {row["free_air_mgal"] for row in rows(response)} == {"2"}
    assert response.headers["gravbank-adjustment"] == "1"
    listed = client.get("/v1/adjustments").json()["items"]
    assert [(it["id"], it["published"]) for it in listed] == [(2, False), (1, True)]


def test_two_versions_are_compared_on_the_crossovers_they_share(bank, client, cross):
    adjust(bank)
    add_line(bank, "third", (0.5, -1.01), (0.5, 1), 7.0)
    adjust(bank, datum_sources="east")
    found = client.get("/v1/adjustments/1/compare/2").json()
    assert (found["second"]["external"]["count"], found["shared"]["count"]) == (2, 1)
    assert found["settings"]["datum"] == ["inner", "fixed"]
    changes = {it["source"]: it["correction_change_mgal"] for it in found["sources"]}
    assert changes == {"third": None, "east": 5, "north": 5, "alone": 0}


def test_what_was_read_of_a_version_follows_each_change_of_access(bank, client, auth, cross):
    def seen(headers=None):
        (version,) = client.get("/v1/adjustments", headers=headers).json()["items"]
        sources = client.get("/v1/adjustments/1/corrections", headers=headers).json()["items"]
        crossed = {it["source"]: it["external"]["count"] for it in sources}
        return version["source_count"], version["external"]["count"], crossed

    adjust(bank)
    curator, everything = auth("curator"), (3, 1, {"alone": 0, "east": 1, "north": 1})
    assert seen() == everything
    client.patch("/v1/sources/east", json={"confidentiality": 1}, headers=curator)
    assert seen() == (2, 0, {"alone": 0, "north": 0})
    assert seen(curator) == everything
    client.patch("/v1/sources/east", json={"confidentiality": 0}, headers=curator)
    add_line(bank, "north", (9, 9), (9, 10), replace=True)
    assert seen() == everything


def test_each_sources_misfit_is_that_of_its_own_crossovers(bank, client):
    for name, longitude, value in (("a", 0.1, 1), ("b", 0.2, -2), ("c", 0.3, 4), ("d", 0.4, 9)):
        add_line(bank, name, (longitude, -1.01), (longitude, 1), float(value))
    add_line(bank, "across", (-1.01, 0), (1, 0), 0.0)
    add_line(bank, "short", (0.01, 0.5), (0.35, 0.5), 0.0)
    add_line(bank, "alone", (50, 50), (51, 50))
    adjust(bank)
    found = {
        it["source"]: [it["external"][f"{name}_before_mgal"] for name in ("mean", "rms", "median")]
        for it in client.get("/v1/adjustments/1/corrections").json()["items"]
    }
    assert found["across"] == pytest.approx([-3, (102 / 4) ** 0.5, 3], abs=1e-4)
    assert found["short"] == pytest.approx([-1, 7**0.5, 2], abs=1e-4)
    assert (found["d"], found["alone"]) == ([9, 9, 9], [None, None, None])


def test_a_bad_setting_is_refused_before_it_is_queued(client, auth):
    response = client.post(
        "/v1/adjustments", json={"settings": {"max_gap": 3}}, headers=auth("curator")
    )
    assert response.status_code == 422
    assert response.headers["content-type"] == "application/problem+json"
    assert "max_gap_km" in response.json()["detail"]
