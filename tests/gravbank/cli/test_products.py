import io
import json

import pandas as pd
import pytest

from tests.support.banks import add_source
from tests.support.fields import field_mgal, gfc_text, misread, stations


@pytest.fixture
def land(bank):
    add_source(bank, "a", kind="land", **stations(300))


@pytest.mark.usefixtures("land")
def test_tables_are_printed_and_files_get_a_manifest(cli, tmp_path):
    assert pd.read_csv(io.StringIO(cli("coverage", "land", "--cell", "20").stdout))[
        "count"
    ].tolist() == [300]
    assert len(json.loads(cli("means", "land", "--json").stdout)["rows"]) == 4
    cli("thin", "land", "--cell", "1", "-o", tmp_path / "t.eol")
    assert len((tmp_path / "t.eol").read_text().splitlines()) == 4
    assert json.loads((tmp_path / "t.eol.manifest.json").read_text())["point_count"] == 4
    done = cli(
        "grid", "land", "--bbox", "20,-30,22,-28", "--spacing", "6min", "-o", tmp_path / "g.tif"
    )
    assert "21 by 21 nodes" in done.stderr
    assert (tmp_path / "g.tif").read_bytes().startswith(b"II*")
    assert "Give -o FILE" in cli("grid", "land", status=1).stderr
    assert "png, pdf, geojson" in cli("map", "land", "-o", tmp_path / "m.jpg", status=1).stderr


@pytest.mark.usefixtures("land")
def test_points_to_predict_come_from_a_table(cli, tmp_path):
    path = tmp_path / "p.csv"
    path.write_text("lat;lon;height (ft)\n-29;21;1000\n")
    row = json.loads(cli("predict", "land", "--points", path, "--json").stdout)["rows"][0]
    assert row["height_m"] == pytest.approx(304.8)
    assert row["bouguer_mgal"] == pytest.approx(field_mgal(21, -29) - 100, abs=2)
    path.write_text("21 -29 1000\n")
    assert "has no heights" in cli("predict", "land", "--points", path).stderr


@pytest.mark.usefixtures("land")
def test_a_model_is_registered_and_compared(cli, tmp_path):
    (tmp_path / "m.gfc").write_text(gfc_text())
    assert "absent" in cli("field", "add", "tiny", tmp_path / "m.gfc", "--citation", "Us").stderr
    assert "Us" in cli("field", "list").stdout
    assert cli("compare", "land", "--field", "tiny").stdout.splitlines()[1].split()[:2] == [
        "a",
        "300",
    ]
    cli("field", "remove", "tiny")
    assert "no reference field" in cli("field", "show", "tiny", status=1).stderr


@pytest.mark.usefixtures("land")
def test_an_offset_is_found_and_accepted(bank, cli):
    add_source(bank, "b", kind="land", **misread(stations(100, seed=1), 14.0))
    notes = cli("validate").stderr
    assert "b: It reads about 14 mGal high" in notes
    assert "`gravbank validation accept b` would correct it by -1" in notes
    assert "less source" in cli("validation", "show", "b").stdout
    assert len(json.loads(cli("validation", "list", "--json").stdout)) == 2
    assert len(cli("validation", "residuals", "--source", "b").stdout.splitlines()) == 101
    cli("validation", "accept", "b")
    accepted = json.loads(cli("offset", "list", "b", "--json").stdout)
    assert accepted[0]["correction_mgal"] == pytest.approx(-14, abs=0.4)
