"""From a gravimeter's counter units to mGal (Oja 2021, section 1.3.1)."""

from dataclasses import dataclass

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.land.readings import decimal_year


@dataclass(frozen=True)
class PeriodicError:
    """A reading error A sin(2 pi z / period + phase), from the gears of a screw."""

    period: float
    amplitude_ugal: float
    phase_deg: float


@dataclass(frozen=True)
class Meter:
    """A gravimeter's constants. The calibration terms describe its errors, which are subtracted."""

    #: How far the sensor lies below the point to which heights are measured.
    sensor_depth_m: float = 0.0
    #: Rows of counter reading, mGal and mGal per unit; empty if the meter reads in mGal.
    counter_table: tuple[tuple[float, float, float], ...] = ()
    #: c1, c2, ... of the error c1 z + c2 z^2 + ... in mGal, with z in counter units.
    polynomial: tuple[float, ...] = ()
    #: The factor by which the readings in mGal must be multiplied.
    scale: float = 1.0
    #: Rows of decimal year and scale error in ppm: linear between them, constant outside.
    scale_history: tuple[tuple[float, float], ...] = ()
    periodic: tuple[PeriodicError, ...] = ()
    #: Counter units per unit of feedback.
    feedback_scale: float = 1.0

    def __post_init__(self) -> None:
        for name, rows in (
            ("counter table", self.counter_table),
            ("scale history", self.scale_history),
        ):
            if (np.diff([row[0] for row in rows]) <= 0).any():
                raise ValueError(f"the rows of the {name} must be in rising order")
        if any(wave.period <= 0 for wave in self.periodic):
            raise ValueError("the period of a periodic error must be above 0")

    def to_mgal(self, reading: Floats) -> Floats:
        """Readings by the maker's table. Its last row holds for one more interval."""
        if not self.counter_table:
            return reading
        counter, mgal, factor = np.array(self.counter_table).T
        step = counter[-1] - counter[-2] if len(counter) > 1 else 100.0
        counter, mgal = (
            np.r_[counter, counter[-1] + step],
            np.r_[mgal, mgal[-1] + factor[-1] * step],
        )
        outside = (reading < counter[0]) | (reading > counter[-1])
        if outside.any():
            raise ValueError(
                f"the reading {reading[outside][0]:.3f} is outside the counter table, "
                f"which covers {counter[0]:g} to {counter[-1]:g}"
            )
        return np.asarray(np.interp(reading, counter, mgal))

    def correction_mgal(self, reading: Floats, reading_mgal: Floats, time_s: Floats) -> Floats:
        """What must be added to `reading_mgal` to remove the calibration errors."""
        error = (1 - self.scale) * reading_mgal
        for power, coefficient in enumerate(self.polynomial, 1):
            error += coefficient * reading**power
        for wave in self.periodic:
            angle = 2 * np.pi * reading / wave.period + np.radians(wave.phase_deg)
            error += wave.amplitude_ugal / 1000 * np.sin(angle)
        if self.scale_history:
            years, ppm = np.array(self.scale_history).T
            error += np.interp(decimal_year(time_s), years, ppm) * 1e-6 * reading_mgal
        return -error
