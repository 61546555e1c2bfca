"""Applying a version's corrections and flags to points. No other module applies them.

Every method stores its result as spans, a further correction for each point, and flags. Repairs
are part of that correction, so nothing here knows a method or a fault.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.flags import Flag, Validity
from gravadjust.geodesy import normal_gravity
from gravadjust.marine.track import MIRRORED_COLUMN
from gravadjust.spans import Spans
from gravbank.bank.core.connection import Bank
from gravbank.bank.core.lru import BankCache
from gravbank.columns import Derived
from gravbank.formats.arrays import derived_bits, floats
from gravbank.store import versions
from gravbank.store.models.versions import SPAN_COLUMNS, VersionSource
from gravbank.store.records import compressed, expanded

#: A constant to add to a run of points: the first, the last (None for the end), and mGal.
Step = tuple[int, int | None, float]
_POINT_BITS = 32
_LAST_POINT = 2**31 - 1
#: A query costs as much as a dozen more rows, so each one also fetches the neighbouring revisions.
_REVISIONS_PER_QUERY = 16
#: The stored columns that `without_unrepairable` reads.
REPAIR_NEEDS = {"derived", "latitude", "free_air_mgal"}
#: Rounding, and GRS80 taken for GRS67, keep a sound record's gravity and anomaly within this.
_AGREEMENT_MGAL = 1.0


class Corrections:
    """What a version made of some revisions. Points of other revisions pass unchanged.

    The spans and flags of all the revisions lie end to end on one axis of (revision, point), so
    one call serves the points of many sources. `revision_id` may be one id, or one for each point.
    """

    def __init__(self, parts: Mapping[int, VersionSource]) -> None:
        #: The version's row for each revision, by revision id.
        self.parts = dict(sorted(parts.items()))
        self._screened = np.array([key for key, it in self.parts.items() if it.screened], np.int64)
        self._flags = [
            flag | {end: _on_axis(key, flag[end]) for end in ("first", "last")}
            for key, part in self.parts.items()
            for flag in part.flags
        ]
        edges = (edge for flag in self._flags for edge in (flag["first"], flag["last"] + 1))
        #: From each edge to the next, one flag decides; -1 stands for none.
        self._edges = np.unique([0, *edges])
        self._flag_from_edge = last_flag_on(self._flags, self._edges)
        self._flag_validity = np.array([flag["validity"] for flag in self._flags], np.int64)

    def correction_mgal(
        self, revision_id: Ints | int, point: Ints, time_s: Floats, distance_km: Floats
    ) -> Floats:
        """Return what the version adds to the gravity and the anomalies of these points."""
        correction = self._spans.correction_mgal(_on_axis(revision_id, point), time_s, distance_km)
        ids, starts, hundredths = self._by_point
        if len(ids):
            index = np.minimum(np.searchsorted(ids, revision_id), len(ids) - 1)
            added = hundredths.take(starts[index] + point, mode="clip") / 100
            correction += np.where(ids[index] == revision_id, added, 0)
        return correction

    def correction_sd_mgal(self, revision_id: Ints | int, point: Ints) -> Floats:
        """Return the standard error of the correction, or NaN where there is none."""
        return self._spans.sd_mgal[self._spans.span_of(_on_axis(revision_id, point))]

    @cached_property
    def correction_needs(self) -> set[str]:
        """The stored columns without which `correction_mgal` cannot be worked out."""
        by_time = np.unique(self._spans.by_time[self._spans.rate != 0])
        return {"time" if each else "distance_km" for each in by_time}

    def validity(self, revision_id: Ints | int, point: Ints, submitted: Floats | Ints) -> Floats:
        """Return each point's validity code, or NaN where nobody gave one.

        A flag overrules the contributor. Screening makes a point good if nobody doubts it.
        """
        screened = np.isin(revision_id, self._screened, kind="sort")
        validity = np.where(screened, np.fmax(submitted, Validity.GOOD), submitted)
        validity = validity.astype(np.float64, copy=False)
        flagged, codes = self._flagged(revision_id, point)
        validity[flagged] = codes
        return validity

    def valid(self, revision_id: Ints | int, point: Ints, submitted: Floats | Ints) -> Bools:
        """Tell which points are neither doubtful nor lapsed."""
        valid = ~(submitted >= Validity.DOUBTFUL)
        flagged, codes = self._flagged(revision_id, point)
        valid[flagged] = codes < Validity.DOUBTFUL
        return valid

    def reasons(self, revision_id: Ints | int, point: Ints, flagged: Bools) -> pa.Array:
        """Return the reason for each flagged point, and null for the others."""
        if not flagged.any():
            return pa.nulls(len(flagged), pa.string())
        reasons = pa.array([*(flag["reason"] for flag in self._flags), "contributor"])
        flag = self._flag_on(revision_id, point) % len(reasons)
        return reasons.take(pa.array(flag, mask=~flagged))

    def _flagged(self, revision_id: Ints | int, point: Ints) -> tuple[Ints, Ints]:
        """Find which of these points have a flag, and the validity that it gives each."""
        flag = self._flag_on(revision_id, point) if self._flags else np.zeros(0, np.int64)
        flagged = np.flatnonzero(flag >= 0)
        return flagged, self._flag_validity[flag[flagged]]

    def _flag_on(self, revision_id: Ints | int, point: Ints) -> Ints:
        edge: Ints = np.searchsorted(self._edges, _on_axis(revision_id, point), side="right") - 1
        return self._flag_from_edge[edge]

    @cached_property
    def _spans(self) -> Spans:
        zero = Spans.constant(0.0)
        spans = [zero]
        for key, part in self.parts.items():
            # The revisions that follow have no correction unless the version covers them too.
            after = replace(zero, first=np.array([_on_axis(key, _LAST_POINT)]))
            spans += [replace(part.spans, first=_on_axis(key, part.spans.first)), after]
        return Spans(
            *(np.concatenate([getattr(it, name) for it in spans]) for name in SPAN_COLUMNS)
        )

    @cached_property
    def _by_point(self) -> tuple[Ints, Ints, NDArray[np.int32]]:
        """Lay the corrections by point end to end: whose they are, where each starts, and they."""
        packed = {
            key: it.point_corrections for key, it in self.parts.items() if it.point_corrections
        }
        each = [_hundredths(data) for data in packed.values()]
        starts = np.cumsum([0, *map(len, each)])
        return np.array([*packed], np.int64), starts, np.concatenate([np.zeros(0, np.int32), *each])


def apply_flags(part: VersionSource | None, valid: Bools) -> None:
    """Overrule the contributor, as `Corrections.valid` does, in a mask of a revision's points."""
    for flag in part.flags if part else ():
        valid[flag["first"] : flag["last"] + 1] = flag["validity"] < Validity.DOUBTFUL


