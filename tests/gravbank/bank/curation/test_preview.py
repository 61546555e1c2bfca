"""A preview is judged against the full adjustment that follows it, on simulated cruises."""

import json
from contextlib import contextmanager

import numpy as np
import pytest
from fastapi.testclient import TestClient

from gravadjust.fields.grid import Grid, grid_axes
from gravadjust.marine.simulation import satellite_mgal, simulate_cruises
from gravbank.api.app import create_app
from gravbank.bank.admin import jobs, tokens
from gravbank.bank.core.access import Caller
from gravbank.bank.curation import flags, offsets, repairs
from gravbank.bank.curation.flags import FlagRequest
from gravbank.bank.curation.preview import preview
from gravbank.bank.fields import registry
from gravbank.bank.versions import per_source
from gravbank.bank.versions.visible import VisibleVersion
from gravbank.errors import ConflictError, ForbiddenError
from gravbank.jobs.repeat import RepeatRequest, repeat
from gravbank.store import points
from gravbank.store.models.jobs import Job
from tests.support.adjustments import add_cruise, count
from tests.support.banks import ADMIN, add_line, add_source, adjust, extracted, run_jobs

#: It lies across the antimeridian, and is so small that no cruise leans on any one other.
BOX = (179.4, -0.6, -179.4, 0.6)
TRACKS = [cruise.track for cruise in simulate_cruises(16, 400, seed=0, box=BOX)]
QUICK = {"cross_validate": False}
CURATOR = Caller("curator", "curator")


@pytest.fixture(scope="module")
def cruises(new_bank):
    """Versions 1 (joint), 2 (joint with a field) and 3 (seaval), none of them published.

    c0 reads 9 mGal too high from point 100 to 200, and a curator has flagged 100 to 250 of c1.
    """
    with new_bank() as bank:
        for number, track in enumerate(TRACKS):
            point = np.arange(len(track.longitude))
            bump = 9 * np.clip(np.minimum(point - 100, 200 - point) / 15, 0, 1)
            add_cruise(bank, f"c{number}", track, bump * (number == 0))
        axes = grid_axes((178, -2, 182, 2), (1 / 24, 1 / 24))
        grid = Grid(*axes, satellite_mgal(*np.meshgrid(*axes)))
        registry.register_grid(bank, ADMIN, "sat", grid, normal_gravity="grs67")
        flags.decide(bank, ADMIN, "c1", FlagRequest(first=100, last=250, by="point"))
        adjust(bank, "joint", False, **QUICK)
        adjust(bank, "joint", False, reference_field="sat", **QUICK)
        adjust(bank, "seaval", False, **QUICK)
        yield bank


@contextmanager
def flagged(bank, name, first, last, validity="doubtful"):
    request = FlagRequest(first=first, last=last, by="point", validity=validity)
    made = flags.decide(bank, ADMIN, name, request)
    try:
        yield
    finally:
        flags.undo(bank, ADMIN, name, made.id)


def served_mgal(bank, name, number):
    """The correction that an extraction applies to each point, and which points are valid."""
    columns = "correction_mgal", "validity"
    found = extracted(bank, *columns, source=name, adjustment=number, validity="all")
    return np.array(found["correction_mgal"]), np.array(found["validity"]) < 2


def detail(bank, name, number):
    return per_source.detail(VisibleVersion.open(bank, ADMIN, number), name)


def misses_mgal(bank, found, number):
    """How far the preview, and the version that it started from, lie from a later version."""
    full, valid = served_mgal(bank, found.source, number)
    old = served_mgal(bank, found.source, found.adjustment)[0]
    return [np.sqrt(np.mean((each - full)[valid] ** 2)) for each in (found.correction_mgal, old)]


def square(bank):
    """Lines that read 0, 2, 4 and 12 mGal. `low` and the longer `high` cross the other two."""
    for name, start, end, value, level in (
        ("low", (-0.203, 0), (0.597, 0), 0.0, None),
        ("high", (-0.203, 0.4), (0.697, 0.4), 2.0, None),
        ("west", (0, -0.203), (0, 0.597), 4.0, None),
        ("secret", (0.4, -0.203), (0.4, 0.597), 12.0, 2),
    ):
        add_line(bank, name, start, end, value, count=81, level=level)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_with_no_change_it_gives_the_versions_corrections_and_crossovers(cruises, number):
    found = preview(cruises, ADMIN, "c1", number)
    assert (found.changes, found.notes, found.largest_change_mgal) == ([], [], 0)
    assert found.correction_mgal == pytest.approx(served_mgal(cruises, "c1", number)[0], abs=0.006)
    stored = detail(cruises, "c1", number)
    assert found.version.external == stored.external
    assert stored.external.count > 20
    for kind in "external", "internal":
        assert dict(getattr(found.preview, kind)) == pytest.approx(
            dict(getattr(stored, kind)), abs=0.001
        )


