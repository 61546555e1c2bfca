"""Finding and mending what the release misread. make_misread.py says what the bank holds."""

import json
from contextlib import closing

import pytest

from gravbank.bank.admin import tokens
from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import open_bank
from gravbank.bank.ingest.options import RereadOptions
from gravbank.bank.ingest.reread import reread
from gravbank.bank.sources import catalogue
from gravbank.errors import ForbiddenError
from gravbank.store import dumps
from gravbank.store.database import Database
from tests.release.comparing import HERE
from tests.support.api import api_client
from tests.support.banks import ADMIN, extracted, run_jobs

WELL_READ = {"chosen", "twins", "tenth", "bare", "A", "B", "60000001", "AB0001", "first", "second"}


@pytest.fixture(scope="module")
def bank(new_bank):
    """The release's bank, upgraded. Each test changes other sources of it."""
    with new_bank() as empty:
        with closing(Database(empty.settings.database_url)) as database:
            dumps.load(database, HERE / "misread.dump")
        with open_bank(empty.settings, upgrade=True) as upgraded:
            yield upgraded


@pytest.fixture(scope="module")
def listed(bank):
    return {each.source: each for each in reread(bank, ADMIN, RereadOptions()).sources}


def again(bank, source, **options):
    (found,) = reread(bank, ADMIN, RereadOptions(source=[source], **options)).sources
    return found


def test_the_misread_sources_are_listed_and_the_curator_s_choices_are_kept(listed):
    assert {name for name, each in listed.items() if each.state == "same"} == WELL_READ
    assert not any(each.stored_revision for each in listed.values())
    details = {name: " ".join(each.details) for name, each in listed.items()}
    assert "3 points are stored, of 5 read" in details["ties"]
    assert "point 0 is stored as 0.15, and reads as 685.3" in details["stations"]
    assert "datum is stored as potsdam" in details["dhdn"]
    assert "bouguer_mgal differs" in details["units"]
    assert (listed["plains"].state, bool(listed["plains"].questions)) == ("refused", True)


def test_the_new_reading_becomes_a_revision_once(bank, listed, cli):
    assert "stations (revision 1, stations.txt): differs" in cli("reread", "stations").stdout
    assert (
        extracted(bank, "elevation_m", domain="land", source="stations")["elevation_m"][0] == 0.15
    )
    assert "stored as stations, revision 2" in cli("reread", "stations", "--store").stdout
    found = extracted(bank, "elevation_m", "bouguer_mgal", domain="land", source="stations")
    assert (found["elevation_m"][0], found["bouguer_mgal"][0]) == pytest.approx(
        (685.3, -100.37), abs=0.01
    )
    (source,) = json.loads(cli("reread", "stations", "--store", "--json").stdout)["sources"]
    assert (source["state"], source["revision"], source["stored_revision"]) == ("same", 2, None)


def test_a_source_of_another_kind_gives_way_to_a_new_one(bank, listed, cli):
    answers = ["kind=land", "columns.elevation_m=3"]
    flags = [part for answer in answers for part in ("--set", answer)]
    assert "--new-id" in cli("reread", "with_h", *flags, "--store", status=1).stdout
    catalogue.edit(bank, ADMIN, "with_h", catalogue.SourceEdit(title="Hills", confidentiality=1))
    assert again(bank, "with_h", set=answers, store=True, new_id="hills").state == "other kind"
    new, old = (catalogue.describe(bank, ADMIN, name) for name in ("hills", "with_h"))
    assert (new.kind, new.title, new.confidentiality, old.withdrawn) == ("land", "Hills", 1, True)
    assert extracted(bank, "elevation_m", domain="land", source="hills")["elevation_m"][0] == 2075.7
    assert again(bank, "hills").state == "same"


def test_only_an_admin_reads_again_and_over_http_it_is_a_job(bank, listed):
    with pytest.raises(ForbiddenError):
        reread(bank, Caller("someone", "curator"), RereadOptions())
    token = tokens.create(bank, ADMIN, tokens.TokenRequest(name="admin", role="admin")).token
    with api_client(bank.settings, headers={"Authorization": f"Bearer {token}"}) as http:
        job = http.post("/v1/rereads", json={"source": ["ties"], "store": True}).headers["location"]
        run_jobs(bank)
        assert http.get(job).json()["result"]["sources"][0]["stored_revision"] == 2
    assert len(extracted(bank, "station", domain="land", source="ties")["station"]) == 5
