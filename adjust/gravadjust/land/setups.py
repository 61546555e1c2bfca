"""The errors of readings and of set-ups, estimated from the survey itself.

Each variance comes from the usual iteration for variance components (Koch 1999).
With v the residuals of a group, r their redundancy numbers, and an assumed variance
s0^2 that counts as n degrees of freedom,

    s^2 = (sum v^2 + n s0^2) / (sum r + n)

So a survey with few repeats keeps about the assumed errors, and one with many states its own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gravadjust.arrays import Floats, Ints
from gravadjust.estimation.least_squares import Solution
from gravadjust.land.closures import PRIOR_FREEDOM, find_drift
from gravadjust.land.network_input import NetworkSettings
from gravadjust.land.network_model import NetworkModel, groups_of

#: The iteration ends when no error changes by this share, or after this many rounds.
_TOLERANCE, _MAX_ROUNDS = 0.03, 12


@dataclass(frozen=True)
class NetworkFit:
    """A solution, each reading less its fitted value, and the errors that it was made with."""

    solution: Solution
    misfit_mgal: Floats
    sd_mgal: Floats
    prior_sd: Floats


@dataclass(frozen=True)
class MeterErrors:
    """A meter's error in one reading, and the error that the readings of a set-up share."""

    reading_sd_mgal: float
    setup_sd_mgal: float


@dataclass(frozen=True)
class SetupFindings:
    """What the model of the set-ups found."""

    errors: dict[str, MeterErrors]
    #: Of the set-ups' means and the fixed values, with the assumed errors and polynomial drifts.
    square_sum: float
    #: For each set-up, |u| over its standard error.
    standardised: Floats
    #: The rows before which the readings seem to have a tare.
    tare_rows: tuple[int, ...]


def fit_setups(
    model: NetworkModel,
    settings: NetworkSettings,
    fit: NetworkFit,
    solve: Callable[[Floats, Floats], NetworkFit],
) -> tuple[NetworkFit, SetupFindings]:
    """Go from the fit with the assumed errors to one with free drifts and estimated errors."""
    square_sum = _square_sum_of_setups(model, fit)
    tare_rows = []
    for rows in groups_of(model.rows.drift) if settings.free_drift else ():
        found = find_drift(model, rows)
        if found.terms is not None:
            model.add_free_drift(rows, found.terms)
        if found.tare_row is not None:
            tare_rows.append(found.tare_row)
    if model.free_drifts:
        fit = solve(fit.sd_mgal, np.array(model.prior_sd))

    meter = np.empty(len(model.rows.set), np.int64)
    for index, columns in enumerate(model.meters.values()):
        meter[columns.rows] = index
    setup_meter = meter[np.unique(model.rows.setup, return_index=True)[1]]
    # For each meter, the found over the assumed error of a reading, and of a set-up.
    ratios = np.ones((2, len(model.meters)))
    for _ in range(_MAX_ROUNDS):
        sound = model.added_sd_mgal == 0
        redundancy = fit.solution.redundancy[: len(meter)]
        found_ratios = np.array(
            [
                _ratios(meter, sound * fit.misfit_mgal / model.rows.sd_mgal, sound * redundancy),
                _ratios(
                    setup_meter,
                    fit.solution.parameters[model.setups] / model.assumed_setup_sd_mgal,
                    _setup_redundancy(model, fit),
                ),
            ]
        )
        if np.abs(found_ratios / ratios - 1).max() < _TOLERANCE:
            break
        ratios, prior_sd = found_ratios, np.array(model.prior_sd)
        prior_sd[model.setups] *= ratios[1, setup_meter]
        fit = solve(np.hypot(ratios[0, meter] * model.rows.sd_mgal, model.added_sd_mgal), prior_sd)

    errors = {
        name: MeterErrors(reading * settings.reading_sd_mgal, setup * settings.setup_sd_mgal)
        for name, (reading, setup) in zip(model.meters, ratios.T.tolist(), strict=True)
    }
    redundancy = _setup_redundancy(model, fit)
    spread = np.where(redundancy > 1e-6, fit.prior_sd[model.setups] * np.sqrt(redundancy), np.inf)
    standardised = np.abs(fit.solution.parameters[model.setups]) / spread
    return fit, SetupFindings(errors, square_sum, standardised, tuple(tare_rows))


def _ratios(group: Ints, residuals: Floats, redundancy: Floats) -> Floats:
    """Give s / s0 for each group, from residuals that are in units of their assumed errors."""
    squares, freedom = np.bincount(group, residuals**2), np.bincount(group, redundancy)
    return np.asarray(np.sqrt((squares + PRIOR_FREEDOM) / (freedom + PRIOR_FREEDOM)))


def _setup_redundancy(model: NetworkModel, fit: NetworkFit) -> Floats:
    """Give the share of each set-up's error that the adjustment sees: 1 - Q_uu / s_u^2."""
    left = fit.solution.standard_errors[model.setups] / fit.prior_sd[model.setups]
    return np.asarray(np.clip(1 - left**2, 0, 1))


def _square_sum_of_setups(model: NetworkModel, fit: NetworkFit) -> float:
    """Sum the weighted squares of the set-ups' mean residuals, and of the fixed values'."""
    solution, count, weight = fit.solution, len(fit.sd_mgal), fit.sd_mgal**-2
    total = np.bincount(model.rows.setup, weight)
    mean = np.bincount(model.rows.setup, weight * fit.misfit_mgal) / total
    mean += solution.parameters[model.setups]
    fixed = solution.weights[count:] @ solution.residuals[count:] ** 2
    return float(np.sum(mean**2 / (fit.prior_sd[model.setups] ** 2 + 1 / total)) + fixed)
