"""The options of the one selection, for any command that takes one."""

import functools
import inspect
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from gravbank.bank.selection import Selection

_PANEL = "Selection"


def selecting(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `selection: Selection` parameter by an option for each of its fields."""
    signature = inspect.signature(command)

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        chosen = {name: given.pop(name) for name in Selection.model_fields}
        if chosen["polygon"]:
            chosen["polygon"] = _polygon_text(chosen["polygon"])
        fields = {name: value for name, value in chosen.items() if value is not None}
        command(selection=Selection(**fields), **given)

    own = [each for each in signature.parameters.values() if each.name != "selection"]
    parameters = [*own, *map(_option, Selection.model_fields)]
    vars(with_options)["__signature__"] = signature.replace(parameters=parameters)
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options


def _option(name: str) -> inspect.Parameter:
    field = Selection.model_fields[name]
    text = field.description or ""
    if name == "polygon":
        text = "A file with a polygon or multipolygon, as WKT or GeoJSON."
    if isinstance(field.default, str):
        text += f" Default: {field.default}."
    kind = (list[str] if field.annotation == list[str] else str) | None
    option = typer.Option(f"--{name.replace('_', '-')}", help=text, rich_help_panel=_PANEL)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def _polygon_text(given: str) -> str:
    if re.match(r"\s*(\{|(MULTI)?POLYGON\s*\()", given, re.IGNORECASE):
        return given
    # One line of GeoJSON can be far longer than a data file's line may be.
    data = Path(given).read_bytes()
    return data.decode(json.detect_encoding(data), errors="replace")
