import numpy as np
import pytest

from gravadjust.fields.error_budget import ErrorTerms, fit_error_budget
from gravadjust.fields.grid import grid_axes
from gravadjust.fields.gridding import collocation_grid
from gravadjust.fields.interpolation import ScatteredField
from tests.support.fields import field_mgal


def rms(values):
    return np.sqrt(np.mean(values**2))


def true_mgal(longitude, latitude):
    """Smooth in the west and rough in the east."""
    return field_mgal(longitude, latitude) * (0.2 + longitude**2 / 2)


def cruises(count, seed):
    """Simulated straight tracks across 3 degrees, whose positions wander by 1.5 km."""
    random, along, tracks = np.random.default_rng(seed), np.linspace(0, 3, 250), []
    for number in range(count):
        logged = np.array([along, np.linspace(*random.uniform(0, 3, 2), 250)])[:: (-1) ** number]
        wander = random.normal(0, 1.5 / 111, (2, 5))
        sailed = logged + [np.interp(along, np.linspace(0, 3, 5), each) for each in wander]
        tracks.append([*logged, true_mgal(*sailed) + random.normal(0, 0.3, 250)])
    return *np.hstack(tracks), np.repeat(np.arange(count), 250)


@pytest.fixture(scope="module")
def field():
    return ScatteredField(*cruises(20, seed=0), cell_km=0.5, tracks=True)


def test_a_new_cruise_misses_by_the_stated_error_beside_the_tracks_and_between_them(field):
    longitude, latitude, measured, _ = cruises(16, seed=50)
    found = field.predict(longitude, latitude, max_distance_km=100)
    scaled, beside = (found.value - measured) / found.sd, found.distance_km < 3
    assert rms(scaled[beside]) == pytest.approx(1, abs=0.2)
    assert rms(scaled[~beside]) == pytest.approx(1, abs=0.2)


def test_the_error_grid_holds_overall_and_is_not_too_small_on_rough_ground(field):
    axes = grid_axes((0, 0, 3, 3), (0.03, 0.03))
    grid = collocation_grid(field, *axes, max_distance_km=200)
    scaled = (grid.values - true_mgal(*np.meshgrid(*axes))) / grid.sd
    assert rms(scaled) == pytest.approx(1, abs=0.3)
    assert rms(scaled[:, axes[0] >= 1.5]) == pytest.approx(1, abs=0.3)


def test_a_lone_cruise_shows_its_errors_where_it_crosses_itself():
    field = ScatteredField(*cruises(20, seed=0)[:3], cell_km=0.5, tracks=True)
    longitude, latitude, measured, _ = cruises(16, seed=50)
    found = field.predict(longitude, latitude, max_distance_km=100)
    assert rms((found.value - measured) / found.sd) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("blunders", [0, 5])
def test_the_budget_that_made_the_misses_is_recovered(blunders):
    random, count = np.random.default_rng(0), 20_000
    distance, roughness = random.choice([1.0, 10.0], count), random.lognormal(0, 1, count)
    interpolation, shared = 0.1 * distance**2 * roughness, 2 + 3 * roughness
    widely = random.lognormal(0, 1, count)
    variance = np.where(distance > 1, 4, 1) * widely**0.5 * interpolation + 1.5 * shared + 1
    misses = random.normal(0, np.sqrt(variance))
    misses[:blunders] = 1000
    terms = ErrorTerms(distance, interpolation, np.full(count, 0.5), roughness, widely)
    ones = np.ones(count)
    budget = fit_error_budget(terms, misses, ones, ones, at_km=np.array([1, 10]), bias_variance=30)
    found = budget.level_variance, budget.rough_variance, budget.wide_share, *budget.gains
    assert found == pytest.approx((2, 3, 0.5, 1, 4), rel=0.1)


def test_a_second_source_of_one_point_leaves_the_errors_finite():
    longitude, latitude, measured, source = cruises(2, seed=1)
    source = (np.arange(len(source)) == 100).astype(int)
    found = ScatteredField(longitude, latitude, measured, source).predict(longitude, latitude)
    assert (found.signal_sd > 0).all()
    assert np.median(found.sd) < 3


@pytest.mark.parametrize("tracks", [False, True])
@pytest.mark.parametrize("apart_deg", [5, 40])
def test_a_source_far_away_leaves_the_errors_much_as_they_were(tracks, apart_deg):
    longitude, latitude, measured, _ = (each[::5] for each in cruises(8, seed=2))
    targets = np.random.default_rng(0).uniform(0.5, 2.5, (2, 300))
    alone = ScatteredField(longitude, latitude, measured, tracks=tracks)
    both = (
        np.r_[longitude, longitude + apart_deg],
        np.tile(latitude, 2),
        np.r_[measured, measured + 30],
    )
    paired = ScatteredField(*both, np.repeat([0, 1], len(measured)), tracks=tracks)
    ratio = paired.predict(*targets).signal_sd / alone.predict(*targets).signal_sd
    assert np.nanmedian(ratio) == pytest.approx(1, abs=0.3)
