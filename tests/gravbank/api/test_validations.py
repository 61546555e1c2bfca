import io

import numpy as np
import pandas as pd
import pytest

from tests.support.banks import add_line, add_source, adjust, extracted, run_jobs
from tests.support.fields import misread, stations


def validate(bank, client, headers, **request):
    response = client.post("/v1/validations", json=request, headers=headers)
    assert response.status_code == 202, response.text
    run_jobs(bank)
    job = client.get(response.headers["Location"], headers=headers).json()
    assert job["state"] == "succeeded", job["error"]
    return {each["source"]: each for each in job["result"]["sources"]}


def residuals(client, headers=None, **query):
    response = client.get(
        "/v1/products/land/residuals", params={"validity": "all", **query}, headers=headers
    )
    return pd.read_csv(io.BytesIO(response.content))


def with_blunder(columns, point=7):
    return misread(columns, 30.0 * (np.arange(len(columns["longitude"])) == point))


def test_flags_wait_for_the_next_version_and_a_curator_overrules_them(bank, client, auth):
    curator = auth("curator")
    add_source(bank, "a", kind="land", **with_blunder(stations(300)))
    add_source(bank, "alone", kind="land", **stations(1, west=90))
    before = adjust(bank)
    assert validate(bank, client, curator)["a"]["flagged"] == {"outlier": 1}
    table = residuals(client, source="a")
    assert (table.finding.dropna().to_dict(), table.flag.count()) == ({7: "outlier"}, 0)
    assert table.residual_mgal[7] == pytest.approx(30, abs=3)

    adjust(bank)
    found = extracted(bank, "validity", "flag", domain="land", validity="all")
    assert found["validity"] == [1] * 7 + [2] + [1] * 292 + [0]
    assert found["flag"][7] == "outlier"
    assert len(extracted(bank, "point", domain="land", adjustment=before)["point"]) == 301

    client.post("/v1/sources/a/flags", json={"first": 8, "validity": "good"}, headers=curator)
    adjust(bank)
    assert len(extracted(bank, "point", domain="land")["point"]) == 301


def test_a_potsdam_offset_is_accepted_once_and_then_gone(bank, client, auth):
    curator = auth("curator")
    add_source(bank, "new", kind="land", **stations(300))
    add_source(
        bank, "old", kind="land", about={"datum": None}, **misread(stations(200, seed=1), 14.0)
    )
    found = validate(bank, client, curator, source=["old"])
    assert found.keys() == {"old"}
    assert "Potsdam" in found["old"]["notes"][0]
    assert found["old"]["overlaps"][0]["difference_mgal"] == pytest.approx(14, abs=0.3)

    accept = "/v1/sources/old/validation/accept"
    assert [client.post(accept, headers=curator).status_code for _ in range(2)] == [201, 409]
    adjust(bank)
    corrections = extracted(bank, "correction_mgal", domain="land", source="old")["correction_mgal"]
    assert corrections == pytest.approx([-14] * 200, abs=0.3)
    assert validate(bank, client, curator)["old"]["proposed_correction_mgal"] is None
    assert client.post(accept, headers=curator).status_code == 409


def test_what_the_public_sees_does_not_depend_on_restricted_data(bank, client, auth):
    admin = auth("admin")
    hidden = np.arange(200) >= 150
    add_source(
        bank, "a", kind="land", confidentiality=hidden * 2, **with_blunder(stations(200), 170)
    )
    add_source(bank, "secret", kind="land", level=1, **stations(300, seed=1))
    validate(bank, client, admin)
    seen, summary = residuals(client), client.get("/v1/validations").json()
    assert (len(seen), len(summary), summary[0]["overlaps"], summary[0]["flagged_count"]) == (
        150,
        1,
        [],
        0,
    )
    assert client.get("/v1/sources/secret/validation").status_code == 404
    assert residuals(client, admin, source="a").finding.dropna().to_dict() == {170: "outlier"}

    add_source(bank, "secret", kind="land", level=1, replace=True, **stations(300, seed=2))
    validate(bank, client, admin)
    assert residuals(client).equals(seen)


def test_a_new_revision_is_not_validated(bank, client, auth):
    add_source(bank, "a", kind="land", **stations(50))
    validate(bank, client, auth("curator"))
    add_source(bank, "a", kind="land", replace=True, **stations(60))
    assert client.get("/v1/sources/a/validation").status_code == 404
    assert residuals(client).residual_mgal.isna().tolist() == [True] * 60


def test_only_a_curator_validates_and_only_land(bank, client, auth):
    add_line(bank, "ship", (0, 0), (1, 1))
    curator = auth("curator")
    assert client.post("/v1/validations", headers=auth("reader")).status_code == 403
    assert "no land source" in client.post("/v1/validations", headers=curator).text
    refused = client.post("/v1/validations", json={"source": ["ship"]}, headers=curator)
    assert "not a land source" in refused.text
