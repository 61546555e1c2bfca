"""Gross faults of a track, diagnosed against the reference field.

The track g is regressed on the field f and on its Eotvos correction E: ``g = a + b f + c E``. A
sound track has b = 1 and c = 0. A wrong unit or sign shows in b, and a missing or doubled Eotvos
correction in c. A track that does not follow the field at all may do so when it is shifted along
itself, or mirrored into another hemisphere.
"""

from dataclasses import dataclass, replace

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.estimation.robust import robust_sd
from gravadjust.marine.faults.repairs import (
    SCALES,
    GrossFault,
    believed_times,
    eotvos_mgal,
    has_speed,
    shifted,
)
from gravadjust.marine.field.samples import BIN_KM, Bins, Sampler, sample_field
from gravadjust.marine.result import Diagnosis
from gravadjust.marine.track import Repair, Track

#: The regression takes means over so many bins, at which the field resolves most of the signal.
_BLOCK_BINS, _LEAST_BLOCKS = 5, 10
#: Each mean has this share of the one before it taken off, which removes most of the meter's drift.
_MEMORY = 0.8
#: The prior deviation of a, in units of the scatter: a bias of 15 mGal beside a scatter of 3.
_BIAS_PER_SCATTER = 5.0
#: A coefficient must lie so many standard errors from that of a sound track to be a fault, and so
#: many for the evidence to be overwhelming. It must be within this factor of that of the fault.
_SIGNIFICANT, _OVERWHELMING, _FACTOR = 5.0, 8.0, 1.5
#: Track and field correlate at least this well after a repair.
_FOLLOWS = 0.7
#: The largest clock offset that is sought: a time zone, or the distance sailed in that time.
LONGEST_SHIFT_S, LONGEST_SHIFT_KM = 14 * 3600.0, 300.0
#: A track that scatters by more than this about the field, and does not follow it, is unusable.
GROSS_MGAL = 15.0


@dataclass(frozen=True)
class _Regression:
    """The coefficients b and c with their standard errors, and how well the track follows."""

    slope: float
    slope_sd: float
    eotvos: float
    eotvos_sd: float
    correlation: float
    blocks: int


def diagnose_by_field(
    track: Track, bins: Bins, expected: Floats, field: Sampler
) -> GrossFault | Diagnosis | None:
    """Find the track's grossest fault; a diagnosis means that no known repair would mend it.

    `expected` is the field in each bin.
    """
    values = bins.mean(track.free_air_mgal)
    if _plainly_sound(values, expected):
        return None
    eotvos = bins.mean(eotvos_mgal(track))
    found = _regress(values, expected, eotvos, bins.length_km)

    def finding(
        repair: Repair, repaired: Floats, observed: str, sure: bool, **evidence: float
    ) -> GrossFault:
        before, after = robust_sd(values - expected), robust_sd(repaired)
        change = f"The repair leaves a scatter of {after:.1f} mGal about the field"
        if np.isfinite(before):
            change, evidence = (
                f"{change}, in place of {before:.1f}",
                evidence | {"scatter_before_mgal": before},
            )
        return GrossFault(
            repair, f"{observed} {change}.", evidence | {"scatter_after_mgal": after}, sure
        )

    if found and abs(found.correlation) >= _FOLLOWS:
        scale = min(SCALES, key=lambda each: abs(each * found.slope - 1))
        distance = abs(found.slope - 1) / found.slope_sd
        if 1 / _FACTOR < scale * found.slope < _FACTOR and distance >= _SIGNIFICANT:
            return finding(
                Repair("scale", scale),
                scale * values - expected,
                f"They change by {found.slope:.3g} mGal for each mGal of the field.",
                distance >= _OVERWHELMING and found.blocks >= 2 * _LEAST_BLOCKS,
                slope=found.slope,
                slope_sd=found.slope_sd,
                correlation=found.correlation,
            )
    if (
        found
        and (distance := abs(found.eotvos) / found.eotvos_sd) >= _SIGNIFICANT
        and abs(found.eotvos) > 0.5
    ):
        # With no times the coefficient gives the speed, which may be from 5 to 20 knots.
        timed = has_speed(track)
        factor = -float(np.sign(found.eotvos) if timed else round(found.eotvos, 2))
        repaired = values + factor * eotvos - expected
        fits = 1 / _FACTOR < abs(found.eotvos) < _FACTOR if timed else abs(factor) <= 2
        if fits and np.nanstd(repaired) < np.nanstd(values - expected):
            return finding(
                Repair("eotvos", factor),
                repaired,
                f"The anomalies change by {found.eotvos:.2f} mGal for each mGal of that correction"
                + ("." if timed else " at 10 knots; the track has no times."),
                distance >= _OVERWHELMING,
                eotvos_share=found.eotvos,
                eotvos_share_sd=found.eotvos_sd,
            )
    if found and found.correlation < 0.9 and (shift := _best_shift(track, bins, values, expected)):
        repair, moved = shift
        after = _regress(moved, expected, eotvos, bins.length_km)
        if after and _follows(after) and 1 - after.correlation < (1 - found.correlation) / 2.5:
            return finding(
                repair,
                moved - expected,
                f"Shifting it raises its correlation with the field from {found.correlation:.2f} "
                f"to {after.correlation:.2f}.",
                after.blocks >= 4 * _LEAST_BLOCKS and after.correlation >= 0.8,
                correlation=found.correlation,
                correlation_after=after.correlation,
            )
    if found and found.correlation >= 0.5:
        return None
    for repair, signs in (
        (Repair("mirror_latitude"), [1, 1, -1]),
        (Repair("mirror_longitude"), [1, -1, 1]),
    ):
        there = sample_field(field, track, replace(bins, vectors=bins.vectors * signs)).value_mgal
        after = _regress(values, there, eotvos, bins.length_km)
        if after and _follows(after) and after.blocks >= 2 * _LEAST_BLOCKS:
            observed = f"Mirrored, it has a correlation of {after.correlation:.2f} with the field."
            return finding(
                repair, values - there, observed, False, correlation_after=after.correlation
            )
    return _unexplained(track, values, expected, found) if found else None


