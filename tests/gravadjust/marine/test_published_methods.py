from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gravadjust.flags import Flag, Validity
from gravadjust.marine import ReferenceStation, Tie
from gravadjust.spans import Spans
from tests.support.tracks import adjust, changed, correction, field, lattice, means, sail

PUBLISHED = ["bias", "seaval", "seagra", "valdama"]
BIASES = np.array([12.0, -7, 3, 20, -15, 5])


def survey(name="survey", **options):
    """Six lines east and west, then six across them: 36 crossovers in about three days."""
    rows = [(x, 0.2 * i) for i in range(6) for x in (-0.3, 1.3)[:: (-1) ** i]]
    columns = [(0.2 * i + 0.003, y) for i in range(6) for y in (1.3, -0.3)[:: (-1) ** i]]
    return sail(name, *rows, *columns, **options)


@pytest.mark.parametrize("method", PUBLISHED)
def test_planted_biases_are_recovered(method):
    adjustment = adjust(lattice(BIASES), method, datum="inner")
    assert means(adjustment) == pytest.approx(BIASES.mean() - BIASES, abs=1e-3)
    assert adjustment.cross_validated_mgal == pytest.approx(np.zeros(9), abs=1e-3)
    assert [(each.datum, each.floating) for each in adjustment.networks] == [("inner", True)]


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_planted_drift_is_recovered_and_applied(method):
    track = survey()
    drift = 1.5 * (track.time_s - track.time_s[0]) / 86400
    track = changed(track, "free_air_mgal", ..., add=drift)
    (result,) = adjust([track], method, drift=True, drift_min_crossovers=10).tracks
    assert result.numbers["drift_mgal_per_day"] == pytest.approx(1.5, abs=1e-3)
    assert np.ptp(correction(track, result) + drift) < np.ptp(drift) / 30


def test_no_drift_is_solved_without_real_time():
    track = survey(timed=False)
    track = changed(track, "free_air_mgal", ..., add=np.linspace(0, 9, len(track.latitude)))
    for method in ("seaval", "joint"):
        assert "drift_mgal_per_day" not in adjust([track], method).tracks[0].numbers


@pytest.mark.parametrize("method", ["seaval", "seagra"])
def test_planted_leg_offsets_are_recovered(method):
    track = survey()
    (plain,) = adjust([track], method).tracks
    sizes = np.diff([*plain.legs, len(track.latitude)])
    error = np.repeat(np.random.default_rng(1).normal(0, 2, len(sizes)), sizes)
    track = changed(track, "free_air_mgal", ..., add=error)
    adjustment = adjust([track], method, drift=False)
    assert np.abs(adjustment.residual_mgal).max() < 0.05
    # Only continuity reaches the short legs that join the lines, which nothing crosses.
    left = np.ptp(correction(track, adjustment.tracks[0]) + error)
    assert left < 0.3 if method == "seaval" else left > 3


def test_a_triangle_shares_its_misclosure_equally():
    a, b = sail("a", (-0.2, 0), (1.2, 0)), sail("b", (-0.1, -0.2), (0.6, 1.2))
    c = sail("c", (1.1, -0.2), (0.4, 1.2))
    c = changed(c, "free_air_mgal", np.s_[80:], add=3.0)
    adjustment = adjust([a, b, c], "bias", screen=False)
    assert np.abs(adjustment.residual_mgal) == pytest.approx([1, 1, 1], abs=1e-3)
    assert adjustment.diagnostics["degrees_of_freedom"] == 1
    assert adjustment.diagnostics["variance_of_unit_weight"] == pytest.approx(3, abs=1e-2)
    assert adjustment.diagnostics["chi_square_upper"] == pytest.approx(stats.chi2.ppf(0.975, 1))
    assert adjustment.diagnostics["chi_square_passed"]


@pytest.mark.parametrize("weights", ["equal", "date", "variance", "accuracy"])
def test_free_and_minimum_datums_leave_the_same_residuals(weights):
    tracks = lattice(BIASES, noise=2.0)
    inner, *others = (
        adjust(tracks, "valdama", weights=weights, datum=datum)
        for datum in ("inner", "minimum", "longest", "bui")
    )
    assert means(inner).sum() == pytest.approx(0, abs=1e-9)
    for other in others:
        assert other.residual_mgal == pytest.approx(inner.residual_mgal)


