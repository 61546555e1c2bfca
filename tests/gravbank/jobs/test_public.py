"""Callers with no token are held to quotas, and share identical results."""

from contextlib import contextmanager

import pytest
from fastapi.testclient import TestClient

from gravbank.api.limits import client_of
from gravbank.bank.admin import tokens
from gravbank.jobs.upkeep import tidy
from tests.support.api import api_client
from tests.support.banks import ADMIN, add_line, run_jobs


@pytest.fixture
def limited(new_bank):
    """`with limited(**settings) as (bank, order)`: `order(client, east)` orders an extraction."""

    @contextmanager
    def make(**settings):
        with new_bank(**settings) as bank, api_client(bank.settings) as http:
            add_line(bank, "line", (0, 0), (1, 0))

            def order(client, east=1, **how):
                url, body = "/v1/observations/sea/jobs", {"bbox": f"0,-1,{east},1"}
                return TestClient(http.app, client=(client, 1)).post(url, json=body, **how)

            order.outcome = lambda ordered: http.get(ordered.headers["location"]).json()
            order.file = lambda ordered: http.get(ordered.headers["location"] + "/file")
            yield bank, order

    return make


def rows(bank, table):
    with bank.database.connect() as connection:
        return connection.execute(f"SELECT FROM {table}").rowcount


def test_unfinished_jobs_are_limited_for_each_client_and_in_all(limited):
    with limited(max_public_jobs_per_client=2, max_public_jobs=3) as (bank, order):
        first = order("a", 0.1).json()["id"]
        assert order("a", 0.2).status_code == 202
        assert order("a", 0.1).json()["id"] == first
        refused = order("a", 0.3)
        assert (refused.status_code, refused.headers["retry-after"]) == (429, "60")
        assert "GRAVBANK_MAX_PUBLIC_JOBS_PER_CLIENT" in refused.text
        assert order("b", 0.3).status_code == 202
        assert "(GRAVBANK_MAX_PUBLIC_JOBS)" in order("c", 0.4).text
        token = tokens.create(bank, ADMIN, tokens.TokenRequest(name="r", role="reader")).token
        assert order("a", headers={"Authorization": f"Bearer {token}"}).status_code == 202
        run_jobs(bank)
        assert order("a", 0.3).status_code == order("a", 0.5).status_code == 202


def test_the_same_request_is_answered_once_until_the_bank_changes(limited):
    with limited() as (bank, order):
        one, other = order("a"), order("b")
        run_jobs(bank)
        late = order("c")
        assert late.json()["state"] == "succeeded"
        assert len({it.json()["id"] for it in (one, other, late, order("c"))}) == 3
        assert order.outcome(other)["progress"] is None
        assert order.file(one).content == order.file(other).content == order.file(late).content
        # Another request that comes to the same bytes.
        order("a", 2)
        run_jobs(bank)
        assert rows(bank, "file") == rows(bank, "file_part") == 1

        add_line(bank, "new", (0, 0.5), (1, 0.5))
        again = order("a")
        run_jobs(bank)
        assert order.outcome(again)["result"]["point_count"] == 82


def test_stored_results_are_limited_for_each_client_and_in_all(limited):
    with limited(max_public_bytes_per_client=2000, max_public_bytes=2500) as (bank, order):
        ordered = order("a", 0.9), order("a", 0.8), order("b", 0.7), order("b", 0.1)
        run_jobs(bank)
        errors = [order.outcome(it)["error"] or "" for it in ordered]
        assert 1500 < len(order.file(ordered[0]).content) < 2000
        assert "GRAVBANK_MAX_PUBLIC_BYTES_PER_CLIENT" in errors[1]
        assert "(GRAVBANK_MAX_PUBLIC_BYTES)" in errors[2]
        assert (errors[0], errors[3], rows(bank, "file")) == ("", "", 2)
        with bank.database.connect() as connection:
            connection.execute("UPDATE file SET size = 3000")
        assert order("a", 0.2).status_code == 429


def test_a_job_that_runs_too_long_fails_and_old_jobs_are_forgotten(limited):
    with limited(max_public_job_s=1e-6, result_lifetime_hours=1e-9) as (bank, order):
        ordered = order("a")
        run_jobs(bank)
        assert "GRAVBANK_MAX_PUBLIC_JOB_S" in order.outcome(ordered)["error"]
        tidy(bank)
        assert rows(bank, "job") == rows(bank, "file") == 0


def test_the_addresses_of_one_ipv6_network_are_one_client():
    addresses = "2001:db8::1", "2001:db8::2", "2001:db8:1::1", "::ffff:192.0.2.1", "192.0.2.1"
    assert [client_of({"client": (each, 1)}) for each in addresses] == [
        *["2001:db8::/64"] * 2,
        "2001:db8:1::/64",
        *["192.0.2.1"] * 2,
    ]
