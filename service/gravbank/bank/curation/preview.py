"""What the next version would make of one cruise, worked out with the other cruises held.

A preview is for the curator who asks. It is stored nowhere, and no extraction applies it. It is
made from the records that the caller may see alone, so trying flags reveals nothing of the others.
"""

from dataclasses import replace
from typing import Literal

import numpy as np
import pyarrow as pa
from pydantic import Field

from gravadjust.arrays import Bools, Floats, runs
from gravadjust.flags import Validity
from gravadjust.marine.preview import Preview, crossed, preview_track
from gravadjust.marine.profile import in_use
from gravadjust.marine.result import Adjustment, TrackResult
from gravadjust.marine.settings import Settings
from gravadjust.marine.track import Repair, Track, distance_km, validity_of
from gravbank.bank.adjusting import tracks
from gravbank.bank.adjusting.inputs import SourceInput, read_inputs
from gravbank.bank.adjusting.request import request_of
from gravbank.bank.adjusting.unsaved_version import crossover_table
from gravbank.bank.core.access import Caller, changeable
from gravbank.bank.core.connection import Bank
from gravbank.bank.curation.neighbours import held_tracks, result_of
from gravbank.bank.curation.profiles import check_size
from gravbank.bank.fields import grids
from gravbank.bank.fields.coast import shore_distance_km
from gravbank.bank.versions import misfit
from gravbank.bank.versions.corrections import flags_from_json
from gravbank.bank.versions.crossovers import Crossover
from gravbank.bank.versions.errors import errors_of
from gravbank.bank.versions.misfit import Overall
from gravbank.bank.versions.visible import VisibleRevisions, VisibleVersion
from gravbank.errors import ConflictError
from gravbank.schemas import View
from gravbank.store import versions
from gravbank.store.models.decisions import RepairDecision
from gravbank.store.models.versions import Version, VersionSource

Change = Literal["flags", "offsets", "repairs"]


class CruiseFigures(Overall):
    """A cruise's correction and misfit. Differences with other sources are it minus the other."""

    points_in_use: int
    mean_correction_mgal: float | None = Field(description="Over the points in use.")


class PreviewView(View):
    """One cruise adjusted again with the others held. It is an estimate, and is never served."""

    source: str
    revision: int
    adjustment: int = Field(description="The version whose settings and corrections are held.")
    changes: list[Change] = Field(description="What curators have changed since that version.")
    notes: list[str]
    version: CruiseFigures
    preview: CruiseFigures = Field(description="It has no cross-validated figures.")
    rms_change_mgal: float | None = Field(description="Of the correction, at the points in use.")
    largest_change_mgal: float | None
    correction_mgal: list[float | None] = Field(description="For each `point`, from 0.")
    crossovers: list[Crossover] = Field(
        description="The cruise is the first source of each. Their numbers are not the version's."
    )


