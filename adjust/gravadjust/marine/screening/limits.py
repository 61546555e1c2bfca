"""Values, times and positions that cannot be."""

from collections import deque

import numpy as np

from gravadjust.arrays import Floats, runs
from gravadjust.flags import Flag, Validity
from gravadjust.geodesy.sphere import arc_km
from gravadjust.marine.clock import ROUNDING_S
from gravadjust.marine.screening.remaining import RemainingPoints
from gravadjust.marine.settings import Settings
from gravadjust.marine.track import Track, known, validity_of

#: An impossible change that is undone within this distance encloses a burst of bad data.
_BURST_KM = 20.0
#: A run of zeros has so many repeats over this distance, and a chance of at most exp(-20). Any
#: other value needs twice the repeats, since a flat profile may be real.
_FROZEN_REPEATS, _FROZEN_KM, _FROZEN_EVIDENCE = 5, 5.0, 20.0
#: A step of this size, and of three usual steps, is a jump into such a run or out of it.
_FROZEN_JUMP_MGAL = 4.0
#: The most points that a jump away and back may hold.
_LONGEST_JUMP = 30
#: With no times, a step is a leap if it is this long and this many times the usual step.
_LEAP_KM, _LEAP_STEPS = 5.0, 8.0


def out_of_range(remaining: RemainingPoints, settings: Settings) -> list[Flag]:
    """Anomalies larger than any at sea."""
    size = np.abs(remaining.values)
    flags = []
    for first, last in runs(size > settings.max_anomaly_mgal):
        worst = remaining.values[first + np.argmax(size[first : last + 1])]
        numbers = {"free_air_mgal": float(worst), "limit_mgal": settings.max_anomaly_mgal}
        flags.append(Flag(first, last, Validity.LAPSED, "range", numbers))
    return flags


def frozen(track: Track, distance_km: Floats, settings: Settings) -> list[Flag]:
    """Runs of one value, such as zeros written for missing data, that chance does not explain.

    If the share p of the track's other steps repeat a value, n repeats have the chance p^n. A
    smooth, rounded profile repeats more often than that, so a run with no jump at either end
    needs twice the evidence.
    """
    points = np.flatnonzero(validity_of(track, track.decisions) < Validity.DOUBTFUL)
    values = track.free_air_mgal[points]
    change = np.abs(np.diff(values))
    changes, flags = change[change > 0], []
    if len(changes) < _FROZEN_EVIDENCE:
        return []
    for first, last in runs(change == 0):
        repeats = last + 1 - first
        if repeats < _FROZEN_REPEATS * (2 if values[first] else 1):
            continue
        if abs(distance_km[points[last + 1]] - distance_km[points[first]]) < _FROZEN_KM:
            continue
        share = (len(change) - len(changes) - repeats + 1) / (len(change) - repeats + 1)
        jump = change.take([first - 1, last + 1], mode="clip").max()
        sharp = jump > max(_FROZEN_JUMP_MGAL, 3 * np.median(changes))
        # A sharp end is evidence of its own, in a profile that is rounded too coarsely for any.
        evidence = -repeats * np.log(min(share, 0.5) if sharp else share) / (1 if sharp else 2)
        value = float(values[first])
        if (
            evidence >= _FROZEN_EVIDENCE
            and (sharp or share < 0.1)
            and abs(value) <= settings.max_anomaly_mgal
        ):
            reason, numbers = "frozen" if value else "zeros", {"free_air_mgal": value}
            # A meter freezes on its last good value.
            start = first + int(bool(value) and first > 0)
            for piece in np.split(
                points[start : last + 2], np.flatnonzero(np.diff(points[start : last + 2]) > 1) + 1
            ):
                flags.append(
                    Flag(int(piece[0]), int(piece[-1]), Validity.DOUBTFUL, reason, numbers)
                )
    return flags


