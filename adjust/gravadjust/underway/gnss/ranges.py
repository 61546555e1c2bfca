"""A receiver's observations, and the carrier-smoothed ranges made from them."""

from dataclasses import dataclass

import numpy as np

from gravadjust.arrays import Bools, Floats, Ints, as_columns
from gravadjust.underway.gnss.orbits import LIGHT_M_S

L1_HZ, L2_HZ = 1575.42e6, 1227.60e6
#: The ionosphere-free combination is L1 + this times (L1 - L2).
_IONOSPHERE_GAIN = 1 / ((L1_HZ / L2_HZ) ** 2 - 1)
#: A range this far from the carrier's prediction restarts the smoothing.
_RESTART_M = 15.0


@dataclass(frozen=True)
class Observations:
    """A GPS receiver's code and carrier on two frequencies.

    The tables have a row for each epoch and a column for each satellite, with NaN for a blank. They
    may be nested lists, pandas DataFrames or arrays.

    Parameters
    ----------
    time_s
        Rising epochs by the receiver's clock, in GPS time counted from 1970.
    prn
        The satellites' numbers.
    code1_m, code2_m
        The pseudoranges on L1 and L2.
    phase1_cycles, phase2_cycles
        The carrier phases on L1 and L2.
    lost_lock
        Where the receiver says that it lost count of the cycles since the epoch before.
    """

    time_s: Floats
    prn: Ints
    code1_m: Floats
    phase1_cycles: Floats
    code2_m: Floats
    phase2_cycles: Floats
    lost_lock: Bools

    def __post_init__(self) -> None:
        as_columns(self, time_s=float, prn=int, code1_m=float, code2_m=float, lost_lock=bool)
        as_columns(self, phase1_cycles=float, phase2_cycles=float)

    @property
    def dual(self) -> bool:
        """Whether nine ranges in ten were measured on both frequencies."""
        both = np.isfinite(self.code1_m + self.code2_m).sum()
        return bool(both > 0.9 * np.isfinite(self.code1_m).sum())


@dataclass(frozen=True)
class Ranges:
    """Smoothed ranges, and the carrier's advance since the epoch before (NaN after a slip)."""

    range_m: Floats
    advance_m: Floats


def smooth_ranges(observed: Observations, *, dual: bool, smoothing_s: float) -> Ranges:
    """Average each range with the last, carried forward by the carrier (Hatch 1982).

        smooth = code / n + (1 - 1 / n) (last + advance),    n up to `smoothing_s` over the interval

    With `dual`, code and carrier are the ionosphere-free combinations. On one frequency the
    ionosphere drives them apart, which biases a range by twice its change in `smoothing_s`.
    """
    code, phase = observed.code1_m, observed.phase1_cycles * (LIGHT_M_S / L1_HZ)
    split = phase - observed.phase2_cycles * (LIGHT_M_S / L2_HZ)
    step_s = np.diff(observed.time_s, prepend=np.nan)
    # Only the ionosphere parts the two carriers, and slowly: a quick change is a slip.
    parted = np.abs(np.diff(split, axis=0, prepend=np.nan)) > 0.04 + 0.003 * step_s[:, None]
    if dual:
        code = code + _IONOSPHERE_GAIN * (code - observed.code2_m)
        phase = phase + _IONOSPHERE_GAIN * split
    advance = np.diff(phase, axis=0, prepend=np.nan)
    advance[observed.lost_lock | parted] = np.nan
    if len(step_s) > 1:
        advance[step_s > 5 * np.median(step_s[1:])] = np.nan

    smooth, count = code.copy(), np.ones(code.shape[1])
    for epoch in range(1, len(code)):
        miss = code[epoch] - smooth[epoch - 1] - advance[epoch]
        tracked = np.isfinite(miss)
        # Receivers step their clock by a millisecond in the code, the carrier, or both.
        if tracked.any() and abs(common := np.median(miss[tracked])) > _RESTART_M:
            miss -= common
        kept = np.abs(miss) < _RESTART_M
        count = np.where(kept, np.minimum(count + 1, max(1, smoothing_s / step_s[epoch])), 1)
        smooth[epoch] -= np.where(kept, miss * (1 - 1 / count), 0)
    return Ranges(smooth, advance)
