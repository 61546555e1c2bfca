import asyncio
import itertools
import json
import time
from contextlib import contextmanager

import httpx2
import numpy as np
import pytest

from gravbank.api.responses import download
from gravbank.bank.core import files
from gravbank.jobs.upkeep import upkeep
from tests.support.api import api_client
from tests.support.banks import add_line, add_source, run_jobs
from tests.support.servers import environment, serving, wait_for


@contextmanager
def limited(bank, **settings):
    with api_client(bank.settings.model_copy(update=settings)) as client:
        yield client


def refusal(response):
    assert response.headers["content-type"] == "application/problem+json"
    return response.status_code, response.json()["detail"]


def test_a_client_that_asks_too_often_is_told_when_to_come_back(bank):
    with limited(bank, max_requests_per_minute=3) as client:
        answers = [client.get("/v1/me") for _ in range(4)]
        assert [each.status_code for each in answers] == [200, 200, 200, 429]
        assert 0 < int(answers[-1].headers["retry-after"]) <= 20
        assert client.get("/healthz").status_code == 200


def test_a_body_or_a_polygon_over_the_limit_is_refused(bank):
    with limited(bank, max_polygon_vertices=4) as client:
        square = {"polygon": "POLYGON((0 0,1 0,1 1,0 1,0 0))"}
        for request in (
            {"json": square},
            {"content": b" " * 2**21},
            {"content": iter([b" " * 2**21])},
        ):
            status, detail = refusal(client.post("/v1/observations/sea/search", **request))
            assert status == 413
            assert "GRAVBANK_MAX_POLYGON_VERTICES" in detail


def test_a_polygon_of_many_vertices_is_searched(bank, client):
    add_line(bank, "line", (-2.05, 0), (1.95, 0))
    angle = np.linspace(0, 2 * np.pi, 50_000, endpoint=False)
    circle = {
        "type": "Polygon",
        "coordinates": [np.column_stack([np.cos(angle), np.sin(angle)]).tolist()],
    }
    found = client.post("/v1/observations/sea/search", json={"polygon": circle})
    assert len(found.text.splitlines()) == 1 + 20


def test_a_query_that_takes_too_long_is_ended(bank):
    with limited(bank, max_query_s=0.5) as client, bank.database.connect() as blocker:
        blocker.execute("LOCK infosource")
        assert "GRAVBANK_MAX_QUERY_S" in refusal(client.get("/v1/sources"))[1]


def test_a_misspelt_parameter_is_refused_not_ignored(client):
    assert refusal(client.get("/v1/observations/sea?box=0,0,1,1")) == (422, "box: not a known name")
    assert refusal(client.get("/v1/observations/sea?bbox=0,9,1,1"))[0] == 422
    assert refusal(client.get("/v1/nothing"))[0] == 404


def test_options_in_the_url_of_a_post_are_used_or_refused(bank, client, auth):
    add_line(bank, "line", (0, 0), (4, 0))
    ring = [[0.95, -1], [1.15, -1], [1.15, 1], [0.95, 1], [0.95, -1]]
    geojson = {"type": "Polygon", "coordinates": [ring]}
    wkt = f"POLYGON(({', '.join(f'{x} {y}' for x, y in ring)}))"
    url = "/v1/observations/sea/search?columns=sequence&source=line"
    for body in (
        {"json": geojson},
        {"content": json.dumps(geojson)},
        {"content": wkt},
        {"json": {"polygon": wkt}},
    ):
        assert client.post(url, **body).text.split() == ["sequence", "11", "12"]
    assert "both" in refusal(client.post(url, json={"columns": "all"}))[1]
    assert (
        "JSON body"
        in refusal(client.post("/v1/adjustments?method=bias", headers=auth("curator")))[1]
    )


def test_an_ordered_file_expires(new_bank):
    with new_bank(result_lifetime_hours=1e-9) as bank, limited(bank) as client:
        job = client.post("/v1/observations/sea/jobs", json={}).headers["location"]
        kept = files.keep_result(bank, "x.csv", "text/csv", [b"x"])
        run_jobs(bank)
        time.sleep(0.001)
        assert "expired" in refusal(client.get(f"{job}/file"))[1]
        upkeep(bank)
        with bank.database.connect() as connection:
            assert (
                connection.execute("SELECT FROM file_part WHERE file_id = %s", [kept.id]).rowcount
                == 0
            )


