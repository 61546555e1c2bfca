from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from gravadjust.flags import Flag, Validity
from gravadjust.geodesy.sphere import longitude_latitude, unit_vectors
from gravadjust.marine import Track, find_crossovers, settings_for
from tests.support.tracks import sail


def track(name, *points, **columns):
    longitude, latitude = np.array(points, float).T
    return Track(name, longitude, latitude, np.arange(len(points), dtype=float), **columns)


def cross(*tracks, **overrides):
    return find_crossovers(tracks, settings_for("bias", {"max_gap_km": 5000} | overrides))


def brute_force(tracks, max_gap_km):
    """Every pair of segments, by the textbook test on the line where their planes meet."""
    vectors = [unit_vectors(each.longitude, each.latitude) for each in tracks]
    names = [(t, i) for t, each in enumerate(vectors) for i in range(len(each) - 1)]
    a, b = (np.concatenate([each[part] for each in vectors]) for part in (np.s_[:-1], np.s_[1:]))
    short = np.arccos((a * b).sum(axis=1)) * 6371.0088 < max_gap_km
    normal = np.cross(a, b - a)
    i, j = np.triu_indices(len(a), 1)
    line = np.cross(normal[i], normal[j])
    line *= np.sign((line * (a[i] + b[i])).sum(axis=1))[:, None]
    meet = short[i] & short[j]
    for k in (i, j):
        meet &= (np.cross(a[k], line) * normal[k]).sum(axis=1) > 0
        meet &= (np.cross(line, b[k]) * normal[k]).sum(axis=1) > 0
    pairs = [
        (*names[first], *names[second]) for first, second in zip(i[meet], j[meet], strict=True)
    ]
    return sorted(p for p in pairs if p[0] != p[2] or p[3] - p[1] > 1)


def listed(found):
    columns = found.first_track, found.first_point, found.second_track, found.second_point
    return sorted(zip(*(each.tolist() for each in columns), strict=True))


@pytest.mark.parametrize("centre", [(0, 0), (180, -40), (33, 90), (-90, -89.99)])
@pytest.mark.parametrize(("step_km", "max_gap_km"), [(0.02, 1), (3, 6), (100, 200), (2000, 9000)])
def test_the_search_equals_brute_force(centre, step_km, max_gap_km):
    rng, tracks = np.random.default_rng([int(step_km), abs(centre[0])]), []
    for name, count in enumerate([90, 64, 2, 33, 1, 120]):
        steps = rng.normal(size=(count, 3)) + 0.5 * rng.normal(size=3)
        walk = unit_vectors(*centre) + np.cumsum(steps, axis=0) * step_km / 6371
        tracks.append(Track(str(name), *longitude_latitude(walk), np.zeros(count)))
    expected = brute_force(tracks, max_gap_km)
    assert len(expected) > 5
    assert listed(cross(*tracks, max_gap_km=max_gap_km)) == expected


def test_values_times_and_depths_are_interpolated_along_the_arc():
    east = track("a", (-10, 0), (30, 0), time_s=np.array([100, 500.0]), depth_m=np.array([4, 8.0]))
    north = track("b", (0, -15), (0, 5), depth_m=np.array([-2, -2.0]))
    found = cross(east, north)
    assert [*found.longitude, *found.latitude] == pytest.approx([0, 0], abs=1e-12)
    assert found.difference_mgal == pytest.approx([0.25 - 0.75])
    assert found.first_time_s == pytest.approx([200])
    assert np.isnan(found.second_time_s).all()
    assert found.depth_difference_m == pytest.approx([3])
    assert found.angle_deg == pytest.approx([90])


def test_tracks_cross_on_the_antimeridian_and_at_the_pole():
    found = cross(track("a", (179, 0), (-179, 0)), track("b", (180, -1), (-180, 1)))
    assert np.abs(found.longitude) == pytest.approx([180])
    found = cross(track("a", (0, 89), (180, 89)), track("b", (90, 89), (0, 90), (-90, 89)))
    assert found.latitude == pytest.approx([90])


@pytest.mark.parametrize("east", [0, 17.31, -133.7])
@pytest.mark.parametrize(
    "other",
    [
        [(1, -1), (1, 1)],
        [(1, -1), (1, 0), (1.3, 1)],
        [(1, -1), (1, 0), (1, 0), (1, 0), (1, 1)],
        [(0.5, -1), (0.5, 0), (0.7, 1)],
        [(0.5, 1), (1, 0), (1.5, 1)],
        [(0.5, -1), (0.5, 0)],
    ],
    ids=["through", "shared", "repeated", "on a segment", "touching", "ending"],
)
def test_a_crossing_at_a_vertex_counts_once(other, east):
    line = track("a", *[(east + x, 0) for x in (0, 1, 1, 2)])
    other = track("b", *[(east + x, y) for x, y in other])
    assert len(cross(line, other)) == len(cross(other, line)) == 1


