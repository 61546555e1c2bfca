"""Land gravity: the reduction of readings, network adjustment and the vertical gradient."""

from gravadjust.land.bodies import Cylinder, Prism
from gravadjust.land.calibration import Meter, PeriodicError
from gravadjust.land.control_keys import Key
from gravadjust.land.corrections import PoleSeries, PolynomialGradient, TabulatedGradient
from gravadjust.land.network import adjust_network
from gravadjust.land.network_input import CalibrationModel, FixedValue, NetworkSettings, ReducedSet
from gravadjust.land.network_result import Network
from gravadjust.land.readings import Readings
from gravadjust.land.reduction import Reduction, ReductionSettings, Station, reduce_readings
from gravadjust.land.tides import tide_correction_ugal
from gravadjust.land.vertical_gradient import (
    GradientFit,
    VerticalObservations,
    fit_vertical_gradient,
)

__all__ = [
    "CalibrationModel",
    "Cylinder",
    "FixedValue",
    "GradientFit",
    "Key",
    "Meter",
    "Network",
    "NetworkSettings",
    "PeriodicError",
    "PoleSeries",
    "PolynomialGradient",
    "Prism",
    "Readings",
    "ReducedSet",
    "Reduction",
    "ReductionSettings",
    "Station",
    "TabulatedGradient",
    "VerticalObservations",
    "adjust_network",
    "fit_vertical_gradient",
    "reduce_readings",
    "tide_correction_ugal",
]
