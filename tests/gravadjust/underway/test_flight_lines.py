import numpy as np
import pytest

from gravadjust.underway.flight_lines import Line, filter_along_line, find_repeats, line_starts


def flown(name, west, east, latitude=0.0, bias=0.0, noise=0.0):
    longitude = np.linspace(west, east, 2000)
    error = bias + np.random.default_rng(len(name)).normal(0, noise, 2000)
    return Line(name, longitude, np.full(2000, latitude), 30 * np.sin(40 * longitude) + error)


@pytest.mark.parametrize("shape", ["gaussian", "rc", "butterworth"])
def test_each_filter_halves_its_period_without_delay(shape):
    time_s = np.arange(0, 3000, 0.5)
    wave = np.sin(2 * np.pi * time_s / 100)
    smooth = filter_along_line(time_s, 7 + wave, 100, shape)
    assert smooth[1000:-1000] == pytest.approx(7 + wave[1000:-1000] / 2, abs=1e-3)


def test_the_filter_does_not_reach_across_a_gap():
    values = np.r_[np.zeros(200), np.full(100, np.nan), np.full(200, 50.0)]
    smooth = filter_along_line(np.arange(500.0), values, 100)
    assert smooth == pytest.approx(values, abs=1e-9, nan_ok=True)


def test_repeats_are_found_either_way_round_and_give_the_noise_of_a_pass():
    lines = [
        flown("a", 179.7, 180.3, bias=1.5, noise=2),
        flown("parallel", 179.7, 180.3, latitude=0.02),
        flown("bb", 180.31, 179.69, latitude=0.001, bias=-1.5, noise=2),
        Line("tie", np.full(99, 180.0), np.linspace(-0.3, 0.3, 99), np.zeros(99)),
    ]
    (group,) = find_repeats(lines)
    assert group.names == ("a", "bb")
    assert group.bias_mgal == pytest.approx([1.5, -1.5], abs=0.1)
    # Interpolating one pass to the other's points takes a third off its variance.
    assert group.levelled_mgal == pytest.approx(2 * np.sqrt(5 / 6), rel=0.05)
    assert group.repeatability_mgal == pytest.approx(
        np.hypot(group.levelled_mgal, 1.5 * 2**0.5), rel=0.05
    )


def test_a_line_ends_at_a_new_label_or_a_gap():
    time_s = np.r_[0:10, 500:520].astype(float)
    label = np.r_[np.zeros(25, int), np.ones(5, int)]
    assert line_starts(np.arange(30) / 1e3, np.zeros(30), time_s, label).tolist() == [0, 10, 25]