def _plainly_sound(values: Floats, expected: Floats) -> bool:
    """Whether the track follows the field too closely to have any gross fault, as most do."""
    known = np.isfinite(values + expected)
    if known.sum() <= 2 * _BLOCK_BINS:
        return False
    difference, field = (values - expected)[known], expected[known]
    misses, changes = (each[_BLOCK_BINS:] - each[:-_BLOCK_BINS] for each in (difference, field))
    return bool(difference.std() < GROSS_MGAL / 2 and robust_sd(misses) < changes.std() / 4)


def _unexplained(
    track: Track, values: Floats, expected: Floats, found: _Regression
) -> Diagnosis | None:
    """Accuse a track that lacks what the field shows clearly. A coarse field accuses none."""
    scatter, signal = robust_sd(values - expected), robust_sd(np.diff(expected[::_BLOCK_BINS]))
    if not (scatter > GROSS_MGAL and signal > 3 and found.blocks >= 3 * _LEAST_BLOCKS):
        return None
    message = (
        f"The anomalies do not follow the field: they scatter about it by {scatter:.0f} mGal, "
        f"with a correlation of {found.correlation:.2f}. No change of unit, sign, clock or "
        "hemisphere mends that."
    )
    evidence = {"scatter_before_mgal": scatter, "correlation": found.correlation}
    return Diagnosis("unexplained", message, "proposed", (), 0, len(track.longitude) - 1, evidence)


def _follows(found: _Regression) -> bool:
    return found.correlation >= _FOLLOWS and 1 / _FACTOR < found.slope < _FACTOR


def _regress(
    values: Floats, field: Floats, eotvos: Floats, length_km: Floats
) -> _Regression | None:
    """Regress means of the bins, with Cauchy's weights; None if too few lie in the field."""
    known = np.isfinite(values + field)
    starts = np.flatnonzero(
        np.diff(np.cumsum(length_km[known]) // (_BLOCK_BINS * BIN_KM), prepend=-1)
    )
    if len(starts) <= _LEAST_BLOCKS:
        return None
    sums = np.add.reduceat(
        np.array([values, np.ones(len(values)), field, eotvos])[:, known], starts, axis=1
    )
    means = sums / sums[1]
    changes = means[:, 1:] - _MEMORY * means[:, :-1]
    observed, design = changes[0], changes[1:].T
    # b and c have a nominal prior, for a flat field or a straight track.
    damping, weight = np.diag([_BIAS_PER_SCATTER**-2, 1e-6, 1e-6]), np.ones(len(observed))
    for _ in range(4):
        cofactors = np.linalg.inv(design.T @ (weight[:, None] * design) + damping)
        x = cofactors @ (design.T @ (weight * observed))
        residual = observed - design @ x
        scatter = max(robust_sd(residual), 1e-3)
        weight = 1 / (1 + (residual / scatter / 2.385) ** 2)
    sd = scatter * np.sqrt(np.diag(cofactors))
    # The correlation with the field once the Eotvos term is taken out, from robust scatters.
    signal = x[1] * np.sqrt(np.cov(design[:, 1], aweights=weight))
    _, slope, share = x.tolist()
    correlation = float(signal / np.hypot(signal, scatter))
    return _Regression(slope, float(sd[1]), share, float(sd[2]), correlation, len(observed))


def _best_shift(
    track: Track, bins: Bins, values: Floats, expected: Floats
) -> tuple[Repair, Floats] | None:
    """Find the shift at which the slopes of track and field correlate best, and apply it."""
    time_s = believed_times(track)
    along = bins.along_km if time_s is None else bins.mean(time_s)
    step = max(float(np.median(np.diff(along))), np.ptp(along) / (8 * len(along)))
    if not step > 0:
        return None
    even = np.arange(along[0], along[-1], step)
    slopes = []
    for column in (values, expected):
        resampled = shifted(column, along, even)
        slope = np.nan_to_num(resampled[3:] - resampled[:-3])
        slopes.append(np.clip(slope, -3 * slope.std(), 3 * slope.std()))
    reach = min(
        int((LONGEST_SHIFT_KM if time_s is None else LONGEST_SHIFT_S) / step) + 1, len(even) // 3
    )
    size = 2 ** (len(even) + reach).bit_length()
    own, of_field = np.fft.rfft(slopes, size)
    products = np.fft.irfft(own * of_field.conj(), size)[np.arange(-reach, reach + 1)]
    best = int(np.argmax(products))
    # A shift of under one bin is a lag, which the fit to the field takes up.
    if best in (0, reach, 2 * reach):
        return None
    # The top of a parabola through the three highest products.
    before, top, after = products[best - 1 : best + 2]
    shift = step * (best - reach + (before - after) / (before - 2 * top + after) / 2)
    repair = (
        Repair("shift_km", round(shift, 1))
        if time_s is None
        else Repair("shift", 10.0 * round(shift / 10))
    )
    return repair, shifted(values, along, along + repair.value)
