"""What comes with the data: warnings, licences, citations, and MGD77T that GMT opens."""

import io
import json
import subprocess
import zipfile

import bibtexparser
import netCDF4
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from gravbank.bank.ingest.from_files import ingest_files
from gravbank.bank.ingest.options import IngestOptions
from gravbank.bank.ingest.uploads import files_under
from gravbank.bank.sources import catalogue
from tests.support.api import api_client
from tests.support.banks import ADMIN, add_line, adjust

WARNING = "The meter was clamped on day 3.\n1 2 3 " + "Take care. " * 500
UNKNOWN = {"formula": None, "datum": None}
ABOUT = {
    "dated": {"licence": "CC-BY-NC-4.0", "authors": "Survey } & Co", "doi": "doi:10.1000/x_1"},
    "no.date": {"licence": "CC-BY-4.0", "warning": WARNING, "citation": "Own wording, 50% off"},
}


@pytest.fixture(scope="module")
def get(new_bank):
    with new_bank(bank_name="Test bank", bank_publisher="Test office") as bank:
        time = np.datetime64("1999-08-18", "us") + np.arange(41) * np.timedelta64(1, "h")
        add_line(bank, "dated", (1, 1), (2, 2), 5.0, time=time, depth_m=1234.5)
        add_line(bank, "no.date", (1, 2.01), (2, 1.01), 2.0, count=30, about=UNKNOWN)
        for name, about in ABOUT.items():
            catalogue.edit(bank, ADMIN, name, catalogue.SourceEdit(**about))
        adjust(bank, screen=False)
        with api_client(bank.settings) as client:
            yield lambda **query: client.get(
                "/v1/observations/sea", params=query
            ).raise_for_status()


def bundle(get, **query):
    response = get(bundle=True, **query)
    assert response.headers["content-type"] == "application/zip"
    return zipfile.ZipFile(io.BytesIO(response.content))


def test_a_bundle_has_the_fuller_data_and_a_readme_that_explains_it(get):
    files = bundle(get)
    data = pd.read_csv(files.open("gravbank-sea-adjustment-1.csv"))
    plain = pd.read_csv(io.BytesIO(get().content))
    pd.testing.assert_frame_equal(data[plain.columns], plain)
    assert {"sd_mgal", "checked_by"} <= {*data.columns} - {*plain.columns}
    assert json.loads(files.read("manifest.json"))["point_count"] == len(data) == 71
    readme = " ".join(files.read("README.txt").decode().split())
    assert all(f"- {name}" in readme for name in data.columns)
    for words in (
        "free_air_mgal [mGal]",
        "no.date: The meter was clamped",
        "dated: Check the licence: CC-BY-NC-4.0",
        "no.date: CC-BY-4.0",
        "GRS67",
        "adjustment=1",
    ):
        assert words in readme
    assert "Check the licence: CC-BY-4.0" not in readme


def test_the_bibtex_has_the_version_and_every_source(get):
    version, dated, undated = bibtexparser.loads(bundle(get).read("citations.bib").decode()).entries
    assert (version["author"], version["title"]) == ("{Test office}", "{Test bank, adjustment 1}")
    assert (dated["doi"], dated["year"]) == ("10.1000/x_1", "1999")
    assert dated["author"] == r"{Survey \textbraceright{} \& Co}"
    assert undated["note"] == r"Own wording, 50\% off"


def test_a_file_that_describes_itself_carries_the_same(get):
    wanted = json.loads(bundle(get).read("manifest.json"))
    parquet = pq.read_schema(io.BytesIO(get(format="geoparquet", columns="full").content))
    with netCDF4.Dataset("points", memory=get(format="netcdf", columns="full").content) as file:
        carried = [json.loads(file.gravbank), json.loads(parquet.metadata[b"gravbank"])]
    for manifest in *carried, get(format="geojson", columns="full").json()["manifest"]:
        for key in "warnings", "systems", "columns", "citation", "bibtex", "sources":
            assert manifest[key] == wanted[key] != []


def test_gmt_reads_past_a_long_warning(get, tmp_path):
    (tmp_path / "points.xyz").write_bytes(text := get(format="gmt").content)
    assert b"The meter was clamped" in text
    assert b"@misc{gravbank-adjustment-1," in text
    assert "N = 71\t" in gmt(tmp_path, "info", "points.xyz", "-i0:2")


def test_mgd77list_gets_every_record_of_every_source(get, tmp_path):
    bundle(get, format="mgd77t").extractall(tmp_path)
    wanted = pd.read_csv(io.BytesIO(get().content))
    for source, name in ("dated", "dated.m77t"), ("no.date", "no_date.m77t"):
        listed = np.loadtxt(io.StringIO(gmt(tmp_path, "mgd77list", name, "-Flon,lat,faa")))
        own = wanted[wanted.source == source][["longitude", "latitude", "free_air_mgal"]]
        np.testing.assert_allclose(listed, own, atol=1e-5)


@pytest.mark.parametrize(
    "query", [{"format": "gmt"}, {"format": "mgd77t", "bundle": True}, {"bundle": True}]
)
def test_what_comes_with_the_data_does_not_mislead_an_ingest(get, bank, tmp_path, query):
    path = tmp_path / ("data.zip" if "bundle" in query else "data.xyz")
    path.write_bytes(get(**query).content)
    report = ingest_files(bank, ADMIN, files_under([path]), IngestOptions(dry_run=True, kind="sea"))
    assert report.failure() is None
    read = [
        (it.source, it.records_kept, it.formula) for file in report.files for it in file.sources
    ]
    assert read == [("dated", 41, "grs67"), ("no.date", 30, None)]


def gmt(folder, *arguments):
    done = subprocess.run(["gmt", *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout
