"""Parses times into microseconds since 1970 UTC, with NaN where a cell cannot be read.

A float holds every microsecond from 1685 to 2255 exactly.
"""

from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravadjust.arrays import Bools, Floats
from gravbank.columns import TIME
from gravbank.formats.table.numbers import floats, groups
from gravbank.formats.table.options import DateOrder, fixed_offset
from gravbank.formats.table.rows import mask_of, matching

DAY_US = 86_400e6
#: The start of 1970 on each scale of numbers.
EPOCHS = {
    "unix": 0.0,
    "unix_ms": 0.0,
    "spreadsheet": 25569.0,
    "spreadsheet_1904": 24107.0,
    "jd": 2440587.5,
    "mjd": 40587.0,
}
#: Dates whose order of day, month and year is not plain to see.
UNORDERED = r"^\d\d?[-/. ]+\d\d?[-/. ]+\d\d"
#: A date, and perhaps a time of day, as one run of digits.
COMPACT = r"^(?:19|20)\d\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-6]\d(?:\.\d*|\d{1,6})?)?)?$"
ZONED = r"(?i)(?:Z|UTC?|GMT|:\d\d(?:[.,]\d+)? ?[-+]\d\d?(?::?\d\d)?)$"

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_GAP, _YEAR, _NAME = r"[-/., ]+", r"(?P<year>\d{4}|\d\d)", r"(?P<name>[A-Z]{3})[A-Z]{0,6}"
_MONTH, _DAY = r"(?P<month>\d\d?)", r"(?P<day>\d\d?)(?:ST|ND|RD|TH)?"
_REST = r"(?:[T_ ,:]+(?P<clock>.*))?$"
_PLAIN_DATES = (
    rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}",
    r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_DAY}[-/. ]*{_NAME}[-/., ]*{_YEAR}",
    rf"{_NAME}{_GAP}{_DAY}{_GAP}{_YEAR}",
    rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}",
    r"(?P<year>\d{4})[-/:+ ](?P<ordinal>\d{3})",
)
_ORDERED_DATES = {
    "dmy": f"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}",
    "mdy": f"{_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}",
    "ymd": r"(?P<year>\d\d)[-/., ]*(?P<month>\d\d)[-/., ]*(?P<day>\d\d)",
}
_ZONE = r" ?(?P<zone>Z|UTC?|GMT)? ?(?:(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?$"
_CLOCKS = (
    r"^(?:(?P<h>\d\d?)[: H](?P<m>\d\d?)(?:[: ](?P<s>\d\d?(?:\.\d*)?))? ?(?P<half>[AP]M)?)?" + _ZONE,
    r"^(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d(?:\.\d*)?)?(?P<half>)" + _ZONE,
)


def parse_times(cells: pa.Array, order: DateOrder | None, zone: str | None) -> Floats:
    """Parse dates in the usual spellings, each with or without a time of day and a UTC offset."""
    for iso, zoned in ((TIME, True), (pa.timestamp("us"), False)):
        try:
            # A failing cast is slow, so the first cells are tried alone.
            pc.cast(cells[:20], iso)
            stamps = pc.cast(pc.cast(cells, iso), pa.int64())
        except pa.ArrowInvalid:
            continue
        times = np.array(stamps.to_numpy(zero_copy_only=False), dtype=np.float64)
        return times if zoned else from_zone(times, zone)
    # In 20200411103010250, the digits after the seconds are their decimals.
    cells = pc.replace_substring_regex(pc.ascii_upper(cells), r"^(\d{14})(\d{1,6})$", r"\1.\2")
    cells = pc.replace_substring_regex(cells, r"^(\d{8})(\d{4,6})\b", r"\1 \2")
    times = np.full(len(cells), np.nan)
    for pattern in (*_PLAIN_DATES, *([_ORDERED_DATES[order]] if order else [])):
        todo = np.flatnonzero(np.isnan(times) & mask_of(cells.is_valid()))
        parts = groups(cells.take(todo), f"^{pattern}{_REST}")
        if parts["year"].null_count < len(todo):
            clock, zoned_rows = _clock(parts["clock"])
            local = _days(parts) * DAY_US + clock
            times[todo] = np.where(zoned_rows, local, from_zone(local, zone))
    return times


def parse_formatted(cells: pa.Array, time_format: str, zone: str | None) -> Floats:
    """Parse times in a strptime format."""

    def one(text: str) -> float:
        try:
            moment = datetime.strptime(text, time_format)  # noqa: DTZ007
            return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1e6)
        except Exception:  # A format that repeats a code raises re.error.
            return np.nan

    coded = cells.dictionary_encode()
    distinct = pa.array([float(one(text)) for text in coded.dictionary.to_pylist()], pa.float64())
    times = np.array(distinct.take(coded.indices).to_numpy(zero_copy_only=False), np.float64)
    return times if "%z" in time_format else from_zone(times, zone)


def from_zone(local: Floats, zone: str | None) -> Floats:
    """Convert local times to UTC. One that a change of the clocks skips or repeats becomes NaN."""
    if (offset := fixed_offset(zone or "UTC")) is not None:
        return local - offset.total_seconds() * 1e6
    absent = ~(np.abs(local) < 2**53)
    stamps = pa.array(np.where(absent, 0, local).astype(np.int64), pa.timestamp("us"))
    early, late = (
        pc.assume_timezone(stamps, zone, ambiguous=side, nonexistent=side).cast("int64").to_numpy()
        for side in ("earliest", "latest")
    )
    return np.where(absent | (early != late), np.nan, early)


def _days(parts: dict[str, pa.Array]) -> Floats:
    year = floats(parts["year"])
    # A two-digit year is the latest that is not in the future.
    this_year = datetime.now(UTC).year
    year = np.where(year < 100, this_year - (this_year - year) % 100, year)
    if "ordinal" in parts:
        month, day, months_long = np.ones_like(year), floats(parts["ordinal"]), 12
    elif "name" in parts:
        named = pc.index_in(parts["name"], pa.array(_MONTHS)).to_numpy(zero_copy_only=False)
        month, day, months_long = named + 1.0, floats(parts["day"]), 1
    else:
        month, day, months_long = floats(parts["month"]), floats(parts["day"]), 1
    valid = (month >= 1) & (month <= 12) & (day >= 1)
    start = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = (
        (start + step).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for step in (0, months_long)
    )
    return np.where(valid & (day <= following - first), first + day - 1, np.nan)


def _clock(cells: pa.Array) -> tuple[Floats, Bools]:
    """Give microseconds from midnight less any stated offset, and mark where one is stated."""
    cells = pc.replace_substring(cells, ",", ".")
    clock, zoned = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    for pattern in _CLOCKS:
        parts = groups(cells, pattern)
        h, m, s, zh, zm = (np.nan_to_num(floats(parts[x])) for x in ("h", "m", "s", "zh", "zm"))
        twelve = matching(parts["half"], "M")
        valid = mask_of(parts["h"].is_valid()) & (m < 60) & (s < 61) & (zh <= 14) & (zm < 60)
        valid &= np.where(twelve, (h >= 1) & (h <= 12), (h < 24) | (h * 3600 + m + s == 86400))
        h = np.where(twelve, h % 12 + 12 * matching(parts["half"], "P"), h)
        ahead = np.where(matching(parts["sign"], "-"), -1, 1) * (zh * 60 + zm)
        clock[valid] = (((h * 60 + m - ahead) * 60 + s) * 1e6).round()[valid]
        zoned |= valid & (matching(parts["zone"], ".") | matching(parts["sign"], "."))
        if valid.sum() + cells.null_count == len(cells):
            break
    return clock, zoned
