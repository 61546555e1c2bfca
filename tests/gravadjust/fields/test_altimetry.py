import numpy as np
import pytest
from scipy.special import legendre_p_all

from gravadjust.fields.altimetry.conversion import profile_anomalies
from gravadjust.fields.altimetry.field import altimetric_field
from gravadjust.fields.altimetry.passes import Pass, despiked, level_passes
from gravadjust.fields.altimetry.settings import AltimetrySettings
from gravadjust.fields.altimetry.tscherning_rapp import TscherningRapp
from tests.gravadjust.fields.point_masses import field_of, normal_model, passes_over

KM_PER_DEG = 111.195


def passes(masses, **options):
    return [Pass(str(i), *one) for i, one in enumerate(passes_over(masses, **options))]


def test_the_covariance_has_the_published_variance():
    # The Tscherning-Rapp model: 1795 mGal2, of which degree 2 holds 7.5.
    assert TscherningRapp(3).gravity(np.zeros(1))[0] == pytest.approx(1795 - 7.5, abs=0.5)


def test_the_three_covariances_are_their_legendre_series():
    chord = np.array([0.0, 3.3, 17.0, 140.0, 900.0])
    n = np.arange(91, 40000)
    legendre = legendre_p_all(n[-1], 1 - (chord / 6371.0088) ** 2 / 2)[0, 91:]
    gravity = 161.3 * (n - 1) / ((n - 2) * (n + 24)) * 0.999617 ** (n + 2.0)
    to_geoid = 6371008.8 / 979800 / (n - 1)
    model = TscherningRapp(91, 161.3)
    for power, function in enumerate((model.gravity, model.gravity_geoid, model.geoid)):
        expected = gravity * to_geoid**power @ legendre
        assert function(chord) == pytest.approx(expected, abs=1e-4 * expected[0])


def test_collocation_finds_point_masses_under_passes_with_orbit_errors():
    masses = [(180.0, -20.0, 25, 60), (179.5, -19.5, 30, -40)]
    settings = AltimetrySettings(bbox=(179.2, -20.8, -179.2, -19.2))
    field = altimetric_field(passes(masses, centre=(180, -20)), normal_model(20), settings)
    grid = field.grid
    miss = grid.values - field_of(masses, grid.longitude, grid.latitude[:, None])[1]
    assert np.sqrt(np.mean(miss**2)) < 1
    assert np.abs(miss).max() < 3
    assert np.std(field.levelled.before_m) > 1
    assert np.std(field.levelled.after_m) < 0.01


def test_a_profile_across_a_row_of_point_masses_gives_their_anomaly():
    masses = [(lon, 0, 20, 15) for lon in np.arange(-10, 10.01, 0.1)]
    latitude = np.arange(-12, 12, 0.06)
    geoid, anomaly = field_of(masses, 0.0, latitude)
    found = profile_anomalies((latitude + 12) * KM_PER_DEG, geoid)
    assert anomaly.max() > 45
    assert np.nanmax(np.abs(found - anomaly)) < 0.04 * anomaly.max()


def test_a_profile_over_a_lone_mass_gives_two_over_pi_of_its_peak():
    latitude = np.arange(-300, 301) * 0.05
    geoid, _ = field_of([(0, 0, 25, 100)], 0.0, latitude)
    found = profile_anomalies((latitude + 15) * KM_PER_DEG, geoid)
    assert found[300] == pytest.approx(200 / np.pi - 2 * 100 * 25 / 6371, rel=0.02)


def test_the_butterworth_filter_passes_its_cutoff_at_half_power():
    km = np.arange(0, 2700.5, 1.0)
    found = profile_anomalies(km, 0.1 * np.sin(2 * np.pi * km / 27))
    assert np.nanmax(found) == pytest.approx(979.8 * 0.1 * 2 * np.pi / 27 / 2**0.5, rel=0.005)
    assert np.isnan(found[:27]).all()


def test_profiles_become_a_grid():
    masses = [(lon, 0, 20, 15) for lon in np.arange(-4, 4.01, 0.1)]
    settings = AltimetrySettings(method="profile", bbox=(-0.5, -1, 0.5, 1))
    grid = altimetric_field(
        passes(masses, half_deg=2.5, apart_deg=0.15), normal_model(90), settings
    ).grid
    expected = field_of(masses, grid.longitude, grid.latitude[:, None])[1]
    # A ridge crossed 22 degrees off square gives cos 22 of its anomaly.
    expected *= np.cos(np.arctan(0.4))
    # The level is that of the reference model, which here lacks the ridge's longest waves.
    assert np.std(grid.values - expected) < 0.1 * np.std(expected)


def test_crossovers_recover_each_bias_and_tilt():
    given = passes([(0, 0, 25, 0.0)], half_deg=3, apart_deg=0.5)
    levelled = level_passes(given)
    assert levelled.bias_m == pytest.approx([one.height_m.mean() for one in given], abs=0.01)
    assert np.abs(np.concatenate([one.height_m for one in levelled.passes])).max() < 0.05


def test_spikes_and_rain_cells_go_and_a_seamount_stays():
    latitude = np.arange(-100, 101) * 0.06
    height = field_of([(0, 0, 10, 200)], 0.0, latitude)[0]
    height[[20, 170]] += [0.5, 40]
    height[50:56] -= [0.3, 1.4, 1.8, 1.2, 0.8, 0.3]
    kept = despiked(Pass("", 0 * latitude, latitude, height), TscherningRapp(91))
    gone = np.flatnonzero(~np.isin(latitude, kept.latitude))
    assert {20, 170, *range(50, 56)} <= set(gone) <= {20, 170, *range(44, 62)}


def test_sea_level_anomalies_are_refused_as_heights():
    model = normal_model(90)
    model.cosine[2, 2] = 2.4e-6
    with pytest.raises(ValueError, match="not sea level anomalies"):
        altimetric_field(passes([(0, 0, 25, 60)]), model)
