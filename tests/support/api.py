"""The API in this process."""

from functools import cache

from fastapi.testclient import TestClient

from gravbank.api.app import create_app
from gravbank.settings import Settings


def api_client(settings, **options):
    """`with api_client(bank.settings) as client`: a new application, with the routes of all others.

    FastAPI takes a second to prepare an application's routes. They keep nothing of a bank, which
    they find in the application that a request comes through.
    """
    app = create_app(settings)
    # The first route serves the application's own OpenAPI document.
    app.router.routes[1:] = _first_app().router.routes[1:]
    return TestClient(app, **options)


def openapi():
    """The OpenAPI document."""
    return _first_app().openapi()


@cache
def _first_app():
    return create_app(Settings())
