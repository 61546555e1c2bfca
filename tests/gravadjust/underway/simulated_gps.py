"""Simulated GPS signals, worked out in an inertial frame and not by the broadcast algorithm."""

from datetime import UTC, datetime

import numpy as np
from pyproj import Transformer

from gravadjust.underway.gnss.orbits import Broadcast
from gravadjust.underway.gnss.ranges import Observations

LIGHT, SPIN, RADIUS = 299792458.0, 7.2921151467e-5, 26_560_000.0
L1, L2 = 1575.42e6, 1227.6e6
#: 01:00 on a Sunday, in GPS time; UTC was 18 s behind.
TOE_S = 3600.0
START_S = datetime(2022, 1, 2, 1, tzinfo=UTC).timestamp()
PRN = np.arange(1, 31)
NODE, ANOMALY, TILT = np.radians(60 * (PRN % 6)), np.radians(72 * (PRN // 6) + 17 * (PRN % 6)), 0.96
CLOCK_S = 1e-4 * np.sin(PRN)
_CARTESIAN = Transformer.from_crs(4979, 4978, always_xy=True)


def place(elapsed_s, *, moving=True):
    """A ship that makes 5 m/s east along 40 S, 30 m above the ellipsoid; or a station near it."""
    longitude = 150 + np.degrees(5 * elapsed_s / 4892730.6) if moving else 150.1 + 0 * elapsed_s
    return np.stack(
        _CARTESIAN.transform(longitude, 0 * longitude - 40, 0 * longitude + 30), axis=-1
    )


def observe(count=120, *, moving=True, satellite_error_m=0.0, seed=0):
    """Epochs a second apart, from a receiver whose clock is 0.9995 ms fast and gains 1 us/s."""
    rng = np.random.default_rng(seed)
    elapsed = np.arange(count, dtype=float)
    clock = 0.0009995 + 1e-6 * elapsed
    receiver = place(elapsed, moving=moving)[:, None]
    flight = np.full((count, len(PRN)), 0.07)
    for _ in range(3):
        angle = ANOMALY + np.sqrt(3.986005e14 / RADIUS**3) * (elapsed[:, None] - flight)
        flat = RADIUS * (np.cos(angle) + 1j * np.sin(angle) * np.cos(TILT))
        flat = flat * np.exp(1j * (NODE - SPIN * (TOE_S + elapsed[:, None])))
        line = np.dstack([flat.real, flat.imag, RADIUS * np.sin(angle) * np.sin(TILT)]) - receiver
        flight = np.linalg.norm(line, axis=2) / LIGHT
    sine = (line * receiver).sum(axis=2) / (flight * LIGHT * np.linalg.norm(receiver, axis=2))
    sine = np.where(sine > 0.1, sine, np.nan)
    path = LIGHT * (flight + clock[:, None] - CLOCK_S) + 2.4 / sine
    path += satellite_error_m * np.cos(3 * PRN)
    delay = 4 / np.sqrt(1 - 0.9 * (1 - sine**2))
    signals = []
    for hertz in (L1, L2):
        slowed = delay * (L1 / hertz) ** 2
        cycles = (path - slowed + rng.normal(0, 0.002, path.shape)) * hertz / LIGHT + 1000 * PRN
        signals += [path + slowed + rng.normal(0, 0.5, path.shape), cycles]
    return Observations(START_S + elapsed + clock, PRN, *signals, np.zeros(path.shape, bool))


def broadcast():
    """The messages of those orbits."""
    zero = np.zeros(len(PRN))
    given = {
        "prn": PRN,
        "healthy": zero == 0,
        "clock_time_s": zero + START_S,
        "clock_bias_s": CLOCK_S,
        "toe_s": zero + TOE_S,
        "sqrt_a": zero + np.sqrt(RADIUS),
        "mean_anomaly": ANOMALY,
        "inclination": zero + TILT,
        "node": NODE,
        "ionosphere": None,
    }
    return Broadcast(**dict.fromkeys(Broadcast.__dataclass_fields__, zero) | given)