def flagged_count(part: VersionSource, point_count: int) -> int:
    """Count the points of a revision that a version's flags make doubtful or lapsed."""
    valid = np.ones(point_count, np.bool_)
    apply_flags(part, valid)
    return point_count - int(np.count_nonzero(valid))


def repairs_in(part: VersionSource | None) -> set[str]:
    """Name the kinds of repair that a row's correction includes."""
    made = (it for it in (part and part.diagnoses) or () if it["status"] in ("applied", "accepted"))
    return {repair["kind"] for diagnosis in made for repair in diagnosis["repairs"]}


def without_unrepairable(part: VersionSource | None, stored: pa.Table) -> pa.Table:
    """Blank the values to which a repair of the free-air anomaly might not apply.

    Gravity that disagrees with the faulty anomaly may never have had the fault. A Bouguer anomaly
    that the contributor gave may be in the wrong unit as a whole, which no addition mends.
    """
    if not (kinds := repairs_in(part) - MIRRORED_COLUMN.keys()):
        return stored
    derived = derived_bits(stored)
    implied_mgal = floats(stored, "gravity_mgal") - normal_gravity(floats(stored, "latitude"))
    agrees = np.abs(implied_mgal - floats(stored, "free_air_mgal")) < _AGREEMENT_MGAL
    blanks = {
        "gravity_mgal": ~agrees & (derived & Derived.FREE_AIR == 0),
        "bouguer_mgal": ("scale" in kinds) & (derived & Derived.BOUGUER == 0),
    }
    for name in blanks.keys() & stored.column_names:
        blanked = pc.if_else(blanks[name], None, stored[name])
        stored = stored.set_column(stored.column_names.index(name), name, blanked)
    return stored


def set_correction(part: VersionSource, spans: Spans) -> None:
    """Give a new version's row its correction."""
    part.spans = replace(spans, point_mgal=None)
    if spans.point_mgal is not None:
        hundredths = np.rint(100 * spans.point_mgal.astype(np.float64)).astype(np.int32)
        step = np.diff(hundredths, prepend=np.int32(0))
        # With the sign in the lowest bit, the high bytes of small steps are zero and pack away.
        part.point_corrections = compressed(((step << 1) ^ (step >> 31)).astype("<u4"))


def correction_of(part: VersionSource) -> Spans:
    """Return the correction that `set_correction` gave a row."""
    packed = part.point_corrections
    by_point = None if packed is None else (_hundredths(packed) / 100).astype(np.float32)
    return replace(part.spans, point_mgal=by_point)


