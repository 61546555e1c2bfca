"""Times and positions that cannot be."""

import numpy as np

from gravadjust.flags import Flag, Validity
from gravadjust.geodesy.sphere import arc_km
from gravadjust.marine.clock import ROUNDING_S
from gravadjust.marine.columns import known, runs
from gravadjust.marine.screening.stretch import Stretch
from gravadjust.marine.settings import Settings

#: The most points that a jump away and back may hold.
_LONGEST_JUMP = 30
#: With no times, a step is a leap if it is this long and this many times the usual step.
_LEAP_KM, _LEAP_STEPS = 5.0, 8.0


def bad_times(stretch: Stretch, settings: Settings) -> list[Flag]:
    """Blank times among real ones, and the fewest points without which time runs forwards."""
    clock, points, logged = stretch.clock, stretch.points, known(stretch.track.time_s)
    if logged is None:
        return []
    if clock is None:
        # Whole parts are out of order. Their gravity is none the worse: mark only where they meet.
        step_s = np.diff(logged[points])
        back = np.flatnonzero((step_s < 0) & (logged[points[1:]] != 0)).tolist()
        return [
            Flag(i + 1, i + 1, Validity.DOUBTFUL, "time backwards", {"error_s": float(step_s[i])})
            for i in (back if len(back) <= len(points) / 100 else [])
        ]
    flags = [
        Flag(first, last, Validity.DOUBTFUL, "time blank", {"points": last - first + 1.0})
        for first, last in runs(clock.blank[points])
    ]
    for first, last in runs(clock.backwards[points]):
        error_s = float(logged[points[first]] - clock.time_s[points[first]])
        flags.append(Flag(first, last, Validity.DOUBTFUL, "time backwards", {"error_s": error_s}))
    return flags


def jumps(stretch: Stretch, settings: Settings) -> list[Flag]:
    """Points that leap off the track and back, and any other arrival at an impossible speed."""
    step_km, vectors = stretch.step_km, stretch.vectors
    if len(step_km) < 2:
        return []
    time_s = stretch.clock.time_s[stretch.points] if stretch.clock else None
    if time_s is None:
        leap = step_km > max(_LEAP_KM, _LEAP_STEPS * float(np.median(step_km)))
    else:
        leap = step_km > stretch.max_speed_km_s * (np.diff(time_s) + ROUNDING_S)
    edges, flags, done = np.flatnonzero(leap), [], -1
    for out in edges.tolist():
        if out <= done:
            continue
        back = edges[edges.searchsorted(out + 1) : edges.searchsorted(out + _LONGEST_JUMP + 1)]
        direct_km = arc_km(vectors[out], vectors[back + 1])
        if time_s is None:
            # A gap goes on, but a jump comes back to where the points between would have led.
            expected_km = 2 * np.median(step_km[max(out - 5, 0) : out + 6]) * (back + 1 - out)
            returns = direct_km < np.minimum(expected_km, np.minimum(step_km[out], step_km[back]))
            returns &= direct_km < step_km[out] / 2
        else:
            elapsed_s = time_s[back + 1] - time_s[out]
            returns = direct_km <= stretch.max_speed_km_s * (elapsed_s + ROUNDING_S)
        numbers = {"jump_km": float(step_km[out])}
        if returns.any():
            done = int(back[np.argmax(returns)])
            flags.append(Flag(out + 1, done, Validity.LAPSED, "position jump", numbers))
        elif time_s is not None:
            numbers["elapsed_s"] = float(time_s[out + 1] - time_s[out])
            point = out + 1 if out else 0
            flags.append(Flag(point, point, Validity.DOUBTFUL, "speed", numbers))
    return flags
