"""The sphere, normal gravity, anomalies and datum shifts."""

from typing import TYPE_CHECKING

from gravadjust.exports import on_first_use

if TYPE_CHECKING:
    from gravadjust.geodesy.anomalies import bouguer_anomaly, free_air_anomaly
    from gravadjust.geodesy.datum_shift import SevenParameters, to_wgs84
    from gravadjust.geodesy.reference_systems import Datum, Formula, formula_shift, normal_gravity
    from gravadjust.geodesy.sphere import along_track_km, azimuth_deg, wrap_longitude

__all__ = [
    "Datum",
    "Formula",
    "SevenParameters",
    "along_track_km",
    "azimuth_deg",
    "bouguer_anomaly",
    "formula_shift",
    "free_air_anomaly",
    "normal_gravity",
    "to_wgs84",
    "wrap_longitude",
]

__getattr__ = on_first_use(
    __name__,
    Datum="reference_systems",
    Formula="reference_systems",
    SevenParameters="datum_shift",
    along_track_km="sphere",
    azimuth_deg="sphere",
    bouguer_anomaly="anomalies",
    formula_shift="reference_systems",
    free_air_anomaly="anomalies",
    normal_gravity="reference_systems",
    to_wgs84="datum_shift",
    wrap_longitude="sphere",
)
