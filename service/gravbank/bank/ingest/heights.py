"""Bringing a source's ellipsoidal heights to sea level, through the bank's geoid."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from gravadjust.arrays import Floats
from gravadjust.geodesy.anomalies import CRUST_KG_M3, FREE_AIR_MGAL_PER_M, PLATE_MGAL
from gravadjust.geodesy.reference_systems import TO_IGSN71_MGAL
from gravbank.bank.fields.grids import StoredGrid
from gravbank.bank.ingest.anomalies import complete_anomalies
from gravbank.formats.arrays import numbers_of, reals, with_column
from gravbank.formats.points.reading import SourceHeader

_ELLIPSOIDAL = "ellipsoidal_height_m"
_HEIGHT = {"land": "elevation_m", "air": "height_m"}
#: An unstated formula leaves up to 0.9 mGal, and the contributor's geoid may differ by a metre.
_UNEXPLAINED_MGAL = 1.2
_LEAST_POINTS = 3

#: Opens the bank's geoid, if it has one.
GeoidSource = Callable[[], StoredGrid | None]


class HeightConversion:
    """Gives a source's points both heights, where they came with an ellipsoidal one.

    `stated` is what the curator said that the heights are. If nothing was said, the first points
    tell: their anomalies miss their gravity and heights by just what the geoid explains.
    """

    def __init__(self, source: SourceHeader, stated: str | None, geoid: GeoidSource) -> None:
        self._source, self._open_geoid = source, geoid
        self._name = _HEIGHT.get(source.kind)
        #: Whether the column of heights above sea level holds ellipsoidal ones; None until known.
        self._misnamed = None if stated is None else stated == "ellipsoidal"
        self._recognised = False
        self._geoid_name: str | None = None
        self._converted = self._unconverted = 0

    def apply(self, table: pa.Table) -> pa.Table:
        """Return the points with H = h - N wherever they lack a height above sea level."""
        if self._name is None:
            return table
        held = table.schema.names
        if self._misnamed is None:
            self._recognised = self._misnamed = (
                _ELLIPSOIDAL not in held and self._looks_ellipsoidal(table)
            )
        if self._misnamed and self._name in held and _ELLIPSOIDAL not in held:
            table = table.rename_columns({self._name: _ELLIPSOIDAL})
        height, ellipsoidal = numbers_of(table, self._name), numbers_of(table, _ELLIPSOIDAL)
        if not (lacking := np.isnan(height) & np.isfinite(ellipsoidal)).any():
            return table
        height = np.where(lacking, (ellipsoidal - self._geoid_m(table)).round(3), height)
        unconverted = int(np.isnan(height[lacking]).sum())
        self._unconverted += unconverted
        self._converted += int(lacking.sum()) - unconverted
        return table if np.isnan(height).all() else with_column(table, self._name, reals(height))

    @property
    def record(self) -> dict[str, str | None]:
        """The kind of height that was submitted, and the geoid that converted it."""
        if self._converted or self._unconverted:
            return {"heights": "ellipsoidal", "geoid": self._geoid_name}
        return {"heights": "sea-level"}

    def notes(self) -> list[str]:
        """What was converted."""
        if not self._converted:
            return []
        why = ", as the anomalies show (--heights sea-level denies it)" * self._recognised
        return [
            f"The heights are ellipsoidal{why}. {self._converted:,} were brought to sea level "
            f"through the geoid {self._geoid_name}; ellipsoidal_height_m keeps them as given."
        ]

    def problem(self) -> str | None:
        """Why some points have no height above sea level, if any lack it."""
        if not self._unconverted:
            return None
        cause = f"lie outside the geoid {self._geoid_name}" if self._geoid_name else "need a geoid"
        return (
            f"{self._unconverted:,} ellipsoidal height(s) {cause}. Register one with `gravbank "
            "field add egm2008` or `gravbank field add NAME FILE --quantity geoid`, and ingest "
            "again, with --replace if the source has been stored."
        )

    def _looks_ellipsoidal(self, table: pa.Table) -> bool:
        """Given less computed is then -0.3086 N in the free-air anomaly, +0.112 N in Bouguer's."""
        if not {"gravity_mgal", "free_air_mgal"} <= {*table.schema.names}:
            return False
        anomalies = complete_anomalies(table, self._source)
        known = np.isfinite(anomalies.free_air_misfit_mgal)
        if known.sum() < _LEAST_POINTS:
            return False
        misfit = anomalies.free_air_misfit_mgal[known]
        if abs(usual := np.median(misfit)) < 2 * _UNEXPLAINED_MGAL:
            return False
        geoid = self._geoid_m(table)[known]
        if not np.median(np.abs(misfit + FREE_AIR_MGAL_PER_M * geoid)) < _UNEXPLAINED_MGAL:
            return False
        if abs(abs(usual) + TO_IGSN71_MGAL["potsdam"]) > _UNEXPLAINED_MGAL:
            return True
        # The Potsdam datum looks like a geoid of 45 m, but leaves the Bouguer anomaly alone.
        bouguer = anomalies.bouguer_misfit_mgal[known] - PLATE_MGAL * CRUST_KG_M3 * geoid
        return bool(np.mean(np.abs(bouguer) < _UNEXPLAINED_MGAL) > 0.5)

    def _geoid_m(self, table: pa.Table) -> Floats:
        if (geoid := self._open_geoid()) is None:
            return np.full(len(table), np.nan)
        self._geoid_name = geoid.name
        return geoid.sample(numbers_of(table, "longitude"), numbers_of(table, "latitude"))
