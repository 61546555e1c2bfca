from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from benchmarks.accuracy import corrected, rms
from gravadjust.estimation.conjugate_gradients import refine
from gravadjust.estimation.least_squares import solve
from gravadjust.marine import Tie
from gravadjust.marine.engine import fold_of
from gravadjust.marine.joint.blocks import TrackBlocks, variance_of
from gravadjust.marine.simulation import simulate_cruises
from tests.support.tracks import adjust, changed, correction, lattice, means, sail


@pytest.fixture(scope="module")
def simulated():
    cruises = simulate_cruises(24, 1200, seed=7, box=(176, -20, -178, -15))
    return cruises, adjust([each.track for each in cruises])


def test_the_simulated_errors_are_removed(simulated):
    cruises, adjustment = simulated
    # No crossover shows the mean tie error of the cruises that carry the datum.
    level = np.mean([each.bias_mgal for each in cruises if each.track.gravity_error_mgal == 1])
    pairs = zip(cruises, adjustment.tracks, strict=True)
    assert rms([correction(c.track, result) + c.error_mgal - level for c, result in pairs]) < 0.7


def test_about_95_in_100_true_corrections_lie_within_two_standard_errors():
    covered = []
    for seed in range(8):
        cruises = simulate_cruises(12, 700, seed=seed, box=(0, 0, 4, 4))
        results = adjust([each.track for each in cruises], cross_validate=False).tracks
        for cruise, result in zip(cruises, results, strict=True):
            sd = result.spans.sd_mgal[result.spans.span_of(np.arange(700))]
            covered.append(np.abs(correction(cruise.track, result) + cruise.error_mgal) < 2 * sd)
    assert 0.9 < np.mean(covered) < 0.995


def test_it_predicts_better_than_a_bias_per_cruise(simulated):
    cruises, joint = simulated
    bias, external = adjust([each.track for each in cruises], "bias"), joint.crossovers.external
    unseen = bias.cross_validated_mgal[bias.crossovers.external]
    assert len(unseen) == external.sum()
    assert rms(joint.cross_validated_mgal[external]) < 0.7 * rms(unseen)


def test_tares_are_found_and_are_the_only_steps(simulated):
    assert sum(each.tare is not None for each in simulated[0]) >= 2
    for cruise, result in zip(simulated[0], simulated[1].tracks, strict=True):
        planted = [cruise.tare] if cruise.tare else []
        assert [each.point for each in result.tares] == [each.point for each in planted]
        for found, true in zip(result.tares, planted, strict=True):
            assert found.step_mgal == pytest.approx(true.step_mgal, abs=3)
        steps = np.abs(np.diff(correction(cruise.track, result)))
        assert np.delete(steps, [each.point - 1 for each in planted]).max() < 1.5


def test_modern_cruises_carry_the_datum_and_get_the_best_grades(simulated):
    cruises, adjustment = simulated
    modern = {each.track.name for each in cruises if each.track.gravity_error_mgal == 1}
    (network,) = adjustment.networks
    assert network.held
    assert set(network.held) <= modern
    grades = [(each.name in modern, each.grade) for each in adjustment.tracks]
    assert {grade for is_modern, grade in grades if is_modern} == {"A"}
    assert {grade for is_modern, grade in grades if not is_modern} >= {"B"}


def test_a_modern_cruise_with_a_bad_tie_does_not_drag_the_others(simulated):
    tracks = [each.track for each in simulated[0]]
    tracks[1] = changed(tracks[1], "free_air_mgal", ..., add=40)
    shift = means(adjust(tracks, cross_validate=False)) - means(simulated[1])
    assert shift == pytest.approx(-40 * (np.arange(24) == 1), abs=0.4)


def test_an_error_that_all_cruises_share_is_removed_by_one_harbour_tie(simulated):
    tracks = [changed(each.track, "free_air_mgal", ..., add=14) for each in simulated[0]]
    tracks[1] = replace(tracks[1], ties=(Tie(0, -14 - simulated[0][1].error_mgal[0], 0.1),))
    adjustment = adjust(tracks, cross_validate=False)
    errors = np.array([each.error_mgal.mean() for each in simulated[0]])
    assert np.mean(means(adjustment) + errors) == pytest.approx(-14, abs=0.7)
    assert adjustment.diagnostics["control_rms_mgal"] < 0.2


def test_a_tare_hidden_in_a_gap_is_found_from_the_crossovers():
    tracks = [sail(f"n{i}", (0.103 + i / 4, -1), (0.103 + i / 4, 1), noise=0.5) for i in range(16)]
    tracks += [sail(f"e{i}", (0, i / 3 - 0.497), (4, i / 3 - 0.497), noise=0.5) for i in range(4)]
    line = changed(tracks[-1], "free_air_mgal", np.s_[200:], add=25)
    tracks[-1] = changed(line, "free_air_mgal", np.s_[188:208], to=np.nan)
    (tare,) = adjust(tracks, cross_validate=False).tracks[-1].tares
    assert (tare.point, tare.step_mgal) == (208, pytest.approx(25, abs=2))
    assert adjust(tracks, cross_validate=False, tares=False).tracks[-1].tares == ()


