"""The zero-phase filter that readings and their corrections share."""

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from gravadjust.arrays import Floats

#: A Gaussian of deviation s halves the period 2 pi s / sqrt(2 ln 2).
SIGMAS_PER_PERIOD = 2 * np.pi / np.sqrt(2 * np.log(2))
#: Cut at the usual 3 deviations, the kernel would pass several mGal of a heave of 50,000 mGal.
_REACH_SIGMAS = 4.5


def lowpass(values: Floats, step_s: float, period_s: float) -> Floats:
    """Filter evenly spaced values with the Gaussian that halves a wave of `period_s`.

    The result is NaN within `reach_s` of either end and of any NaN: a one-sided mean of a heaving
    meter is not gravity.
    """
    half = int(reach_s(period_s) / step_s)
    if half == 0:
        return values.copy()
    missing = np.isnan(values)
    if missing.all():
        return values.copy()
    kernel = np.exp(
        -0.5 * (np.arange(-half, half + 1) * step_s * SIGMAS_PER_PERIOD / period_s) ** 2
    )
    level = values[~missing][0]
    size = fft.next_fast_len(len(values) + 2 * half, real=True)
    spectrum = fft.rfft(np.where(missing, 0, values - level), size) * fft.rfft(kernel, size)
    smooth = fft.irfft(spectrum, size)[half : half + len(values)] / kernel.sum()
    spoilt = maximum_filter1d(missing, 2 * half + 1, mode="constant", cval=True)
    return np.where(spoilt, np.nan, smooth + level)


def reach_s(period_s: float) -> float:
    """How far to either side the filter looks."""
    return float(_REACH_SIGMAS * period_s / SIGMAS_PER_PERIOD)
