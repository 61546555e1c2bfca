import json
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import numpy as np
import pytest

from gravadjust.marine import Tie
from gravbank.bank.adjusting.request import AdjustmentRequest
from gravbank.bank.adjusting.run import make_version
from gravbank.bank.core import journal
from gravbank.bank.curation import flags, offsets
from gravbank.bank.extract import Extraction
from gravbank.bank.extract.manifest import manifest_of
from gravbank.bank.selection.request import Selection
from gravbank.bank.sources import catalogue
from gravbank.bank.versions import publishing, summary
from gravbank.bank.versions.visible import VisibleVersion
from gravbank.errors import InvalidInputError
from tests.support.banks import ADMIN, add_line, add_source, adjust, extracted


def grid(bank, noise=0.0):
    """Three lines each way over a flat field; line k is biased by k."""
    rng = np.random.default_rng(1)
    for k in range(6):
        ends = np.array([(-0.103, 0.3 * (k % 3)), (0.7, 0.3 * (k % 3))])
        start, end = ends if k < 3 else ends[:, ::-1]
        add_line(bank, f"line{k}", start, end, k + rng.normal(0, noise, 41))


def described(bank, number):
    return summary.describe(VisibleVersion.open(bank, ADMIN, number))


def scheduled(bank, method="bias", **settings):
    return make_version(
        bank, ADMIN, AdjustmentRequest(method=method, settings=settings), scheduled=True
    )


def test_a_curators_flags_outlast_screening_and_wait_for_the_next_version(bank, cli):
    values = np.zeros(41)
    values[30] = 90
    add_line(bank, "line", (0, 0), (0.4, 0), values)

    def left_out(**selection):
        return sorted(set(range(1, 42)) - set(extracted(bank, "sequence", **selection)["sequence"]))

    adjust(bank)
    assert left_out() == [31]
    cli("flag", "add", "line", 5, 7, "--reason", "turn")
    cli("flag", "clear", "line", 31)
    assert left_out() == [31]
    adjust(bank)
    assert left_out() == [5, 6, 7]
    assert extracted(bank, "flag", validity="all")["flag"][3:5] == [None, "curator: turn"]
    first, _ = json.loads(cli("flag", "list", "line", "--json").stdout)
    cli("flag", "undo", "line", first["id"])
    adjust(bank)
    assert (left_out(), left_out(adjustment=2), left_out(adjustment=1)) == ([], [5, 6, 7], [31])
    actions = [entry.action for entry in journal.read(bank, ADMIN, source="line").items]
    assert actions == ["flag-undo", "unflag", "flag", "ingest"]


def test_repeated_sequence_numbers_must_be_flagged_by_point(bank):
    add_line(bank, "line", (0, 0), (0.1, 0), count=4, sequence=[1, 2, 1, 2])
    with pytest.raises(InvalidInputError, match="more than one place"):
        flags.decide(bank, ADMIN, "line", flags.FlagRequest(first=2))
    assert flags.decide(bank, ADMIN, "line", flags.FlagRequest(first=3, by="point")).last_point == 3


def test_an_excluded_source_is_delivered_uncorrected_and_moves_no_other(bank, cli):
    grid(bank)
    cli("source", "exclude", "line5")
    version = described(bank, adjust(bank))
    assert (version.excluded, version.external.count) == (["line5"], 6)
    assert set(extracted(bank, "free_air_mgal")["free_air_mgal"]) == {2, 5}


def test_offsets_are_versioned_and_stay_behind_when_a_source_is_replaced(bank, cli):
    add_line(bank, "potsdam", (0, 0), (1, 0), 14.0, kind="land", gravity_mgal=980_014.0)
    adjust(bank)
    cli("offset", "add", "potsdam", "--correction-mgal", -14, "--reason", "Potsdam datum")
    adjust(bank)

    def gravity(**selection):
        return set(extracted(bank, "gravity_mgal", domain="land", **selection)["gravity_mgal"])

    assert (gravity(adjustment=1), gravity()) == ({980_014}, {980_000})
    stored = add_line(
        bank, "potsdam", (0, 0), (1, 0), kind="land", gravity_mgal=980_000.0, replace=True
    )
    assert "do not carry over" in stored.notes[0]
    adjust(bank)
    assert gravity() == {980_000}


