"""The forms in which people write one and the same table."""

import io
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest
from hypothesis import given, strategies as st

from gravbank.errors import InvalidInputError
from gravbank.formats.table import (
    LATITUDE,
    LONGITUDE,
    METRES,
    MGAL,
    TIME,
    Field,
    TableOptions,
    open_table,
    read_table,
)
from gravbank.formats.text.opening import Input, open_input

FIELDS = [
    Field("station", "text"),
    LATITUDE,
    LONGITUDE,
    Field("height", units=METRES),
    Field("gravity", units=MGAL),
]
ROWS = [("0012", -34.125, 18.5, 1025.5, 979471.03), ("12", -0.5, -70.2625, -3.0, 978031.9)]
CLEAN = """station,latitude,longitude,height,gravity
0012,-34.125,18.5,1025.5,979471.03
12,-0.5,-70.2625,-3,978031.9
"""
HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
BLANKS = CLEAN.replace(",", "  ")


def read(text, fields=FIELDS, **options):
    data = text if isinstance(text, bytes) else text.encode()
    return read_table(open_input(data, name="t.csv"), fields, TableOptions(**options))


def rows_of(part):
    return [tuple(row.values()) for row in part.table.to_pylist()]


def with_angles(text, first, second):
    mark = "," if "," in text else "  "
    text = text.replace(f"-34.125{mark}18.5", first)
    return text.replace(f"-0.5{mark}-70.2625", second)