@pytest.mark.parametrize(
    ("number", "name", "first", "last", "validity"),
    [
        (1, "c0", 100, 200, "doubtful"),
        (2, "c0", 100, 200, "doubtful"),
        (1, "c1", 100, 250, "good"),
    ],
)
def test_it_foretells_the_full_adjustment(cruises, number, name, first, last, validity):
    field = {"reference_field": "sat"} if number == 2 else {}
    with flagged(cruises, name, first, last, validity):
        found = preview(cruises, ADMIN, name, number)
        full = adjust(cruises, "joint", False, **field, **QUICK)
    by_preview, by_version = misses_mgal(cruises, found, full)
    assert found.changes == ["flags"]
    assert by_preview < min(0.25, by_version / 3)
    later = detail(cruises, name, full).external
    assert found.preview.external.count == later.count != found.version.external.count
    assert found.preview.external.rms_before_mgal == pytest.approx(later.rms_before_mgal, abs=1e-3)
    # The others cannot give way to a crossover that is new to them, so a little more is left.
    assert -0.1 < found.preview.external.rms_after_mgal - later.rms_after_mgal < 0.5


def test_only_short_runs_of_the_other_cruises_are_read(bank, monkeypatch):
    add_line(bank, "short", (-0.203, 0), (0.197, 0))
    add_line(bank, "long", (0, -10.003), (0, 9.997), 4.0, count=2001)
    adjust(bank)
    read, sizes = points.read, []

    def counting(*arguments):
        sizes.append(len(table := read(*arguments)))
        return table

    monkeypatch.setattr(points, "read", counting)
    (crossover,) = preview(bank, ADMIN, "short").crossovers
    assert (crossover.second_source, crossover.second_point) == ("long", 1000)
    assert sum(sizes) < 150


def test_an_offset_is_taken_back_by_the_crossovers_unless_the_source_is_the_datum(bank):
    square(bank)
    adjust(bank, datum_sources="high")
    adjust(bank, datum="longest")
    for name in "low", "high":
        offsets.accept(bank, ADMIN, name, offsets.OffsetRequest(correction_mgal=5, reason="tie"))
    low = preview(bank, ADMIN, "low", 1)
    assert (low.changes, low.preview.mean_correction_mgal) == (["offsets"], 2)
    assert [each.before_mgal for each in low.crossovers] == [5 - 12, 5 - 4]
    for number in 1, 2:
        high = preview(bank, ADMIN, "high", number)
        assert (high.preview.mean_correction_mgal, high.preview.external.rms_after_mgal) == (5, 5)
        assert "sets the level" in high.notes[0]


def test_an_accepted_repair_lets_a_withheld_source_in(cruises):
    track = TRACKS[2]
    add_source(
        cruises,
        "tenths",
        longitude=track.longitude,
        latitude=-track.latitude,
        free_air_mgal=10 * (satellite_mgal(track.longitude, -track.latitude) + 3),
    )
    number = adjust(cruises, "joint", False, reference_field="sat", **QUICK)
    with pytest.raises(ConflictError, match="withheld until a curator"):
        preview(cruises, ADMIN, "tenths", number)
    repairs.decide(cruises, ADMIN, "tenths", repairs.RepairRequest(verdict="accept"))
    found = preview(cruises, ADMIN, "tenths", number)
    full = adjust(cruises, "joint", False, reference_field="sat", **QUICK)
    assert (found.changes, found.version.external.count) == (["repairs"], 0)
    assert found.preview.external.count == detail(cruises, "tenths", full).external.count > 20
    assert misses_mgal(cruises, found, full)[0] < 0.3


def test_a_curator_learns_nothing_of_a_source_that_is_hidden_from_them(bank):
    square(bank)
    adjust(bank, datum_sources="west,secret")
    # `low` needs +4 to meet `west` and +12 to meet `secret`, so the version gives it +8.
    with flagged(bank, "low", 0, 40):
        assert preview(bank, ADMIN, "low").preview.mean_correction_mgal == 12
    with flagged(bank, "low", 40, 80):
        assert preview(bank, ADMIN, "low").preview.mean_correction_mgal == 4
        found = preview(bank, CURATOR, "low")
    assert found.preview.mean_correction_mgal == 8
    assert [each.second_source for each in found.crossovers] == ["west"]
    with pytest.raises(ForbiddenError, match="a source that you cannot see"):
        repeat(bank, CURATOR, 1, RepeatRequest())


