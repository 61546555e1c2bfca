"""What goes into the adjustment of a gravity network."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gravadjust.arrays import Floats, Ints
from gravadjust.land.control_keys import MAX_DRIFT_DEGREE, Key
from gravadjust.land.readings import Texts, time_text


@dataclass(frozen=True)
class ReducedSet:
    """One meter's reduced readings, in order. A set starts with a new offset and a new drift."""

    meter: str
    station: Texts
    #: Seconds since 1970, UTC.
    time_s: Floats
    reduced_mgal: Floats
    #: The readings as taken, of which the calibration is a function.
    reading: Floats
    #: The numbers by which the keys name the readings.
    number: Ints
    keys: tuple[Key, ...] = ()

    def __post_init__(self) -> None:
        columns = (self.time_s, self.reduced_mgal, self.reading, self.number)
        if not len(self.station) or any(len(column) != len(self.station) for column in columns):
            raise ValueError(f"the columns of a set of {self.meter} are empty or differ in length")
        if not np.isfinite(columns).all():
            raise ValueError(f"a set of {self.meter} has a time or a reading that is not a number")

    def __str__(self) -> str:
        return f"{self.meter} from {time_text(self.time_s[0])} UTC"


@dataclass(frozen=True)
class FixedValue:
    """Known gravity at a station's mark. It enters as an observation with this deviation."""

    station: str
    gravity_mgal: float
    sd_mgal: float

    def __post_init__(self) -> None:
        if not (np.isfinite(self.gravity_mgal) and 0 < self.sd_mgal < np.inf):
            raise ValueError(f"the fixed station {self.station} needs a standard deviation above 0")


@dataclass(frozen=True)
class CalibrationModel:
    """What is estimated of a meter: a scale factor or a polynomial, and periodic errors."""

    scale: bool = False
    degree: int = 0
    #: In counter units.
    periods: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.scale and self.degree:
            raise ValueError("estimate a scale factor or a polynomial, not both")
        if not 0 <= self.degree <= 3:
            raise ValueError(f"a calibration polynomial has a degree of 0 to 3, not {self.degree}")
        if any(period <= 0 for period in self.periods):
            raise ValueError("the period of a periodic error must be above 0")


@dataclass(frozen=True)
class NetworkSettings:
    """The model and the weights. GRAVS2's name for each is in brackets."""

    #: The standard deviation of one reading [stdevr].
    reading_sd_mgal: float = 0.005
    #: A pause longer than this is a tare; the drift runs on [dtmax].
    tare_gap_h: float = 6.0
    #: The degree of a set's drift until a key says otherwise.
    drift_degree: int = 1
    #: Holds each drift term near 0, in mGal per day^i; 0 for no drift at all [driftpar].
    drift_sd_mgal: float = np.inf
    #: Fixed values' deviations are divided by this, and the stations' multiplied by it [sc_std].
    variance_scale: float = 1.0
    confidence: float = 0.95
    calibration: Mapping[str, CalibrationModel] = field(default_factory=dict)
    #: With an epoch, in seconds since 1970, rates of gravity are estimated [ldot, epoch].
    rate_epoch_s: float | None = None
    #: Stations that get no rate [nostat.list]. Fixed stations never do.
    without_rate: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if not min(self.reading_sd_mgal, self.tare_gap_h, self.variance_scale) > 0:
            raise ValueError("the reading's deviation, the gap and the scale must be above 0")
        if not 0 < self.confidence < 1:
            raise ValueError(f"the confidence must lie between 0 and 1, not {self.confidence}")
        if not (0 <= self.drift_degree <= MAX_DRIFT_DEGREE and self.drift_sd_mgal >= 0):
            raise ValueError(
                f"a drift has a degree of 0 to {MAX_DRIFT_DEGREE} and a constraint of 0 or more"
            )
