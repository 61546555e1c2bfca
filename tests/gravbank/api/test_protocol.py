"""HEAD, Allow and CORS; and the bank under a sub-path, behind a real nginx on loopback."""

import os
import re
import shutil
import threading
from contextlib import contextmanager
from urllib.parse import urljoin

import httpx2
import pytest
import uvicorn
from pydantic import ValidationError

from gravbank.api.app import create_app
from gravbank.settings import Settings
from tests.support.api import api_client
from tests.support.banks import add_line, run_jobs
from tests.support.servers import free_port, process, wait_for

NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path other;
    uwsgi_temp_path other; scgi_temp_path other;
    server {{
        listen 127.0.0.1:{port};
        location /data/gravity/ {{ proxy_pass http://127.0.0.1:{upstream}{slash}; }}
    }}
}}
"""


@pytest.fixture(scope="module")
def bank(new_bank):
    with new_bank() as bank:
        add_line(bank, "line", (0, 0), (1, 0), count=10_000)
        yield bank


@contextmanager
def served(settings, port):
    config = uvicorn.Config(create_app(settings), "127.0.0.1", port, log_config=None, ws="none")
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        wait_for(lambda: server.started)
        yield
    finally:
        server.should_exit = True
        thread.join()


@pytest.mark.parametrize("slash", ["/", ""], ids=["prefix taken off", "prefix passed on"])
def test_behind_nginx_every_link_keeps_the_sub_path(bank, tmp_path, slash, caplog):
    port, upstream = free_port(), free_port()
    base = f"http://127.0.0.1:{port}/data/gravity"
    (tmp_path / "nginx.conf").write_text(NGINX.format(port=port, upstream=upstream, slash=slash))
    nginx = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    with (
        served(bank.settings.model_copy(update={"base_url": base}), upstream),
        process(None, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr", program=[nginx]),
        httpx2.Client(trust_env=False, timeout=120) as http,
    ):
        wait_for((tmp_path / "nginx.pid").exists)

        def follow(origin, address):
            response = http.get(urljoin(origin, address), follow_redirects=True)
            assert response.status_code == 200, address
            assert str(response.url).startswith(base)
            return response

        for page in f"{base}/", f"{base}/docs":
            linked = re.findall(r'(?:src|href)="(?!data:|#)([^"]+)"', follow(base, page).text)
            assert [follow(page, each) for each in linked]
        assert follow(base, f"{base}/openapi.json").json()["servers"] == [{"url": base}]
        assert follow(base, f"{base}/ogc/api").json()["servers"] == [{"url": f"{base}/ogc"}]
        for path in "/ogc", "/ogc/collections/sea/items?limit=2":
            assert [follow(base, it["href"]) for it in follow(base, base + path).json()["links"]]
        assert follow(base, f"{base}/v1/sources/").json()["items"]

        ordered = http.post(f"{base}/v1/observations/sea/jobs", json={"bbox": "0,-1,0.1,1"})
        run_jobs(bank)
        assert follow(base, ordered.headers["location"]).json()["state"] == "succeeded"
        streamed = http.head(f"{base}/v1/observations/sea")
        assert (streamed.status_code, streamed.headers["gravbank-adjustment"]) == (200, "none")
        assert http.get(f"http://127.0.0.1:{upstream}/healthz").is_success
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []


@pytest.mark.parametrize("address", ["/gravity", "example.org", "https://example.org/?a=1"])
def test_a_base_url_that_is_no_address_is_refused(address):
    with pytest.raises(ValidationError, match="base_url"):
        Settings(base_url=address)


def test_head_gives_the_headers_of_get(client):
    for url in "/healthz", "/v1/sources", "/v1/observations/sea", "/v1/sources/none", "/v1/jobs":
        head, get = client.head(url), client.get(url)
        assert (head.status_code, head.headers, head.content) == (get.status_code, get.headers, b"")


def test_allow_lists_the_methods_of_every_route_of_the_path(client):
    for url, allowed in (
        ("/v1/sources/line", "GET, HEAD, OPTIONS, PATCH"),
        ("/v1/adjustments", "GET, HEAD, OPTIONS, POST"),
        ("/v1/ingests", "OPTIONS, POST"),
    ):
        refused, asked = client.put(url), client.options(url)
        assert (refused.status_code, refused.headers["allow"]) == (405, allowed)
        assert (asked.status_code, asked.headers["allow"]) == (204, allowed)
    assert (client.head("/v1/ingests").status_code, client.options("/no").status_code) == (405, 404)


def test_other_sites_read_open_data_only_if_the_setting_names_them(bank, client):
    allowed, maps = "access-control-allow-origin", {"Origin": "https://maps.example"}
    assert allowed not in client.get("/v1/sources", headers=maps).headers
    named = bank.settings.model_copy(
        update={"cors_origins": "https://a.example, https://maps.example"}
    )
    with api_client(named) as shared:
        headers = shared.get("/v1/sources", headers=maps).headers
        assert headers[allowed] == "https://maps.example"
        assert "Gravbank-Adjustment" in headers["access-control-expose-headers"]
        assert allowed not in shared.get("/ogc", headers={"Origin": "https://b.example"}).headers
        for header, status in ("content-type", 200), ("authorization", 400):
            asked = {
                "Access-Control-Request-Method": "POST",
                "Access-Control-Request-Headers": header,
            }
            answer = shared.options("/v1/observations/sea/search", headers=maps | asked)
            assert answer.status_code == status
