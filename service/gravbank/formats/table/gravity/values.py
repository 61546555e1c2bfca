"""Finds and checks the columns that hold gravity and its anomalies."""

import re

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.geodesy.anomalies import CRUST_KG_M3, FREE_AIR_MGAL_PER_M
from gravadjust.geodesy.reference_systems import normal_gravity
from gravbank.columns import Kind
from gravbank.formats.table.fields import MGAL
from gravbank.formats.table.gravity import units, world
from gravbank.formats.table.gravity.fields import ANOMALIES, HEIGHTS, VALUES
from gravbank.formats.table.gravity.gravity_table import (
    GravityTable,
    explains,
    quantile,
    size,
    spread,
)
from gravbank.formats.table.gravity.sources import FORMULAS
from gravbank.formats.table.headings import key
from gravbank.formats.table.questions import MAX_CHOICES, AmbiguousTableError, Choice, choice
from gravbank.formats.table.rows import matching

#: Free-air anomalies at sea reach -380 over trenches.
_SEA_ANOMALY_MGAL = 400
#: GRS80 in place of GRS67, or the atmospheric correction, changes an anomaly by less than this.
_SYSTEMS_MGAL = 1.0
_OTHER_QUANTITY = re.compile(r"(?i)depth|bathy|topo|elevation|magnet|bouguer|geoid|(?<![a-z])mag\b")
_FREE_AIR = re.compile(r"(?i)free.?air|faa")
_NOT_OBSERVED = re.compile(r"norm|theo|teor|gamma|base|ref|lat|igf|grs|calc|model|predict")
_LABELS = {
    "free_air_mgal": "as the free-air anomaly",
    "bouguer_mgal": "as the simple Bouguer anomaly",
    "complete_bouguer_mgal": "as the complete Bouguer anomaly",
    "gravity_mgal": "as observed gravity",
}
#: What an unknown heading hints at. A hint only orders the choices of a question.
_HINTS = {
    "free_air_mgal": r"free|\bfa[ag]?\b|libre|livre|frei",
    "complete_bouguer_mgal": r"\bcb|compl",
    "bouguer_mgal": r"boug|\bs?b[ag]?\b|\bab\b",
}


def drop_namesakes(table: GravityTable) -> None:
    """Leave out columns that have a field's name and plainly another meaning."""
    raw = table.raw
    for name, indexes in list(table.places.items()):
        if table.is_given(name):
            continue
        cells = raw.cells(indexes[0])
        if name == "normal_gravity":
            other = not set(cells.unique().to_pylist()) <= {*FORMULAS, "unknown"}
        elif name == "country":
            other = bool(matching(cells, "....").any())
        elif name == "terrain_correction_mgal":
            # Alone, the word is as often the height of the ground.
            numbers = table.numbers(indexes[0])
            other = table.heading(indexes[0]) in ("terrain", "terrain m")
            other = other and (numbers is None or size(numbers) > 20)
        else:
            wordy = matching(cells, "[A-Za-z]").sum() > len(cells) / 2
            other = table.fields[name].kind == "integer" and bool(wordy)
        if not other:
            continue
        if name == "validity" and set(map(key, cells.to_pylist())) - {"good", "valid", "ok"}:
            raw.warn(
                f"{table.place(name)} holds words, not 1 (good), 2 (doubtful), 3 (lapsed), "
                "so no point was flagged by it"
            )
        del table.places[name]


def find_values(table: GravityTable) -> None:
    """Complete what the headings say of gravity and anomalies. A table must have one of them."""
    raw, places = table.raw, table.places
    vague = table.is_weak("free_air_mgal") and table.is_open("gravity_mgal")
    if vague and units.unit_of(table.values("free_air_mgal"), bare=True):
        table.move("free_air_mgal", "gravity_mgal")
        raw.note(f"{table.place('gravity_mgal')} is observed gravity, by its size")
    observed = _gravity_columns(table) if table.is_open("gravity_mgal") else []
    alone = not any(name in places for name in VALUES)
    if len(observed) == 1 and re.search(r"obs|abs|grav|^[gz]\b", table.heading(observed[0])):
        places["gravity_mgal"] = observed
        raw.note(f"{table.place('gravity_mgal')} is observed gravity, by its size")
    elif alone and (z := [i for i in table.free() if table.heading(i) in ("z", "z mgal")]):
        # `x y z` says no more than no header at all.
        places["free_air_mgal"] = z[:1]
    elif alone:
        raise ask_for_values(
            table,
            "no gravity here: no column is known to be observed gravity or an anomaly "
            f"(the columns are {', '.join(raw.column_names)[:400]})",
        )
    units.decide_gravity_unit(table)


