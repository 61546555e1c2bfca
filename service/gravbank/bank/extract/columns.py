"""Making the columns that an extraction delivers from those that are stored."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravadjust.arrays import Bools
from gravadjust.flags import Validity
from gravadjust.geodesy import formula_shift
from gravadjust.geodesy.anomalies import CRUST_KG_M3
from gravadjust.land.bouguer_kind import BouguerKind
from gravbank.bank.core.access import Holding
from gravbank.bank.extract.reductions import REDUCED_FROM, REDUCED_NAMES, ReducedColumns
from gravbank.bank.selection.request import Selection
from gravbank.bank.versions.corrections import (
    REPAIR_NEEDS,
    Corrections,
    repairs_in,
    without_unrepairable,
)
from gravbank.bank.versions.errors import CHECKS, STATED, errors_of
from gravbank.bank.versions.reductions import ReductionBasis
from gravbank.columns import COLUMNS, Derived
from gravbank.formats.arrays import derived_bits, floats, reals

_CORRECTED = {"free_air_mgal", "bouguer_mgal", "gravity_mgal", "correction_mgal"}
_ANOMALIES = {"free_air_mgal", "bouguer_mgal", "free_air_raw_mgal"}
_ERRORS = {"sd_mgal", "checked_by"}
#: Formats with a validity field, whose raw extraction gives a submitted file back as it was.
_VERBATIM = ("eos", "eol")


class ColumnMaker:
    """Makes the delivered columns of one revision, for one version, formula and file format."""

    def __init__(
        self,
        holding: Holding,
        corrections: Corrections,
        basis: ReductionBasis,
        selection: Selection,
        format_: str | None,
    ) -> None:
        self.holding, self._corrections = holding, corrections
        self._basis, self._density = basis, selection.density_kg_m3
        normal_gravity = selection.normal_gravity
        source, revision, _ = holding
        part = self._part = corrections.parts.get(revision.id)
        self._keeps_blanks = format_ in _VERBATIM
        self._verbatim = self._keeps_blanks and part is None and format_ == revision.format
        # Adjustment brings a source of unknown formula to the level of the others, on GRS67.
        levelled = part is not None and part.status in ("adjusted", "fixed", "duplicate")
        self._to_grs80 = normal_gravity == "grs80" and (levelled or bool(revision.formula))
        self._constants = {
            "source": source.id,
            "revision": revision.number,
            "adjustment": None if part is None else part.adjustment_id,
            "normal_gravity": normal_gravity if revision.formula else "unknown",
        }

    def needs(self, names: Sequence[str]) -> set[str]:
        """Name the stored columns from which these delivered ones are made."""
        needed = {"free_air_mgal" if name == "free_air_raw_mgal" else name for name in names}
        if reduced := self._reduced({*names}):
            needed |= REDUCED_FROM
        if _CORRECTED & {*names} or reduced:
            needed |= self._corrections.correction_needs
        if self._to_grs80:
            needed |= {"longitude", "latitude"}
        if _ERRORS & {*names}:
            needed |= {*STATED}
        if self._verbatim:
            needed.add("derived")
        if repairs_in(self._part):
            needed |= REPAIR_NEEDS
        if self.holding.extent.doubted_count:
            needed.add("validity")
        return needed & {*self.holding.extent.columns}

    def valid(self, stored: pa.Table) -> Bools:
        """Tell which points are neither doubtful nor lapsed."""
        point, submitted = stored["point"].to_numpy(), floats(stored, "validity")
        return self._corrections.valid(self.holding.revision.id, point, submitted)

    def make(self, stored: pa.Table, names: Sequence[str]) -> pa.Table:
        """Make the named columns for these points. A column that the source lacks is null."""
        stored = without_unrepairable(self._part, stored)
        columns = dict(zip(stored.column_names, stored.columns, strict=True))
        columns |= self._values(stored, {*names}) | self._verdicts(stored, {*names})
        columns |= self._errors(stored, {*names})
        if self._verbatim:
            columns |= _without_derived(columns, stored)
        for name in {*names} - columns.keys():
            value, kind = self._constants.get(name), COLUMNS[name].type
            columns[name] = (
                pa.nulls(len(stored), kind)
                if value is None
                else pa.repeat(pa.scalar(value, kind), len(stored))
            )
        return pa.Table.from_arrays([columns[name] for name in names], names=list(names))

    def _values(self, stored: pa.Table, names: set[str]) -> dict[str, pa.Array]:
        """Add the correction to gravity and the anomalies, and shift these to the formula asked."""
        made, reduced = {}, self._reduced(names)
        at = self.holding.revision.id, stored["point"].to_numpy()
        correction = shift = np.zeros(stored.num_rows)
        if self._corrections.parts and (_CORRECTED & names or reduced):
            time_s, distance_km = floats(stored, "time"), floats(stored, "distance_km")
            correction = self._corrections.correction_mgal(*at, time_s, distance_km).round(4)
        if self._to_grs80 and (_ANOMALIES & names or reduced):
            position = floats(stored, "longitude"), floats(stored, "latitude")
            shift = formula_shift(*position, "grs67", "grs80").round(4)
        for name in (_CORRECTED | _ANOMALIES) & names - {"correction_mgal"}:
            values = floats(stored, name.replace("_raw", ""))
            values = values + correction if name in _CORRECTED else values
            made[name] = reals(values + shift if name in _ANOMALIES else values, 6)
        kind = self.holding.source.kind
        reducer = cache(
            lambda density: ReducedColumns(stored, kind, self._basis, density, correction, shift)
        )
        for name in reduced - {"bouguer_mgal"}:
            made[name] = reducer(self._density).column(name)
        if "bouguer_mgal" in reduced:
            made["bouguer_mgal"] = reducer(CRUST_KG_M3).column("simple_bouguer_mgal")
        if "correction_mgal" in names:
            made["correction_mgal"] = reals(correction, 4)
        if "correction_sd_mgal" in names:
            made["correction_sd_mgal"] = reals(self._corrections.correction_sd_mgal(*at), 3)
        return made

    def _reduced(self, names: set[str]) -> set[str]:
        """Pick the columns for `ReducedColumns`, which turns any Bouguer anomaly to the simple."""
        as_stored = "bouguer_mgal" not in names or self._verbatim or self._basis.keeps_bouguer
        mended = set() if as_stored or self._basis.bouguer == BouguerKind() else {"bouguer_mgal"}
        return names & REDUCED_NAMES | mended

    def _verdicts(self, stored: pa.Table, names: set[str]) -> dict[str, pa.Array]:
        """Make the columns `validity` and `flag`, if either is asked for."""
        if not {"validity", "flag"} & names:
            return {}
        at = self.holding.revision.id, stored["point"].to_numpy()
        validity = self._corrections.validity(*at, floats(stored, "validity"))
        blank = np.isnan(validity) if self._keeps_blanks else None
        return {
            "validity": pa.array(np.fmax(validity, 0).astype(np.int16), mask=blank),
            "flag": self._corrections.reasons(*at, validity >= Validity.DOUBTFUL),
        }

    def _errors(self, stored: pa.Table, names: set[str]) -> dict[str, pa.Array]:
        """Make the columns `sd_mgal` and `checked_by`, if either is asked for."""
        if not _ERRORS & names:
            return {}
        packed = self._part.point_errors if self._part else None
        sd_mgal, check = errors_of(packed, self.holding.source.kind, stored)
        return {"sd_mgal": reals(sd_mgal, 2), "checked_by": pa.array(CHECKS).take(check)}


def _without_derived(columns: dict[str, pa.Array], stored: pa.Table) -> dict[str, pa.Array]:
    """Blank the values that the submitted file left blank and the bank filled in."""
    derived = derived_bits(stored)
    blanks = {
        "sequence": derived & Derived.SEQUENCE != 0,
        "bouguer_mgal": derived & (Derived.FREE_AIR | Derived.BOUGUER) == Derived.BOUGUER,
    }
    return {name: pc.if_else(blanks[name], None, columns[name]) for name in blanks.keys() & columns}
