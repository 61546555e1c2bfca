"""The reduced anomalies of the stations that a tile draws, which the overview does not hold."""

import numpy as np

from gravadjust.arrays import Floats, Ints, groups
from gravadjust.land.bouguer_kind import BouguerKind
from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import Bank
from gravbank.bank.extract.extraction import Extraction
from gravbank.bank.extract.locating import add_run
from gravbank.bank.extract.scope import ReadPlan
from gravbank.bank.gis.tiles.vertices import MapSources
from gravbank.bank.selection.request import Selection
from gravbank.bank.versions.reductions import ReductionBasis
from gravbank.formats.arrays import floats
from gravbank.store.points import Run

_NAMES = ("bouguer_mgal", "complete_bouguer_mgal", "isostatic_mgal", "disturbance_mgal")
_CONTRIBUTED = {"complete_bouguer_mgal", "terrain_correction_mgal", "ellipsoidal_height_m"}


def reduced_anomalies(
    bank: Bank,
    caller: Caller,
    shown: MapSources,
    selection: Selection,
    stations: tuple[Ints, Ints, Floats],
) -> dict[str, Floats]:
    """Give the anomalies of stations, each its owner, its point and its stored Bouguer anomaly.

    Only the sources that have more than the usual simple anomaly are read.
    """
    owner, point, bouguer_mgal = stations
    values = {name: np.full(len(point), np.nan) for name in _NAMES}
    values["bouguer_mgal"][:] = bouguer_mgal
    epoch, holdings, rows = shown.revisions.epoch, [], []
    runs: dict[int, list[Run]] = {}
    for index, own in groups(owner):
        _, revision, extent = holding = shown.revisions.holdings[index]
        part = shown.corrections.parts.get(revision.id)
        basis = ReductionBasis(bank, epoch, holding, part)
        more = (part and part.reduction) or _CONTRIBUTED & {*extent.columns}
        if not basis.keeps_bouguer and (more or basis.bouguer != BouguerKind()):
            holdings.append(holding)
            rows.append(own[np.argsort(point[own])])
            for each in np.unique(point[own]).tolist():
                add_run(runs, Run(revision.id, each, each, extent.level))
    if not holdings:
        return values
    options = selection.model_dump(include={"density_kg_m3", "terrain"})
    plan = ReadPlan(epoch, shown.adjustment, holdings, runs)
    extraction = Extraction(bank, caller, "land", Selection(validity="all", **options), plan=plan)
    table, read = extraction.table(["adjustment", *_NAMES]), np.concatenate(rows)
    # A station beyond the edge of Web Mercator may be drawn twice.
    row = np.unique(np.c_[owner[read], point[read]], axis=0, return_inverse=True)[1].ravel()
    for name in _NAMES:
        values[name][read] = floats(table, name)[row]
    # Outside a version the geoid may change, and the cached tile would not.
    values["disturbance_mgal"][read[np.isnan(floats(table, "adjustment")[row])]] = np.nan
    return values
