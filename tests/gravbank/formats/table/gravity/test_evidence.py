"""A guess that changes a value, the kind or who may see a record needs evidence, or is asked."""

import tomllib

import boule
import numpy as np
import pyarrow as pa
import pytest

from benchmarks.shared_folder import missing
from gravbank.errors import LimitError
from gravbank.formats.points.reading import ReadOptions, World, warnings_and_notes
from gravbank.formats.table.gravity.reader import read_columns, read_points
from gravbank.formats.table.options import with_settings
from gravbank.formats.table.questions import AmbiguousTableError
from gravbank.formats.text.opening import Input, open_input

#: Simulated stations scattered over Kansas, and a simulated track.
RANDOM, STEP = np.random.default_rng(1), np.arange(12)
LON, LAT = RANDOM.uniform(-99, -98, 12).round(4), RANDOM.uniform(38, 39, 12).round(4)
HEIGHT, FREE_AIR = RANDOM.uniform(400, 700, 12).round(1), RANDOM.uniform(10, 40, 12).round(2)
BOUGUER = (FREE_AIR - 0.11196 * HEIGHT).round(2)
WAVE = (30 * np.sin(STEP / 2)).round(1)


def gravity_at(latitude, height, free_air):
    """Observed gravity whose free-air anomaly on GRS80 is the one given."""
    normal = boule.GRS80.normal_gravity((None, latitude, np.zeros_like(latitude)))
    return (normal - 0.3086 * height + free_air).round(2)


GRAVITY = gravity_at(LAT, HEIGHT, FREE_AIR)


def table(header, *columns, above=""):
    columns = np.broadcast_arrays(*(np.asarray(column, object) for column in columns))
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join(filter(None, [above, header, *rows])) + "\n"


def track(longitude, latitude):
    return (longitude + STEP / 1000).round(4), (latitude + STEP / 2000).round(4)


class Read:
    def __init__(self, text, *settings, mapping=None, **world):
        options = ReadOptions(mapping=with_settings(mapping or {}, settings), world=World(**world))
        reading = read_points(open_input(text.encode(), name="t.csv"), options)

        self.batches = list(reading.batches)
        self.source = self.batches[0].source
        self.table = pa.concat_tables([batch.table for batch in self.batches])
        self.warnings = " ".join(warnings_and_notes(reading.notes)[0])

    def __getitem__(self, name):
        return self.table[name].to_pylist()


def asked(text, *settings, **world):
    with pytest.raises(AmbiguousTableError) as caught:
        Read(text, *settings, **world)
    return caught.value


def options_of(error):
    return [question.option for question in error.questions]


@pytest.mark.parametrize(
    ("above", "formula", "datum"),
    [
        ("# Datum: Potsdam (DHDN), Bessel 1841", None, None),
        ("# Datum: Rauenberg / Potsdam", None, None),
        ("# Horizontal datum: Potsdam", None, None),
        ("# Datum: 04.03.2019 19:30", None, None),
        ("# Datum: 12.05.1930", None, None),
        ("# Datum: GRS80", None, None),
        ("# Made at GFZ Potsdam in 1967", None, None),
        ("# Datum: NAD83 (GRS80)\n# Normal gravity: 1967 formula", "grs67", None),
        (
            "# Datum: GDA94 (GRS80)\n# Formula = IGF 1930\n# Gravity datum: Potsdam",
            "international1930",
            "potsdam",
        ),
        ("# Datum: IGSN 71, GRS67", "grs67", "igsn71"),
    ],
)
def test_only_statements_about_gravity_give_its_systems(above, formula, datum):
    source = Read(table("lon,lat,elev,faa", LON, LAT, HEIGHT, FREE_AIR, above=above)).source
    assert (source.formula, source.datum) == (formula, datum)


