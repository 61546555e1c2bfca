"""Putting a checked source into the bank, whole or not at all."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, date, datetime
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from gravadjust.geodesy import along_track_km
from gravadjust.marine.track import Tie
from gravbank.bank.core import journal
from gravbank.bank.core.access import CLASSIFIED, Caller
from gravbank.bank.core.connection import Bank
from gravbank.bank.core.files import File
from gravbank.bank.gis.tiles.generalise import OverviewWriter
from gravbank.bank.sources.extents import ExtentMeter
from gravbank.columns import COLUMNS, Kind, domain_of
from gravbank.errors import ConflictError, InvalidInputError
from gravbank.store import bounds, decisions, digests, points, sources
from gravbank.store.database import Session, lock
from gravbank.store.files import expire_results
from gravbank.store.models.decisions import Decision, Offset, RepairDecision
from gravbank.store.models.sources import Revision, Source


@dataclass(frozen=True, kw_only=True)
class Submission:
    """All that is known of a source but its points."""

    id: str
    kind: Kind
    format: str
    #: Equal for equal content; it decides whether a submission changes anything.
    digest: str
    records_in: int
    #: The submitted file, from `files.keep`, and the name to show if that is not the file's own.
    file: File | None = None
    file_name: str | None = None
    formula: str | None = None
    datum: str | None = None
    #: None keeps that of a known source, and makes a new one open.
    confidentiality: int | None = None
    #: Keep the new revision from all but curators until one of them approves it.
    hold: bool = False
    #: None keeps that of a known source.
    embargo_until: date | None = None
    #: Fields of `catalogue.Metadata`. They fill blanks, and never overwrite a curator's edits.
    metadata: Mapping[str, Any] = field(default_factory=dict)
    ties: Sequence[Tie] = ()
    notes: Sequence[str] = ()
    #: The header, mapping or processing settings, kept with the revision for curators.
    details: Mapping[str, Any] = field(default_factory=dict)
    #: Added to the journal entry.
    journal_details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Stored:
    """What became of a submission."""

    state: Literal["added", "replaced", "unchanged"]
    revision: int
    revision_id: int
    notes: tuple[str, ...] = ()


def store_source(
    bank: Bank,
    caller: Caller,
    submission: Submission,
    tables: Iterable[pa.Table],
    *,
    replace: bool = False,
) -> Stored:
    """Store the points as a new revision, and journal it, in one transaction.

    `tables` hold checked `MEASURED` columns on GRS67 and IGSN71, in file order. Other content under
    a known id is a `ConflictError` without `replace`.
    """
    caller.require("curator")
    with bank.transaction() as session:
        lock(session, f"source {submission.id}")
        source = session.get(Source, submission.id)
        if source is not None and (
            same := _unchanged(session, caller, source, submission, replace)
        ):
            return same
        notes = (
            []
            if source is None
            else [*_notes_on_old_decisions(session, source), *_notes_on_state(source)]
        )
        source = _update_catalogue(session, source, submission)
        file = submission.file
        revision = Revision(
            source_id=source.id,
            number=source.revision,
            digest=submission.digest,
            file_id=file.id if file else None,
            file_name=submission.file_name or (file.name if file else None),
            format=submission.format,
            formula=submission.formula,
            datum=submission.datum,
            ties=[asdict(tie) for tie in submission.ties],
            notes=list(submission.notes),
            details=dict(submission.details),
        )
        session.add(revision)
        session.flush()
        count = write_points(session, revision, submission.kind, tables)
        state: Literal["added", "replaced"] = "added" if source.revision == 1 else "replaced"
        journal.record(
            session,
            caller,
            "ingest",
            state=state,
            source_id=source.id,
            file_name=revision.file_name,
            checksum=file.checksum if file else None,
            records_in=submission.records_in,
            records_kept=count,
            reasons=[*submission.notes, *notes],
            details={"revision": source.revision, **submission.journal_details},
            confidentiality=source.confidentiality,
        )
    if submission.hold:
        notes.append("It is held for review until `gravbank source approve`.")
    return Stored(state, revision.number, revision.id, tuple(notes))


def foresee(bank: Bank, caller: Caller, submission: Submission, *, replace: bool = False) -> str:
    """The state that `store_source` would give, or its error; nothing is stored."""
    caller.require("curator")
    with bank.transaction() as session:
        source = session.get(Source, submission.id)
        if source is None:
            return "added"
        same = _unchanged(session, caller, source, submission, replace)
    return "unchanged" if same else "replaced"


def _unchanged(
    session: Session, caller: Caller, source: Source, submission: Submission, replace: bool
) -> Stored | None:
    """The result for a known source that needs no new revision. A clash is an error."""
    if caller.level < max(source.confidentiality, sources.highest_level(session, source.id)):
        raise ConflictError(f"The id {source.id!r} is not free; choose another with --source.")
    if source.kind != submission.kind:
        raise ConflictError(
            f"Source {source.id!r} holds {source.kind} data, not {submission.kind} data; "
            "choose another id with --source."
        )
    current = sources.revision(session, source.id, source.revision)
    if current.digest == submission.digest:
        if submission.confidentiality not in (None, source.confidentiality):
            raise ConflictError(
                f"Source {source.id!r} is already in the bank with confidentiality "
                f"{source.confidentiality}; change that with `gravbank source edit`."
            )
        if submission.hold > source.held or submission.embargo_until not in (
            None,
            source.embargo_until,
        ):
            raise ConflictError(
                f"Source {source.id!r} is already in the bank, without this hold or embargo; "
                "set `held` or `embargo_until` with `gravbank source edit`."
            )
        return Stored("unchanged", current.number, current.id, tuple(_notes_on_state(source)))
    if not replace:
        raise ConflictError(
            f"Source {source.id!r} is already in the bank with other content; "
            "use --replace to add this as its next revision."
        )
    if (submission.confidentiality or 0) > caller.level:
        raise ConflictError(f"Source {source.id!r} is in the bank; only an admin can classify it.")
    return None


def _notes_on_old_decisions(session: Session, source: Source) -> list[str]:
    """Say which of a curator's decisions stay behind with the old revision."""
    old = [sources.revision(session, source.id, source.revision).id]
    counts = {
        "flag decision": len(decisions.standing(session, Decision, old)),
        "offset": len(decisions.standing(session, Offset, old)),
        "repair decision": len(decisions.standing(session, RepairDecision, old)),
    }
    return [
        f"{count} {what}(s) made on revision {source.revision} do not carry over."
        for what, count in counts.items()
        if count
    ]


