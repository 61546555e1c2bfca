"""A simulated raw cruise with a known field. It shares no formula with the code under test."""

from types import SimpleNamespace

import numpy as np
from pyproj import Geod
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

START_S = 1.6e9
GEOD = Geod(ellps="WGS84")


def simulate(
    seed=0,
    *,
    origin=(4.5, 54.0),
    time_constant_s=200.0,
    delay_s=0,
    heave_mgal=0.0,
    fix_noise_m=2.0,
    scale=1.06,
    coupling=0.5,
    jumps=True,
):
    """An hour in harbour, five lines of an hour with turns between, and an hour in harbour."""
    rng = np.random.default_rng(seed)
    t = np.arange(7 * 3600.0)
    speed = np.interp(t, [3300, 3600, 21600, 21900], [0, 5.5, 5.5, 0])
    speed *= 1 + 0.02 * np.sin(t / 160)
    corners = np.ravel([(at, at + 240) for at in (7200, 10800, 14400, 18000)])
    course = np.interp(t, corners, [80, 260, 260, 350, 350, 130, 130, 200]) + np.sin(t / 90)
    east, north = speed * np.sin(np.radians(course)), speed * np.cos(np.radians(course))
    lon, lat = np.full((2, len(t)), np.array(origin, float)[:, None])
    for minute in range(0, len(t) - 1, 60):
        part = slice(minute, min(minute + 61, len(t)))
        x, y = (np.r_[0, np.cumsum((v[part][1:] + v[part][:-1]) / 2)] for v in (east, north))
        lon[part], lat[part] = moved(lon[minute] + 0 * x, lat[minute] + 0 * x, x, y)

    x, y = np.cumsum(east), np.cumsum(north)
    anomaly = 25 * np.sin(x / 6000 + 1) * np.cos(y / 8000) + 10
    sin2 = np.sin(np.radians(lat)) ** 2
    gravity = 978031.85 * (1 + 0.005278895 * sin2 + 0.000023462 * sin2**2) + anomaly
    knots = speed * 3600 / 1852
    eotvos = 7.503 * knots * np.cos(np.radians(lat)) * np.sin(np.radians(course))
    eotvos += 0.004154 * knots**2
    monitor = 3 * np.sin(t / 700) * speed / 5.5
    felt = gravity - eotvos - 976700 + 4 * t / t[-1] - coupling * monitor
    felt += heave_mgal * (np.sin(t * 0.8) + 0.6 * np.sin(t * 0.53)) * (speed > 0)
    if time_constant_s:
        # The bilinear form of 1 / (1 + tau s), exact to second order in the sample interval.
        a = 2 * time_constant_s
        felt = felt[0] + lfilter([1, 1], [1 + a, 1 - a], felt - felt[0])
    felt = felt + rng.normal(0, 0.05, len(t))

    heading = np.radians(course)
    error = rng.normal(0, fix_noise_m, (2, len(t)))
    error += 20 * gaussian_filter1d(rng.normal(0, 1, (2, len(t))), 200)
    error += 30 * np.array([np.sin(heading), np.cos(heading)])
    if jumps:
        error[:, rng.integers(0, len(t), 40)] += rng.normal(0, 500, (2, 40))
        error[0, 5000:5020] += 300
        error[0, 9000:9500] += 80
        error[:, 12500:] += [[45], [-20]]
        error[:, 16000:16030] += rng.normal(0, 3000, (2, 30))
    fix_lon, fix_lat = moved(lon, lat, *error)
    return SimpleNamespace(
        time_s=START_S + t,
        longitude=lon,
        latitude=lat,
        heading_deg=course,
        anomaly=anomaly,
        gravity=gravity,
        eotvos=eotvos,
        reading_time_s=START_S + t + delay_s,
        reading=felt / scale,
        monitor=monitor,
        fix_longitude=fix_lon,
        fix_latitude=fix_lat,
        ties=[(START_S + at, gravity[at]) for at in (1500, 24300)],
    )


def moved(longitude, latitude, east_m, north_m):
    """Positions moved along geodesics."""
    azimuth = np.degrees(np.arctan2(east_m, north_m))
    return GEOD.fwd(longitude, latitude, azimuth, np.hypot(east_m, north_m))[:2]