@pytest.mark.parametrize(
    ("above", "option"),
    [
        ("# Gravity datum: Potsdam", "formula"),
        ("# Normal gravity: International 1930", "datum"),
        ("# Normal gravity: converted from 1930", "formula"),
        ("# Normal gravity: GRS67\n# Formula: GRS80", "formula"),
    ],
)
def test_half_a_system_or_a_doubtful_one_is_asked_about(above, option):
    text = table("lon,lat,elev,faa", LON, LAT, HEIGHT, FREE_AIR, above=above)
    assert options_of(asked(text))[0] == option


def test_potsdam_alone_is_the_gravity_datum_only_outside_germany():
    def text(longitude, latitude):
        gravity = gravity_at(latitude, HEIGHT, FREE_AIR)
        return table("lon,lat,elev,g", longitude, latitude, HEIGHT, gravity, above="Datum: Potsdam")

    assert Read(text(LON, LAT)).source.datum == "potsdam"
    assert asked(text(LON + 109, LAT + 12)).draft_mapping == {"datum": "igsn71"}


def test_units_and_formula_follow_from_the_agreement_of_the_columns():
    columns = (LON, LAT, HEIGHT, GRAVITY * 10, FREE_AIR * 10, BOUGUER * 10, 0.6)
    read = Read(table("lon,lat,gndelev,grav,freeair,bouguer,tc", *columns))
    assert (read["free_air_mgal"], read["bouguer_mgal"]) == (list(FREE_AIR), list(BOUGUER))
    assert (read["terrain_correction_mgal"][0], read.source.formula) == (0.06, "grs80")


@pytest.mark.parametrize(
    ("height", "free_air", "bouguer"),
    [(1, 10, 10), (1 / 0.3048, 1, 1), (1, 1, 1000), (1, 100, 100)],
)
def test_the_bouguer_plate_shows_units_without_gravity(height, free_air, bouguer):
    columns = (HEIGHT * height, FREE_AIR * free_air, BOUGUER * bouguer)
    read = Read(table("lon,lat,elev,faa,ba", LON, LAT, *columns))
    for name, values in (
        ("elevation_m", HEIGHT),
        ("free_air_mgal", FREE_AIR),
        ("bouguer_mgal", BOUGUER),
    ):
        assert read[name] == pytest.approx(values)


def test_a_column_is_not_left_in_mgal_beside_one_that_is_not():
    error = asked(table("lon,lat,faa (um/s2),ba", LON, LAT, FREE_AIR * 10, BOUGUER * 10))
    assert error.draft_mapping == {"units": {"bouguer_mgal": "um/s2"}}


def test_a_correction_is_not_taken_for_an_anomaly():
    error = asked(table("lon,lat,elev,g,Free air", LON, LAT, HEIGHT, GRAVITY, HEIGHT * 0.3086))
    assert error.draft_mapping == {"columns": {"free_air_mgal": ""}}


def test_the_large_anomalies_of_a_volcano_do_not_put_its_heights_in_doubt():
    gravity = gravity_at(LAT, HEIGHT, 100 + 0.112 * HEIGHT)
    assert Read(table("lon,lat,elev,g", LON, LAT, HEIGHT, gravity))["elevation_m"] == list(HEIGHT)


def test_two_heights_are_told_apart_by_the_geoid_or_the_anomaly_or_asked_about():
    for more, values in (("geoid", -18.0), ("faa", FREE_AIR)):
        columns = (LON, LAT, HEIGHT - 18, GRAVITY, HEIGHT, values)
        read = Read(table(f"lon,lat,h,g,height_m,{more}", *columns))
        assert (read.source.kind, read["elevation_m"]) == ("land", list(HEIGHT))
    error = asked(table("lon,lat,h,g,height_m", LON, LAT, HEIGHT - 18, GRAVITY, HEIGHT))
    assert options_of(error) == ["columns.elevation_m"]


def test_ellipsoidal_heights_and_complete_anomalies_have_fields_of_their_own():
    read = Read(table("lon,lat,Height (ellipsoidal),CBA_2.67", LON, LAT, HEIGHT, BOUGUER))
    assert (read["ellipsoidal_height_m"], read["complete_bouguer_mgal"]) == (
        list(HEIGHT),
        list(BOUGUER),
    )
    error = asked(table("lon,lat,GPS height,g", LON, LAT, HEIGHT, GRAVITY))
    assert error.draft_mapping["columns"] == {"ellipsoidal_height_m": "3", "elevation_m": ""}


