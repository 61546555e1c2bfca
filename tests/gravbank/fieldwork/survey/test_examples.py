"""GRAVS2's own examples, GSadjust's synthetic surveys, and real files of each meter."""

import re
import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np
import openpyxl
import pytest
from scipy.interpolate import CubicSpline

from gravadjust.land import adjust_network, gravity_change
from gravbank.fieldwork.survey.gravs2 import convert, gradient, prepare_adjustment, reduce
from gravbank.fieldwork.survey.run import prepare_run
from gravbank.formats.survey import results
from gravbank.formats.survey.folders import SurveyFile
from gravbank.formats.survey.meter_files import MeterConversion

RIGA, PARNU = "2010-03-17_GulfofRiga", "2010_Calibration/2010_Parnu_base"
HAANJA = "2010_Calibration/2010_Haanja-Toila_base_S36"
TRUE_MGAL = {"sta1": 50, "sta2": 48, "sta3": 45, "sta4": 48.5, "sta5": 46}


@pytest.fixture
def examples(shared):
    return shared / "data/land/gravs2/Examples"


def project(folder):
    return prepare_adjustment(SurveyFile.on_disk(next(folder.glob("*_gradj3.inp")))).adjusted()


def run(folder, text):
    (folder / "survey.toml").write_text(text)
    return prepare_run(SurveyFile.on_disk(folder / "survey.toml")).adjusted().network


def gravity(network):
    return dict(zip(network.stations, network.gravity_mgal, strict=True))


def assert_same_to_the_last_digit(ours, theirs):
    """The same words on each line, and numbers within one unit of the last place printed."""
    # The critical tau, its marks and the criteria are the textbooks', and not GRAVS2's.
    unlike = re.compile(r"AIC|tau-crit|\*{6}|t-stat=\d{5}")
    token = re.compile(r"\d\d:\d\d:\d\d|-?\d+\.?\d*|[^\W\d]+")
    lines = (
        [line for line in data.decode("latin-1").splitlines() if line.strip()]
        for data in (ours, theirs)
    )
    kept = ([line for line in side if not unlike.search(line)] for side in lines)
    for our_line, their_line in zip(*kept, strict=True):
        for one, other in zip(token.findall(our_line), token.findall(their_line), strict=True):
            if "." in other and other[-1].isdigit():
                step = 10.0 ** -len(other.partition(".")[2])
                assert abs(float(one) - float(other)) < 1.01 * step, (our_line, their_line)
            elif ":" in other:
                seconds = [np.dot([*map(int, t.split(":"))], [3600, 60, 1]) for t in (one, other)]
                assert np.ptp(seconds) <= 1, (our_line, their_line)
            else:
                assert one == other, (our_line, their_line)


def test_the_cg5_file_converts_to_the_examples_obs_file(examples):
    folder = examples / RIGA / "S36"
    for name in ("CG5form2f.inp", "2010-03-17_S36.txt"):
        files = convert(SurveyFile.on_disk(folder / name), None, MeterConversion()).files
        theirs = (folder / "2010-03-17_S36.obs").read_bytes().splitlines()
        assert files["2010-03-17_S36.obs"].splitlines() == [line.rstrip() for line in theirs]


@pytest.mark.parametrize(
    "name", [f"{RIGA}/G191", f"{RIGA}/S36", HAANJA, f"{PARNU}/G191", f"{PARNU}/S36"]
)
def test_each_correction_is_within_a_tenth_of_a_microgal(examples, name):
    files = reduce(SurveyFile.on_disk(examples / name / "grredu3.inp")).files
    theirs = list((examples / name).glob("*.redu"))
    assert theirs
    for path in theirs:
        assert_same_to_the_last_digit(files[path.name], path.read_bytes())


def without(*keys):
    return lambda text: re.sub(rf"(?m)^({'|'.join(keys)})\b", r"!\1", text)


def with_u_for_w(text):
    return without("w4-5", "w20-21")(text).replace("!u", "u")


def assert_reproduced(folder):
    listing = project(folder)
    listing = replace(listing, network=listing.network.as_in_gravs2())
    stem = folder / listing.printing.project
    ours = {
        ".grav": results.write_grav(listing),
        ".resi": results.write_resi(listing),
        ".resi.mean": results.write_resi(listing, by_visit=True),
        ".ties.adj": results.write_adjusted_ties(listing),
    }
    for suffix, data in ours.items():
        assert_same_to_the_last_digit(data, stem.with_name(stem.name + suffix).read_bytes())
    return listing


def test_the_gulf_of_riga_is_reproduced(examples):
    listing = assert_reproduced(examples / RIGA / "adj_all")
    assert listing.network.statistics.degrees_of_freedom == 34
    # Windows sorts the letters with accents in another order.
    theirs = (examples / RIGA / "adj_all/GoF2010.ties.sort").read_bytes().splitlines()
    ours = results.write_observed_ties(listing)[1].splitlines()
    assert_same_to_the_last_digit(*(b"\n".join(sorted(lines)) for lines in (ours, theirs)))


