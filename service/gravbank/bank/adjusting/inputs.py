"""All that goes into a version, as the bank held it at one instant."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from gravadjust.flags import Flag, Validity
from gravadjust.geodesy import free_air_anomaly
from gravadjust.marine.settings import Settings
from gravadjust.marine.track import MIRRORED_COLUMN, ReferenceStation
from gravadjust.spans import Spans
from gravbank.bank.core import access
from gravbank.bank.core.access import Holding
from gravbank.bank.core.connection import Bank
from gravbank.bank.fields import grids
from gravbank.bank.fields.grids import StoredGrid
from gravbank.bank.versions import reductions
from gravbank.bank.versions.corrections import (
    Step,
    correction_of,
    flags_as_json,
    flags_from_json,
    with_steps,
)
from gravbank.errors import InvalidInputError
from gravbank.store import decisions, sources, stations as stored_stations, versions
from gravbank.store.database import Session
from gravbank.store.models.decisions import Decision, Offset, RepairDecision
from gravbank.store.models.versions import Version

#: A station higher above or further below the sea than this says little about a ship's anomaly.
_HARBOUR_HEIGHT_M = 30.0
#: For a station that states no error.
_STATION_SD_MGAL = 0.1
#: The key, in the details of a revision, of the mirrorings that its positions have had.
MIRRORS = "mirrored"
_OFFSET_FIELDS = ("correction_mgal", "first_points", "last_points", "reason")


@dataclass
class SourceInput:
    """A source's revision, and what curators and validation have said of it."""

    holding: Holding
    #: The least clearance that sees every one of its records.
    level: int = access.CLASSIFIED
    decisions: list[Flag] = field(default_factory=list)
    offsets: list[dict[str, Any]] = field(default_factory=list)
    #: The curators' decisions on diagnoses, oldest first.
    repairs: list[RepairDecision] = field(default_factory=list)
    #: The flags of a land source's validation; None if it has had none.
    screening: list[Flag] | None = None
    #: The correction it keeps from an earlier version, without that version's offsets.
    fixed: Spans | None = None
    #: The diagnoses whose repairs that version applied, and which the correction therefore holds.
    fixed_diagnoses: list[dict[str, Any]] = field(default_factory=list)
    #: Its kind of Bouguer anomaly, its terrain corrections and the geoid.
    reduction: dict[str, Any] = field(default_factory=dict)
    #: The diagnosis for which it is left out: an awaited mirroring, or the schedule's misfit.
    withheld: dict[str, Any] | None = None

    @property
    def crossed(self) -> bool:
        """Whether it takes part in the crossover adjustment."""
        source = self.holding.source
        return source.kind != "land" and not source.excluded and not self.withheld


@dataclass(frozen=True)
class AdjustmentInputs:
    """The sources in order of id, the reference stations, and the reference field if any."""

    sources: list[SourceInput]
    stations: list[ReferenceStation]
    field: StoredGrid | None

    def fingerprint(self) -> str:
        """Make a digest that changes when anything changes that a version depends on."""
        stated = [
            (
                each.holding.revision.id,
                each.holding.source.excluded,
                each.holding.source.year,
                each.holding.source.confidentiality,
                each.level,
                flags_as_json(each.decisions),
                each.screening and flags_as_json(each.screening),
                each.offsets,
                [repair.id for repair in each.repairs],
                *each.reduction.items(),
            )
            for each in self.sources
        ]
        text = json.dumps(
            [stated, [*map(asdict, self.stations)], self.field and self.field.id], sort_keys=True
        )
        return hashlib.sha256(text.encode()).hexdigest()


