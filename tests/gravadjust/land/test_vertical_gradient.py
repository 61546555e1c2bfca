import numpy as np
import pytest
from scipy.integrate import dblquad

from gravadjust.land import Cylinder, Prism, VerticalObservations, fit_vertical_gradient

G_UGAL = 6.6743e-3
START, END = np.array([0.1, 0.1, 0.1, 0.3, 0.5, 0.2]), np.array([0.3, 0.6, 1.2, 0.9, 1.4, 0.45])


@pytest.mark.parametrize("x_m", [(-0.6, 0.4), (0.0, 1.0), (0.5, 1.5)])
@pytest.mark.parametrize("depth_m", [(0.1, 1.0), (-3.0, -2.5)])
def test_a_prism_pulls_as_the_sum_of_its_columns(x_m, depth_m):
    top, bottom = np.add(depth_m, 0.3)

    def column(y, x):
        return (x * x + y * y + top**2) ** -0.5 - (x * x + y * y + bottom**2) ** -0.5

    expected = G_UGAL * dblquad(column, *x_m, -0.5, 0.7)[0]
    found = Prism(x_m, (-0.5, 0.7), depth_m, 1).unit_attraction_ugal(np.array([0.3]))
    assert found == pytest.approx(expected)


def test_a_wide_cylinder_is_a_bouguer_plate_and_a_far_one_a_point():
    plate = Cylinder(1e6, (0, 2), 1).unit_attraction_ugal(np.array([1.0]))
    assert plate == pytest.approx(4 * np.pi * G_UGAL, rel=1e-4)
    far = Cylinder(1, (99.5, 100.5), 1)
    assert far.unit_attraction_ugal(np.zeros(1)) == pytest.approx(
        G_UGAL * far.volume_m3 / 1e4, 1e-3
    )


@pytest.mark.parametrize(
    "body", [Prism((-1, 1), (-1, 1), (-0.02, 0.5), 1), Cylinder(2, (-0.02, 0.5), 1)]
)
def test_the_field_has_no_kink_where_a_sunken_mark_lies_below_a_bodys_top(body):
    slopes = np.diff(body.unit_attraction_ugal(np.linspace(0, 0.04, 41)))
    assert slopes == pytest.approx(slopes[0], rel=0.05)


def test_the_polynomial_the_density_and_gravity_at_the_mark_are_recovered():
    pier, hollow = Cylinder(1, (0, 1.5), None), Prism((-0.1, 0.1), (-0.1, 0.1), (0, 0.03), -2000)

    def gravity(h):
        masses = 700 * pier.unit_attraction_ugal(h) - 2000 * hollow.unit_attraction_ugal(h)
        return 9.81e8 - 300 * h + 4 * h**2 + masses

    values = np.r_[gravity(END) - gravity(START), gravity(np.array([1.3]))]
    seen = VerticalObservations(np.r_[START, np.nan], np.r_[END, 1.3], values, np.ones(7))
    fit = fit_vertical_gradient(seen, degree=2, bodies=[pier, hollow])
    assert fit.parameters[1:] == pytest.approx([-300, 4, 700], rel=1e-4)
    heights = np.linspace(0, 1.5, 7)
    assert fit.profile(heights).gravity_ugal == pytest.approx(gravity(heights), abs=1e-4)


@pytest.mark.parametrize("weighted", [True, False])
def test_a_constant_gradient_is_the_weighted_slope_with_its_error(weighted):
    rise, sd = END - START, np.array([1, 2, 1, 3, 1, 2.0])
    values = -300 * rise + np.array([1, -2, 0, 1, -1, 2])
    seen = VerticalObservations(START, END, values, sd)
    fit = fit_vertical_gradient(seen, degree=1, weighted=weighted, reference_m=0.5)
    weights = sd**-2 if weighted else np.ones(6)
    slope = weights @ (rise * values) / (weights @ rise**2)
    error = np.sqrt(weights @ (values - slope * rise) ** 2 / 5 / (weights @ rise**2))
    at = fit.profile(np.array([1.5]))
    assert (at.gravity_ugal[0], at.gradient_ugal_per_m[0]) == pytest.approx((slope, slope))
    assert (at.change_sd_ugal[0], at.gradient_sd_ugal_per_m[0]) == pytest.approx((error, error))


def test_two_heights_cannot_give_a_parabola():
    seen = VerticalObservations(np.zeros(3), np.ones(3), np.full(3, -300.0), np.ones(3))
    with pytest.raises(ValueError, match="lower the degree"):
        fit_vertical_gradient(seen, degree=2)
