"""What the columns of a table with no header are, judged by their values."""

import numpy as np

from gravadjust.arrays import Floats
from gravbank.formats.table import numbers, physics
from gravbank.formats.table.draft import Draft, scatter, typical
from gravbank.formats.table.point_fields import VALUES
from gravbank.formats.table.positions import settle_order
from gravbank.formats.table.rows import matching

_DATE = r"^\d{1,4}[-/.](?:\d\d?|[A-Za-z]{3})[-/.]\d|^\d{8}T\d"
_CLOCK = r"^\d\d?:\d\d(?::[\d.]+)?Z?$"
_LETTERS = {"latitude": "NS", "longitude": "EW"}
_EXAMPLE = "such as columns.longitude=1, columns.latitude=2, columns.free_air_mgal=3"


def recognise_columns(draft: Draft) -> None:
    """Find the fields that the user did not place: time, station, position, then the values."""
    sheet, before = draft.sheet, set(draft.places)
    _take_times(draft)
    _take_lettered(draft)
    numeric = {i: values for i in draft.free() if (values := _numbers(draft, i)) is not None}
    _take_counted_time(draft, numeric)
    if 0 in draft.free() and _is_station(draft, numeric) and not draft.is_given("station"):
        draft.places["station"] = [0]
    if not any(name in draft.places for name in VALUES):
        gravity = [
            i for i in draft.free() if i in numeric and physics.unit_of(numeric[i], bare=True)
        ]
        if len(gravity) == 1 and not draft.is_given("gravity_mgal"):
            draft.places["gravity_mgal"] = gravity
    unplaced = [name for name in ("longitude", "latitude") if name not in draft.places]
    rest = [i for i in draft.free() if i in numeric]
    if len(rest) < len(unplaced):
        raise sheet.ask("no header names the columns", f"give the option columns, {_EXAMPLE}")
    draft.places |= {name: [rest.pop(0)] for name in unplaced}
    if "gravity_mgal" in draft.places:
        physics.settle_gravity_unit(draft)
    open_values = not before & set(VALUES)
    if open_values and len(rest) != 1 and (rest or "gravity_mgal" not in draft.places):
        raise sheet.ask(
            f"there is no header, and {len(rest) or 'no'} other columns of numbers follow the "
            "position",
            f"say which is which with the option columns, {_EXAMPLE}",
        )
    beside_gravity = open_values and rest and "gravity_mgal" in draft.places
    if open_values and rest and not beside_gravity:
        draft.places["free_air_mgal"] = rest
        physics.check_unnamed_anomaly(draft)
    if len(unplaced) == 2:
        settle_order(draft, numeric[rest[0]] if beside_gravity else None)
    if beside_gravity:
        _take_beside_gravity(draft, rest[0], numeric[rest[0]])
    found = sorted((place, name) for name, place in draft.places.items() if name not in before)
    if found:
        listed = ", ".join(f"{sheet.place(place)} as {name}" for place, name in found)
        sheet.note(f"there is no header: took {listed} (option columns)")


def _share(draft: Draft, index: int, pattern: str) -> float:
    cells = numbers.without_blanks(draft.sheet.cells(index)).drop_null()[:300]
    return float(matching(cells, pattern).mean()) if len(cells) else 0.0


def _numbers(draft: Draft, index: int) -> Floats | None:
    """A column's sample, if it is mostly numbers or angles."""
    if _share(draft, index, r"^[-+(\x{2212}]?[.,]?\d[^A-DF-Za-df-z]*$") <= 0.5:
        return None
    assert draft.sheet.sample
    cells = numbers.without_blanks(draft.sheet.sample.column(index), draft.given.missing or ())
    marks = numbers.decimal_marks(cells) if _share(draft, index, ",") else {}
    values = numbers.parse_numbers(cells, max(marks, key=marks.__getitem__, default="."))
    if 2 * np.isfinite(values).sum() < len(cells) - cells.null_count:
        values = numbers.parse_angles(cells, "NS")
    return np.where(np.abs(values) < 1e30, values, np.nan)


