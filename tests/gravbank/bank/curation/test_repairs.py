"""A field levels the cruises and shows their faults, and a curator decides the repairs."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from gravadjust.fields.grid import Grid, grid_axes
from gravadjust.marine import Tie
from gravadjust.marine.faults.repairs import eotvos_mgal
from gravadjust.marine.simulation import anomaly_mgal, simulate_cruises
from gravbank.bank.adjusting.request import AdjustmentRequest
from gravbank.bank.adjusting.run import make_version
from gravbank.bank.curation import repairs
from gravbank.bank.curation.repairs import RepairRequest
from gravbank.bank.fields import registry
from gravbank.errors import ConflictError, InvalidInputError
from gravbank.formats.arrays import times
from gravbank.jobs.queue import submit
from tests.support.adjustments import assert_as_from_nothing, use_subtasks
from tests.support.banks import ADMIN, add_source, adjust, extracted, run_jobs
from tests.support.fields import grs67_mgal

BOX = (-33, 34, -29, 38)
TRACKS = [cruise.track for cruise in simulate_cruises(3, 900, seed=3, box=BOX)]
TRUE = [anomaly_mgal(track.longitude, track.latitude, 3) for track in TRACKS]
AXES = grid_axes((-34, 33, -28, 39), (1 / 24, 1 / 24))
FIELD = anomaly_mgal(*np.meshgrid(*AXES), 3)
QUICK = {"cross_validate": False}


def add_field(bank, name="sat", error_mgal=0.0, **options):
    registry.register_grid(
        bank, ADMIN, name, Grid(*AXES, FIELD + error_mgal), normal_gravity="grs67", **options
    )


def add_cruise(bank, name, index, *, scale=1.0, bias_mgal=0.0, south=False, **more):
    track, noise = TRACKS[index], np.random.default_rng(index).normal(0, 0.5, len(TRUE[index]))
    add_source(
        bank,
        name,
        longitude=track.longitude,
        latitude=-track.latitude if south else track.latitude,
        time=times(track.time_s),
        free_air_mgal=scale * (TRUE[index] + noise + bias_mgal),
        **more,
    )


def error_mgal(bank, name, index, **selection):
    found = extracted(bank, "point", "free_air_mgal", source=name, **selection)
    assert len(found["point"]) > 0.9 * len(TRUE[index])
    return np.sqrt(np.mean((found["free_air_mgal"] - TRUE[index][found["point"]]) ** 2))


@pytest.fixture
def faulty(bank):
    """A sound cruise with a bias, and one in tenths of a mGal, under the field in use."""
    add_field(bank)
    registry.use(bank, ADMIN, "sat")
    add_cruise(bank, "sound", 0, bias_mgal=9)
    add_cruise(bank, "tenths", 1, scale=10)
    return bank


def test_the_field_levels_a_lone_cruise_is_recorded_and_can_be_done_without(bank, cli, client):
    add_cruise(bank, "lone", 0, bias_mgal=9)
    add_field(bank, citation="Simulated")
    assert "gravbank field add egm2008" in " ".join(cli("adjust").stdout.split())
    cli("field", "use", "sat")
    made = json.loads(cli("adjust", "--publish", "--json").stdout)
    assert (made["reference_field"], made["settings"]["reference_field"]) == ("sat", "sat")
    assert made["verdict"][0].startswith("Every cruise and flight was checked")
    cli("adjust", "--set", "reference_field=none")
    assert error_mgal(bank, "lone", 0, adjustment=2) < 1
    assert error_mgal(bank, "lone", 0, adjustment=3) == pytest.approx(9, abs=0.5)
    assert {*extracted(bank, "checked_by")["checked_by"]} == {"field"}

    manifest = client.get("/v1/observations/sea/manifest").json()
    assert manifest["reference_field"]["checksum"] == registry.get(bank, "sat").details["checksum"]
    assert "cannot test satellite gravity" in manifest["notes"][-1]
    assert "reference_field" not in client.get("/v1/observations/sea/manifest?adjustment=3").json()
    profile = pd.read_csv(io.BytesIO(client.get("/v1/sources/lone/profile").content))
    assert profile.field_mgal.to_numpy() == pytest.approx(TRUE[0], abs=0.3)
    page = client.get("/v1/adjustments/2/report").text
    assert page.index("Verdict") < page.index("Against the field sat") < page.index("Misfit")

    cli("field", "use", "none")
    assert "used by adjustment 2" in cli("field", "remove", "sat", status=1).stderr
    with pytest.raises(ConflictError, match="cannot be replaced"):
        add_field(bank, replace=True)
    with pytest.raises(InvalidInputError, match="adjustment 2 used a reference field"):
        adjust(bank, hold_version=2, hold_sources="lone")
    assert "no reference field 'sta'" in cli("adjust", "--set=reference_field=sta", status=1).stderr


def test_a_faulty_source_is_withheld_until_its_repair_is_accepted(
    faulty, cli, client, auth, tmp_path
):
    bank, curator = faulty, auth("curator")
    submitted = extracted(bank, "free_air_mgal", source="tenths")
    adjust(bank, "joint", **QUICK)
    (diagnosis,) = json.loads(cli("adjustment", "source", 1, "tenths").stdout)["diagnoses"]
    assert (diagnosis["fault"], diagnosis["status"]) == ("unit", "proposed")
    assert diagnosis["repairs"] == [{"kind": "scale", "value": 0.1}]
    assert {*extracted(bank, "source")["source"]} == {"sound"}
    assert {*extracted(bank, "validity", source="tenths", validity="all")["validity"]} == {2}
    assert "Withheld for a gross fault" in client.get("/v1/observations/sea/manifest").text

    worst = client.get("/v1/attention", headers=curator).json()[0]
    assert (worst["source"], worst["findings"][0]["fault"]) == ("tenths", "unit")
    path = "/v1/sources/tenths/repairs"
    curves = pd.read_csv(
        io.BytesIO(client.get(f"{path}/unit/plot?format=csv", headers=curator).content)
    )
    assert curves.after_mgal.to_numpy() == pytest.approx(curves.before_mgal / 10, abs=1e-3)
    assert np.std(curves.after_mgal - curves.field_after_mgal) < 0.7
    cli("repair", "plot", "tenths", "-o", tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")

    accept = {"verdict": "accept", "reason": "The report says so"}
    assert client.post(path, json=accept, headers=auth("reader")).status_code == 403
    made = client.post(path, json=accept, headers=curator).json()
    assert client.post(path, json=accept, headers=curator).status_code == 409
    assert "wait for the next version" in client.get("/v1/attention", headers=curator).text
    # It needs no field once it is accepted.
    adjust(bank, "joint", reference_field="none", **QUICK)
    adjust(bank, "joint", **QUICK)
    assert error_mgal(bank, "tenths", 1, adjustment=2) < 10
    assert error_mgal(bank, "tenths", 1) < 1
    raw = extracted(bank, "free_air_raw_mgal", source="tenths", validity="all")["free_air_raw_mgal"]
    assert raw == submitted["free_air_mgal"]
    adjust(bank, "joint", hold_version=3, hold_sources="tenths", **QUICK)
    assert error_mgal(bank, "tenths", 1) < 1

    cli("repair", "undo", "tenths", made["decision"]["id"])
    cli("repair", "reject", "tenths", "unit")
    adjust(bank, "joint", repairs="apply", **QUICK)
    last = json.loads(cli("adjustment", "source", 5, "tenths").stdout)
    assert last["status"] != "withheld"
    assert (last["diagnoses"][0]["fault"], last["diagnoses"][0]["status"]) == ("unit", "rejected")
    kept = client.get("/v1/adjustments/3/corrections/tenths").json()["diagnoses"]
    assert kept == [diagnosis | {"status": "accepted"}]
    journal = client.get("/v1/journal?source=tenths", headers=curator).json()["items"]
    assert [it["action"] for it in journal[:3]] == ["repair-reject", "repair-undo", "repair-accept"]


def test_repairs_are_accepted_in_order_and_a_restricted_plot_is_journalled(bank, cli):
    add_field(bank)
    eotvos = eotvos_mgal(TRACKS[0], smoothed=True)
    add_cruise(bank, "both", 0, scale=10, bias_mgal=-eotvos, level=1)
    adjust(bank, "joint", reference_field="sat", repairs="apply", **QUICK)
    assert [it.fault for it in repairs.listed(bank, ADMIN) if it.repairs][:2] == ["unit", "eotvos"]
    assert "decide that first" in cli("repair", "accept", "both", "eotvos", status=1).stderr
    first = repairs.decide(bank, ADMIN, "both", RepairRequest(verdict="accept", fault="unit"))
    repairs.decide(bank, ADMIN, "both", RepairRequest(verdict="accept", fault="eotvos"))
    with pytest.raises(ConflictError, match="later repair"):
        repairs.undo(bank, ADMIN, "both", first.decision.id)
    repairs.plot(bank, ADMIN, "both", "unit", "csv")
    assert "repair plot" in cli("journal", "--action", "read").stdout


def test_gravity_that_never_had_the_fault_is_not_given_the_repair(faulty):
    normal = grs67_mgal(TRACKS[2].latitude)
    measured = TRUE[2] + np.random.default_rng(2).normal(0, 0.5, len(normal))
    # The first half has the wrong sign throughout; the second only in its anomalies.
    first_half = np.arange(len(normal)) < len(normal) // 2
    gravity = normal + np.where(first_half, -measured, measured)
    add_cruise(faulty, "sign", 2, scale=-1, gravity_mgal=gravity, bouguer_mgal=200 - measured)
    adjust(faulty, "joint", repairs="apply", **QUICK)
    found = extracted(faulty, "gravity_mgal", "bouguer_mgal", source="sign", validity="all")
    delivered = np.array(found["gravity_mgal"], float)
    assert np.nanmax(np.abs(delivered - normal - TRUE[2])) < 3
    assert np.isfinite(delivered[first_half]).all()
    assert {*found["bouguer_mgal"]} == {None}


def test_a_field_that_tied_cruises_contradict_is_reported_to_those_who_see_them(bank, client, auth):
    add_field(bank, error_mgal=10)
    for index, track in enumerate(TRACKS):
        ties = [Tie(point, 0.0, 0.2) for point in (0, len(track.latitude) - 1)]
        add_cruise(bank, f"tied{index}", index, level=1, about={"ties": ties})
    adjust(bank, "joint", reference_field="sat", **QUICK)
    curator = auth("curator")
    version = client.get("/v1/adjustments/1", headers=curator).json()
    assert version["field_errors"][0]["error_mgal"] == pytest.approx(10, abs=1.5)
    assert "mGal too high in the box" in " ".join(version["verdict"])
    assert '"field-error"' in client.get("/v1/attention", headers=curator).text
    assert error_mgal(bank, "tied0", 0) < 2
    public = client.get("/v1/adjustments/1").json()
    assert (public["field_errors"], public["verdict"]) == ([], [])


def test_workers_take_the_field_and_the_schedule_notices_it_and_the_repairs(faulty, monkeypatch):
    bank, request = faulty, AdjustmentRequest(settings=QUICK)
    use_subtasks(monkeypatch)
    add_cruise(bank, "third", 2)

    def scheduled():
        return make_version(bank, ADMIN, request, scheduled=True)

    assert (scheduled(), scheduled()) == (1, None)
    repairs.decide(bank, ADMIN, "tenths", RepairRequest(verdict="accept"))
    assert scheduled() == 2
    assert_as_from_nothing(bank, 2, reference_field="sat", **QUICK)
    add_field(bank, "higher", error_mgal=2)
    registry.use(bank, ADMIN, "higher")
    assert scheduled() == 3
    one, other = (extracted(bank, "free_air_mgal", adjustment=it, validity="all") for it in (2, 3))
    assert np.mean(other["free_air_mgal"]) - np.mean(one["free_air_mgal"]) == pytest.approx(
        2, abs=0.3
    )


def test_a_wrong_hemisphere_is_repaired_and_turned_back_by_new_revisions(bank, cli):
    add_field(bank)
    add_cruise(bank, "south", 0, south=True)

    def latitudes():
        submit(
            bank,
            ADMIN,
            "adjust",
            {"settings": {"reference_field": "sat", "repairs": "apply"}, "publish": True},
        )
        run_jobs(bank)
        found = extracted(bank, "latitude", "revision", "flag", validity="all")
        return found["revision"][0], np.sign(found["latitude"]).mean(), found["flag"][5]

    assert latitudes() == (1, -1, "withheld")
    cli("flag", "add", "south", 6, "--reason", "turn")
    decision = json.loads(cli("repair", "accept", "south", "--json").stdout)["decision"]["id"]
    assert latitudes() == (2, 1, "curator: turn")
    assert error_mgal(bank, "south", 0, bbox="-40,30,-20,42") < 1
    curves = pd.read_csv(io.BytesIO(b"".join(repairs.plot(bank, ADMIN, "south", None, "csv"))))
    assert (curves.field_before_mgal.count(), curves.field_after_mgal.count()) == (0, len(curves))
    assert max(extracted(bank, "latitude", adjustment=1, validity="all")["latitude"]) < 0
    cli("repair", "undo", "south", decision)
    assert latitudes()[:2] == (3, -1)

    # A replacement that is held for review blocks the mirroring. With no field to find the fault
    # again, the source would be adjusted where it lies.
    cli("repair", "accept", "south")
    assert "another hemisphere" in cli("adjustment", "preview", "south", status=1).stderr
    add_cruise(bank, "south", 0, replace=True, about={"hold": True})
    cli("adjust", "--method", "bias")
    found = json.loads(cli("adjustment", "source", 4, "south").stdout)
    assert (found["revision"], found["status"]) == (3, "withheld")
    assert "held for review" in found["diagnoses"][0]["message"]


def test_diagnoses_and_repairs_tell_nothing_of_hidden_records(faulty, client, auth):
    bank, curator = faulty, auth("curator")
    add_cruise(
        bank, "mixed", 2, scale=-1, confidentiality=np.where(np.arange(len(TRUE[2])) < 9, 0, 2)
    )
    add_cruise(bank, "tenths", 1, scale=10.01, level=2, replace=True)
    adjust(bank, "joint", repairs="apply", **QUICK)
    assert [(it.source, it.status) for it in repairs.listed(bank, ADMIN)] == [
        ("mixed", "applied"),
        ("tenths", "applied"),
    ]
    assert client.get("/v1/repairs", headers=curator).json() == []
    for name, status in (("mixed", 403), ("tenths", 404)):
        assert (
            client.get(f"/v1/sources/{name}/repairs/unit/plot", headers=curator).status_code
            == status
        )
    report = client.get("/v1/adjustments/1/report?format=json", headers=curator).json()
    mixed = report["sources"][0]
    assert (mixed["diagnoses"], [key for key in mixed["numbers"] if "field" in key]) == ([], [])
    for path in ("adjustments/1/report?format=json", "attention", "observations/sea/manifest"):
        text = client.get(f"/v1/{path}", headers=curator).text
        assert "tenths" not in text
        assert '"sign"' not in text