FORMS = {
    "clean": CLEAN,
    "no last line end": CLEAN.rstrip(),
    "short rows": HEADER.replace("\n", ",a,b,c,d,e,f\n") + FIRST + SECOND,
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": BLANKS,
    "blanks and tabs": BLANKS.replace("  ", " \t", 7),
    "decimal commas": SEMICOLONS,
    "decimal commas between blanks": SEMICOLONS.replace(";", " "),
    "thousands points": SEMICOLONS.replace("1025,5", "1.025,5").replace("979471", "979.471"),
    "thousands spaces": SEMICOLONS.replace("979471", "979\xa0471"),
    "thousands commas": CLEAN.replace("979471.03", '"979,471.03"'),
    "all quoted": "".join('"' + '","'.join(x.split(",")) + '"\n' for x in CLEAN.split()),
    "spaces after commas": CLEAN.replace(",", ", "),
    "markdown": "|"
    + (HEADER + "--,--,--,--,--\n" + FIRST + SECOND).replace(",", " | ").replace("\n", "|\n|"),
    "title": "Gravity stations, Cape Town, 1999\n\nObserver:,A\n" + CLEAN,
    "title over blanks": "Station gravity and height in 1999\n" + BLANKS,
    "comments": "# made 2019\n" + HEADER + FIRST + "  % later\n// end\n" + SECOND,
    "header in a comment": "# survey\n# " + BLANKS,
    "header parted otherwise": "# columns: " + HEADER + (FIRST + SECOND).replace(",", " "),
    "empty rows": "\n" + HEADER + "\n" + FIRST + ",,,,\n   \n" + SECOND + ",,,,\n",
    "repeated header": HEADER + FIRST + HEADER + SECOND,
    "totals": CLEAN + "Total,-34.625,-51.76,1022.5,1957502.93\n",
    "trailing separators": HEADER + (FIRST + SECOND).replace("\n", ",,\n"),
    "other names": "STATION,Lat (deg),lonWGS84,Height [m],Gravity_mGal\n" + FIRST + SECOND,
    "units between blanks": BLANKS.replace("height", "height (m)"),
    "row of units": HEADER + ",deg,deg,km,µGal\n0012,-34.125,18.5,1.0255,979471030\n"
    "12,-0.5,-70.2625,-0.003,978031900\n",
    "units in cells": CLEAN.replace("1025.5", "102550 cm").replace("-3,", "-300 cm,"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "exponents": CLEAN.replace("1025.5", "1.0255D+03").replace("18.5", "1.85e1"),
    "0 to 360": CLEAN.replace("-70.2625", "289.7375"),
    "west is positive": with_angles(CLEAN, "-34.125,18.5E", "-0.5,70.2625").replace(
        "longitude", "lon (°W)"
    ),
    "symbols": with_angles(CLEAN, "34°07'30\"S,18°30'E", "0°30\u2032S,70°15\u203245\u2033W"),
    "letters first": with_angles(CLEAN, "S 34 07.5,E18 30", "S00 30.0,W070 15.75"),
    "signed colons": with_angles(CLEAN, "-34:07:30,18:30:00", "-0:30:00,-70:15:45"),
    "minutes between blanks": with_angles(BLANKS, "34 07.5 S 18 30.0 E", "0 30.0 S 70 15.75 W"),
    "seconds between blanks": with_angles(BLANKS, "34 7 30S 18 30 0E", "0 30 0S 70 15 45W"),
    "columns of minutes": with_angles(CLEAN, "34,7.5,S,18,30,E", "0,30,S,70,15.75,W").replace(
        "latitude,longitude", "lat_deg,lat_min,NS,lon_deg,lon_min,EW"
    ),
    "merged headings": with_angles(CLEAN, "-34,7.5,18,30", "-0,30,-70,15.75").replace(
        "latitude,longitude,height,gravity",
        "Latitude,,Longitude,,height,gravity\n,deg,min,deg,min,m,mGal",
    ),
    "columns of letters": with_angles(CLEAN, "34.125,S,18.5,E", "0.5,S,70.2625,W").replace(
        "latitude,longitude", "lat,,lon,"
    ),
    "closing remarks": BLANKS.replace("gravity", "gravity remark").replace(".03", ".03 on a hill"),
    "line break in a remark": HEADER.replace("\n", ",remark\n")
    + FIRST.replace("\n", ',"a ""b""\nc, d"\n')
    + SECOND,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(form):
    assert rows_of(read(FORMS[form])) == ROWS


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def test_a_workbook_is_read_from_the_sheet_that_holds_the_table():
    table = [["Survey"], [], HEADER.strip().split(","), *ROWS]
    part = read(workbook({"About": [["Made in", 1999]], "Data": table}))
    assert (rows_of(part), part.lines.tolist()) == (ROWS, [4, 5])
    twice = workbook({"A": table[:-1], "B": table})
    with pytest.raises(InvalidInputError, match=r"\(A, B\).*sheet="):
        read(twice)
    assert rows_of(read(twice, sheet="B")) == ROWS


def test_a_workbook_keeps_times_and_the_zeros_it_shows():
    book = openpyxl.Workbook()
    book.active.append(["station", "time"])
    book.active.append([12, datetime(2019, 3, 4, 10, 15)])  # noqa: DTZ001
    book.active["A2"].number_format = "0000"
    book.save(buffer := io.BytesIO())
    assert rows_of(read(buffer.getvalue(), [FIELDS[0], TIME])) == [("0012", MOMENT)]


def test_a_workbook_of_1904_has_its_own_days_and_negative_hours_for_degrees():
    book = openpyxl.Workbook()
    book.epoch = datetime(1904, 1, 1)  # noqa: DTZ001
    book.active.append(["latitude", "date"])
    book.active.append([-34.125 / 24, (MOMENT - datetime(1904, 1, 1, tzinfo=UTC)) / timedelta(1)])
    book.active["A2"].number_format = "[h]:mm:ss"
    book.save(buffer := io.BytesIO())
    assert rows_of(read(buffer.getvalue(), [LATITUDE, TIME])) == [(-34.125, MOMENT)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,-34.1,18.5,12x,979471", r"line 3, column 4 \(height\): '12x' is not a number"),
        ("A,-94.1,18.5,12,979471", r"line 3, column 2 \(latitude\): '-94.1' is outside -90 to 90"),
        ("A,34 61 S,18.5,12,979471", "is not a latitude"),
        ("A,34.1E,18.5,12,979471", "is not a latitude"),
        ("A,-34.1N,18.5,12,979471", "is not a latitude"),
        ("A,-34.1,18.5,979471", "line 3: 4 cell"),
        ("A,-34.1,18.5,12,5,979471", "line 3: 6 cell"),
        ("A,-34.1,18.5,inf,979471", "'inf' is not a number"),
        ("A,-34.1,18.5,12 ft,979471", "'12 ft' is not a number"),
        ('A,"-34.1,18.5,12,979471', "line 3"),
    ],
)
def test_a_bad_record_is_named_by_line_column_and_cause(row, message):
    text = HEADER + FIRST + row + "\n" + SECOND
    with pytest.raises(InvalidInputError, match=f"t.csv, .*{message}"):
        read(text)
    (part,) = open_table(open_input(text.encode()), FIELDS).parts()
    assert (rows_of(part), part.rows.tolist(), [bad.text for bad in part.bad]) == (
        ROWS,
        [1, 3],
        [row],
    )


@pytest.mark.parametrize("first", ["#DIV/0! 2.5 3.5", "1.5", "1.5 abc def"])
def test_a_bad_first_record_does_not_pass_for_a_title(first):
    text = first + "\n" + "1.5 2.5 3.5\n" * 4
    with pytest.raises(InvalidInputError, match="line 1"):
        read(text, [LONGITUDE, LATITUDE], columns={"longitude": 1, "latitude": 2})


def test_ditto_marks_swallow_no_record():
    text = HEADER.replace("\n", ",remark\n") + (FIRST + SECOND).replace("\n", ',"\n')
    assert rows_of(read(text)) == ROWS


def test_a_record_that_starts_as_a_comment_does_is_read_and_warned_of():
    text = CLEAN + "#" + SECOND
    assert read(text).table["station"][2].as_py() == "#12"
    assert "WARNING: 1 line(s), from line 4, start with a comment mark" in read(text).notes[0]
    assert (rows_of(read(text, comment="#")), read(text, comment="#").notes) == (ROWS, [])


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("station;latitude;longitude;height;gravity\nA;-34;18;1,025;979471\n", "decimal="),
        (CLEAN.replace("height", "height (cubits)"), "units.height="),
        (CLEAN.replace("station", "height_ft"), "columns.height="),
        (CLEAN.replace("gravity", "reading"), "columns.gravity="),
        (FIRST + CLEAN, "header_line="),
    ],
)
def test_what_cannot_be_decided_names_its_option(text, option):
    with pytest.raises(InvalidInputError, match=option):
        read(text, FIELDS[1:])


