"""Connections and transactions."""

import selectors
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, cast

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.types.json import set_json_loads
from pydantic_core import from_json
from sqlalchemy import Engine, create_engine, event, exc, func, select
from sqlalchemy.orm import Session
from sqlalchemy.pool import ConnectionPoolEntry

from gravbank.errors import DatabaseDownError, InvalidInputError, LimitError, UnavailableError

__all__ = ["Database", "Session", "driver", "lock"]

#: What every connection needs, whatever the server's defaults.
_SETTINGS = {
    "timezone": "UTC",
    "datestyle": "ISO",
    # At 0 or less, the server rounds the floats that it sends.
    "extra_float_digits": "1",
    # A transaction that has waited for a lock must see what its holder wrote.
    "default_transaction_isolation": "read committed",
    # So that the server frees the locks of a host that has gone silent.
    "tcp_keepalives_idle": "30",
    "tcp_keepalives_interval": "10",
    # Compiling a query to machine code costs more than any of ours takes.
    "jit": "off",
}
#: A connection that has been idle for longer may have been cut without a word.
_TRUSTED_S = 2.0
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)
#: The driver counts a value that is too large among the operational errors.
_REFUSED_VALUE = (
    psycopg.DataError,
    psycopg.errors.CheckViolation,
    psycopg.errors.ProgramLimitExceeded,
    UnicodeEncodeError,
)


class Database:
    """A pool of connections to one database. `options` are server settings for each of them."""

    def __init__(self, conninfo: str, **options: str) -> None:
        conninfo = conninfo.replace("postgresql+psycopg://", "postgresql://", 1)
        try:
            self.conninfo = make_conninfo(conninfo, client_encoding="utf8")
        except psycopg.ProgrammingError:
            # The driver's message would repeat the password.
            raise InvalidInputError(
                "The database URL should read postgresql://USER:PASSWORD@HOST:PORT/DATABASE."
            ) from None
        #: Run on each new connection. A pooler refuses or drops settings given at login.
        self.setup = sql.SQL("; ").join(
            sql.SQL("SET {} = {}").format(sql.Identifier(name), value)
            for name, value in (_SETTINGS | options).items()
        )
        self.engine = _pooled(self.connect)

    def connect(self, *, autocommit: bool = False) -> psycopg.Connection[Any]:
        """A connection of its own, outside the pool."""
        # No prepared statements: a generic plan cannot tell a small box from the whole world.
        connection = psycopg.connect(
            self.conninfo, autocommit=True, connect_timeout=10, prepare_threshold=None
        )
        try:
            connection.execute(self.setup)
        except psycopg.Error as error:
            connection.close()
            raise psycopg.OperationalError(str(error)) from error
        # A version has several small documents for each source, which the json module reads slowly.
        set_json_loads(from_json, connection)
        connection.autocommit = autocommit
        return connection

    @contextmanager
    def transaction(self, *, snapshot: bool = False) -> Iterator[Session]:
        """A session that commits if the block ends well. With `snapshot`, it sees one instant."""
        with translated_errors(), Session(self.engine, expire_on_commit=False) as session:
            if snapshot:
                session.connection(execution_options={"isolation_level": "REPEATABLE READ"})
            yield session
            session.commit()

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """A session with no transaction, for a single query: one round trip, not three."""
        with translated_errors(), Session(self._plain, expire_on_commit=False) as session:
            yield session

    @cached_property
    def _plain(self) -> Engine:
        return self.engine.execution_options(isolation_level="AUTOCOMMIT")

    def address(self) -> str:
        """The connection string, fit to show: it has no password."""
        parts = conninfo_to_dict(self.conninfo)
        return make_conninfo(
            "", **{key: parts.get(key) for key in ("host", "port", "dbname", "user")}
        )

    def close(self) -> None:
        """Close the pooled connections."""
        self.engine.dispose()


@contextmanager
def translated_errors() -> Iterator[None]:
    """Turn the driver's errors into ones a user can act on."""
    try:
        yield
    except exc.TimeoutError as error:
        raise UnavailableError("Every database connection is busy; try again.") from error
    except (exc.StatementError, psycopg.Error, UnicodeEncodeError) as error:
        cause = error.orig if isinstance(error, exc.StatementError) else error
        reason = str(cause).strip().partition("\n")[0]
        if isinstance(cause, psycopg.errors.QueryCanceled):
            raise LimitError(
                "The query took longer than GRAVBANK_MAX_QUERY_S allows; ask for less."
            ) from error
        if isinstance(cause, _REFUSED_VALUE):
            raise InvalidInputError(f"The database cannot take this value: {reason}") from error
        if isinstance(cause, psycopg.OperationalError):
            raise DatabaseDownError(f"The database is not available: {reason}") from error
        raise


def driver(session: Session) -> psycopg.Connection[Any]:
    """The psycopg connection under a session, in the same transaction."""
    session.flush()
    return cast("psycopg.Connection[Any]", session.connection().connection.driver_connection)


def lock(session: Session, name: str) -> None:
    """Wait until no other transaction holds the lock of this name, and hold it until commit."""
    session.execute(select(func.pg_advisory_xact_lock(func.hashtextextended(name, 0))))


def _pooled(connect: Callable[[], psycopg.Connection[Any]]) -> Engine:
    """Make a pool that hands out no dead connection, without asking the server at every use."""
    engine = create_engine("postgresql+psycopg://", creator=connect, pool_size=8, max_overflow=16)
    event.listen(engine, "checkin", _note_time)
    event.listen(engine, "checkout", _refuse_dead)
    return engine


def _note_time(_: object, entry: ConnectionPoolEntry) -> None:
    entry.info["used_at"] = time.monotonic()


def _refuse_dead(
    connection: psycopg.Connection[Any], entry: ConnectionPoolEntry, _: object
) -> None:
    """A server that ends a connection says so or closes it, and either can be seen at once."""
    if (used_at := entry.info.get("used_at")) is None:
        return
    try:
        heard = _Selector()
        heard.register(connection.fileno(), selectors.EVENT_READ)
        if heard.select(0) or time.monotonic() - used_at > _TRUSTED_S:
            connection.autocommit = True
            connection.execute("")
            connection.autocommit = False
    except psycopg.Error as error:
        raise exc.InvalidatePoolError from error
