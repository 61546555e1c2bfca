"""The columns of a table of points, shared by the formats, the store and extraction.

A table holds only the columns its source has. Blank is null, never zero and never NaN.
"""

from dataclasses import dataclass
from enum import IntFlag

import pyarrow as pa

from gravbank.codes import Domain as Domain, Kind as Kind

TIME = pa.timestamp("us", "UTC")
_REAL, _CODE, _TEXT = pa.float64(), pa.int16(), pa.string()
_UNITS = {"mgal": "mGal", "m": "m", "km": "km", "knots": "knots"}
_UNITS |= {"longitude": "degrees", "latitude": "degrees"}


@dataclass(frozen=True)
class Column:
    """A column's name, Arrow type and meaning, and the domain that has it (None for both)."""

    name: str
    type: pa.DataType
    meaning: str
    domain: Domain | None = None

    @property
    def unit(self) -> str | None:
        """The unit, which the last word of the name gives."""
        return _UNITS.get(self.name.rpartition("_")[2])


class Derived(IntFlag):
    """Bits of the `derived` column: the values that the bank filled in."""

    FREE_AIR = 1
    BOUGUER = 2
    SEQUENCE = 4


#: What a source supplies. Once stored, gravity is on IGSN71 and anomalies are on GRS67.
MEASURED = (
    Column("sequence", pa.int64(), "The file's own number, else the data row's number from 1"),
    Column("longitude", _REAL, "Degrees east, -180..180"),
    Column("latitude", _REAL, "Degrees north"),
    Column("time", TIME, "Time of the observation, UTC"),
    Column("free_air_mgal", _REAL, "Free-air anomaly"),
    Column("bouguer_mgal", _REAL, "Simple Bouguer anomaly, density 2670 kg/m3"),
    Column("gravity_mgal", _REAL, "Observed gravity"),
    Column("station", _TEXT, "The contributor's name or number for the point"),
    Column("elevation_m", _REAL, "Height of the surface; at sea, the EOS field with its sign"),
    Column("supplemental_elevation_m", _REAL, "Depth of the meter, the lake or the ice"),
    Column("depth_m", _REAL, "Water depth, positive down", "sea"),
    Column("height_m", _REAL, "Flight height above sea level", "sea"),
    Column("platform", _CODE, "Platform code of MGD77: 1 ship, 3 aircraft, ...", "sea"),
    Column("speed_knots", _REAL, "Speed of the ship", "sea"),
    Column("eotvos_mgal", _REAL, "Eotvos correction, already in the gravity", "sea"),
    Column("leg", pa.int32(), "The contributor's leg number", "sea"),
    Column("line", _TEXT, "The contributor's line name", "sea"),
    Column("matthews_zone", _CODE, "Matthews zone of an uncorrected depth", "sea"),
    Column("free_air_sd_mgal", _REAL, "Stated standard deviation of the free-air anomaly"),
    Column("bouguer_sd_mgal", _REAL, "Stated standard deviation of the Bouguer anomaly"),
    Column("terrain_correction_mgal", _REAL, "Terrain correction, not applied"),
    Column("terrain_method", _CODE, "Code: how the terrain correction was computed"),
    Column("terrain_density", _CODE, "Density used for the terrain correction, as submitted"),
    Column("gravity_correction_mgal", _REAL, "The contributor's correction of gravity, as given"),
    Column("position_accuracy", _CODE, "Code: accuracy of the position"),
    Column("positioning_system", _CODE, "Code: how the position was found"),
    Column("observation_type", _CODE, "Code: type of observation"),
    Column("elevation_type", _CODE, "Code: where the meter stood"),
    Column("elevation_accuracy", _CODE, "Code: accuracy of the elevation"),
    Column("elevation_method", _CODE, "Code: how the elevation was found"),
    Column("gravity_accuracy", _CODE, "Code: accuracy of gravity"),
    Column("apparatus", _CODE, "Code: the instrument", "land"),
    Column("reference_station", _TEXT, "Number of the base station"),
    Column("country", _TEXT, "BGI country code"),
    Column("confidentiality", _CODE, "0 open, 1 on authorisation, 2 classified"),
    Column("validity", _CODE, "0 not validated, 1 good, 2 doubtful, 3 lapsed"),
    Column("system_shift_mgal", _REAL, "Added to the submitted anomalies for GRS67 and IGSN71"),
    Column("derived", _CODE, "Filled in by the bank: 1 free-air + 2 Bouguer + 4 sequence"),
    Column("spelling", _CODE, "How an EOS or EOL record departs from the canonical spelling"),
    Column("complete_bouguer_mgal", _REAL, "Bouguer anomaly with the terrain correction"),
    Column("ellipsoidal_height_m", _REAL, "Height of the surface or the aircraft above GRS80"),
)

