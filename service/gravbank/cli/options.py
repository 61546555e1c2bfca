"""A command's options, made from the fields of its request."""

import functools
import inspect
import re
from collections.abc import Callable, Container, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel

from gravbank.bank.selection.request import Selection

Command = Callable[..., None]
_NOT_GIVEN: tuple[object, ...] = (None, False, [])


def options_of(
    model: type[BaseModel],
    *,
    but: Container[str] = (),
    into: str = "options",
    make: Callable[[dict[str, Any]], object] = dict,
    panel: str | None = None,
    helps: Mapping[str, str] | None = None,
) -> Callable[[Command], Command]:
    """Replace a command's parameter `into` by an option for each field.

    The parameter gets what `make` makes of the options given. `helps` overrides descriptions.
    """
    names = [name for name in model.model_fields if name not in but]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(**given: Any) -> None:
            chosen = {name: value for name in names if (value := given.pop(name)) not in _NOT_GIVEN}
            command(**{into: make(chosen)}, **given)

        signature = inspect.signature(command)
        parameters = [each for each in signature.parameters.values() if each.name != into]
        parameters += [_option(model, name, (helps or {}).get(name), panel) for name in names]
        vars(with_options)["__signature__"] = signature.replace(parameters=parameters)
        with_options.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_options

    return decorate


def selecting(command: Command) -> Command:
    """Replace a command's `selection: Selection` parameter by an option for each of its fields."""
    helps = {"polygon": "A file of polygons: GeoJSON, WKT, KML, KMZ or a Shapefile, zipped or not."}
    options = options_of(
        Selection, into="selection", make=_selection, panel="Selection", helps=helps
    )
    return options(command)


def _option(
    model: type[BaseModel], name: str, text: str | None, panel: str | None
) -> inspect.Parameter:
    """Values stay text, for the model to check."""
    field = model.model_fields[name]
    if text is None:
        text = f"{field.description or ''}{' Required.' if field.is_required() else ''}"
    flag = field.annotation is bool
    if not field.is_required() and field.default:
        text += f" Default: {field.default}."
    kind = bool if flag else (list[str] if get_origin(field.annotation) is list else str) | None
    choices = "|".join(_choices(field.annotation)) or None
    option = typer.Option(
        f"--{name.replace('_', '-')}", help=text, metavar=choices, rich_help_panel=panel
    )
    annotation = Annotated[kind, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=False if flag else None, annotation=annotation
    )


def _choices(annotation: Any) -> list[str]:
    """List the words that a field takes; none if it also takes other values."""
    if get_origin(annotation) is Literal:
        return [str(word) for word in get_args(annotation)]
    members = [_choices(each) for each in get_args(annotation) if each is not type(None)]
    return [word for words in members for word in words] if all(members) else []


def _selection(given: dict[str, Any]) -> Selection:
    if given.get("polygon"):
        given["polygon"] = _polygon_text(given["polygon"])
    return Selection(**given)


def _polygon_text(given: str) -> str:
    if re.match(r"\s*(\{|(MULTI)?POLYGON\s*\()", given, re.IGNORECASE):
        return given
    from gravbank.formats.polygons import read_polygon

    return read_polygon(Path(given))
