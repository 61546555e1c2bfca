"""Errors meant for users. The CLI prints their message; the API sends it as a problem document."""


class GravbankError(Exception):
    """Something a user can understand and act on."""

    status = 500
    title = "The bank could not do this"


class InvalidInputError(GravbankError, ValueError):
    """A file, an option or a request that cannot be used as it is."""

    status = 422
    title = "Invalid input"


class UnauthenticatedError(GravbankError):
    """A token is needed, or the one given is not valid."""

    status = 401
    title = "Not signed in"


class ForbiddenError(GravbankError):
    """The caller's role does not allow this."""

    status = 403
    title = "Not allowed"


class NotFoundError(GravbankError):
    """It does not exist, or the caller may not know that it does."""

    status = 404
    title = "Not found"


class ConflictError(GravbankError):
    """The request clashes with what the bank holds."""

    status = 409
    title = "Conflict"


class LimitError(GravbankError):
    """A stated limit was passed. The message names the setting that raises it."""

    status = 413
    title = "Over a limit"


class UnavailableError(GravbankError):
    """The database, or a program or package that this needs, is not there."""

    status = 503
    title = "Unavailable"
