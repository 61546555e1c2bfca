"""Applying repairs to a track, and putting a fault into words."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from gravadjust.arrays import Floats
from gravadjust.geodesy.reference_systems import formula_shift
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM, arc_km, unit_vectors
from gravadjust.marine.clock import clock_of
from gravadjust.marine.field.samples import east_and_north
from gravadjust.marine.legs import noise_mgal, thinned_points
from gravadjust.marine.result import Diagnosis
from gravadjust.marine.settings import Settings
from gravadjust.marine.track import MIRRORED_COLUMN, Repair, Track, distance_km, known, mirrored
from gravadjust.underway.eotvos import eotvos_correction

#: The speed for which the Eotvos correction of a track with no times is worked out: 10 knots.
_UNTIMED_M_S = 10 * 1852 / 3600
#: The Eotvos correction from noisy positions is averaged over this many thinned points each way.
_EOTVOS_REACH = 25
#: A shifted value is not interpolated across a gap of more than this many usual steps.
_GAP_STEPS = 5
_DEFAULTS = Settings()
#: The factors that repair a wrong unit, a wrong sign, or both.
SCALES = (10.0, 0.1, -1.0, -10.0, -0.1)


@dataclass(frozen=True)
class GrossFault:
    """A gross fault that one repair would mend, before it is known what becomes of it."""

    repair: Repair
    #: What was observed, as a sentence, and its figures.
    observed: str
    evidence: dict[str, float]
    #: Whether `repairs=apply` may apply it unasked.
    overwhelming: bool


def apply_repairs(track: Track, repairs: Iterable[Repair]) -> Track:
    """Return a track as it is after some repairs, such as those that a diagnosis offers.

    Parameters
    ----------
    track
        The track as it was submitted. Its own `repairs` are not read.
    repairs
        They are applied in turn; `Repair` gives the equation of each kind.

    Returns
    -------
    Track
        It has the same points. A shift leaves NaN at those for which no gravity was logged.

    Examples
    --------
    >>> track = Track("a", [0, 0.1], [5, 5], [123.0, -45.0])
    >>> apply_repairs(track, [Repair("scale", 0.1)]).free_air_mgal.round(2).tolist()
    [12.3, -4.5]
    """
    for repair in repairs:
        values = track.free_air_mgal
        match repair.kind:
            case "scale":
                values = values * repair.value
            case "offset":
                values = values + repair.value
            case "formula":
                values = values + repair.value * formula_shift(
                    track.longitude, track.latitude, "international1930"
                )
            case "eotvos":
                values = values + repair.value * eotvos_mgal(track, smoothed=True)
            case "shift":
                if (time_s := believed_times(track)) is None:
                    raise ValueError(f"{track.name}: a shift in time needs times that run forwards")
                values = shifted(values, time_s, time_s + repair.value)
            case "shift_km":
                values = shifted(values, distance_km(track), distance_km(track) + repair.value)
        track = mirrored(replace(track, free_air_mgal=values), [repair])
    return track


def decided(found: GrossFault | Diagnosis, track: Track, settings: Settings) -> Diagnosis:
    """Give a fault its status, from the settings and from what a curator has rejected."""
    applied = False
    if isinstance(found, GrossFault):
        fault, meaning = _named(found.repair)
        applied, last = settings.repairs == "apply" and found.overwhelming, len(track.longitude) - 1
        found = Diagnosis(
            fault,
            f"{meaning} {found.observed}",
            "proposed",
            (found.repair,),
            0,
            last,
            found.evidence,
        )
    if found.fault in track.rejected:
        return replace(found, status="rejected")
    return replace(found, status="applied") if applied else found


def accepted(track: Track) -> list[Diagnosis]:
    """Describe the repairs that a curator has accepted."""
    last = len(track.longitude) - 1
    return [
        Diagnosis(
            fault, f"{meaning} A curator accepted the repair.", "accepted", (repair,), 0, last
        )
        for repair in track.repairs
        for fault, meaning in [_named(repair)]
    ]


def believed_times(track: Track) -> Floats | None:
    """Return the track's clock, if it has one that the default settings believe."""
    flying = track.height_m is not None
    clock = clock_of(known(track.time_s), distance_km(track), _DEFAULTS.max_speed_km_s(flying))
    return clock.time_s if clock else None


def shifted(values: Floats, along: Floats, wanted: Floats) -> Floats:
    """Interpolate a profile at the `wanted` times or distances; NaN in gaps and beyond its ends."""
    logged = np.isfinite(values)
    values, along = values[logged], along[logged]
    steps = np.diff(along)
    if not steps.any():
        return np.full(wanted.shape, np.nan)
    gap = steps > _GAP_STEPS * np.median(steps[steps > 0])
    following = np.searchsorted(along, wanted)
    in_gap = np.r_[False, gap, False][following] & (along.take(following, mode="clip") != wanted)
    return np.where(in_gap, np.nan, np.interp(wanted, along, values, np.nan, np.nan))


