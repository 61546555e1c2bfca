"""A migration that rewrites rows gets them right. tests/release upgrades a whole bank."""

import runpy
from pathlib import Path

import numpy as np
import psycopg
import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations

from gravbank.store import bounds
from tests.support.banks import add_line, add_source

MIGRATIONS = Path(__file__).parents[3] / "migrations/versions"


def test_points_with_no_time_are_counted_for_each_clearance(bank):
    times = np.array(["1990-01-01", "NaT", "NaT", "NaT", "1990-01-02"], "M8[us]")
    add_line(bank, "some", (1, 1), (2, 2), count=5, time=times, confidentiality=[0, 0, 1, 2, 2])
    add_line(bank, "all", (1, 2), (2, 1), count=2, time=times[[0, 4]])
    add_source(bank, "none", kind="land", longitude=[1.0, 2.0], latitude=3.0)
    query = "SELECT untimed_count FROM extent ORDER BY revision_id, level"
    counts = [(1,), (2,), (3,), *[(0,)] * 3, *[(2,)] * 3]
    with bank.database.connect() as connection:
        assert connection.execute(query).fetchall() == counts
        connection.execute("ALTER TABLE extent DROP untimed_count")

    with (
        bank.database.engine.begin() as connection,
        Operations.context(MigrationContext.configure(connection)),
    ):
        runpy.run_path(str(MIGRATIONS / "0003_untimed_count.py"))["upgrade"]()

    with bank.database.connect() as connection:
        assert connection.execute(query).fetchall() == counts
        with pytest.raises(psycopg.Error, match="append-only"):
            connection.execute("UPDATE extent SET untimed_count = 0")


def test_the_bounds_of_stored_points_are_those_that_an_ingest_records(bank):
    codes = {"confidentiality": [0] * 65 + [2], "validity": [None, 1, 3, *[0] * 60, 2, 0, 0]}
    add_line(bank, "cruise", (0, 10), (65, 75), count=66, **codes)
    add_source(bank, "stations", kind="land", longitude=[2.0, 1.0], latitude=3.0)
    expected = [
        [
            (0, 0, 0, 10, 63, 73, 2**64 - 1, 2**63 + 4),
            (1, 0, 64, 74, 64, 74, 1, 0),
            (1, 2, 65, 75, 65, 75, 2, 0),
        ],
        [(0, 0, 1, 3, 2, 3, 3, 0)],
    ]

    def stored():
        with bank.transaction() as session:
            return [own.tolist() for _, own in sorted(bounds.read(session, [1, 2]).items())]

    assert stored() == expected
    with (
        bank.database.engine.begin() as connection,
        Operations.context(MigrationContext.configure(connection)),
    ):
        connection.exec_driver_sql("DROP TABLE bounds")
        runpy.run_path(str(MIGRATIONS / "0010_bounds.py"))["upgrade"]()
    assert stored() == expected
