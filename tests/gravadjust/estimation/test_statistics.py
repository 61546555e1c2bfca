import numpy as np
import pytest

from gravadjust.estimation.statistics import (
    information_criteria,
    t_critical,
    tau_critical,
    variance_test,
)


def test_the_variance_test_has_the_bounds_of_the_chi_square_table():
    test = variance_test(1.0, 10)
    assert (test.lower, test.upper) == pytest.approx((0.3247, 2.0483), abs=1e-4)
    assert test.passed
    assert not variance_test(0.3, 10).passed
    assert not variance_test(2.1, 10).passed


def test_t_is_that_of_the_table():
    assert t_critical(10) == pytest.approx(2.228, abs=1e-3)
    assert t_critical(5, confidence=0.99) == pytest.approx(4.032, abs=1e-3)


def test_tau_rejects_its_share_of_good_residuals():
    samples = np.random.default_rng(0).normal(size=(100_000, 6))
    ratio = np.abs(samples[:, 0] - samples.mean(axis=1)) / samples.std(axis=1)
    assert np.mean(ratio > tau_critical(5)) == pytest.approx(0.05, abs=0.003)
    assert tau_critical(34) == pytest.approx(1.947, abs=1e-3)
    assert tau_critical(34) < tau_critical(34, tests=50) < np.sqrt(34)


def test_a_useless_parameter_costs_two_in_aic_and_log_n_in_bic():
    small, large = information_criteria(7.0, 20, 3), information_criteria(7.0, 20, 4)
    assert large.aic - small.aic == pytest.approx(2)
    assert large.bic - small.bic == pytest.approx(np.log(20))
    assert small.aicc - small.aic == pytest.approx(1.5)
    assert information_criteria(7.0, 4, 3).aicc is None


def test_a_test_without_redundancy_is_refused():
    with pytest.raises(ValueError, match="degrees of freedom"):
        variance_test(1.0, 0)
