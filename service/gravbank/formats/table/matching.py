"""Which columns of a sheet hold each wanted field."""

from collections.abc import Sequence

from gravbank.formats.table.fields import Field
from gravbank.formats.table.headings import Vocabulary, key, words
from gravbank.formats.table.options import TableOptions
from gravbank.formats.table.rows import matching
from gravbank.formats.table.sheet import Sheet

#: For each field found, the indexes of the columns whose cells together make its value.
Places = dict[str, list[int]]

_TIME_PARTS = Vocabulary(
    [
        Field("date", "time", ("obsdate", "surveydate", "fecha", "datum")),
        Field("time", "time", ("timeofday", "clock", "obstime", "ftime", "utc", "gmt", "zeit")),
        Field("year", "time", ("yr", "yyyy", "yy")),
        Field("month", "time", ("mon", "mo")),
        Field("day", "time", ("dd", "dy")),
        Field("doy", "time", ("dayofyear", "jday", "julianday", "yday")),
        Field("hour", "time", ("hr", "hh", "hours")),
        Field("minute", "time", ("min", "mi", "mn", "minutes")),
        Field("second", "time", ("sec", "ss", "seconds")),
    ]
)
_DATES = (("date",), ("year", "month", "day"), ("year", "doy"))
_CLOCKS = (("time",), ("hour", "minute", "second"), ("hour", "minute"), ())
_SUBDIVISIONS = (("m", "min", "mins", "minute", "minutes"), ("s", "sec", "second", "seconds"))
_HEMISPHERE = ("ns", "ew", "hem", "hemi", "hemisphere", "dir", "ref")


def find_places(sheet: Sheet, fields: Sequence[Field], options: TableOptions) -> Places:
    """The columns that the options name, and for the other fields those that headings name."""
    known = [field.name for field in fields]
    for name in (*options.columns, *options.units, *options.add):
        if name not in known:
            raise sheet.ask(f"the options name a field {name!r}", f"use {', '.join(known)}")
    places = {
        name: [_index(sheet, part) for part in (place if isinstance(place, list) else [place])]
        for name, place in options.columns.items()
        if place
    }
    open_fields = [field for field in fields if field.name not in options.columns]
    names = Vocabulary(open_fields)
    matches = [names.matches(heading) for heading in sheet.layout.headings]
    for rank in range(3):
        for field in open_fields:
            free = set(range(len(matches))).difference(*places.values())
            found = [
                i for i in sorted(free) if any(f is field and r == rank for f, r in matches[i])
            ]
            if field.name in places:
                continue
            if field.kind == "time" and (parts := _time_parts(sheet, free)):
                places[field.name] = parts
            elif found:
                places[field.name] = _chosen(sheet, field, found, free)
    return places


def with_hemisphere(sheet: Sheet, field: Field, indexes: list[int], free: set[int]) -> list[int]:
    """An angle's columns, and the column of hemisphere letters that goes with them."""
    letters = "^[NSns]$" if field.kind == "latitude" else "^[EWew]$"
    headed = [i for i, text in enumerate(sheet.layout.headings) if key(text).endswith(_HEMISPHERE)]
    for index in (indexes[-1] + 1, indexes[0] - 1, *headed):
        if index in free and 2 * matching(cells := sheet.cells(index), letters).sum() > len(cells):
            return [*indexes, index]
    return indexes


def _index(sheet: Sheet, place: int | str) -> int:
    headings = sheet.layout.headings
    if isinstance(place, str) and not (place.isdecimal() and len(place) < 6):
        found = [i for i, heading in enumerate(headings) if heading == place.strip()]
        found = found or [i for i, heading in enumerate(headings) if key(heading) == key(place)]
        if len(found) == 1:
            return found[0]
        raise sheet.ask(
            f"{len(found) or 'no'} columns are headed {place!r}",
            f"give a number from 1, or one of: {', '.join(sheet.column_names)}",
        )
    if not 1 <= int(place) <= sheet.layout.width:
        raise sheet.ask(f"there is no column {place}", f"use 1 to {sheet.layout.width}")
    return int(place) - 1


def _chosen(sheet: Sheet, field: Field, found: list[int], free: set[int]) -> list[int]:
    if len(found) > 1 and field.kind == "text":
        order = [key(name) for name in (field.name, *field.aliases, *field.weak)]
        keys = {i: key(sheet.layout.headings[i]) for i in found}
        return [min(found, key=lambda i: order.index(keys[i]) if keys[i] in order else len(order))]
    angle = field.kind in ("latitude", "longitude")
    choices = [_angle_parts(sheet, field, i, free) if angle else [i] for i in found]
    # `lat_s` may be seconds of the column before it, rather than degrees south.
    choices = [one for one in choices if not any(one[0] in other[1:] for other in choices)]
    if len(choices) > 1:
        raise sheet.ask(
            f"{sheet.place([one[0] for one in choices])} could each be {field.name}",
            f"choose with the option columns.{field.name}={choices[0][0] + 1}",
        )
    return choices[0]


def _angle_parts(sheet: Sheet, field: Field, first: int, free: set[int]) -> list[int]:
    indexes = [first]
    own = {"", *(key(name) for name in (field.name, *field.aliases))}
    for endings in _SUBDIVISIONS:
        whole = matching(sheet.cells(indexes[-1]), r"^[^.,]*(?:[.,]0*)?$").all()
        for index in sorted(free - set(indexes)):
            heading = words(sheet.layout.headings[index])
            stems = own if index == indexes[-1] + 1 else own - {""}
            if whole and "".join(heading) in {stem + end for stem in stems for end in endings}:
                indexes.append(index)
                break
        else:
            break
    return with_hemisphere(sheet, field, indexes, free)


def _time_parts(sheet: Sheet, free: set[int]) -> list[int]:
    """A date and a time of day that lie in several columns."""
    found: dict[str, int] = {}
    for index in sorted(free, reverse=True):
        for part, _ in _TIME_PARTS.matches(sheet.layout.headings[index]):
            found[part.name] = index
    if "time" in found and matching(sheet.cells(found["time"]), r"^\d+[-/.]\w+[-/.]\d").any():
        return []
    if "date" in found and not matching(sheet.cells(found["date"]), r"^\d|\d\D+\d").any():
        del found["date"]
    date = next((names for names in _DATES if set(names) <= set(found)), ())
    clock = next(names for names in _CLOCKS if set(names) <= set(found))
    return [found[name] for name in date + clock] if date else []
