"""Unpacking the principal facts of the USGS in Plouff's layout, as its files for Alaska give it."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gravadjust.arrays import Floats
from gravbank.formats.arrays import reals
from gravbank.formats.points.named_columns import FileDescription, placed
from gravbank.formats.points.reading import ReadOptions
from gravbank.formats.points.records import CHUNK_BYTES, Records, records_in
from gravbank.formats.text.fixed_width import FixedField, FixedRecords
from gravbank.formats.text.opening import Input

_STATION = FixedField("station", 1, 8, kind="text")
_LATITUDE = FixedField("latitude", 9, 11), FixedField("minutes of latitude", 12, 15, 2)
_LONGITUDE = FixedField("longitude", 16, 19), FixedField("minutes of longitude", 20, 23, 2)
_ELEVATION = FixedField("elevation", 24, 29, 1)
_GRAVITY = FixedField("gravity", 30, 36, 2)
_ANOMALIES = FixedField("free_air", 41, 46, 2), FixedField("simple_bouguer", 47, 52, 2)
_GRAVITY_BASE_MGAL = 900_000


def unpack(file: Input, options: ReadOptions, about: FileDescription) -> Iterator[pa.Table]:
    """Give the station, position, elevation, gravity, and free-air and simple Bouguer anomalies.

    The terrain corrections are left out: files differ in whether the second includes the first.
    """
    about.units = {
        "elevation": "ft",
        **dict.fromkeys(("gravity", "free_air", "simple_bouguer"), "mGal"),
    }
    about.defaults["kind"] = "land"
    about.notes.append("longitudes were taken as west, as in the USGS's files (scale.longitude=-1)")
    if not options.mapping.get("crs"):
        about.notes.append(
            "positions were taken as WGS 84; if they are on NAD27, as in most of these files, "
            "give the option crs=EPSG:4267"
        )
    west_sign = None
    for records in records_in(
        file.chunks(CHUNK_BYTES), r".{8}[- \d]{15}", about.notes, about.other_lines
    ):
        fixed = FixedRecords(records, _ANOMALIES[-1].last)
        gravity = fixed.numbers(_GRAVITY)
        longitude = _angle(records, fixed, *_LONGITUDE)
        if west_sign is None and len(records):
            west_sign = -1 if np.sum(longitude < 0) > np.sum(longitude > 0) else 1
        west = longitude * (west_sign or 1)
        # The Aleutians pass 180 degrees, which a file shows by the sign or by counting on.
        records.reject(
            west < 0,
            _LONGITUDE[0].place,
            "the sign of the longitude is not that of most records, so it may count east",
        )
        numbers = {
            "latitude": _angle(records, fixed, *_LATITUDE),
            "longitude": np.where((west > 180) & (west <= 360), 360 - west, -west),
            "elevation": fixed.numbers(_ELEVATION),
            "gravity": np.where(gravity == 0, np.nan, gravity + _GRAVITY_BASE_MGAL),
            **{field.name: fixed.numbers(field) for field in _ANOMALIES},
        }
        columns = {name: reals(values, 9) for name, values in numbers.items()}
        yield pa.table({"station": fixed.text(_STATION)} | columns | placed(records))


def _angle(records: Records, fixed: FixedRecords, whole: FixedField, part: FixedField) -> Floats:
    degrees, minutes = fixed.numbers(whole), fixed.numbers(part)
    records.reject(
        np.abs(minutes) >= 60, part.place, lambda row: f"{minutes[row]:g} {part.name} is 60 or more"
    )
    # The sign is looked for in the text, since it may stand before 0 degrees.
    negative = records.matching(rf"^.{{{whole.first - 1},{part.last - 1}}}-")
    return np.where(negative, -1, 1) * (np.abs(degrees) + np.abs(minutes) / 60)