def test_it_says_why_there_is_none_and_the_flag_stands(bank, cli):
    square(bank)
    said = cli("flag", "add", "low", 1, "--preview").stderr
    assert "Decision 1" in said
    assert "the bank has none yet" in said
    add_line(bank, "stations", (5, 5), (5, 6), kind="land")
    adjust(bank)
    add_line(bank, "west", (0, -0.2), (0, 0.6), replace=True)
    cli("source", "exclude", "high")
    for name, reason in (
        ("stations", "is on land"),
        ("west", "Adjustment 1 does not hold revision 2 of 'west'"),
        ("high", "it is excluded"),
    ):
        assert reason in cli("adjustment", "preview", name, status=1).stderr

    shown = cli("flag", "add", "low", 45, 80, "--preview").stdout
    assert "Preview of low, with its flags changed since adjustment 1." in shown
    assert "crossovers with others 2 1" in " ".join(shown.split())
    done = cli("adjustment", "preview", "low", "--json", "--queue")
    assert len(json.loads(done.stdout)["correction_mgal"]) == 81
    assert count(bank, "adjustment") == 1
    run_jobs(bank)
    assert detail(bank, "low", 2).external.count == 1


def test_the_api_gives_it_to_curators_with_its_own_database_role(cruises):
    headers = {}
    for role in "reader", "curator":
        token = tokens.create(cruises, ADMIN, tokens.TokenRequest(name=role, role=role)).token
        headers[role] = {"Authorization": f"Bearer {token}"}
    url = "/v1/sources/c1/preview?adjustment=2"
    with TestClient(create_app(cruises.settings)) as client, flagged(cruises, "c1", 0, 399, "good"):
        assert client.get(url).status_code == 401
        assert client.get(url, headers=headers["reader"]).status_code == 403
        answer = client.get(url, headers=headers["curator"]).json()
        assert answer == preview(cruises, ADMIN, "c1", 2).model_dump(mode="json")


def test_a_run_of_changes_makes_one_job(bank, client, auth):
    square(bank)
    adjust(bank, "seaval", max_gap_km=9, **QUICK)
    curator = auth("curator")

    def ask(**body):
        return client.post("/v1/adjustments/1/repeat", json=body, headers=curator).json()["id"]

    first = ask(delay_s=600)
    assert ask(delay_s=600) == first
    run_jobs(bank)
    assert (count(bank, "procrastinate_jobs"), count(bank, "adjustment")) == (1, 1)

    with bank.transaction() as session:
        session.get_one(Job, first).state = "running"
    second = ask(delay_s=600)
    assert ask() == second != first
    assert count(bank, "job WHERE cancel_requested AND state = 'running'") == 1
    run_jobs(bank)
    made = jobs.get(bank, ADMIN, second).result
    assert (made["id"], made["method"], made["published"]) == (2, "seaval", False)
    assert VisibleVersion.open(bank, ADMIN, 2).row.settings["max_gap_km"] == 9


@pytest.mark.parametrize("method", ["joint", "seagra", "valdama"])
def test_a_cruise_with_nothing_left_to_cross_has_a_preview(bank, method):
    square(bank)
    add_source(bank, "dot", longitude=[9.0], latitude=[9.0])
    adjust(bank, method, **QUICK)
    with flagged(bank, "low", 0, 80, "lapsed"), flagged(bank, "dot", 0, 0, "good"):
        low, dot = (preview(bank, ADMIN, name) for name in ("low", "dot"))
    assert (low.preview.points_in_use, low.crossovers, low.rms_change_mgal) == (0, [], None)
    assert (dot.preview.points_in_use, dot.correction_mgal) == (1, [0])


def test_a_cruise_that_the_version_holds_keeps_its_correction(bank):
    square(bank)
    adjust(bank, datum_sources="west,secret")
    adjust(bank, hold_version=1, hold_sources="low")
    with flagged(bank, "low", 40, 80):
        found = preview(bank, ADMIN, "low")
    assert (found.preview.mean_correction_mgal, found.preview.external.count) == (8, 1)
    assert "flags do not change" in found.notes[0]