def test_a_track_does_not_cross_its_copy_nor_itself_at_a_repeated_fix():
    zigzag = track("a", (0, 0), (1, 1), (1, 1), (2, 0), (3, 1), (4, 0))
    assert len(cross(zigzag, replace(zigzag, name="b"))) == 0


def test_gaps_shallow_angles_and_short_loops_are_left_out():
    line, shallow = track("a", (0, 0), (1, 0)), track("b", (0, -0.05), (1, 0.05))
    assert [len(cross(line, shallow, min_angle_deg=each)) for each in (5, 6)] == [1, 0]
    assert [len(cross(line, shallow, max_gap_km=each)) for each in (112, 111)] == [1, 0]
    loop = track("c", (0, 0), (0.02, 0), (0.01, 0.01), (0.01, -0.01))
    assert [len(cross(loop, min_loop_km=each)) for each in (3, 4)] == [1, 0]


def test_extrapolation_reaches_one_spacing_and_no_further_than_the_bound():
    line = track("a", (0, -1), (0, 1))
    near, far = track("b", (0.05, 0), (0.03, 0), (0.01, 0)), track("b", (0.05, 0), (0.03, 0))
    assert cross(line, near, extrapolate_km=6).difference_mgal == pytest.approx([0.5 - 2.5])
    assert len(cross(line, near, extrapolate_km=1)) == len(cross(line, far, extrapolate_km=6)) == 0


def test_flagged_points_are_bridged():
    line = track("a", (0, 0), (1, 0), (2, 0), decisions=(Flag(1, 1, Validity.LAPSED, "bad"),))
    found = cross(line, track("b", (0.5, -1), (0.5, 1)))
    assert (found.first_point, found.first_next) == ([0], [2])


def test_aircraft_cross_only_aircraft():
    unknown = np.full(2, np.nan)
    ship, flight = track("a", (0, 0), (2, 0)), track("b", (1, -1), (1, 1), height_m=unknown)
    found = cross(ship, flight, track("c", (0, 0.5), (2, 0.5), height_m=np.full(2, 900.0)))
    assert listed(found) == [(1, 0, 2, 0)]


@pytest.mark.parametrize("motion", ["still", "circling"])
def test_a_ship_that_stays_in_one_place_does_not_blow_up_the_search(motion):
    rng, turn = np.random.default_rng(0), np.arange(30_000) * 0.3
    radius_deg = 0.01 if motion == "circling" else 0
    places = radius_deg * np.array([np.cos(turn), np.sin(turn)]) + rng.normal(0, 1e-4, (2, 30_000))
    found = cross(Track("a", *places, turn * 0), sail("b", (-0.1, 0), (0.1, 0)))
    assert found.external.any()
    assert len(found) < 100_000


def test_the_crossovers_of_a_pair_do_not_depend_on_other_tracks():
    rng = np.random.default_rng(3)
    tracks = [sail(name, *rng.uniform(0, 1, (6, 2))) for name in "abc"]
    together = cross(*tracks)
    for i, j in combinations(range(3), 2):
        alone = cross(tracks[i], tracks[j])
        pair = (together.first_track == i) & (together.second_track == j)
        assert (
            together.difference_mgal[pair].tolist()
            == alone.difference_mgal[alone.external].tolist()
        )


def test_ships_at_one_berth_cross_a_few_times_and_a_slow_noisy_one_is_still_crossed():
    rng = np.random.default_rng(0)
    fixes = rng.normal(0, 3e-4, (10, 2, 3000))
    moored = [Track(f"ship{k}", *each, np.zeros(3000)) for k, each in enumerate(fixes)]
    found = find_crossovers(moored, settings_for("bias"))
    assert 10 < found.external.sum() <= 45 * 16

    # Half a metre between fixes that err by 3 m, for 2 km.
    east, north = rng.normal(0, 2.7e-5, (2, 4000))
    slow = Track("slow", np.arange(4000) * 4.5e-6 + east, north, np.zeros(4000))
    across = Track("across", np.full(3, 0.011), np.array([-0.01, 0.001, 0.01]), np.zeros(3))
    assert find_crossovers([slow, across], settings_for("bias")).external.any()
