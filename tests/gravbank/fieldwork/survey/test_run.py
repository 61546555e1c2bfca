"""A survey.toml and the faults of real files, on a simulated survey."""

import re
import tomllib
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from benchmarks.shared_folder import missing
from gravbank.errors import InvalidInputError
from gravbank.fieldwork.survey.findings import findings
from gravbank.fieldwork.survey.run import prepare_run
from gravbank.formats.survey.folders import SurveyFile
from gravbank.formats.survey.plan import Plan
from tests.support import surveys
from tests.support.surveys import STATIONS, uploaded

TRUTH = {name: station[3] for name, station in STATIONS.items()}
BASE = "\nstations.101 = {gravity_mgal = 981000, sd_mgal = 0.004}"
CG5, CG6, BURRIS = surveys.cg5(tide=True), surveys.cg6(), surveys.burris("B1")


class Run:
    """The results of a plan. The file `a_txt` is a.txt."""

    def __init__(self, plan='readings = ["a.txt"]', base=BASE, **files):
        files = {name.replace("_", "."): text for name, text in files.items()}
        self.survey = prepare_run(uploaded({"s.toml": plan + base} | files))
        listing = self.survey.adjusted()
        self.network = listing.network
        self.gravity = dict(zip(self.network.stations, self.network.gravity_mgal, strict=True))
        self.notes = "\n".join([*self.survey.notes, *findings(listing, has_plan=True)])

    def is_true(self):
        return self.gravity == pytest.approx(TRUTH, abs=6e-4)


def edited(text, rows, cells):
    """Change some cells of some readings, which count from 0. A function takes the old number."""
    lines = text.splitlines()
    mark = "\t" if "\t" in lines[-1] else " "
    for row in rows:
        words = lines[row - 14].split()
        for at, new in cells.items():
            words[at] = f"{new(float(words[at])):.4f}" if callable(new) else new
        lines[row - 14] = mark.join(words)
    return "\n".join(lines)


def only(text, rows):
    lines = text.splitlines()
    return "\n".join([*lines[:-14], *(lines[row - 14] for row in rows)])


@pytest.mark.parametrize("clock_h", [7, -5, 3])
def test_a_wrong_clock_is_estimated_and_a_corrected_one_raises_no_doubt(clock_h):
    file = surveys.cg5(clock_h=clock_h)
    notes = Run(a_txt=file).notes
    assert f"until you set clock_offset_h = {clock_h}" in notes
    assert f"it fits clock_offset_h = {clock_h}," in notes
    mended = Run(f'readings = [{{file = "a.txt", clock_offset_h = {clock_h}}}]', a_txt=file)
    assert mended.is_true()
    assert "clock" not in mended.notes


def test_a_tide_that_was_wrongly_assumed_to_be_applied_is_found():
    bare = surveys.cg5().replace("Tide Correction", "x")
    assert "tide_applied = false" in Run(a_txt=bare).notes
    assert Run('readings = [{file = "a.txt", tide_applied = false}]', a_txt=bare).is_true()


@pytest.mark.parametrize(("cells", "cause"), [({5: "160"}, "tilt 160"), ({4: "2.3"}, "deviation")])
def test_doubtful_readings_are_named_and_weighted_down_or_skipped(cells, cause):
    file = edited(CG5, [2, 3], cells | {3: lambda mgal: mgal - 0.3})
    weighted = Run(a_txt=file)
    assert re.search(
        rf"a.txt, line 1[56] \(station 102, 2021-12-31 22.*\) with {cause}", weighted.notes
    )
    assert weighted.gravity == pytest.approx(TRUTH, abs=0.002)
    skipped = Run('readings = ["a.txt"]\nquality.doubtful = "skip"', a_txt=file)
    assert len(skipped.network.rows.set) == 12
    assert skipped.gravity == pytest.approx(weighted.gravity, abs=0.001)


def test_a_station_with_only_tilted_readings_gets_an_error_that_covers_them():
    run = Run(a_txt=edited(CG5, [2, 3, 10, 11], {5: "160", 3: lambda mgal: mgal - 0.295}))
    assert 0.295 / 2 < run.network.sd_mgal[1] < 0.3


@pytest.mark.parametrize(
    "setting", ["settling_readings = 1", "settling_readings = 5", "settling_s = 60"]
)
def test_settling_readings_are_skipped_but_never_a_visits_last(setting):
    file = edited(CG5, range(2, 14, 2), {3: lambda mgal: mgal + 0.05})
    run = Run(f'readings = ["a.txt"]\nquality.{setting}', a_txt=file)
    assert run.network.rows.number.tolist() == [2, 4, 6, 8, 10, 12, 14]
    assert run.is_true()


