"""The tree of commands."""

import importlib
import importlib.util
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated

import typer

from gravbank.discovery import modules_of

_COMMANDS = "gravbank.cli.commands"


def build(first_argument: Sequence[str] = ()) -> typer.Typer:
    """The application. To start quickly, a command named after its module loads only that one."""
    app = typer.Typer(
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


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gravbank {version('gravbank')}")
        raise typer.Exit


def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """A gravity data bank: take in land and sea data, validate and adjust it, and serve it.

    The bank is the database at GRAVBANK_DATABASE_URL, or else a private one under GRAVBANK_HOME.
    """
