"""How a caller describes the columns it wants, and the units they may come in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

FieldKind = Literal["number", "integer", "longitude", "latitude", "time", "text"]


def _with_spellings(factors: Mapping[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


#: Units, each with the factor that converts from it. Case and punctuation do not matter.
MGAL = _with_spellings(
    {
        "mGal mGals milligal milligals 10-5m/s2 10-5ms-2 1e-5m/s2": 1.0,
        "uGal uGals microgal microgals muGal 10-8m/s2 1e-8m/s2": 1e-3,
        "Gal Gals cm/s2": 1e3,
        "m/s2 ms-2": 1e5,
        "um/s2 ums-2 gu 0.1mGal 10-6m/s2 1e-6m/s2 microm/s2 micrometres/s2 micrometers/s2": 0.1,
        "micrometer/second2 micrometre/second2": 0.1,
        "0.01mGal": 0.01,
        "nm/s2 nms-2": 1e-4,
    }
)
METRES = _with_spellings(
    {
        "m metre metres meter meters masl": 1.0,
        "ft feet foot": 0.3048,
        "km": 1e3,
        "dm": 0.1,
        "cm": 0.01,
        "mm": 1e-3,
        "fathom fathoms fm": 1.8288,
    }
)
KNOTS = _with_spellings(
    {"knots knot kn kt kts": 1.0, "m/s meter/second": 3600 / 1852, "km/h": 1000 / 1852}
)
#: `ddmm` and `ddmmss` are degrees, minutes and seconds run together, as in NMEA.
_DEGREES = _with_spellings(
    {"deg degree degrees d dms dm ddmm ddmmss": 1.0, "rad radians": 180 / math.pi}
)


@dataclass(frozen=True)
class Field:
    """A wanted column. It is found by `name` or an alias, in any case, with or without a unit.

    `weak` aliases count only if no other matches. `required` is about the column: a blank cell
    is null in any field. A value outside `bounds`, once converted, makes its row a bad record.
    """

    name: str
    kind: FieldKind = "number"
    aliases: tuple[str, ...] = ()
    units: Mapping[str, float] = field(default_factory=dict)
    required: bool = True
    weak: tuple[str, ...] = ()
    bounds: tuple[float, float] | None = None


LONGITUDE = Field(
    "longitude",
    "longitude",
    (
        *("lon", "long", "lng", "longi", "glon", "dlong", "longitud", "lange", "laenge", "lambda"),
        *("ship_longitude", "longitudine", "bujur", "boylam", "долгота"),
    ),
    _DEGREES | _with_spellings({"east e degE": 1.0, "west w degW": -1.0}),
    weak=("x", "easting"),
    bounds=(-180, 360),
)
LATITUDE = Field(
    "latitude",
    "latitude",
    (
        *("lat", "lati", "glat", "dlat", "latitud", "breite", "phi"),
        *("ship_latitude", "latitudine", "lintang", "enlem", "широта"),
    ),
    _DEGREES | _with_spellings({"north n degN": 1.0, "south s degS": -1.0}),
    weak=("y", "northing"),
    bounds=(-90, 90),
)
#: The units are for times written as one number; each is given with its length in seconds.
TIME = Field(
    "time",
    "time",
    ("datetime", "timestamp", "utc", "gmt", "epoch", "isotime", "date", "obsdate", "zeit"),
    _with_spellings({"unix": 1.0, "unix_ms": 1e-3, "spreadsheet spreadsheet_1904 jd mjd": 86400.0}),
    weak=("t", "unix", "unixtime", "jd", "mjd"),
)