def test_an_offset_of_a_cruise_is_not_applied_twice_by_the_adjustment(bank):
    grid(bank)
    offsets.accept(bank, ADMIN, "line4", offsets.OffsetRequest(correction_mgal=-3, reason="tie"))
    adjust(bank, datum_sources="line4")
    assert set(extracted(bank, "free_air_mgal")["free_air_mgal"]) == {1}
    adjust(bank, hold_version=1, hold_sources="line4", hold_grades=[])
    assert set(extracted(bank, "free_air_mgal")["free_air_mgal"]) == {1}


def test_trusted_sources_of_an_earlier_version_stay_fixed(bank):
    grid(bank)
    adjust(bank)
    add_line(bank, "newcomer", (0.15, -0.103), (0.15, 0.7), 40.0)
    adjust(bank, hold_version=1, hold_sources="line0,line1,line2", hold_grades=[])
    assert set(extracted(bank, "free_air_mgal")["free_air_mgal"]) == {2.5}


def test_a_harbour_tie_sets_the_level(bank):
    grid(bank)
    add_line(bank, "tied", (0.15, -0.103), (0.15, 0.7), 40.0, about={"ties": [Tie(0, -30, 0.01)]})
    version = described(bank, adjust(bank))
    assert not version.networks[0].floating
    assert extracted(bank, "free_air_mgal")["free_air_mgal"] == pytest.approx([10] * 287, abs=0.01)


def test_a_drift_is_applied_on_extraction(bank):
    days = np.linspace(0, 10, 2000)
    start = datetime(1985, 1, 1, tzinfo=UTC)
    add_source(
        bank,
        "drifting",
        longitude=np.sin(7 * days),
        latitude=np.sin(5 * days + 1),
        free_air_mgal=0.8 * days,
        time=[start + timedelta(days=day) for day in days],
    )
    adjust(bank, "seaval", leg_offsets=False, screen=False)
    assert np.ptp(extracted(bank, "free_air_mgal")["free_air_mgal"]) < 0.01
    (note,) = manifest_of(Extraction(bank, ADMIN, "sea", Selection())).notes
    assert note == "Crossed by no other source, so their level is not checked: drifting."


def test_ships_and_aircraft_are_never_crossed(bank):
    add_line(bank, "ship", (-1.01, 0), (1, 0), 7.0)
    add_line(bank, "flight", (0, -1.01), (0, 1), -3.0, kind="air", height_m=3000.0)
    assert described(bank, adjust(bank)).uncrossed == ["flight", "ship"]


def test_a_job_that_runs_twice_makes_one_version(bank):
    grid(bank)
    job, request = uuid4(), AdjustmentRequest(method="bias")
    assert [make_version(bank, ADMIN, request, job_id=job) for _ in "12"] == [1, 1]


def test_the_schedule_skips_when_nothing_has_changed(bank):
    assert scheduled(bank) is None
    grid(bank)
    assert (scheduled(bank), scheduled(bank)) == (1, None)
    assert described(bank, 1).published
    catalogue.edit(bank, ADMIN, "line0", catalogue.SourceEdit(title="A new title"))
    assert scheduled(bank) is None
    flags.decide(bank, ADMIN, "line0", flags.FlagRequest(first=1))
    assert scheduled(bank) == 2
    assert described(bank, 2).published


