"""The commands that need no database, on a simulated survey."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from gravadjust.land import adjust_network, tides
from gravbank.cli import main
from gravbank.errors import InvalidInputError, UnavailableError
from gravbank.fieldwork.survey.adjust import adjust
from gravbank.fieldwork.survey.run import prepare_run
from gravbank.formats.survey import results
from gravbank.formats.survey.folders import SurveyFile
from gravbank.formats.survey.listing import Listing
from gravbank.formats.survey.tables import station_table
from tests.support import surveys
from tests.support.surveys import STATIONS, uploaded, write

TRUTH = [station[3] for station in STATIONS.values()]
FIXED = "stations.101 = {gravity_mgal = 981000, sd_mgal = 0.004}\n"


@pytest.fixture
def survey(tmp_path, monkeypatch, capsys):
    """`survey("run", ...)` in an empty folder, where no bank may come to be."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRAVBANK_HOME", str(tmp_path / "home"))

    def run(*arguments, fails=False):
        monkeypatch.setattr(sys, "argv", ["gravbank", "survey", *arguments])
        with pytest.raises(SystemExit) as exit_:
            main()
        out, err = capsys.readouterr()
        assert bool(exit_.value.code) == fails, err
        return (
            f"{err}{exit_.value.code}"
            if fails
            else json.loads(out)
            if "--json" in arguments
            else out
        )

    yield run
    assert not (tmp_path / "home").exists()


def network_of(plan, **files):
    survey = prepare_run(uploaded({"s.toml": plan} | {f"{k}.txt": v for k, v in files.items()}))
    return survey, adjust_network(survey.sets, survey.fixed, survey.settings)


def test_run_goes_from_three_kinds_of_meter_to_the_true_values(survey, tmp_path):
    plan = f"""coordinates = "places.csv"
        readings = ["b.txt", "six.dat", {{file = "five.txt", clock_offset_h = 3, keys = ["s1"]}}]
        {FIXED}stations.102.name = "<b>=$x^$</b>"
        """
    places = "station;lat;lon;elevation\n" + "".join(
        f"{name};{at[1]};{at[0]};{at[2]}\n" for name, at in STATIONS.items()
    )
    files = {"b.txt": surveys.burris("B44", "B108"), "six.dat": surveys.cg6(), "places.csv": places}
    write(tmp_path, files | {"five.txt": surveys.cg5(tide=True, clock_h=3), "survey.toml": plan})
    result = survey("run", "survey.toml", "--json")
    assert [row["gravity_mgal"] for row in result["stations"]] == pytest.approx(TRUTH, abs=2e-4)
    assert result["statistics"]["readings"] == 55
    suffixes = ".grav .resi .resi.mean .ties .ties.sort .ties.adj .cov _stations.csv _report.html"
    assert {f"survey{end}" for end in suffixes.split()} < {
        p.name for p in Path("results").iterdir()
    }
    report = Path("results/survey_report.html").read_text()
    assert report.count("<img") == 2
    assert "<b>" not in report
    assert "&lt;b&gt;=$x^$" in report


def test_a_gravs2_folder_is_reduced_and_adjusted_into_one_folder_of_results(survey, tmp_path):
    write(tmp_path, surveys.gravs2_project())
    survey("reduce", "job/day/grredu3.inp", "--out", "out")
    redu = Path("out/day.redu").read_text()
    assert "(UT + 2)" in redu
    assert "2021-12-31, 23:30:00" in redu
    write(tmp_path, {"job/day/day.redu": redu.replace("4988.", "4990.")})
    os.utime("job/day/day.redu", (0, 0))
    result = survey("adjust", "job/all/net_gradj3.inp", "--out", "out", "--json")
    assert [row["gravity_mgal"] for row in result["stations"]] == pytest.approx(TRUTH, abs=3e-4)
    assert result["statistics"]["readings"] == 13
    assert "out/day.redu is used in place of the older" in result["notes"][0]
    # The readings are far quieter than was assumed, which says nothing of the fixed value.
    assert result["stations"][0]["sd_mgal"] == 0.004
    assert "  0.0005 " in Path("out/net.grav").read_text()
    assert "2021-12-31, 23:30:00   77" in Path("out/net.resi").read_text()
    cofactor = float(Path("out/net.cov").read_text().splitlines()[1])
    assert cofactor == pytest.approx((0.004 / 0.005) ** 2)