def test_an_outlier_is_named_with_the_line_that_excludes_it():
    file = edited(CG5, [4], {3: lambda mgal: mgal + 0.2})
    notes = Run(a_txt=file).notes
    assert "a.txt, line 17 (station 103, 2021-12-31 22:58:00 UTC)" in notes
    line = re.search(r"exclude = .*", notes)[0]
    assert tomllib.loads(line)["exclude"][0].startswith("a.txt:17")
    assert Run(f'readings = ["a.txt"]\n{line}', a_txt=file).is_true()
    with pytest.raises(InvalidInputError, match=r"no reading at a\.txt:3"):
        Run('readings = ["a.txt"]\nexclude = ["a.txt:3"]', a_txt=file)


@pytest.mark.parametrize(
    ("first", "second"), [(range(6), range(14)), (range(14), range(6)), (range(9), range(7, 14))]
)
def test_overlapping_dumps_make_one_set_with_the_keys_of_both(first, second):
    plan = 'readings = ["a.txt", {file = "b.txt", keys = ["s2"]}]'
    run = Run(plan, a_txt=only(CG6, first), b_txt=only(CG6, second))
    assert (len(run.network.sets), run.is_true()) == (1, True)
    assert run.network.rows.number.tolist() == [n for n in range(1, 15) if n != second[1] + 1]


def test_patterns_pass_over_the_plans_other_files_and_dates_choose_the_readings():
    files = {"a_txt": only(CG5, range(7)), "b_txt": only(CG5, range(7, 14))}
    plan = 'readings = ["*"]\ncoordinates = "c.txt"\n'
    for dates, count in (
        ("", 14),
        ("end = 2021-12-31", 7),
        ('start = "2021-12-31T23:00+01:00"', 12),
    ):
        run = Run(plan + dates, c_txt=surveys.COORDINATES, **files)
        assert len(run.network.rows.set) == count
    with pytest.raises(InvalidInputError, match="no reading lies between"):
        Run(plan + "start = 2023-01-01", c_txt="", **files)


def test_a_spreadsheets_ids_match_and_the_stations_that_it_lacks_are_noted():
    table = "station,longitude,latitude,height_m\n101.0,10,50,200\n0102,10.02,50.01,1326\n"
    run = Run('readings = ["a.txt"]\ncoordinates = "c.csv"', a_txt=CG6, c_csv=table)
    assert run.survey.stations["102"].height_m == 1326
    assert re.search(r"c.csv lacks 1 of the 3 observed stations.*: 103", run.notes)


def test_two_spellings_are_two_stations_in_one_file_and_one_station_in_two():
    file = CG6.replace("\n103", "\n0102")
    table = "station,lon,lat,height_m\n0102,10.04,50.03,150\n102,10.02,50.01,260\n101,10,50,200"
    run = Run('readings = ["a.txt"]\ncoordinates = "c.csv"', a_txt=file, c_csv=table)
    assert run.gravity["0102"] == pytest.approx(TRUTH["103"], abs=6e-4)
    assert run.survey.stations["0102"].height_m == 150
    assert Run('readings = [{file = "a.txt", rename = {0102 = 103}}]', a_txt=file).is_true()
    joined = Run('readings = ["*.txt"]', a_txt=CG6.replace("\n102", "\n0102"), b_txt=BURRIS)
    assert joined.is_true()
    assert "0102 and 102 are taken to be one" in joined.notes


def test_one_number_on_two_lines_is_noted_and_can_be_parted():
    lines = [
        f"{x}\t{'Line' if i == 2 else 1 + x.startswith('103')}"
        for i, x in enumerate(CG6.splitlines())
    ]
    file = "\n".join([*CG6.splitlines()[:2], lines[2].replace("\t", " "), *lines[3:]])
    file = file.replace("\n103", "\n102")
    assert "positions far apart, and may be different stations: 102 (2.6" in Run(a_txt=file).notes
    parted = Run('readings = [{file = "a.txt", line_in_station = true}]', a_txt=file)
    assert list(parted.gravity) == ["1-101", "1-102", "2-102"]
    assert list(parted.gravity.values()) == pytest.approx(list(TRUTH.values()), abs=6e-4)