def _gravity_columns(table: GravityTable) -> list[int]:
    """List the unused columns that have the size of gravity, and are not normal gravity."""
    normal, found = normal_gravity(table.position()[1]), []
    for index, numbers in table.free_numbers().items():
        unit = units.unit_of(numbers, bare=True)
        if unit and not _NOT_OBSERVED.search(table.heading(index)):
            gravity = numbers * MGAL[unit]
            # An aircraft's raw acceleration has gravity's size, but swings by tens of Gal.
            if spread(gravity) < 3000 and not explains(gravity - normal, normal - quantile(normal)):
                found.append(index)
    return found


def ask_for_values(table: GravityTable, cause: str) -> AmbiguousTableError:
    """Make the error that offers the unused columns as gravity or as an anomaly."""
    raw, free = table.raw, table.free_numbers()
    choices = [_as("gravity_mgal", table, index) for index in _gravity_columns(table)]
    for name, hint in _HINTS.items():
        hinted = [
            i for i in free if re.search(hint, table.heading(i)) and "cor" not in table.heading(i)
        ]
        # An anomaly at the height above the ellipsoid is a gravity disturbance.
        hinted.sort(key=lambda index: "geoid" not in table.heading(index))
        choices += [_as(name, table, index) for index in hinted]
        free = {index: numbers for index, numbers in free.items() if index not in hinted}
    others = [
        index
        for index, numbers in free.items()
        if size(numbers) < 1000 and not _OTHER_QUANTITY.search(table.heading(index))
    ]
    others.sort(key=lambda i: (not re.search("grav|anom|gal", table.heading(i)), size(free[i])))
    likeliest = 0 if choices or len(others) == 1 else None
    for index in others[: 1 if choices else None]:
        # Without a header, the one other column that could be a height goes with the answer.
        high = [
            i
            for i in free
            if i != index and quantile(free[i], 0.05) >= 0 and size(free[i]) > size(free[index])
        ]
        height = (
            high
            if len(high) == 1
            and not raw.layout.headings
            and world.share_on_land(*table.position()) > 0.5
            else []
        )
        plate = units.plate_mgal(free[height[0]]) if height else 0
        names = sorted(
            ANOMALIES[:2], key=lambda name: size(free[index] + plate * (name != "free_air_mgal"))
        )
        choices += [_as(name, table, index, *height) for name in names]
    return raw.ask(
        choices[0].settings[0].partition("=")[0] if choices else "columns.gravity_mgal",
        cause,
        "name one with the option " + " or ".join(f"columns.{name}=" for name in VALUES[:3]),
        choices[:MAX_CHOICES],
        likeliest=0 if choices and choices[0].settings[1:] else likeliest,
        meanwhile=choices[0].settings if choices else (),
    )


def _as(name: str, table: GravityTable, index: int, height: int | None = None) -> Choice:
    if height is None:
        return table.raw.column_choice(name, [index], label=_LABELS[name])
    label = f"{_LABELS[name]}, and column {height + 1} as the height"
    return table.raw.column_choice(name, [index], f"columns.elevation_m={height + 1}", label=label)


def check_values(table: GravityTable, kind: Kind) -> None:
    """Check that each column holds what it was taken for, now that the kind of data is known."""
    _check_readable(table)
    if "gravity_mgal" in table.places:
        _check_gravity(table, kind)
    if is_unnamed(table) or table.is_weak("free_air_mgal"):
        _identify_anomaly(table, kind)
    _check_for_corrections(table)
    _warn_of_density(table)


def drop_ellipsoidal_anomalies(table: GravityTable, kind: Kind) -> None:
    """Leave out anomalies that were reduced with the height above the ellipsoid.

    Such a free-air anomaly is the gravity disturbance: 0.31 mGal more for each metre of geoid.
    """
    given = table.values("free_air_mgal")
    if kind == "sea" or "free_air_mgal" in table.confirmed or not table.has("gravity_mgal"):
        return
    fitting = {
        name
        for name in filter(table.has, HEIGHTS)
        if size(given - units.computed_free_air(table, kind, table.values(name))) < _SYSTEMS_MGAL
    }
    stated = table.heights_stated == "ellipsoidal" and not table.has("ellipsoidal_height_m")
    if fitting != {height := table.height_name if stated else "ellipsoidal_height_m"}:
        return
    dropped = [name for name in ANOMALIES if name in table.places and name not in table.confirmed]
    number = table.places["free_air_mgal"][0] + 1
    table.raw.warn(
        f"{table.place('free_air_mgal')} follows from the ellipsoidal {table.place(height)}, so "
        "it is a gravity disturbance; the bank leaves out the file's anomalies and computes its "
        f"own, unless you give columns.free_air_mgal={number}"
    )
    for name in dropped:
        del table.places[name]
        table.units.pop(name, None)


