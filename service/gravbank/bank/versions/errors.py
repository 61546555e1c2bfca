"""The whole error of each delivered value, and what checked it.

Nothing is called good because nothing contradicted it: a point that no version has judged is
`nothing`, and gets a wide error whatever its contributor states.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gravadjust.arrays import Floats, Ints
from gravadjust.geodesy.anomalies import FREE_AIR_MGAL_PER_M
from gravbank.codes import ELEVATION_BOUNDS_M, GRAVITY_BOUNDS_MGAL
from gravbank.formats.arrays import floats
from gravbank.store.models.versions import VersionSource
from gravbank.store.records import compressed, expanded

#: The words of the column `checked_by`. Versions store the index, so words are only ever added.
CHECKS = ("nothing", "tie", "crossovers", "field", "neighbours")
#: The stored columns in which a contributor may state an error.
STATED = ("free_air_sd_mgal", "gravity_accuracy", "elevation_accuracy")
#: Unadjusted, the 53 real cruises of the accuracy benchmark differ from the satellite field by
#: 12 mGal RMS. This is rounded up to lie above the error of any cruise that a version passes.
UNCHECKED_SEA_MGAL = 15.0
#: A convention, not a measurement: what a wrong base value or 15 m of height would do.
UNCHECKED_LAND_MGAL = 5.0
#: Stored in hundredths of a mGal, so neither the layout nor the unit may change.
_RECORD = np.dtype([("sd", "<u4"), ("check", "u1")])


def errors_of(packed: bytes | None, kind: str, stored: pa.Table) -> tuple[Floats, Ints]:
    """Return the standard error of these points of one revision, and their index in `CHECKS`.

    `packed` is the `point_errors` of the version's row, if there is one. At sea a version holds
    the whole error. On land it holds what validation left open, to which the stated error is added.
    """
    if packed is None:
        sd_mgal, check = np.full(len(stored), _unchecked_mgal(kind)), np.zeros(len(stored))
    else:
        records = expanded(packed, _RECORD)[stored["point"].to_numpy()]
        sd_mgal, check = records["sd"] / 100, records["check"]
    if stated_needs(packed, kind):
        sd_mgal = np.hypot(sd_mgal, _stated_mgal(stored, kind))
    return sd_mgal, check.astype(np.int64)


def stated_needs(packed: bytes | None, kind: str) -> set[str]:
    """Name the stored columns that `errors_of` takes into account."""
    return {*STATED} if packed is None or kind == "land" else set()


def unstated_sd_mgal(packed: bytes | None, kind: str, count: int) -> Floats | float:
    """Return the error of a revision's first `count` points, if it has none of those columns."""
    if packed is None:
        return _unchecked_mgal(kind)
    return np.asarray(expanded(packed, _RECORD)["sd"][:count] / 100)


def set_errors(part: VersionSource, sd_mgal: NDArray[Any], check: NDArray[Any]) -> None:
    """Give a new version's row the errors of all its points, and the commonest check among them."""
    records = np.empty(len(sd_mgal), _RECORD)
    records["sd"], records["check"] = np.clip(np.rint(100 * sd_mgal), 1, 2**31), check
    part.point_errors = compressed(records)
    part.checked_by = CHECKS[np.bincount(check).argmax()]


def errors_from_validation(
    residuals: pa.Table, point_count: int, level_mgal: float | None
) -> tuple[Floats, Ints]:
    """Work out what a land validation leaves open at each station, and which ones it tested.

    Neighbours bound a station's own error by that of their prediction, or by the residual where
    that is larger. `level_mgal` is the error of the source's level against those it overlaps;
    with no overlap, the level has half the error of an unchecked station.
    """
    sd_mgal, check = np.full(point_count, UNCHECKED_LAND_MGAL), np.zeros(point_count, np.int64)
    residual, residual_sd = (floats(residuals, it) for it in ("residual_mgal", "residual_sd_mgal"))
    tested = residual_sd < UNCHECKED_LAND_MGAL / 2
    point = residuals["point"].to_numpy()[tested]
    level_mgal = UNCHECKED_LAND_MGAL / 2 if level_mgal is None else level_mgal
    sd_mgal = np.maximum(sd_mgal, np.hypot(UNCHECKED_LAND_MGAL / 2, level_mgal))
    sd_mgal[point] = np.hypot(np.fmax(residual_sd, np.abs(residual))[tested], level_mgal)
    check[point] = CHECKS.index("neighbours")
    return sd_mgal, check


def _unchecked_mgal(kind: str) -> float:
    return UNCHECKED_LAND_MGAL if kind == "land" else UNCHECKED_SEA_MGAL


def _stated_mgal(stored: pa.Table, kind: str) -> Floats:
    """Return the stated deviation; else half the bounds of the accuracy classes; else 0."""

    def deviation(name: str, bounds: tuple[float, ...]) -> Floats:
        halves = np.array([0, *bounds, 2 * bounds[-1]]) / 2
        code = np.nan_to_num(floats(stored, name)).astype(np.int64)
        return np.asarray(halves.take(code, mode="clip"))

    by_class = deviation("gravity_accuracy", GRAVITY_BOUNDS_MGAL)
    if kind == "land":
        height_m = deviation("elevation_accuracy", ELEVATION_BOUNDS_M)
        by_class = np.hypot(by_class, FREE_AIR_MGAL_PER_M * height_m)
    given = floats(stored, "free_air_sd_mgal")
    return np.where(given > 0, given, by_class)
