"""Drawing only what a selection holds."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import Field

from gravadjust.arrays import Bools, Ints
from gravbank.bank.core.access import Caller, Holding
from gravbank.bank.core.connection import Bank
from gravbank.bank.core.lru import BankCache
from gravbank.bank.extract.filters import Filters
from gravbank.bank.extract.source_filters import rejected_sources
from gravbank.bank.gis.tiles.mercator import Projection
from gravbank.bank.gis.tiles.vertices import MapSources
from gravbank.bank.selection.request import Selection
from gravbank.bank.versions.errors import errors_of
from gravbank.store.overview import UNITS_PER_DEGREE

#: These choose the sources and their values, which `MapSources` does by itself.
_NOT_FILTERS = {
    "source",
    "kind",
    "adjustment",
    "normal_gravity",
    "density_kg_m3",
    "terrain",
    "projection",
}


class TileRequest(Selection):
    """The selection to draw, and the projection to draw it in."""

    projection: Projection = Field(
        "mercator", description="Web Mercator, or a transverse Mercator about one pole."
    )


class VertexFilter:
    """Tests the vertices of a map as an extraction tests points.

    A vertex carries no country code of its own, so it takes that of its source. Nor does it carry
    the error that a contributor states, so its error is the version's alone.
    """

    def __init__(self, bank: Bank, caller: Caller, shown: MapSources, selection: Selection) -> None:
        self._shown, self._selection = shown, selection
        holdings = shown.revisions.holdings
        with bank.transaction() as session:
            self._filters = Filters(session, selection, bank.settings.max_polygon_vertices)
            rejected = rejected_sources(session, caller, selection, holdings, shown.adjustment)
        self._possible = np.array([it.source.id not in rejected for it in holdings], np.bool_)
        if holdings:
            self._possible &= self._filters.test_extents(holdings)

    def __call__(self, vertices: NDArray[Any], owner: Ints) -> Bools:
        """Tell which vertices are selected. Those of one source must follow one another."""
        selected = self._possible[owner]
        table = pa.table(
            {name: vertices[name] / UNITS_PER_DEGREE for name in ("longitude", "latitude")}
            | {"time": vertices["time"] * 1e6, "point": vertices["point"]}
        )
        starts = np.flatnonzero(np.diff(owner, prepend=-1))
        for start, end in zip(starts, [*starts[1:], len(owner)], strict=False):
            if selected[start]:
                holding = self._shown.revisions.holdings[owner[start]]
                selected[start:end] = self._passes(table[start:end], holding)
        if self._selection.validity == "valid":
            at = self._shown.revision_ids[owner], vertices["point"].astype(np.int64)
            selected &= self._shown.corrections.valid(*at, vertices["validity"])
        return selected

    def _passes(self, table: pa.Table, holding: Holding) -> Bools:
        selected = self._filters.passes(table, holding)
        if most := self._selection.max_sd_mgal:
            part = self._shown.corrections.parts.get(holding.revision.id)
            packed = part.point_errors if part else None
            selected &= errors_of(packed, holding.source.kind, table)[0].round(2) <= most
        return selected


#: The tiles of one view come together, and share the work of reading the polygon.
_FILTERS: BankCache[VertexFilter] = BankCache(8)


def conditions_of(selection: Selection) -> dict[str, Any]:
    """Give those of a selection's conditions that leave out some of its sources' points."""
    return selection.model_dump(exclude=_NOT_FILTERS, exclude_defaults=True)


def vertex_filter(
    bank: Bank, caller: Caller, shown: MapSources, selection: Selection
) -> VertexFilter | None:
    """Make the filter of a selection, or None if it takes every valid point of its sources."""
    if not (conditions := conditions_of(selection)):
        return None
    return _FILTERS.get(
        bank, (shown, repr(conditions)), lambda: VertexFilter(bank, caller, shown, selection)
    )
