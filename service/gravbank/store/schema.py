"""Bringing a database to the schema of this release."""

from pathlib import Path

from sqlalchemy import text

from gravbank.codes import CODES
from gravbank.errors import UnavailableError
from gravbank.store import roles
from gravbank.store.database import Database, Session, driver, lock


def upgrade(database: Database, target: str = "head") -> None:
    """Run the migrations, then refresh the code tables and the rights, all or nothing.

    Revisions and versions that have no digests get them, so a migration that rewrites their rows
    must delete those.
    """
    from alembic import command
    from alembic.config import Config

    from gravbank.store import digests

    with database.transaction() as session:
        lock(session, "schema")
        refuse_newer(_revision(session))
        roles.require_ownership(session)
        config = Config()
        config.set_main_option("script_location", str(_shipped("migrations")).replace("%", "%%"))
        config.attributes["connection"] = session.connection()
        command.upgrade(config, target)
        if target == "head":
            _write_codes(session)
            digests.record_missing(session)
            roles.isolate(session)
            for script in sorted(_shipped("sql").glob("*.sql")):
                driver(session).execute(script.read_bytes())


def is_current(database: Database) -> bool:
    """Whether the database has this release's schema. A later release's schema is an error."""
    found = stored_revision(database)
    refuse_newer(found)
    return found == latest_revision()


def stored_revision(database: Database) -> str | None:
    """The last migration applied; None for an empty database."""
    with database.transaction() as session:
        return _revision(session)


def latest_revision() -> str:
    """The last migration of this release. File names give it, so that alembic need not load."""
    return max(path.name[:4] for path in _shipped("migrations").glob("versions/[0-9]*.py"))


def refuse_unsuitable(session: Session) -> None:
    """Raise unless the database is in UTF-8, and new tables go in the schema that is backed up."""
    query = text("SELECT current_setting('server_encoding'), current_schema()")
    encoding, schema = session.execute(query).one()
    if encoding != "UTF8":
        raise UnavailableError(f"The database is in {encoding}; create one with ENCODING UTF8.")
    if schema != "public":
        raise UnavailableError(
            "The bank must lie in the schema public: put that first in the user's search_path."
        )


def _revision(session: Session) -> str | None:
    refuse_unsuitable(session)
    # Not to_regclass: its cache can miss a table made while this session waited for the lock.
    exists = "SELECT true FROM pg_tables WHERE tablename = 'alembic_version'"
    if not session.scalar(text(f"{exists} AND schemaname = current_schema()")):
        return None
    if not session.scalar(text("SELECT has_table_privilege('alembic_version', 'SELECT')")):
        roles.require_ownership(session)
    revision: str | None = session.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def refuse_newer(found: str | None) -> None:
    """Raise if a schema revision comes from a later release."""
    if found is not None and found > latest_revision():
        raise UnavailableError(
            f"This bank has schema {found}, from a later gravbank than this one "
            f"(schema {latest_revision()}). Upgrade gravbank."
        )


def _write_codes(session: Session) -> None:
    rows = [
        {"domain": domain, "field": field, "code": code, "meaning": meaning}
        for domain, tables in CODES.items()
        for field, meanings in tables.items()
        for code, meaning in meanings.items()
    ]
    session.execute(text("DELETE FROM code"))
    session.execute(text("INSERT INTO code VALUES (:domain, :field, :code, :meaning)"), rows)


def _shipped(folder: str) -> Path:
    """migrations/ or sql/: inside the package in a wheel, at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / folder if (package / folder).is_dir() else package.parents[1] / folder
