"""An adjustment's result, as the rows of a version."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from gravadjust.arrays import Ints, gather
from gravadjust.flags import Flag, Validity
from gravadjust.marine.result import Adjustment, TrackResult
from gravadjust.spans import Spans
from gravbank.bank.adjusting.inputs import AdjustmentInputs, SourceInput, steps_of
from gravbank.bank.core.access import CLASSIFIED
from gravbank.bank.core.connection import Bank
from gravbank.bank.versions.corrections import flags_as_json, set_correction, with_steps
from gravbank.bank.versions.errors import errors_from_validation, set_errors
from gravbank.formats.arrays import reals, times
from gravbank.store import land
from gravbank.store.crossovers import CROSSOVER_SCHEMA
from gravbank.store.models.decisions import Offset
from gravbank.store.models.versions import VersionSource


@dataclass(frozen=True)
class UnsavedVersion:
    """A version that has no number yet."""

    parts: list[VersionSource]
    crossovers: pa.Table
    networks: list[dict[str, Any]]
    diagnostics: dict[str, Any]
    field_errors: list[dict[str, Any]]


def unsaved_version(
    inputs: AdjustmentInputs,
    crossed: Sequence[SourceInput],
    levels: Sequence[Ints | None],
    result: Adjustment,
    screened: bool,
) -> UnsavedVersion:
    """Make the rows for every source. `crossed` and `levels` run along `result.tracks`."""
    results = {track.name: track for track in result.tracks}
    return UnsavedVersion(
        parts=[
            _part(each, results.get(each.holding.source.id), screened) for each in inputs.sources
        ],
        crossovers=crossover_table(result, [each.holding.revision.id for each in crossed], levels),
        networks=[asdict(network) for network in result.networks],
        diagnostics=_as_json(result.diagnostics),
        field_errors=[
            _as_json({key: it for key, it in vars(each).items() if key != "tracks"})
            | {"sources": sorted(each.tracks)}
            for each in result.field_errors
        ],
    )


def _part(each: SourceInput, track: TrackResult | None, screened: bool) -> VersionSource:
    spans = with_steps(track.spans if track else Spans.constant(0.0), steps_of(each.offsets))
    part = VersionSource(revision_id=each.holding.revision.id, offsets=each.offsets)
    set_correction(part, spans)
    part.repair_ids = [repair.id for repair in each.repairs] or None
    part.reduction = each.reduction
    if track is None:
        part.status = "land" if each.holding.source.kind == "land" else "excluded"
        part.screened = each.screening is not None
        part.flags = flags_as_json([*(each.screening or ()), *each.decisions])
        part.numbers, part.legs, part.tares = {}, [], []
        if each.withheld:
            whole = Flag(0, each.withheld["last"], Validity.DOUBTFUL, "withheld")
            part.status, part.diagnoses = "withheld", [each.withheld]
            part.flags = flags_as_json([whole, *each.decisions])
        return part
    part.status, part.grade, part.duplicate_of = track.status, track.grade, track.duplicate_of
    part.screened = screened
    part.network = None if track.network is None else int(track.network)
    part.flags, part.numbers = flags_as_json(track.flags), _as_json(track.numbers)
    part.legs = [int(first) for first in track.legs]
    part.tares = [_as_json(asdict(tare)) for tare in track.tares]
    part.diagnoses = _diagnoses(each, track) or None
    part.variances = {name: float(f"{it:.4g}") for name, it in track.variances.items()} or None
    set_errors(part, track.sd_mgal, track.checked_by)
    return part


def _diagnoses(each: SourceInput, track: TrackResult) -> list[dict[str, Any]]:
    """List the accepted diagnoses, with the evidence that the curator saw, and then the others."""
    accepted = [it.diagnosis | {"status": "accepted"} for it in each.repairs if it.accepted]
    return (
        accepted
        + each.fixed_diagnoses
        + [
            asdict(found)
            | _as_json({"first": found.first, "last": found.last})
            | {
                "evidence": {
                    key: float(f"{it:.6g}") for key, it in _as_json(found.evidence).items()
                }
            }
            | {"repairs": [{"kind": it.kind, "value": float(it.value)} for it in found.repairs]}
            for found in track.diagnoses
            if found.status != "accepted"
        ]
    )


def add_land_errors(bank: Bank, inputs: AdjustmentInputs, unsaved: UnsavedVersion) -> None:
    """Give the rows of validated land sources the errors that their validation leaves open."""
    for each, part in zip(inputs.sources, unsaved.parts, strict=True):
        if each.screening is None:
            continue
        with bank.transaction(snapshot=True) as session:
            for row in land.validations(session, [part.revision_id], CLASSIFIED).values():
                offset, level_mgal = row.summary["offset_mgal"], row.summary["offset_sd_mgal"]
                count = each.holding.extent.point_count
                if level_mgal is not None:
                    # The offset that it found, with those accepted or undone since.
                    then = [vars(session.get_one(Offset, number)) for number in row.offset_ids]
                    offset += _mean_mgal(each.offsets, count) - _mean_mgal(then, count)
                    level_mgal = np.hypot(offset, level_mgal)
                residuals = pa.ipc.open_stream(row.residuals).read_all()
                set_errors(part, *errors_from_validation(residuals, count, level_mgal))


def _mean_mgal(offsets: list[dict[str, Any]], point_count: int) -> float:
    """Average accepted offsets over all the points of their source."""
    return sum(
        step_mgal * ((point_count - 1 if last is None else last) - first + 1) / point_count
        for first, last, step_mgal in steps_of(offsets)
    )


def _as_json(figures: dict[str, Any]) -> dict[str, Any]:
    """Convert figures to plain numbers, leaving out those that JSON cannot hold."""
    values = {name: np.asarray(value).item() for name, value in figures.items()}
    return {name: value for name, value in values.items() if np.isfinite(value)}


def crossover_table(
    result: Adjustment, revision_ids: Sequence[int], levels: Sequence[Ints | None]
) -> pa.Table:
    """Put crossovers in `CROSSOVER_SCHEMA`. The ids and the levels run along the tracks."""
    found = result.crossovers
    columns = {
        "number": np.arange(len(found)),
        "longitude": reals(found.longitude, 6),
        "latitude": reals(found.latitude, 6),
        "angle_deg": reals(found.angle_deg, 2),
        "before_mgal": reals(found.difference_mgal, 4),
        "after_mgal": reals(result.residual_mgal, 4),
        "cross_validated_mgal": reals(result.cross_validated_mgal, 4),
        "depth_difference_m": reals(found.depth_difference_m, 1),
    }
    for side in ("first", "second"):
        track, point, following, time_s = (
            getattr(found, f"{side}_{name}") for name in ("track", "point", "next", "time_s")
        )
        ends = gather(levels, np.stack([track, track]), np.stack([point, following]))
        level = np.nan_to_num(ends).max(axis=0).astype(np.int16)
        columns |= {
            f"{side}_revision_id": np.array(revision_ids, np.int32)[track],
            f"{side}_point": point,
            f"{side}_time": times(time_s),
            f"{side}_level": level,
        }
    return pa.table(columns).select(CROSSOVER_SCHEMA.names).cast(CROSSOVER_SCHEMA)
