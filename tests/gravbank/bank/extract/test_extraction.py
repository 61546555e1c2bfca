import gc
import json
import tracemalloc
from datetime import UTC, datetime, timedelta

import boule
import numpy as np
import pytest
from hypothesis import given, strategies as st

from gravbank.bank.core.access import PUBLIC
from gravbank.bank.extract import Extraction, reading
from gravbank.bank.extract.manifest import manifest_of
from gravbank.bank.selection.request import Selection
from gravbank.bank.sources import catalogue
from gravbank.errors import InvalidInputError, NotFoundError
from tests.support.banks import ADMIN, add_line, add_source, adjust, extracted

START = datetime(1999, 8, 18, tzinfo=UTC)


@pytest.fixture(scope="module")
def scattered(new_bank):
    """Random walks all over the world, with some records restricted or doubted."""
    rng, rows = np.random.default_rng(5), []
    with new_bank() as bank:
        for name in "abcdef":
            walk = rng.uniform(-180, 180, 2) + np.cumsum(rng.normal(0, 1.5, (1500, 2)), axis=0)
            longitude, latitude = (walk[:, 0] + 180) % 360 - 180, 85 * np.sin(walk[:, 1] / 60)
            level, validity = (rng.choice(3, 1500, p=[0.8, 0.1, 0.1]) * (name > "c") for _ in "12")
            columns = {"confidentiality": level, "validity": validity}
            add_source(bank, name, longitude=longitude, latitude=latitude, **columns)
            rows += zip(
                [name] * 1500, range(1500), longitude, latitude, level, validity, strict=True
            )
        yield bank, rows


@given(st.floats(-180, 180), st.floats(-180, 180), st.floats(-90, 60), st.floats(0, 180))
def test_a_box_gives_what_a_scan_of_every_point_gives(scattered, west, east, south, height):
    bank, rows = scattered
    north = min(south + height, 90)
    expected = [
        (name, point)
        for name, point, x, y, level, validity in rows
        if (west <= x <= east if west <= east else x >= west or x <= east)
        and (south <= y <= north and level == 0 and validity < 2)
    ]
    found = Extraction(bank, PUBLIC, "sea", Selection(bbox=(west, south, east, north)))
    assert sum(found.counts().values()) == len(expected)
    assert (
        list(zip(*found.table(["source", "point"]).to_pydict().values(), strict=True)) == expected
    )


def test_memory_does_not_grow_with_the_size_of_the_extraction(scattered, monkeypatch):
    monkeypatch.setattr(reading, "_BATCH_POINTS", 256)

    def peak(sources):
        tables = Extraction(scattered[0], ADMIN, "sea", Selection(source=sources)).tables(
            ["latitude"]
        )
        # Each query leaves reference cycles, and when Python collects them depends on other tests.
        gc.freeze()
        tracemalloc.start()
        try:
            for table in tables:
                assert table.num_rows <= 256
                gc.collect()
            used = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
            gc.unfreeze()
        return used

    # The first reading also fills caches, such as that of compiled statements.
    peak(list("abcdef"))
    assert peak(list("abcdef")) < 2 * peak(["a"])


def test_time_selects_by_instant_day_and_open_interval(bank):
    hours = [START + timedelta(hours=12 * step) for step in range(4)]
    add_line(bank, "timed", (0, 0), (1, 0), count=5, time=[*hours, None])
    add_line(bank, "untimed", (0, 0), (1, 0))
    for interval, expected in {
        "1999-08-18": [1, 2],
        "1999-08-18T12:00:00Z": [2],
        "1999-08-18T14:00:00+02:00/..": [2, 3, 4],
        "../1999-08-19T00:00:00": [1, 2, 3],
        "2001-01-01/": [],
    }.items():
        assert extracted(bank, "sequence", datetime=interval)["sequence"] == expected
    with pytest.raises(InvalidInputError, match="ends before it starts"):
        extracted(bank, "sequence", datetime="2000-01-02/2000-01-01")


