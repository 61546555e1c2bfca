"""The Python client, the notebook and the command line, against a served bank."""

import datetime as dt
import json
import shlex
import sys
import zipfile
from pathlib import Path

import geopandas
import matplotlib.pyplot as plt
import pytest
import shapely

from gravbank.cli import main
from gravbank.client import Client
from gravbank.errors import GravbankError, InvalidInputError, NotFoundError, UnauthenticatedError

NOTEBOOK = Path(__file__).parents[3] / "docs/how-to/requesters/first-request.ipynb"


@pytest.fixture
def public(remote):
    with Client(remote.url) as client:
        yield client


def write_line(path, latitude, anomaly_mgal):
    path.parent.mkdir(exist_ok=True)
    rows = "".join(f"{-16.503 + step / 30:.4f},{latitude},{anomaly_mgal}\n" for step in range(30))
    path.write_text(f"lon,lat,faa\n{rows}")
    return path


def test_observations_come_corrected_with_their_manifest_and_warnings(public, caplog):
    points = public.observations("sea", bbox=(-18, 37, -14, 41), adjustment=1)
    assert points.groupby("source").size().to_dict() == {"a b?c": 41, "east": 41}
    assert points.free_air_mgal.round(6).eq(5).all()
    assert {"sd_mgal", "checked_by"} < {*points.columns}
    assert points.time.min().isoformat() == "1999-08-18T00:00:00+00:00"
    assert points.attrs["manifest"]["adjustment"] == 1
    assert "east: Clamped on day 3." in caplog.text
    assert public.observations("land").empty


def test_a_selection_takes_pythons_own_objects(public):
    box = shapely.box(-17.01, 38.9, -16.49, 39.1)
    projected = geopandas.GeoDataFrame(geometry=[box], crs=4326).to_crs(3857)
    for polygon in box, projected:
        points = public.observations("sea", polygon=polygon, geometry=True, columns=["point"])
        assert list(points.point) == list(range(11))
        assert (points.crs.to_epsg(), points.geometry.x[0]) == (4326, -17)
    second_day = public.manifest("sea", datetime=(dt.date(1999, 8, 19), None))
    assert second_day["point_count"] == 41 - 24
    assert public.manifest("sea", adjustment=None)["adjustment"] is None
    with pytest.raises(InvalidInputError, match="empty"):
        public.observations("sea", source=[])


@pytest.mark.parametrize("job", [False, True])
def test_a_grid_is_an_xarray_dataset(public, job):
    options = {"adjustment": 1, "spacing": 0.25, "region": (-17, 38, -15, 40), "job": job}
    grid = public.grid("sea", **options, progress=False)
    (values,) = (
        each for name, each in grid.items() if name.startswith("free_air") and "sd" not in name
    )
    assert values.shape == (9, 9)
    assert float(values[4, 4]) == pytest.approx(5, abs=0.01)
    assert grid.attrs["manifest"]["point_count"] == 82


def test_lists_and_downloads_follow_the_token(remote, public, tmp_path):
    assert "restricted" not in list(public.sources().id)
    with Client(remote.url + "/", remote.token) as admin:
        assert list(admin.sources(q="restricted", limit=1).point_count) == [7]
        assert len(admin.sources(limit=1)) >= 3
        admin.download("sea", tmp_path / "data.zip", source="restricted", adjustment=1)
    assert "gravbank-sea-adjustment-1.csv" in zipfile.ZipFile(tmp_path / "data.zip").namelist()
    assert public.versions().set_index("id")["external.rms_before_mgal"][1] == pytest.approx(4)


def test_errors_carry_the_servers_message(remote, public, tmp_path):
    with pytest.raises(NotFoundError, match="There is no adjustment 99"):
        public.download("sea", tmp_path / "data.zip", adjustment=99)
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(InvalidInputError, match="box: not a known name"):
        public.observations("sea", box="1,2,3,4")
    with pytest.raises(UnauthenticatedError):
        public.adjust()
    (tmp_path / "bad.csv").write_text("lon,lat,faa\n-16,39,1\n-16,139,2\n-16,39.1,1\n")
    with Client(remote.url, remote.token) as admin, pytest.raises(GravbankError, match="line 3"):
        admin.ingest(tmp_path / "bad.csv", progress=False)