def test_each_datum_holds_what_it_names():
    tracks = lattice(BIASES)
    tracks[4] = sail("t4", (0.703, -1), (0.703, 3), error=BIASES[4])
    tracks[1] = changed(tracks[1], "time_s", ..., add=4e8)
    for overrides, held in (
        ({"datum": "longest"}, 4),
        ({"datum": "minimum", "datum_sources": "t3,t0"}, 3),
        ({"datum_sources": "t2"}, 2),
        ({"datum_after": 1990}, 1),
    ):
        for method in ("bias", "seagra", "joint"):
            adjustment = adjust(tracks, method, **overrides)
            assert means(adjustment) == pytest.approx(BIASES[held] - BIASES, abs=0.3)
            assert adjustment.networks[0].held == (f"t{held}",)
    assert means(adjust(tracks, "bias", datum="bui"))[0] == pytest.approx(
        BIASES[3:].mean() - 12, abs=1e-3
    )


def test_one_leg_can_be_the_datum():
    track = survey(noise=1.0)
    (result,) = adjust([track], "seagra", datum_sources="survey", datum_legs=3).tracks
    at_legs = correction(track, result)[list(result.legs)]
    assert at_legs[2] == 0
    assert at_legs[0] != 0


def test_each_sub_network_has_its_own_datum_and_the_uncrossed_are_left_alone():
    far = [sail("x", (9, 0.003), (10, 0.003), error=4), sail("y", (9.503, -1), (9.503, 1))]
    tracks = [*lattice(BIASES), *far, sail("z", (20, 0), (21, 0), error=50)]
    adjustment = adjust(tracks, "bias", datum_sources="t0")
    described = [(len(each.tracks), each.datum, each.floating) for each in adjustment.networks]
    assert described == [(6, "fixed", False), (2, "inner", True)]
    assert means(adjustment)[6:] == pytest.approx([-2, 2, 0], abs=1e-3)
    assert (adjustment.tracks[8].status, adjustment.tracks[8].network) == ("uncrossed", None)


@pytest.mark.parametrize("method", [*PUBLISHED, "joint"])
@pytest.mark.parametrize("datum", ["harbour ties", "reference stations", "earlier version"])
def test_the_level_can_come_from_outside(method, datum):
    tracks, stations = lattice(BIASES), []
    if datum == "harbour ties":
        tracks[0] = replace(tracks[0], ties=(Tie(0, -12.0, 0.05), Tie(200, -12.0, 0.05)))
    elif datum == "earlier version":
        tracks[0] = replace(tracks[0], fixed=Spans.constant(-12.0, 0.1))
    else:
        stations = [ReferenceStation("quay", 0, 0.3031, field(0, 0.3031), 0.02)]
        stations.append(ReferenceStation("inland", 0, 0.4, 500.0, 0.02))
    adjustment = adjust(tracks, method, stations)
    assert means(adjustment) == pytest.approx(-BIASES, abs=0.8 if method == "joint" else 0.01)
    (network,) = adjustment.networks
    assert (network.datum, network.held, network.floating) == (datum, ("t0",), False)
    assert (adjustment.tracks[0].status == "fixed") == (datum == "earlier version")


def two_crossings(**columns):
    """A line and a track that crosses it twice, differing by 0 and then by 10."""
    line = sail(
        "a", (0, 0.003), (2, 0.003), gravity_error_mgal=1.0, position_error_m=500, **columns
    )
    other = sail("b", (0.503, -1), (0.503, 1), (1.503, 1), (1.503, -1), gravity_error_mgal=1.0)
    return line, changed(other, "free_air_mgal", np.s_[250:], add=10)


def test_seaval_weights_down_a_steep_bottom_and_a_doubtful_point():
    def level(*tracks):
        return -np.diff(means(adjust(tracks, "seaval", leg_offsets=False)))[0]

    assert level(*two_crossings()) == pytest.approx(5, abs=1e-2)
    depth = 1000 + 111.2 * np.maximum(np.arange(201.0) - 140, 0)
    sigma = 0.0419 * 1.67 * 0.1 * 500
    assert level(*two_crossings(depth_m=depth)) == pytest.approx(10 / (1 + sigma**2), abs=1e-2)
    doubt = (Flag(150, 150, Validity.DOUBTFUL, "rough"),)
    assert level(*two_crossings(decisions=doubt)) == pytest.approx(10 / (1 + 3**2), abs=1e-2)


@pytest.mark.parametrize("weights", ["date", "variance"])
def test_valdama_lets_the_worst_track_take_the_misfit(weights):
    tracks = lattice(np.zeros(8), noise=0.1)
    tracks = [
        changed(each, "time_s", ..., add=6e8 * (-1 if each.name == "t0" else 1)) for each in tracks
    ]
    tracks[0] = changed(tracks[0], "free_air_mgal", ..., add=np.linspace(-20, 20, 201))
    equal, weighted = (adjust(tracks, "valdama", weights=each) for each in ("equal", weights))
    good = equal.crossovers.first_track != 0
    assert weighted.residual_mgal[good].std() < equal.residual_mgal[good].std() / 2
