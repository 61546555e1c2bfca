"""The state of the database itself."""

from gravbank.bank.views import View
from gravbank.errors import DatabaseDownError, InvalidInputError
from gravbank.settings import Settings
from gravbank.store import schema
from gravbank.store.cluster import Cluster
from gravbank.store.database import Database


class Status(View):
    """Where the bank is, and whether it can be used."""

    private: bool
    #: How to connect, with no password.
    connection: str
    running: bool
    schema_revision: str | None = None
    latest_revision: str
    problem: str | None = None


def status(settings: Settings) -> Status:
    """Look at the database without starting or changing it."""
    cluster = Cluster(settings.home)
    database = Database(settings.database_url or cluster.conninfo())
    found = Status(
        private=not settings.database_url,
        connection=database.address(),
        running=False,
        latest_revision=schema.latest_revision(),
    )
    try:
        if settings.database_url or cluster.running():
            found.schema_revision, found.running = schema.stored_revision(database), True
    except DatabaseDownError as error:
        found.problem = str(error)
    finally:
        database.close()
    return found


def stop(settings: Settings) -> bool:
    """Stop the private cluster; False if it was not running."""
    if settings.database_url:
        raise InvalidInputError(
            "GRAVBANK_DATABASE_URL is set, and only a private cluster is stopped."
        )
    return Cluster(settings.home).stop()
