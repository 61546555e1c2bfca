"""Unpacking ASEG-GDF2 (Pratt 2003): records in a .dat, whose fields a .dfn beside it defines."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyproj import CRS
from pyproj.exceptions import ProjError

from gravadjust.arrays import Bools
from gravbank.errors import InvalidInputError
from gravbank.formats.arrays import null_if_empty
from gravbank.formats.points.named_columns import FileDescription, X, Y, placed
from gravbank.formats.points.reading import WARNING, ReadOptions
from gravbank.formats.points.records import CHUNK_BYTES, lines_in
from gravbank.formats.text.opening import Input

_DEFINITION = r"(?i)^\s*DEFN[\s\d]*ST\s*=\s*RECO?R?D\s*,\s*RT\s*=\s*(\w*)\s*;"
#: The types of record that hold no data.
_OTHER_TYPES = ("COMM", "PROJ", "TRNS")
_FIELD = re.compile(
    r"\s*([^:]+?)\s*:\s*(\d{0,4})([AIFEDGLX])(\d{0,4})(?:\.(\d+))?\s*(?:[:,](.*))?", re.I
)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d{1,2})?"
#: Spellings of units that are usual only in this format.
_UNITS = {"dega": "deg", "micrometres_per_second_squared": "um/s2"}
_MOST_VALUES = 5000
#: The names of the coordinates in a projected system, and in a geographic one.
_COORDINATES = {
    True: (r"(\w*_)?(east(ing)?|x)|mga_?e", r"(\w*_)?(north(ing)?|y)|mga_?n"),
    False: (r"\w*lon(g|gitude)?(_\w+)?", r"\w*lat(itude)?(_\w+)?"),
}


@dataclass(frozen=True)
class _Value:
    """One value of a record. A field that is an array has several, and they have no name."""

    name: str | None
    width: int
    is_number: bool
    decimals: int = 0
    null: str = ""
    unit: str = ""
    meaning: str = ""


def unpack(file: Input, options: ReadOptions, about: FileDescription) -> Iterator[pa.Table]:
    """Give a column of text for each field, null where it holds its NULL value."""
    definition = file.side_files.get(".dfn")
    record_type, values = _defined(definition or file)
    about.units = {
        value.name: _UNITS.get(value.unit.lower(), value.unit)
        for value in values
        if value.name and value.unit
    }
    about.meanings = {value.name: value.meaning for value in values if value.name}
    remarks = [
        file.side_files[each] for each in (".des", ".met", ".prj") if each in file.side_files
    ]
    said = [line for each in remarks for line in each.head_lines()]
    about.preamble += [line.removeprefix("COMM") for line in said if line.startswith("COMM")]
    position = _position([*said, *file.head_lines()], values, options, about)
    delimiter: str | None = None
    for records in lines_in(file.chunks(CHUNK_BYTES), about.other_lines):
        comments = records.matching("^COMM")
        headers = records.matching(rf"{_DEFINITION}|^(?:PROJ|TRNS)")
        about.other_lines.update(comment=int(comments.sum()), header=int(headers.sum()))
        if not len(records := records.subset(~comments & ~headers)):
            continue
        # The type that starts each record is often left out, even where it is defined.
        text = pc.replace_substring_regex(records.text, f"^(?:{record_type or 'DATA'})", "")
        delimiter = _delimiter(text[:200], values) if delimiter is None else delimiter
        cells, fits = _split(text, values, delimiter)
        records.reject(~fits, "", "the record does not have the fields that its definition gives")
        columns = {
            value.name: _without_nulls(column, value, about)
            for value, column in zip(values, cells, strict=True)
            if value.name
        }
        columns |= {axis: _floats(columns[name]) for axis, name in position.items()}
        yield pa.table(columns | placed(records))
    if definition is None and delimiter is None:
        raise InvalidInputError(
            f"{file.label}: it defines fields but has no record; send the .dat of its name too"
        )


def _defined(file: Input) -> tuple[str, list[_Value]]:
    """Read the DEFN records: the type of the data records, and their values in order."""
    types: dict[str, list[_Value]] = {}
    for number, line in enumerate(file.head_lines(2**20), 1):
        start = re.match(_DEFINITION, line)
        if line.lstrip().upper().startswith("DEFN") and not start:
            raise InvalidInputError(f"{file.label}, line {number}: not a DEFN record of ASEG-GDF2")
        if not start or start[1].upper() in _OTHER_TYPES:
            continue
        pieces = re.split(r"(?i)\bEND\s+DEFN", line[start.end() :])[0].split(";")
        for order, piece in enumerate(filter(str.strip, pieces)):
            field = _FIELD.fullmatch(piece)
            if field and field[1].upper() != "RT":
                _add_field(types.setdefault(start[1], []), field)
            # Any later piece that is no field is the rest of a remark with a semicolon in it.
            elif not field and not order:
                raise InvalidInputError(
                    f"{file.label}, line {number}: {piece[:60]!r} is not a field like FAA:F8.2"
                )
            if sum(map(len, types.values())) > _MOST_VALUES:
                raise InvalidInputError(f"{file.label}: more than {_MOST_VALUES:,} values a record")
    if len(types) != 1:
        raise InvalidInputError(
            f"{file.label}: {len(types)} types of data record are defined, and one is needed; "
            "ASEG-GDF2 is read from a .dat with the .dfn of the same name"
        )
    return types.popitem()


def _add_field(values: list[_Value], field: re.Match[str]) -> None:
    name, repeats, kind, width, decimals, remarks = field.groups("")
    if kind.upper() == "X":
        values.append(_Value(None, int(repeats or width or 1), is_number=False))
        return
    said = {
        key.upper(): text.strip()
        for key, text in re.findall(r"(?i)\b(NULL|UNIT)S?\s*=([^:,]*)", remarks)
    }
    name = re.sub(r"^_+", "", name)
    if any(value.name == name for value in values):
        name = f"{name}_{len(values) + 1}"
    count, is_number = int(repeats or 1), kind.upper() not in "AL"
    value = _Value(
        name if count == 1 else None,
        int(width or 1),
        is_number,
        int(decimals[:2] or 0) * (kind.upper() == "F"),
        said.get("NULL", ""),
        said.get("UNIT", ""),
        remarks,
    )
    values += [value] * count


def _delimiter(sample: pa.Array, values: Sequence[_Value]) -> str:
    """Choose what parts the fields: "" for their widths, which is the standard, or a character.

    Even the society's own examples depart from their widths, so the one that fits most is taken.
    """
    return max(("", "\t", ",", " "), key=lambda mark: int(_split(sample, values, mark)[1].sum()))


def _split(text: pa.Array, values: Sequence[_Value], mark: str) -> tuple[list[pa.Array], Bools]:
    """Cut records into their values, and mark those in which every number is where it belongs."""
    cells: list[pa.Array] = []
    if not mark:
        ends = np.cumsum([value.width for value in values]).tolist()
        fits = np.asarray(pc.utf8_length(text)) <= ends[-1]
        text = pc.utf8_rpad(text, min(ends[-1], pc.max(pc.utf8_length(text)).as_py() + 50))
        for value, end in zip(values, ends, strict=True):
            cells.append(pc.utf8_slice_codeunits(text, end - value.width, end))
    else:
        # Words at the end of a record may hold blanks or be absent; a number may not be absent.
        needed = max((at + 1 for at, value in enumerate(values) if value.is_number), default=1)
        if mark == " ":
            most = len(values) - 1 if needed < len(values) else None
            rows = pc.utf8_split_whitespace(pc.utf8_ltrim_whitespace(text), max_splits=most)
        else:
            rows = pc.split_pattern(text, mark)
        offsets = np.asarray(rows.offsets)
        counts = np.diff(offsets)
        fits = (counts >= needed) & (counts <= len(values))
        for index in range(len(values)):
            cell = rows.values.take(pa.array(offsets[:-1] + index, mask=counts <= index))
            cells.append(pc.utf8_trim_whitespace(cell))
    for value, cell in zip(values, cells, strict=True):
        if value.is_number:
            sound = pc.match_substring_regex(cell, rf"^ *(?:{_NUMBER}|\*+|(?i:nan))?$")
            fits &= np.asarray(sound.fill_null(True))
    return cells, fits


def _without_nulls(cells: pa.Array, value: _Value, about: FileDescription) -> pa.Array:
    cells = null_if_empty(pc.utf8_trim_whitespace(cells))
    null = pc.equal(cells, value.null)
    if value.is_number:
        null = pc.or_(null, pc.starts_with(cells, "*"))
        if re.fullmatch(_NUMBER, value.null, re.ASCII):
            same = pc.equal(_floats(cells), _floats(pa.array([value.null]))[0])
            null = pc.or_(null, same.fill_null(False))
    cells = pc.if_else(null, None, cells)
    if value.decimals and pc.all(pc.match_substring_regex(cells, r"^[-+]?\d+$")).as_py():
        note = (
            f"{WARNING}{value.name} is defined with {value.decimals} decimals, but has no decimal "
            "point; its numbers were taken as they stand (option scale)"
        )
        about.notes += [note] * (note not in about.notes)
    # A station or a line is often defined as a real number.
    return pc.replace_substring_regex(cells, r"^(-?\d+)\.$", r"\1")


def _floats(cells: pa.Array) -> pa.Array:
    numbers = pc.if_else(pc.match_substring_regex(cells, f"^{_NUMBER}$"), cells, None)
    return pc.replace_substring_regex(numbers, "[dD]", "e").cast(pa.float64())


def _position(
    lines: Sequence[str], values: Sequence[_Value], options: ReadOptions, about: FileDescription
) -> dict[str, str]:
    """Find the fields of the coordinates in the system that a PROJ record names, if any."""
    record = next((line for line in lines if line.startswith("PROJ")), None)
    if record is None or options.mapping.get("crs"):
        return {}
    name = re.split(r"\s{2,}|\t", record[4:].strip())[0]
    with suppress(ProjError):
        # PROJ also takes a name that is only similar, and text that is no name.
        if re.fullmatch(r"[A-Za-z][\w /()-]*", name) and (crs := CRS(name)).name == name:
            found = [
                [
                    value.name
                    for value in values
                    if value.name
                    and re.fullmatch(pattern, value.name, re.IGNORECASE)
                    and not (crs.is_projected and value.unit.lower().startswith("deg"))
                ]
                for pattern in _COORDINATES[crs.is_projected]
            ]
            if [len(names) for names in found] == [1, 1]:
                about.crs = crs
                return {X: found[0][0], Y: found[1][0]}
    harmless = re.match(r"WGS ?84|GDA ?(94|2020)", name)
    about.notes.append(
        f"{'' if harmless else WARNING}the PROJ record names {name!r}, which was not applied to "
        "the positions (option crs)"
    )
    return {}
