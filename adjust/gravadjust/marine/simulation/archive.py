"""Simulated cruises with the errors and gross faults of a real archive.

The errors follow from a model of the ship, the weather and the meter, and not from the terms that
any method solves for. So no method can remove them exactly. Their sizes are choices.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from gravadjust.arrays import Bools, Floats
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM, longitude_latitude
from gravadjust.marine.field.samples import east_and_north
from gravadjust.marine.simulation.cruises import VINTAGES, Vintage, spoiled
from gravadjust.marine.simulation.ocean import Ocean
from gravadjust.marine.simulation.routes import Box, sail
from gravadjust.marine.track import Track
from gravadjust.underway.eotvos import eotvos_correction

_LOCAL_FAULTS = ("stretch", "zeros", "frozen")
#: The gross faults, in the order in which they are dealt out. They are those of `with_fault`, but
#: that the local ones vary in place, length and size. `position` is a few mistyped latitudes.
FAULTS = ("tenfold", "eotvos", *_LOCAL_FAULTS, "sign", "formula", "tenth", "position", "clock")
_HOUR_S, _DAY_S = 3600.0, 86400.0
_FEWEST_POINTS = 200


@dataclass(frozen=True)
class ArchiveCruise:
    """A simulated track and the truth about each of its points."""

    track: Track
    #: The field at the logged positions.
    true_mgal: Floats
    #: What a perfect correction would leave: the field where the ship really was, and the noise.
    perfect_mgal: Floats
    #: The points that a spike or a local fault has ruined.
    bad: Bools
    #: The points at which a seamount gives over 15 mGal.
    seamount: Bools
    #: One of `FAULTS`, or None for a sound cruise.
    fault: str | None = None


def simulate_archive(
    ocean: Ocean, box: Box, count: int = 60, points: int = 3000, *, faulty_every: int | None = None
) -> Iterator[ArchiveCruise]:
    """Simulate the cruises `sim001`, `sim002`, ... one at a time, each from one of three periods.

    Every cruise has a bias, a curved drift, errors that depend on the weather and on its course,
    errors of position and of the Eotvos correction, noise, spikes and gaps. Some have a tare or a
    lag. A cruise does not depend on how many others there are.

    Parameters
    ----------
    ocean
        The field. Its seed is also that of the cruises.
    box
        West, south, east and north of the places that the ships make for. It may cross the
        antimeridian or hold a pole. Surveys and great circles may leave it a little.
    count
        The number of cruises.
    points
        The readings of each cruise, at least 200. Gaps take about 2% of them.
    faulty_every
        With 4, every fourth cruise has one of `FAULTS`. By default none has.

    Examples
    --------
    >>> cruises = simulate_archive(Ocean(), (0, 0, 5, 5), 4, 500, faulty_every=2)
    >>> [cruise.fault for cruise in cruises]
    [None, 'tenfold', None, 'eotvos']
    """
    if points < _FEWEST_POINTS:
        raise ValueError(f"a cruise needs at least {_FEWEST_POINTS} points, not {points}")
    for number in range(1, count + 1):
        rng = np.random.default_rng([ocean.seed, number, 1])
        vintage = VINTAGES[rng.integers(len(VINTAGES))]
        cruise = _cruise(rng, f"sim{number:03d}", ocean, box, points, vintage)
        logged = ~_spells(rng, points, every=2500, longest=100)
        if faulty_every and number % faulty_every == 0:
            fault = FAULTS[(number // faulty_every - 1) % len(FAULTS)]
            cruise = replace(_with_fault(rng, ocean, cruise, fault), fault=fault)
        yield _only(cruise, logged & np.isfinite(cruise.track.free_air_mgal))


def floor_mgal(cruises: Iterable[ArchiveCruise]) -> float:
    """Give the RMS error that noise and errors of position leave when all else is corrected."""
    errors = np.concatenate([each.perfect_mgal - each.true_mgal for each in cruises])
    return float(np.sqrt(np.mean(errors**2)))


def _cruise(
    rng: np.random.Generator, name: str, ocean: Ocean, box: Box, points: int, vintage: Vintage
) -> ArchiveCruise:
    interval_s = float(rng.choice([120, 180, 240]))
    elapsed_s = interval_s * np.arange(points, dtype=np.float64)
    # 1 in an ordinary sea, and 2 or more in a gale, which also slows the ship.
    sea_state = np.exp(0.4 * _smooth(rng, elapsed_s, _DAY_S) - 0.16)
    speed_m_s = rng.uniform(4.2, 6.2) / sea_state**0.15
    speed_m_s[_spells(rng, points, every=4000, longest=80)] = 0.2  # It drifts on station.
    sailed = sail(rng, box, np.cumsum(speed_m_s) * interval_s / 1e3)
    slip = _position_errors_km(rng, elapsed_s, vintage) / EARTH_RADIUS_KM
    longitude, latitude = (each.round(5) for each in longitude_latitude(sailed + slip))

    place = longitude_latitude(sailed)
    field = ocean.anomaly_mgal(*place)
    noise = gaussian_filter1d(rng.normal(size=points), 0.6)
    noise *= vintage.noise_mgal * sea_state / noise.std()
    # Half of the meters smooth over a few minutes, and nobody has taken out the delay.
    sensed = _low_pass(field, rng.choice([0, rng.uniform(60, 240)]) / interval_s)
    velocity = _velocity_m_s(sailed, sailed, interval_s)
    believed = velocity + _velocity_m_s(slip, sailed, interval_s)
    error = eotvos_correction(latitude, *believed) - eotvos_correction(latitude, *velocity)
    error += _meter_errors(rng, elapsed_s, vintage)
    error += _motion_errors(rng, elapsed_s, np.arctan2(*velocity), sea_state, vintage)
    spikes = rng.random(points) < 5e-4
    error += spikes * rng.choice([-1, 1], points) * 25 * 8 ** rng.random(points)

    track = Track(
        name,
        longitude,
        latitude,
        (sensed + noise + error).round(2),
        time_s=vintage.departure_s(rng) + elapsed_s,
        depth_m=ocean.depth_m(*place).round() if rng.random() < 0.7 else None,
        position_error_m=vintage.position_error_m,
        gravity_error_mgal=vintage.gravity_error_mgal,
    )
    true, peaks = ocean.anomaly_mgal(longitude, latitude), ocean.seamount_mgal(longitude, latitude)
    return ArchiveCruise(track, true, field + noise, spikes, peaks > 15)


def _position_errors_km(rng: np.random.Generator, elapsed_s: Floats, vintage: Vintage) -> Floats:
    """Join the errors of fixes 2 to 12 hours apart by straight lines, as a navigator does."""
    steps_s = rng.uniform(2, 12, int(elapsed_s[-1] / (2 * _HOUR_S)) + 3) * _HOUR_S
    fixes_s = np.cumsum(steps_s) - steps_s[0]
    errors = vintage.navigation_km * _heavy_tailed(rng, 3, len(fixes_s))
    return np.transpose([np.interp(elapsed_s, fixes_s, each) for each in errors])


def _meter_errors(rng: np.random.Generator, elapsed_s: Floats, vintage: Vintage) -> Floats:
    """Add a wrong harbour tie, a steady drift, a spring that settles, and perhaps a tare."""
    days = elapsed_s / _DAY_S
    bias, drift, settling = _heavy_tailed(rng, 3)
    creep = drift * days + 4 * settling * np.exp(-days / rng.uniform(1, 4))
    error: Floats = vintage.bias_mgal * bias + vintage.drift_mgal_per_day * creep
    if rng.random() < vintage.tare_chance:
        error[rng.integers(1, len(days)) :] += rng.choice([-1, 1]) * 4 * 10 ** rng.random()
    return error


def _motion_errors(
    rng: np.random.Generator, elapsed_s: Floats, course: Floats, sea_state: Floats, vintage: Vintage
) -> Floats:
    """Add cross-coupling with a swell that veers, and the low readings that follow a turn."""
    swell = rng.uniform(0, 2 * np.pi) + _smooth(rng, elapsed_s, 2 * _DAY_S)
    head_sea, beam_sea = rng.normal(size=2)
    coupling = head_sea * np.cos(course - swell) + beam_sea * np.cos(2 * (course - swell))
    turn = np.abs(np.angle(np.exp(1j * np.diff(course, prepend=course[0]))))
    recovery = 8 * 60 / elapsed_s[1]
    return np.asarray(
        vintage.leg_mgal * (coupling * sea_state - recovery * _low_pass(turn, recovery))
    )


def _with_fault(
    rng: np.random.Generator, ocean: Ocean, cruise: ArchiveCruise, fault: str
) -> ArchiveCruise:
    track, bad = cruise.track, cruise.bad.copy()
    if fault == "position":
        mistyped, latitude = rng.choice(len(bad), 5, replace=False), track.latitude.copy()
        latitude[mistyped] -= np.copysign(rng.choice([0.1, 0.5, 1.0], 5), latitude[mistyped])
        track, bad[mistyped] = replace(track, latitude=latitude), True
        true = ocean.anomaly_mgal(track.longitude, latitude)
        # A blunder is no part of the floor.
        perfect = cruise.perfect_mgal + (true - cruise.true_mgal)
        return replace(cruise, track=track, true_mgal=true, perfect_mgal=perfect, bad=bad)
    if fault not in _LOCAL_FAULTS:
        return replace(cruise, track=spoiled(track, fault, slice(None)))
    for length in rng.integers(15, 150, rng.integers(1, 5)):
        first = rng.integers(1, len(bad) - length)
        part = slice(first, first + length)
        track = spoiled(track, fault, part, rng.choice([-1, 1]) * rng.uniform(15, 80))
        bad[part] = True
    return replace(cruise, track=track, bad=bad)


def _only(cruise: ArchiveCruise, kept: Bools) -> ArchiveCruise:
    def columns(whole: object) -> dict[str, Any]:
        return {name: it[kept] for name, it in vars(whole).items() if isinstance(it, np.ndarray)}

    return replace(cruise, track=replace(cruise.track, **columns(cruise.track)), **columns(cruise))


def _velocity_m_s(moving: Floats, places: Floats, interval_s: float) -> Floats:
    """Give the rates of change of vectors in Earth radii, eastward and northward at the places."""
    rate = np.gradient(moving, interval_s, axis=0) * EARTH_RADIUS_KM * 1e3
    return np.array([(rate * axis).sum(axis=1) for axis in east_and_north(places)])


def _low_pass(values: Floats, time_constant: float) -> Floats:
    """Filter by a decaying exponential, whose mean delay is `time_constant` samples."""
    weights = (time_constant / (1 + time_constant)) ** np.arange(int(10 * time_constant) + 1)
    padded = np.pad(values, (len(weights) - 1, 0), mode="edge")
    return np.convolve(padded, weights / weights.sum(), mode="valid")


def _smooth(rng: np.random.Generator, elapsed_s: Floats, scale_s: float) -> Floats:
    """Draw a smooth series of unit variance that changes over about `scale_s`."""
    phase = np.outer(elapsed_s / scale_s, rng.normal(0, 2, 8)) + rng.uniform(0, 2 * np.pi, 8)
    return np.asarray(np.sin(phase).sum(axis=1) / 2)


def _heavy_tailed(rng: np.random.Generator, *shape: int) -> Floats:
    """Draw from Student's t with 5 degrees of freedom, scaled to unit variance."""
    return np.asarray(rng.standard_t(5, shape) * np.sqrt(3 / 5))


def _spells(rng: np.random.Generator, points: int, *, every: int, longest: int) -> Bools:
    """Mark runs of 10 to `longest` points, of which one starts in about `every` points."""
    marked = np.zeros(points, bool)
    for first in rng.integers(points, size=rng.poisson(points / every)):
        marked[first : first + rng.integers(10, longest)] = True
    return marked
