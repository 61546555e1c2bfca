"""Judges from times and positions whether a table is the record of a moving ship or aircraft."""

import re

import numpy as np
import pyarrow.compute as pc

from gravadjust.arrays import Floats
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM
from gravbank.columns import Kind
from gravbank.formats.table.gravity.fields import POSITION
from gravbank.formats.table.gravity.gravity_table import GravityTable, quantile, size, spread
from gravbank.formats.table.gravity.projection import UNKNOWN
from gravbank.formats.table.numbers import floats, groups
from gravbank.formats.table.rows import TextRows
from gravbank.formats.table.time_converters import ask_for_scale, has_no_date

SLOWEST_SHIP_M_S, FASTEST_SHIP_M_S, FASTEST_AIRCRAFT_M_S = 0.5, 20, 400
#: Cells that are a date, and cells that are a time of day.
DATE = r"^\d{1,4}[-/.](?:\d\d?|[A-Za-z]{3})[-/.]\d|^\d{8}T\d"
CLOCK = r"^\d\d?:\d\d(?::[\d.]+)?Z?$"
_FIRST_ROWS = 500
#: Days from 1941 on the spreadsheets' scale, to 2050 as modified Julian dates.
_DAY_NUMBERS = (15_000, 70_000)
_TIME_HEADING = re.compile(r"time|\bsec|\bsod\b|\butc\b|zeit|epoch|date")


def check_time_column(table: GravityTable) -> None:
    """Set aside a column of times that has no dates, unless its numbers may count days."""
    raw, given, indexes = table.raw, table.given, table.places.get("time")
    said = (
        table.is_given("time")
        or "time" in given.units
        or given.time_format
        or given.date_order == "ymd"
    )
    if not indexes or said or not has_no_date(raw, indexes):
        return
    table.clock = table.places.pop("time")[0]
    numbers = table.numbers(table.clock) if not table.share(table.clock, ":") else None
    days = numbers is not None and _DAY_NUMBERS[0] < quantile(numbers) < _DAY_NUMBERS[1]
    if days and not speed_m_s(table) > SLOWEST_SHIP_M_S:
        raise ask_for_scale(raw, table.fields["time"], indexes)
    raw.warn(
        f"{raw.place(indexes)} holds no dates, so the points have no time; give the option "
        "columns.time=[DATE,TIME] if another column has them, or columns.time= to confirm"
    )


def warn_of_unused_times(table: GravityTable, kind: Kind) -> None:
    """Warn if a track has no times while an unused column seems to hold them."""
    if kind == "land" or table.is_given("time") or table.clock is not None:
        return
    placed = table.places.get("time", [])
    # A date alone may have its time of day in a column that was not recognised.
    if placed and (placed[1:] or table.share(placed[0], r"^.{11}|^\d{9}|^\d+\.\d+$") > 0):
        return
    for index in table.free():
        named = _TIME_HEADING.search(table.heading(index)) and table.share(index, r"^\d") > 0.5
        if named or table.share(index, f"{DATE}|{CLOCK}") > 0.5:
            table.raw.warn(
                f"{table.raw.place([index])} seems to hold times, but was not used; name the "
                "columns of the time with the option columns.time"
            )
            return


def speed_m_s(table: GravityTable) -> float:
    """Compute the median speed of a continuous record; NaN if the rows are not one."""
    if not table.raw.first or ("time" not in table.places and table.clock is None):
        return np.nan
    rows = table.raw.first.head(_FIRST_ROWS)
    step_s = np.diff(_seconds(table, rows))
    if np.isfinite(step_s).sum() < 3 or not 0 < quantile(step_s) <= 600:
        return np.nan
    speed = size(_steps_m(table)) / quantile(step_s)
    # Stations can be minutes apart too, but they do not line up as a track does.
    dense = len(step_s) >= 10 and quantile(step_s) <= 120 and not table.has("station")
    return speed if speed < FASTEST_AIRCRAFT_M_S and (dense or is_track(table)) else np.nan


def is_track(table: GravityTable) -> bool:
    """Whether the rows follow one another along a path: most turn by less than 20 degrees."""
    steps = _steps_m(table)
    steps = steps[np.abs(steps) > 0]
    return len(steps) >= 3 and size(np.angle(steps[1:] / steps[:-1], deg=True)) < 20


def is_evenly_sampled(table: GravityTable) -> bool:
    """Whether the rows are a track as a logger writes it: steps under 2 km, even to a tenth."""
    length_m = np.abs(_steps_m(table))
    return is_track(table) and 10 * spread(length_m) < quantile(length_m) < 2000


def is_smooth(table: GravityTable, name: str) -> bool:
    """Whether a long run of values changes slope as gently as an aircraft's height does."""
    rows = table.raw.first.head(_FIRST_ROWS) if table.raw.first else None
    steps = np.diff(table.converter(name).values(rows))
    # Over ground, one step is about as different from the next as it is large.
    return len(steps) >= 50 and size(np.diff(steps)) < 0.4 * size(steps)


def is_grid(table: GravityTable) -> bool:
    """Whether the positions are the nodes of a grid, whose rows would pass for tracks."""
    rows = table.raw.first
    if not rows:
        return False
    counts = [pc.count_distinct(rows.column(table.places[name][0])).as_py() for name in POSITION]
    return bool(
        min(counts) >= 3 and counts[0] * counts[1] <= 3 * len(rows) and max(counts) < len(rows)
    )


def _steps_m(table: GravityTable) -> Floats:
    """Compute the steps between the first rows, as complex numbers east + i north."""
    rows = table.raw.first.head(_FIRST_ROWS) if table.raw.first else None
    if rows and table.given.crs == UNKNOWN and "time" not in table.places and table.clock is None:
        # The shape of a track shows in any projection, so its questions need not wait for that.
        x, y = (table.converter(name).values(rows) for name in POSITION)
        return np.asarray(np.diff(x) + 1j * np.diff(y))
    longitude, latitude = table.position(rows)
    east = ((np.diff(longitude) + 180) % 360 - 180) * np.cos(np.radians(latitude[1:]))
    return np.asarray((east + 1j * np.diff(latitude)) * np.radians(EARTH_RADIUS_KM * 1e3))


def _seconds(table: GravityTable, rows: TextRows) -> Floats:
    if table.clock is None:
        return table.converter("time").values(rows) / 1e6
    pattern = r"^(?:(?P<h>\d\d?):(?P<m>\d\d):?)?(?P<s>\d{1,9}(?:\.\d*)?)?$"
    parts = groups(rows.column(table.clock), pattern)
    hours, minutes, seconds = (floats(parts[name]) for name in "hms")
    return np.where(np.isnan(hours), seconds, (hours * 60 + minutes) * 60 + np.nan_to_num(seconds))