def repeated(remaining: RemainingPoints, settings: Settings) -> list[Flag]:
    """Records with the position, value and time of an earlier one."""
    track, points = remaining.track, remaining.points
    columns = [track.longitude[points], track.latitude[points], remaining.values]
    if (time_s := known(track.time_s)) is not None:
        columns.append(np.nan_to_num(time_s[points]))
    mixed = np.sort(columns[0] * np.pi + columns[1] * np.sqrt(2) + columns[2])
    if (mixed[1:] != mixed[:-1]).all():
        return []
    order = np.lexsort(columns)
    same = np.all([np.diff(column[order]) == 0 for column in columns], axis=0)
    earlier = np.full(len(points), -1)
    earlier[order[1:][same]] = points[order[:-1][same]]
    return [
        Flag(first, last, Validity.LAPSED, "repeated", {"repeats_point": float(earlier[first])})
        for first, last in runs(earlier >= 0)
    ]


def steep(remaining: RemainingPoints, settings: Settings) -> list[Flag]:
    """Changes beyond the gradient limit, with an allowance for the noise of close points.

    A change that is soon undone flags every point between; a lone one, which may be a tare, costs
    only its two ends.
    """
    change = np.diff(remaining.values)
    allowed = settings.spike_limit_mgal + settings.max_gradient_mgal_per_km * remaining.step_km
    edges, flags = deque(np.flatnonzero(np.abs(change) > allowed).tolist()), []
    while edges:
        edge = edges.popleft()
        first, last = edge, edge + 1
        if edges and remaining.sailed_km[edges[0]] - remaining.sailed_km[last] <= _BURST_KM:
            undone = -2 < change[edges[0]] / change[edge] < -0.5
            first, last = (last, edges.popleft()) if undone else (first, last)
        numbers = {"change_mgal": float(change[edge]), "over_km": float(remaining.step_km[edge])}
        flags.append(Flag(first, last, Validity.DOUBTFUL, "gradient", numbers))
    return flags


def bad_times(remaining: RemainingPoints, settings: Settings) -> list[Flag]:
    """Blank times among real ones, and the fewest points without which time runs forwards."""
    clock, points, logged = remaining.clock, remaining.points, known(remaining.track.time_s)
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


def jumps(remaining: RemainingPoints, settings: Settings) -> list[Flag]:
    """Points that leap off the track and back, and any other arrival at an impossible speed."""
    step_km, vectors = remaining.step_km, remaining.vectors
    if len(step_km) < 2:
        return []
    time_s = remaining.clock.time_s[remaining.points] if remaining.clock else None
    if time_s is None:
        leap = step_km > max(_LEAP_KM, _LEAP_STEPS * float(np.median(step_km)))
    else:
        leap = step_km > remaining.max_speed_km_s * (np.diff(time_s) + ROUNDING_S)
    edges, flags, done = np.flatnonzero(leap), [], -1
    for out in edges.tolist():
        if out <= done:
            continue
        back = edges[edges.searchsorted(out + 1) : edges.searchsorted(out + _LONGEST_JUMP + 1)]
        if time_s is None and not len(back):
            continue
        direct_km = arc_km(vectors[out], vectors[back + 1])
        if time_s is None:
            # A gap goes on, but a jump comes back to where the points between would have led.
            expected_km = 2 * np.median(step_km[max(out - 5, 0) : out + 6]) * (back + 1 - out)
            returns = direct_km < np.minimum(expected_km, np.minimum(step_km[out], step_km[back]))
            returns &= direct_km < step_km[out] / 2
        else:
            elapsed_s = time_s[back + 1] - time_s[out]
            returns = direct_km <= remaining.max_speed_km_s * (elapsed_s + ROUNDING_S)
        numbers = {"jump_km": float(step_km[out])}
        if returns.any():
            done = int(back[np.argmax(returns)])
            flags.append(Flag(out + 1, done, Validity.LAPSED, "position jump", numbers))
        elif time_s is not None:
            numbers["elapsed_s"] = float(time_s[out + 1] - time_s[out])
            point = out + 1 if out else 0
            flags.append(Flag(point, point, Validity.DOUBTFUL, "speed", numbers))
    return flags
