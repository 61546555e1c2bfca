"""Navigation, the Eotvos correction and the reduction of meters that move."""

from typing import TYPE_CHECKING

from gravadjust.exports import on_first_use

if TYPE_CHECKING:
    from gravadjust.underway.comparison import compare_meters, compare_positions
    from gravadjust.underway.eotvos import eotvos_correction, eotvos_from_positions
    from gravadjust.underway.flight_lines import Line, filter_along_line, find_repeats
    from gravadjust.underway.gnss.fix import FixSettings, fix_positions
    from gravadjust.underway.gnss.orbits import Broadcast
    from gravadjust.underway.gnss.ranges import Observations
    from gravadjust.underway.meter import MeterLog
    from gravadjust.underway.navigation import Fixes, smooth_navigation
    from gravadjust.underway.reduction import reduce_cruise
    from gravadjust.underway.settings import MeterSettings, NavigationSettings, ReductionSettings
    from gravadjust.underway.ties import HarbourTie, water_level_gravity

__all__ = [
    "Broadcast",
    "FixSettings",
    "Fixes",
    "HarbourTie",
    "Line",
    "MeterLog",
    "MeterSettings",
    "NavigationSettings",
    "Observations",
    "ReductionSettings",
    "compare_meters",
    "compare_positions",
    "eotvos_correction",
    "eotvos_from_positions",
    "filter_along_line",
    "find_repeats",
    "fix_positions",
    "reduce_cruise",
    "smooth_navigation",
    "water_level_gravity",
]

__getattr__ = on_first_use(
    __name__,
    Broadcast="gnss.orbits",
    FixSettings="gnss.fix",
    Fixes="navigation",
    HarbourTie="ties",
    Line="flight_lines",
    MeterLog="meter",
    MeterSettings="settings",
    NavigationSettings="settings",
    Observations="gnss.ranges",
    ReductionSettings="settings",
    compare_meters="comparison",
    compare_positions="comparison",
    eotvos_correction="eotvos",
    eotvos_from_positions="eotvos",
    filter_along_line="flight_lines",
    find_repeats="flight_lines",
    fix_positions="gnss.fix",
    reduce_cruise="reduction",
    smooth_navigation="navigation",
    water_level_gravity="ties",
)
