"""Reading just enough of the cruises that cross one, as a version corrected them."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gravadjust.arrays import Bools, Floats, Ints, groups
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM
from gravadjust.marine.preview import HeldTrack
from gravadjust.marine.result import TrackResult
from gravadjust.marine.track import Track, distance_km
from gravbank.bank.adjusting import tracks
from gravbank.bank.adjusting.inputs import SourceInput, steps_of
from gravbank.bank.core import access
from gravbank.bank.core.access import Caller, Holding
from gravbank.bank.versions.corrections import correction_of, flags_from_json, with_steps
from gravbank.bank.versions.misfit import external
from gravbank.bank.versions.visible import VisibleVersion
from gravbank.store import points, versions
from gravbank.store.database import Session
from gravbank.store.models.versions import VersionSource
from gravbank.store.points import Box, Run

#: The joint solve smooths a profile over 3 km each way. Twice that, and some points besides, allow
#: for a ship that is slower there than on average.
_BESIDE_KM, _BESIDE_POINTS = 6.0, 8
#: A box of the spatial index holds this much of the track, and one query so many boxes.
_BOX_KM, _BOXES_AT_ONCE = 60.0, 50
#: The points of a crossing track are sought no further away than this, whatever its spacing.
_WIDEST_MARGIN_KM = 50.0


def held_tracks(
    version: VisibleVersion,
    caller: Caller,
    track: Track,
    crossovers: pa.Table,
    reopened: Bools,
    max_gap_km: float,
) -> dict[int, HeldTrack]:
    """Read the visible points near a track's crossings, by the id of their revision.

    `crossovers` are those that the version stored for the track. It has none at points that it left
    out, so the spatial index is asked about those that are `reopened`.
    """
    own = version.revisions.holding(track.name).revision.id
    between = crossovers.filter(external(crossovers))
    revision, point = (
        np.concatenate([between[f"{side}_{name}"].to_numpy() for side in ("first", "second")])
        for name in ("revision_id", "point")
    )
    others = {it.revision.id: it for it in version.revisions.holdings if it.revision.id != own}
    levels = {key: each.extent.level for key, each in others.items()}
    with version.bank.transaction(snapshot=True) as session:
        boxes = [*_boxes(track, reopened, min(max_gap_km / 2, _WIDEST_MARGIN_KM))]
        wanted = np.vstack(
            [
                np.column_stack([revision, point, point])[revision != own],
                *_runs_in(session, levels, boxes),
            ]
        )
        ids = np.unique(wanted[:, 0]).tolist()
        parts = versions.parts(session, version.number, ids, "correction", "findings")
        crossed = [
            others[it].source.id for it in ids if parts[it].status not in ("excluded", "withheld")
        ]
        holdings = access.visible(session, caller, version=version.number, ids=crossed)
        found = {}
        for holding in holdings:
            part = parts[holding.revision.id]
            spec = tracks.spec_of(SourceInput(holding, offsets=part.offsets))
            ends = wanted[wanted[:, 0] == spec.revision_id, 1:]
            runs = _widened(holding, ends, part.numbers.get("length_km", 0), max_gap_km)
            table = points.read(session, "sea", runs, spec.columns)
            found[spec.revision_id] = HeldTrack(
                tracks.from_table(table, spec).track,
                table["point"].to_numpy().astype(np.int64),
                result_of(spec.name, part),
            )
    return found


def result_of(name: str, part: VersionSource) -> TrackResult:
    """Restore as much of a track's result as a preview reads, without its accepted offsets."""
    return TrackResult(
        name=name,
        status="withheld" if part.status == "withheld" else "adjusted",
        spans=with_steps(correction_of(part), steps_of(part.offsets, -1)),
        flags=tuple(flags_from_json(part.flags)),
        variances=part.variances or {},
    )


def _runs_in(session: Session, levels: dict[int, int], boxes: list[Box]) -> Iterator[Ints]:
    for start in range(0, len(boxes), _BOXES_AT_ONCE):
        runs = points.runs_in_boxes(session, "sea", levels, boxes[start:][:_BOXES_AT_ONCE])
        yield np.array(runs, np.int64).reshape(-1, 3)


def _boxes(track: Track, chosen: Bools, margin_km: float) -> Iterator[Box]:
    """Cover the chosen points with small boxes, none of which crosses the antimeridian."""
    longitude, latitude = track.longitude[chosen], track.latitude[chosen]
    stretch = (distance_km(track)[chosen] // _BOX_KM).astype(np.int64)
    margin_deg = np.degrees(margin_km / EARTH_RADIUS_KM)
    for _, own in groups(2 * stretch + (longitude < 0)):
        south, north = _around(latitude[own], margin_deg)
        narrowest = np.cos(np.radians(min(max(-south, north), 90)))
        west, east = _around(longitude[own], min(margin_deg / narrowest, 360))
        for turn in (-360, 0, 360):
            if west + turn < 180 and east + turn > -180:
                yield west + turn, south, east + turn, north


def _around(values: Floats, margin: float) -> tuple[float, float]:
    return values.min() - margin, values.max() + margin


def _widened(holding: Holding, ends: Ints, length_km: float, max_gap_km: float) -> list[Run]:
    """Widen runs of points to hold the longest segment that may be crossed, and join them."""
    extent = holding.extent
    per_km = extent.point_count / max(length_km, 1.0)
    reach = min(int((max_gap_km + _BESIDE_KM) * per_km) + _BESIDE_POINTS, extent.last_point)
    first = np.sort(ends[:, 0]) - reach
    last = np.sort(ends[:, 1]) + reach
    apart = np.flatnonzero(first[1:] > last[:-1] + 1)
    return [
        Run(holding.revision.id, int(start), int(end), extent.level)
        for start, end in zip(first[np.r_[0, apart + 1]], last[np.r_[apart, -1]], strict=True)
    ]
