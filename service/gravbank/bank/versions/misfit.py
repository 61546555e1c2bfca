"""Statistics of crossover differences."""

import math

import numpy as np
import pyarrow as pa
from pydantic import Field

from gravadjust.arrays import Bools, Floats, Ints
from gravbank.bank.versions.visible import VisibleRevisions
from gravbank.formats.arrays import floats
from gravbank.schemas import View


class Misfit(View):
    """Crossover differences in mGal; null where there are none. Medians are of absolute values."""

    count: int
    mean_before_mgal: float | None
    rms_before_mgal: float | None
    median_before_mgal: float | None
    mean_after_mgal: float | None
    rms_after_mgal: float | None
    median_after_mgal: float | None
    cross_validated_mean_mgal: float | None
    cross_validated_rms_mgal: float | None = Field(
        description="From solves that did not see the pair of sources: the figure to judge by."
    )
    cross_validated_median_mgal: float | None


class Overall(View):
    """The misfit between sources, and within them."""

    external: Misfit
    internal: Misfit


_COLUMNS = {
    "before_mgal": "{}_before_mgal",
    "after_mgal": "{}_after_mgal",
    "cross_validated_mgal": "cross_validated_{}_mgal",
}


def overall(crossovers: pa.Table) -> Overall:
    """Work out the misfit of a table of stored crossovers."""
    return _grouped(_differences(crossovers), np.where(external(crossovers), 0, 1), 1)[0]


def by_source(crossovers: pa.Table, revisions: VisibleRevisions) -> list[Overall]:
    """Work out each visible source's misfit. External differences are itself minus the other."""
    values, between = _differences(crossovers), external(crossovers)
    first, second = (
        revisions.index_of(crossovers, "first"),
        revisions.index_of(crossovers, "second"),
    )
    group = np.concatenate([2 * first + ~between, 2 * second[between]])
    return _grouped(np.hstack([values, -values[:, between]]), group, len(revisions.holdings))


def external(crossovers: pa.Table) -> Bools:
    """Tell which stored crossovers lie between two sources."""
    first, second = crossovers["first_revision_id"], crossovers["second_revision_id"]
    return np.asarray(first.to_numpy() != second.to_numpy())


def rms(values: Floats) -> float | None:
    """Return the root mean square of the finite values, to 0.0001 mGal."""
    known = values[np.isfinite(values)]
    return round(float(np.sqrt(np.mean(known**2))), 4) if len(known) else None


def at_shared(one: pa.Table, other: pa.Table, column: str) -> tuple[Floats, Floats]:
    """Return the size of `column` in each table, at the external crossovers that both have."""
    return shared(one, other, column)[:2]


def shared(one: pa.Table, other: pa.Table, column: str) -> tuple[Floats, Floats, Ints]:
    """Return the same, and a label of each crossover's pair of revisions.

    Two crossovers are the same if they lie on the same two segments of the same revisions.
    """

    def keyed(table: pa.Table, name: str) -> pa.Table:
        table = table.filter(external(table))
        ends = [
            (table[f"{side}_revision_id"].to_numpy().astype(np.int64) << 32)
            + table[f"{side}_point"].to_numpy()
            for side in ("first", "second")
        ]
        size = pa.array(np.abs(floats(table, column)), from_pandas=True)
        return pa.table({"low": np.minimum(*ends), "high": np.maximum(*ends), name: size})

    joined = keyed(one, "one").join(keyed(other, "other"), ["low", "high"], join_type="inner")
    joined = joined.drop_null().sort_by([("low", "ascending"), ("high", "ascending")])
    low, high = (joined[end].to_numpy() >> 32 for end in ("low", "high"))
    return floats(joined, "one"), floats(joined, "other"), (low << 32) + high


def _differences(crossovers: pa.Table) -> Floats:
    return np.array([floats(crossovers, name) for name in _COLUMNS])


def _grouped(differences: Floats, group: Ints, count: int) -> list[Overall]:
    """Group 2 i holds the external differences of result i, and group 2 i + 1 its internal ones."""
    figures: dict[str, list[float | None]] = {}
    for pattern, row in zip(_COLUMNS.values(), differences, strict=True):
        known = np.isfinite(row)
        for name, values in _statistics(row[known], group[known], 2 * count).items():
            figures[pattern.format(name)] = [
                None if math.isnan(it) else round(it, 4) + 0.0 for it in values.tolist()
            ]
    misfits = [
        Misfit(count=size, **dict(zip(figures, own, strict=True)))
        for size, *own in zip(
            np.bincount(group, minlength=2 * count).tolist(), *figures.values(), strict=True
        )
    ]
    return [
        Overall(external=between, internal=within)
        for between, within in zip(misfits[::2], misfits[1::2], strict=True)
    ]


def _statistics(values: Floats, group: Ints, count: int) -> dict[str, Floats]:
    """Find the mean, RMS and median size in each of `count` groups; NaN in an empty one."""
    sizes = np.bincount(group, minlength=count)
    divisor = np.where(sizes > 0, sizes, np.nan)
    order = np.argsort(np.abs(values))
    # numpy sorts integers of up to 16 bits in linear time.
    by_group = np.argsort(group.astype(np.min_scalar_type(count))[order], kind="stable")
    ranked = np.append(np.abs(values)[order[by_group]], np.nan)
    starts = sizes.cumsum() - sizes
    middle = (ranked[starts + (sizes - 1) // 2] + ranked[starts + sizes // 2]) / 2
    return {
        "mean": np.bincount(group, values, count) / divisor,
        "rms": np.sqrt(np.bincount(group, values**2, count) / divisor),
        "median": np.where(sizes > 0, middle, np.nan),
    }
