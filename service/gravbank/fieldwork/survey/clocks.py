"""Finding a wrong clock, by the tide that it leaves in the readings or by the meter's own tide."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.land.closures import better_corrections
from gravadjust.land.network_input import NetworkSettings
from gravadjust.land.network_model import NetworkModel, listed
from gravadjust.land.readings import HOUR_S
from gravadjust.land.reduction import MAX_TIDE_MISFIT_UGAL, Reduction
from gravadjust.land.tides import TidesUnavailableError, tide_correction_ugal
from gravbank.fieldwork.survey.files import FileReadings
from gravbank.fieldwork.survey.positions import median_position
from gravbank.fieldwork.survey.reduction import Reducer
from gravbank.fieldwork.survey.selection import TracedSet
from gravbank.formats.survey.meter_dump import Position

#: How far a clock may be ahead: by any whole time zone, or by one of those on the half hour.
_SHIFTS_H = np.r_[
    np.outer(np.arange(1, 15), [1, -1]).ravel(), -3.5, 3.5, 4.5, 5.5, 6.5, 9.5, -5.5, -9.5
]


def clock_notes(
    sets: Sequence[TracedSet], reducer: Reducer, settings: NetworkSettings
) -> list[str]:
    """Warn where the repeated stations would agree far better with the tide of another time.

    Each meter is tested as a whole, and if that shows nothing, file by file.
    """
    if reducer.settings.tides == "none" and not reducer.has_tide_series:
        return []
    settings = replace(settings, calibration={}, rate_epoch_s=None)
    meters: dict[tuple[str, float], dict[str, list[TracedSet]]] = {}
    for one in sets:
        files = meters.setdefault((one.reduced.meter, one.part.entry.clock_offset_h), {})
        files.setdefault(one.part.name, []).append(one)
    notes = []
    for files in meters.values():
        found = _closure_notes([one for own in files.values() for one in own], reducer, settings)
        if not found and len(files) > 1:
            found = [x for own in files.values() for x in _closure_notes(own, reducer, settings)]
        notes += found
    return notes


def meter_tide_notes(
    part: FileReadings, reduced: Sequence[Reduction], reducer: Reducer
) -> list[str]:
    """Compare the meter's own tide with the computed one, which is the one that is used."""
    own = [one.readings.meter_tide_ugal for one in part.sets]
    stated = np.concatenate([np.zeros(0), *(tide for tide in own if tide is not None)])
    if not stated.any():
        return []
    misfit = float(np.std(np.concatenate([one.tide_ugal for one in reduced]) - stated))
    if misfit <= MAX_TIDE_MISFIT_UGAL:
        return []
    offset_h, time_s = part.entry.clock_offset_h, [one.readings.time_s for one in part.sets]
    shifts_h = np.r_[-offset_h, _SHIFTS_H]
    tides = _tides_mgal(np.concatenate(time_s), shifts_h, _middle(part.stations, reducer))
    misfits = np.std(1000 * tides - stated[:, None], axis=0)
    # A meter works out its tide by its own clock, so it fits the clock before the correction.
    if offset_h and misfits[0] <= MAX_TIDE_MISFIT_UGAL:
        return []
    advice = "check its clock, time zone and position"
    if misfits.min() < MAX_TIDE_MISFIT_UGAL / 3:
        wanted = offset_h + shifts_h[misfits.argmin()]
        advice = f"it fits clock_offset_h = {wanted:g}, so {advice}"
    return [
        f"{part.file}: the meter's own tide differs from the computed one by {misfit:.0f} microgal "
        f"RMS: {advice}; the computed tide is used"
    ]


def _closure_notes(
    sets: Sequence[TracedSet], reducer: Reducer, settings: NetworkSettings
) -> list[str]:
    place = _middle([x for one in sets for x in set(one.reduced.station.tolist())], reducer)
    files = listed([*dict.fromkeys(one.part.name for one in sets)], 3)
    own_tide = _own_tide_mgal(sets)
    is_assumed = all(one.part.dump.tide_is_assumed for one in sets)

    def changes(time_s: Floats) -> Floats:
        tides = _tides_mgal(time_s, np.r_[0, _SHIFTS_H], place)
        uses_own = reducer.settings.tides == "meter" and not reducer.has_tide_series
        shifted = tides[:, 1:] - (own_tide(time_s) if uses_own else tides[:, 0])[:, None]
        return np.column_stack([shifted, own_tide(time_s)]) if is_assumed else shifted

    try:
        model = NetworkModel([one.reduced for one in sets], set(), settings)
        found = [] if math.isnan(place.latitude) else better_corrections(model, changes)
    except TidesUnavailableError as error:
        return [f"{files}: the clock was not checked against the tide, since {error}"]
    except ValueError:
        # The adjustment itself names what is wrong with the readings.
        return []
    if not found:
        return []
    if found[0] == len(_SHIFTS_H):
        return [
            f"{files}: the repeated stations agree far better if the meter did not apply its tide; "
            "if so, the values are wrong until you set tide_applied = false"
        ]
    offsets_h = [
        sets[0].part.entry.clock_offset_h + _SHIFTS_H[at] for at in found if at < len(_SHIFTS_H)
    ]
    # The tide nearly repeats after 12 hours. Of shifts that fit alike, local time is the likeliest.
    wanted = next((x for x in offsets_h if abs(x - place.longitude / 15) < 1.5), offsets_h[0])
    other = [f", or perhaps {x:g}" for x in offsets_h if abs(x - wanted) > 6][:1]
    return [
        f"{files}: check the clock: the repeated stations agree far better with the tide if it was "
        f"about {abs(wanted):g} h {'behind' if wanted < 0 else 'ahead of'} UTC; if so, the values "
        f"may be 0.1 mGal wrong until you set clock_offset_h = {wanted:g}{''.join(other)}"
    ]


def _own_tide_mgal(sets: Sequence[TracedSet]) -> Callable[[Floats], Floats]:
    """Look up the meter's own tide by the time of a reading."""
    parts = {one.part.name: one.part for one in sets}.values()
    tides = {
        time_s: tide / 1000
        for one in (one.readings for part in parts for one in part.sets)
        if one.meter_tide_ugal is not None
        for time_s, tide in zip(one.time_s.tolist(), one.meter_tide_ugal.tolist(), strict=True)
    }
    return lambda time_s: np.interp(time_s, *np.array(sorted(tides.items())).T)


def _middle(names: Sequence[str], reducer: Reducer) -> Position:
    places = (reducer.stations[name] for name in names)
    return median_position([Position(place.longitude, place.latitude) for place in places])


def _tides_mgal(time_s: Floats, shifts_h: Floats, place: Position) -> Floats:
    """Compute the tide of each reading (rows) for a clock that is ahead by each shift."""
    true_s = time_s[:, None] - HOUR_S * shifts_h
    return tide_correction_ugal(true_s.ravel(), *place[:2]).reshape(true_s.shape) / 1000
