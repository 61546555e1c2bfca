"""Values that cannot be: out of range, logged twice, or changing too fast."""

from collections import deque

import numpy as np

from gravadjust.flags import Flag, Validity
from gravadjust.marine.columns import known, runs
from gravadjust.marine.screening.stretch import Stretch
from gravadjust.marine.settings import Settings

#: An impossible change that is undone within this distance encloses a burst of bad data.
_BURST_KM = 20.0


def out_of_range(stretch: Stretch, settings: Settings) -> list[Flag]:
    """Anomalies larger than any at sea."""
    size = np.abs(stretch.values)
    flags = []
    for first, last in runs(size > settings.max_anomaly_mgal):
        worst = stretch.values[first + np.argmax(size[first : last + 1])]
        numbers = {"free_air_mgal": float(worst), "limit_mgal": settings.max_anomaly_mgal}
        flags.append(Flag(first, last, Validity.LAPSED, "range", numbers))
    return flags


def repeated(stretch: Stretch, settings: Settings) -> list[Flag]:
    """Records with the position, value and time of an earlier one."""
    track, points = stretch.track, stretch.points
    columns = [track.longitude[points], track.latitude[points], stretch.values]
    if (time_s := known(track.time_s)) is not None:
        columns.append(np.nan_to_num(time_s[points]))
    mixed = np.sort(columns[0] * np.pi + columns[1] * np.e + columns[2])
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


def steep(stretch: Stretch, settings: Settings) -> list[Flag]:
    """Changes beyond the gradient limit, with an allowance for the noise of close points.

    A change that is soon undone flags every point between; a lone one, which may be a tare, costs
    only its two ends.
    """
    change = np.diff(stretch.values)
    allowed = settings.spike_limit_mgal + settings.max_gradient_mgal_per_km * stretch.step_km
    edges, flags = deque(np.flatnonzero(np.abs(change) > allowed).tolist()), []
    while edges:
        edge = edges.popleft()
        first, last = edge, edge + 1
        if edges and stretch.sailed_km[edges[0]] - stretch.sailed_km[last] <= _BURST_KM:
            undone = -2 < change[edges[0]] / change[edge] < -0.5
            first, last = (last, edges.popleft()) if undone else (first, last)
        numbers = {"change_mgal": float(change[edge]), "over_km": float(stretch.step_km[edge])}
        flags.append(Flag(first, last, Validity.DOUBTFUL, "gradient", numbers))
    return flags
