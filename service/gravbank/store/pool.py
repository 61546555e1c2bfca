"""A pool that hands out no dead connection, without asking the server before every use."""

import select
import time
from collections.abc import Callable
from typing import Any

import psycopg
from sqlalchemy import Engine, create_engine, event, exc
from sqlalchemy.pool import ConnectionPoolEntry

#: A connection that has been idle for longer may have been cut without a word.
_TRUSTED_S = 2.0


def pooled(connect: Callable[[], psycopg.Connection[Any]]) -> Engine:
    """An engine on the connections that this function makes."""
    engine = create_engine("postgresql+psycopg://", creator=connect, pool_size=8, max_overflow=16)
    event.listen(engine, "checkin", _note_time)
    event.listen(engine, "checkout", _test)
    return engine


def _note_time(_: object, entry: ConnectionPoolEntry) -> None:
    entry.info["used_at"] = time.monotonic()


def _test(connection: psycopg.Connection[Any], entry: ConnectionPoolEntry, _: object) -> None:
    """A server that ends a connection says so or closes it, and either can be seen at once."""
    if (used_at := entry.info.get("used_at")) is None:
        return
    try:
        heard = select.poll()
        heard.register(connection.fileno(), select.POLLIN)
        if heard.poll(0) or time.monotonic() - used_at > _TRUSTED_S:
            connection.autocommit = True
            connection.execute("")
            connection.autocommit = False
    except psycopg.Error as error:
        raise exc.InvalidatePoolError from error