def test_the_notebook_goes_from_a_url_to_a_map_and_a_citation(remote, monkeypatch, capsys):
    monkeypatch.setenv("GRAVBANK_URL", remote.url)
    plt.switch_backend("agg")
    cells = [it for it in json.loads(NOTEBOOK.read_text())["cells"] if it["cell_type"] == "code"]
    exec("\n".join("".join(cell["source"]) for cell in cells), names := {})
    names["bank"].close()
    assert len(plt.gcf().axes[0].collections[0].get_offsets()) == len(names["points"]) >= 82
    plt.close()
    assert "Gravity data bank, adjustment 1" in capsys.readouterr().out


@pytest.fixture
def command(remote, monkeypatch, capfd, tmp_path):
    """`command(...)` runs on a machine that has only the URL; `local=True` on the bank's own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRAVBANK_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("GRAVBANK_TOKEN", remote.token)

    def run(*arguments, local=False):
        monkeypatch.setenv("GRAVBANK_URL", "" if local else remote.url)
        monkeypatch.setenv("GRAVBANK_DATABASE_URL", remote.bank.settings.database_url * local)
        monkeypatch.setattr(sys, "argv", ["gravbank", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        out, err = capfd.readouterr()
        stages = [line for line in err.splitlines() if not line.endswith("...")]
        written = {it.name: it.read_bytes() for it in tmp_path.glob("out*")}
        for name in written:
            (tmp_path / name).unlink()
            # The keys of a job's result come back in PostgreSQL's order.
            if name.endswith(".manifest.json"):
                written[name] = json.loads(written[name])
        return exit_.value.code or 0, out, stages, written

    yield run
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize(
    "line",
    [
        "source list --kind sea",
        "source show 'a b?c' --json",
        "source show nowhere",
        "adjustment list",
        "adjustment show 1",
        "adjustment source 1 east",
        "adjustment compare 1 1",
        "adjustment preview east",
        "adjustment crossovers 1 --external --source east",
        "adjustment report 1 -o out.json",
        "adjustment report 1 -o out.csv",
        "repair list",
        "journal --source east --action edit",
        "extract sea --count --datetime 1999-08-19/..",
        "extract sea --bbox=-17,38,-16,40 -o out.csv",
        "extract sea --source east -o out.m77t",
        "extract sea --source east -o out.zip --format geojson",
        "extract sea -o - --columns source,sd_mgal",
        "means sea --cell 1 -o out.csv",
    ],
)
def test_a_command_gives_the_same_on_a_remote_bank(command, line):
    there = command(*shlex.split(line))
    assert there == command(*shlex.split(line), local=True)
    assert there[0] == 0 or "nowhere" in there[0]
    assert there[0] or there[1] or there[3]


@pytest.mark.parametrize("line", ["db status", "serve", "token list", "demo --no-serve"])
def test_the_other_commands_say_that_they_are_local(command, line):
    assert "This command is local" in command(*line.split())[0]


def test_a_second_machine_ingests_flags_and_adjusts(remote, command, tmp_path):
    write_line(tmp_path / "in" / "north.csv", 39.51, 1)
    write_line(tmp_path / "in" / "old" / "south.csv", 38.51, 9)
    assert "Would load 2 source(s)" in command("ingest", "in", "--dry-run")[1]
    assert "Loaded 2 source(s) with 60 points" in command("ingest", "in")[1]
    assert command("source", "edit", "north", "--set", "title=North")[0] == 0
    assert command("flag", "add", "north", 1, 3, "--reason", "turn")[0] == 0
    assert command("flag", "add", "north", 30)[0] == 0
    last = json.loads(command("flag", "list", "north", "--json")[1])[-1]
    assert command("flag", "undo", "north", last["id"])[0] == 0
    status, out, _, _ = command("adjust", "--method", "bias", "--set", "screen=false", "--json")
    version = json.loads(out)
    assert (status, version["published"], version["external"]["count"]) == (0, False, 3)
    assert command("adjustment", "publish", version["id"])[0] == 0
    with Client(remote.url, remote.token) as admin:
        points = admin.observations("sea", source=["north", "south"])
        assert points.groupby("source").size().to_dict() == {"north": 27, "south": 30}
        assert points.free_air_mgal.round(6).eq((7 + 3 + 1 + 9) / 4).all()
        report = admin.ingest(
            write_line(tmp_path / "late.csv", 39.2, 4), mapping={}, progress=False
        )
        made = admin.adjust("bias", screen=False, progress=False)
    assert (report["points"], made["external"]["count"]) == (30, 4)
    job = json.loads(command("job", "list", "--json")[1])[0]
    assert json.loads(command("job", "show", job["id"])[1])["result"]["id"] == made["id"]
