"""Simple cruises over a smooth field, whose errors a method can remove exactly."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gravadjust.arrays import Bools, Floats
from gravadjust.geodesy.reference_systems import formula_shift
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM, longitude_latitude, unit_vectors
from gravadjust.marine.result import Tare
from gravadjust.marine.simulation.ocean import plane_waves
from gravadjust.marine.simulation.routes import Box, sail_evenly
from gravadjust.marine.track import Track
from gravadjust.underway.eotvos import eotvos_from_positions

_YEAR_S = 365.25 * 86400
_INTERVAL_S, _SPACING_KM = 240.0, 1.1


@dataclass(frozen=True)
class Vintage:
    """The standard deviations of the errors of a period, and the accuracies its cruises state."""

    years: tuple[int, int]
    bias_mgal: float
    drift_mgal_per_day: float
    leg_mgal: float
    noise_mgal: float
    navigation_km: float
    tare_chance: float
    position_error_m: float
    gravity_error_mgal: float

    def departure_s(self, rng: np.random.Generator) -> float:
        """Draw a whole minute of the period, in seconds since 1970."""
        return float(np.round((rng.uniform(*self.years) - 1970) * _YEAR_S / 60) * 60)


VINTAGES = (
    Vintage((1962, 1975), 12.0, 0.4, 2.5, 2.0, 1.0, 0.25, 2000.0, 10.0),
    Vintage((1975, 1992), 6.0, 0.15, 1.2, 1.2, 0.3, 0.1, 500.0, 3.0),
    Vintage((1992, 2022), 0.8, 0.03, 0.3, 0.5, 0.02, 0.0, 20.0, 1.0),
)


@dataclass(frozen=True)
class SimulatedCruise:
    """A simulated track and the truth about it."""

    track: Track
    #: The field at the logged positions.
    true_mgal: Floats
    #: Bias, drift, leg offsets and tare: the negative of the perfect correction.
    error_mgal: Floats
    spikes: Bools
    bias_mgal: float
    drift_mgal_per_day: float
    tare: Tare | None


def anomaly_mgal(longitude: ArrayLike, latitude: ArrayLike, seed: int = 0) -> Floats:
    """The simulated free-air field: 25 mGal RMS, in plane waves from 30 to 2,000 km long."""
    length_km = np.geomspace(30, 2000, 32)
    amplitude = 25 * np.sqrt(2 * length_km / length_km.sum())
    return _waves(longitude, latitude, [seed, 0], length_km, amplitude)


def satellite_mgal(longitude: ArrayLike, latitude: ArrayLike, seed: int = 0) -> Floats:
    """A simulated satellite's view of `anomaly_mgal` of the same seed.

    It has only half of a wave 30 km long, and errors of 1.5 mGal RMS in waves of 25 to 150 km.
    """
    length_km = np.geomspace(30, 2000, 32)
    amplitude = 25 * np.sqrt(2 * length_km / length_km.sum()) / (1 + (30 / length_km) ** 4)
    errors = _waves(
        longitude, latitude, [seed, 0, 1], np.geomspace(25, 150, 12), np.full(12, 1.5 / 6**0.5)
    )
    return _waves(longitude, latitude, [seed, 0], length_km, amplitude) + errors


def with_fault(cruise: SimulatedCruise, fault: str) -> SimulatedCruise:
    """Give a cruise one gross fault, which its `error_mgal` then includes.

    The faults are tenth, tenfold, sign, formula (that of 1930), eotvos (not applied), clock (an
    hour late), hemisphere (of the latitudes), and zeros, frozen or stretch (40 mGal too high) in
    the 60 points from a third of the way.
    """
    first = len(cruise.true_mgal) // 3
    track = spoiled(cruise.track, fault, slice(first, first + 60))
    error = cruise.error_mgal + track.free_air_mgal - cruise.track.free_air_mgal
    return replace(cruise, track=track, error_mgal=error)


def spoiled(track: Track, fault: str, part: slice, stretch_mgal: float = 40.0) -> Track:
    """Give an evenly logged track a fault of `with_fault`. A local fault lies in `part`."""
    values = track.free_air_mgal.copy()
    time_s = np.arange(len(values)) * _INTERVAL_S if track.time_s is None else track.time_s
    match fault:
        case "tenth" | "tenfold" | "sign":
            values *= {"tenth": 0.1, "tenfold": 10, "sign": -1}[fault]
        case "formula":
            values -= formula_shift(track.longitude, track.latitude, "international1930")
        case "eotvos":
            values -= eotvos_from_positions(time_s - time_s[0], track.longitude, track.latitude)
        case "clock":
            late = round(3600 / (time_s[1] - time_s[0]))
            values = np.r_[np.full(late, np.nan), values[:-late]]
        case "zeros" | "frozen":
            values[part] = 0 if fault == "zeros" else values[part.start - 1]
        case "stretch":
            values[part] += stretch_mgal * np.minimum(3 * np.hanning(len(values[part])), 1)
        case "hemisphere":
            return replace(track, latitude=-track.latitude)
        case _:
            raise ValueError(f"unknown fault {fault!r}")
    return replace(track, free_air_mgal=values.round(2))


def simulate_cruises(
    count: int = 20, points: int = 1500, *, seed: int = 0, box: Box = (-30.0, 36.0, -22.0, 42.0)
) -> list[SimulatedCruise]:
    """Cruises `sim001`, `sim002`, ... over `anomaly_mgal` of the same seed, the vintages in turn.

    The box is west, south, east, north; it may cross the antimeridian or hold a pole.
    """
    return [_cruise(number, points, seed, box) for number in range(1, count + 1)]


def _waves(
    longitude: ArrayLike, latitude: ArrayLike, seed: list[int], length_km: Floats, amplitude: Floats
) -> Floats:
    waves, phase = plane_waves(seed, length_km)
    return np.asarray(np.sin(unit_vectors(longitude, latitude) @ waves + phase) @ amplitude)


def _cruise(number: int, points: int, seed: int, box: Box) -> SimulatedCruise:
    rng = np.random.default_rng([seed, number])
    vintage = VINTAGES[number % len(VINTAGES)]
    sailed, leg = sail_evenly(rng, box, points, _SPACING_KM)
    elapsed_s = np.arange(points) * _INTERVAL_S
    days = (elapsed_s - elapsed_s.mean()) / 86400
    fixes = np.arange(0, points + 100, 100)
    slip = [np.interp(np.arange(points), fixes, rng.normal(size=len(fixes))) for _ in range(3)]
    logged = sailed + np.transpose(slip) * vintage.navigation_km / EARTH_RADIUS_KM
    longitude, latitude = (np.round(each, 5) for each in longitude_latitude(logged))

    bias, drift = rng.normal(0, [vintage.bias_mgal, vintage.drift_mgal_per_day])
    error = bias + drift * days + rng.normal(0, vintage.leg_mgal, leg[-1] + 1)[leg]
    tare = None
    if rng.random() < vintage.tare_chance:
        step = float(rng.choice([-1, 1]) * rng.uniform(8, 35))
        tare = Tare(int(rng.uniform(0.15, 0.85) * points), step)
        error[tare.point :] += step
    spikes = rng.random(points) < 1e-3
    measured = anomaly_mgal(*longitude_latitude(sailed), seed) + error
    measured += rng.normal(0, vintage.noise_mgal, points)
    measured += spikes * rng.choice([-1, 1], points) * rng.uniform(25, 150, points)
    true = anomaly_mgal(longitude, latitude, seed)
    track = Track(
        name=f"sim{number:03d}",
        longitude=longitude,
        latitude=latitude,
        free_air_mgal=np.round(measured, 2),
        time_s=vintage.departure_s(rng) + elapsed_s,
        depth_m=np.round(3800 - 12 * true),
        position_error_m=vintage.position_error_m,
        gravity_error_mgal=vintage.gravity_error_mgal,
    )
    return SimulatedCruise(track, true, error, spikes, float(bias), float(drift), tare)
