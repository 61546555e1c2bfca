"""The sphere, normal gravity and anomalies."""

from gravadjust.geodesy.anomalies import bouguer_anomaly, free_air_anomaly
from gravadjust.geodesy.reference_systems import Datum, Formula, formula_shift, normal_gravity
from gravadjust.geodesy.sphere import along_track_km, azimuth_deg, wrap_longitude

__all__ = [
    "Datum",
    "Formula",
    "along_track_km",
    "azimuth_deg",
    "bouguer_anomaly",
    "formula_shift",
    "free_air_anomaly",
    "normal_gravity",
    "wrap_longitude",
]
