"""The simulator itself, and the default method on its archive."""

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.accuracy import rms, score
from gravadjust.geodesy import along_track_km
from gravadjust.marine import adjust_tracks, settings_for
from gravadjust.marine.simulation import (
    FAULTS,
    Ocean,
    floor_mgal,
    simulate_archive,
    simulate_cruises,
)

OCEAN, BOX = Ocean(5), (176, 10, -178, 15)


def test_the_simple_cruises_are_those_of_the_first_release():
    track = simulate_cruises(3)[2].track
    last = track.longitude[-1], track.latitude[-1], track.free_air_mgal[-1], track.time_s[-1]
    assert last == (-26.13057, 40.97629, 20.72, 740580)


def test_the_field_has_its_stated_size_and_the_satellite_its_stated_error():
    rng = np.random.default_rng(0)
    place = rng.uniform(-180, 180, 20_000), np.degrees(np.arcsin(rng.uniform(-1, 1, 20_000)))
    true, peaks = OCEAN.anomaly_mgal(*place), OCEAN.seamount_mgal(*place)
    assert rms(true - peaks) == pytest.approx(28, rel=0.03)
    # Errors of 2 mGal, and about 1.2 of short waves that it does not see.
    assert 2 < rms((OCEAN.satellite_mgal(*place) - true)[peaks == 0]) < 2.6


def test_the_field_has_no_seam():
    for places in ([-180, 180], [20, 20]), ([0, 123], [90, 90]):
        assert np.ptp(OCEAN.anomaly_mgal(*places)) < 1e-3


def test_a_seamount_is_a_point_mass_that_the_satellite_sees_lower():
    x, y = (each.ravel() for each in np.mgrid[0:5:0.05, 0:5:0.05])
    start = np.c_[x, y][OCEAN.seamount_mgal(x, y).argmax()]
    top = minimize(lambda at: -OCEAN.seamount_mgal(*at), start, method="Nelder-Mead").x
    away_km = np.array([0, 3, 6, 9])
    profile = OCEAN.seamount_mgal(np.full(4, top[0]), top[1] + away_km / 111.195)
    # g = g0 d³ / (r² + d²)^1.5 gives the same depth d from every distance r.
    depth_km = away_km[1:] / np.sqrt((profile[0] / profile[1:]) ** (2 / 3) - 1)
    assert depth_km == pytest.approx(depth_km[0], rel=0.03)
    assert 0.03 < (OCEAN.anomaly_mgal(*top) - OCEAN.satellite_mgal(*top)) / profile[0] < 0.5


def test_a_cruise_depends_only_on_the_seed_and_its_number():
    few, many = (list(simulate_archive(Ocean(5), BOX, count, 300)) for count in (2, 4))
    assert np.array_equal(few[1].track.free_air_mgal, many[1].track.free_air_mgal)
    other = next(simulate_archive(Ocean(6), BOX, 1, 300))
    assert other.track.longitude[0] != few[0].track.longitude[0]


def test_ships_sail_at_a_ships_speed_and_the_floor_follows_their_age():
    cruises = list(simulate_archive(OCEAN, BOX, 12, 1000))
    for track in (each.track for each in cruises):
        km_s = np.diff(along_track_km(track.longitude, track.latitude)) / np.diff(track.time_s)
        assert 7 < np.median(km_s) * 3600 / 1.852 < 14
    modern, old = ([c for c in cruises if c.track.position_error_m == m] for m in (20, 2000))
    assert floor_mgal(modern) == pytest.approx(0.5, rel=0.3)
    assert 1.7 < floor_mgal(old) < 3.5


def test_a_fault_changes_only_what_is_marked_bad_or_the_whole_cruise():
    sound, faulty = (
        simulate_archive(OCEAN, BOX, len(FAULTS), 600, faulty_every=every) for every in (None, 1)
    )
    for fault, before, after in zip(FAULTS, sound, faulty, strict=True):
        assert (before.fault, after.fault) == (None, fault)
        same = np.isin(before.track.time_s, after.track.time_s)
        changed = before.track.free_air_mgal[same] != after.track.free_air_mgal
        changed |= before.track.latitude[same] != after.track.latitude
        if fault in ("stretch", "zeros", "frozen", "position"):
            assert changed.any()
            assert after.bad[changed].all()
        else:
            assert changed.mean() > 0.95


def test_a_cruise_too_short_for_its_faults_is_refused():
    with pytest.raises(ValueError, match="at least 200 points"):
        next(simulate_archive(OCEAN, BOX, 1, 100))


def test_the_archive_is_repaired_to_near_its_floor():
    bank = list(simulate_archive(OCEAN, BOX, 20, 1500, faulty_every=2))
    settings = settings_for("joint", {"repairs": "apply", "cross_validate": False})
    tracks = [each.track for each in bank]
    found = score(bank, adjust_tracks(tracks, settings, field=OCEAN.satellite_mgal))
    assert (found.named, found.faulty, found.accused) == (5, 5, 0)
    assert found.ratio < 1.25
    assert found.bad_left < 0.05
    assert min(found.good_kept, found.seamounts_kept) > 0.98
    assert 0.88 < found.values_covered < 0.98