def test_the_gulf_of_riga_comes_the_same_from_its_raw_files_in_one_step(examples, tmp_path):
    riga, share = examples / RIGA, examples.parent / "share"
    network = run(
        tmp_path,
        f"""readings = ["{riga}/G191/2010-03-17_G191.obs", "{riga}/S36/2010-03-17_S36.txt"]
        coordinates = "{riga}/coords.txt"
        fixed = "{riga}/adj_all/FIXED"
        tide_factors = "{share}/coords.tide"
        meter_constants = "{share}/gmeters.par"
        counter_tables = "{share}/LCRmeter.tab"
        quality = {{max_tilt_arcsec = 200, max_sd_mgal = 1}}
        adjustment = {{reading_sd_mgal = 0.025, setup_sd_mgal = 0}}""",
    )
    text = (riga / "adj_all/GoF2010.grav").read_text("latin-1")
    rows = re.findall(r"(1003\d+) +(981\S+) +(\S+)", text)
    assert len(rows) == 11
    for name, value, sd in rows:
        at = network.stations.index(name)
        assert network.gravity_mgal[at] == pytest.approx(float(value), abs=2e-4)
        assert network.as_in_gravs2().sd_mgal[at] == pytest.approx(float(sd), abs=2e-4)


def test_haanja_toila_gives_its_scale_by_either_model(examples, tmp_path):
    (term,) = assert_reproduced(examples / HAANJA).network.calibration["S-36"].polynomial
    assert (1e6 * term.value, 1e6 * term.sd) == pytest.approx((97.6, 7.5), abs=0.05)
    copy = shutil.copytree(examples / HAANJA, tmp_path / "copy", copy_function=shutil.copyfile)
    next(copy.glob("*.cal")).write_text("# S-36\n99")
    scale = project(copy).network.calibration["S-36"].scale
    # As the examples' Readme reports for the degree 99.
    assert (scale.value, scale.sd) == pytest.approx((0.99990238, 0.00000749), abs=1e-8)


def test_parnus_lacoste_is_reproduced(examples):
    assert assert_reproduced(examples / PARNU / "G191").network.statistics.degrees_of_freedom == 162


@pytest.mark.parametrize(
    ("name", "logged", "as_it_was_run"),
    [
        (f"{PARNU}/S36", "d 1 2,s 15,s 43,d 1 2,t 19,s 50", without("w1")),
        (f"{RIGA}/G191", "u/w 5,u/w 12,s 11,s 16", without("d1-2", "t19")),
        (f"{RIGA}/S36", "u/w 1,u/w 4,u/w 6,u/w 20,u/w 22", with_u_for_w),
    ],
)
def test_three_outputs_came_from_the_keys_in_their_logs_and_not_those_beside_them(
    examples, tmp_path, name, logged, as_it_was_run
):
    log = next((examples / name).glob("*process.log")).read_text("latin-1")
    keys = re.findall(r"(?m)^ (u/w +\d+|[dst] [\d ]+)", log)
    assert ",".join(" ".join(key.split()) for key in keys) == logged
    with pytest.raises(AssertionError):
        assert_reproduced(examples / name)
    copy = shutil.copytree(examples / name, tmp_path / "copy", copy_function=shutil.copyfile)
    for par in copy.glob("*.par"):
        par.write_text(as_it_was_run(par.read_text("latin-1")), "latin-1")
    assert_reproduced(copy)


def test_haanjas_vertical_gradient_is_reproduced(examples):
    folder = examples / "Haanja_2008-2019_VGG"
    files = gradient(SurveyFile.on_disk(folder / "wzz2.inp")).files
    ours = np.loadtxt(files["Haanja_2008-2019.vgg"].splitlines())
    difference = np.abs(ours - np.loadtxt(folder / "Haanja_2008-2019.vgg")).max(axis=0)
    assert (difference < [1e-9, 0.002, 0.1, 0.002, 0.002, 0.002]).all()
    out = " ".join(files["Haanja_2008-2019_RCR_d2_Wzz21.out"].decode().split())
    assert "981678860.14 6.27 b(1),stdev= -302.44 4.46 b(2),stdev= 9.78 3.23" in out


def synthetic(path, more):
    return f"""readings = [{{file = "{path}"{more}}}]
        reduction.tides = "none"
        adjustment.reading_sd_mgal = 0.003
        stations.sta1 = {{gravity_mgal = 50, sd_mgal = 0.001}}\n"""


