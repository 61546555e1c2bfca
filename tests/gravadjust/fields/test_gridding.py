import io
import subprocess

import numpy as np
import pandas as pd
import pytest

from gravadjust.fields.grid import Grid, extent, grid_axes
from gravadjust.fields.gridding import collocation_grid
from gravadjust.fields.interpolation import ScatteredField
from gravadjust.fields.minimum_curvature import minimum_curvature_grid
from gravadjust.geodesy import bouguer_anomaly, free_air_anomaly
from tests.support.fields import field_mgal, scatter


def rms(values):
    return np.sqrt(np.nanmean(values**2))


def noisy(longitude, latitude, sd=1.0, seed=5):
    return field_mgal(longitude, latitude) + np.random.default_rng(seed).normal(
        0, sd, len(longitude)
    )


def surface(folder, points, region, spacing, targets):
    np.savetxt(folder / "points.txt", np.transpose(points))
    np.savetxt(folder / "targets.txt", np.transpose(targets))
    shared = f"-R{region} -I{spacing} -fg"
    script = (
        f"gmt blockmean points.txt {shared} | gmt surface {shared} -Am -Gs.nc"
        " && gmt grdtrack targets.txt -Gs.nc -o2"
    )
    done = subprocess.run(
        script, shell=True, cwd=folder, capture_output=True, text=True, check=True
    )
    return np.loadtxt(io.StringIO(done.stdout))


@pytest.fixture(scope="module")
def across_180():
    longitude, latitude = scatter(1200, 179, -40)
    return ScatteredField(longitude, latitude, noisy(longitude, latitude))


def test_the_noise_is_estimated_from_the_data(across_180):
    assert across_180.covariance.noise_variance == pytest.approx(1, rel=0.35)


def test_predictions_beat_the_noise_and_have_honest_errors(across_180):
    longitude, latitude = scatter(600, 179, -40, seed=1)
    found = across_180.predict(longitude, latitude)
    error = found.value - field_mgal(longitude, latitude)
    assert rms(error) < 0.75
    assert rms(error / found.signal_sd) == pytest.approx(1, abs=0.3)
    assert rms((found.value - noisy(longitude, latitude, seed=6)) / found.sd) == pytest.approx(
        1, abs=0.15
    )


def test_a_grid_crosses_the_antimeridian_and_is_blank_far_from_data(across_180):
    axes = grid_axes((179, -40, -177.5, -38), (0.05, 0.05))
    grid = collocation_grid(across_180, *axes, max_distance_km=30)
    error = grid.values - field_mgal(*np.meshgrid(*axes))
    inside = axes[0] <= 181
    assert rms(error[:, inside]) < 0.8
    assert np.isfinite(grid.values[:, inside]).all()
    assert np.isnan(grid.values[:, axes[0] > 181.4]).all()
    assert np.array_equal(np.isnan(grid.sd), np.isnan(grid.values))
    assert np.nanmean(grid.sd[:, axes[0] > 181.2]) > 3 * grid.sd[:, inside].mean()


def test_a_source_held_twice_does_not_hide_the_noise():
    longitude, latitude = scatter(700, 10, 0)
    twice = (np.tile(each, 2) for each in (longitude, latitude, noisy(longitude, latitude)))
    field = ScatteredField(*twice, np.repeat([0, 1], 700))
    targets = scatter(400, 10, 0, seed=1)
    found = field.predict(*targets)
    assert rms((found.value - noisy(*targets, seed=6)) / found.sd) == pytest.approx(1, abs=0.2)
    assert field.covariance.noise_variance > 0.5


def test_a_grid_covers_the_pole():
    random = np.random.default_rng(0)
    longitude, latitude = random.uniform(-180, 180, 900), 90 - np.sqrt(random.random(900))
    field = ScatteredField(longitude, latitude, field_mgal(longitude, latitude))
    axes = grid_axes((-180, 89.2, 180, 90), (5, 0.05))
    assert rms(collocation_grid(field, *axes).values - field_mgal(*np.meshgrid(*axes))) < 0.3


def test_a_blunder_makes_no_bullseye():
    longitude, latitude = scatter(600, 10, 0)
    values = noisy(longitude, latitude, 0.3)
    values[0] += 60
    found = ScatteredField(longitude, latitude, values).predict(longitude[:1], latitude[:1])
    assert found.value == pytest.approx(field_mgal(longitude[0], latitude[0]), abs=4)


