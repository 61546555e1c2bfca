"""Backing up and restoring with PostgreSQL's own programs."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO

from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import text

from gravbank.errors import GravbankError, InvalidInputError, UnavailableError
from gravbank.store.binaries import installations
from gravbank.store.database import Database
from gravbank.store.models import all_tables

_DROP_THE_REST = """
DROP TABLE IF EXISTS alembic_version, procrastinate_events, procrastinate_periodic_defers,
    procrastinate_jobs, procrastinate_workers CASCADE;
DROP TYPE IF EXISTS procrastinate_job_status, procrastinate_job_event_type,
    procrastinate_job_to_defer_v1 CASCADE;
SELECT format('DROP FUNCTION %s CASCADE', oid::regprocedure) FROM pg_proc
    WHERE pronamespace = 'public'::regnamespace
    AND (proname LIKE 'procrastinate%' OR proname = 'refuse_change') \\gexec
"""


def dump(database: Database) -> Iterator[bytes]:
    """The bank at one instant, in pg_dump's custom format. A failure is raised at the end."""
    conninfo, env = _login(database)
    options = ["--format=custom", "--compress=1", "--exclude-table-data=spatial_ref_sys|interim"]
    command = [_program(database, "pg_dump"), *options, "--schema=public", f"--dbname={conninfo}"]
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=errors) as process,
    ):
        assert process.stdout is not None
        while block := process.stdout.read(2**20):
            yield block
        if process.wait():
            errors.seek(0)
            raise GravbankError(f"pg_dump failed: {errors.read().decode(errors='replace').strip()}")


def dumped_revision(database: Database, path: Path) -> str:
    """The schema revision of a backup."""
    command = [_program(database, "pg_restore"), "--data-only", "--table=alembic_version"]
    with path.open("rb") as file:
        done = subprocess.run([*command, "--file=-"], stdin=file, capture_output=True, check=False)
    _, found, rest = done.stdout.partition(b"(version_num) FROM stdin;\n")
    if done.returncode or not found:
        cause = done.stderr.decode(errors="replace").strip() or "it holds no bank"
        raise InvalidInputError(f"{path} is not a whole gravbank backup: {cause}")
    return rest.split()[0].decode()


def load(database: Database, path: Path) -> None:
    """Replace the bank's tables by those of a backup, in one transaction."""
    conninfo, env = _login(database)
    tables = ", ".join(f'"{name}"' for name in all_tables().tables)
    psql = [_program(database, "psql"), "-Xq", "--set=ON_ERROR_STOP=1", f"--dbname={conninfo}"]
    script = [_program(database, "pg_restore"), "--schema=public", "--no-owner", "--no-privileges"]
    with tempfile.TemporaryFile() as errors, path.open("rb") as file:
        with subprocess.Popen(
            psql,
            env=env,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            bufsize=0,
        ) as session:
            assert session.stdin is not None
            start = (
                f"BEGIN; SET client_min_messages = error; DROP TABLE IF EXISTS {tables} CASCADE;"
            )
            session.stdin.write((start + _DROP_THE_REST).encode())
            with subprocess.Popen(
                [*script, "--file=-"], stdin=file, stdout=subprocess.PIPE, stderr=errors
            ) as read:
                assert read.stdout is not None
                _pass_on(read.stdout, session.stdin)
            # With no COMMIT, a backup that was cut short rolls back.
            session.communicate(None if read.returncode else b"COMMIT; ANALYZE;\n")
        if read.returncode or session.returncode:
            errors.seek(0)
            cause = errors.read().decode(errors="replace").strip()[:1000]
            raise InvalidInputError(f"{path} was not restored, and the bank is as it was: {cause}")


def _pass_on(script: IO[bytes], psql: IO[bytes]) -> None:
    """Copy a script without `transaction_timeout`, which no server before PostgreSQL 17 knows.

    A pg_restore of 17 or later sets it in its first lines, whatever server the backup came from.
    """
    with suppress(BrokenPipeError):
        head = script.read(2**12).replace(b"\nSET transaction_timeout = 0;\n", b"\n", 1)
        for block in chain([head], iter(partial(script.read, 2**20), b"")):
            # A pipe with no buffer may take only a part.
            while block:
                block = block[psql.write(block) :]


def holds_anything(database: Database) -> bool:
    """Whether anyone has ever done anything in this bank."""
    with database.transaction() as session:
        if session.scalar(text("SELECT to_regclass('journal')")) is None:
            return False
        return bool(session.scalar(text("SELECT EXISTS (SELECT FROM journal)")))


def _login(database: Database) -> tuple[str, dict[str, str]]:
    """The password goes in the environment, since anyone can read a command line."""
    parts = conninfo_to_dict(database.conninfo)
    password = parts.pop("password", None)
    env = dict(os.environ) | ({"PGPASSWORD": str(password)} if password else {})
    return make_conninfo("", **parts), env


def _program(database: Database, name: str) -> str:
    """The oldest copy of a client program that is not older than the server."""
    with database.transaction() as session:
        major = int(session.scalar(text("SHOW server_version_num"))) // 10_000
    for version, folder in reversed(installations(name)):
        if version >= major:
            return str(folder / name)
    raise UnavailableError(
        f"This needs {name} of PostgreSQL {major}: install postgresql-client-{major}."
    )
