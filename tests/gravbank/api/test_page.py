"""Serving the page and its files."""

import re

import pytest

from gravbank.api.routes import page


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_a_document_has_a_strict_policy_and_names_only_files_of_its_own(client, path):
    response = client.get(path)
    policy = response.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|http|\*", policy)
    names = re.findall(r'(?:src|href)="([^"]+\.\w+)"', response.text)
    assert len(names) >= 3
    for name in names:
        packed = client.get(f"/{name}")
        plain = client.get(f"/{name}", headers={"Accept-Encoding": "identity"})
        assert (packed.status_code, packed.content) == (200, plain.content)
        assert "content-encoding" not in plain.headers


@pytest.mark.parametrize("name", ["absent.js", "..%2Findex.html", "%2E%2E", "%00"])
def test_nothing_but_a_built_file_is_served(client, name):
    assert client.get(f"/static/{name}").status_code == 404


def test_an_unbuilt_page_says_how_to_build_it(client, monkeypatch, tmp_path):
    monkeypatch.setattr(page, "BUILT", tmp_path)
    assert "hatch_build.py" in client.get("/").json()["detail"]
