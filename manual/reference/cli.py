"""docs/reference/cli.md, from the tree of commands."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import typer.main

from gravbank.cli.app import PANELS, build
from manual.reference.markdown import document, link, meaning, paragraphs, sentence, table, value

_SELECTION = "Selection"
_INTRODUCTION = """\
Every command takes `--help`. In a clone, `./run ARGS` sets up what is missing and then runs
`gravbank ARGS`. Results go to standard output, progress and notes go to standard error, and a
failure exits with a status other than 0. A command whose usage shows `--json` can print its result
as JSON. The [settings](settings.md#environment) say which bank the commands work on."""


def page() -> str:
    """List every command with its arguments and options."""
    root: Any = typer.main.get_command(build())
    blocks = [_INTRODUCTION, _table(root.params)]
    for panel, names in PANELS.items():
        rows = [
            (link(f"gravbank {name}", name), paragraphs(root.commands[name].help)[0])
            for name in names.split()
        ]
        blocks.append(table((panel, "What it does"), rows))
    blocks += [
        "## Selection options",
        "These choose the points that a command works on. A point must meet every condition.",
        _table([it for it in root.commands["extract"].params if it.rich_help_panel == _SELECTION]),
    ]
    for name, command in root.commands.items():
        blocks += _command(f"gravbank {name}", command)
    return document("Commands", *blocks)


def _command(path: str, command: Any) -> Iterator[str]:
    yield f"{'#' * len(path.split())} {path}"
    yield from paragraphs(command.help)
    inner = getattr(command, "commands", {})
    if command.params or not inner:
        own = [it for it in command.params if it.rich_help_panel != _SELECTION]
        yield f"```text\n{_usage(path, command.params)}\n```"
        yield _table([it for it in own if it.opts != ["--json"]])
        if len(own) < len(command.params):
            yield "It also takes the [selection options](#selection-options)."
    for name, each in inner.items():
        yield from _command(f"{path} {name}", each)


def _usage(path: str, parameters: list[Any]) -> str:
    words, optional = [path], []
    for each in parameters:
        if _is_argument(each):
            words.append(_placeholder(each) if each.required else f"[{_placeholder(each)}]")
        elif each.required:
            words.append(f"{each.opts[0]} {_placeholder(each)}")
        else:
            optional.append("[--json]" if each.opts == ["--json"] else "[OPTIONS]")
    return " ".join([*words, *sorted({*optional}, reverse=True)])


def _table(parameters: list[Any]) -> str:
    shown = sorted((it for it in parameters if not it.hidden), key=lambda it: not _is_argument(it))
    return table(("Parameter", "Meaning"), [(_name(it), _meaning(it)) for it in shown])


def _name(parameter: Any) -> str:
    if _is_argument(parameter):
        return value(_placeholder(parameter))
    return value([*parameter.opts, *parameter.secondary_opts])


def _meaning(parameter: Any) -> str:
    # An option that is made from a request's field has its choices and its default as text.
    choices = parameter.type_descriptor.choices or re.findall(
        r"[^|]+", parameter.metavar if "|" in (parameter.metavar or "") else ""
    )
    text, default = parameter.help or "", parameter.default
    if stated := re.fullmatch(r"(.*) Default: ([^ A-Z]+)\.", text):
        text, default = stated.groups()
    if parameter.secondary_opts and default is not None:
        default = (parameter.opts if default else parameter.secondary_opts)[0]
    if default is inspect.Parameter.empty or parameter.required:
        default = None
    said = meaning(text, list(choices), default)
    if parameter.multiple and "repeat" not in text.lower():
        said += " " + sentence("It may be repeated")
    return said


def _placeholder(parameter: Any) -> str:
    name = parameter.metavar or parameter.name.rstrip("_").upper()
    return f"{name}..." if parameter.nargs == -1 and not name.endswith("...") else str(name)


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")
