"""Errors meant for users. The CLI prints their message; the API sends it as a problem document."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any


class GravbankError(Exception):
    """Something a user can understand and act on."""

    status = 500


class InvalidInputError(GravbankError, ValueError):
    """A file, an option or a request that cannot be used as it is."""

    status = 422


class UnauthenticatedError(GravbankError):
    """A token is needed, or the one given is not valid."""

    status = 401


class ForbiddenError(GravbankError):
    """The caller's role does not allow this."""

    status = 403


class NotFoundError(GravbankError):
    """It does not exist, or the caller may not know that it does."""

    status = 404


class ConflictError(GravbankError):
    """The request clashes with what the bank holds."""

    status = 409


class LimitError(GravbankError):
    """A stated limit was passed. The message names the setting that raises it."""

    status = 413


class QuotaError(LimitError):
    """The caller has used up their share for the moment. The same request may work later."""

    status = 429


class UnavailableError(GravbankError):
    """The database, or a program or package that this needs, is not there."""

    status = 503


class DatabaseDownError(UnavailableError):
    """The connection to the database failed. The same request may work later."""


def how_to_install(extra: str) -> str:
    """The commands that install an optional extra, for a message that says it is missing."""
    return f'in gravbank\'s clone, run `./run install {extra}` or `pip install ".[{extra}]"`'


def explain(errors: Iterable[Mapping[str, Any]]) -> str:
    """Pydantic's validation errors as one line."""
    lines = []
    for error in list(errors)[:10]:
        # The place also names the part of the request, and the branch of a union that was tried.
        place = [str(part) for part in error["loc"] if part not in ("query", "body", "path")]
        name = ".".join(part for part in place if "[" not in part and "constrained" not in part)
        cause = "not a known name" if error["type"] == "extra_forbidden" else error["msg"]
        lines.append(f"{name}: {cause}" if name else cause)
    return "; ".join(lines).replace("Value error, ", "")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Turn a ValueError of the numerical library into an error that names a file or a line."""
    try:
        yield
    except GravbankError:
        raise
    except ValueError as error:
        raise InvalidInputError(f"{place}: {error}") from error
