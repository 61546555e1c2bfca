"""gravbank ingest and gravbank rejects."""

import json

from tests.gravbank.records import EOS_RECORD, edited, text_of
from tests.support.banks import extracted

TABLE = "lon,lat,first,second\n-30.1,10.1,5.5,-4\n-30.2,10.2,-6.5,3\n"


def test_a_refusal_names_the_place_and_the_way_on(cli, tmp_path):
    path = tmp_path / "a.eos"
    path.write_bytes(text_of(EOS_RECORD, edited(EOS_RECORD, 62, "   x12")))
    refused = cli("ingest", path, status=1)
    assert "a.eos, line 2, columns 62-67: free_air_mgal '   x12' is not" in refused.stderr
    assert "--skip-bad" in refused.stderr
    loaded = cli("ingest", path, "--skip-bad")
    assert loaded.stdout.endswith("Loaded 1 source(s) with 1 points.\n")
    assert "gravbank rejects 60000001" in loaded.stderr
    assert cli("rejects", "60000001").stdout.splitlines()[1].startswith("2,columns 62-67,")


def test_a_dry_run_shows_the_columns_and_the_first_points(bank, cli, tmp_path):
    (tmp_path / "leg.csv").write_text(TABLE)
    assert "first" in cli("ingest", tmp_path, "--dry-run", status=1).stdout
    shown = cli("ingest", tmp_path, "--dry-run", "--set", "columns.free_air_mgal=3").stdout
    assert all(text in shown for text in ("column 3 (first)", "-6.5", "would be added"))
    assert extracted(bank, "sequence") == {"sequence": []}


def test_a_mapping_comes_from_a_file_and_can_be_saved_for_later(bank, cli, tmp_path):
    for name in ("one.csv", "two.csv"):
        (tmp_path / name).write_text(TABLE)
    (tmp_path / "ship.toml").write_text('[columns]\nfree_air_mgal = "second"\n')
    cli(
        "ingest",
        tmp_path / "one.csv",
        "--mapping",
        tmp_path / "ship.toml",
        "--save-mapping",
        "ship",
    )
    report = json.loads(cli("ingest", tmp_path / "two.csv", "--mapping", "ship", "--json").stdout)
    assert (report["sources"], report["points"], report["refused"]) == (1, 2, 0)
    assert extracted(bank, "free_air_mgal") == {"free_air_mgal": [-4, 3, -4, 3]}
