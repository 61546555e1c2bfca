"""What the reductions of a revision rest on: its kind of Bouguer anomaly, its terrain, a geoid.

A version records the three for each revision, so that its reductions never change.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from gravadjust.arrays import Floats
from gravadjust.land.bouguer_kind import BouguerKind, recognise_bouguer
from gravbank.bank.core.access import CLASSIFIED, Holding
from gravbank.bank.core.connection import Bank
from gravbank.bank.core.lru import BankCache
from gravbank.bank.fields import grids
from gravbank.columns import Derived
from gravbank.formats.arrays import derived_bits, floats
from gravbank.sites import SITE_COLUMNS, ground_height_m
from gravbank.store import land, points
from gravbank.store.database import Session
from gravbank.store.models.fields import FieldGrid
from gravbank.store.models.land import Terrain
from gravbank.store.models.versions import VersionSource

#: Release 0.1.0 recorded no kind, but warned thus of any anomaly but the simple one at 2,670.
_RELEASE_WARNING = "The Bouguer anomalies disagree"
_SHOWING_KIND = ("free_air_mgal", "bouguer_mgal", "terrain_correction_mgal", "derived")


@dataclass(frozen=True)
class TerrainResults:
    """How a revision's terrain was computed, and a row of `terrain.RESULTS` for each point."""

    settings: dict[str, Any]
    points: pa.Table

    @property
    def corrects_any(self) -> bool:
        """Whether the models covered the surroundings of any point."""
        return bool(self.points["terrain_mgal"].null_count < len(self.points))


_KINDS: BankCache[BouguerKind] = BankCache(100_000)
_TERRAINS: BankCache[TerrainResults] = BankCache(2**27, lambda each: each.points.nbytes)
_GEOIDS: BankCache[grids.StoredGrid] = BankCache(8)


class ReductionBasis:
    """The basis of one revision under a version, or as it was measured if `part` is None.

    Each piece is loaded when it is first used. For `epoch`, see `sources.Stamp`.
    """

    def __init__(
        self,
        bank: Bank,
        epoch: int,
        holding: Holding,
        part: VersionSource | None,
        with_terrain: bool = True,
        newest_geoid: Callable[[], grids.StoredGrid | None] = lambda: None,
    ) -> None:
        self._newest_geoid = newest_geoid
        self._bank, self._epoch, self._holding, self._part = bank, epoch, holding, part
        self._recorded = None if part is None else part.reduction
        self._terrain_id = (self._recorded or {}).get("terrain") if with_terrain else None
        #: A version of release 0.1.0 gives `bouguer_mgal` as it was submitted, whatever its kind.
        self.keeps_bouguer = part is not None and self._recorded is None

    @cached_property
    def bouguer(self) -> BouguerKind:
        """What the stored `bouguer_mgal` is, and the density of the contributor's anomalies."""
        if self._recorded is not None or self._holding.source.kind != "land":
            return BouguerKind(**(self._recorded or {}).get("bouguer", {}))

        def find() -> BouguerKind:
            with self._bank.database.reading() as session:
                return bouguer_kind(session, self._holding)

        return _KINDS.get(self._bank, (self._epoch, self._holding.revision.id), find)

    @cached_property
    def terrain(self) -> TerrainResults | None:
        """The bank's own terrain corrections, which only a version has."""
        if not (terrain_id := self._terrain_id):
            return None

        def load() -> TerrainResults:
            with self._bank.database.reading() as session:
                return terrain_results(session.get_one(Terrain, terrain_id))

        return _TERRAINS.get(self._bank, (self._epoch, terrain_id), load)

    @cached_property
    def geoid(self) -> grids.StoredGrid | None:
        """The version's geoid; outside any version, the bank's newest."""
        if self._part is None:
            return self._newest_geoid()
        if not (grid_id := (self._recorded or {}).get("geoid")):
            return None
        bank = self._bank
        return _GEOIDS.get(bank, (self._epoch, grid_id), lambda: grids.by_id(bank, grid_id))


def to_record(bank: Bank, session: Session, holdings: Sequence[Holding]) -> list[dict[str, Any]]:
    """What a version that is made now records of each revision. The usual is left out."""
    geoid = current_geoid(bank)
    terrains = land.latest_terrains(session, [each.revision.id for each in holdings])
    records = []
    for holding in holdings:
        kind, terrain = bouguer_kind(session, holding), terrains.get(holding.revision.id)
        record = {
            "bouguer": kind != BouguerKind() and asdict(kind),
            "terrain": terrain and terrain.id,
            "geoid": geoid and geoid.id,
        }
        records.append({key: value for key, value in record.items() if value})
    return records


def described(session: Session, parts: Sequence[VersionSource | None]) -> list[dict[str, Any]]:
    """Spell out what a version recorded of each revision, for a manifest."""

    @cache
    def geoid(grid_id: int) -> dict[str, str | None]:
        row = session.get_one(FieldGrid, grid_id)
        return {"name": row.name, "citation": row.citation}

    records = [dict(part.reduction or {}) if part else {} for part in parts]
    for record in records:
        if "terrain" in record:
            record["terrain"] = session.get_one(Terrain, record["terrain"]).settings
        if "geoid" in record:
            record["geoid"] = geoid(record["geoid"])
    return records


def bouguer_kind(session: Session, holding: Holding) -> BouguerKind:
    """The kind that ingest recorded, or for a revision of release 0.1.0 that its points show."""
    if holding.source.kind != "land":
        return BouguerKind()
    recorded, notes = land.stated_reduction(session, holding.revision.id)
    if recorded or not any(_RELEASE_WARNING in note for note in notes):
        return BouguerKind(**(recorded or {}).get("bouguer", {}))
    names = {*_SHOWING_KIND, *SITE_COLUMNS} & {*holding.extent.columns}
    whole = points.Run(holding.revision.id, 0, 2**31 - 1, CLASSIFIED)
    table = points.read(session, "land", [whole], sorted(names))
    return recognise_bouguer(
        floats(table, "free_air_mgal"),
        submitted_bouguer(table),
        ground_height_m(table),
        floats(table, "terrain_correction_mgal"),
    )


def submitted_bouguer(stored: pa.Table) -> Floats:
    """The stored Bouguer anomalies, but for those that the bank filled in."""
    derived = derived_bits(stored) & Derived.BOUGUER
    return np.where(derived, np.nan, floats(stored, "bouguer_mgal"))


def terrain_results(row: Terrain) -> TerrainResults:
    """Unpack a stored computation of terrain."""
    return TerrainResults(row.settings, pa.ipc.open_stream(row.points).read_all())


def current_geoid(bank: Bank) -> grids.StoredGrid | None:
    """The geoid that was registered last."""
    return next(iter(grids.of_quantity(bank, "geoid")), None)
