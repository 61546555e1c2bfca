import numpy as np
import pandas as pd
import pytest

from gravadjust.geodesy import bouguer_anomaly, free_air_anomaly
from gravadjust.land.screening import Stations, screen_stations
from tests.support.fields import misread, stations

ORDER = ("longitude", "latitude", "elevation_m", "gravity_mgal", "free_air_mgal", "bouguer_mgal")


def screen(*sources, known=(), untrusted=()):
    source = np.repeat(np.arange(len(sources)), [len(each["longitude"]) for each in sources])
    columns = [np.concatenate([each[name] for each in sources]) for name in ORDER]
    trusted = ~np.isin(np.arange(len(source)), untrusted)
    return screen_stations(
        Stations(source, *columns, source >= 0, trusted), np.isin(np.arange(len(sources)), known)
    )


def reasons(result, source=0):
    return {flag.first: flag.reason for flag in result.sources[source].flags}


def errors(count, **at):
    values = np.zeros(count)
    values[[int(key[1:]) for key in at]] = list(at.values())
    return values


def reduced(columns):
    """The stations with anomalies computed anew from gravity and height."""
    height = columns["elevation_m"]
    free_air = free_air_anomaly(
        columns["gravity_mgal"], columns["latitude"], surface_height_m=height
    )
    return columns | {
        "free_air_mgal": free_air,
        "bouguer_mgal": bouguer_anomaly(free_air, surface_height_m=height),
    }


def test_clean_stations_pass_with_honest_errors():
    found = screen(stations(700))
    assert reasons(found) == {}
    assert np.std(found.residuals.residual_mgal / found.residuals.sd_mgal) == pytest.approx(
        1, abs=0.2
    )
    assert found.sources[0].density_kg_m3 == pytest.approx(2670, abs=80)


def test_blunders_are_found_and_the_second_pass_clears_their_neighbours():
    found = screen(misread(stations(700), errors(700, p5=300, p100=-10, p333=15)))
    assert reasons(found).keys() == {5, 100, 333}
    assert found.sources[0].flags[0].numbers["residual_mgal"] == pytest.approx(300, abs=3)


def test_a_wrong_height_is_told_from_a_wrong_reading():
    columns = stations(700)
    columns["elevation_m"] = columns["elevation_m"] + errors(700, p9=500)
    assert reasons(screen(reduced(columns))) == {9: "height"}
    assert reasons(screen(columns)) == {9: "inconsistent"}


def test_heights_in_feet_show_in_the_density():
    columns = stations(700)
    found = screen(reduced(columns | {"elevation_m": columns["elevation_m"] / 0.3048}))
    # The true slope per foot is 0.1967 x 0.3048, so the plate must take up the rest of 0.3086.
    assert found.sources[0].density_kg_m3 == pytest.approx((0.3086 - 0.05995) / 4.192e-5, rel=0.03)


def test_of_two_repeats_that_disagree_the_less_credible_is_flagged():
    columns = {name: np.append(it, it[[1, 2, 3]]) for name, it in stations(700).items()}
    found = screen(misread(columns, errors(703, p700=0.5, p2=6, p3=40, p702=40)))
    assert reasons(found).keys() == {2, 3, 702}
    assert reasons(found)[2] == "repeat"


def test_a_station_already_doubted_judges_no_other():
    columns = {name: np.append(it, it[[1, 1]]) for name, it in stations(400).items()}
    found = screen(misread(columns, errors(402, p400=9, p401=9)), untrusted=[400, 401])
    assert reasons(found) == {}
    assert found.residuals.residual_mgal[400] == pytest.approx(9, abs=1)


@pytest.mark.parametrize("count", [150, 700])
def test_a_potsdam_source_stands_out_whether_small_or_large(count):
    found = screen(stations(400), misread(stations(count, seed=1), 14.0))
    assert found.offsets.offset_mgal == pytest.approx([0, 14], abs=0.3)
    assert found.offsets.like_potsdam.tolist() == [False, True]
    assert reasons(found, 0) == reasons(found, 1) == {}


def test_the_odd_one_of_three_has_the_offset_and_a_far_source_has_none():
    odd, far = misread(stations(500, seed=1), -6.0), stations(100, west=60)
    found = screen(stations(200), odd, stations(200, seed=2), far)
    assert found.offsets.offset_mgal == pytest.approx([0, -6, 0, np.nan], abs=0.4, nan_ok=True)
    assert found.offsets.significant.tolist() == [False, True, False, False]


def test_a_declared_datum_settles_a_tie():
    found = screen(stations(150), misread(stations(400, seed=1), 5.0), known=[0])
    assert found.offsets.offset_mgal == pytest.approx([0, 5], abs=0.4)


def test_surveys_side_by_side_on_a_slope_have_no_offset():
    west, east = stations(300), stations(300, west=22, seed=1)
    found = screen(*(misread(each, 40 * each["longitude"] - 880) for each in (west, east)))
    assert not found.offsets.significant.any()


def test_stations_with_no_height_are_tested_on_free_air():
    columns = stations(500)
    blank = np.full(500, np.nan)
    free_air = columns["bouguer_mgal"] + errors(500, p7=25)
    columns |= {"elevation_m": blank, "bouguer_mgal": blank, "free_air_mgal": free_air}
    assert reasons(screen(columns)) == {7: "outlier"}


@pytest.mark.parametrize("count", [1, 2, 4])
def test_too_few_stations_are_left_untested(count):
    assert np.isnan(screen(stations(count)).residuals.residual_mgal).all()


def test_blunders_planted_in_south_africa_are_found(shared):
    table = pd.read_csv(shared / "data/land/south-africa/southern-africa-gravity.csv.xz")
    columns = dict(zip(ORDER, table.to_numpy().T, strict=False))
    random = np.random.default_rng(3)
    planted = random.choice(len(table), 200, replace=False)
    error = np.zeros(len(table))
    error[planted] = random.choice([-30, 30], 200)
    flagged = set(reasons(screen(reduced(misread(columns, error)))))
    assert len(flagged & {*planted}) >= 0.9 * 200
    assert len(flagged - {*planted}) < 0.01 * len(table)
