"""The error of a prediction, sized by how well whole sources were predicted from the others.

The points of a track share their errors, so predicting one from the next says nothing of those
errors, and little of the ground between tracks. Only another source shows either.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from gravadjust.arrays import Floats

#: A miss of more standard errors counts as this many: one blunder must not widen every error bar.
_LARGEST_MISS = 5.0
#: Independent trials that each starting value counts for: a gain, and a source's variance.
_GAIN_PRIOR, _SOURCE_PRIOR = 10.0, 0.5


@dataclass(frozen=True)
class ErrorTerms:
    """What collocation says of the error at targets `distance_km` from the data.

    `interpolation` is the error variance if the sources had no errors but noise. `inherited` is the
    share of one source's error variance that reaches the prediction, and `roughness` is the
    neighbourhood's variance over the usual one. That is mostly the nearest track's; `widely` is how
    many times rougher the ground is from track to track.
    """

    distance_km: Floats
    interpolation: Floats
    inherited: Floats
    roughness: Floats
    widely: Floats


@dataclass(frozen=True)
class ErrorBudget:
    """A gain on the interpolation's variance by distance, and the error that a source shares.

    That error has the variance `level_variance` + `rough_variance` x roughness. A wrong tie is the
    same on any ground; a wrong position or a filter's lag costs more where the field is steep.
    `wide_share`, from 0 to 1, is how far the interpolation goes by the roughness between tracks.
    """

    level_variance: float
    rough_variance: float = 0.0
    wide_share: float = 0.0
    at_km: tuple[float, ...] = (1.0,)
    gains: tuple[float, ...] = (1.0,)

    def source_variance(self, terms: ErrorTerms) -> Floats:
        """The error variance that the points of one source have in common at each target."""
        return self.level_variance + self.rough_variance * terms.roughness

    def field_variance(self, terms: ErrorTerms) -> Floats:
        """The error variance of each prediction against the true field."""
        distance = np.maximum(terms.distance_km, self.at_km[0])
        gain = np.interp(np.log(distance), np.log(self.at_km), self.gains)
        gain = gain * terms.widely**self.wide_share
        return np.asarray(
            gain * terms.interpolation + terms.inherited * self.source_variance(terms)
        )


def fit_error_budget(
    terms: ErrorTerms,
    misses: Floats,
    noise_variance: Floats,
    weights: Floats,
    *,
    at_km: Floats,
    bias_variance: float,
) -> ErrorBudget:
    """The budget under which the misses at points of withheld sources are most likely.

    A miss holds the error of the field, the withheld source's own shared error and its point's
    noise. `weights` count each miss in independent trials. The gain at the first distance stays 1:
    beside the data there is little to interpolate, and any excess is the sources'. Without
    evidence the other gains are 1 too, and a source has the error `bias_variance`.
    """
    prior = np.r_[_SOURCE_PRIOR, _SOURCE_PRIOR, np.full(len(at_km), _GAIN_PRIOR)]

    def budget(logarithms: Floats) -> ErrorBudget:
        level, rough, _, *gains = np.exp(logarithms).tolist()
        half, wide = bias_variance / 2, float(logarithms[2])
        return ErrorBudget(half * level, half * rough, wide, tuple(at_km.tolist()), (1.0, *gains))

    def deviance(logarithms: Floats) -> float:
        tried = budget(logarithms)
        variance = tried.field_variance(terms) + tried.source_variance(terms) + noise_variance
        squares = misses**2 / variance
        beyond = np.maximum(squares / _LARGEST_MISS**2, 1)
        loss = np.log(variance) + squares / beyond + _LARGEST_MISS**2 * np.log(beyond)
        return float(weights @ loss + prior @ (logarithms + np.exp(-logarithms)))

    # The variance of long-tailed misses comes out too low from most samples, so no gain is under 1.
    bounds = [(-25, 25)] * 2 + [(0, 1)] + [(0, 25)] * (len(at_km) - 1)
    return budget(minimize(deviance, np.zeros(len(prior)), method="L-BFGS-B", bounds=bounds).x)