def read_inputs(
    bank: Bank, settings: Settings | None = None, ids: Sequence[str] | None = None
) -> AdjustmentInputs:
    """Read the inputs in one snapshot, so that what changes later waits for the next version."""
    settings = settings or Settings()
    grid = grids.for_adjustment(bank, settings.reference_field or "none")
    with bank.transaction(snapshot=True) as session:
        inputs = {
            each.revision.id: SourceInput(each)
            for each in access.visible(session, access.BANK, ids=ids)
        }
        for level in reversed(range(access.CLASSIFIED)):
            for visible in sources.of_revisions(session, sources.Clearance(level), [*inputs]):
                if visible.extent.whole:
                    inputs[visible.revision.id].level = level
        for made in decisions.standing(session, Decision, [*inputs]):
            reason = f"curator: {made.reason}" if made.reason else "curator"
            flag = Flag(made.first_point, made.last_point, Validity(made.validity), reason)
            inputs[made.revision_id].decisions.append(flag)
        for offset in decisions.standing(session, Offset, [*inputs]):
            stated = {name: getattr(offset, name) for name in _OFFSET_FIELDS}
            inputs[offset.revision_id].offsets.append(stated)
        for repair in decisions.standing(session, RepairDecision, [*inputs]):
            inputs[repair.revision_id].repairs.append(repair)
        for screening in decisions.screenings(session, [*inputs]):
            inputs[screening.revision_id].screening = flags_from_json(screening.flags)
        records = reductions.to_record(bank, session, [each.holding for each in inputs.values()])
        for each, record in zip(inputs.values(), records, strict=True):
            each.reduction = record
            each.withheld = _awaited_mirroring(each)
        if settings.hold_version is not None:
            _hold(session, inputs, settings.hold_version, settings)
        return AdjustmentInputs(list(inputs.values()), list(_stations(session)), grid)


def steps_of(offsets: list[dict[str, Any]], sign: float = 1) -> Iterator[Step]:
    """Put accepted offsets in the form that `with_steps` takes."""
    for offset in offsets:
        runs = zip(offset["first_points"] or [0], offset["last_points"] or [None], strict=True)
        yield from ((first, last, sign * offset["correction_mgal"]) for first, last in runs)


def mirrors_wanted(repairs: Sequence[RepairDecision]) -> set[str]:
    """Name the mirrorings that these decisions accept."""
    kinds = {step["kind"] for it in repairs if it.accepted for step in it.diagnosis["repairs"]}
    return kinds & MIRRORED_COLUMN.keys()


def _awaited_mirroring(each: SourceInput) -> dict[str, Any] | None:
    """Diagnose a revision that lies elsewhere than the decisions on it want.

    A mirroring adds a revision, which it cannot do while a later one is held for review.
    """
    if mirrors_wanted(each.repairs) == {*each.holding.revision.details.get(MIRRORS, ())}:
        return None
    return {
        "fault": "hemisphere",
        "message": (
            "It is left out until its positions are mirrored, which cannot be done while a "
            "replacement of it is held for review."
        ),
        "status": "noted",
        "repairs": [],
        "first": 0,
        "last": each.holding.extent.last_point,
        "evidence": {},
    }


def _hold(
    session: Session, inputs: dict[int, SourceInput], version: int, settings: Settings
) -> None:
    """Give the trusted sources of an earlier version the corrections that they had there."""
    if (row := session.get(Version, version)) is None:
        raise InvalidInputError(f"hold_version: there is no adjustment {version}.")
    if row.reference_field and not settings.reference_field:
        raise InvalidInputError(
            f"hold_version: adjustment {version} used a reference field, so its corrections cannot "
            "go into a version that is said to have none."
        )
    held = set()
    for revision_id, part in versions.parts(
        session, version, [*inputs], "correction", "findings"
    ).items():
        each = inputs[revision_id]
        trusted = (
            part.grade in settings.hold_grades or each.holding.source.id in settings.hold_sources
        )
        same_repairs = [it.id for it in each.repairs] == (part.repair_ids or [])
        if each.crossed and trusted and same_repairs and part.status != "withheld":
            each.fixed_diagnoses = [it for it in part.diagnoses or () if it["status"] == "applied"]
            each.fixed = with_steps(correction_of(part), steps_of(part.offsets, -1))
            held.add(each.holding.source.id)
    if missing := sorted({*settings.hold_sources} - held):
        raise InvalidInputError(
            f"hold_sources: {missing[0]!r} is not a track of adjustment {version}, "
            "was withheld from it, or has since been replaced, repaired, excluded or withdrawn."
        )
    if not held:
        raise InvalidInputError(
            f"Adjustment {version} has no source of grade {', '.join(settings.hold_grades)}; "
            "set hold_grades or hold_sources."
        )


def _stations(session: Session) -> Iterator[ReferenceStation]:
    """List the reference stations that can give a ship its level, with their anomalies."""
    for station in stored_stations.near_sea_level(session, _HARBOUR_HEIGHT_M):
        longitude, latitude = station.longitude or 0.0, station.latitude or 0.0
        anomaly = free_air_anomaly(
            station.gravity_mgal, latitude, surface_height_m=station.elevation_m or 0.0
        )
        sd_mgal = station.gravity_sd_mgal or _STATION_SD_MGAL
        yield ReferenceStation(station.number, longitude, latitude, float(anomaly), sd_mgal)