def preview(
    bank: Bank, caller: Caller, source_id: str, adjustment: int | None = None
) -> PreviewView:
    """Apply a cruise's standing flags, offsets and repairs to a version of it.

    By default that is the published version, or else the newest.
    """
    # Find what the version was told of the source, and what the next one will be told.
    version, part, then = _as_adjusted(bank, caller, source_id, adjustment)
    inputs = read_inputs(bank, ids=[source_id])
    now = _as_it_stands(inputs.sources, then, part)
    changes = _changes(then, now)
    settings, notes = _settings(version, source_id)

    # Make a track of each. They share their points, which are read once.
    table = tracks.read(bank.database, tracks.spec_of(now))
    checks = errors_of(part.point_errors, "sea", table)[1].astype(np.uint8)
    result = replace(result_of(source_id, part), checked_by=checks)
    original = _track(table, then, part, result)
    changed = _track(table, now, part, result) if changes else original
    if part.status == "fixed" and "repairs" not in changes:
        notes.append("The version holds it at an earlier correction, which flags do not change.")

    # Read the other cruises where it crosses them, and solve.
    stored = version.crossovers(source_id)
    reopened = _reopened(changed, original, result, settings)
    held = held_tracks(version, caller, changed, stored, reopened, settings.max_gap_km)
    field = grids.for_adjustment(bank, settings.reference_field or "none")
    found = preview_track(
        changed,
        original,
        result,
        [*held.values()],
        settings,
        stations=inputs.stations,
        field=field.free_air_mgal if field else None,
        coast=shore_distance_km,
    )
    if found.withheld:
        notes.append("The reference field shows a gross fault, for which it would be withheld.")
    elif "repairs" in changes and not field:
        notes.append("Only the full adjustment can tell whether it still has a gross fault.")
    if changes and settings.estimator == "joint" and not part.variances:
        notes.append("The version kept no variances for it, so the preview is rougher.")

    # Put the version and the preview side by side, with the accepted offsets in both.
    ids = [now.holding.revision.id, *held]
    involved = VisibleRevisions(
        [each for each in version.revisions.holdings if each.revision.id in ids], len(ids)
    )
    crossovers = _as_stored(found, ids)
    points = np.arange(len(table))
    before = tracks.offsets_mgal(tracks.spec_of(then), points) + found.original_mgal
    after = tracks.offsets_mgal(tracks.spec_of(now), points) + found.correction_mgal
    used_before = in_use(validity_of(original, result.flags), settings)
    used = in_use(validity_of(changed, found.flags), settings) if changes else used_before
    change = np.abs(after - before)[used]
    return PreviewView(
        source=source_id,
        revision=now.holding.revision.number,
        adjustment=version.number,
        changes=changes,
        notes=notes,
        version=_figures(source_id, involved, stored, before[used_before]),
        preview=_figures(source_id, involved, crossovers, after[used]),
        rms_change_mgal=misfit.rms(change),
        largest_change_mgal=round(float(change.max()), 4) if len(change) else None,
        correction_mgal=pa.array(after.round(3), from_pandas=True).to_pylist(),
        crossovers=involved.with_names(crossovers).to_pylist(),
    )


def _as_adjusted(
    bank: Bank, caller: Caller, source_id: str, number: int | None
) -> tuple[VisibleVersion, VersionSource, SourceInput]:
    """Open the version, and read its row for the source and the decisions that it took up."""
    with bank.transaction() as session:
        holding = changeable(session, caller, source_id)
        newest = (each.id for each in versions.newest(session, None, 1))
        number = number or versions.published_id(session) or next(newest, None)
    if holding.source.kind == "land":
        raise ConflictError(f"Source {source_id!r} is on land, and only tracks have a preview.")
    if number is None:
        raise ConflictError("A preview starts from a version, and the bank has none yet.")
    check_size(holding)
    version, revision = VisibleVersion.open(bank, caller, number), holding.revision
    with bank.transaction() as session:
        part = versions.parts(session, number, [revision.id], "correction", "findings").get(
            revision.id
        )
        if part is None:
            raise ConflictError(
                f"Adjustment {number} does not hold revision {revision.number} of {source_id!r}, "
                "so only a full adjustment can correct it."
            )
        repairs = [session.get_one(RepairDecision, each) for each in part.repair_ids or ()]
    decisions = [it for it in flags_from_json(part.flags) if it.reason.split(":")[0] == "curator"]
    then = SourceInput(holding, decisions=decisions, offsets=part.offsets, repairs=repairs)
    return version, part, then


def _as_it_stands(found: list[SourceInput], then: SourceInput, part: VersionSource) -> SourceInput:
    """Return the source's present input, or say why holding the others cannot show its fate."""
    if not found:
        reason = "it is withdrawn"
    elif (now := found[0]).holding.revision.id != part.revision_id:
        reason = "it has just been replaced"
    elif now.withheld:
        reason = "its repair moves it to another hemisphere, which takes a full adjustment"
    elif part.status == "excluded" or not now.crossed:
        reason = "it is excluded from adjustments, or was from this one"
    elif part.status == "duplicate":
        reason = "it repeats another source, whose correction it takes"
    elif part.status == "withheld" and "repairs" not in _changes(then, now):
        reason = "it is withheld until a curator accepts or rejects its repair"
    else:
        return now
    raise ConflictError(f"Source {then.holding.source.id!r} has no preview: {reason}.")