@pytest.mark.parametrize(
    ("heading", "opened", "closed"),
    [
        ("confidential", 0, 1),
        ("Restricted?", "no", "yes"),
        ("embargo_until", "", "2030-01-01"),
        ("access", "open", "on request"),
        ("is_public", "TRUE", "FALSE"),
        ("remark", "final", "Company confidential"),
    ],
)
def test_a_column_that_may_restrict_a_record_is_asked_about(heading, opened, closed, monkeypatch):
    monkeypatch.setattr(Input.chunks, "__defaults__", (200,))
    header = f"lon,lat,elev,faa,{heading}"
    text = table(header, LON, LAT, HEIGHT, FREE_AIR, [opened] * 11 + [closed])
    assert Read(text, mapping=asked(text).draft_mapping)["confidentiality"] == [0] * 11 + [1]
    assert len(Read(table(header, LON, LAT, HEIGHT, FREE_AIR, opened)).table) == 12


def test_a_rejected_record_keeps_its_confidentiality():
    (batch,) = Read("lon,lat,faa,confidentiality\n70,-20,1,0\n70,-20,x,2\n").batches
    assert batch.bad_confidentiality == 2


def test_times_that_cannot_be_placed_are_asked_or_warned_about():
    days = table("time,lon,lat,faa", 43528.5 + STEP / 1440, *track(70, -20), WAVE)
    assert str(Read(days, mapping=asked(days).draft_mapping)["time"][0]).startswith("2019-03-04 12")
    short_year = table("time,lon,lat,faa", 190304101000 + 100 * STEP, *track(70, -20), WAVE)
    assert Read(short_year, mapping=asked(short_year).draft_mapping)["time"][0].year == 2019
    seconds = table("time,lon,lat,faa", 43528 + STEP * 20, *track(70, -20), WAVE)
    assert "holds no dates" in Read(seconds).warnings
    assert "seems to hold times" in Read(seconds.replace("time", "gps_seconds")).warnings


def test_a_flight_is_known_by_its_speed_and_without_times_is_asked_about():
    longitude, latitude = track(-101, 41.5)
    columns = (latitude, longitude, 6200.5 + STEP % 2, gravity_at(latitude, 6200, WAVE / 10))
    read = Read(table("", "ZZ7", 20200411103010250 + 1000 * STEP, *columns))
    assert (read.source.kind, read["height_m"][0], read["line"][0]) == ("air", 6200.5, "ZZ7")
    assert str(read["time"][0]) == "2020-04-11 10:30:10.250000+00:00"
    assert Read(table("time,lat,lon,h,g", 37810 + STEP, *columns)).source.kind == "air"
    both = table("time,elevation,lat,lon,altitude,g", 37810 + STEP, 900, *columns)
    assert Read(both)["height_m"][0] == 6200.5
    assert asked(table("lat,lon,elevation,g", *columns)).draft_mapping["kind"] == "air"