def test_grs80_converts_known_systems_and_marks_the_others(bank):
    add_line(bank, "known", (0, 45), (1, 45), 10.0, count=2, gravity_mgal=980_629.0)
    add_line(bank, "unknown", (5, 45), (6, 45), 10.0, count=2, about={"formula": None})
    found = extracted(
        bank, "free_air_mgal", "gravity_mgal", "normal_gravity", normal_gravity="grs80"
    )
    grs67 = 978031.85 * (1 + 0.005278895 / 2 + 0.000023462 / 4)
    converted = 10 + grs67 - boule.GRS80.normal_gravity((None, 45, 0))
    assert found["free_air_mgal"] == pytest.approx([converted, converted, 10, 10], abs=1e-3)
    assert found["gravity_mgal"] == [980_629, 980_629, None, None]
    assert found["normal_gravity"] == ["grs80", "grs80", "unknown", "unknown"]


def test_a_numbered_version_gives_the_bank_as_it_was_and_the_default_as_it_is(bank):
    add_line(bank, "east", (-1.01, 0), (1, 0), 7.0)
    add_line(bank, "north", (0, -1.01), (0, 1), -3.0)
    add_line(bank, "gone", (9, 9), (10, 9), 1.0)
    adjust(bank)
    columns = "source", "revision", "free_air_mgal", "adjustment"
    before = extracted(bank, *columns, adjustment=1)

    add_line(bank, "east", (-1.01, 0), (1, 0), 50.0, replace=True)
    add_line(bank, "late", (3, 3), (4, 3), 9.0)
    catalogue.edit(bank, ADMIN, "gone", catalogue.SourceEdit(withdrawn=True))

    def rows(**selection):
        return set(zip(*extracted(bank, *columns, **selection).values(), strict=True))

    def notes(**selection):
        return manifest_of(Extraction(bank, ADMIN, "sea", Selection(**selection))).notes

    assert extracted(bank, *columns, adjustment=1) == before
    assert "Newer than adjustment 1, so left out: late." in notes(adjustment=1)
    assert rows(adjustment=1, source="late") == {("late", 1, 9, None)}
    assert rows() == {("east", 2, 50, None), ("late", 1, 9, None), ("north", 1, 2, 1)}
    assert "Newer than adjustment 1, so uncorrected: east, late." in notes()
    assert ("north", 1, -3, None) in rows(adjustment="none")


def test_a_source_or_version_that_is_not_there_is_an_error_not_an_empty_file(bank):
    add_line(bank, "survey", (0, 0), (1, 0), kind="land")
    for selection, cause in (
        ({"source": "typo"}, "no source 'typo'"),
        ({"source": "survey"}, "holds land data"),
        ({"adjustment": 4}, "no adjustment 4"),
    ):
        with pytest.raises(NotFoundError, match=cause):
            extracted(bank, "sequence", **selection)


def test_the_command_writes_a_file_and_its_manifest(bank, cli, tmp_path):
    add_line(bank, "line", (0, 0), (4, 0), 3.5, about={"metadata": {"citation": "Survey 1999"}})
    polygon, output = tmp_path / "area.wkt", tmp_path / "out.csv"
    polygon.write_text("POLYGON((0.95 -1, 2.05 -1, 2.05 1, 0.95 1, 0.95 -1))", encoding="utf-16")
    done = cli(
        "extract", "sea", "-o", output, "--polygon", polygon, "--columns", "sequence,free_air_mgal"
    )
    assert output.read_text().split() == [
        "sequence,free_air_mgal",
        *(f"{n},3.5" for n in range(11, 22)),
    ]
    assert "No adjustment is published" in done.stderr
    manifest = json.loads((tmp_path / "out.csv.manifest.json").read_text())
    assert [(it["id"], it["revision"], it["citation"]) for it in manifest["sources"]] == [
        ("line", 1, "Survey 1999")
    ]
    assert json.loads(cli("extract", "sea", "--count", "--json").stdout)["point_count"] == 41


def test_a_failed_extraction_leaves_no_file(bank, cli, tmp_path):
    add_line(bank, "a name too long for EOS", (0, 0), (1, 0))
    assert "fit" in cli("extract", "sea", "-o", tmp_path / "out.eos", status=1).stderr
    assert not list(tmp_path.iterdir())


def test_the_manifest_names_copies_left_out_and_an_unknown_datum(bank):
    for name in "first", "second":
        add_line(bank, name, (0, 0), (1, 0), about={"datum": None})
    adjust(bank)
    notes = manifest_of(Extraction(bank, ADMIN, "sea", Selection())).notes
    assert "Submitted on an unknown gravity datum, and not shifted to IGSN71: first." in notes
    assert "Copies of another source, so left out (validity=all gives them): second." in notes