#: What the store adds to each point.
PLACED = (
    Column("point", pa.int32(), "Place in the source's revision, in file order, from 0"),
    Column("distance_km", _REAL, "Distance along the track from its first point", "sea"),
)

#: What extraction adds. It also corrects `free_air_mgal`, `bouguer_mgal` and `gravity_mgal`.
EXTRACTED = (
    Column("source", _TEXT, "Source id"),
    Column("revision", pa.int32(), "The source's revision, from 1"),
    Column("free_air_raw_mgal", _REAL, "Free-air anomaly before the correction"),
    Column("correction_mgal", _REAL, "The correction that was added"),
    Column("correction_sd_mgal", _REAL, "Standard error of the correction"),
    Column("adjustment", pa.int32(), "The version that gave the correction; blank if none did"),
    Column("flag", _TEXT, "Why the point is flagged"),
    Column("normal_gravity", _TEXT, "The formula of the anomalies: grs67, grs80 or unknown"),
    Column("sd_mgal", _REAL, "Whole standard error of the delivered free-air anomaly"),
    Column(
        "checked_by", _TEXT, "What tested the value: field, crossovers, tie, neighbours, nothing"
    ),
)

#: What extraction reduces on request, at the density asked for. It also completes
#: `complete_bouguer_mgal` and `ellipsoidal_height_m`.
REDUCED = (
    Column("simple_bouguer_mgal", _REAL, "Simple Bouguer anomaly at the density asked for"),
    Column("standard_free_air_mgal", _REAL, "Free-air anomaly of Hinze et al. (2005), on GRS80"),
    Column("standard_bouguer_mgal", _REAL, "The standard free-air anomaly less the spherical cap"),
    Column("contributor_complete_bouguer_mgal", _REAL, "With the contributor's terrain correction"),
    Column("isostatic_mgal", _REAL, "Isostatic anomaly, Airy-Heiskanen, on GRS80"),
    Column("disturbance_mgal", _REAL, "Gravity less the normal gravity of GRS80 at the point"),
    Column("terrain_mgal", _REAL, "The bank's terrain correction"),
    Column("terrain_sd_mgal", _REAL, "Standard error of the bank's terrain correction"),
    Column("terrain_status", _TEXT, "`computed`, or why the bank has no terrain correction"),
    Column("model_height_m", _REAL, "Height of the elevation model at the point"),
)

COLUMNS = {column.name: column for column in (*MEASURED, *PLACED, *EXTRACTED, *REDUCED)}
#: What `columns=all` stands for in the versions of the first release. It must never change.
FIRST_RELEASE = (
    "sequence longitude latitude time free_air_mgal bouguer_mgal gravity_mgal station elevation_m "
    "supplemental_elevation_m depth_m height_m platform speed_knots eotvos_mgal leg line "
    "matthews_zone free_air_sd_mgal bouguer_sd_mgal terrain_correction_mgal terrain_method "
    "terrain_density gravity_correction_mgal position_accuracy positioning_system observation_type "
    "elevation_type elevation_accuracy elevation_method gravity_accuracy apparatus "
    "reference_station country confidentiality validity system_shift_mgal derived spelling point "
    "distance_km source revision free_air_raw_mgal correction_mgal correction_sd_mgal adjustment "
    "flag normal_gravity"
).split()


def domain_of(kind: str) -> Domain:
    """The table that holds sources of this kind."""
    return "land" if kind == "land" else "sea"


def names_in(domain: Domain, columns: tuple[Column, ...] = MEASURED) -> list[str]:
    """The names of those of `columns` that a domain has."""
    return [column.name for column in columns if column.domain in (None, domain)]
