"""Positions and velocities of a GPS receiver, as NAVGRAV's GPSFIX found them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from gravadjust.arrays import Floats, Ints
from gravadjust.geodesy.ellipsoid import WGS84, east_north_up, local_axes
from gravadjust.settings import StrictSettings
from gravadjust.underway.gnss.epochs import EpochSolution, solve_epochs
from gravadjust.underway.gnss.model import Satellites
from gravadjust.underway.gnss.orbits import LIGHT_M_S, Broadcast
from gravadjust.underway.gnss.ranges import Observations, smooth_ranges

#: The error of a range near the zenith, and of the carrier's advance: at once, and per second.
#: They are choices, which the tests check on simulated signals and on one real station.
_RANGE_SD_M, _ADVANCE_SD_M, _ADVANCE_SD_M_S = 2.5, 0.015, 0.002
#: A reference station's corrections serve for this long.
_CORRECTION_AGE_S = 30.0


class FixSettings(StrictSettings):
    """How `fix_positions` turns observations into fixes.

    Each field is described in `model_fields`, and has its unit in its name.
    """

    ionosphere: Literal["auto", "dual", "broadcast"] = Field(
        default="auto",
        description="Correct by two frequencies, or by the broadcast model. `auto` takes two if "
        "it can.",
    )
    smoothing_s: float = Field(
        default=300.0,
        ge=0,
        description="The time over which the carrier smooths the ranges; 0 for none.",
    )
    min_elevation_deg: float = Field(
        default=10.0, ge=0, lt=90, description="Satellites below this elevation are left out."
    )
    fixed_height_m: float | None = Field(
        default=None,
        ge=-500,
        le=20000,
        description="Keep the antenna at this height above the WGS84 ellipsoid.",
    )
    max_pdop: float = Field(
        default=10.0, gt=0, description="Fixes whose PDOP is above this are left out."
    )


@dataclass(frozen=True)
class ReferenceReceiver:
    """A receiver at a known Earth-centred place."""

    observations: Observations
    place_m: Floats


@dataclass(frozen=True)
class GpsFixes:
    """The solved epochs, in GPS time, on WGS84. Without the carrier, the velocity is NaN."""

    time_s: Floats
    longitude: Floats
    latitude: Floats
    height_m: Floats
    east_m_s: Floats
    north_m_s: Floats
    satellites: Ints
    pdop: Floats
    ionosphere: Literal["dual", "broadcast", "none"]


def fix_positions(
    observed: Observations,
    broadcast: Broadcast,
    settings: FixSettings | None = None,
    reference: ReferenceReceiver | None = None,
) -> GpsFixes:
    """Fix a GPS receiver's position from its ranges, and its velocity from the carrier.

        range = distance + c (receiver's clock - satellite's clock) + troposphere + ionosphere

    Each epoch is solved for position and clock by least squares, weighted by elevation, from ranges
    that the carrier has smoothed (the Hatch filter). Each interval of the carrier is then solved
    for the receiver's motion. This is the method of NAVGRAV's GPSFIX (Haagmans et al. 1988).

    Parameters
    ----------
    observed
        The receiver's code and carrier.
    broadcast
        Orbits within 3 hours of the observations.
    settings
        The treatment of the ionosphere, the smoothing, and the limits on the geometry.
    reference
        A receiver at a known place. Each range is corrected by the error that it saw in the same
        satellite. One frequency is then the default: the ionosphere cancels, with a third of the
        noise.

    Returns
    -------
    GpsFixes
        `time_s` in GPS time, `longitude`, `latitude` and `height_m` on WGS84, `east_m_s` and
        `north_m_s`, for the epochs that could be solved.
    """
    settings = settings or FixSettings()
    dual = settings.ionosphere == "dual" or (
        settings.ionosphere == "auto" and observed.dual and reference is None
    )
    message = broadcast.choose(observed.time_s, observed.prn)
    if not np.any(message >= 0):
        raise ValueError("no broadcast orbit is within 3 hours of the observations")
    ranges = smooth_ranges(observed, dual=dual, smoothing_s=settings.smoothing_s)
    range_m = ranges.range_m
    if reference is not None:
        range_m = range_m - _errors_m(reference, observed, broadcast, message, dual, settings)
    satellites = Satellites.of(broadcast, message, observed.time_s, observed.code1_m, dual=dual)
    place, found = _positions(satellites, range_m, settings)
    solved = np.isfinite(place[:, 0]) & (found.pdop <= settings.max_pdop)
    if not solved.any():
        needs = "4 satellites" if settings.fixed_height_m is None else "3 satellites"
        needs += " on both frequencies" * dual
        raise ValueError(f"no epoch has {needs} with sound ranges, orbits and geometry")
    place[~solved] = np.nan
    time_s = observed.time_s - found.unknowns[:, 3] / LIGHT_M_S

    # Both ends of an interval take one message: orbits step by a metre from one to the next.
    earlier = Satellites.of(
        broadcast, message[1:], satellites.time_s[:-1], observed.code1_m[:-1], dual=dual
    )
    velocity = _velocity(earlier, satellites, ranges.advance_m[1:], time_s, place, settings)[solved]
    longitude, latitude, height = WGS84.geodetic(place[solved])
    return GpsFixes(
        time_s[solved],
        longitude,
        latitude,
        height,
        velocity[:, 0],
        velocity[:, 1],
        found.satellites[solved],
        found.pdop[solved],
        "dual" if dual else "none" if broadcast.ionosphere is None else "broadcast",
    )


def _positions(
    satellites: Satellites, range_m: Floats, settings: FixSettings
) -> tuple[Floats, EpochSolution]:
    """Take Gauss-Newton steps from the ground under the middle of the satellites seen.

    Four steps with equal weights find the place; two more weight and test the ranges.
    """
    middle = np.where(np.isfinite(range_m)[..., None], np.nan_to_num(satellites.places_m), 0).sum(
        axis=1
    )
    place = WGS84.cartesian(*WGS84.geodetic(middle + 1.0)[:2])
    clock = np.zeros(len(place))
    for step in range(6):
        settled = step >= 4
        modelled = satellites.seen_from(place)
        longitude, latitude, height = WGS84.geodetic(place)
        sd = _RANGE_SD_M * _slant(modelled.direction, settings) if settled else 0 * range_m + 1
        up = None if settings.fixed_height_m is None else settings.fixed_height_m - height
        misfit = range_m - modelled.code_m - clock[:, None]
        found = solve_epochs(modelled.direction, misfit, sd, up=up, test=settled)
        shift = found.unknowns
        place = place + np.einsum("ei,eij->ej", shift[:, :3], local_axes(longitude, latitude))
        clock = clock + shift[:, 3]
    place[~(np.linalg.norm(shift[:, :3], axis=1) < 10)] = np.nan
    found.unknowns[:, 3] = clock
    return place, found


def _velocity(
    earlier: Satellites,
    satellites: Satellites,
    advance_m: Floats,
    time_s: Floats,
    place: Floats,
    settings: FixSettings,
) -> Floats:
    """Find the east and north velocity at each epoch: the mean of the intervals on each side."""
    if len(time_s) < 2:
        return np.full((len(time_s), 2), np.nan)
    before, after = earlier.seen_from(place[:-1]), satellites.seen_from(place)
    misfit = advance_m - (after.carrier_m[1:] - before.carrier_m)
    step_s = np.diff(time_s)[:, None]
    sd = (_ADVANCE_SD_M + _ADVANCE_SD_M_S * step_s) * _slant(after.direction[1:], settings)
    # A ship heaves, so even a fixed height holds the vertical only where three satellites are all.
    found = solve_epochs(after.direction[1:], misfit, sd, up=None)
    shift = np.where(found.pdop[:, None] <= settings.max_pdop, found.unknowns[:, :2], np.nan)
    if settings.fixed_height_m is not None:
        level = solve_epochs(after.direction[1:], misfit, sd, up=np.zeros(len(misfit)))
        shift = np.where(np.isnan(shift), level.unknowns[:, :2], shift)
    moved = east_north_up(np.diff(place, axis=0), *WGS84.geodetic(place[1:])[:2])[:, :2]
    mean = np.pad((moved + shift) / step_s, ((1, 1), (0, 0)), constant_values=np.nan)
    last, following = mean[:-1], mean[1:]
    one_sided = np.where(np.isnan(last), following, last)
    return np.where(np.isnan(last + following), one_sided, (last + following) / 2)


def _slant(direction: Floats, settings: FixSettings) -> Floats:
    """Give how much worse a range is than at the zenith: sqrt(0.75 + 0.25 / sin^2(elevation)).

    It is NaN under the lowest elevation.
    """
    sine = direction[..., 2]
    high = sine > np.sin(np.radians(settings.min_elevation_deg))
    return np.asarray(np.sqrt(0.75 + 0.25 / np.where(high, sine, np.nan) ** 2))


def _errors_m(
    reference: ReferenceReceiver,
    rover: Observations,
    broadcast: Broadcast,
    message: Ints,
    dual: bool,
    settings: FixSettings,
) -> Floats:
    """Find measured less true range at the reference, for the rover's epochs and orbits."""
    own = reference.observations
    between = (own.time_s[1:] + own.time_s[:-1]) / 2
    epoch = np.searchsorted(between, rover.time_s)
    column = (own.prn == rover.prn[:, None]).argmax(axis=1)
    fresh = np.abs(own.time_s[epoch] - rover.time_s) <= _CORRECTION_AGE_S
    if not fresh.any():
        raise ValueError("the reference station observed at none of the receiver's times")
    pick = np.ix_(epoch, column)
    satellites = Satellites.of(broadcast, message, own.time_s[epoch], own.code1_m[pick], dual=dual)
    true = satellites.seen_from(np.tile(reference.place_m, (len(epoch), 1))).code_m
    errors = smooth_ranges(own, dual=dual, smoothing_s=settings.smoothing_s).range_m[pick] - true
    errors[~(fresh[:, None] & (own.prn[column] == rover.prn))] = np.nan
    # The reference's clock is common to all its ranges, and would otherwise move the rover's times.
    seen = np.isfinite(errors).any(axis=1)
    errors[seen] -= np.nanmedian(errors[seen], axis=1, keepdims=True)
    if seen.any() and np.nanmedian(np.abs(errors)) > 30:
        raise ValueError("the reference station's ranges do not fit the position given for it")
    return np.asarray(errors)
