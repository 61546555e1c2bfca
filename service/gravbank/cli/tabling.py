"""The table reader's options on the command line."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gravbank.formats.table import TableOptions

TableSettings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="An option of the table reader, such as columns.name=2."
    ),
]


def table_options(settings: list[str] | None) -> "TableOptions":
    """The options that `--set` gave."""
    from gravbank.formats.table import TableOptions
    from gravbank.formats.table.options import checked, with_settings

    return checked(TableOptions, with_settings({}, settings or ()), "--set")