def _take_times(draft: Draft) -> None:
    free = draft.free()
    dates = [i for i in free if _share(draft, i, _DATE) > 0.5]
    if dates and not draft.is_given("time"):
        clock = dates[0] + 1
        has_clock = clock in free and _share(draft, clock, _CLOCK) > 0.5
        draft.places["time"] = [dates[0], clock] if has_clock else dates[:1]


def _take_counted_time(draft: Draft, numeric: dict[int, Floats]) -> None:
    """Seconds since 1970 can be the size of gravity in uGal, but gravity does not only rise."""
    for index, values in numeric.items():
        rising = len(values) >= 10 and np.mean(np.diff(values) > 0) > 0.98
        size = abs(typical(values))
        if rising and size > 2e6 and "time" not in draft.places and not draft.is_given("time"):
            draft.places["time"] = [index]
            if typical(values) < 0:
                draft.units["time"] = "unix"


def _take_lettered(draft: Draft) -> None:
    """Hemisphere letters, in an angle's cell or in the column after it, say which angle it is."""
    if not draft.sheet.sample or not matching(draft.sheet.sample.text, "[NSEW]").any():
        return
    for name, letters in _LETTERS.items():
        for index in draft.free() if name not in draft.places else ():
            if (
                _share(
                    draft,
                    index,
                    rf"^[{letters}][ :]?\d+[^\dA-Za-z-]|^\d+[^\dA-Za-z-].*[{letters}]$",
                )
                > 0.5
            ):
                draft.places[name] = [index]
                break
            if index - 1 in draft.free() and _share(draft, index, f"^[{letters}]$") > 0.5:
                first = index - 1
                # Whole numbers before it may be degrees and minutes, or something else.
                if (
                    first - 1 in draft.free()
                    and _share(draft, first - 1, r"^\d{1,3}$") == 1
                    and first > 1
                ):
                    raise draft.sheet.ask(
                        f"there is no header, and the {name} may lie in several columns",
                        f"list them with the option columns.{name}=[{first},{index},{index + 1}]",
                    )
                draft.places[name] = [first, index]
                break


def _is_station(draft: Draft, numeric: dict[int, Floats]) -> bool:
    """Whether the first column is text, or whole numbers before a position and a value."""
    if 0 not in numeric:
        return True
    following = [i for i in draft.free() if i in numeric][1:]
    needed = 1 + sum(name not in draft.places for name in _LETTERS)
    # `-34 07.5 18 20.1` is a position in degrees and minutes, not a station and a position.
    fractional = all(_share(draft, i, "[.,:°]") > 0 for i in following[: needed - 1])
    return _share(draft, 0, r"^\d+$") == 1 and len(following) >= needed and fractional


def _take_beside_gravity(draft: Draft, index: int, values: Floats) -> None:
    """The one column beside observed gravity is its anomaly or its height, if physics agrees."""
    excess = physics.excess_mgal(draft)
    if (
        scatter(excess - values) < min(1, 0.2 * scatter(excess))
        and abs(typical(excess - values)) < 20
    ):
        draft.places["free_air_mgal"] = [index]
        return
    explained = scatter(excess + 0.25 * values) < 0.7 * scatter(excess)
    in_feet = scatter(excess + 0.25 * 0.3048 * values) < 0.7 * scatter(excess)
    level = abs(typical(excess + 0.3086 * values)) < 0.5 * abs(typical(excess))
    said = draft.given.kind in ("land", "air") and typical(values) >= 0
    if not (explained or in_feet or said or (level and typical(values) > 300)):
        raise draft.sheet.ask(
            f"there is no header, and gravity does not show whether column {index + 1} is a "
            "height, a depth or an anomaly",
            f"give the option columns.elevation_m={index + 1}, columns.depth_m={index + 1} or "
            f"columns.free_air_mgal={index + 1}, with columns.gravity_mgal="
            f"{draft.places['gravity_mgal'][0] + 1}",
        )
    draft.places["elevation_m"] = [index]
    if not said:
        draft.sheet.note(f"column {index + 1} is a height: gravity falls as it rises")
