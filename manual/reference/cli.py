"""docs/reference/cli.md, from the tree of commands."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import typer.main

from gravbank.cli.app import PANELS, build
from manual.reference.markdown import document, link, meaning, paragraphs, table, value

_HEADER = ("Parameter", "Meaning")
#: A parameter that this many commands share is described once.
_COMMON = 15
_INTRODUCTION = """\
In a clone, `./run` sets up what is missing and then runs any of these commands. Results go to
standard output, progress and notes go to standard error, and a failure exits with a status other
than 0. The [environment](settings.md#environment) says which bank the commands work on."""


def page() -> str:
    """List every command with its arguments and options."""
    root: Any = typer.main.get_command(build())
    commands = dict(_walk("gravbank", root))
    uses = Counter(row for it in commands.values() for row in _rows(it.params, selection=False))
    common = [row for row, count in uses.items() if count >= _COMMON]
    blocks = [_INTRODUCTION]
    for panel, names in PANELS.items():
        rows = [
            (link(f"gravbank {name}", name), paragraphs(root.commands[name].help)[0])
            for name in names.split()
        ]
        blocks.append(table((panel, "What it does"), rows))
    blocks += [
        "## Common parameters",
        "Every command takes `--help`, and `gravbank --version` prints the release. The following "
        "mean the same wherever a command's usage shows them.",
        table(_HEADER, common),
        "## Selection options",
        "These choose the points that a command works on. A point must meet every condition.",
        table(_HEADER, _rows(root.commands["extract"].params, selection=True)),
    ]
    for path, command in commands.items():
        blocks += [f"{'#' * len(path.split())} {path}", *paragraphs(command.help)]
        if not hasattr(command, "commands"):
            own = [row for row in _rows(command.params, selection=False) if row not in common]
            blocks += [f"```text\n{_usage(path, command.params)}\n```", table(_HEADER, own)]
            if _rows(command.params, selection=True):
                blocks.append("It also takes the [selection options](#selection-options).")
    return document("Commands", *blocks)


def _walk(path: str, group: Any) -> Iterator[tuple[str, Any]]:
    for name, command in getattr(group, "commands", {}).items():
        yield f"{path} {name}", command
        yield from _walk(f"{path} {name}", command)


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


def _rows(parameters: list[Any], *, selection: bool) -> list[tuple[str, str]]:
    """Describe the options of the selection, or else the other parameters, arguments first."""
    return [
        (_name(each), _meaning(each))
        for each in sorted(parameters, key=lambda each: not _is_argument(each))
        if not each.hidden and (each.rich_help_panel == "Selection") == selection
    ]


def _name(parameter: Any) -> str:
    if _is_argument(parameter):
        return value(_placeholder(parameter))
    first, *others = (*parameter.opts, *parameter.secondary_opts)
    form = parameter.metavar or ""
    return value(
        [f"{first} {form}" if form.isupper() and not _choices(parameter) else first, *others]
    )


def _meaning(parameter: Any) -> str:
    text, default = parameter.help or "", None if parameter.required else parameter.default
    # An option that is made from a request's field has its default in its text.
    if stated := re.fullmatch(r"(.*) Default: ([^ A-Z]+?)(?:\.0)?\.", text):
        text, default = stated.groups()
    if parameter.secondary_opts and default is not None:
        default = (parameter.opts if default else parameter.secondary_opts)[0]
    repeats = parameter.multiple and "repeat" not in text.lower()
    return meaning(text, _choices(parameter), default) + " It may be repeated." * repeats


def _choices(parameter: Any) -> list[str]:
    # An option that is made from a request's field has its choices as its placeholder.
    spelt = re.fullmatch(r"[a-z0-9_|-]+|[A-Z](\|[A-Z])+", parameter.metavar or "")
    return list(parameter.type_descriptor.choices or (spelt[0].split("|") if spelt else ()))


def _placeholder(parameter: Any) -> str:
    name = "FILE" if "--output" in parameter.opts else parameter.name.rstrip("_").upper()
    return str(parameter.metavar or name + "..." * (parameter.nargs == -1))


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")
