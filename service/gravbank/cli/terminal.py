"""What commands share: the open bank, results on stdout, and progress and notes on stderr."""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from pydantic_core import to_jsonable_python

from gravadjust.progress import Progress, stage_lines
from gravbank.errors import InvalidInputError
from gravbank.formats.disk import write_whole

if TYPE_CHECKING:
    from gravbank.bank.core.access import Caller
    from gravbank.bank.core.connection import Bank

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Source = Annotated[str, typer.Argument(help="The source's id.")]
Decision = Annotated[int, typer.Argument(help="The decision's id, as `list` shows it.")]
Reason = Annotated[str, typer.Option(help="Why, for the journal and for other curators.")]
Revision = Annotated[
    int | None, typer.Option(min=0, help="A revision's number. Default: the current one.")
]
Limit = Annotated[int, typer.Option(min=1, help="How many to list.")]
OutputFile = Annotated[
    Path, typer.Option("--output", "-o", help="The file to write; `-` for standard output.")
]
HoldOption = Annotated[
    bool, typer.Option("--hold", help="Show it only to curators, until `gravbank source approve`.")
]
EmbargoOption = Annotated[
    date | None,
    typer.Option(
        parser=date.fromisoformat,
        metavar="YYYY-MM-DD",
        help="Restrict it to authorised users before this day, in UTC.",
    ),
]
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@contextmanager
def administered() -> Iterator[tuple["Bank", "Caller"]]:
    """The open local bank, and its administrator."""
    require_local()
    from gravbank.bank.core.access import administrator
    from gravbank.bank.core.connection import open_bank

    with open_bank() as bank:
        yield bank, administrator()


def remote_url() -> str | None:
    """The address of the bank that the everyday commands work on, unless that is the local one."""
    return os.environ.get("GRAVBANK_URL") or None


def require_local() -> None:
    """Refuse to go on while a remote bank is named, so that no local one is made by mistake."""
    if remote_url():
        raise InvalidInputError(
            "This command is local: it works only on the bank's own machine, and GRAVBANK_URL "
            "names a remote bank. Unset it to work on a local one."
        )


def print_json(value: object) -> None:
    """Print models, dataclasses or plain values as JSON."""
    print(json.dumps(to_jsonable_python(value, inf_nan_mode="null"), indent=2))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, numbers to the right. Nothing is cut short."""
    values = [list(row) for row in rows]
    lines = [list(header), *([shown(value) for value in row] for row in values)]
    for column in range(len(header)):
        width = max(len(line[column]) for line in lines)
        numeric = any(type(row[column]) in (int, float) for row in values)
        for line in lines:
            line[column] = line[column].rjust(width) if numeric else line[column].ljust(width)
    print("\n".join("  ".join(line).rstrip() for line in lines))


def print_facts(facts: Mapping[str, object]) -> None:
    """Print a name and a value on each line, leaving out blank values."""
    given = {name: text for name, value in facts.items() if (text := shown(value))}
    width = max(map(len, given), default=0)
    for name, text in given.items():
        print(f"{name:{width}}  {text}")


def shown(value: object) -> str:
    """A value as text that cannot drive the terminal."""
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:z.2f}"
        case datetime():
            return f"{value:%Y-%m-%d %H:%M}"
        case list() | tuple():
            return ", ".join(map(shown, value))
        case dict():
            return ", ".join(f"{shown(name)}: {shown(each)}" for name, each in value.items())
    return _CONTROL.sub("?", str(value))


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    print(shown(message), file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere, a line for each stage."""
    if not sys.stderr.isatty():
        yield stage_lines(note)
        return

    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=shown(stage), completed=done, total=max(total, 1)
        )


def write_file(path: Path, blocks: Iterable[bytes], *, private: bool = False) -> None:
    """Write a file whole or not at all; `-` is standard output. `private` gives it mode 0600."""
    if str(path) == "-":
        sys.stdout.buffer.writelines(blocks)
        return
    write_whole(path, blocks, private=private)


def assignments(pairs: Iterable[str] | None) -> dict[str, str]:
    """The keys and values of repeated `--set KEY=VALUE` options."""
    parts = [pair.partition("=") for pair in pairs or ()]
    for key, equals, _ in parts:
        if not equals:
            raise InvalidInputError(f"--set needs KEY=VALUE, not {key!r}.")
    return {key.strip(): value for key, _, value in parts}
