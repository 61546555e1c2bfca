import numpy as np
import pytest

from gravadjust.fields.continuation import continue_to_points, upward_continue
from gravadjust.fields.grid import Grid
from gravadjust.fields.harmonics import synthesize
from tests.gravadjust.fields.point_masses import field_of, normal_model


def ground(masses, longitude, latitude):
    return Grid(longitude, latitude, field_of(masses, longitude, latitude[:, None])[1])


@pytest.mark.parametrize(("lon", "lat"), [(0, 0), (180, -45), (-50, 70)])
def test_point_masses_are_continued_to_their_closed_form(lon, lat):
    masses = [(lon, lat, 8, 100), (lon + 0.4, lat - 0.3, 12, -60)]
    grid = ground(masses, lon + np.linspace(-3, 3, 201), lat + np.linspace(-1.5, 1.5, 121))
    expected = field_of(masses, grid.longitude, grid.latitude[:, None], 4100)[1]
    assert np.abs(upward_continue(grid, 4100).values - expected).max() < 0.06


def test_a_grid_as_tall_as_greenland_is_right_at_both_ends():
    masses = [(0, 61, 40, 100), (0, 79, 40, 100)]
    grid = ground(masses, np.linspace(-12, 12, 121), np.linspace(58, 82, 241))
    expected = field_of(masses, grid.longitude, grid.latitude[:, None], 20000)[1]
    assert np.abs(upward_continue(grid, 20000).values - expected).max() < 0.25


def test_a_global_grid_has_no_seam():
    masses = [(179, 0, 600, 100)]
    grid = ground(masses, np.arange(-180.0, 181, 2), np.arange(-40.0, 41, 2))
    aloft = upward_continue(grid, 50_000).values[10:-10]
    expected = field_of(masses, grid.longitude, grid.latitude[10:-10, None], 50_000)[1]
    assert np.abs(aloft - expected).max() < 0.2


def test_remove_restore_supplies_the_field_beyond_the_edges():
    model = normal_model(90)
    model.cosine[90, 40] = 2e-7
    longitude, latitude = np.linspace(0, 1, 41), np.linspace(10, 11, 41)
    low, high = (synthesize(model, longitude, latitude[:, None], h).anomaly_mgal for h in (0, 8000))
    grid = Grid(longitude, latitude, low)
    assert np.abs(upward_continue(grid, 8000, model).values - high).max() < 1e-3
    assert np.abs(upward_continue(grid, 8000).values - high).max() > 1


def test_each_point_is_continued_to_its_own_height_and_none_near_an_edge_or_a_hole():
    masses = [(0, 0, 8, 100)]
    grid = ground(masses, np.linspace(-1, 1, 201), np.linspace(-1, 1, 201))
    grid.values[90:111, 160:181] = np.nan
    longitude = np.r_[np.linspace(-0.3, 0.3, 50), 0.7, 0.59, 0.995, 1.5, 0, 0]
    height = np.r_[np.linspace(500, 4000, 50), [4000] * 4, -10, np.nan]
    aloft = continue_to_points(grid, longitude, 0 * longitude, height).anomaly_mgal
    assert aloft[:50] == pytest.approx(field_of(masses, longitude[:50], 0, height[:50])[1], abs=0.3)
    assert np.isnan(aloft[50:]).all()


def test_downward_continuation_is_refused():
    grid = ground([(0, 0, 8, 100)], np.linspace(-1, 1, 9), np.linspace(-1, 1, 9))
    with pytest.raises(ValueError, match="downward"):
        upward_continue(grid, 100, ground_m=500)