def test_a_tare_is_found_though_the_only_track_on_one_side_of_it_crosses_nothing_else():
    line = changed(
        sail("line", (2, 1.003), (-4, 1.003), noise=1), "free_air_mgal", np.s_[300:], add=29
    )
    zigzag = sail(
        "zigzag", *[(-3.897 + i / 5, 0.8 + i % 2 * 0.4) for i in range(12)], noise=1, error=3
    )
    tracks = [*lattice(np.arange(8) - 3.5, noise=1), line, zigzag]
    *_, line, zigzag = adjust(tracks, cross_validate=False).tracks
    (tare,) = line.tares
    assert (tare.point, tare.step_mgal) == (300, pytest.approx(29, abs=6))
    assert zigzag.numbers["bias_mgal"] == pytest.approx(3, abs=6)


def test_one_wild_crossover_moves_no_track():
    tracks = lattice(np.zeros(8), noise=0.5)
    tracks[0] = changed(tracks[0], "free_air_mgal", np.s_[66:76], add=45)
    assert np.abs(means(adjust(tracks, cross_validate=False, screen=False))).max() < 1


def test_a_ship_lying_still_on_a_line_counts_as_one_crossover():
    tracks, rng = lattice(np.zeros(8), noise=0.3), np.random.default_rng(0)
    ship = tracks[4]
    order = np.r_[0:31, [30] * 60, 31:201]
    still = (np.arange(len(order)) > 30) & (np.arange(len(order)) <= 90)
    latitude = np.where(still, 0.303 + rng.normal(0, 1e-4, len(order)), ship.latitude[order])
    longitude = ship.longitude[order] + still * rng.normal(0, 1e-4, len(order))
    values = ship.free_air_mgal[order] + 6 * still
    tracks[4] = replace(
        ship, longitude=longitude, latitude=latitude, free_air_mgal=values, time_s=None
    )
    plain, shared = (adjust(tracks, "bias", cluster_km=km, screen=False) for km in (0, 3))
    assert np.ptp(means(plain)) > 4
    assert np.ptp(means(shared)) < 3
    assert np.ptp(means(adjust(tracks, cross_validate=False))) < 1.5


def test_a_track_that_crosses_only_itself_keeps_its_mean():
    cruise = simulate_cruises(3, 1500, seed=2, box=(0, 0, 2, 2))[2]
    track = changed(cruise.track, "free_air_mgal", np.s_[700:], add=30)
    adjustment = adjust([track])
    assert rms(adjustment.residual_mgal) < rms(adjustment.crossovers.difference_mgal) / 3
    assert means(adjustment) == pytest.approx([0], abs=1e-9)


@pytest.mark.parametrize("method", ["joint", "valdama"])
def test_cross_validation_learns_nothing_from_the_pair_left_out(method):
    tracks = lattice(np.arange(8.0), noise=0.5)
    overrides = {"screen": False} | (
        {"weights": "variance"} if method == "valdama" else {"tares": False}
    )
    before = adjust(tracks, method, **overrides)
    tracks[0] = changed(tracks[0], "free_air_mgal", np.s_[60:82], add=3)
    after = adjust(tracks, method, **overrides)
    pairs = zip(before.crossovers.first_track, before.crossovers.second_track, strict=True)
    fold = np.array([fold_of(f"t{a}", f"t{b}") == fold_of("t5", "t0") for a, b in pairs])
    change = after.crossovers.difference_mgal - before.crossovers.difference_mgal
    assert np.count_nonzero(change.round(6)) == 1
    assert (after.cross_validated_mgal - before.cross_validated_mgal)[fold] == pytest.approx(
        change[fold], abs=1e-6
    )


def test_corrections_stay_finite_and_continuous_where_times_are_bad():
    cruises = simulate_cruises(6, 800, seed=1, box=(0, 0, 2, 2))
    tracks = [changed(each.track, "time_s", np.s_[300:330], to=np.nan) for each in cruises]
    tracks = [changed(each, "time_s", [0, 500], add=3e7) for each in tracks]
    for track, result in zip(tracks, adjust(tracks, cross_validate=False).tracks, strict=True):
        steps = np.abs(np.diff(corrected(track, result) - track.free_air_mgal))
        assert np.delete(steps, [each.point - 1 for each in result.tares]).max() < 1.5


def test_the_iteration_and_the_sampled_errors_agree_with_the_direct_solve():
    rng, owner = np.random.default_rng(0), np.repeat(np.arange(20), 3)
    ends = np.array([rng.choice(20, 2, replace=False) for _ in range(150)]).T
    terms = np.c_[np.ones(150), rng.normal(size=(150, 2))]
    design = sparse.csr_array(
        sum(
            s * (owner == e[:, None]) * np.tile(terms, 20)
            for s, e in zip((1, -1), ends, strict=True)
        )
    )
    observed, weight, prior = rng.normal(size=150), rng.uniform(0.2, 2, 150), np.full(60, 9.0)
    exact = solve(design, observed, weight, prior_sd=3.0)
    blocks = TrackBlocks(design, owner, ends, 20)
    every = np.arange(60)
    exactly = exact.covariance(every[:, None], every).dot
    variance = variance_of(
        sparse.eye_array(60, format="csr"), design, weight, prior, blocks, exactly
    )
    assert np.sqrt(variance) == pytest.approx(exact.standard_errors, rel=0.2)
    options = {"start": np.zeros(60), "preconditioner": blocks.apply, "tolerance": 1e-8}
    assert refine(design, observed, weight, prior**0.5, **options) == pytest.approx(
        exact.parameters
    )