def _changes(then: SourceInput, now: SourceInput) -> list[Change]:
    differing: dict[Change, bool] = {
        "flags": then.decisions != now.decisions,
        "offsets": then.offsets != now.offsets,
        "repairs": [it.id for it in then.repairs] != [it.id for it in now.repairs],
    }
    return [name for name, differs in differing.items() if differs]


def _settings(version: VisibleVersion, source_id: str) -> tuple[Settings, list[str]]:
    """Return the version's settings, made to hold the source if it gave its network a level."""
    settings = request_of(version.row.method, version.row.settings).resolved()
    carries = settings.datum == "fixed" and source_id in settings.datum_sources
    if settings.datum in ("minimum", "longest") and settings.source_bias:
        with version.bank.transaction() as session:
            networks = session.get_one(Version, version.number).networks
        carries = any(it["datum"] == settings.datum and source_id in it["held"] for it in networks)
        if carries:
            settings = settings.model_copy(update={"datum": "fixed", "datum_sources": (source_id,)})
    note = "It sets the level of its sub-network, so a full adjustment moves the others instead."
    return settings, [note] if carries else []


def _track(table: pa.Table, told: SourceInput, part: VersionSource, result: TrackResult) -> Track:
    """Make the track that the engine gets, with what the version decided by itself."""
    spec, diagnoses = tracks.spec_of(told), part.diagnoses or []
    if part.status == "fixed" and [it.id for it in told.repairs] == (part.repair_ids or []):
        return tracks.from_table(table, replace(spec, fixed=result.spans)).track
    decided = {it.diagnosis["fault"] for it in told.repairs}
    applied = [it for it in diagnoses if it["status"] == "applied" and it["fault"] not in decided]
    repairs = (*spec.repairs, *(Repair(**step) for it in applied for step in it["repairs"]))
    ties = () if any(it["fault"] == "tie" for it in diagnoses) else spec.ties
    return tracks.from_table(table, replace(spec, repairs=repairs, ties=ties)).track


def _reopened(changed: Track, original: Track, result: TrackResult, settings: Settings) -> Bools:
    """Mark the points that may have crossovers which the version lacks, and those beside them.

    The version bridged short runs of flagged points, so it knows who crosses those.
    """
    validity, was = (validity_of(each, each.decisions) for each in (changed, original))
    copied = validity_of(changed, [it for it in result.flags if it.reason == "duplicate"])
    possible = in_use(validity, settings) & ((copied < Validity.LAPSED) | (validity != was))
    along_km, reopened = distance_km(changed), np.zeros(len(validity), np.bool_)
    for first, last in runs(possible & ~crossed(original, result.flags, settings)):
        run = slice(max(first - 1, 0), last + 2)
        if np.ptp(along_km[run]) >= settings.max_gap_km or (validity[run] != was[run]).any():
            reopened[run] = True
    return reopened


def _as_stored(found: Preview, revision_ids: list[int]) -> pa.Table:
    """Put a preview's crossovers in the form of a version's."""
    blank = np.full(len(found.crossovers), np.nan)
    adjustment = Adjustment((), (), found.crossovers, found.residual_mgal, blank)
    return crossover_table(adjustment, revision_ids, [None] * len(revision_ids))


def _figures(
    source_id: str, involved: VisibleRevisions, crossovers: pa.Table, correction_mgal: Floats
) -> CruiseFigures:
    own = misfit.by_source(crossovers, involved)[involved.names.index(source_id)]
    mean = round(float(correction_mgal.mean()), 4) if len(correction_mgal) else None
    return CruiseFigures(**dict(own), points_in_use=len(correction_mgal), mean_correction_mgal=mean)
