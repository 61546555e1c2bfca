"""A simulated survey, sent to the bank by HTTP and by the CLI."""

import io
import json
import zipfile
from dataclasses import replace

import pytest

from gravbank.bank import stations
from gravbank.bank.survey.reference_stations import with_references
from gravbank.errors import InvalidInputError
from gravbank.fieldwork.survey.run import prepare_run
from tests.support import surveys
from tests.support.banks import ADMIN, extracted, run_jobs
from tests.support.surveys import COORDINATES, STATIONS, uploaded, write

TRUTH = [station[3] for station in STATIONS.values()]
PLAN = 'name = "hills"\nreadings = ["day.txt"]\ncoordinates = "coords.txt"\n'
URL = "/v1/surveys/hills"


def add_base(bank, number="101", **changes):
    fields = {"gravity_mgal": 981_000, "gravity_sd_mgal": 0.004, "longitude": 10, "latitude": 50}
    stations.add(bank, ADMIN, stations.NewStation(number=number, **fields | changes))


def files_of(plan=PLAN):
    return {"survey.toml": plan, "day.txt": surveys.cg5(), "coords.txt": COORDINATES}


@pytest.fixture
def curator(auth):
    return auth("curator")


@pytest.fixture
def send(bank, client, curator):
    """Post files, run the job and return it."""

    def post(files, url="/v1/surveys", **fields):
        parts = [("files", item) for item in files.items()]
        response = client.post(url, files=parts or None, data=fields or None, headers=curator)
        assert response.status_code == 202, response.text
        run_jobs(bank)
        return client.get(response.headers["location"], headers=curator).json()

    return post


def names_in(response):
    return set(zipfile.ZipFile(io.BytesIO(response.content)).namelist())


def test_a_survey_becomes_a_land_source_with_its_results_and_raw_files(bank, client, curator, send):
    add_base(bank)
    job = send(files_of(), height_sd_m="0.1")
    assert (job["result"]["state"], job["result"]["stations"]) == ("added", 3)
    land = extracted(bank, "gravity_mgal", "free_air_mgal", "free_air_sd_mgal", domain="land")
    assert land["gravity_mgal"] == pytest.approx(TRUTH, abs=2e-4)
    # GRS67 has 981069.48 mGal at 50 degrees.
    assert land["free_air_mgal"][0] == pytest.approx(981_000 + 0.3086 * 200 - 981_069.48, abs=0.02)
    assert land["free_air_sd_mgal"] == pytest.approx([0.0315] * 3, abs=5e-4)

    (listed,) = client.get("/v1/surveys").json()["items"]
    assert listed == client.get(URL).json()
    assert (listed["statistics"]["degrees_of_freedom"], listed["fixed"][0]["reference"]) == (
        10,
        "101",
    )
    first = client.get(f"{URL}/stations?limit=2").json()
    rest = client.get(f"{URL}/stations?after={first['next']}").json()
    assert [row["station"] for row in first["items"] + rest["items"]] == list(STATIONS)
    assert rest["next"] is None
    assert len(client.get(f"{URL}/residuals").json()["items"]) == 14
    assert "<img" in client.get(f"{URL}/report").text
    assert {"hills.grav", "day.redu"} < names_in(client.get(f"{URL}/results"))
    assert client.get(f"{URL}/input").status_code == 401
    assert names_in(client.get(f"{URL}/input", headers=curator)) == set(files_of())
    assert client.get("/v1/sources/hills").json()["reference_stations"] == ["101"]


def test_a_readjustment_is_a_revision_and_a_promoted_station_never_holds_its_survey(
    bank, client, curator, send
):
    def promote(station):
        return client.post(f"{URL}/promotions", json={"station": station}, headers=curator)

    add_base(bank)
    send(files_of())
    assert promote("102").json()["gravity_mgal"] == pytest.approx(TRUTH[1], abs=2e-4)
    assert [promote(name).status_code for name in ("101", "9")] == [409, 404]
    assert send({}, f"{URL}/revisions")["result"]["state"] == "unchanged"

    stations.edit(bank, ADMIN, "101", stations.StationEdit(gravity_mgal=981_000.5, reason="new"))
    assert "re-adjust" in client.get(URL).json()["notes"][-1]
    assert promote("103").status_code == 409
    second = send({"day.par": "# S-77\ns1"}, f"{URL}/revisions")["result"]
    assert second["revision"] == 2
    assert second["notes"][-1].endswith("until you promote them again: 102")
    now, before = (client.get(URL + query).json() for query in ("", "?revision=1"))
    assert (now["statistics"]["readings"], before["statistics"]["readings"]) == (13, 14)
    assert [one["station"] for one in now["fixed"]] == ["101"]
    assert promote("102").json()["gravity_mgal"] == pytest.approx(TRUTH[1] + 0.5, abs=3e-4)

    circular = send({"survey.toml": PLAN + 'stations.102.reference = "102"'}, f"{URL}/revisions")
    assert "promoted from this survey" in circular["error"]


def test_a_restricted_survey_is_hidden_whole(bank, client, auth, curator, send):
    add_base(bank)
    send(files_of(), confidentiality="1")
    reader = auth("reader")
    assert client.get("/v1/surveys", headers=reader).json()["items"] == []
    for part in ("", "?revision=1", "/stations", "/residuals", "/report", "/results"):
        assert client.get(URL + part, headers=reader).status_code == 404
        assert client.get(URL + part, headers=curator).status_code == 200
    promotion = client.post(f"{URL}/promotions", json={"station": "102"}, headers=curator)
    assert promotion.status_code == 409
    for url in ("/v1/surveys", f"{URL}/revisions", f"{URL}/promotions"):
        assert client.post(url, json={"station": "102"}, headers=reader).status_code == 403