@pytest.mark.parametrize("header", ["", "x,y,z", "lon,lat,anomaly", "lon,lat,gravity"])
@pytest.mark.parametrize("position", [(LON, LAT), track(-99, 38), (-99 + STEP % 4, 38 + STEP // 4)])
def test_inland_values_are_not_taken_for_sea_data(header, position):
    text = table(header, position[0] + 0.05, position[1] + 0.05, WAVE)
    read = Read(text, mapping=asked(text).draft_mapping)
    assert (read.source.kind, read["bouguer_mgal"]) == ("land", list(WAVE))


def test_lakes_and_coasts_still_load():
    superior, sognefjord, constance = track(-91, 47.2), track(6.5, 61.1), track(9.4, 47.6)
    for text in (table("", *superior, WAVE), table("", *sognefjord, WAVE)):
        assert (Read(text).source.kind, Read(text).warnings) == ("sea", "")
    for text in (
        table("lon,lat,faa", *constance, WAVE),
        table("lon,lat,faa,depth", *constance, WAVE, 90),
    ):
        assert Read(text).source.kind == "sea"
        assert "unless it is a lake" in Read(text).warnings


def test_the_reference_field_says_which_column_is_the_latitude():
    def field(longitude, latitude):
        return 30 * np.sin((longitude + 30) * 500) * (latitude < -39)

    longitude, latitude = track(-30, -40)
    for columns in ((longitude, latitude), (latitude, longitude)):
        assert Read(table("", *columns, WAVE), free_air_mgal=field)["latitude"] == list(latitude)
    tenfold = table("lon,lat,faa", longitude, latitude, WAVE * 10)
    assert asked(tenfold, free_air_mgal=field).draft_mapping == {
        "units": {"free_air_mgal": "um/s2"}
    }
    opposite = table("lon,lat,faa", longitude, latitude, -WAVE)
    assert "opposite sign" in Read(opposite, free_air_mgal=field).warnings


def test_the_elevation_model_shows_feet_and_western_longitudes():
    def model(longitude, latitude):
        return np.where(longitude < 0, HEIGHT + 10, 4000)

    assert not Read(table("lon,lat,elev,ba", LON, LAT, HEIGHT, BOUGUER), elevation_m=model).warnings
    for columns, units in (
        ((LON, LAT, HEIGHT / 0.3048), {"elevation_m": "ft"}),
        ((-LON, LAT, HEIGHT), {"longitude": "west"}),
    ):
        text = table("lon,lat,elev,ba", *columns, BOUGUER)
        error = asked(text, elevation_m=model)
        assert error.draft_mapping == {"units": units}
        assert Read(text, *error.questions[0].choices[-1].settings, elevation_m=model).table


def test_one_refusal_asks_every_question_and_drafts_a_mapping():
    columns = (LON, LAT, "03/04/2019", HEIGHT, FREE_AIR, FREE_AIR + 1, 1)
    text = table("lon,lat,date,elev (cubits),faa,fa,secret", *columns)
    error = asked(text)
    assert set(options_of(error)) == {
        "columns.free_air_mgal",
        "date_order",
        "units.elevation_m",
        "columns.confidentiality",
    }
    assert error.questions[0].choices[0].values == [str(value) for value in FREE_AIR[:3]]
    assert all(question.text in str(error) for question in error.questions)
    assert error.preview_points == np.column_stack([LON, LAT]).tolist()
    assert tomllib.loads(error.draft_toml) == error.draft_mapping
    assert len(Read(text, mapping=error.draft_mapping).table) == 12


def test_the_questions_behind_an_unknown_projection_are_asked_too():
    error = asked(table("easting,northing,elev,anomaly", 5e5 + LON, 42e5 + LAT, HEIGHT, FREE_AIR))
    assert options_of(error) == ["crs", "columns.free_air_mgal"]
    assert error.preview_points == []


def test_split_columns_go_through_the_same_recognition():
    columns = {"x": [500000.0] * 2, "y": [0.0, 1.0], "faa": [125.0, None], "name": ["#1", "Total"]}
    hidden = {"__line": [7, 9], "__fault": [None, "cut short"]}
    reading = read_columns(
        open_input(b"", name="t.gpkg"),
        ReadOptions(),
        lambda: iter([pa.table(columns | hidden)]),
        format="gpkg",
        units={"faa": "um/s^2"},
        defaults={"crs": "EPSG:32610", "columns": {"longitude": "x", "latitude": "y"}},
    )
    (batch,) = reading.batches
    assert batch.table.to_pylist() == [
        {"longitude": -123, "latitude": 0, "free_air_mgal": 12.5, "station": "#1"}
    ]
    assert (batch.lines.tolist(), [str(bad) for bad in batch.bad]) == ([7], ["line 9: cut short"])


def test_too_many_sources_are_refused_before_any_is_handed_over():
    text = "source,lon,lat,faa\n" + "".join(f"s{n},70,-20,1\n" for n in range(20_001))
    with pytest.raises(LimitError, match="over 20,000 sources"):
        read_points(open_input(text.encode()), ReadOptions())


def test_a_station_named_like_a_heading_is_no_header():
    names = ["line 9b", "Tie 12", "#12", "Total"] * 3
    assert Read(table("", names, LON, LAT, HEIGHT, GRAVITY))["station"] == names


@pytest.mark.parametrize(
    ("path", "kind", "count", "first"),
    [
        ("line-tie-rows-dropped/land.csv", "land", 5, {"station": "Pretoria North"}),
        ("line-tie-rows-dropped/sea.csv", "sea", 5, {"line": "Line A"}),
        ("tab-heading-shift/stations.txt", "land", 8, {"elevation_m": 685.3}),
        ("tab-heading-shift/both.txt", "land", 8, {"bouguer_mgal": -100.37}),
        ("flight-is-land/block.txt", "air", 12, {"height_m": 6200.749}),
        ("height-m-is-air/with_h.txt", "land", 8, {"elevation_m": 2075.7}),
        ("ums2-anomalies/survey.csv", "land", 8, {"bouguer_mgal": -11.671, "elevation_m": 353.2}),
        ("one-question-per-run/twice.csv", "land", 8, {"gravity_mgal": 981260.13}),
    ],
)
@pytest.mark.skipif(bool(missing("cases")), reason="the cases are not public: see docs/evidence.md")
def test_files_that_were_misread_load_with_no_options(shared, path, kind, count, first):
    read = Read((shared / "cases/tables" / path).read_text())
    assert (read.source.kind, len(read.table)) == (kind, count)
    assert {name: read[name][0] for name in first} == first


def test_numbered_stations_with_no_header_load_after_one_round():
    text = table("", STEP + 1, LAT, LON, HEIGHT, FREE_AIR)
    read = Read(text, mapping=asked(text).draft_mapping)
    assert (read["station"][0], read["latitude"]) == ("1", list(LAT))
    assert (read["elevation_m"], read["free_air_mgal"]) == (list(HEIGHT), list(FREE_AIR))


def test_a_position_after_the_anomaly_is_found_in_one_round():
    text = table("", STEP + 1, FREE_AIR, LAT, LON, HEIGHT)
    read = Read(text, mapping=asked(text).draft_mapping)
    assert (read["longitude"], read["latitude"]) == (list(LON), list(LAT))
    assert (read["elevation_m"], read["free_air_mgal"]) == (list(HEIGHT), list(FREE_AIR))


def test_a_flight_with_seconds_before_its_position_loads_after_one_round():
    longitude, latitude = track(-98.5001, 38.5001)
    gravity = gravity_at(latitude, 6100.5, WAVE / 10)
    text = table("", "XY01234", 50000 + STEP, latitude, longitude, 6100.5, gravity)
    read = Read(text, mapping=asked(text).draft_mapping)
    assert (read.source.kind, read["latitude"], read["height_m"][0]) == ("air", [*latitude], 6100.5)
    assert "GRAV-D" in read.warnings


def test_an_unnamed_anomaly_in_the_unit_of_gravity_shows_the_height():
    plate = (1.1196 * HEIGHT).round(1)
    read = Read(table("", LON, LAT, (10 * GRAVITY).round(1), plate, HEIGHT, 10 * FREE_AIR))
    assert read["elevation_m"] == list(HEIGHT)
    assert read["free_air_mgal"] == pytest.approx(FREE_AIR)


@pytest.mark.parametrize("start", [(-155.5, -82.8), (-175.0, -80.0)])
def test_a_traverse_of_stations_on_ice_is_not_taken_for_a_ship(start):
    text = table("station,lon,lat,faa", STEP + 100, *track(*start), WAVE)
    assert Read(text, mapping=asked(text).draft_mapping).source.kind == "land"


@pytest.mark.parametrize(("name", "values"), [("faa", FREE_AIR), ("bouguer", BOUGUER)])
def test_a_satellite_height_is_asked_about_if_no_gravity_can_test_it(name, values):
    text = table(f"lon,lat,elevation_WGS84,{name}", LON, LAT, HEIGHT, values)
    assert Read(text, mapping=asked(text).draft_mapping)["ellipsoidal_height_m"] == list(HEIGHT)


@pytest.mark.parametrize(
    ("north", "height"), [(4_260_000 + 900 * WAVE, 800), (4_260_000 + 50 * STEP, 3000 + WAVE / 9)]
)
def test_a_projected_flight_is_asked_its_kind_with_its_system(north, height):
    text = table("easting,northing,z,faa", 500_000 + 100 * STEP, north, height, WAVE)
    assert options_of(asked(text)) == ["crs", "kind"]


@pytest.mark.parametrize(("said", "warned"), [("2300 kg/m3", True), ("2.3", True), ("2.67", False)])
def test_a_remark_under_the_header_is_no_record_and_its_density_is_warned_of(said, warned):
    read = Read(table(f"lon,lat,h,bouguer\n   (rock density {said})", LON, LAT, HEIGHT, BOUGUER))
    assert (len(read.table), [*read.batches[0].bad]) == (12, [])
    assert ("--density-kg-m3 2" in read.warnings) == ("2300" in read.warnings) == warned


@pytest.mark.parametrize(
    ("headings", "heights"),
    [("Ell_HGT", [HEIGHT - 28]), ("elevation,h_ell", [HEIGHT, HEIGHT - 28])],
)
def test_anomalies_that_were_reduced_to_the_ellipsoid_are_left_out(headings, heights):
    # Where the geoid is 28 m below the ellipsoid, the disturbance is 8.64 mGal less.
    header, place = f"lon,lat,gravity,{headings},faa,ba", (LON, LAT, GRAVITY, *heights)
    text = table(header, *place, FREE_AIR - 8.64, BOUGUER - 5.51)
    read = Read(text)
    assert not {"free_air_mgal", "bouguer_mgal"} & {*read.table.column_names}
    assert "gravity disturbance" in read.warnings
    assert "free_air_mgal" in Read(text, "columns.free_air_mgal=faa").table.column_names
    assert Read(table(header, *place, FREE_AIR, BOUGUER))["free_air_mgal"] == FREE_AIR.tolist()


def test_the_height_is_not_mistaken_among_a_contractor_s_columns():
    flat = (110 + HEIGHT / 100).round(2)
    gravity = gravity_at(LAT, flat, FREE_AIR)
    text = table("lon,lat,gravity,ZONE,GRS80HTM,ORTHOHTM", LON, LAT, gravity, 14, flat - 28, flat)
    assert Read(text)["elevation_m"] == flat.tolist()
    (question,) = asked(table("lon,lat,gravity,ZONE,RL", LON, LAT, gravity, 54, flat)).questions
    assert question.choices[0].settings == ["columns.elevation_m=5"]


def test_a_draped_flight_headed_elevation_is_asked_about_and_a_traverse_is_not():
    step = np.arange(200)
    drape = 700 + 60 * np.sin(step / 15)
    rough = drape + np.random.default_rng(2).normal(0, 3, 200)
    flown, walked = (
        table("lon,lat,elevation,faa", (step / 1000 - 99).round(3), 38.5, height.round(1), 12.5)
        for height in (drape, rough)
    )
    assert options_of(asked(flown)) == ["kind"]
    assert Read(walked).source.kind == "land"


@pytest.mark.parametrize("unit", ["micrometer/second^2", "1e-6 m s-2"])
def test_units_may_be_spelled_as_in_netcdf(unit):
    read = Read(table(f"lon,lat,height,faa ({unit})", LON, LAT, HEIGHT, FREE_AIR))
    assert read["free_air_mgal"] == pytest.approx(FREE_AIR / 10)
