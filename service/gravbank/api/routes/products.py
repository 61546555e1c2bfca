"""Products made from a selection. Each takes its options in the query, or as JSON by POST."""

import json
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Response

from gravbank.api.dependencies import (
    DomainName,
    OpenBank,
    Who,
)
from gravbank.api.responses import DOWNLOAD, accepted, download, version_header
from gravbank.bank.admin.jobs import JobView
from gravbank.bank.products.builder import ProductBuilder
from gravbank.bank.products.requests import REQUESTS, ProductRequest
from gravbank.jobs.queue import submit

router = APIRouter(prefix="/v1/products/{domain}", tags=["products"])

_LARGE = {"model": JobView, "description": "The request is large: a job makes the file."}


def _endpoint(product: str, options: Any) -> Callable[..., Response]:
    def make(bank: OpenBank, caller: Who, domain: DomainName, request: ProductRequest) -> Response:
        builder = ProductBuilder(bank, caller, domain, request)
        if request.job or builder.is_large():
            asked = request.model_dump(mode="json", exclude_defaults=True)
            parameters = {"product": product, "domain": domain, "request": asked}
            return accepted(submit(bank, caller, "product", parameters))
        made = builder.make()
        headers = version_header(made.manifest["adjustment"])
        if notes := made.manifest["notes"]:
            headers["Gravbank-Notes"] = json.dumps(notes)
        return download(made.name, made.media_type, made.blocks, headers)

    make.__annotations__["request"] = options
    return make


for _product, _model in REQUESTS.items():
    for _method, _place in (("GET", Query()), ("POST", Body())):
        router.add_api_route(
            f"/{_product}",
            _endpoint(_product, Annotated[_model, _place]),
            methods=[_method],
            name=f"{_method.lower()}_{_product}",
            description=_model.__doc__,
            response_class=DOWNLOAD["response_class"],
            responses=DOWNLOAD["responses"] | {202: _LARGE},
        )
