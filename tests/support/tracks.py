"""Small made-up tracks for the tests of the marine methods."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from benchmarks.accuracy import corrected
from gravadjust.marine import Track, adjust_tracks, settings_for

START_S = 4e8  # September 1982


def sail(name, *waypoints, step_deg=0.01, error=0.0, noise=0.0, timed=True, **columns):
    """Straight lines at about 11 knots over a smooth field, plus an error and seeded noise."""
    parts = [np.array([waypoints[0]], float)]
    for start, end in pairwise(np.array(waypoints, float)):
        count = round(np.hypot(*(end - start)) / step_deg)
        parts.append(np.linspace(start, end, count + 1)[1:])
    longitude, latitude = np.concatenate(parts).T
    rng = np.random.default_rng(list(name.encode()))
    values = field(longitude, latitude) + error + rng.normal(0, noise, len(latitude))
    time_s = START_S + np.arange(len(values)) * step_deg * 20_000 if timed else None
    return Track(name, longitude, latitude, values, time_s, **columns)


def field(longitude, latitude):
    return 10 * np.sin(longitude * 1.3) + 8 * np.cos(latitude * 1.7)


def lattice(biases, **options):
    """Half the tracks run east and half north, each crossing all of the other half."""
    half = len(biases) // 2
    lines = [((0, 0.303 + 0.4 * i), (2, 0.303 + 0.4 * i)) for i in range(half)]
    lines += [((0.303 + 0.4 * i, 0), (0.303 + 0.4 * i, 2)) for i in range(len(biases) - half)]
    return [sail(f"t{i}", *lines[i], error=bias, **options) for i, bias in enumerate(biases)]


def adjust(tracks, method="joint", stations=(), **overrides):
    return adjust_tracks(tracks, settings_for(method, overrides), stations=stations)


def correction(track, result):
    return corrected(track, result) - track.free_air_mgal


def means(adjustment):
    return np.array([each.numbers["mean_correction_mgal"] for each in adjustment.tracks])


def changed(track, column, where, add=0.0, to=None):
    values = getattr(track, column).copy()
    values[where] = values[where] + add if to is None else to
    return replace(track, **{column: values})
