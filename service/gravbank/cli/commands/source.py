"""gravbank source."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from gravbank.cli.banks import connected, content_of
from gravbank.cli.terminal import (
    Json,
    OutputFile,
    Revision,
    Source,
    administered,
    assignments,
    note,
    print_facts,
    print_json,
    print_table,
    write_file,
)
from gravbank.codes import Kind
from gravbank.errors import InvalidInputError

if TYPE_CHECKING:
    from gravbank.bank.sources.catalogue import SourceView

app = typer.Typer(name="source", help="Keep the catalogue of sources.", no_args_is_help=True)


@app.command("list")
def list_(
    words: Annotated[
        list[str] | None, typer.Argument(help="Words to find in the metadata.")
    ] = None,
    kind: Annotated[Kind | None, typer.Option(help="Only the sources of this kind.")] = None,
    bbox: Annotated[
        str | None, typer.Option(help="W,S,E,N that a source's bounds must touch.")
    ] = None,
    withdrawn: Annotated[bool, typer.Option("--withdrawn", help="Include withdrawn ones.")] = False,
    json: Json = False,
) -> None:
    """List or search the sources."""
    from gravbank.bank.sources import catalogue

    query = catalogue.SourceSearch(
        q=" ".join(words or ()), kind=kind, bbox=bbox, withdrawn=withdrawn, limit=10_000
    )
    found = []
    with connected() as bank:
        while True:
            page = bank.call("GET sources", catalogue.search, query)
            found += page.items
            if page.next is None:
                break
            query.after = page.next
    if json:
        print_json(found)
        return
    header = ("id", "kind", "revision", "points", "year", "confidentiality", "standing", "title")
    rows = [
        (
            each.id,
            each.kind,
            each.revision,
            each.point_count,
            each.start_time.year if each.start_time else each.year,
            each.confidentiality,
            _standing(each),
            each.title,
        )
        for each in found
    ]
    print_table(header, rows)


@app.command()
def show(source: Source, json: Json = False) -> None:
    """Show a source's metadata, count and extent."""
    from gravbank.bank.sources import catalogue

    with connected() as bank:
        found = bank.call("GET sources/{}", catalogue.describe, source)
    if json:
        print_json(found)
    else:
        print_facts({"id": found.id, "kind": found.kind} | found.model_dump())


@app.command()
def edit(
    source: Source,
    set_: Annotated[
        list[str],
        typer.Option(
            "--set",
            metavar="FIELD=VALUE",
            help="A field, such as title, confidentiality or embargo_until. A blank value clears "
            "it.",
        ),
    ],
) -> None:
    """Change a source's metadata."""
    changes: dict[str, object] = {key: value or None for key, value in assignments(set_).items()}
    if "reference_stations" in changes:
        listed = str(changes["reference_stations"] or "").split(",")
        changes["reference_stations"] = [each.strip() for each in listed if each.strip()]
    _change(source, changes, "is changed")


@app.command()
def approve(source: Source) -> None:
    """Let a source that awaits review into extractions and versions."""
    _change(source, {"held": False}, "is approved")


@app.command()
def withdraw(source: Source) -> None:
    """Take a source out of extractions and new versions. Old versions still give it."""
    _change(source, {"withdrawn": True}, "is withdrawn")


@app.command()
def restore(source: Source) -> None:
    """Bring a withdrawn source back."""
    _change(source, {"withdrawn": False}, "is restored")


@app.command()
def exclude(source: Source) -> None:
    """Leave a source out of the next adjustments. It is still delivered, uncorrected."""
    _change(source, {"excluded": True}, "is excluded from the next adjustment")


@app.command()
def include(source: Source) -> None:
    """Let an excluded source into the next adjustments."""
    _change(source, {"excluded": False}, "is included in the next adjustment")


@app.command()
def file(
    source: Source,
    output: OutputFile,
    revision: Revision = None,
) -> None:
    """Write the file that a source was submitted in."""
    from gravbank.bank.sources import catalogue

    with connected() as bank:
        number = revision or bank.call("GET sources/{}", catalogue.describe, source).revision
        route = "GET sources/{}/revisions/{}/file"
        write_file(output, bank.call(route, content_of(catalogue.submitted_file), source, number))
        revisions = bank.call("GET sources/{}/revisions", catalogue.revisions, source)
    name = next(each.file_name for each in revisions if each.revision == number)
    note(f"Wrote {name} to {output}.")


@app.command()
def purge(
    source: Source,
    reason: Annotated[str, typer.Option(help="Why, for the journal.")],
    yes: Annotated[
        bool, typer.Option("--yes", help="Erase it. Without this, only say what would go.")
    ] = False,
    json: Json = False,
) -> None:
    """Erase a source for good: its points, files, tiles, and its part in every version."""
    from gravbank.bank.sources.purging import purge as purge_source

    with administered() as (bank, caller):
        report = purge_source(bank, caller, source, reason, dry_run=not yes)
    if json:
        print_json(report)
    else:
        print_facts(report.model_dump(exclude={"notes"}))
    for line in report.notes:
        note(line)
    if not yes:
        raise InvalidInputError("Nothing was erased. A purge cannot be undone: add --yes to do it.")
    note(f"Source {source} is purged. Backups made before now still hold it.")


def _standing(source: "SourceView") -> list[str]:
    states = [state for state in ("held", "withdrawn", "excluded") if getattr(source, state)]
    if source.embargo_until and source.embargo_until > datetime.now(UTC).date():
        states.append(f"embargo until {source.embargo_until}")
    return states


def _change(source: str, changes: dict[str, object], outcome: str) -> None:
    from gravbank.bank.sources import catalogue

    edit = catalogue.SourceEdit.model_validate(changes)
    with connected() as bank:
        bank.call("PATCH sources/{}", catalogue.edit, source, edit)
    note(f"Source {source} {outcome}.")
