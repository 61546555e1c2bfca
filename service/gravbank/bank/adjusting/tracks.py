"""Reading a revision as a track for the adjustment."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gravadjust.arrays import Floats, Ints
from gravadjust.flags import Flag
from gravadjust.marine import Repair
from gravadjust.marine.track import MIRRORED_COLUMN, Tie, Track
from gravadjust.spans import Spans
from gravbank.bank.adjusting.inputs import SourceInput, steps_of
from gravbank.bank.versions.corrections import Step, with_steps
from gravbank.codes import GRAVITY_BOUNDS_MGAL, POSITION_BOUNDS_M
from gravbank.formats.arrays import floats
from gravbank.store import points
from gravbank.store.database import Database
from gravbank.store.points import Run

_USED = (
    "longitude latitude free_air_mgal time distance_km depth_m height_m eotvos_mgal leg line "
    "validity position_accuracy gravity_accuracy free_air_sd_mgal confidentiality"
).split()


@dataclass(frozen=True)
class TrackSpec:
    """All that decides a track. `load` is told nothing else, so a digest of this can be its key."""

    name: str
    revision_id: int
    point_count: int
    level: int
    columns: list[str]
    flying: bool
    year: float | None
    ties: tuple[Tie, ...]
    decisions: tuple[Flag, ...]
    #: The accepted offsets.
    steps: list[Step]
    fixed: Spans | None
    #: The accepted repairs, and the faults that a curator has ruled out.
    repairs: tuple[Repair, ...]
    rejected: tuple[str, ...]


@dataclass(frozen=True)
class LoadedTrack:
    """A track, and the confidentiality of each of its records; None if all are open."""

    track: Track
    levels: Ints | None


def preference(each: SourceInput) -> tuple[object, ...]:
    """Rank a source, so that of two copies the more open is kept, and then the richer."""
    source, _, extent = each.holding
    richness = len({*extent.columns} & {*_USED})
    return each.level, source.confidentiality, -richness, -extent.point_count, source.id


def spec_of(each: SourceInput) -> TrackSpec:
    """Say what to load for a source."""
    source, revision, extent = each.holding
    steps = [step for it in each.repairs if it.accepted for step in it.diagnosis["repairs"]]
    return TrackSpec(
        name=source.id,
        revision_id=revision.id,
        point_count=extent.point_count,
        level=extent.level,
        columns=[name for name in _USED if name in extent.columns],
        flying=source.kind == "air",
        year=source.year,
        ties=tuple(Tie(**tie) for tie in revision.ties),
        decisions=tuple(each.decisions),
        steps=list(steps_of(each.offsets)),
        fixed=each.fixed,
        # A mirroring is carried out by a revision of its own.
        repairs=tuple(Repair(**step) for step in steps if step["kind"] not in MIRRORED_COLUMN),
        rejected=tuple(it.diagnosis["fault"] for it in each.repairs if not it.accepted),
    )


def load(database: Database, spec: TrackSpec) -> LoadedTrack:
    """Read a source's points, and add its accepted offsets."""
    return from_table(read(database, spec), spec)


def read(database: Database, spec: TrackSpec) -> pa.Table:
    """Read the columns of a source that its track is made from."""
    whole = Run(spec.revision_id, 0, spec.point_count - 1, spec.level)
    with database.transaction() as session:
        return pa.concat_tables(points.read_in_pieces(session, "sea", whole, spec.columns))


def from_table(table: pa.Table, spec: TrackSpec) -> LoadedTrack:
    """Make a track of some or all of a source's points, and add its accepted offsets."""
    names = spec.columns

    def given(name: str) -> Floats | None:
        return floats(table, name) if name in names else None

    def codes(name: str) -> Ints | None:
        values = np.nan_to_num(floats(table, name)).astype(np.int64) if name in names else None
        return values if values is not None and values.any() else None

    free_air = floats(table, "free_air_mgal")
    if spec.steps:
        free_air = free_air + offsets_mgal(spec, table["point"].to_numpy())
    leg = codes("leg")
    if leg is None and "line" in names:
        lines = table["line"].fill_null("").combine_chunks().dictionary_encode()
        leg = lines.indices.to_numpy().astype(np.int64) + 1
    stated_sd = floats(table, "free_air_sd_mgal")
    gravity_error = _class_bound(codes("gravity_accuracy"), GRAVITY_BOUNDS_MGAL)
    if gravity_error is None and (stated_sd > 0).any():
        gravity_error = 2 * float(np.median(stated_sd[stated_sd > 0]))
    track = Track(
        name=spec.name,
        longitude=floats(table, "longitude"),
        latitude=floats(table, "latitude"),
        free_air_mgal=free_air,
        time_s=given("time"),
        distance_km=given("distance_km"),
        depth_m=given("depth_m"),
        # Having heights is what keeps a flight from being crossed with ships.
        height_m=floats(table, "height_m") if spec.flying else None,
        eotvos_mgal=given("eotvos_mgal"),
        leg=leg,
        validity=codes("validity"),
        position_error_m=_class_bound(codes("position_accuracy"), POSITION_BOUNDS_M),
        gravity_error_mgal=gravity_error,
        year=spec.year,
        decisions=spec.decisions,
        ties=spec.ties,
        fixed=spec.fixed,
        repairs=spec.repairs,
        rejected=spec.rejected,
    )
    return LoadedTrack(track, codes("confidentiality"))


def offsets_mgal(spec: TrackSpec, point: Ints) -> Floats:
    """Sum the accepted offsets at some points of a source."""
    steps = with_steps(Spans.constant(0.0), spec.steps)
    return steps.offset_mgal[steps.span_of(point)]


def _class_bound(codes: Ints | None, bounds: tuple[float, ...]) -> float | None:
    """Return the upper bound of the commonest class, or twice the last bound for the open one."""
    if codes is None:
        return None
    commonest = int(np.bincount(codes[codes > 0]).argmax())
    return float(bounds[commonest - 1] if commonest <= len(bounds) else 2 * bounds[-1])
