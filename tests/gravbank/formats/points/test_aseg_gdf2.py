"""ASEG-GDF2, on simulated stations."""

import pytest

from gravbank.errors import InvalidInputError
from tests.support.reading import Read

DEFINITION = """DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76
DEFN 1 ST=RECD,RT=;STATION:A8;LONGITUDE:F10.5:UNIT=deg
DEFN 2 ST=RECD,RT=;LATITUDE:F9.5:UNIT=dega,NAME=Latitude; south is negative
DEFN 3 ST=RECD,RT=;TILT:2I3
DEFN 4 ST=RECD,RT=;ELEVATION:F7.2:NULL=-99.0,UNIT=m
DEFN 5 ST=RECD,RT=;OBS_GRAV:F10.2:UNIT=micrometres_per_second_squared:NULL=-9999.99
DEFN 6 ST=RECD,RT=;METER:A12
DEFN 7 ST=RECD,RT=;END DEFN
"""
ROWS = [
    ("A1", "141.00000", "-30.00000", "1", "2", "100.10", "9792950.10", "CG-5 no 1"),
    ("A2", "141.01000", "-30.01000", "1", "2", "-99.00", "9792941.20", ""),
    ("A3", "141.02000", "-30.02000", "1", "2", "110.30", "9792932.30", "CG-5 no 1"),
]


def fixed(row):
    return "{:8}{:>10}{:>9}{:>3}{:>3}{:>7}{:>10}{:12}".format(*row)


def read(folder, lines, definition=DEFINITION, **others):
    for suffix, text in {"dat": "\n".join(lines), "dfn": definition, **others}.items():
        (folder / f"a.{suffix}").write_text(text)
    return Read(folder / "a.dat")


@pytest.mark.parametrize(
    "spell",
    [fixed, "\t".join, " ".join, ",".join, lambda row: "DATA" + fixed(row)],
    ids=["widths", "tabs", "blanks", "commas", "typed"],
)
def test_records_are_cut_as_the_definition_says(tmp_path, spell):
    found = read(tmp_path, ["COMM Simulated", *map(spell, ROWS)])
    assert (found.format, found.header.kind, found.bad) == ("aseg-gdf2", "land", [])
    assert (found["station"], found["latitude"]) == (["A1", "A2", "A3"], [-30, -30.01, -30.02])
    assert found["elevation_m"] == [100.1, None, 110.3]
    assert found["gravity_mgal"] == [979295.01, 979294.12, 979293.23]
    assert +found.reading.other_lines == {"comment": 1}


def test_a_shifted_record_is_bad(tmp_path):
    lines = ["COMM", *map(fixed, ROWS), fixed(ROWS[0])[1:]]
    (bad,) = read(tmp_path, lines).bad
    assert bad.startswith("line 5: the record does not have the fields")


def test_the_proj_record_places_eastings_and_northings(tmp_path):
    definition = DEFINITION.replace("LONGITUDE:F10.5:UNIT=deg", "EASTING:F10.1:UNIT=m")
    definition = definition.replace("LATITUDE:F9.5:UNIT=dega", "NORTHING:F9.1:UNIT=m")
    # On the central meridian of zone 54, 0.9996 of the meridian's arc to 30 degrees south.
    rows = [fixed((row[0], "500000.0", "6681214.6", *row[3:])) for row in ROWS]
    found = read(tmp_path, rows, definition, met="PROJGDA94 / MGA zone 54      GDA94   6378137")
    assert (found["longitude"][0], found["latitude"][0]) == pytest.approx((141, -30), abs=1e-6)


def test_a_datum_that_is_not_applied_gets_a_warning(tmp_path):
    found = read(tmp_path, map(fixed, ROWS), met="PROJOld town grid      Clarke")
    assert "WARNING: the PROJ record names 'Old town grid'" in found.notes


@pytest.mark.parametrize(
    ("definition", "cause"),
    [
        (DEFINITION, "send the .dat"),
        (DEFINITION.replace("TILT:2I3", "TILT"), "line 4: 'TILT' is not a field"),
        (DEFINITION.replace("RT=;TILT", "RT=BASE;TILT"), "2 types of data record"),
    ],
    ids=["alone", "no format", "two types"],
)
def test_a_definition_that_cannot_be_used_says_why(definition, cause):
    with pytest.raises(InvalidInputError, match=cause):
        Read(definition.encode(), "a.dfn")


def test_a_field_s_description_says_what_its_height_is_above(tmp_path):
    definition = DEFINITION.replace("UNIT=m\n", "UNIT=m,NAME=Height above the ellipsoid\n")
    found = read(tmp_path, map(fixed, ROWS), definition)
    assert found["ellipsoidal_height_m"] == [100.1, None, 110.3]
    assert "elevation_m" not in found.columns
