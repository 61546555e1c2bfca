"""The tree of commands."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperGroup, TyperOption

from gravbank.cli import print_version
from gravbank.discovery import modules_of

_COMMANDS = "gravbank.cli.commands"
#: The panels of `gravbank --help`, each with its commands in the order in which they are used.
PANELS = {
    "To begin": "demo",
    "For users of the data": "extract means coverage thin grid map predict compare country",
    "For curators: taking data in": "ingest rejects reread mapping source station field atlas",
    "For curators: checking and adjusting": (
        "terrain validate validation flag offset repair adjust adjustment journal"
    ),
    "For field parties": "survey underway",
    "For administrators": "serve worker job token db",
}


def build(first_argument: Sequence[str] = ()) -> typer.Typer:
    """The application. To start quickly, a command named after its module loads only that one."""
    app = typer.Typer(
        cls=_CommandsInPanels,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        add_completion=False,
        rich_markup_mode="markdown",
    )
    app.callback()(_options)
    modules = [
        importlib.import_module(f"{_COMMANDS}.{word}")
        for word in first_argument
        if word.isalpha() and importlib.util.find_spec(f"{_COMMANDS}.{word}")
    ]
    for module in modules or modules_of(_COMMANDS):
        app.add_typer(module.app)
    return app


class _CommandsInPanels(TyperGroup):
    """The top level, whose help groups the commands by who uses them."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        for panel, names in PANELS.items():
            for name in filter(self.commands.__contains__, names.split()):
                self.commands[name] = self.commands.pop(name)
                vars(self.commands[name])["rich_help_panel"] = panel


def _value_in_help(parameter: TyperArgument | TyperOption, ctx: object) -> str:
    """Show a parameter's choices or its placeholder, and not the name of its Python type."""
    placeholder = parameter.metavar if isinstance(parameter, TyperOption) else None
    return placeholder or "|".join(map(str, parameter.type_descriptor.choices or ()))


# Typer has no setting for this column of the help.
for _class in (TyperArgument, TyperOption):
    _class.display_type_rich = _value_in_help  # type: ignore[method-assign, assignment]


def _show_version(asked: bool) -> None:
    if asked:
        print_version()
        raise typer.Exit


def _options(
    context: typer.Context,
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """A gravity data bank: take in land and sea data, validate and adjust it, and serve it.

    The bank is the database at GRAVBANK_DATABASE_URL, or else a private one under GRAVBANK_HOME.
    With GRAVBANK_URL and GRAVBANK_TOKEN, the everyday commands work on a bank that is served there.
    """
    # These open the database by themselves; any other local command is stopped when it asks for it.
    if context.invoked_subcommand in ("demo", "serve", "worker", "db") and "--help" not in sys.argv:
        from gravbank.cli.terminal import require_local

        require_local()
