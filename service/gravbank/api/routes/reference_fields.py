"""Reference fields. /v1/products/{domain}/compare compares data with one."""

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from gravbank.api.dependencies import (
    Curator,
    FieldName,
    OpenBank,
    Who,
)
from gravbank.api.forms import form_body, form_values
from gravbank.api.responses import DOWNLOAD, kept_file
from gravbank.api.uploads import received
from gravbank.bank.fields import egm2008, registry
from gravbank.bank.fields.registry import FieldView
from gravbank.bank.fields.request import FieldRequest

router = APIRouter(prefix="/v1/reference-fields", tags=["reference fields"])
_FORM = form_body("file", FieldRequest)
_FORM["requestBody"]["content"]["multipart/form-data"]["schema"]["required"].remove("file")


@router.post("", status_code=201, openapi_extra=_FORM)
async def add_reference_field(bank: OpenBank, caller: Curator, request: Request) -> FieldView:
    """Register a netCDF or GeoTIFF grid, several tiles of one, or an ICGEM .gfc model.

    With no file and the name `egm2008`, a global field is made from an optional package.
    """
    async with received(request, bank.settings.max_upload_bytes) as upload:
        options = FieldRequest.model_validate(form_values(upload.fields))
        if not upload.files:
            return await run_in_threadpool(egm2008.register, bank, caller, options)
        return await run_in_threadpool(registry.register_files, bank, caller, options, upload.files)


@router.post("/{name}/use")
def use_reference_field(bank: OpenBank, caller: Curator, name: FieldName) -> list[FieldView]:
    """Make this the field that adjustments take by default; the name `none` leaves them none."""
    registry.use(bank, caller, name)
    return registry.listed(bank)


@router.get("")
def list_reference_fields(bank: OpenBank, caller: Who) -> list[FieldView]:
    """The reference fields, by name."""
    return registry.listed(bank)


@router.get("/{name}")
def get_reference_field(bank: OpenBank, caller: Who, name: FieldName) -> FieldView:
    """One reference field."""
    return registry.get(bank, name)


@router.get("/{name}/file", **DOWNLOAD)
def get_reference_field_file(bank: OpenBank, caller: Who, name: FieldName) -> Response:
    """The file that the field was registered from."""
    return kept_file(bank, registry.file_of(bank, name))


@router.delete("/{name}", status_code=204)
def remove_reference_field(bank: OpenBank, caller: Curator, name: FieldName) -> None:
    """Take a field off the list. One that a version used must stay."""
    registry.remove(bank, caller, name)