def test_biased_tracks_leave_no_stripes_and_widen_the_error():
    along, lines = np.linspace(0, 2, 150), np.linspace(0.1, 1.9, 10)
    x, y = (each.ravel() for each in np.meshgrid(along, lines))
    longitude, latitude, source = np.r_[x, y], np.r_[y, x], np.repeat(np.arange(20), 150)
    bias = np.random.default_rng(0).normal(0, 8, 20)
    field = ScatteredField(
        longitude, latitude, noisy(longitude, latitude, 0.5) + bias[source], source
    )
    targets = scatter(300, 0, 0)
    found = field.predict(*targets)
    error = found.value - field_mgal(*targets)
    assert field.covariance.bias_variance == pytest.approx(bias.var(), rel=0.5)
    assert error.std() < 0.6 * bias.std()
    assert rms(error / found.signal_sd) == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize("values", [[7.0, 7.0, 7.0], [6.0, 7.0, 8.0]])
def test_three_points_on_a_line_are_enough(values):
    field = ScatteredField(np.array([0, 0.1, 0.2]), np.zeros(3), np.array(values))
    found = field.predict(np.array([0.1, 50]), np.zeros(2))
    assert found.value[0] == pytest.approx(7, abs=0.01)
    assert np.isfinite(found.sd).tolist() == [True, False]


def test_points_at_one_place_are_refused():
    with pytest.raises(ValueError, match="at least 3 points"):
        ScatteredField(np.zeros(9), np.zeros(9), np.arange(9.0))


def test_minimum_curvature_agrees_with_gmt_surface(tmp_path):
    longitude, latitude = scatter(400, 10, 50)
    values, targets = field_mgal(longitude, latitude), scatter(300, 10.2, 50.2, 1.6, seed=1)
    axes = grid_axes((10, 50, 12, 52), (0.02, 0.02))
    grid = minimum_curvature_grid(longitude, latitude, values, np.zeros(400, int), axes)
    expected = surface(tmp_path, (longitude, latitude, values), "10/12/50/52", 0.02, targets)
    assert rms(grid.sample(*targets) - expected) < 0.1


def test_minimum_curvature_keeps_a_plane_and_tension_flattens_it():
    longitude, latitude = scatter(30, 179.5, 0, 1)
    given = longitude, latitude, 10 * (longitude % 360 - 180) + latitude, np.zeros(30, int)
    axes = grid_axes((179, 0, -179, 1), (0.1, 0.1))
    x, y = np.meshgrid(*axes)
    assert minimum_curvature_grid(*given, axes).values == pytest.approx(
        10 * (x - 180) + y, abs=1e-3
    )
    assert minimum_curvature_grid(*given, axes, tension=1).values.max() < 6


def test_sampling_wraps_round_the_globe_and_respects_blanks():
    values = np.array([[0.0, 10, 20, 30], [0, 10, np.nan, 30]])
    grid = Grid(np.array([45.0, 135, 225, 315]), np.array([0.0, 1]), values)
    found = grid.sample([0, -135, -135, 90], [0.5, 0, 0.5, 1.5])
    assert found == pytest.approx([15, 20, np.nan, np.nan], nan_ok=True)


def test_the_extent_goes_the_short_way_round():
    assert extent(np.array([170.0, -175]), np.array([1.0, 2])) == (170, 1, 185, 2)


def test_held_out_south_african_stations_are_predicted_as_well_as_by_gmt_and_verde(
    shared, tmp_path
):
    import verde

    table = pd.read_csv(shared / "data/land/south-africa/southern-africa-gravity.csv.xz")
    table = table[table.longitude.between(25, 31) & table.latitude.between(-28, -24)]
    longitude, latitude, height, gravity = table.to_numpy().T
    free_air = free_air_anomaly(gravity, latitude, surface_height_m=height)
    bouguer = bouguer_anomaly(free_air, surface_height_m=height)
    held = np.random.default_rng(0).random(len(table)) < 0.4
    given, targets = (
        (longitude[~held], latitude[~held], bouguer[~held]),
        (longitude[held], latitude[held]),
    )
    found = ScatteredField(*given).predict(*targets, max_distance_km=100)
    error = found.value - bouguer[held]
    assert rms(error) <= rms(
        surface(tmp_path, given, "25/31/-28/-24", 0.025, targets) - bouguer[held]
    )
    spline = verde.Spline(damping=1e-6).fit((given[0] * 100, given[1] * 111.2), given[2])
    assert rms(error) <= rms(spline.predict((targets[0] * 100, targets[1] * 111.2)) - bouguer[held])
    assert 0.92 < np.mean(np.abs(error) < 2 * found.sd) < 0.98
