"""The generated pages of docs/reference. Each module has a function `page`, which gives one."""

from pathlib import Path

from manual import DOCS
from manual.reference import cli, columns, http, python, settings


def pages() -> dict[Path, str]:
    """Give each page's path, and the text that the code calls for."""
    return {
        DOCS / "reference" / f"{module.__name__.rpartition('.')[2]}.md": module.page()
        for module in (cli, python, http, columns, settings)
    }
