"""The fields of a table of gravity points, with the names that contributors give them."""

from collections.abc import Mapping
from dataclasses import replace

import pyarrow as pa

from gravbank.columns import MEASURED, Column
from gravbank.formats.table.fields import KNOTS, LATITUDE, LONGITUDE, METRES, MGAL, TIME, Field
from gravbank.formats.table.headings import Vocabulary

_ALIASES = {
    "sequence": "seq",
    "free_air_mgal": "free_air free_air_anomaly free_air_anom free_air_gravity "
    "free_air_gravity_anomaly faa fa fag fa_anomaly fa_anom faa_anomaly fair freiluft "
    "freiluftanomalie air_libre anomalie_air_libre anomalie_a_l_air_libre aire_libre "
    "anomalia_aire_libre anomalia_de_aire_libre ar_livre anomalia_ar_livre free_air_grav "
    "gravity_free_air grav_free_air anomaly_free_air fa_gravity fa_grav",
    "bouguer_mgal": "bouguer bouguer_anomaly bouguer_anom simple_bouguer simple_bouguer_anomaly "
    "sba sbga ba boug bouguer_gravity bouguer_gravity_anomaly bouguer_simple "
    "bouguer_anomaly_simple anomalie_de_bouguer anomalia_bouguer anomalia_de_bouguer "
    "anomalia_de_bouguer_simple anomalia_bouguer_simple bouguer_anomalie",
    "complete_bouguer_mgal": "complete_bouguer complete_bouguer_anomaly complete_bouguer_anom "
    "complete_bouguer_gravity complete_bouguer_gravity_anomaly cba cbga cbouguer ba_tc "
    "bouguer_complete bouguer_anomaly_complete terrain_corrected_bouguer refined_bouguer "
    "terrain_corrected_bouguer_anomaly bouguer_terrain_corrected refined_bouguer_anomaly "
    "bouguer_anomaly_terrain_corrected anomalia_de_bouguer_completa bouguer_completa "
    "anomalia_bouguer_completa",
    "gravity_mgal": "gravity grav g og gobs obsg obs_grav obs_gravity observed_gravity observed_g "
    "gravity_obs grav_obs gravity_observed absolute_gravity abs_gravity abs_grav gabs gra_obs "
    "observed_grav schwere pesanteur gravedad gravedad_observada gravidade gravidade_observada "
    "adjg",
    "station": "station_id station_name station_no station_number station_code sta_id sta stn "
    "stat site site_id point_id point_name punkt estacion estacao",
    "elevation_m": "elevation elev height h hgt ht alt altitude height_sea_level "
    "height_above_sea_level orthometric_height ortho_height station_elevation station_height "
    "msl_z msl_height msl hohe hoehe altura cota gnd_elev ground_elevation ground_height h_ortho "
    "ortho_h normal_height altitud elevacion altitude_ortometrica altura_ortometrica ahd",
    "ellipsoidal_height_m": "ellipsoidal_height ellipsoid_height height_ellipsoidal h_ell hae "
    "h_ellips ell_h ell_height ellipsoid_hgt height_geometric geometric_height",
    "supplemental_elevation_m": "supplemental_elevation",
    "depth_m": "depth water_depth bathymetry bathy corr_depth sounding bathy_depth",
    "height_m": "flight_height flight_altitude flying_height aircraft_height aircraft_altitude",
    "speed_knots": "speed sog ship_speed speed_made_good",
    "eotvos_mgal": "eotvos eotvos_correction eotvos_corr eot eotcor",
    "line": "line_id line_name line_no line_number profile",
    "free_air_sd_mgal": "free_air_sd faa_sd faa_error faa_err free_air_error",
    "bouguer_sd_mgal": "bouguer_sd bouguer_error",
    "terrain_correction_mgal": "total_terrain_correction total_terrain_corr ttc total_tc tc_total",
    "reference_station": "base_station ref_station refsta",
}
_WEAK = {
    "station": "id name point no nr number",
    "elevation_m": "z topo topography",
    "free_air_mgal": "anomaly anom gravity_anomaly grav_anomaly grav_anom dg value",
    "terrain_correction_mgal": "terrain_correction terrain_corr tc tcor terrain",
}
#: A Bouguer anomaly's heading may end in the standard density. One with another is not taken.
_DENSITIES = ("", "2.67", "2670")
_UNITS: dict[str, Mapping[str, float]] = {"mgal": MGAL, "m": METRES, "knots": KNOTS}
_GEOGRAPHIC = {field.name: field for field in (LONGITUDE, LATITUDE, TIME)}


def _field(column: Column) -> Field:
    name = column.name
    endings = _DENSITIES if name.endswith("bouguer_mgal") else ("",)
    field = Field(
        name,
        "text" if pa.types.is_string(column.type) else "number",
        tuple(alias + ending for ending in endings for alias in _ALIASES.get(name, "").split()),
        _UNITS.get(name.split("_")[-1], {}),
        required=False,
        weak=tuple(_WEAK.get(name, "").split()),
    )
    if pa.types.is_integer(column.type):
        largest = 2 ** (column.type.bit_width - 1) - 1
        return replace(field, kind="integer", bounds=(-largest, largest))
    return replace(_GEOGRAPHIC[name], required=name != "time") if name in _GEOGRAPHIC else field


POINT_FIELDS = {
    column.name: _field(column)
    for column in MEASURED
    if column.name not in ("system_shift_mgal", "derived")
} | {
    "source": Field("source", "text", ("source_id", "cruise", "cruise_id", "survey_id"), {}, False),
    "normal_gravity": Field("normal_gravity", "text", required=False),
}
NAMES = Vocabulary(list(POINT_FIELDS.values()))
ANOMALIES = ("free_air_mgal", "bouguer_mgal", "complete_bouguer_mgal")
#: A table must have one of these.
VALUES = ("gravity_mgal", *ANOMALIES)
#: In the order in which they serve as the height of the meter.
HEIGHTS = ("height_m", "elevation_m", "ellipsoidal_height_m")
POSITION = ("longitude", "latitude")
#: The geoid is within this of the ellipsoid everywhere.
GEOID_M = 120