def test_a_typed_position_that_never_changes_places_no_station_and_still_gives_the_tide():
    typed = {8: "50", 9: "10", 10: "200", 11: "--", 12: "--", 13: "--"}
    run = Run(a_txt=edited(CG6, range(14), typed))
    assert run.is_true()
    assert np.isnan([station.latitude for station in run.survey.stations.values()]).all()
    assert "one typed position serves several stations" in run.notes


def book(heading="reading_mgal", unit=1.0):
    rows = (
        f"{name},{time.isoformat()},{mgal / unit}" for name, time, mgal, _ in surveys.readings()
    )
    return "\n".join([f"station,time,{heading}", *rows])


@pytest.mark.parametrize(
    "calibration",
    ["scale = 1.05", 'counter_table = "t.csv"', "counter_table = [[4700, 4935, 1.05]]"],
)
def test_a_field_book_of_dial_readings_needs_its_calibration(calibration):
    plan = 'readings = [{file = "a.csv", meter = "D-9"}]\ncoordinates = "c.txt"\n'
    files = {"a_csv": book("dial", 1.05), "c_txt": surveys.COORDINATES}
    table = "Counter reading,Value in milligals,Factor for interval\n4700,4935,1.05\n4800,5040,1.05"
    assert Run(f"{plan}meters.D9.{calibration}", t_csv=table, **files).is_true()
    with pytest.raises(InvalidInputError, match="D-9 reads in counter units"):
        Run(plan, **files)


def test_a_supplied_tide_takes_the_place_of_the_computed_one_and_a_load_is_added():
    rows = [(name, time, tide) for name, time, _, tide in surveys.readings()]
    tide = "time,correction_ugal\n" + "".join(f"{t.isoformat()},{1e3 * x}\n" for _, t, x in rows)
    plan = 'readings = ["a.csv"]\nreduction.tide_series = "t.csv"\n'
    assert Run(plan, a_csv=book(), t_csv=tide).is_true()

    hours = [surveys.START + timedelta(hours=hour) for hour in range(6)]
    load = "[TSF-file] v01.0\n[UNDETVAL] 9999.999\n[CHANNELS]\n101:x:y\n102:x:y\n103:x:y\n[UNITS]\n"
    load += "nm/s^2\n" * 3 + "[DATA]\n" + "".join(f"{t:%Y %m %d %H %M %S} 0 50 0\n" for t in hours)
    plan += 'reduction.loading_series = {file = "l.tsf", sense = "effect"}'
    run = Run(plan, a_csv=book(), t_csv=tide, l_tsf=load)
    assert run.gravity["102"] == pytest.approx(TRUTH["102"] - 0.005, abs=3e-4)
    for text, cause in (
        (tide.replace("_ugal", ""), "give the values' unit"),
        (tide.replace("correction", "tide"), "a correction or an effect"),
        ("\n".join(tide.splitlines()[:-1]), "misses 2022-01-01 02:16"),
    ):
        with pytest.raises(InvalidInputError, match=cause):
            Run(plan, a_csv=book(), t_csv=text, l_tsf=load)


@pytest.mark.skipif(bool(missing("cases")), reason="the cases are not public: see docs/evidence.md")
def test_the_invented_cases_give_their_true_values(shared):
    truth = {"2": 5, "3": -3, "4": 12, "12": 5, "0012": 5.6, "1-10": 2, "2-10": 2.4, "2-20": 3.3}
    for plan in sorted((shared / "cases/surveys").glob("*/*.toml")):
        network = prepare_run(SurveyFile.on_disk(plan)).adjusted().network
        found = dict(
            zip(network.stations, network.gravity_mgal - network.gravity_mgal[0], strict=True)
        )
        if not (plan.match("tilted*/*") or plan.match("clock*/survey.toml")):
            misses = [abs(found[name] - truth[name]) for name in truth if name in found]
            assert (len(misses), max(misses) < 0.002) == (3, True), plan


@pytest.mark.parametrize(
    "page",
    [
        "how-to/field-crews/adjust-a-land-survey.md",
        "how-to/field-crews/calibrate-a-meter.md",
        "how-to/field-crews/fit-a-vertical-gradient.md",
        "reference/survey-files.md",
    ],
)
def test_the_manuals_plans_are_valid(page):
    text = (Path(__file__).parents[4] / "docs" / page).read_text()
    plans = re.findall(r"(?s)```toml\n(.*?)```", text)
    assert [Plan.model_validate(tomllib.loads(plan)) for plan in plans]
