"""Statistics of crossover differences."""

import numpy as np
import pyarrow as pa
from pydantic import Field

from gravadjust.arrays import Bools, Floats
from gravbank.bank.arrays import floats
from gravbank.bank.versions.sight import Sight
from gravbank.bank.views import View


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
    """The misfit of a table of stored crossovers."""
    values, between = _differences(crossovers), external(crossovers)
    return Overall(external=_misfit(values[:, between]), internal=_misfit(values[:, ~between]))


def by_source(crossovers: pa.Table, sight: Sight) -> list[Overall]:
    """The misfit of each source in sight. Its external differences are itself minus the other."""
    values, between = _differences(crossovers), external(crossovers)
    first, second = sight.places(crossovers, "first"), sight.places(crossovers, "second")
    # Group 2 i holds the external differences of source i, and group 2 i + 1 its internal ones.
    group = np.concatenate([2 * first + ~between, 2 * second[between]])
    order = np.argsort(group, kind="stable")
    edges = np.searchsorted(group[order], np.arange(1, 2 * len(sight.holdings)))
    parts = np.split(np.hstack([values, -values[:, between]])[:, order], edges, axis=1)
    return [
        Overall(external=_misfit(parts[2 * index]), internal=_misfit(parts[2 * index + 1]))
        for index in range(len(sight.holdings))
    ]


def external(crossovers: pa.Table) -> Bools:
    """Which stored crossovers lie between two sources."""
    first, second = crossovers["first_revision_id"], crossovers["second_revision_id"]
    return np.asarray(first.to_numpy() != second.to_numpy())


def rms(values: Floats) -> float | None:
    """The root mean square of the values that are there, to 0.0001 mGal."""
    known = values[np.isfinite(values)]
    return round(float(np.sqrt(np.mean(known**2))), 4) if len(known) else None


def _differences(crossovers: pa.Table) -> Floats:
    return np.array([floats(crossovers, name) for name in _COLUMNS])


def _misfit(differences: Floats) -> Misfit:
    figures: dict[str, float | None] = {}
    for pattern, row in zip(_COLUMNS.values(), differences, strict=True):
        known = row[np.isfinite(row)]
        mean = median = None
        if len(known):
            mean, median = round(known.mean(), 4) + 0.0, round(float(np.median(np.abs(known))), 4)
        for name, value in (("mean", mean), ("rms", rms(known)), ("median", median)):
            figures[pattern.format(name)] = value
    return Misfit(count=differences.shape[1], **figures)