def test_convert_offers_an_inf_file_takes_it_back_and_overwrites_no_input(survey, tmp_path):
    write(tmp_path, {"day.txt": surveys.cg5(), "raw.obs": surveys.cg5()})
    assert survey("convert", "day.txt", "--json")["readings"] == 14
    filled = Path("add.inf").read_text().replace("-9999", "333")
    write(tmp_path, {"add.inf": filled})
    survey("convert", "day.txt")
    assert Path("add.inf").read_text() == filled
    survey("convert", "day.txt", "--inf", "add.inf", "--clock-offset-h", "1.5")
    assert Path("day.obs").read_text().splitlines()[1].split()[2::3] == ["20:00:00", "333"]
    assert "is an input" in survey("convert", "raw.obs", fails=True)
    assert "no such file" in survey("convert", "gone.txt", fails=True)


def test_gradient_writes_a_table_that_the_reduction_reads(survey, tmp_path):
    ties = "".join(f"{-300 * h + 10 * h * h} 1 0 {h}\n" for h in (0.3, 0.6, 0.9, 1.2))
    files = {"wzz2.inp": "body.inp\np.dat\n2\nT 1", "body.inp": "# C1\n0\n0.1 1.1 1"}
    write(tmp_path, files | {"p.dat": f"#\n0\n#\n981000000 4 1.0\n#\n{ties}"})
    result = survey("gradient", "wzz2.inp", "--json")
    assert result["terms_ugal"] == pytest.approx([-300, 10], abs=1e-3)
    assert result["gravity_ugal"] == pytest.approx(981_000_290, abs=1e-3)
    assert result["density_kg_m3"] == pytest.approx(0, abs=0.1)
    plan = 'readings = [{file = "a.txt", height_m = 1}]\nstations.102.gradient_table = "v.txt"'
    _, network = network_of(plan, a=surveys.burris("B1"), v=Path("results/p.vgg").read_text())
    assert np.diff(network.gravity_mgal)[0] == pytest.approx(-11.75 + 0.29 - 0.3086, abs=2e-4)


def test_without_the_extra_tides_are_refused_and_the_meters_own_still_serve(monkeypatch):
    file = surveys.cg5(tide=True)
    monkeypatch.setitem(sys.modules, "pygtide", None)
    monkeypatch.setattr(tides, "_predictor", tides._predictor.__wrapped__)
    with pytest.raises(UnavailableError, match="run install tides"):
        network_of('readings = ["a.txt"]', a=file)
    plan = f'readings = ["a.txt"]\nreduction.tides = "meter"\n{FIXED}'
    survey, network = network_of(plan, a=file)
    assert any("the clock was not checked" in note for note in survey.notes)
    assert network.gravity_mgal == pytest.approx(TRUTH, abs=2e-4)


def test_polar_motion_comes_from_the_installed_series():
    survey, _ = network_of('readings = ["a.txt"]\nreduction.polar_motion = true', a=surveys.cg6())
    row = survey.files["a.redu"].splitlines()[4].split()
    # The pole stood at x = 0.056", y = 0.276" at the end of 2021.
    assert float(row[9]) == pytest.approx(-0.13, abs=0.1)
    assert any("IERS C04" in note for note in survey.notes)


def test_the_grav_file_lists_rates_a_scale_and_periodic_errors():
    later = surveys.burris("B1", "B2").replace("2021/", "2022/").replace("2022/01", "2023/01")
    plan = f"""readings = ["a.txt", "b.txt"]
        reduction.tides = "meter"
        adjustment = {{rate_epoch = 2022-01-01, without_rate = [103]}}
        meters.B2 = {{estimate_scale = true, estimate_periods = [0.3]}}\n{FIXED}"""
    survey, network = network_of(plan, a=surveys.burris("B1", "B2"), b=later)
    text = results.write_grav(
        Listing(network, survey.stations, survey.fixed, survey.printing)
    ).decode()
    rows = {words[1]: words for words in map(str.split, text.splitlines()) if len(words) > 4}
    assert float(rows["102"][4]) == pytest.approx(0, abs=0.3)
    assert rows["103"][4] == "N/A"
    assert "linear scale factor" in text
    assert "    0.3000," in text