def test_a_file_name_stays_text_in_its_header():
    header = download('é"\r\nSet-Cookie: a.csv', "text/csv", [b""]).headers["content-disposition"]
    assert header == (
        'attachment; filename="____Set-Cookie__a.csv"; '
        "filename*=UTF-8''%C3%A9%22%0D%0ASet-Cookie%3A%20a.csv"
    )


def test_streams_that_end_early_and_what_the_server_tells_of_them(bank):
    add_source(bank, "fits", longitude=np.linspace(0, 90, 60_000), latitude=0.0)
    add_line(bank, "too long for the field", (0, 0), (1, 0))
    with (
        serving(environment(bank)) as server,
        httpx2.Client(base_url=server.url, timeout=120) as http,
    ):
        assert f"serving on {server.url}" in server.output()
        with pytest.raises(httpx2.RemoteProtocolError, match="incomplete"):
            http.get("/v1/observations/sea?format=eos")

        # More than the pool has connections: each must be given back.
        for _ in range(26):
            with http.stream("GET", "/v1/observations/sea?format=geojson") as response:
                assert next(response.iter_raw())
        busy = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND state <> 'idle'"
        with bank.database.connect(autocommit=True) as connection:
            wait_for(
                lambda: connection.execute(f"{busy} AND backend_type ~ 'client'").rowcount == 1
            )

        assert http.get("/readyz").json()["status"] == "ready"
        metrics = http.get("/metrics").text
        assert 'route="/v1/observations/{domain}",status="500"} 1.0' in metrics
        assert "gravbank_database_up 1.0" in metrics
        assert 'gravbank_jobs{state="queued"} 0.0' in metrics
        lines = [json.loads(line) for line in server.output().splitlines()]
        assert any((line.get("path"), line.get("status")) == ("/readyz", 200) for line in lines)


def test_several_server_processes_add_up_their_metrics_and_stop_together(bank):
    with serving(environment(bank), "--processes", 2) as server:
        for _ in range(12):
            assert httpx2.get(f"{server.url}/v1/me", timeout=120).json()["role"] == "public"
        counted = 'route="/v1/me",status="200"} 12.0'
        wait_for(lambda: counted in httpx2.get(f"{server.url}/metrics", timeout=120).text)
        server.terminate()
        assert server.wait() == 0
        assert server.output().count('"path": "/v1/me"') == 12


def test_only_parameters_that_a_route_declares_as_lists_may_be_given_several_values(client, auth):
    curator = auth("curator")
    for url in (
        "/v1/observations/sea?bbox=0,0,1,1&bbox=2,2,3,3",
        "/v1/journal?source=a&source=b",
        "/v1/adjustments/1/crossovers?source=a&source=b",
        "/v1/reference-stations?country=AT&country=DE",
    ):
        name = url.rpartition("&")[2].partition("=")[0]
        answer = refusal(client.get(url, headers=curator))
        assert answer == (422, f"{name}: takes one value, and was given several")
    for method, url, body in (
        ("GET", "/v1/observations/sea?source=a&source=b", None),
        ("GET", "/ogc/collections/sea/items?source=a&source=b", None),
        ("GET", "/v1/reference-stations?number=1&number=2", None),
        ("GET", "/v1/products/land/predict?at=1,2&at=3,4", None),
        ("POST", "/v1/observations/sea/search?source=a&source=b", {}),
        ("POST", "/v1/ingests?set=a&set=b", None),
        ("POST", "/v1/reference-stations/loads?set=a&set=b", None),
        ("POST", "/v1/underway/altimetry?table=a&table=b", None),
    ):
        assert "several" not in client.request(method, url, json=body, headers=curator).text, url


def test_a_download_that_the_client_leaves_is_closed():
    closed = []

    def blocks():
        try:
            yield from itertools.repeat(bytes(2**20))
        finally:
            closed.append(True)

    async def leave():
        return {"type": "http.disconnect"}

    async def send(message):
        await asyncio.sleep(0)

    response = download("a.csv", "text/csv", blocks())
    asyncio.run(response({"type": "http"}, leave, send))
    assert closed