def is_unnamed(table: GravityTable) -> bool:
    """Whether the column taken as the free-air anomaly has no heading that says anything."""
    if "free_air_mgal" not in table.places or table.is_given("free_air_mgal"):
        return False
    return table.heading(table.places["free_air_mgal"][0]) in ("", "z", "z mgal", "value")


def _check_readable(table: GravityTable) -> None:
    """Ask about a column in which nothing can be read, rather than reject every record."""
    for name, indexes in table.places.items():
        cells = table.raw.cells(indexes[0])
        if table.fields[name].kind == "text" or table.fields[name].required or len(cells) < 3:
            continue
        converter = table.converter(name)
        filled = converter.cells(table.raw.sample).drop_null() if table.raw.sample else cells
        if len(filled) >= 3 and not converter.missing and np.isnan(table.values(name)).all():
            other = "time_format, such as %d.%m.%Y" if name == "time" else "missing"
            raise table.raw.ask(
                f"columns.{name}",
                f"{table.place(name)} holds {filled[0].as_py()[:40]!r}, which is no {name}",
                f"give the option {other}, or leave it out with columns.{name}=",
                [choice("leave it out", f"columns.{name}=")],
            )


def _check_gravity(table: GravityTable, kind: Kind) -> None:
    """Check that a column called gravity is observed gravity, or at sea plainly the anomaly."""
    raw, gravity, place = table.raw, table.values("gravity_mgal"), table.place("gravity_mgal")
    if np.isnan(middle := quantile(gravity)) or units.unit_of(gravity) == "mGal":
        return
    small = quantile(np.abs(gravity), 0.99) < _SEA_ANOMALY_MGAL
    both_signs = quantile(gravity, 0) < 0 < quantile(gravity, 1)
    plain = small and kind != "land" and (both_signs or middle < 100)
    if plain and not table.is_given("gravity_mgal") and "free_air_mgal" not in table.places:
        table.move("gravity_mgal", "free_air_mgal")
        raw.note(
            f"{place} is far too small for observed gravity and was taken as the free-air "
            "anomaly (option columns)"
        )
        return
    number = table.places["gravity_mgal"][0] + 1
    choices = units.gravity_choices(table)
    if any(name in table.places for name in ANOMALIES):
        choices.append(choice("leave it out", "columns.gravity_mgal="))
    if abs(middle) < 1000:
        anomalies = anomaly_choices(table, "gravity_mgal", kind)
        alone = not any(name in table.places for name in ANOMALIES)
        choices = anomalies + choices if small and alone else choices + anomalies
    raise raw.ask(
        "columns.gravity_mgal",
        f"{place} is about {middle:.7g} mGal, but observed gravity is near 980000",
        f"if it is an anomaly give the option columns.free_air_mgal={number} or "
        f"columns.bouguer_mgal={number}; else units.gravity_mgal, or add.gravity_mgal for a base "
        "value, or columns.gravity_mgal= to leave it out",
        choices,
    )


def anomaly_choices(table: GravityTable, name: str, kind: Kind) -> list[Choice]:
    """Offer a field's column as each anomaly that the table lacks, the likeliest first."""
    indexes, anomaly = table.places[name], table.values(name)
    names = [other for other in ANOMALIES if other == name or other not in table.places]
    if kind == "land":
        plate = units.plate_mgal(world.ground_m(table))
        field = world.reference_mgal(table, *table.position())
        field = np.zeros_like(field) if np.isnan(field).all() else field
        # Without heights to judge by, Bouguer is what land surveys mostly publish.
        if not size(anomaly - field) < size(anomaly + plate - field):
            names.sort(key=lambda other: other == "free_air_mgal")
    cleared = [f"columns.{name}="] * table.is_given(name)
    return [
        table.raw.column_choice(other, indexes, *cleared * (other != name), label=_LABELS[other])
        for other in (names if kind == "land" else names[:2])
    ]


