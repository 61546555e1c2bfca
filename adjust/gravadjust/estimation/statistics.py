"""Tests of a least-squares adjustment, and criteria for choosing between models."""

import math
from dataclasses import dataclass

from scipy import special


@dataclass(frozen=True)
class VarianceTest:
    """The ratio of the found to the assumed variance of unit weight, and its accepted range."""

    ratio: float
    lower: float
    upper: float
    degrees_of_freedom: float
    confidence: float

    @property
    def passed(self) -> bool:
        """Whether the residuals are as large as the weights say they should be."""
        return self.lower <= self.ratio <= self.upper


@dataclass(frozen=True)
class InformationCriteria:
    """Lower is better. Only differences between models of the same observations have a meaning."""

    aic: float
    #: None where there are too few observations for it (n <= k + 1).
    aicc: float | None
    bic: float


def variance_test(
    ratio: float, degrees_of_freedom: float, *, confidence: float = 0.95
) -> VarianceTest:
    """The two-sided chi-square test of `ratio` = s0^2 / sigma0^2, with s0^2 = v'Pv / f.

    It passes for chi2(alpha / 2, f) / f <= ratio <= chi2(1 - alpha / 2, f) / f.
    """
    tail = _tail(degrees_of_freedom, confidence)
    lower, upper = special.chdtri(degrees_of_freedom, [1 - tail, tail]) / degrees_of_freedom
    return VarianceTest(float(ratio), float(lower), float(upper), degrees_of_freedom, confidence)


def t_critical(degrees_of_freedom: float, *, confidence: float = 0.95) -> float:
    """The two-sided critical value of Student's t, for |estimate| / standard error."""
    return float(-special.stdtrit(degrees_of_freedom, _tail(degrees_of_freedom, confidence)))


def tau_critical(degrees_of_freedom: float, *, confidence: float = 0.95, tests: int = 1) -> float:
    """Pope's critical value for |residual| / its standard error from the same adjustment.

    tau = t sqrt(f) / sqrt(f - 1 + t^2), with t at f - 1 degrees of freedom. With `tests` > 1 the
    confidence holds for the largest of that many residuals. With f = 1 every such ratio is 1.
    """
    _tail(degrees_of_freedom, confidence)
    if tests < 1:
        raise ValueError(f"the number of tests must be at least 1, not {tests}")
    if degrees_of_freedom <= 1:
        return 1.0
    t = t_critical(degrees_of_freedom - 1, confidence=confidence ** (1 / tests))
    return math.sqrt(degrees_of_freedom / (1 + (degrees_of_freedom - 1) / t / t))


def information_criteria(
    weighted_square_sum: float, observations: int, parameters: int
) -> InformationCriteria:
    """Akaike's and Schwarz's criteria for normal errors of unknown variance.

    AIC = n ln(v'Pv / n) + 2k, AICc = AIC + 2k (k + 1) / (n - k - 1), BIC = n ln(v'Pv / n) + k ln n.
    """
    if weighted_square_sum <= 0 or observations < 1:
        raise ValueError("information criteria need observations and a misfit above zero")
    n, k = observations, parameters
    misfit = n * math.log(weighted_square_sum / n)
    aic = misfit + 2 * k
    aicc = aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else None
    return InformationCriteria(aic, aicc, misfit + k * math.log(n))


def _tail(degrees_of_freedom: float, confidence: float) -> float:
    """The probability in each tail of a two-sided test."""
    if not degrees_of_freedom > 0:
        raise ValueError(f"a test needs degrees of freedom above 0, not {degrees_of_freedom}")
    if not 0 < confidence < 1:
        raise ValueError(f"the confidence must lie between 0 and 1, not {confidence}")
    return (1 - confidence) / 2
