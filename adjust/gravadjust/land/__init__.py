"""Land gravity: the reduction of readings, network adjustment and the vertical gradient."""

from typing import TYPE_CHECKING

from gravadjust.exports import on_first_use

if TYPE_CHECKING:
    from gravadjust.land.bodies import Cylinder, Prism
    from gravadjust.land.calibration import Meter, PeriodicError
    from gravadjust.land.control_keys import Key
    from gravadjust.land.corrections import PoleSeries, PolynomialGradient, TabulatedGradient
    from gravadjust.land.network import adjust_network
    from gravadjust.land.network_input import (
        CalibrationModel,
        FixedValue,
        NetworkSettings,
        ReducedSet,
    )
    from gravadjust.land.network_result import Network
    from gravadjust.land.readings import Readings
    from gravadjust.land.reduction import Reduction, ReductionSettings, Station, reduce_readings
    from gravadjust.land.screening import Stations, screen_stations
    from gravadjust.land.screening_settings import ScreeningSettings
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
    "ScreeningSettings",
    "Station",
    "Stations",
    "TabulatedGradient",
    "VerticalObservations",
    "adjust_network",
    "fit_vertical_gradient",
    "reduce_readings",
    "screen_stations",
    "tide_correction_ugal",
]

__getattr__ = on_first_use(
    __name__,
    CalibrationModel="network_input",
    Cylinder="bodies",
    FixedValue="network_input",
    GradientFit="vertical_gradient",
    Key="control_keys",
    Meter="calibration",
    Network="network_result",
    NetworkSettings="network_input",
    PeriodicError="calibration",
    PoleSeries="corrections",
    PolynomialGradient="corrections",
    Prism="bodies",
    Readings="readings",
    ReducedSet="network_input",
    Reduction="reduction",
    ReductionSettings="reduction",
    ScreeningSettings="screening_settings",
    Station="reduction",
    Stations="screening",
    TabulatedGradient="corrections",
    VerticalObservations="vertical_gradient",
    adjust_network="network",
    fit_vertical_gradient="vertical_gradient",
    reduce_readings="reduction",
    screen_stations="screening",
    tide_correction_ugal="tides",
)
