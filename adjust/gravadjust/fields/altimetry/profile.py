"""Anomalies along one pass, from the spectrum of its geoid heights."""

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from gravadjust.arrays import Floats
from gravadjust.fields.altimetry.tscherning_rapp import MEAN_GRAVITY_MGAL
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM


def profile_anomalies(
    distance_km: Floats,
    geoid_m: Floats,
    *,
    cutoff_km: float = 27.0,
    order: int = 4,
    max_gap_km: float = 25.0,
) -> Floats:
    """F[dg] = |B| gamma (|k| - 2 / R) F[N], with Butterworth's |B|^2 = 1 / (1 + (k / k_B)^(2 b)).

    `geoid_m` is what is left above a reference model, at increasing distances. The field is taken
    not to change across the track. That is exact for a ridge crossed squarely; over a lone point
    mass the peak comes out 2 / pi of the true one. The profile is cut at gaps, and gives NaN within
    a cut-off wavelength of each end.
    """
    anomaly = np.full(len(distance_km), np.nan)
    cuts = np.flatnonzero(np.diff(distance_km) > max_gap_km) + 1
    for run in np.split(np.arange(len(distance_km)), cuts):
        run = run[np.diff(distance_km[run], prepend=-np.inf) > 0]
        along, height = distance_km[run], geoid_m[run]
        if len(run) < 8 or np.ptp(along) < 4 * cutoff_km:
            continue
        count = round(np.ptp(along) / np.median(np.diff(along)))
        even = np.linspace(along[0], along[-1], count + 1)
        # With the chord removed, an odd extension continues both the height and the slope.
        bent = CubicSpline(along, height)(even) - np.linspace(height[0], height[-1], count + 1)
        wavenumber = np.pi * np.arange(1, count) / np.ptp(along)
        gain = (1 + (wavenumber * cutoff_km / (2 * np.pi)) ** (2 * order)) ** -0.5
        slope = fft.idst(fft.dst(bent[1:-1], 1) * wavenumber * gain, 1)
        per_km = CubicSpline(even, np.pad(slope, 1))(along) - 2 * height / EARTH_RADIUS_KM
        inside = (along - along[0] >= cutoff_km) & (along[-1] - along >= cutoff_km)
        anomaly[run[inside]] = MEAN_GRAVITY_MGAL / 1e3 * per_km[inside]
    return anomaly