def test_a_free_network_is_said_and_readings_given_twice_are_used_once():
    plan = 'readings = ["a.txt", "b.txt"]'
    outcome, _ = adjust(network_of(plan, a=surveys.cg5(), b=surveys.cg5())[0])
    assert b"FREE NETWORK" in outcome.files["s.grav"]
    assert outcome.summary["datum"] == "free"
    assert outcome.summary["statistics"]["readings"] == 14
    assert any("14 readings are in more than one file" in note for note in outcome.notes)


def test_a_misnamed_station_is_mended_in_the_plan():
    file = surveys.burris("B1").replace("103", "13", 1)
    _, network = network_of('readings = [{file = "a.txt", rename = {13 = 103}}]', a=file)
    assert network.stations == ("101", "102", "103")


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ('readings = ["b.txt"]', "b.txt was not found"),
        ('readings = ["a.txt", "./a.txt"]', "named twice"),
        ('readings = ["a.txt"]\nmeters.S-7.scale = 1.1', "no meter S-7; the files have B-1, B-2"),
        ('readings = [{file = "a.txt", keys = ["s1"]}]', "2 sets: give a list of keys for each"),
    ],
)
def test_a_plan_that_does_not_fit_its_files_is_refused(plan, cause):
    with pytest.raises(InvalidInputError, match=cause):
        network_of(plan, a=surveys.burris("B1", "B2"))


def test_a_crew_goes_from_a_cg6_file_to_stations_and_can_run_the_written_plan(survey, tmp_path):
    write(tmp_path, {"field/day 1.dat": surveys.cg6()})
    options = ("--base", "101=981000,0.03", "--set", "exclude=day 1.dat:4", "--set", "name=hills")
    first = survey("run", "field/day 1.dat", *options, "--json")
    assert [row["gravity_mgal"] for row in first["stations"]] == pytest.approx(TRUTH, abs=4e-4)
    assert min(row["sd_mgal"] for row in first["stations"]) == 0.03
    assert first["statistics"]["readings"] == 13
    again = prepare_run(SurveyFile.on_disk(Path("results/hills_plan.toml"))).adjusted()
    assert station_table(again)["sd_mgal"].to_pylist() == [x["sd_mgal"] for x in first["stations"]]
    assert "run alone" in survey("run", "results/hills_plan.toml", *options, fails=True)
    assert "not ID=GRAVITY" in survey("run", "field/day 1.dat", "--base", "101", fails=True)
    assert "no such setting" in survey("run", "field/day 1.dat", "--set", "x=1", fails=True)


def test_the_change_between_campaigns_is_free_of_their_common_bases_error(survey, tmp_path):
    plan = 'readings = ["{}.txt"]\nstations.101 = {{gravity_mgal = 981000, sd_mgal = 0.5}}'
    later = [x.split() for x in surveys.burris("B1").splitlines()]
    later = [[*x[:5], str(float(x[5]) + 0.04 * (x[0] == "103")), *x[6:]] for x in later]
    write(tmp_path, {"a.txt": surveys.burris("B1"), "b.txt": "\n".join(map(" ".join, later))})
    write(tmp_path, {f"{name}.toml": plan.format(name) for name in "ab"})
    rows = survey("change", "a.toml", "b.toml", "--json")["stations"]
    assert [row["change_mgal"] for row in rows] == pytest.approx([0, 0, 0.04], abs=1e-4)
    assert [row["significant"] for row in rows] == [False, False, True]
    assert "103,0.04" in Path("results/a_to_b_change.csv").read_text()
    assert "-0.0400" in survey("change", "a.toml", "b.toml", "--relative-to", "103")