def has_speed(track: Track) -> bool:
    """Whether `eotvos_mgal` is the track's own correction, and not that of an assumed speed."""
    return known(track.eotvos_mgal) is not None or believed_times(track) is not None


def eotvos_mgal(track: Track, *, smoothed: bool = False) -> Floats:
    """Return the Eotvos correction at every point.

    It is the logged one, else that of the positions and times, else that of the course at 10
    knots. `smoothed` averages away the noise of the positions, but not across a turn.
    """
    distance, logged = distance_km(track), known(track.eotvos_mgal)
    if logged is not None:
        given = np.isfinite(logged)
        return np.where(given, logged, np.interp(distance, distance[given], logged[given]))
    thinned = thinned_points(distance)
    if len(thinned) < 2:
        return np.zeros(len(distance))
    vectors, time_s = (
        unit_vectors(track.longitude[thinned], track.latitude[thinned]),
        believed_times(track),
    )
    steps_m = 1000 * EARTH_RADIUS_KM * np.diff(vectors, axis=0)
    if time_s is None:
        elapsed_s = 1000 * arc_km(vectors[:-1], vectors[1:]) / _UNTIMED_M_S
    else:
        elapsed_s = np.diff(time_s[thinned])
    # A point's velocity is that over the steps before and after it, without one that is a gap.
    counted = np.diff(distance[thinned]) <= _GAP_STEPS * np.median(np.diff(distance[thinned]))
    moved = np.pad(np.c_[steps_m, elapsed_s] * counted[:, None], ((1, 1), (0, 0)))
    moved = moved[1:] + moved[:-1]
    velocity = moved[:, :3] / np.where(moved[:, 3:] > 0, moved[:, 3:], np.inf)
    east, north = (np.einsum("ij,ij->i", velocity, axis) for axis in east_and_north(vectors))
    eotvos = eotvos_correction(track.latitude[thinned], east, north)
    return np.interp(distance, distance[thinned], _within_legs(eotvos) if smoothed else eotvos)


def _within_legs(values: Floats) -> Floats:
    """Average each value with those nearby that differ from it by no more than noise."""
    guide, total, count = median_filter(values, 3), np.zeros(len(values)), np.zeros(len(values))
    tolerance = 4 * noise_mgal(values[::2])
    guides, others = (np.pad(each, _EOTVOS_REACH, "edge") for each in (guide, values))
    for start in range(2 * _EOTVOS_REACH + 1):
        other = slice(start, start + len(values))
        taper = 1 - abs(start - _EOTVOS_REACH) / (_EOTVOS_REACH + 1)
        weight = np.exp(-(((guides[other] - guide) / tolerance) ** 2)) * taper
        total, count = total + weight * others[other], count + weight
    return total / count


def _named(repair: Repair) -> tuple[str, str]:
    """Return the fault that a repair mends, and a sentence that says what it is."""
    size = abs(repair.value)
    match repair.kind:
        case "scale" if repair.value == -1:
            return "sign", "The anomalies have the wrong sign."
        case "scale":
            wrong = f"{size:g} times too small" if size > 1 else f"{1 / size:g} times too large"
            sign = ", and have the wrong sign" if repair.value < 0 else ""
            return "unit", f"The anomalies are in the wrong unit: they are {wrong}{sign}."
        case "eotvos":
            how = "was not applied" if repair.value > 0 else "was applied twice"
            return "eotvos", f"The Eotvos correction {how}."
        case "formula":
            how = (
                "seem to refer to the International formula of 1930"
                if repair.value > 0
                else "seem to have been converted from the formula of 1930 once too often"
            )
            return "formula", f"The anomalies {how}."
        case "offset":
            how = (
                "seems to be on the Potsdam datum"
                if repair.value < 0
                else "seems to have been converted from the Potsdam datum once too often"
            )
            return "potsdam", f"The gravity {how}."
        case "shift" | "shift_km":
            amount = f"{size / 60:.0f} minutes" if repair.kind == "shift" else f"{size:.0f} km"
            sense = "after" if repair.value > 0 else "before"
            return (
                "clock",
                f"The gravity was logged {amount} {sense} the position to which it belongs.",
            )
    column = MIRRORED_COLUMN[repair.kind]
    return "hemisphere", f"The track is in the wrong hemisphere: its {column}s have the wrong sign."
