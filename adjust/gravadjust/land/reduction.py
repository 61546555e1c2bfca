"""The reduction of a relative gravimeter's readings to the station's mark and a common epoch."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.land.calibration import Meter
from gravadjust.land.corrections import (
    MAX_PRESSURE_ANOMALY_HPA,
    PoleSeries,
    PolynomialGradient,
    TabulatedGradient,
    pressure_correction_ugal,
)
from gravadjust.land.readings import Readings, decimal_year
from gravadjust.land.tides import ELASTIC_EARTH, Catalogue, GroupFactors, tide_correction_ugal

#: Meters use Longman's formulas, which stay within a few microgal of a catalogue.
_MAX_TIDE_MISFIT_UGAL = 15.0


@dataclass(frozen=True)
class Station:
    """A place where readings are taken. `height_m` is above sea level. Unknown is NaN."""

    name: str = ""
    longitude: float = np.nan
    latitude: float = np.nan
    height_m: float = np.nan
    rate_ugal_per_year: float = 0.0
    gradient: PolynomialGradient | TabulatedGradient = field(default_factory=PolynomialGradient)
    tide_factors: GroupFactors = ELASTIC_EARTH


@dataclass(frozen=True)
class ReductionSettings:
    """Which corrections are made. `tides="meter"` takes the meter's own."""

    tides: Catalogue | Literal["meter", "none"] = "tamura"
    pressure: bool = True
    admittance_ugal_per_hpa: float = -0.3
    height: bool = True
    calibration: bool = True
    #: The epoch to which secular change is removed, in seconds since 1970; None for no removal.
    epoch_s: float | None = None
    #: None for no correction of polar motion.
    pole: PoleSeries | None = None


@dataclass(frozen=True)
class Reduction:
    """Each correction as it was added, their sum with the reading, and what could not be done."""

    readings: Readings
    tide_ugal: Floats
    pressure_ugal: Floats
    height_ugal: Floats
    polar_motion_ugal: Floats
    secular_ugal: Floats
    calibration_mgal: Floats
    reduced_mgal: Floats
    notes: tuple[str, ...]


def reduce_readings(
    readings: Readings,
    stations: Mapping[str, Station],
    meter: Meter,
    settings: ReductionSettings | None = None,
) -> Reduction:
    """Convert the readings to mGal and correct them. An unknown height or pressure adds nothing."""
    settings = settings or ReductionSettings()
    corrections = np.zeros((5, len(readings)))
    for name in np.unique(readings.station).tolist():
        if name not in stations:
            raise ValueError(f"station {name} is not in the list of coordinates")
        here = readings.station == name
        try:
            corrections[:, here] = _at_station(readings.take(here), stations[name], meter, settings)
        except ValueError as error:
            raise ValueError(f"station {name}: {error}") from error
    notes = _notes(readings, settings, *corrections[:3])
    corrections = np.nan_to_num(corrections)

    counter = readings.reading
    if readings.feedback is not None:
        counter = counter - readings.feedback / 1000 * meter.feedback_scale
    reading_mgal = meter.to_mgal(counter)
    calibration = np.zeros(len(readings))
    if settings.calibration:
        calibration = meter.correction_mgal(readings.reading, reading_mgal, readings.time_s)
    reduced = reading_mgal + calibration + corrections.sum(axis=0) / 1000
    tide, pressure, height, pole, secular = corrections
    return Reduction(readings, tide, pressure, height, pole, secular, calibration, reduced, notes)


def _at_station(
    readings: Readings, station: Station, meter: Meter, settings: ReductionSettings
) -> Floats:
    corrections = np.zeros((5, len(readings)))
    tide, pressure, height, pole, secular = corrections
    if settings.tides == "meter":
        if readings.meter_tide_ugal is None:
            raise ValueError("the meter's own tide was asked for, but its file gives none")
        tide += readings.meter_tide_ugal
    elif settings.tides != "none":
        tide += tide_correction_ugal(
            readings.time_s,
            *_place(station),
            factors=station.tide_factors,
            catalogue=settings.tides,
        )
    if settings.pressure:
        pressure += pressure_correction_ugal(
            readings.pressure_hpa,
            station.height_m,
            admittance_ugal_per_hpa=settings.admittance_ugal_per_hpa,
        )
    if settings.height:
        height += station.gradient.correction_ugal(readings.height_m - meter.sensor_depth_m)
    if settings.pole is not None:
        pole += settings.pole.correction_ugal(readings.time_s, *_place(station))
    if settings.epoch_s is not None:
        years = decimal_year(settings.epoch_s) - decimal_year(readings.time_s)
        secular += station.rate_ugal_per_year * years
    return corrections


def _place(station: Station) -> tuple[float, float, float]:
    if np.isnan(station.longitude + station.latitude):
        raise ValueError("its position is not known, and tides and polar motion depend on it")
    return station.longitude, station.latitude, float(np.nan_to_num(station.height_m))


def _notes(
    readings: Readings, settings: ReductionSettings, tide: Floats, pressure: Floats, height: Floats
) -> tuple[str, ...]:
    notes = []
    count = len(readings)
    if np.isnan(height).all():
        notes.append("there are no instrument heights, so the meter is taken to stand equally high")
    elif missing := np.isnan(height).sum():
        notes.append(f"{missing} of {count} readings have no instrument height, so are not reduced")
    if (missing := np.isnan(pressure).sum()) and not np.isnan(readings.pressure_hpa).all():
        notes.append(
            f"{missing} of {count} readings have no pressure correction: the pressure or the "
            f"station's height is unknown, or {MAX_PRESSURE_ANOMALY_HPA:g} hPa from normal"
        )
    own = readings.meter_tide_ugal
    if own is not None and own.any() and settings.tides != "none":
        misfit = float(np.std(tide - own))
        if misfit > _MAX_TIDE_MISFIT_UGAL:
            notes.append(
                f"the meter's own tide differs from the computed one by {misfit:.0f} microgal RMS: "
                "check its clock, time zone and position; the computed tide is used"
            )
    return tuple(notes)
