"""A bank that the release made opens whole. make.py says what it holds."""

import json
from contextlib import closing

import pytest

from gravbank.bank.admin import backups
from gravbank.bank.core.connection import open_bank
from gravbank.store import dumps, schema
from gravbank.store.database import Database
from tests.release.comparing import HERE, digest_of, keys_of
from tests.support.api import api_client
from tests.support.banks import run_jobs

EXPECTED = json.loads((HERE / "expected.json").read_text())
CURATOR = {"Authorization": f"Bearer {EXPECTED['tokens']['curator']}"}


def changed_extractions(client, containing=""):
    """The extractions of numbered versions that differ from those of the release."""
    asked = [(*key.split(), it) for key, it in EXPECTED["digests"].items() if containing in key]
    assert asked
    return [
        (role, url)
        for role, url, digest in asked
        if digest_of(client, url, EXPECTED["tokens"].get(role)) != digest
    ]


def test_a_backup_of_the_release_gives_the_same_bytes_for_each_version(bank):
    backups.restore(bank.settings, HERE / "bank.dump", replace=True)
    with api_client(bank.settings) as client:
        assert changed_extractions(client) == []


@pytest.fixture(scope="module")
def upgraded(new_bank):
    """The API of a database with the release's tables and grants, after `gravbank db upgrade`."""
    with new_bank() as empty:
        with closing(Database(empty.settings.database_url)) as database:
            dumps.load(database, HERE / "bank.dump")
            with database.connect() as connection:
                connection.execute((HERE / "grants.sql").read_bytes())
            assert schema.stored_revision(database) == "0003"
        with (
            open_bank(empty.settings, upgrade=True) as bank,
            api_client(bank.settings) as client,
        ):
            yield bank, client


def test_an_upgrade_keeps_the_catalogue_the_decisions_and_the_kept_files(upgraded):
    _, client = upgraded

    def get(path):
        response = client.get(f"/v1/{path}", headers=CURATOR)
        assert response.status_code == 200, response.text
        return response

    sources = {each["id"]: each for each in get("sources").json()["items"]}
    assert {"flight", "hills", "land-a", "land-b", "sim001", "sim004"} < sources.keys()
    assert (sources["sim002"]["revision"], sources["sim001"]["licence"]) == (2, "CC0-1.0")
    assert {"sim005", "sim006"}.isdisjoint(sources)
    assert [each["reason"] for each in get("sources/sim001/flags").json()] == [
        "turn",
        "in no version",
    ]
    assert get("sources/land-a/offsets").json()[0]["correction_mgal"] == -1.5
    assert get("sources/land-a/validation").json()["source"] == "land-a"
    assert get("sources/sim004/grants").json() == ["reader"]
    assert get("reference-stations/101").json()["gravity_mgal"] == 981_000
    assert get("surveys/hills").json()["statistics"]["stations"] == 3
    assert [each["name"] for each in get("reference-fields").json()] == ["ground", "tiny"]
    assert get("observations/sea").headers["Gravbank-Adjustment"] == "2"
    assert get("adjustments/1/compare/2").json()
    assert get("adjustments/1/corrections/sim001").json()["spans"]
    assert get("attention").json()


def test_a_version_of_the_release_has_a_preview(upgraded):
    _, client = upgraded
    # sim003 was flagged between the two versions, and some of its records are classified.
    url = "/v1/sources/sim003/preview"
    assert client.get(url, headers=CURATOR).status_code == 403
    admin = {"Authorization": f"Bearer {EXPECTED['tokens']['admin']}"}
    earlier, later = (
        client.get(f"{url}?adjustment={number}", headers=admin).json() for number in (1, 2)
    )
    assert (earlier["changes"], later["changes"]) == (["flags"], [])
    assert earlier["preview"]["points_in_use"] == earlier["version"]["points_in_use"] - 1
    assert "kept no variances" in earlier["notes"][0]
    for found in earlier, later:
        stored, previewed = (found[name]["external"] for name in ("version", "preview"))
        assert previewed["count"] == stored["count"] > 0
        assert previewed["rms_after_mgal"] == pytest.approx(stored["rms_after_mgal"], abs=0.05)


def test_the_jobs_that_the_release_queued_run_and_their_results_lose_no_key(upgraded):
    bank, client = upgraded
    run_jobs(bank)
    for url, keys in EXPECTED["jobs"].items():
        job = client.get(url, headers=CURATOR).json()
        assert job["state"] == "succeeded", job
        assert sorted({*keys} - {*keys_of(job["result"])}) == [], job["kind"]
    assert client.get("/v1/adjustments/3").status_code == 200
    assert changed_extractions(client, "columns=") == []
