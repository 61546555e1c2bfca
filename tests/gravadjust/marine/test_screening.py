from dataclasses import replace

import numpy as np
import pytest

from gravadjust.flags import Flag, Validity
from gravadjust.marine import settings_for
from gravadjust.marine.profile import profile_of
from tests.support.tracks import changed, sail

LINE = sail("line", (0, 0), (4, 0), noise=1.0)


def flags(track, **overrides):
    found = profile_of(track, settings_for("joint", overrides)).flags
    assert all(np.isfinite(list(each.numbers.values())).all() for each in found)
    return [(each.first, each.last, each.reason) for each in found]


def legs(track, method="joint", **overrides):
    return profile_of(track, settings_for(method, overrides)).legs.tolist()


@pytest.mark.parametrize("points", [[0], [200], [400], [200, 201], [200, 202, 203]])
def test_spikes_are_flagged_and_their_neighbours_are_not(points):
    track = changed(LINE, "free_air_mgal", points, add=np.array([35, -150, 60])[: len(points)])
    assert flags(track) == [(point, point, "spike") for point in points]
    assert flags(track, screen=False) == []


def test_a_spike_keeps_its_numbers_and_a_large_one_is_lapsed():
    track = changed(LINE, "free_air_mgal", [100, 300], add=np.array([18, 90]))
    small, large = profile_of(track, settings_for("joint")).flags
    assert (small.validity, large.validity) == (Validity.DOUBTFUL, Validity.LAPSED)
    assert large.numbers["predicted_mgal"] == pytest.approx(LINE.free_air_mgal[300], abs=3)


@pytest.mark.parametrize("step_deg", [0.002, 0.01, 0.04])
@pytest.mark.parametrize(("peak_mgal", "depth_km"), [(250, 10), (80, 6), (-300, 25)])
def test_a_seamount_or_a_trench_is_no_error(step_deg, peak_mgal, depth_km):
    track = sail("line", (0, 0), (4, 0), step_deg=step_deg, noise=1.0)
    point_mass = peak_mgal / (1 + ((track.longitude - 2) * 111 / depth_km) ** 2) ** 1.5
    assert flags(changed(track, "free_air_mgal", ..., add=point_mass)) == []


def test_the_sea_floor_can_explain_a_peak_that_one_point_saw():
    track = changed(sail("line", (0, 0), (4, 0), step_deg=0.05), "free_air_mgal", 40, add=40)
    flat = replace(track, depth_m=np.full(81, 4000.0))
    assert flags(flat) == [(40, 40, "spike")]
    assert flags(changed(flat, "depth_m", 40, to=2000)) == []


def test_range_and_gradient_limits():
    assert flags(changed(LINE, "free_air_mgal", np.s_[50:70], to=9999)) == [(50, 69, "range")]
    assert flags(changed(LINE, "free_air_mgal", np.s_[50:60], add=120)) == [(50, 59, "gradient")]
    assert flags(changed(LINE, "free_air_mgal", np.s_[50:], add=120)) == [(49, 50, "gradient")]


@pytest.mark.parametrize("timed", [True, False])
def test_a_position_jump_is_flagged_and_a_gap_is_not(timed):
    track = LINE if timed else replace(LINE, time_s=None)
    assert flags(changed(track, "latitude", np.s_[90:93], add=2)) == [(90, 92, "position jump")]
    hole = Flag(100, 200, Validity.LAPSED, "off")
    assert flags(replace(track, decisions=(hole,))) == [(100, 200, "off")]


def test_an_impossible_speed_depends_on_the_platform():
    fast = changed(LINE, "longitude", np.s_[90:], add=0.2)
    assert flags(fast) == [(90, 90, "speed")]
    assert flags(replace(fast, height_m=np.full(401, 500.0))) == []


def test_blank_and_backward_times_are_flagged():
    assert flags(changed(LINE, "time_s", np.s_[7:10], to=np.nan)) == [(7, 9, "time blank")]
    assert flags(changed(LINE, "time_s", 7, to=0)) == [(7, 7, "time blank")]
    for error_s in (-86400, 86400):
        assert flags(changed(LINE, "time_s", 99, add=error_s)) == [(99, 99, "time backwards")]


def test_a_time_column_that_is_useless_costs_no_gravity():
    for time_s in (np.zeros(401), np.full(401, 5e8), LINE.time_s[::-1], np.arange(401.0)):
        track = replace(LINE, time_s=time_s)
        assert flags(track) == []
        assert profile_of(track, settings_for("joint")).clock is None


def test_repeated_records_count_once():
    order = np.r_[0:100, 99, 100:401]
    columns = "longitude", "latitude", "free_air_mgal", "time_s"
    track = replace(LINE, **{name: getattr(LINE, name)[order] for name in columns})
    assert flags(track) == [(100, 100, "repeated")]


@pytest.mark.parametrize("known", ["logged", "time", "heading"])
def test_a_section_that_follows_the_eotvos_correction_is_flagged(known):
    track = sail("dogleg", (0, 0), (0, 1), (0.5, 1), (0.5, 2), noise=0.7, timed=known != "heading")
    eotvos = np.where((np.arange(251) > 100) & (np.arange(251) <= 150), 81.0, 0.5)
    track = replace(track, eotvos_mgal=eotvos if known == "logged" else None)
    assert flags(track) == []
    ((first, last, reason),) = flags(changed(track, "free_air_mgal", ..., add=-eotvos / 2))
    assert (first, last, reason) == (pytest.approx(100, abs=2), pytest.approx(150, abs=3), "eotvos")


def test_a_curator_overrules_the_screening_and_the_contributor():
    track = changed(LINE, "free_air_mgal", 50, add=99)
    codes = np.where(np.arange(401) % 100 == 0, 3, 0)
    track = replace(track, validity=codes, decisions=(Flag(40, 120, Validity.GOOD, "real"),))
    used = profile_of(track, settings_for("joint")).used
    assert np.flatnonzero(~used).tolist() == [0, 200, 300, 400]


@pytest.mark.parametrize("method", ["joint", "seaval", "seagra"])
def test_a_leg_starts_after_a_turn_and_after_a_gap(method):
    track = sail("a", (0, 0), (1, 0), (1, 1), (2, 2))
    assert legs(track, method) == [0, 101, 201]
    gap = (Flag(30, 59, Validity.LAPSED, "off"),)
    assert legs(replace(track, decisions=gap, time_s=None), method) == [0, 60, 101, 201]


def test_a_leg_starts_after_a_pause_and_at_a_new_line_number():
    assert legs(changed(LINE, "time_s", np.s_[70:], add=7200)) == [0, 70]
    assert legs(replace(LINE, leg=np.arange(401) // 300)) == [0, 300]


def test_a_short_leg_is_merged_and_so_are_legs_on_one_course():
    jog = sail("a", (0, 0), (1, 0), (1, 0.07), (2, 0.07))
    assert len(legs(jog)) == 3
    assert len(legs(jog, leg_min_points=10, leg_merge_deg=0)) == 2
    assert legs(jog, "seaval") == [0]