def _notes_on_state(source: Source) -> list[str]:
    """Say so if a known source stays out of use, since sending it again does not change that."""
    undoing = {"held": "approve", "withdrawn": "restore", "excluded": "include"}
    return [
        f"The source is still {state}; see `gravbank source {command}`."
        for state, command in undoing.items()
        if getattr(source, state)
    ]


def _update_catalogue(session: Session, source: Source | None, submission: Submission) -> Source:
    if source is None:
        source = Source(id=submission.id, kind=submission.kind, revision=0, confidentiality=0)
        session.add(source)
    source.revision += 1
    source.corrected_at = datetime.now(UTC)
    if submission.confidentiality is not None:
        if source.revision > 1 and submission.confidentiality > source.confidentiality:
            # A prepared download may hold an earlier revision.
            expire_results(session)
        source.confidentiality = submission.confidentiality
    source.held |= submission.hold
    if submission.embargo_until is not None:
        if source.revision > 1:
            expire_results(session)
        source.embargo_until = submission.embargo_until
    for name, value in submission.metadata.items():
        if not getattr(source, name):
            setattr(source, name, value)
    session.flush()
    return source


def write_points(
    session: Session, revision: Revision, kind: str, tables: Iterable[pa.Table]
) -> int:
    """Store a new revision's points, extents, bounds and map geometry, and return their count."""
    meters = [ExtentMeter(level) for level in range(CLASSIFIED + 1)]
    overview = OverviewWriter(session, domain_of(kind), revision.id)
    count = 0
    for table in _numbered(tables, kind):
        points.append(session, domain_of(kind), revision.id, table)
        overview.add(table)
        for meter in meters:
            meter.add(table)
        count += table.num_rows
    if not count:
        raise InvalidInputError(f"Source {revision.source_id!r} has no points.")
    session.add_all(extent for meter in meters if (extent := meter.extent(revision.id)))
    bounds.record(session, domain_of(kind), revision.id)
    digests.record(session, "revision", revision.id)
    return count


def _numbered(tables: Iterable[pa.Table], kind: str) -> Iterator[pa.Table]:
    """Add each point's place in the revision and, on a track, its distance from the start."""
    count, sailed_km = 0, 0.0
    last = np.empty((2, 0))
    for given in tables:
        if not given.num_rows:
            continue
        names = [name for name in given.column_names if given[name].null_count < given.num_rows]
        table = given.select(names).cast(pa.schema((name, COLUMNS[name].type) for name in names))
        places = np.arange(count, count + table.num_rows, dtype=np.int32)
        table = table.append_column("point", pa.array(places))
        if kind != "land":
            track = np.hstack([last, [table["longitude"].to_numpy(), table["latitude"].to_numpy()]])
            distance = sailed_km + along_track_km(*track)[last.shape[1] :]
            table = table.append_column("distance_km", pa.array(distance))
            last, sailed_km = track[:, -1:], distance[-1]
        count += table.num_rows
        yield table
