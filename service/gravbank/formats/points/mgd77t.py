"""Reading and writing MGD77T: 26 tab-separated fields, with headers in the file or beside it."""

import csv
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravadjust.arrays import Floats
from gravbank.errors import InvalidInputError
from gravbank.formats.arrays import column_from, null_if_empty, numbers_of
from gravbank.formats.points.mgd77_header import NAMES, header_fields, header_from_row, last_headers
from gravbank.formats.points.mgd77_survey import MEASUREMENTS, SurveySplitter, clear_harmless_faults
from gravbank.formats.points.reading import Batch, Reading, ReadOptions, SourceHeader
from gravbank.formats.points.records import CHUNK_BYTES, Records, records_in
from gravbank.formats.table import workbook
from gravbank.formats.text.opening import Chunk, Input
from gravbank.formats.text.text_columns import ended, formula_safe, lines_of, spell

#: The fields in order, and what each of those that concern gravity holds.
FIELDS = {
    "SURVEY_ID": "source",
    "TIMEZONE": "time_zone",
    "DATE": "date",
    "TIME": "clock",
    "LAT": "latitude",
    "LON": "longitude",
    "POS_TYPE": None,
    "NAV_QUALCO": "navigation_quality",
    "BAT_TTIME": None,
    "CORR_DEPTH": "depth_m",
    **dict.fromkeys(("BAT_CPCO", "BAT_TYPCO", "BAT_QUALCO", "MAG_TOT", "MAG_TOT2", "MAG_RES")),
    **dict.fromkeys(("MAG_RESSEN", "MAG_DICORR", "MAG_SDEPTH", "MAG_QUALCO")),
    "GRA_OBS": "gravity_mgal",
    "EOTVOS": "eotvos_mgal",
    "FREEAIR": "free_air_mgal",
    "GRA_QUALCO": "gravity_quality",
    "LINEID": "line",
    "POINTID": "station",
}
WRITTEN = ("source", "time", *MEASUREMENTS, "height_m", "validity", "line", "station")
HEADED = ("source", "platform")
#: GMT's converter leaves MGD77 in the second field.
HEADER_ROW = r'(?i)^[^\t]*\t[ "]*MGD77T?[ "]*(\t|$)'
NAMES_ROW = r'(?i)(^|\t)[ "]*(SURVEY.?ID[ "]*\t|FREE.?AIR[ "]*(\t|$))'
#: The row of names over headers may use any names. A data record has a time zone in this place.
_HEADING = r'[^\t]*\t[ "]*[^\W\d]'
_RECORD_START = r'(?i).*(\d\t|SURVEY.?ID[ "]*\t|\t[ "]*MGD77)'
RECORD = re.compile(r"[^\t]*\t[-+]?[\d.,]*\t((19|20)\d{6})?\t[\d.,]*(\t[-+]?[\d.,]+){2}")
_TEXTS = ("source", "line", "station")
_GRAVITY = ("gravity_mgal", "free_air_mgal")
_PLACES = {
    name: f"field {number} ({label})"
    for number, (label, name) in enumerate(FIELDS.items(), 1)
    if name
} | {"time": "fields 2-4 (TIMEZONE, DATE, TIME)"}
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?$"


def read(file: Input, options: ReadOptions, headers: Mapping[str, SourceHeader]) -> Reading:
    """Read the surveys in a file. `headers` are those of other files, by upper-case id."""
    surveys = SurveySplitter(file, options, headers)

    def batches() -> Iterator[Batch]:
        for found, records in _parts(file, surveys.notes, surveys.other_lines):
            for header in found:
                surveys.add_header(header)
            if len(records):
                yield from surveys.batches(records, *_decode(records), _PLACES["time"])
        surveys.finish()

    return surveys.reading("mgd77t", batches(), _PLACES)


def read_headers(file: Input) -> list[SourceHeader]:
    """Read only the headers in a file."""
    return last_headers(header for headers, _ in _parts(file, [], Counter()) for header in headers)


def write(tables: Iterable[pa.Table]) -> Iterator[bytes]:
    """Write the row of names and the data records, in UTC. Every row has all its fields."""
    yield ("\t".join(FIELDS) + "\n").encode()
    for table in tables:
        if len(table):
            values = _encode(table)
            blank = pa.chunked_array([pa.nulls(len(table), pa.string())])
            yield ended(lines_of([values.get(name or "", blank) for name in FIELDS.values()], "\t"))


def write_headers(tables: Iterable[pa.Table], manifest: Mapping[str, Any]) -> Iterator[bytes]:
    """Write the row of names, and a header for each source as the manifest describes it."""
    yield ("\t".join(NAMES) + "\n").encode()
    platforms: dict[str, set[int | None]] = {}
    for table in tables:
        for row in table.group_by(HEADED, use_threads=False).aggregate([]).to_pylist():
            platforms.setdefault(row["source"], set()).add(row["platform"])
    sources = {source["id"]: source for source in manifest.get("sources", [])}
    for name, codes in platforms.items():
        fields = header_fields(sources.get(name, {}), manifest)
        # Only gravity is known to be in the file.
        fields |= {"SURVEY_ID": name, "FORMAT_77": "MGD77T", "PARAMS_CO": "00500"}
        fields["PLAT_TYPCO"] = codes.pop() if len(codes) == 1 else None
        texts = [re.sub(r"[\x00-\x1f]+", " ", str(fields.get(it) or "")).strip() for it in NAMES]
        yield ("\t".join(formula_safe(pa.chunked_array([texts])).to_pylist()) + "\n").encode()