def _identify_anomaly(table: GravityTable, kind: Kind) -> None:
    """Decide which anomaly a vaguely named column is: by gravity, or else by the kind of data."""
    raw, place, anomaly = table.raw, table.place("free_air_mgal"), table.values("free_air_mgal")
    free_air = units.computed_free_air(table, kind)
    if explains(anomaly - free_air, anomaly) and size(anomaly - free_air) < 2:
        raw.note(f"{place} is the free-air anomaly: it follows from gravity")
        return
    if is_unnamed(table) and kind != "land":
        _check_unnamed_anomaly(table, kind)
    if kind == "land":
        number = table.places["free_air_mgal"][0] + 1
        raise raw.ask(
            "columns.free_air_mgal",
            f"{place} may be a free-air or a Bouguer anomaly",
            f"give the option columns.free_air_mgal={number} or columns.bouguer_mgal={number}",
            anomaly_choices(table, "free_air_mgal", kind),
        )
    if raw.layout.headings:
        raw.note(f"{place} was taken as the free-air anomaly (option columns)")


def _check_unnamed_anomaly(table: GravityTable, kind: Kind) -> None:
    """Check that a column with no telling name looks like an anomaly and not like a depth."""
    raw, place, anomaly = table.raw, table.place("free_air_mgal"), table.values("free_air_mgal")
    low, high = quantile(anomaly, 0.01), quantile(anomaly, 0.99)
    one_sign = low >= 0 or high <= 0
    confirm = f"columns.free_air_mgal={table.places['free_air_mgal'][0] + 1}"
    said = " ".join([raw.label.split("/")[-1], *raw.preamble])
    field = world.reference_mgal(table, *table.position())
    if size(anomaly - field) < 0.5 * size(anomaly) and spread(anomaly - field) < 0.5 * spread(
        anomaly
    ):
        raw.note(f"{place} is the free-air anomaly: it follows the reference field")
        return
    if (other := _OTHER_QUANTITY.search(said)) and not _FREE_AIR.search(said):
        doubt = f"{place} has no name, and the file speaks of {other[0]!r}"
    elif quantile(np.abs(anomaly), 0.75) > _SEA_ANOMALY_MGAL or (one_sign and size(anomaly) > 100):
        doubt = (
            f"{place} is about {low:.5g} to {high:.5g}, more like a depth, a height or uGal than "
            "an anomaly in mGal"
        )
    else:
        if one_sign:
            raw.warn(
                f"{place} never changes sign ({low:.4g} to {high:.4g}) and could be a shallow "
                f"depth; it was taken as the free-air anomaly ({confirm} confirms that)"
            )
        return
    choices = anomaly_choices(table, "free_air_mgal", kind)
    raise raw.ask(
        "columns.free_air_mgal",
        doubt,
        f"if it is the free-air anomaly give the option {confirm} (and units.free_air_mgal)",
        choices,
        likeliest=1 if other and other[0].lower() == "bouguer" and choices[1:] else None,
        meanwhile=[confirm],
    )


def _warn_of_density(table: GravityTable) -> None:
    """Warn if the text above Bouguer anomalies names a density other than the standard one."""
    said = table.raw.preamble_match(r"densi(?:ty|dad|t\u00e9)(?: of)?\W{1,5}[1-3][.,]?\d{1,3}\b")
    if said and any(map(table.has, ANOMALIES[1:])):
        density = int(re.sub(r"\D", "", said).ljust(4, "0"))
        if density != CRUST_KG_M3:
            table.raw.warn(
                f"the file speaks of a density of {density} kg/m3; if the Bouguer anomalies have "
                f"it, be sure to give --density-kg-m3 {density}"
            )


def _check_for_corrections(table: GravityTable) -> None:
    """Ask if a column such as `Free air` is only a multiple of the height, and so a correction."""
    height = table.values(table.height_name)
    if np.isfinite(height).sum() < 3 or not spread(height) > 1:
        return
    free_air = table.excess_mgal() + FREE_AIR_MGAL_PER_M * height
    for name in ANOMALIES[:2]:
        if name not in table.places or table.is_given(name):
            continue
        given = table.values(name)
        term: Floats = (
            FREE_AIR_MGAL_PER_M * height if name == "free_air_mgal" else units.plate_mgal(height)
        )
        # Where the free-air anomaly is nil, the Bouguer anomaly is truly the plate's opposite.
        nil = size(free_air) < 2 or size(table.values("free_air_mgal")) < 2
        if size(np.abs(given) - np.abs(term)) < 0.005 * spread(term) + 0.01 and not nil:
            raise table.raw.ask(
                f"columns.{name}",
                f"{table.place(name)} is only a multiple of the height, so it is a correction "
                "and not an anomaly",
                f"leave it out with the option columns.{name}=",
                [
                    choice("leave it out", f"columns.{name}="),
                    table.raw.column_choice(name, table.places[name], label=_LABELS[name]),
                ],
            )
