import boule
import numpy as np
import pytest
from scipy.special import sph_harm_y

from gravadjust.fields.harmonics import HarmonicModel, synthesize
from gravbank.formats.grids.gfc import read_gfc
from gravbank.formats.text.opening import open_input

GM, RADIUS = 3.986005e14, 6378137.0
#: The normalised even zonal terms of GRS80.
NORMAL = {0: 1, 2: -4.84166854896e-4, 4: 7.90304073e-7, 6: -1.687251e-9, 8: 3.461e-12}
LONGITUDE = np.array([0, 25.3, -179.99, 100.1, 10, 142.2])
LATITUDE = np.array([0, -29.7, 61.2, 89.9, -90, 11.35])
HEIGHT_M = np.array([0, 1500, 0, 4000, 2800, 0.0])


def model_with(degree, terms):
    cosine, sine = np.zeros((2, degree + 1, degree + 1))
    cosine[list(NORMAL), 0] = list(NORMAL.values())
    for (n, m), (c, s) in terms.items():
        cosine[n, m], sine[n, m] = cosine[n, m] + c, s
    return HarmonicModel(GM, RADIUS, cosine, sine)


def test_the_normal_field_has_no_anomaly_and_no_geoid():
    found = synthesize(model_with(8, {}), LONGITUDE, LATITUDE, HEIGHT_M)
    assert found.anomaly_mgal == pytest.approx(0, abs=1e-5)
    assert found.geoid_m == pytest.approx(0, abs=1e-5)


def test_single_terms_agree_with_scipys_harmonics():
    terms = {
        (3, 0): (1e-6, 0),
        (17, 5): (2e-7, -1e-7),
        (120, 1): (0, 1e-8),
        (240, 171): (3e-9, 2e-9),
    }
    _, latitude, radius = boule.GRS80.geodetic_to_spherical((LONGITUDE, LATITUDE, HEIGHT_M))
    potential = anomaly = 0
    for (n, m), (c, s) in terms.items():
        y = sph_harm_y(n, m, np.radians(90 - latitude), np.radians(LONGITUDE))
        y *= (-1) ** m * np.sqrt(4 * np.pi * (2 if m else 1))
        term = GM / radius * (RADIUS / radius) ** n * (c * y.real + s * y.imag)
        potential, anomaly = potential + term, anomaly + (n - 1) * term / radius
    found = synthesize(model_with(240, terms), LONGITUDE, LATITUDE, HEIGHT_M)
    assert found.anomaly_mgal == pytest.approx(anomaly * 1e5, abs=2e-3)
    gamma = boule.GRS80.normal_gravity((LONGITUDE, LATITUDE, 0 * HEIGHT_M)) * 1e-5
    assert found.geoid_m == pytest.approx(potential / gamma, abs=1e-4)


def test_max_degree_leaves_out_higher_terms():
    model = model_with(30, {(30, 7): (1e-6, 0)})
    assert abs(synthesize(model, 3, 20).anomaly_mgal) > 1
    assert synthesize(model, 3, 20, max_degree=29).anomaly_mgal == pytest.approx(0, abs=1e-5)


def test_a_position_that_is_not_one_is_refused():
    with pytest.raises(ValueError, match="latitudes"):
        synthesize(model_with(8, {}), 0, 91)


def test_ggm05s_agrees_with_shtools(shared):
    # From pyshtools' MakeGridPoint, less boule's normal potential in closed form.
    anomaly = [18.8311, 30.6857, 34.2120, -158.0695, 45.5334, -202.7847]
    geoid = [17.5610, 32.5731, 4.7473, 8.0463, -26.7987, 37.1292]
    model = read_gfc(open_input(shared / "data/fields/GGM05S.gfc")).model
    found = synthesize(model, LONGITUDE, LATITUDE, HEIGHT_M)
    assert found.anomaly_mgal == pytest.approx(anomaly, abs=0.01)
    assert found.geoid_m == pytest.approx(geoid, abs=0.001)
