"""docs/reference/python.md, from the packages' exports."""

import enum
import importlib
import inspect
import pkgutil
import textwrap
from collections.abc import Callable, Iterator
from typing import Any, get_args

from pydantic import BaseModel

import gravadjust
import gravbank.errors
from manual.reference.markdown import document, link, one_of, paragraphs, sentence, table, value

_INTRODUCTION = """\
`gravbank.client` talks to a bank over HTTP. `gravadjust` is the numerical library: it takes arrays,
returns dataclasses and needs no database. Units are mGal, metres and degrees unless a name says
otherwise. These names keep working in later releases.

`help(NAME)` prints the whole docstring, with the parameters, equations and examples. The built site
shows it on this page."""
_PLAIN = (bool, int, float, str)
_PACKAGES = (
    "gravbank.client",
    *(it.name for it in pkgutil.iter_modules(gravadjust.__path__, "gravadjust.") if it.ispkg),
    "gravbank.formats",
    "gravbank.formats.table",
)


def page(*, whole_docstrings: bool = False) -> str:
    """List the exports with their signatures and summaries, or with directives for the site."""
    packages = [importlib.import_module(name) for name in _PACKAGES]
    rows = [(link(it.__name__), paragraphs(it.__doc__)[0]) for it in packages]
    blocks = [_INTRODUCTION, table(("Package", "What it holds"), rows)]
    for package in packages:
        blocks.append(f"## {package.__name__}")
        constants = []
        for name in sorted(package.__all__, key=lambda name: (name[0].isupper(), name)):
            export = getattr(package, name)
            if inspect.isclass(export) or inspect.isfunction(export):
                blocks.append(f"### {name}")
                blocks += (
                    [_directive(package.__name__, name, export)]
                    if whole_docstrings
                    else _summary(name, export)
                )
            else:
                constants.append((name, export))
        blocks += _constants(constants)
    errors = [it for it in vars(gravbank.errors).values() if _is_error(it)]
    rows = [(value(it.__name__), str(it.status), sentence(it.__doc__)) for it in errors]
    blocks += ["## gravbank.errors", table(("Exception", "HTTP status", "Meaning"), rows)]
    return document("Python", *blocks)


def _summary(name: str, export: Any) -> Iterator[str]:
    if inspect.isclass(export) and issubclass(export, enum.Enum):
        yield f"{paragraphs(export.__doc__)[0]} {one_of([it.name for it in export])}"
        return
    if inspect.isclass(export) and issubclass(export, BaseModel):
        yield f"{paragraphs(export.__doc__)[0]} It takes its [settings](settings.md) as keywords."
        return
    call = textwrap.fill(_call(name, export), 88, subsequent_indent="    ")
    yield f"```text\n{call}\n```"
    # A dataclass with no docstring is given its signature as one.
    yield paragraphs(None if (export.__doc__ or "").startswith(f"{name}(") else export.__doc__)[0]
    if inspect.isclass(export):
        yield "\n".join(_members(export))


def _members(owner: type) -> Iterator[str]:
    for name in vars(owner):
        member = getattr(owner, name, None)
        if name.startswith("_"):
            continue
        if inspect.isfunction(member) or inspect.ismethod(member):
            yield f"- `{_call(name, member)}`: {paragraphs(member.__doc__)[0]}"
        elif isinstance(member, property):
            yield f"- `{name}`: {paragraphs(member.__doc__)[0]}"


def _call(name: str, function: Callable[..., Any]) -> str:
    """Spell a signature with no annotations, and with `...` for a default that is an object."""
    parameters = [
        it.replace(annotation=it.empty, default=it.default if _is_plain(it.default) else ...)
        for it in inspect.signature(function).parameters.values()
        if it.name != "self" and not it.name.startswith("_")
    ]
    return f"{name}{inspect.Signature(parameters)}".replace("=Ellipsis", "=...")


def _is_plain(default: Any) -> bool:
    if type(default) is tuple:
        return all(type(each) in _PLAIN for each in default)
    return default is None or default is inspect.Parameter.empty or type(default) in _PLAIN


def _is_error(member: Any) -> bool:
    return inspect.isclass(member) and issubclass(member, gravbank.errors.GravbankError)


def _constants(constants: list[tuple[str, Any]]) -> Iterator[str]:
    rows = []
    for name, constant in constants:
        if words := get_args(constant):
            rows.append((value(name), f"A type. {one_of(words)}"))
        elif isinstance(constant, dict):
            rows.append((value(name), f"A dictionary with the keys {value([*constant])}."))
        else:
            rows.append((value(name), f"A `{type(constant).__name__}`."))
    if rows:
        yield "### Constants"
        yield table(("Name", "What it is"), rows)


def _directive(package: str, name: str, export: Any) -> str:
    kind = "class" if inspect.isclass(export) else "function"
    if kind == "class" and issubclass(export, BaseModel):
        fields = "Its [settings](settings.md) are given as keywords."
        return "\n\n".join([*paragraphs(export.__doc__), fields])
    members = "\n   :members:" if kind == "class" else ""
    return f"```{{eval-rst}}\n.. auto{kind}:: {package}.{name}{members}\n```"
