import hashlib
from importlib.resources import files

import numpy as np
import psycopg
import pytest
from sqlalchemy import text

from gravbank.bank.core.connection import open_bank
from gravbank.bank.selection.areas import Area
from gravbank.errors import UnavailableError
from gravbank.store import points, schema
from gravbank.store.database import driver
from gravbank.store.models import all_tables
from gravbank.store.models.points import POINTS
from tests.support.banks import add_line, add_source, adjust

DESCRIPTION = """
SELECT c.relname, a.attname, concat_ws(' ', format_type(a.atttypid, a.atttypmod), a.attnotnull,
       a.attidentity, a.attgenerated, a.attcollation, pg_get_expr(d.adbin, d.adrelid))
FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
LEFT JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (c.oid, a.attnum)
WHERE c.relnamespace = 'public'::regnamespace AND c.relkind = 'r'
UNION ALL SELECT conrelid::regclass::text, conname, pg_get_constraintdef(oid) FROM pg_constraint
WHERE connamespace = 'public'::regnamespace
UNION ALL SELECT tablename, indexname, indexdef FROM pg_indexes WHERE schemaname = 'public'
"""


def described(session):
    foreign = ("procrastinate", "alembic", "spatial_ref_sys")
    return {
        tuple(row) for row in session.execute(text(DESCRIPTION)) if not row[0].startswith(foreign)
    }


def test_the_migrations_build_exactly_what_the_models_describe(bank):
    with bank.transaction() as session:
        migrated = described(session)
        session.execute(text(f"DROP TABLE {', '.join(all_tables().tables)} CASCADE"))
        all_tables().create_all(session.connection())
        assert described(session) == migrated


def test_the_queue_schema_is_the_one_that_the_migrations_were_written_for():
    script = (files("procrastinate.sql") / "schema.sql").read_bytes()
    assert hashlib.sha256(script).hexdigest()[:16] == "c70ec4b400a60ad9"


def test_the_code_tables_hold_the_bulletins_meanings(bank):
    query = "SELECT meaning FROM code WHERE (domain, field, code) = (:domain, :field, :code)"
    with bank.transaction() as session:
        for domain, field, code, meaning in (
            ("sea", "positioning_system", 5, "Loran C"),
            ("sea", "gravity_accuracy", 7, "within 5 mGal"),
            ("land", "position_accuracy", 4, "within 200 m"),
            ("land", "apparatus", 59, "Scintrex CG-2"),
            ("land", "terrain_method", 17, "to 18.8 km (zone K)"),
        ):
            found = session.scalar(text(query), {"domain": domain, "field": field, "code": code})
            assert found == meaning


@pytest.mark.parametrize("domain", ["sea", "land"])
def test_boxes_and_polygons_use_the_spatial_index(bank, domain):
    longitude, latitude = np.random.default_rng(0).uniform((-180, -60), (180, 60), (8000, 2)).T
    stored = add_source(bank, "wide", kind=domain, longitude=longitude, latitude=latitude)
    areas = Area.box(178, 0, -178, 3), Area.polygon("POLYGON((10 10, 14 10, 10 14, 10 10))", 10)
    table = POINTS[domain].name
    with bank.transaction() as session:
        session.execute(text(f"ANALYZE {table}"))
        for area in areas:
            query, values = points.box_query(domain, {stored.revision_id: 0}, area.cover())
            plan = str(driver(session).execute(f"EXPLAIN {query}", values).fetchall())
            assert f"{table}_geom_idx" in plan
            assert "Seq Scan" not in plan


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE seadata SET free_air_mgal = 0",
        "DELETE FROM seadata",
        "TRUNCATE landata",
        "DELETE FROM bounds",
        "UPDATE adjustment SET method = 'other'",
        "DELETE FROM adjustment_source",
        "DELETE FROM findings",
        "DELETE FROM crossover_sites",
        "UPDATE journal SET actor = 'someone else'",
        "DELETE FROM journal",
    ],
)
def test_even_the_owner_cannot_change_measurements_versions_or_the_journal(bank, statement):
    with bank.database.connect() as connection, pytest.raises(psycopg.Error, match="append-only"):
        connection.execute(statement)


def test_the_api_role_cannot_write_measurements_or_alter_the_schema(bank):
    add_line(bank, "line", (0, 0), (1, 0))
    adjust(bank)
    with open_bank(bank.settings, for_api=True) as api, api.database.connect(autocommit=True) as it:
        assert it.execute("SELECT count(*) FROM seadata").fetchone() == (41,)
        for statement in (
            "INSERT INTO seadata (revision_id, point) VALUES (1, 99)",
            "INSERT INTO adjustment (id) VALUES (9)",
            "INSERT INTO crossover_sites (id) VALUES (9)",
            "INSERT INTO findings (legs) VALUES (NULL)",
            "UPDATE interim SET code = 'mine'",
            "ALTER TABLE seadata DISABLE TRIGGER append_only",
            "DROP TABLE journal",
            "CREATE TABLE mine (a int)",
            "DELETE FROM infosource",
        ):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                it.execute(statement)


def test_a_schema_from_a_later_release_is_refused(bank):
    with bank.transaction() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(UnavailableError, match="later gravbank"):
        schema.upgrade(bank.database)
