"""Extracting points."""

import json
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from gravbank.api.dependencies import (
    DomainName,
    OpenBank,
    Who,
    list_parameters,
)
from gravbank.api.responses import ACCEPTED, DOWNLOAD, accepted, download, version_header
from gravbank.bank.extract import Extraction
from gravbank.bank.extract.delivery import FileRequest, check, deliver, describe, revisions_header
from gravbank.bank.extract.manifest import Manifest
from gravbank.errors import InvalidInputError
from gravbank.jobs.queue import submit

router = APIRouter(prefix="/v1/observations/{domain}", tags=["observations"])


async def _posted(http: Request, body: FileRequest) -> FileRequest:
    """A body, and whatever the URL adds to it."""
    given = body.model_dump(exclude_unset=True)
    for name in http.query_params:
        if name in given:
            raise InvalidInputError(f"{name} is given both in the URL and in the body.")
        values = http.query_params.getlist(name)
        given[name] = values if name in list_parameters(http.scope["route"]) else values[-1]
    return FileRequest.model_validate(given)


Posted = Annotated[FileRequest, Depends(_posted)]


@router.get("", **DOWNLOAD)
def get_observations(
    bank: OpenBank, caller: Who, domain: DomainName, request: Annotated[FileRequest, Query()]
) -> Response:
    """Stream the selected points. The header `Gravbank-Adjustment` names the version applied."""
    return search_observations(bank, caller, domain, request)


@router.post("/search", **DOWNLOAD)
def search_observations(
    bank: OpenBank, caller: Who, domain: DomainName, request: Posted
) -> Response:
    """Stream the points, for a polygon too large for a URL. The body may be the polygon alone."""
    delivery = deliver(bank, caller, domain, request)
    headers = version_header(delivery.extraction.adjustment) | revisions_header(delivery.extraction)
    if delivery.warnings:
        headers["Gravbank-Notes"] = json.dumps(delivery.warnings)
    return download(delivery.name, delivery.media_type, delivery.blocks, headers)


@router.get("/manifest")
def get_manifest(
    bank: OpenBank,
    caller: Who,
    domain: DomainName,
    request: Annotated[FileRequest, Query()],
    response: Response,
) -> Manifest:
    """Count the points that the same query would give, and list their sources and citations."""
    return search_manifest(bank, caller, domain, request, response)


@router.post("/manifest")
def search_manifest(
    bank: OpenBank, caller: Who, domain: DomainName, request: Posted, response: Response
) -> Manifest:
    """Give the manifest, for a polygon too large for a URL."""
    extraction = Extraction(bank, caller, domain, request)
    response.headers.update(revisions_header(extraction))
    return describe(extraction, request)


@router.post("/jobs", **ACCEPTED)
def order_observations(
    bank: OpenBank, caller: Who, domain: DomainName, request: Posted
) -> Response:
    """Have the file made by a job, to download later. The job's result is the manifest."""
    check(bank, caller, domain, request)
    parameters = {"domain": domain, "request": request.model_dump(mode="json")}
    return accepted(submit(bank, caller, "extract", parameters))
