"""What the variables of Geoscience Australia's ground gravity surveys in netCDF mean."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravbank.formats.arrays import numbers_of
from gravbank.formats.points.named_columns import FAULT, FileDescription
from gravbank.formats.points.reading import WARNING
from gravbank.formats.table.rows import matching

_DOUBTFUL = 2


def is_survey(names: Collection[str]) -> bool:
    """Whether these are the variables of such a survey."""
    return "grav" in names and "gndelev" in names


def stations(
    tables: Iterable[pa.Table], about: FileDescription, *, at_sea: bool
) -> Iterator[pa.Table]:
    """Name the columns, and mark the stations that are off the ground or said to be unreliable."""
    # Early files give the micrometre per second squared as "um".
    about.units |= {name: "um/s2" for name, unit in about.units.items() if unit == "um"}
    columns = about.defaults.setdefault("columns", {})
    # The files call them plain anomalies, but they take the ellipsoidal height and a spherical cap.
    columns |= {"gravity_mgal": "grav", "free_air_mgal": "", "bouguer_mgal": ""}
    columns["elevation_m"] = "" if at_sea else "gndelev"
    about.notes.append(
        "freeair and bouguer are reduced to the ellipsoid, so the bank computes its own from grav"
    )
    raised = unreliable = 0
    for table in tables:
        if "stationno" in table.column_names:
            columns["station"] = "stationno"
        # Both are heights above the datum.
        above_m = numbers_of(table, "insthgt") - numbers_of(table, "gndelev")
        raised += int(np.sum(np.abs(above_m) > 1))
        if (doubted := matching(_text(table, "reliab"), "^Unreliable")).any():
            unreliable += int(doubted.sum())
            table = table.append_column("validity", pa.array(_DOUBTFUL * doubted, mask=~doubted))
        site = _text(table, "gndelevtype")
        usual = "^(Marine|Sea surface)" if at_sea else "^Terrestrial"
        cause = f"gndelevtype: the meter was not on the {'sea' if at_sea else 'ground'}:"
        fault = pc.binary_join_element_wise(cause, site, " ")
        yield table.append_column(FAULT, pc.if_else(matching(site, f"{usual}|^Unk"), None, fault))
    if raised and not at_sea:
        about.notes.append(
            f"{WARNING}at {raised:,} stations the meter was over 1 m from the ground (insthgt), "
            "but the height of the ground was used"
        )
    if unreliable:
        about.notes.append(f"{unreliable:,} stations that reliab calls unreliable are doubtful")


def _text(table: pa.Table, name: str) -> pa.Array:
    """Give a column of words, which is blank if the file has none or only their codes."""
    worded = name in table.column_names and pa.types.is_string(table[name].type)
    return table[name].combine_chunks() if worded else pa.nulls(len(table), pa.string())