def test_a_refused_survey_says_why_and_stores_no_source(bank, client, curator, send, tmp_path):
    assert "no reference station" in send(files_of())["error"]
    add_base(bank)
    write(tmp_path, {"ours.txt": COORDINATES})
    outside = files_of(PLAN.replace("coords.txt", f"{tmp_path}/ours.txt"))
    assert "ours.txt was not found" in send(outside)["error"]
    response = client.post("/v1/surveys", files={"files": ("a.txt", "1")}, headers=curator)
    assert "no survey.toml" in response.json()["detail"]
    assert client.get("/v1/sources").json()["items"] == []
    journal = client.get("/v1/journal", headers=curator).json()["items"]
    assert [entry["state"] for entry in journal].count("refused") == 2


def test_fixed_values_are_the_banks_and_a_namesake_far_away_is_no_tie(bank):
    def fixed(more):
        survey = prepare_run(uploaded(files_of(PLAN + more)))
        return with_references(bank, replace(survey, notes=[]), "hills", {})

    add_base(bank, latitude=50.2)
    add_base(bank, "DE-7", gravity_mgal=981_000.1)
    with pytest.raises(InvalidInputError, match="no reference station"):
        fixed("")
    with pytest.raises(InvalidInputError, match="101 is 22 km from reference station 101"):
        fixed('stations.101.reference = "101"')
    with pytest.raises(InvalidInputError, match="which lack 102"):
        fixed("stations.102 = {gravity_mgal = 981000, sd_mgal = 0.01}")
    survey = fixed('stations.101 = {reference = "DE-7", gravity_mgal = 981000, sd_mgal = 0.01}')
    assert [(one.gravity_mgal, one.sd_mgal) for one in survey.fixed] == [(981_000.1, 0.004)]
    assert "held at the bank's 981000.1000" in survey.notes[0]


def test_heights_from_the_meter_give_anomalies_a_large_error(bank, send):
    add_base(bank, elevation_m=200)
    send({"s.toml": 'readings = ["a.txt"]', "a.txt": surveys.burris("B1")})
    errors = extracted(bank, "free_air_sd_mgal", domain="land")["free_air_sd_mgal"]
    assert errors == pytest.approx([0.004, 3.086, 3.086], abs=0.001)


def test_the_cli_takes_a_gravs2_folder_as_it_is(bank, cli, tmp_path):
    add_base(bank)
    write(tmp_path, surveys.gravs2_project())
    done = json.loads(cli("survey", "submit", tmp_path / "job/all/net_gradj3.inp", "--json").stdout)
    assert (done["source"], done["state"]) == ("net", "added")
    shown = json.loads(cli("survey", "show", "net", "--json", "-o", tmp_path / "r.zip").stdout)
    assert [row["gravity_mgal"] for row in shown["stations"]] == pytest.approx(TRUTH, abs=3e-4)
    assert (shown["statistics"]["readings"], shown["stations"][1]["height_m"]) == (13, 260)
    assert "net.grav" in zipfile.ZipFile(tmp_path / "r.zip").namelist()
    write(tmp_path, {"new/day.par": "# S-77\ns1-2"})
    assert "replaced" in cli("survey", "readjust", "net", tmp_path / "new/day.par").stdout
    assert cli("survey", "list").stdout.splitlines()[1].split()[:3] == ["net", "2", "3"]
    cli("survey", "promote", "net", "103", "--number", "X1")
    assert stations.find(bank, "X1").gravity_mgal == pytest.approx(TRUTH[2], abs=3e-4)


def test_a_stale_typed_position_is_not_banked(bank, send):
    add_base(bank, longitude=None, latitude=None)
    rows = [line.split("\t") for line in surveys.cg6().splitlines()]
    text = [x if x[0][0] == "/" else [*x[:8], "50", "10", "200", *["--"] * 3, x[-1]] for x in rows]
    plan = 'readings = ["a.txt"]\nstations.101.reference = "101"'
    job = send({"s.toml": plan, "a.txt": "\n".join(map("\t".join, text))})
    assert "One position was typed for several stations" in job["error"]


def test_the_datums_error_reaches_what_is_promoted_and_a_smaller_one_is_listed(
    bank, client, curator, cli, send
):
    add_base(bank, gravity_sd_mgal=0.03)
    send(files_of())
    assert min(extracted(bank, "free_air_sd_mgal", domain="land")["free_air_sd_mgal"]) > 0.0299
    made = client.post(f"{URL}/promotions", json={"station": "102"}, headers=curator).json()
    assert 0.03 < made["gravity_sd_mgal"] < 0.032
    (listed,) = client.get("/v1/promoted-stations", headers=curator).json()
    assert (listed["number"], listed["too_small"]) == ("102", False)
    assert client.get("/v1/promoted-stations").status_code == 401

    # The error that the first release gave such a station.
    stations.edit(bank, ADMIN, "102", stations.StationEdit(gravity_sd_mgal=0.004))
    (listed,) = json.loads(cli("survey", "promoted", "--json").stdout)
    assert (listed["too_small"], listed["least_sd_mgal"]) == (True, 0.03)
    child = prepare_run(uploaded(files_of(PLAN + 'stations.102.reference = "102"')))
    assert with_references(bank, child, "child", {}).fixed[0].sd_mgal == pytest.approx(0.03)
