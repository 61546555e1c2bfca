"""Finds which field a column's heading names, and in which unit."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from gravbank.formats.table.fields import Field

#: Words that may follow a name without changing what the column is.
_QUALIFIER = re.compile(
    r"wgs(84)?|nad(27|83)?|gda(94|2020)?|etrs(89)?|grs(67|80)?|igsn(71)?|potsdam|19(30|67|71|80)"
    r"|27|67|71|8[0349]|94|dd|dec|decimal|value|in|utc|gmt|iso|8601|a?msl|asl|ddd"
    r"|y{2,4}|yyyymmdd|hh|hhmm(ss)?|above|mean|sea|level|navd|ngvd|ahd|egm|88|29|96|2008|2020"
    r"|orthometric|ellipsoid(al)?|geodetic"
)
_WORD = re.compile(r"[A-Z]+[a-z]*|[a-z]+|\d+|[^\W\d_A-Za-z]+")
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
#: In brackets, these words say that a column is about the quantity, and not the quantity itself.
_ABOUT = re.compile(r"(?i)\b(?:err|s\.?d\b|std|standard|sigma|uncert|accura|precis|correction\b)")


@lru_cache(maxsize=8192)
def words(text: str) -> tuple[str, ...]:
    """Split a heading into lower-case words without accents: `latWGS84` is lat, wgs, 84."""
    plain = unicodedata.normalize("NFKD", re.sub("[°º˚]", " deg ", text)).replace("\u03bc", "u")
    # `GobsmGal` ends in mGal, not in Gal.
    plain = re.sub(r"(mu|[mu]|micro|milli)Gal", r" \1gal", plain)
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return tuple(word.casefold() for word in _WORD.findall(plain))


@lru_cache(maxsize=8192)
def key(text: str) -> str:
    """Reduce a heading or unit to its letters and digits, in lower case."""
    return "".join(words(text))


def unit_named(field: Field, text: str) -> str | None:
    """Give the field's own spelling of a unit, or None if it has no such unit."""
    wanted = key(text)
    return next((unit for unit in field.units if key(unit) == wanted), None)


def unit_in(field: Field, heading: str) -> str | None:
    """Find the unit that ends a heading: "" for none, None for unknown words in brackets."""
    name, brackets = _name_and_brackets(heading)
    in_brackets = [_unit_of(field, words(text)) for text in brackets]
    if unit := next(filter(None, in_brackets), ""):
        return unit
    if None in in_brackets:
        return None
    # From the left, so that `u_gal` is not taken for Gal.
    unit = next(filter(None, (_unit_of(field, name[i:]) for i in range(1, len(name)))), "")
    # The digits in `faa_01_mgal` may as well number the column.
    return None if unit[:1].isdigit() else unit


class Vocabulary:
    """The names of some fields, for matching headings against."""

    def __init__(self, fields: Sequence[Field], others: Iterable[str] = ()) -> None:
        self._others = {key(other) for other in others} - {""}
        self._names: dict[str, list[tuple[Field, int]]] = {}
        for field in fields:
            for rank, names in enumerate(((field.name,), field.aliases, field.weak)):
                for name in names:
                    self._names.setdefault(key(name), []).append((field, rank))

    def matches(self, heading: str) -> list[tuple[Field, int]]:
        """List the fields that a heading may name, ranked 0 name, 1 alias or 2 weak alias."""
        parts, brackets = _name_and_brackets(heading)
        for text in brackets:
            if whole := self._names.get("".join(parts) + key(text)):
                return whole
        if any(_ABOUT.search(text) for text in brackets):
            return []
        for end in range(len(parts), 0, -1):
            named = self._names.get("".join(parts[:end]), ())
            if found := [pair for pair in named if _unit_of(pair[0], parts[end:]) is not None]:
                return found
        return []

    def count(self, headings: Iterable[str]) -> int:
        """Count the headings that are known."""
        return sum(key(text) in self._others or bool(self.matches(text)) for text in headings)


def _name_and_brackets(heading: str) -> tuple[tuple[str, ...], list[str]]:
    """Part a heading into the words outside its brackets, and the text in each pair of them."""
    heading = heading[:300]
    return words(_BRACKETS.sub(" ", heading))[:12], _BRACKETS.findall(heading)


def _unit_of(field: Field, parts: Sequence[str]) -> str | None:
    if not parts:
        return ""
    if unit := unit_named(field, "".join(parts)):
        return unit
    if packed := re.fullmatch("d{2,3}mm(?:m*|(ss)s*)", "".join(parts)):
        return unit_named(field, f"ddmm{packed[1] or ''}")
    if field.kind == "time":
        parts = [part for part in parts if part not in ("mm", "ss", "t", "z")]
        parts = parts[:1] if parts == ["unix", "s"] else parts
    rest = [part for part in parts if not _QUALIFIER.fullmatch(part)]
    if len(rest) > 1 and rest[0] in ("deg", "degree", "degrees"):
        rest = rest[1:]
    return unit_named(field, "".join(rest)) if rest else ""