def test_the_schedule_holds_back_a_version_that_predicts_worse(bank):
    grid(bank, noise=0.05)
    scheduled(bank, screen=False)
    add_line(bank, "sloping", (0.15, -0.103), (0.15, 0.7), np.linspace(-6, 6, 41))
    version = described(bank, scheduled(bank, screen=False))
    assert not version.published
    assert version.review.count == 9
    assert (
        version.review.cross_validated_rms_mgal > version.review.published_cross_validated_rms_mgal
    )
    assert "predicts worse than adjustment 1" in version.review.reason
    assert version.review.reason in journal.read(bank, ADMIN).items[0].reasons


def test_a_rollback_holds_until_a_curator_publishes(bank):
    def night(point):
        flags.decide(bank, ADMIN, "line0", flags.FlagRequest(first=point))
        return described(bank, scheduled(bank))

    grid(bank)
    assert [night(point).published for point in (1, 2)] == [True, True]
    publishing.publish(bank, ADMIN, 1)
    for point in 3, 4:
        assert "the return to adjustment 1 holds" in night(point).review.reason
    assert described(bank, 1).published
    publishing.publish(bank, ADMIN, 4)
    assert night(41).published


def test_noise_does_not_count_as_predicting_worse_and_a_real_loss_does():
    rng = np.random.default_rng(0)
    pair = np.repeat(np.arange(40), 5)

    def verdicts(scale, noise):
        for _ in range(100):
            common = rng.normal(0, 6, 40)[pair] + rng.normal(0, 5, 200)
            old, new = common + rng.normal(0, noise, (2, 40))[:, pair]
            yield publishing.predicts_worse(scale * new, old, pair)

    assert not any(verdicts(8.00 / 7.97, 0))
    assert sum(verdicts(1, 3)) <= 5
    assert sum(verdicts(1.3, 1)) >= 95


def test_the_schedule_holds_back_a_version_that_was_not_cross_validated(bank):
    grid(bank)
    scheduled(bank)
    review = described(bank, scheduled(bank, cross_validate=False)).review
    assert not review.passed
    assert "was not cross-validated" in review.reason


def test_an_open_copy_is_kept_before_one_with_restricted_records(bank):
    values = np.sin(np.arange(41))
    add_line(bank, "a_mixed", (0, 0), (0.4, 0), values, confidentiality=np.arange(41).clip(0, 1))
    add_line(bank, "b_open", (0, 0), (0.4, 0), values + 3)
    assert described(bank, adjust(bank)).duplicates == {"a_mixed": "b_open"}


def test_the_commands_adjust_compare_and_report(bank, cli, tmp_path):
    grid(bank)
    catalogue.edit(bank, ADMIN, "line0", catalogue.SourceEdit(title="<script>"))
    add_line(bank, "<b>=bold", (0.15, -0.103), (0.15, 0.7), 6.0)
    settings = tmp_path / "settings.toml"
    settings.write_text('method = "bias"\nmax_gap_km = 1\n')
    done = cli("adjust", "--settings", settings, "--set", "max_gap_km=20", "--publish", "--json")
    version = json.loads(done.stdout)
    assert (version["method"], version["external"]["count"], version["published"]) == (
        "bias",
        12,
        True,
    )
    assert version["external"]["cross_validated_rms_mgal"] == pytest.approx(0, abs=1e-3)
    assert "cross-validated" in cli("adjust").stdout
    assert [job["state"] for job in json.loads(cli("job", "list", "--json").stdout)] == [
        "succeeded"
    ] * 2
    assert "12 shared crossovers" in cli("adjustment", "compare", 1, 2).stdout
    assert len(cli("adjustment", "crossovers", 1).stdout.splitlines()) == 13
    cli("adjustment", "publish", 2)
    assert "published" in cli("adjustment", "list").stdout.splitlines()[1]

    cli("adjustment", "report", 1, "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count("data:image/svg+xml") == 3
    assert "&lt;b&gt;=bold" in page
    assert "<b>" not in page
    assert "http" not in page.replace("http-equiv", "").split("base64")[0]
    assert "unknown setting 'gap'" in cli("adjust", "--set", "gap=1", status=1).stderr
