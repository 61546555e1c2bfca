"""The options of a multipart form: their values, and their place in the OpenAPI document."""

from collections.abc import Container, Iterable
from typing import Any, Literal

from pydantic import BaseModel

from gravbank.errors import InvalidInputError

_BINARY = {"type": "string", "format": "binary"}
_FILE_FIELDS = {
    "file": _BINARY | {"description": "The file."},
    "files": {"type": "array", "items": _BINARY, "minItems": 1, "description": "The files."},
}


def form_values(fields: Iterable[tuple[str, str]], *, lists: Container[str] = ()) -> dict[str, Any]:
    """The options by name. Only those in `lists` may have several values."""
    values: dict[str, Any] = {}
    for name, value in fields:
        # Browsers send an empty field for an option that was not chosen.
        if not value:
            continue
        if name in lists:
            values.setdefault(name, []).append(value)
        elif values.setdefault(name, value) != value:
            raise InvalidInputError(f"{name}: given twice, with different values")
    return values


def form_body(
    field: Literal["file", "files"],
    model: type[BaseModel] | None = None,
    *,
    required: bool = True,
    **as_text: str,
) -> dict[str, Any]:
    """A route's `openapi_extra`, for a form of one file or several and the fields of a model.

    `as_text` describes the fields that have a structure in the model but are text in the form.
    """
    described = model.model_json_schema() if model else {}
    properties: dict[str, Any] = {field: _FILE_FIELDS[field]}
    for name, option in described.get("properties", {}).items():
        # A form has no null: a field is sent or left out.
        option.update(option.pop("anyOf", [{}])[0])
        properties[name] = {key: value for key, value in option.items() if value is not None}
    properties |= {name: {"type": "string", "description": text} for name, text in as_text.items()}
    needed = [field, *described.get("required", ())]
    schema = {"type": "object", "required": needed, "properties": properties}
    content = {"multipart/form-data": {"schema": schema}}
    return {"requestBody": {"required": required, "content": content}}
