"""Runs that go by the clock: when they start, and who hears when they fail."""

import json
import logging
import stat
import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from gravbank.bank.admin import backups, jobs
from gravbank.bank.core import journal
from gravbank.bank.core.access import PUBLIC
from gravbank.errors import ConflictError
from gravbank.jobs import schedule
from gravbank.jobs.queue import submit
from gravbank.jobs.upkeep import MAX_ATTEMPTS, upkeep
from gravbank.store import dumps
from tests.support.api import api_client
from tests.support.banks import ADMIN, add_line, run_jobs

#: Once a day, and twelve hours from now.
DAILY = f"0 {(datetime.now(UTC).hour + 12) % 24} * * *"


def configured(bank, **settings):
    return replace(bank, settings=bank.settings.model_copy(update=settings))


def let_pass(bank, days):
    with bank.database.connect() as connection:
        for table, column in ("infosource", "received_at"), ("job", "created_at"):
            connection.execute(f"UPDATE {table} SET {column} = {column} - %s", [timedelta(days)])


def night(bank):
    let_pass(bank, 1)
    upkeep(bank)
    run_jobs(bank)
    return jobs.listed(bank, ADMIN).items[0]


@pytest.fixture
def webhook(monkeypatch):
    """A server on loopback that fails its first call. `.calls` holds the messages of all."""
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(schedule, "_WEBHOOK_PAUSES_S", (0, 0))

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.calls.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204 if server.calls[1:] else 503)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.url = [], f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_missed_nights_are_made_up_once_and_before_every_waiting_job(bank, auth):
    bank = configured(bank, adjust_cron=DAILY)
    add_line(bank, "line", (0, 0), (1, 0))
    upkeep(bank)
    assert jobs.listed(bank, ADMIN).items == []

    let_pass(bank, 3)
    with api_client(bank.settings) as client:
        assert "schedule-overdue" in client.get("/v1/attention", headers=auth("curator")).text
    for caller in PUBLIC, ADMIN:
        submit(bank, caller, "extract", {"domain": "sea", "request": {}})
    for _ in range(2):
        upkeep(bank)
        run_jobs(bank)
    in_order = sorted(jobs.listed(bank, ADMIN).items, key=lambda job: job.started_at)
    assert [(job.actor, job.state) for job in in_order] == [
        (actor, "succeeded") for actor in ("schedule", "tester", "public")
    ]


def test_a_failed_night_is_logged_journalled_listed_measured_and_sent(
    bank, auth, webhook, tmp_path, caplog
):
    (settings := tmp_path / "nightly.toml").write_text('datum_sources = ["gone"]')
    bank = configured(bank, adjust_cron=DAILY, adjust_settings=settings, webhook_url=webhook.url)
    add_line(bank, "line", (0, 0), (1, 0))
    curator, cause = auth("curator"), "There is no source 'gone'."
    assert night(bank).error == cause

    assert [it.error for it in caplog.records if it.levelno == logging.ERROR] == [cause]
    entry = journal.read(bank, ADMIN).items[0]
    assert (entry.action, entry.state, entry.reasons) == ("scheduled_adjust", "failed", [cause])
    assert [(it["event"], cause in it["text"]) for it in webhook.calls] == [("failed", True)] * 2

    def metric(name):
        start = f'gravbank_{name}{{kind="scheduled_adjust"}} '
        return float(client.get("/metrics").text.partition(start)[2].split()[0])

    with api_client(bank.settings) as client:
        (found,) = client.get("/v1/attention", headers=curator).json()[0]["findings"]
        assert (found["code"], cause in found["text"]) == ("schedule-failed", True)
        assert (metric("schedule_failing"), metric("schedule_last_success_timestamp_seconds")) == (
            1,
            0,
        )
        now = datetime.now(UTC).timestamp()
        assert 10.9 < (metric("schedule_next_run_timestamp_seconds") - now) / 3600 <= 12
        assert 'gravbank_disk_free_bytes{place="temporary"}' in client.get("/metrics").text

        settings.write_text('method = "bias"')
        assert night(bank).state == "succeeded"
        assert "schedule-failed" not in client.get("/v1/attention", headers=curator).text
        assert metric("schedule_last_success_timestamp_seconds") > now
        assert client.get("/v1/status", headers=curator).json()["schedules"][0]["error"] is None
    assert len(webhook.calls) == 2


def test_a_night_that_keeps_killing_its_worker_is_reported_too(bank, webhook):
    bank = configured(bank, webhook_url=webhook.url)
    submit(bank, schedule.SCHEDULE, "scheduled_adjust", {})
    with bank.database.connect() as connection:
        connection.execute("UPDATE job SET state = 'running', attempts = %s", [MAX_ATTEMPTS])
    upkeep(bank)
    assert "went down 3 times" in webhook.calls[-1]["text"]
    assert journal.read(bank, ADMIN).items[0].state == "failed"


def test_scheduled_backups_keep_the_newest_few_and_nothing_else_is_deleted(bank, tmp_path):
    bank = configured(bank, backup_dir=tmp_path, backup_cron=DAILY, backup_keep=2)
    older = [f"gravbank-2001010{day}T040000Z.dump" for day in (1, 2, 3)]
    for name in *older, "mine.dump":
        (tmp_path / name).touch()
    with pytest.raises(ConflictError, match="The bank is empty"):
        backups.rotate(bank.settings)

    add_line(bank, "line", (0, 0), (1, 0))
    result = night(bank).result
    assert (result["sources"], result["points"], result["deleted"]) == (1, 41, older[:2])
    kept, newest, own = sorted(tmp_path.iterdir())
    assert (kept.name, str(newest), own.name) == (older[2], result["path"], "mine.dump")
    assert stat.S_IMODE(newest.stat().st_mode) == 0o600
    assert dumps.dumped_revision(bank.database, newest)

    failed = night(configured(bank, backup_dir=tmp_path / "not" / "mounted"))
    assert failed.error.endswith("mounted: No such file or directory.")
    assert journal.read(bank, ADMIN).items[0].action == "scheduled_backup"


def test_readiness_shows_that_no_worker_is_alive(bank, client):
    assert "No worker is alive" in client.get("/readyz").json()["warning"]
    assert client.get("/readyz?min_workers=1").status_code == 503
    with bank.database.connect() as connection:
        connection.execute("INSERT INTO procrastinate_workers DEFAULT VALUES")
    assert client.get("/readyz?min_workers=1").json() == {"status": "ready", "workers": "1"}
