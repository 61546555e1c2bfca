"""Checks of land anomalies against the stations' heights."""

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.estimation.least_squares import cauchy, solve_robust
from gravadjust.estimation.robust import SD_PER_MAD
from gravadjust.geodesy.anomalies import CRUST_KG_M3, FREE_AIR_MGAL_PER_M, PLATE_MGAL

#: What a metre of error in a station's height adds to its Bouguer anomaly.
BOUGUER_MGAL_PER_M = FREE_AIR_MGAL_PER_M - PLATE_MGAL * CRUST_KG_M3
_LEAST_STATIONS = 10


def misclosure_outliers(misclosure_mgal: Floats, height_m: Floats) -> tuple[Floats, float]:
    """Of one source's given less recomputed anomalies: what stands out, and the usual value.

    Another density, datum or kind of height makes the misclosure linear in height, so that line
    is removed first. The result is 0 where the rest is within 6 robust deviations, or unknown.
    """
    known = np.isfinite(misclosure_mgal + height_m)
    outliers = np.zeros(len(known))
    if not known.any():
        return outliers, np.nan
    rest = misclosure_mgal[known]
    usual = float(np.median(rest))
    rest = rest - usual
    if len(rest) >= _LEAST_STATIONS and np.ptp(rest) > 0.1:
        design = np.stack([np.ones(len(rest)), height_m[known] - np.median(height_m[known])], 1)
        # A wrong height is far out along the line, and would pull it through itself.
        low, high = np.percentile(design[:, 1], [10, 90])
        weights = (design[:, 1] >= low) & (design[:, 1] <= high)
        rest = solve_robust(design, rest, weights * 100.0, prior_sd=1e3, scale=1.0).residuals
    outliers[known] = np.where(np.abs(rest) > 6 * SD_PER_MAD * np.median(np.abs(rest)), rest, 0)
    return outliers, usual


def apparent_density(
    residual_mgal: Floats, height_residual_m: Floats, sd_mgal: Floats
) -> tuple[float, float]:
    """The density in kg/m3 that frees Bouguer residuals of the relief, and its standard error.

    This is Nettleton's method on residuals against the neighbours, which hold no regional field.
    Heights in feet read as metres give about 5,900. NaN if there is too little relief.
    """
    known = np.isfinite(residual_mgal + height_residual_m + sd_mgal)
    if known.sum() < _LEAST_STATIONS or np.median(np.abs(height_residual_m[known])) < 0.5:
        return np.nan, np.nan
    design = height_residual_m[known, None] * PLATE_MGAL
    fit = solve_robust(design, residual_mgal[known], sd_mgal[known] ** -2, loss=cauchy)
    sd = fit.standard_errors[0] * np.sqrt(2 * fit.variance_of_unit_weight)
    return CRUST_KG_M3 + float(fit.parameters[0]), float(sd)