def _hundredths(packed: bytes) -> NDArray[np.int32]:
    folded = expanded(packed, np.dtype("<u4"))
    return np.cumsum(
        (folded >> 1).astype(np.int32) ^ -(folded & 1).astype(np.int32), dtype=np.int32
    )


def last_flag_on(flags: Sequence[dict[str, Any]], points: Ints) -> Ints:
    """For each of these ascending points, return the index of the last flag on it, or -1."""
    last = np.full(len(points), -1)
    starts = np.searchsorted(points, [flag["first"] for flag in flags])
    ends = np.searchsorted(points, [flag["last"] for flag in flags], side="right")
    for index in np.flatnonzero(ends > starts):
        last[starts[index] : ends[index]] = index
    return last


def _on_axis(revision_id: Any, point: Any) -> Any:
    return (np.int64(revision_id) << _POINT_BITS) + point


NO_CORRECTIONS = Corrections({})
_WHOLE_VERSIONS: BankCache[Corrections] = BankCache(max_size=4)
_BY_REVISION: BankCache[dict[int, Corrections]] = BankCache(max_size=4)
_WITHOUT_SPANS: BankCache[dict[int, VersionSource | None]] = BankCache(max_size=4)


def corrections_of_version(bank: Bank, epoch: int, adjustment: int | None) -> Corrections:
    """Load the corrections of every revision in a version. For `epoch`, see `sources.Stamp`."""
    if adjustment is None:
        return NO_CORRECTIONS

    def load() -> Corrections:
        with bank.transaction() as session:
            ids = versions.revision_ids(session, adjustment)
            return Corrections(versions.parts(session, adjustment, ids, "correction"))

    return _WHOLE_VERSIONS.get(bank, (epoch, adjustment), load)


def corrections_of_revisions(
    bank: Bank, epoch: int, adjustment: int | None, revision_ids: Sequence[int]
) -> list[Corrections]:
    """Load the corrections of each of these revisions, without reading the whole version."""
    loaded = _BY_REVISION.get(bank, (epoch, adjustment), dict)
    starts = {each - each % _REVISIONS_PER_QUERY for each in revision_ids if each not in loaded}
    if adjustment is not None and starts:
        missing = [start + step for start in starts for step in range(_REVISIONS_PER_QUERY)]
        with bank.database.reading() as session:
            found = versions.parts(session, adjustment, missing, "correction")
        loaded |= {
            key: Corrections({key: found[key]}) if key in found else NO_CORRECTIONS
            for key in missing
        }
    return [loaded.get(each, NO_CORRECTIONS) for each in revision_ids]


def parts_without_spans(
    bank: Bank, epoch: int, adjustment: int | None, revision_ids: Sequence[int]
) -> list[VersionSource | None]:
    """Load a version's row for each of these revisions, or None, without its correction."""
    loaded = _WITHOUT_SPANS.get(bank, (epoch, adjustment), dict)
    missing = [each for each in revision_ids if each not in loaded]
    if adjustment is not None and missing:
        with bank.database.reading() as session:
            found = versions.parts_without_spans(session, adjustment, missing)
        loaded |= {key: found.get(key) for key in missing}
    return [loaded.get(each) for each in revision_ids]


def with_steps(spans: Spans, steps: Iterable[Step]) -> Spans:
    """Add constants to runs of points, splitting the spans where a run starts or ends."""
    steps = list(steps)
    edges = [edge for first, last, _ in steps for edge in (first, 0 if last is None else last + 1)]
    first = np.union1d(spans.first, np.array(edges, np.int64))
    old = spans.span_of(first)
    offset = spans.offset_mgal[old]
    for start, last, step_mgal in steps:
        end = len(first) if last is None else np.searchsorted(first, last, side="right")
        offset[np.searchsorted(first, start) : end] += step_mgal
    columns: dict[str, Any] = {name: getattr(spans, name)[old] for name in SPAN_COLUMNS}
    columns.update(first=first, offset_mgal=offset)
    return replace(spans, **columns)


def flags_as_json(flags: Iterable[Flag]) -> list[dict[str, Any]]:
    """Put flags in the form in which they are stored."""
    return [
        {
            "first": int(flag.first),
            "last": int(flag.last),
            "validity": int(flag.validity),
            "reason": flag.reason,
            "numbers": {name: float(f"{value:.6g}") for name, value in flag.numbers.items()},
        }
        for flag in flags
    ]


def flags_from_json(stored: Iterable[dict[str, Any]]) -> list[Flag]:
    """Make flags from their stored form."""
    return [
        Flag(it["first"], it["last"], Validity(it["validity"]), it["reason"], it["numbers"])
        for it in stored
    ]
