"""The parameters that routes share."""

from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any, get_args, get_origin

from fastapi import Depends, Path, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import APIRoute
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from gravbank.api.limits import client_of
from gravbank.bank.admin import tokens
from gravbank.bank.core.access import PUBLIC, Caller, Role
from gravbank.bank.core.connection import Bank
from gravbank.columns import Domain
from gravbank.errors import InvalidInputError, UnauthenticatedError


async def _bank(request: Request) -> Bank:
    bank: Bank = request.app.state.bank
    return bank


OpenBank = Annotated[Bank, Depends(_bank)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


async def _caller(request: Request, bank: OpenBank, bearer: _Bearer) -> Caller:
    if bearer is not None:
        return await run_in_threadpool(tokens.authenticate, bank, bearer.credentials)
    scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
    # For a GIS. It only reads, since a browser would add the password to another site's forms.
    if scheme.lower() == "basic" and request.method in ("GET", "HEAD"):
        with suppress(ValueError):
            token = b64decode(encoded, validate=True).partition(b":")[2].decode()
            return await run_in_threadpool(tokens.authenticate, bank, token)
    # Taking a garbled token for none would quietly give less data than was meant.
    if "authorization" in request.headers:
        raise UnauthenticatedError("The Authorization header should read `Bearer TOKEN`.")
    return replace(PUBLIC, client=client_of(request.scope))


#: Whoever is asking; the public if there is no token.
Who = Annotated[Caller, Depends(_caller)]


@dataclass(frozen=True)
class RequiredRole:
    """Refuses a caller below a role before the route runs. The manual lists each route's."""

    role: Role

    async def __call__(self, caller: Who) -> Caller:
        caller.require(self.role)
        return caller


Reader = Annotated[Caller, Depends(RequiredRole("reader"))]
Curator = Annotated[Caller, Depends(RequiredRole("curator"))]
Admin = Annotated[Caller, Depends(RequiredRole("admin"))]


async def refuse_ignored_query(request: Request) -> None:
    """Refuse what a route would pass over: all but the last value, or the URL beside a body."""
    route, query = request.scope["route"], request.query_params
    for name in query:
        # The same value twice is a GIS that repeats its address's query.
        if len({*query.getlist(name)}) > 1 and name not in list_parameters(route):
            raise InvalidInputError(f"{name}: takes one value, and was given several")
    # Extraction reads both.
    if route.body_field and query and "/observations/" not in request.url.path:
        raise InvalidInputError("This route takes its options in the JSON body, not in the URL.")


def list_parameters(route: APIRoute) -> set[str]:
    """Name the options that a route declares as lists: in its query, its JSON body or its form."""
    types = {it.alias: it.field_info.annotation for it in get_flat_params(route.dependant)}
    body = route.body_field and route.body_field.field_info.annotation
    types |= {name: it.annotation for name, it in getattr(body, "model_fields", {}).items()}
    lists = {name for name, it in types.items() if list in map(get_origin, (it, *get_args(it)))}
    for form in (route.openapi_extra or {}).get("requestBody", {}).get("content", {}).values():
        fields = form["schema"]["properties"]
        lists |= {name for name in fields if fields[name].get("type") == "array"}
    return lists


def numbered(description: str) -> Any:
    """Describe a number in a path that counts from 1 and fits a PostgreSQL integer."""
    return Path(ge=1, lt=2**31, description=description)


SourceId = Annotated[str, Path(description="The source's id.")]
RevisionNumber = Annotated[int, numbered("The revision's number, from 1.")]
DecisionId = Annotated[int, numbered("The decision's `id`.")]
DomainName = Annotated[Domain, Path(description="`sea`, which includes aircraft, or `land`.")]
FieldName = Annotated[str, Path(description="The reference field's name.")]
Revision = Annotated[
    int | None,
    Query(ge=1, lt=2**31, description="A revision's number; by default the current one."),
]
Limit = Annotated[int, Query(ge=1, le=10_000, description="The most items in a page.")]
_AFTER = "The `next` of the page before."
After = Annotated[int | None, Query(ge=0, lt=2**31, description=_AFTER)]
AfterId = Annotated[str | None, Query(description=_AFTER)]
