"""gravbank db."""

from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from gravbank.cli.terminal import (
    Json,
    administered,
    note,
    print_facts,
    print_json,
    progress_bar,
    shown,
    write_file,
)

app = typer.Typer(name="db", help="Look after the database.", no_args_is_help=True)


@app.command()
def upgrade() -> None:
    """Create or migrate the schema."""
    from gravbank.bank.core.connection import open_bank

    with open_bank(upgrade=True):
        note("The schema is up to date.")


@app.command()
def status(json: Json = False) -> None:
    """Say where the database is, whether it runs, and which schema it has."""
    from gravbank.bank.admin import status as administration
    from gravbank.settings import Settings

    found = administration.status(Settings())
    if json:
        print_json(found)
    else:
        print_facts(found.model_dump())
    if found.problem:
        raise typer.Exit(1)


@app.command()
def stop() -> None:
    """Stop the private cluster. The next command starts it again."""
    from gravbank.bank.admin import status as administration
    from gravbank.settings import Settings

    note("Stopped." if administration.stop(Settings()) else "It was not running.")


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(help="The file to write; `-` for standard output.")],
) -> None:
    """Write the whole bank to one file, restricted data included."""
    from gravbank.bank.admin import backups
    from gravbank.settings import Settings

    settings = Settings()
    held = backups.contents(settings)
    write_file(file, backups.backup(settings), private=True)
    note(f"Wrote {file}: {held}.")
    if not held.sources:
        variable = "GRAVBANK_DATABASE_URL" if settings.database_url else "GRAVBANK_HOME"
        note(f"WARNING: this bank is empty. Does {variable} name the one that you meant?")


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="The file that `db backup` wrote.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Discard what the bank holds.")
    ] = False,
) -> None:
    """Make the bank what a backup holds. Stop the server and the workers first."""
    from gravbank.bank.admin import backups
    from gravbank.settings import Settings

    backups.restore(Settings(), file, replace=replace)
    note(f"Restored {file}: {backups.contents(Settings())}.")


@app.command()
def verify(
    file: Annotated[Path | None, typer.Argument(help="A backup. Default: the bank.")] = None,
    json: Json = False,
) -> None:
    """Check kept files, points and versions against their checksums, in the bank or a backup."""
    from gravbank.bank.admin import backups, verification
    from gravbank.settings import Settings

    with progress_bar() as progress:
        if file is not None:
            found = verification.verify_backup(file, progress)
        else:
            # This raises where there is no bank, which must not pass for a sound one.
            backups.contents(Settings())
            with administered() as (bank, _):
                found = verification.verify(bank, progress)
    if json:
        print_json(found)
    else:
        for problem in found.problems:
            print(shown(problem))
        print(
            f"Checked {found.files:,} file(s), {found.revisions:,} revision(s) and "
            f"{found.versions:,} version(s): {len(found.problems) or 'no'} problem(s)."
        )
    for line in found.notes:
        note(line)
    if found.problems:
        raise typer.Exit(1)


@app.command()
def sweep(
    older_than_hours: Annotated[
        float,
        typer.Option(
            min=0,
            help="Delete only what is older than this. Less than the default is safe only while no "
            "ingest is running.",
        ),
    ] = 1,
) -> None:
    """Delete what interrupted ingests and removed fields have left behind. Workers do too."""
    from gravbank.bank.core import files
    from gravbank.bank.fields.registry import sweep_grids

    age = timedelta(hours=older_than_hours)
    with administered() as (bank, _):
        swept, grids = files.sweep(bank, age), sweep_grids(bank, age)
    if grids:
        note(f"Deleted the unused grid(s) of {', '.join(grids)}.")
    note(f"Deleted {len(swept):,} file(s) of {sum(each.size for each in swept):,} bytes.")
