"""Upward continuation of gridded anomalies by FFT, with a harmonic model removed and restored."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import distance_transform_edt

from gravadjust.arrays import Floats, as_floats
from gravadjust.fields.grid import Grid
from gravadjust.fields.harmonics import HarmonicModel, synthesize
from gravadjust.fields.mesh import KM_PER_DEG
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM

#: From one reference parallel to the next, a degree of longitude shrinks by at most this factor.
_BAND_RATIO = 1.1
#: Ground further away than this many heights carries 1% of the weight, and is left out.
REACH_HEIGHTS = 100
#: A point in the air needs this share of Poisson's kernel to lie on known ground; a convention.
_LEAST_SUPPORT = 0.8
_MAX_LEVELS = 24


@dataclass(frozen=True)
class ContinuedAnomalies:
    """Anomalies at points in the air, and the share of each that rests on known ground."""

    anomaly_mgal: Floats
    support: Floats


def upward_continue(
    grid: Grid, height_m: float, reference: HarmonicModel | None = None, *, ground_m: float = 0.0
) -> Grid:
    """Continue gridded anomalies upward to another level.

    Degree n is damped by (R / r)^(n + 2), with n + 1/2 = k R for the wavenumber k. The Fourier
    transform is plane, made for several reference parallels and blended between them, as in
    Forsberg and Brozena (1992). It holds where no mass lies above the level of the grid.

    Parameters
    ----------
    grid
        Free-air anomalies in mGal, on evenly spaced axes.
    height_m
        The level wanted, not below `ground_m`.
    reference
        A model that is removed on the ground and restored at the height. It stands in for the field
        beyond the edges and under blank nodes.
    ground_m
        The level of `grid`.

    Returns
    -------
    The anomalies in mGal on the same nodes. Blank nodes stay blank.

    Examples
    --------
    A wave 111 km long keeps about exp(-2 pi 10 / 111) = 0.57 of its amplitude at 10 km:

    >>> axis = np.arange(-5, 5.01, 0.05)
    >>> waves = Grid(axis, axis, np.tile(np.cos(2 * np.pi * axis), (len(axis), 1)))
    >>> round(float(upward_continue(waves, 10_000).sample(0, 0)), 2)
    0.57
    """
    residual = _residual(grid, reference, ground_m)
    values = _continued(residual, _filled(residual.values), height_m - ground_m)
    if reference is not None:
        values += synthesize(
            reference, grid.longitude, grid.latitude[:, None], height_m
        ).anomaly_mgal
    return Grid(grid.longitude, grid.latitude, np.where(np.isnan(grid.values), np.nan, values))


def continue_to_points(
    grid: Grid,
    longitude: ArrayLike,
    latitude: ArrayLike,
    height_m: ArrayLike,
    reference: HarmonicModel | None = None,
    *,
    ground_m: float = 0.0,
) -> ContinuedAnomalies:
    """Continue gridded anomalies upward to points at their own heights.

    The grid is continued to several levels as by `upward_continue`, and interpolated bilinearly in
    each level and linearly between them.

    Parameters
    ----------
    grid, reference, ground_m
        As for `upward_continue`.
    longitude, latitude
        Of the points, in degrees.
    height_m
        Of the points, above sea level.

    Returns
    -------
    tuple
        The anomalies in mGal, and the fraction of each that comes from known nodes. An anomaly is
        NaN outside the grid, below the ground, and where that fraction is under 80 %: within about
        one and a half heights of an edge or a hole.
    """
    longitude, latitude, height_m = map(as_floats, (longitude, latitude, height_m))
    anomaly, support = np.full(len(height_m), np.nan), np.zeros(len(height_m))
    over = np.flatnonzero(np.isfinite(grid.sample(longitude, latitude)) & (height_m >= ground_m))
    if not len(over):
        return ContinuedAnomalies(anomaly, support)
    lon, lat, rise = longitude[over], latitude[over], height_m[over] - ground_m
    residual = _residual(_around(grid, lon, lat, rise.max()), reference, ground_m)
    filled, known = _filled(residual.values), np.isfinite(residual.values).astype(np.float64)

    # Features aloft are no finer than the height or the grid, so levels are a tenth of that apart.
    finest = max(rise.min(), 1e3 * KM_PER_DEG * (grid.latitude[1] - grid.latitude[0]))
    count = min(int(np.ceil(10 * np.ptp(rise) / finest)) + 1, _MAX_LEVELS)
    levels = np.linspace(rise.min(), rise.max(), count)
    total = np.zeros((2, len(over)))
    for level, hat in zip(levels, np.eye(count), strict=True):
        layers = _continued(residual, filled, level), _continued(residual, known, level, blank=True)
        for sums, layer in zip(total, layers, strict=True):
            aloft = Grid(residual.longitude, residual.latitude, layer)
            sums += np.interp(rise, levels, hat) * aloft.sample(lon, lat)
    if reference is not None:
        total[0] += synthesize(reference, lon, lat, height_m[over]).anomaly_mgal
    anomaly[over], support[over] = np.where(total[1] >= _LEAST_SUPPORT, total[0], np.nan), total[1]
    return ContinuedAnomalies(anomaly, support)


def _residual(grid: Grid, reference: HarmonicModel | None, ground_m: float) -> Grid:
    """The grid on even axes, less the reference."""
    if not np.isfinite(grid.values).any():
        raise ValueError("the grid is blank")
    for axis in (grid.longitude, grid.latitude):
        if np.ptp(np.diff(axis)) > 0.02 * np.diff(axis).min():
            raise ValueError("continuation needs a grid with even steps in longitude and latitude")
    if reference is None:
        return grid
    model = synthesize(reference, grid.longitude, grid.latitude[:, None], ground_m)
    return Grid(grid.longitude, grid.latitude, grid.values - model.anomaly_mgal)


def _around(grid: Grid, longitude: Floats, latitude: Floats, rise_m: float) -> Grid:
    """The part of the grid that bears on these points."""
    reach = REACH_HEIGHTS * rise_m / 1e3 / KM_PER_DEG
    shrink = np.cos(np.radians(min(np.abs(latitude).max() + reach, 89.9)))
    longitude = grid.longitude[0] + (longitude - grid.longitude[0] + 1e-9) % 360
    rows, columns = (
        slice(
            max(int(np.searchsorted(axis, at.min() - margin)) - 8, 0),
            int(np.searchsorted(axis, at.max() + margin)) + 8,
        )
        for axis, at, margin in (
            (grid.latitude, latitude, reach),
            (grid.longitude, longitude, reach / shrink),
        )
    )
    if _period(grid) and (columns.start == 0 or columns.stop >= len(grid.longitude)):
        columns = slice(None)
    return Grid(grid.longitude[columns], grid.latitude[rows], grid.values[rows, columns])


def _filled(values: Floats) -> Floats:
    """Blank nodes take the nearest value, fading to the mean, so that holes have no sharp edge."""
    blank = np.isnan(values)
    if not blank.any():
        return values
    distance, nearest = distance_transform_edt(blank, return_indices=True)
    mean = np.nanmean(values)
    return np.asarray(mean + (values[tuple(nearest)] - mean) * np.exp(-distance / 10))


def _period(grid: Grid) -> int:
    """The number of columns that go once round the Earth; 0 if the grid does not."""
    step = np.ptp(grid.longitude) / (len(grid.longitude) - 1)
    return round(360 / step) if step * len(grid.longitude) > 360 - step / 2 else 0


def _continued(grid: Grid, values: Floats, rise_m: float, *, blank: bool = False) -> Floats:
    """Continue the values by `rise_m`: multiply their spectrum by (R / r)^(k R + 3/2).

    Beyond the edges the values fade to the edges' mean, or with `blank` are zero at once.
    """
    if not rise_m >= 0:
        raise ValueError("the height must not be below the ground: downward is unstable")
    period, (rows, columns) = _period(grid), values.shape
    level = 0.0 if blank else np.r_[values[[0, -1]].ravel(), values[:, [0, -1]].ravel()].mean()
    more = [fft.next_fast_len(2 * size, real=True) - size for size in values.shape]
    widths = [(size // 2, size - size // 2) for size in (more[0], 0 if period else more[1])]
    inner = values[:, : period or None] - level
    padded = np.pad(inner, widths) if blank else np.pad(inner, widths, "linear_ramp")
    spectrum = fft.rfft2(padded)
    north, east = (
        2 * np.pi * frequencies(size, KM_PER_DEG * np.ptp(axis) / (len(axis) - 1))
        for frequencies, size, axis in (
            (fft.fftfreq, padded.shape[0], grid.latitude),
            (fft.rfftfreq, padded.shape[1], grid.longitude),
        )
    )
    # A degree of longitude shrinks by exp(-stretch), so the parallels are spaced evenly in it.
    stretch = -np.log(np.cos(np.radians(np.clip(grid.latitude, -88, 88))))
    count = int(np.ceil(np.ptp(stretch) / np.log(_BAND_RATIO))) + 1
    parallels = np.linspace(stretch.min(), stretch.max(), count)
    fall = np.log1p(rise_m / 1e3 / EARTH_RADIUS_KM)
    inside = np.ix_(
        widths[0][0] + np.arange(rows), (widths[1][0] + np.arange(columns)) % padded.shape[1]
    )
    result = np.full(values.shape, level * np.exp(-2 * fall))
    for parallel, hat in zip(parallels, np.eye(count), strict=True):
        degree = np.maximum(
            EARTH_RADIUS_KM * np.hypot(north[:, None], east * np.exp(parallel)), 0.5
        )
        band = fft.irfft2(spectrum * np.exp(-(degree + 1.5) * fall), padded.shape)[inside]
        result += np.interp(stretch, parallels, hat)[:, None] * band
    return result
