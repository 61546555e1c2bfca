"""Uploads over HTTP."""

import io
import json
import zipfile

import pytest

from tests.gravbank.formats.points.test_gis import ogr2ogr
from tests.gravbank.records import EOS_RECORD, edited, h77t_row, m77t_row, text_of
from tests.support.api import api_client
from tests.support.banks import extracted, run_jobs

CRUISE = {"a.eos": text_of(EOS_RECORD)}
FLAWED = {"a.eos": text_of(EOS_RECORD, edited(EOS_RECORD, 62, "   x12"))}


@pytest.fixture
def curator(auth):
    return auth("curator")


@pytest.fixture
def post(client, curator):
    def send(contents, field="files", query=None, **options):
        parts = [(field, item) for item in contents.items()]
        return client.post("/v1/ingests", files=parts, data=options, params=query, headers=curator)

    return send


@pytest.fixture
def finished(bank, client, curator):
    def follow(response):
        assert response.status_code == 202, response.text
        run_jobs(bank)
        return client.get(response.headers["Location"], headers=curator).json()

    return follow


def test_an_upload_becomes_a_job_whose_result_is_the_report(post, finished, client):
    pair = {"ab.m77t": text_of(m77t_row()), "ab.h77t": text_of(h77t_row())}
    job = finished(post(pair | CRUISE, kind=""))
    assert (job["state"], job["result"]["sources"], job["result"]["points"]) == ("succeeded", 2, 2)
    assert client.get("/v1/sources/AB0001").json()["platform_name"] == "Albatross"


def test_a_refusal_fails_the_job_and_skip_bad_keeps_the_rejects(post, finished, client, curator):
    job = finished(post(FLAWED, field="file"))
    assert job["state"] == "failed"
    assert "line 2, columns 62-67" in job["error"]
    assert job["result"]["files"][0]["sources"][0]["errors"][0]["line"] == 2
    assert finished(post(FLAWED, skip_bad="true"))["state"] == "succeeded"
    rejects = "/v1/sources/60000001/revisions/1/rejects"
    assert client.get(rejects, headers=curator).text.startswith("line,columns,cause,text\n2,")
    assert client.get(rejects).status_code == 401


def test_options_in_the_query_count_too(post, finished, client):
    assert finished(post(CRUISE, query={"confidentiality": 1}))["state"] == "succeeded"
    assert client.get("/v1/sources/60000001").status_code == 404


def test_a_dry_run_shows_an_unclear_table_and_takes_the_mended_mapping(bank, post, finished):
    table = {"leg.csv": b"lon,lat,first,second\n-30.1,10.1,5.5,-4\n-30.2,10.2,-6.5,3\n"}
    [unclear] = post(table, dry_run="true").json()["files"]
    assert unclear["error"]
    assert unclear["file_columns"] == ["lon", "lat", "first", "second"]
    [mended] = post(table, dry_run="true", set="columns.free_air_mgal=second").json()["files"]
    assert mended["sources"][0]["sample"][0]["free_air_mgal"] == -4
    assert extracted(bank, "free_air_mgal") == {"free_air_mgal": []}
    finished(post(table, mapping=json.dumps(mended["mapping"])))
    assert extracted(bank, "free_air_mgal") == {"free_air_mgal": [-4, 3]}


def test_a_wrong_option_is_refused_at_once(post):
    for options in [
        {"kind": "moon"},
        {"replaec": "true"},
        {"mapping": "{"},
        {"mapping": '{"sheet": "\\u0000"}'},
        {"set": "date_order=sideways"},
        {"source": "a\0"},
        {"kind": "sea", "query": {"kind": "land"}},
    ]:
        response = post(CRUISE, **options)
        assert response.status_code == 422, options
        assert response.headers["content-type"] == "application/problem+json"


def test_a_request_with_no_file_is_told_how_to_send_one(client, curator):
    response = client.post("/v1/ingests", content=b"1 2 3", headers=curator)
    assert response.status_code == 422
    assert "files=@FILE" in response.json()["detail"]


def test_only_a_curator_can_upload(client, auth):
    parts = [("files", item) for item in CRUISE.items()]
    assert client.post("/v1/ingests", files=parts).status_code == 401
    assert client.post("/v1/ingests", files=parts, headers=auth("reader")).status_code == 403


def test_a_file_name_is_only_a_name(post, finished):
    job = finished(post({"../../up\\a.eos": CRUISE["a.eos"]}))
    assert job["result"]["files"][0]["file"] == "a.eos"


def test_an_upload_over_the_limit_is_refused_with_or_without_a_length(bank, curator):
    headers = curator | {"Content-Type": "multipart/form-data; boundary=x"}
    body = b'--x\r\nContent-Disposition: form-data; name="files"; filename="a"\r\n\r\n' + bytes(999)
    with api_client(bank.settings.model_copy(update={"max_upload_bytes": 500})) as small:
        for content in (body, iter([body])):
            response = small.post("/v1/ingests", content=content, headers=headers)
            assert response.status_code == 413
            assert "GRAVBANK_MAX_UPLOAD_BYTES" in response.json()["detail"]


def test_an_upload_that_breaks_off_is_not_taken_for_a_whole_file(client, curator):
    headers = curator | {"Content-Type": "multipart/form-data; boundary=x"}
    part = b'--x\r\nContent-Disposition: form-data; name="files"; filename="a.eos"\r\n\r\n'
    body = part + CRUISE["a.eos"] + b"\r\n" + part + CRUISE["a.eos"]
    assert client.post("/v1/ingests", content=body, headers=headers).status_code == 422


def test_a_preview_has_the_questions_and_points_for_a_map(post):
    rows = "".join(f"{-30 - n / 1000},10,{n % 7 - 3},{3 - n % 5}\n" for n in range(1200))
    table = {"leg.csv": "lon,lat,faa,free air\n" + rows}
    (asked,) = post(table, dry_run="true").json()["files"]
    assert [question["option"] for question in asked["questions"]] == ["columns.free_air_mgal"]
    (read,) = post(table, dry_run="true", mapping=json.dumps(asked["draft_mapping"])).json()[
        "files"
    ]
    assert (read["questions"], read["lines"]["all"]) == ([], 1201)
    for points in (asked["preview_points"], read["preview_points"]):
        assert 100 < len(points) <= 500
        assert (points[0], points[-1]) == ([-30, 10], pytest.approx([-31.2, 10], abs=0.02))


def test_the_parts_of_a_shapefile_are_kept_as_one_file(post, finished, client, auth, tmp_path):
    ogr2ogr(tmp_path / "pts.shp", "-t_srs", "EPSG:32632")
    parts = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert post(parts, dry_run="true").json()["points"] == 8
    (file,) = finished(post(parts))["result"]["files"]
    assert (file["format"], file["sources"][0]["source"]) == ("shapefile", "pts")
    kept = client.get("/v1/sources/pts/revisions/1/file", headers=auth("admin")).content
    assert set(zipfile.ZipFile(io.BytesIO(kept)).namelist()) == parts.keys()