def test_options_place_scale_and_blank_the_columns():
    part = read(
        "0012 -3407.5  1830.0  -999 471030\n",
        widths=[4, 8, 8, 6, 7],
        columns={field.name: number for number, field in enumerate(FIELDS, 1)},
        units={"latitude": "ddmm", "longitude": "ddmm", "gravity": "microgal"},
        add={"gravity": 979000},
        missing=-999.0,
    )
    assert rows_of(part) == [("0012", -34.125, 18.5, None, 979471.03)]


def test_geosoft_lines_name_their_rows():
    text = "/ made up\n/ lon lat\nLine 10\n1.5 2.5\n1.6 *\nTie 20\n1.7 2.7\n"
    part = read(text, [LATITUDE, Field("line", "text", required=False), LONGITUDE])
    assert rows_of(part) == [("10", 2.5, 1.5), ("10", None, 1.6), ("Tie 20", 2.7, 1.7)]


MOMENT = datetime(2019, 3, 4, 10, 15, tzinfo=UTC)


@pytest.mark.parametrize(
    ("heading", "cells", "options"),
    [
        ("time", "2019-03-04T10:15:00Z", {}),
        ("time", "2019-03-04 15:45+0530", {"time_zone": "Europe/Vienna"}),
        ("time", "2019/3/4 5:15:00 -05:00", {}),
        ("time", "2019-03-04 11:15", {"time_zone": "Europe/Vienna"}),
        ("time", "2019-03-04 07:15", {"time_zone": "UTC-3"}),
        ("time", "04.03.2019 10:15:00,0", {}),
        ("time", "3/4/19 10:15 AM", {"date_order": "mdy"}),
        ("time", "4-Mar-19 10:15", {}),
        ("time", "March 4th, 2019 10:15 UTC", {}),
        ("time", "20190304101500", {}),
        ("time", "2019-063T10:15", {}),
        ("time", "1551694500", {}),
        ("time", "2458546.9270833335", {}),
        ("mjd", "58546.427083333336", {}),
        ("date", "43528.427083333336", {}),
        ("time", "10h15 04|03|2019", {"time_format": "%Hh%M %d|%m|%Y"}),
        ("date;time", "20190304;1015", {}),
        ("date;time", "43528;10:15", {}),
        ("Year;Month;Day;Hour;Min;Sec", "2019;3;4;10;15;0.00", {}),
        ("YEAR;DOY;FTIME", "2019;62;123300.00", {}),
    ],
)
def test_spellings_of_one_moment(heading, cells, options):
    part = read(f"lat;{heading};lon\n1.5;{cells};2.5\n", [TIME, LATITUDE, LONGITUDE], **options)
    assert rows_of(part) == [(MOMENT, 1.5, 2.5)]


def times_of(cells, heading="time", **options):
    text = f"{heading},lat\n" + "".join(f"{cell},1.5\n" for cell in cells)
    return read(text, [TIME, LATITUDE], **options)


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        (["04/03/2019 10:15", "13/03/2019 10:15"], "day first"),
        (["03/04/19 10:15", "03/13/19 10:15"], "month first"),
        (
            ["04/03/2019 10:15", "04/03/2019 15:00", "04/03/2019 20:00", "05/03/2019 00:01"],
            "midnight",
        ),
    ],
)
def test_the_order_of_dates_is_decided_and_said(cells, said):
    part = times_of(cells)
    assert part.table["time"][0].as_py() == MOMENT
    assert any(said in note for note in part.notes)


def test_doubtful_times_are_refused():
    with pytest.raises(InvalidInputError, match="date_order=dmy or date_order=mdy"):
        times_of(["04/03/2019", "05/03/2019"])
    with pytest.raises(InvalidInputError, match="time_zone"):
        times_of(["2019-03-04 10:15"], "time (local)")
    with pytest.raises(InvalidInputError, match="gives a time zone"):
        times_of(["2019-03-04 10:15,4"], "time,TIMEZONE")
    for cell in ("2019-10-27 02:30", "2019-03-31 02:30", "2019-02-29", "2019-03-04 25:00"):
        with pytest.raises(InvalidInputError, match=r"line 2.*is not a time"):
            times_of([cell], time_zone="Europe/Vienna")


def test_a_long_file_reads_the_same_in_small_chunks(monkeypatch):
    rows = [f'{1 + n // 20:02d}/03/2019,{n / 10},"a\nb {n}"\n' for n in range(300)]
    text = "time,lat,remark\n" + "".join(rows)
    fields = [TIME, LATITUDE, Field("remark", "text")]
    whole = read(text, fields)
    monkeypatch.setattr(Input.chunks, "__defaults__", (700,))
    parts = read(text, fields)
    assert parts.table == whole.table
    assert parts.lines.tolist() == list(range(2, 602, 2))
    assert parts.rows.tolist() == list(range(1, 301))


@given(
    st.lists(
        st.tuples(st.integers(-9 * 10**6, 9 * 10**6), st.integers(-(10**9), 10**9)),
        min_size=1,
        max_size=9,
    ),
    st.sampled_from(
        [(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("   ", "."), (" ", ","), ("|", ".")]
    ),
    st.sampled_from(["", "A title, with 1 comma\n", "# 1 2 3\n\n"]),
    st.sampled_from(["utf-8", "utf-16", "utf-8-sig"]),
)
def test_numbers_survive_any_dialect(pairs, marks, title, encoding):
    rows = [(a / 1e5, b / 100) for a, b in pairs]
    lines = ["lat gravity"] + [f"{a:.5f} {b:.2f}" for a, b in rows]
    text = title + "\r\n".join(lines).replace(".", marks[1]).replace(" ", marks[0])
    assert rows_of(read(text.encode(encoding), [LATITUDE, FIELDS[4]])) == rows
