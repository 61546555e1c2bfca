"""Banks on real PostGIS, and the ways into them."""

import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from gravbank.bank.admin import tokens
from gravbank.bank.core.connection import open_bank
from gravbank.settings import Settings
from gravbank.store.cluster import Cluster
from tests.support.api import api_client
from tests.support.banks import ADMIN

MEMORY = Path("/dev/shm")


@pytest.fixture(scope="session")
def cluster():
    """A private cluster whose database `gravbank` is migrated, to be copied."""
    # Each test copies and drops hundreds of files, which is quicker in memory, if there is room.
    roomy = os.access(MEMORY, os.W_OK) and shutil.disk_usage(MEMORY).free > 6 * 2**30
    with tempfile.TemporaryDirectory("", "gravbank-tests-", MEMORY if roomy else None) as home:
        cluster = Cluster(Path(home))
        try:
            with open_bank(Settings(home=Path(home), database_url=None)):
                pass
            with psycopg.connect(cluster.conninfo(), autocommit=True) as connection:
                connection.execute("ALTER SYSTEM SET fsync = off")
                # Loading PostGIS is most of the cost of a new connection.
                (library,) = connection.execute(
                    "SELECT probin FROM pg_proc WHERE proname = 'postgis_lib_version'"
                ).fetchone()
                connection.execute(f"ALTER SYSTEM SET shared_preload_libraries = '{library}'")
            cluster.stop()
            cluster.start()
            yield cluster
        finally:
            cluster.stop()


@pytest.fixture(scope="session")
def new_bank(cluster):
    """`with new_bank(**settings) as bank`: an empty bank, for a fixture of any scope."""

    @contextmanager
    def make(**settings):
        name = f"bank_{uuid.uuid4().hex}"
        with psycopg.connect(cluster.conninfo("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE gravbank STRATEGY file_copy")
        try:
            chosen = {"database_url": cluster.conninfo(name), "adjust_cron": "off"} | settings
            with open_bank(Settings(**chosen)) as bank:
                yield bank
        finally:
            with psycopg.connect(cluster.conninfo("postgres"), autocommit=True) as connection:
                connection.execute(f"DROP DATABASE {name} (FORCE)")

    return make


@pytest.fixture
def bank(new_bank):
    with new_bank() as bank:
        yield bank


@pytest.fixture
def client(bank):
    """The API of `bank`. No worker runs: call `run_jobs(bank)`."""
    with api_client(bank.settings) as client:
        yield client


@pytest.fixture
def auth(bank):
    """`auth("curator")`: the headers of a new token."""

    def headers(role, name=None):
        made = tokens.create(bank, ADMIN, tokens.TokenRequest(name=name or role, role=role))
        return {"Authorization": f"Bearer {made.token}"}

    return headers


@pytest.fixture
def cli(bank, monkeypatch, capfd):
    """`cli("source", "list")`: run a command on `bank` in this process, expecting `status`."""
    from gravbank.cli import main

    monkeypatch.setenv("GRAVBANK_DATABASE_URL", bank.settings.database_url)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["gravbank", *map(str, arguments)])
        capfd.readouterr()
        with pytest.raises(SystemExit) as exit_:
            main()
        out, err = capfd.readouterr()
        code = exit_.value.code or 0
        if isinstance(code, str):
            code, err = 1, err + code + os.linesep
        assert code == status, err
        return subprocess.CompletedProcess(arguments, code, out, err)

    return run
