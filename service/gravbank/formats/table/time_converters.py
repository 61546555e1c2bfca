"""Decides how a table's times are written: the order of dates, the zone, or the numeric scale."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravadjust.arrays import Floats
from gravbank.formats.table import times
from gravbank.formats.table.converters import Converter, stated_unit
from gravbank.formats.table.fields import Field
from gravbank.formats.table.headings import key, unit_in, words
from gravbank.formats.table.numbers import floats, groups, parse_numbers
from gravbank.formats.table.options import DateOrder, TableOptions
from gravbank.formats.table.questions import AmbiguousTableError, choice
from gravbank.formats.table.raw_table import RawTable
from gravbank.formats.table.rows import matching

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_DAY_OF_YEAR = ("doy", "dayofyear", "jday", "julianday", "yday")
_ZONES = ("timezone", "tz", "utcoffset", "gmtoffset")
_NO_OFFSET = r"(?i)^(?:[-+0:.]+|UTC|GMT|Z)$"
_HINT = "; see the options date_order, time_format and time_zone"


def time_converter(
    raw: RawTable, field: Field, indexes: list[int], options: TableOptions
) -> Converter:
    """Make the converter for a time. Its `options` hold the order of dates that was decided."""
    unread = Converter(field, indexes, options, parse_numbers, hint=_HINT)
    if not raw.sample:
        return unread
    cells, zone = unread.cells(raw.sample).drop_null(), options.time_zone
    headings = [raw.column_names[index] for index in indexes]
    if options.time_format:
        form = options.time_format
        return replace(unread, parse=lambda cells: times.parse_formatted(cells, form, zone))
    if not zone and len(cells) and not matching(cells, times.ZONED).all():
        _check_zone(raw, field, indexes, headings)
    first = raw.cells(indexes[0])
    if scale := _scale(raw, field, indexes, first, options):
        return replace(
            unread, parse=lambda cells: _parse_numeric_times(cells, field, scale, zone), unit=scale
        )
    if len(indexes) > 1 and any(key(text) in _DAY_OF_YEAR for text in headings):
        return replace(unread, parse=lambda cells: _by_day_of_year(cells, zone))
    if len(cells) and matching(cells, r"^19[0-3]\d{9}$").all():
        raise raw.ask(
            "time_format",
            f"{cells[0].as_py()} in {raw.place(indexes)} has a year of two digits or four",
            choices=[
                choice("two digits, and seconds", "time_format=%y%m%d%H%M%S"),
                choice("four digits", "time_format=%Y%m%d%H%M"),
            ],
        )
    order = options.date_order
    if not order and matching(cells, times.UNORDERED).any():
        order = _date_order(raw, unread)
    if matching(cells, r"^\d\d?[-/. ]+\w+[-/. ]+\d\d(?:\D|$)").any():
        raw.note("two-digit years were taken as the latest that are not in the future")
    return replace(
        unread,
        options=options.model_copy(update={"date_order": order}),
        parse=lambda cells: times.parse_times(cells, order, zone),
    )


def has_no_date(raw: RawTable, indexes: list[int]) -> bool:
    """Whether a lone column holds only times of day, years, or seconds from some start."""
    cells = raw.cells(indexes[0])
    seconds = key(raw.column_names[indexes[0]]) not in ("date", "mjd")
    dateless = r"^\d\d?:[\d:.]+$|^\d{1,4}(?:\.\d*)?$" + r"|^\d{5,6}(?:\.\d*)?$" * seconds
    return len(indexes) == 1 and len(cells) > 0 and bool(matching(cells, dateless).all())


def ask_for_scale(raw: RawTable, field: Field, indexes: list[int]) -> AmbiguousTableError:
    """Make the error for times that are numbers on an unknown scale.

    The choices are the scales on which the first number is a date from 1930 to a year from now.
    """
    first = raw.cells(indexes[0])[:1]
    choices = []
    for scale in (raw.day_scale, "mjd", "jd", "unix", "unix_ms"):
        seconds = _parse_numeric_times(first, field, scale, None)[0] / 1e6
        if -1.26e9 < seconds < datetime.now(UTC).timestamp() + 3.2e7 and abs(seconds) > 3.2e7:
            moment = datetime.fromtimestamp(seconds, UTC)
            choices.append(
                choice(f"{scale}: {moment:%Y-%m-%d %H:%M}", f"units.{field.name}={scale}")
            )
    if matching(first, r"^\d\d[01]\d[0-3]\d$").all():
        choices.append(choice("year, month and day run together", "date_order=ymd"))
    return raw.ask(
        f"units.{field.name}",
        f"{raw.place(indexes)} holds numbers such as {first[0].as_py()}, not dates",
        f"give the option units.{field.name}= one of {', '.join(times.EPOCHS)}, or "
        f"time_format, or leave it out with columns.{field.name}=",
        [*choices, choice("leave the times out", f"columns.{field.name}=")],
    )


def _check_zone(raw: RawTable, field: Field, indexes: list[int], headings: list[str]) -> None:
    def ask(cause: str, remedy: str) -> AmbiguousTableError:
        return raw.ask("time_zone", cause, remedy, meanwhile=["time_zone=UTC"])

    for index, heading in enumerate(raw.layout.headings):
        if key(heading) in _ZONES and not matching(raw.cells(index), _NO_OFFSET).all():
            raise ask(
                f"{raw.place([index])} gives a time zone, but not which way its sign runs",
                "give the option time_zone (+02:00 is two hours ahead of UTC), write each time "
                f"with its offset, or leave the times out with columns.{field.name}=",
            )
    units = [raw.layout.units[index] for index in indexes] if raw.layout.units else []
    said = " ".join(headings + units)
    if re.search(r"(?i:local|(utc|gmt) ?[-+] ?0?[1-9])|\b[A-Z]{1,3}[SDE]T\b", said):
        raise ask(
            f"{raw.place(indexes)} is not in UTC", "give the option time_zone, such as +02:00"
        )
    if {"utc", "gmt", "unix"} & set(words(said)):
        return
    if spoken := raw.preamble_match(
        r"local time|times? (?:is|are|in) local|(?:utc|gmt) ?[-+] ?0?[1-9]"
    ):
        raise ask(f"the text above the table speaks of {spoken!r}", "give the option time_zone")
    raw.note(f"{field.name} states no zone and was taken as UTC (option time_zone)")


def _scale(
    raw: RawTable, field: Field, indexes: list[int], cells: pa.Array, options: TableOptions
) -> str:
    """Decide the scale of times that are written as one number; "" if they are not."""
    if field.name in options.units:
        return stated_unit(raw, field, indexes, options)
    counted = matching(cells, r"^\d{5,}(?:[.,]\d*)?$")
    compact = matching(cells, times.COMPACT)
    if (counted & ~compact).sum() <= len(cells) / 2 or options.date_order == "ymd":
        return ""
    heading = raw.column_names[indexes[0]]
    middle = float(np.median(floats(pc.replace_substring(cells.filter(counted), ",", "."))))
    now = datetime.now(UTC).timestamp()
    scale = unit_in(field, heading) or (key(heading) if key(heading) in times.EPOCHS else "")
    for name, fits in (
        ("jd", 2.41e6 < middle < 2.47e6),
        ("unix", 3.2e7 < middle < now + 3e7),
        ("unix_ms", 2.1e11 < middle < (now + 3e7) * 1e3),
        (raw.day_scale, "date" in key(heading) and middle < 25569 + now / 86400 + 365),
    ):
        scale = scale or (name if fits else "")
    if not scale:
        raise ask_for_scale(raw, field, indexes)
    raw.note(f"the numbers in {raw.place(indexes)} were taken as {scale} times, by their size")
    return scale


def _parse_numeric_times(cells: pa.Array, field: Field, scale: str, zone: str | None) -> Floats:
    """Parse a count of seconds or days, perhaps followed by a time of day."""
    parts = groups(cells, r"^(?P<count>-?\d{1,16}(?:[.,]\d*)?)(?: (?P<clock>.*))?$")
    count = floats(pc.replace_substring(parts["count"], ",", ".")) - times.EPOCHS[scale]
    clock = times.parse_times(
        pc.binary_join_element_wise("1970-01-01", parts["clock"], " "), None, None
    )
    # A count of days resolves no better than a millisecond.
    moment = (count * field.units[scale] * 1e6).round(0 if scale == "unix" else -3) + clock
    return times.from_zone(moment, zone) if scale.startswith("spreadsheet") else moment


def _by_day_of_year(cells: pa.Array, zone: str | None) -> Floats:
    """Parse a year and a day of the year, then a time of day or seconds from midnight."""
    parts = groups(
        cells, r"^(?P<year>\d{4}) (?P<day>\d{1,3})(?: (?P<seconds>\d+(?:\.\d*)?)| (?P<clock>.*))?$"
    )
    date = pc.binary_join_element_wise(parts["year"], pc.utf8_lpad(parts["day"], 3, "0"), "-")
    start = times.parse_times(pc.binary_join_element_wise(date, parts["clock"], " "), None, None)
    return times.from_zone(start + np.nan_to_num(floats(parts["seconds"])) * 1e6, zone)


def _date_order(raw: RawTable, converter: Converter) -> DateOrder:
    """Find the one order in which the dates exist, or in which time runs on through midnight."""
    orders: tuple[DateOrder, ...] = get_args(DateOrder)
    unread, jump = dict.fromkeys(orders, 0), dict.fromkeys(orders, 0.0)
    seen: dict[DateOrder, list[float]] = {order: [] for order in orders}
    example = ""
    for rows in raw.blocks():
        cells = converter.cells(rows)
        cells = cells.filter(matching(cells, times.UNORDERED))
        example = example or next(iter(cells[:1].to_pylist()), "")
        for order in orders:
            read = times.parse_times(cells, order, None)
            unread[order] += int(np.isnan(read).sum())
            if (read := read[~np.isnan(read)]).size:
                steps = np.diff(read, prepend=seen[order][-1:] or read[:1])
                jump[order] = max(jump[order], float(np.abs(steps).max()))
                seen[order] += [read.min(), read.max(), read[-1]]
        left = [order for order in orders if unread[order] == min(unread.values())]
        if len(left) == 1:
            break
    reason = "the other orders give dates that do not exist"
    if "ymd" in left[1:] and np.ptp(seen["ymd"] or [0]) > np.ptp(seen[left[0]] or [0]) + 3e13:
        left.remove("ymd")
    smooth = [order for order in left if jump[order] < times.DAY_US / 4]
    if (
        len(left) > 1
        and all(seen[order] == seen[left[0]] for order in left)
        and jump[left[0]] < times.DAY_US
    ):
        return left[0]
    if len(left) > 1 and len(smooth) == 1:
        left, reason = smooth, "only then does the record run on through midnight"
    elif len(left) > 1 and "dmy" in left and re.match(r"\d+\.\d+\.", example):
        left, reason = ["dmy"], "they are written with dots"
    if len(left) > 1:
        raise raw.ask(
            "date_order",
            f"dates such as {example!r} in {raw.place(converter.indexes)} may be "
            + " or ".join(_ORDER_NAMES[order] for order in left),
            "give the option " + " or ".join(f"date_order={order}" for order in left),
            [choice(_ORDER_NAMES[order], f"date_order={order}") for order in left],
            # Surveys are short: the likeliest order is the one that keeps the dates closest.
            likeliest=int(np.argmin([np.ptp(seen[order] or [0]) for order in left])),
        )
    raw.note(f"dates were read {_ORDER_NAMES[left[0]]}: {reason} (option date_order)")
    return left[0]