def holds_only_headers(lines: Sequence[str]) -> bool:
    """Whether these are header rows, with or without rows of names."""
    rows = lines[1:] if _starts_with_heading(lines) else lines
    return all(re.match(HEADER_ROW, row) or "\tFORMAT_77\t" in row for row in rows)


def _starts_with_heading(lines: Sequence[str]) -> bool:
    over_header = [bool(re.match(HEADER_ROW, line)) for line in lines[:2]] == [False, True]
    return over_header and re.match(_HEADING, lines[0]) is not None


def is_standard(names_row: str) -> bool:
    """Whether a row names the fields of a header, or those of data records in their order."""
    names = re.sub(r"[^A-Z\d\t]", "", names_row.upper()).rstrip().split("\t")
    standard = [name.replace("_", "") for name in FIELDS]
    return names[1:2] == ["FORMAT77"] or names == standard[: len(names)]


def spreadsheet_chunks(file: Input) -> Callable[[], Iterator[Chunk]] | None:
    """Give the text with tabs again, if a spreadsheet saved MGD77T as CSV or as a workbook.

    Such a file is known by its row of names or by a header row, or else by all its 26 fields.
    """
    if file.head(4) == b"PK\x03\x04":
        for name in workbook.describe(file)[0] if _mentions_a_survey(file) else ():
            chunks = partial(workbook.sheet_chunks, file, name)
            if any(_is_marked(chunk.lines()[:200]) for chunk in islice(chunks(), 1)):
                return chunks
        return None
    head = file.head_lines(2**14)
    if any(line.count("\t") > 2 for line in head):
        return None
    has_header = "MGD77" in "".join(head).upper()
    for delimiter in ",;":
        # Most tables are too narrow, and need not be parsed to see that.
        if not (has_header or any(line.count(delimiter) > 19 for line in head)):
            continue
        lines = [_tabbed(line, delimiter) for line in head if line.strip()]
        full = (line.count("\t") == len(FIELDS) - 1 and RECORD.match(line) for line in lines)
        if _is_marked(lines) or (lines and all(full)):
            return partial(_tabbed_chunks, file, delimiter)
    return None


def _mentions_a_survey(file: Input) -> bool:
    """Look at a workbook's first texts, which is much quicker than opening it."""
    with suppress(InvalidInputError, ValueError), file.stream() as (stream, _):
        parts = zipfile.ZipFile(stream)
        for name in {"xl/sharedStrings.xml", "xl/worksheets/sheet1.xml"} & {*parts.namelist()}:
            with parts.open(name) as part:
                if re.search(rb"(?i)SURVEY.?ID|MGD77", part.read(2**16)):
                    return True
    return False


def _is_marked(lines: Sequence[str]) -> bool:
    names = [line for line in lines if re.search(NAMES_ROW, line)]
    if names:
        return is_standard(names[0]) and names[0].strip().count("\t") > 19
    return any(re.match(HEADER_ROW, line) for line in lines)


def _tabbed_chunks(file: Input, delimiter: str) -> Iterator[Chunk]:
    for chunk in file.chunks(CHUNK_BYTES):
        data = chunk.data.replace(delimiter.encode(), b"\t")
        if b'"' in data or b"\t" in chunk.data:
            data = "".join(_tabbed(line, delimiter) + "\n" for line in chunk.lines()).encode()
        yield replace(chunk, data=data)


def _tabbed(line: str, delimiter: str) -> str:
    try:
        return "\t".join(next(csv.reader([line.replace("\t", " ")], delimiter=delimiter), []))
    except csv.Error:
        return line


def _parts(
    file: Input, notes: list[str], other_lines: Counter[str]
) -> Iterator[tuple[list[SourceHeader], Records]]:
    """The headers and the data records of each chunk, cut where a survey gets another header."""
    chunks = (spreadsheet_chunks(file) or partial(file.chunks, CHUNK_BYTES))()
    for index, records in enumerate(records_in(chunks, _RECORD_START, notes, other_lines)):
        if not index and _starts_with_heading([*map(records.line, range(len(records))[:2])]):
            records = records.subset(np.arange(1, len(records)))
            other_lines["header"] += 1
        is_header, is_names = records.matching(HEADER_ROW), records.matching(NAMES_ROW)
        for row in np.flatnonzero(is_names).tolist():
            if not is_standard(records.line(row)):
                raise InvalidInputError(
                    f"{file.label}, line {records.lines[row]}: these are not the fields of MGD77T "
                    "in their order; --format table reads columns by their names"
                )
        other = is_header | is_names
        other_lines["header"] += int(other.sum())
        headers: dict[str, SourceHeader] = {}
        for row in np.flatnonzero(is_header).tolist():
            header = header_from_row(records.line(row))
            if header.id.upper() in headers:
                yield [*headers.values()], records.subset(np.flatnonzero(~other[:row]))
                headers, other[:row] = {}, True
            headers[header.id.upper()] = header
        yield [*headers.values()], records.subset(~other) if other.any() else records