@pytest.mark.parametrize(
    ("number", "scales"), [(1, {}), (2, {}), (3, {"B-44": 1.03}), (4, {"B-44": 1.1, "B-108": 1.05})]
)
def test_gsadjusts_loops_give_their_true_values_within_the_noise(shared, tmp_path, number, scales):
    text = synthetic(shared / f"data/land/gsadjust/Synthetic/Test{number}.txt", "")
    text += "stations.sta3 = {gravity_mgal = 45, sd_mgal = 0.001}\n" * bool(scales)
    text += "".join(f"meters.{meter}.estimate_scale = true\n" for meter in scales)
    network = run(tmp_path, text)
    # Two deviations of one reading.
    assert gravity(network) == pytest.approx(TRUE_MGAL, abs=0.006)
    for meter, scale in scales.items():
        assert 1 / network.calibration[meter].scale.value == pytest.approx(scale, abs=0.0015)


def test_gsadjusts_fifth_survey_gets_a_free_drift_and_errors_that_cover_the_truth(shared, tmp_path):
    """It drifts 18 mGal up and 8 down in 12 readings. Stations 4 and 5 are read in the bend."""
    path = shared / "data/land/gsadjust/Synthetic/Test5.txt"
    network = run(tmp_path, synthetic(path, "") + f"meters.B44.scale = {1 / 1.003}")
    errors = np.abs(network.gravity_mgal - list(TRUE_MGAL.values()))
    assert (errors[:3] < 0.006).all()
    assert (errors < np.minimum(2 * network.sd_mgal, 0.15)).all()


def test_the_fifth_surveys_readings_cannot_give_its_last_two_stations(shared, tmp_path):
    """A drift that is smoother than the true one fits them exactly, with station 4 0.1 mGal off."""
    folder = shared / "data/land/gsadjust/Synthetic"
    one = run(tmp_path, synthetic(folder / "Test5.txt", "")).sets[0]
    sheet = openpyxl.load_workbook(folder / "GSadjust_TestData.xlsx", data_only=True)["Test 5"]
    hours, drift = np.array([[cell.value for cell in row] for row in sheet["T3:U27"]]).T
    elapsed_h = (one.time_s - one.time_s[0]) / 3600

    def bending(curve):
        return np.sum(np.diff(curve, 2) ** 2)

    for shift in (-0.1, 0.1):
        other = np.array([TRUE_MGAL[name] + shift * (name == "sta4") for name in one.station])
        twin = CubicSpline(elapsed_h, one.reduced_mgal / 1.003 - other, bc_type="natural")
        assert bending(twin(hours)) < bending(drift)


def test_a_cg5_below_its_mark_gives_the_austrian_networks_difference(shared, tmp_path):
    network = run(
        tmp_path,
        f"""readings = ["{shared}/data/land/cg5-variants/n221005b.TXT"]
        stations.0-173-02.gradient_ugal_per_m = -190
        stations.1-173-05.gradient_ugal_per_m = -189""",
    )
    # The published values have deviations of 4 and 3 microgal.
    assert np.diff(network.gravity_mgal) == pytest.approx(-0.412, abs=0.005)


def test_two_burris_meters_give_the_differences_of_an_absolute_meter(shared, tmp_path):
    folder = shared / "data/land/gsadjust/field"
    files = [f"{folder}/Burris/{meter}_2017-12-05.txt" for meter in ("B44", "B108")]
    found, misfits = gravity(run(tmp_path, f"readings = {files}")), []
    for path in folder.glob("Absolute/*2017*"):
        absolute = float(re.search(r"Gravity: +(\d+\.\d+)", path.read_text("latin-1"))[1])
        misfits.append(absolute - 1000 * found[path.name[:4]])
    # The A10's stated uncertainty is 10.5 microgal.
    assert len(misfits) == 4
    assert np.std(misfits) < 10


@pytest.mark.parametrize(
    ("name", "readings"),
    [
        ("cg5-variants/e220706b.TXT", 70),
        ("gsadjust/field/CG-5/CG-5_TestData.txt", 2096),
        ("gsadjust/field/CG-6/CG-6_TestData.dat", 43),
        ("gsadjust/field/CG-6/CG-6_TsoftFormat.DAT", 40),
    ],
)
def test_real_files_close_their_loops_with_the_tide_counted_once(shared, tmp_path, name, readings):
    network = run(tmp_path, f'readings = ["{shared}/data/land/{name}"]')
    assert len(network.residual_mgal) == readings
    assert np.std(network.residual_mgal) < 0.007


def test_the_days_of_a_real_survey_repeat_each_other_within_their_errors(shared, tmp_path):
    whole = run(tmp_path, f'readings = ["{shared}/data/land/gsadjust/field/CG-5/CG-5*"]')
    days = [adjust_network([one], settings=whole.settings) for one in whole.sets]
    assert all(day.statistics.variance_test.passed for day in days)
    changes = [gravity_change(*pair, relative_to="1") for pair in combinations(days, 2)]
    ratios = np.concatenate([one.change_mgal[1:] / one.sd_mgal[1:] for one in changes])
    assert np.mean(np.abs(ratios) < 2) > 0.9
    assert 0.5 < np.sqrt(np.mean(ratios**2)) < 1.3
