"""USGS principal facts and GRAV-D flights, on simulated records."""

from pathlib import Path

import pytest

from tests.gravbank.records import edited, text_of
from tests.support.reading import Read

SAMPLE = Path(__file__).parent / "samples" / "area.iso"
LINES = SAMPLE.read_text().splitlines()


@pytest.mark.parametrize("west", [" 149", "-149"])
def test_implied_decimals_feet_and_west_longitudes_are_converted(west):
    read = Read(text_of("Principal facts", *(edited(line, 16, west) for line in LINES)))
    assert (read.format, read.header.kind, len(read["station"])) == ("usgs", "land", 8)
    assert {name: values[0] for name, values in read.columns.items()} == {
        "station": "AB01",
        "latitude": pytest.approx(63 + 22.43 / 60),
        "longitude": pytest.approx(-149 - 29.62 / 60),
        "elevation_m": pytest.approx(2107.6 * 0.3048),
        "gravity_mgal": 981977.76,
        "free_air_mgal": 3.57,
        "bouguer_mgal": -68.33,
    }
    assert +read.reading.other_lines == {"header": 1}


def test_a_shifted_record_and_impossible_minutes_are_bad():
    read = Read(text_of(*LINES, LINES[0][1:], edited(LINES[0], 12, "6243")))
    assert [bad.split(":")[0] for bad in read.bad] == ["line 9", "line 10"]
    assert "62.43 minutes of latitude" in read.bad[1]


def test_nad27_is_applied_when_it_is_named():
    # In central Alaska, NAD27 lies about 120 m east of WGS 84.
    moved = Read(SAMPLE, crs="EPSG:4267")["longitude"][0] - Read(SAMPLE)["longitude"][0]
    assert moved == pytest.approx(-0.0024, abs=3e-4)


def test_a_grav_d_flight_warns_of_its_heights():
    lines = [
        f"ZZ01101 202004111030{10 + n}250 41.50000000 {-101.2 + 0.0012 * n:.8f} 6200.749 978407.38"
        for n in range(12)
    ]
    read = Read(text_of(*lines))
    assert (read.header.kind, read["height_m"][0]) == ("air", 6200.749)
    assert "WARNING: the layout is that of GRAV-D" in read.notes


def test_stations_beyond_180_degrees_are_not_mirrored():
    read = Read(text_of(*LINES, edited(LINES[0], 16, " 186"), edited(LINES[0], 16, "-173")))
    assert read["longitude"][-1] == pytest.approx(174 - 29.62 / 60)
    (bad,) = read.bad
    assert bad.startswith("line 10")
    assert "may count east" in bad