def _decode(records: Records) -> tuple[dict[str, Floats], dict[str, pa.Array]]:
    rows = pc.split_pattern(records.text, "\t")
    offsets = np.asarray(rows.offsets)
    counts = np.diff(offsets)
    records.reject(
        (counts > len(FIELDS)) | (counts == 1),
        "",
        lambda row: (
            f"the record has {counts[row]} tab-separated field(s), and MGD77T has {len(FIELDS)}"
        ),
    )
    fields = {
        name: rows.values.take(pa.array(offsets[:-1] + index, mask=counts <= index))
        for index, name in enumerate(FIELDS.values())
        if name
    }
    fields = {name: null_if_empty(pc.utf8_trim(text, ' "\xa0')) for name, text in fields.items()}
    texts = {name: fields.pop(name) for name in _TEXTS}
    numbers = {name: _numbers(records, name, fields.pop(name)) for name in _GRAVITY}
    quality = numbers["gravity_quality"] = _numbers(
        records, "gravity_quality", fields.pop("gravity_quality")
    )
    # One tab too many puts the anomaly here, and the Eotvos correction in its place.
    records.reject(
        ~np.isin(quality, range(10)) & ~np.isnan(quality),
        _PLACES["gravity_quality"],
        lambda row: f"{quality[row]:g} is not a quality code; the fields may be shifted",
    )
    may_have_gravity = set(records.faults)
    numbers |= {name: _numbers(records, name, text) for name, text in fields.items()}
    clear_harmless_faults(records, numbers, may_have_gravity)
    year_month, numbers["day"] = np.divmod(numbers["date"], 100)
    numbers["year"], numbers["month"] = np.divmod(year_month, 100)
    # The time is hhmm with decimal minutes.
    numbers["hour"], numbers["minute"] = np.divmod(numbers["clock"], 100)
    return numbers, texts


def _numbers(records: Records, name: str, text: pa.Array) -> Floats:
    try:
        values = np.asarray(text.cast(pa.float64()))
        if not np.isinf(values).any():
            return values
    except pa.ArrowInvalid:
        pass
    # Tabs part the fields and the format groups no thousands, so a comma is a decimal mark.
    plain = pc.replace_substring(pc.replace_substring(text, ",", "."), "\N{MINUS SIGN}", "-")
    sound = pc.and_(pc.match_substring_regex(plain, _NUMBER), pc.less(pc.binary_length(plain), 40))
    blank = pc.equal(pc.ascii_lower(plain), "nan")
    records.reject(
        ~np.asarray(pc.or_(sound, blank).fill_null(True)),
        _PLACES[name],
        lambda row: f"{text[row].as_py()[:40]!r} is not a number",
    )
    return np.asarray(pc.if_else(sound, plain, None).cast(pa.float64()))


def _encode(table: pa.Table) -> dict[str, pa.ChunkedArray]:
    numbers = {name: numbers_of(table, name) for name in MEASUREMENTS}
    # There is no field for a flight height, without which gravity would pass for sea level.
    aloft = np.abs(numbers_of(table, "height_m")) > 0
    numbers["gravity_mgal"] = np.where(aloft, np.nan, numbers["gravity_mgal"])
    validity = numbers_of(table, "validity")
    # Good, doubted by the data centre, bad.
    numbers["gravity_quality"] = np.select([validity == v for v in (1, 2, 3)], [1, 6, 4], np.nan)
    time_ms = np.rint(numbers_of(table, "time") / 1000)
    time = column_from(time_ms, pa.timestamp("ms"))
    year, month, day = (np.asarray(part(time), float) for part in (pc.year, pc.month, pc.day))
    hour, rest_ms = np.divmod(time_ms % 86_400_000, 3_600_000)
    numbers["date"] = year * 10_000 + month * 100 + day
    numbers["clock"] = np.round(hour * 100 + rest_ms / 60_000, 5)
    numbers["time_zone"] = np.where(np.isnan(time_ms), np.nan, 0)
    values = {name: spell(name, pa.chunked_array([numbers[name]])) for name in numbers}
    values["clock"] = _padded(values["clock"])
    return values | {name: formula_safe(spell(name, table[name])) for name in _TEXTS}


def _padded(clock: pa.ChunkedArray) -> pa.ChunkedArray:
    """hhmm with its leading zeros."""
    long = pc.binary_join_element_wise("000", clock, "")
    return pc.replace_substring_regex(long, r"^0*(\d{4}(\.\d+)?)$", r"\1")
