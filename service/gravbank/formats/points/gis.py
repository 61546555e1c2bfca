"""Unpacking the point layers of a GIS: GeoJSON, Shapefile, GeoPackage and GeoParquet."""

import codecs
import json
import re
import sqlite3
import struct
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import islice
from typing import IO, Any, NamedTuple, TypeVar

import ijson  # type: ignore[import-untyped]
import pyarrow as pa
import pyarrow.parquet as pq
import shapefile  # type: ignore[import-untyped]
from pyproj import CRS

from gravbank.errors import InvalidInputError, LimitError
from gravbank.formats.points.manifests import storable
from gravbank.formats.points.named_columns import (
    FAULT,
    MAX_COLUMNS,
    ROWS_AT_ONCE,
    FileDescription,
    X,
    Y,
    Z,
    stated_crs,
)
from gravbank.formats.points.reading import WARNING, ReadOptions
from gravbank.formats.table.questions import MAX_CHOICES, AmbiguousTableError, Question, choice
from gravbank.formats.text.decoding import Decoder
from gravbank.formats.text.opening import Input

_Item = TypeVar("_Item")
#: JSON has no NaN, but Python writes it for a blank property.
_NAN = re.compile(rb'([^\\]"\s*:\s*)NaN(?=\s*[,}])')
#: A Shapefile cuts the names of its fields to ten letters. These are given back their ends.
_CUT_NAMES = {
    name[:10]: name
    for name in (
        "free_air_mgal free_air_anomaly bouguer_mgal bouguer_anomaly gravity_mgal observed_gravity "
        "terrain_correction eotvos_mgal speed_knots confidentiality normal_gravity"
    ).split()
}


class _Point(NamedTuple):
    """A feature's coordinates, blank if it has no geometry; or why it is no point."""

    x: float | None = None
    y: float | None = None
    z: float | None = None
    fault: str | None = None


_NO_POINT = _Point(fault="the geometry is not one point")


def unpack_geojson(file: Input, options: ReadOptions, about: FileDescription) -> Iterator[pa.Table]:
    """Unpack a feature collection (RFC 7946), or a sequence of features, one to a line."""
    with _refusing(file, "GeoJSON", ijson.JSONError, ArithmeticError, SystemError):
        about.manifest = next(_json_items(file, "manifest"), None)
        # The 2008 specification allowed any system, and GDAL still writes it.
        if stated := next(_json_items(file, "crs"), None):
            about.crs = stated_crs(file, options, lambda: _named_crs(stated["properties"]["name"]))
        collection = next(_json_items(file, "type"), None) != "Feature"
        for features in _chunks(_json_items(file, "features.item" if collection else "")):
            features = [each if isinstance(each, dict) else {"geometry": 0} for each in features]
            rows = [each.get("properties") for each in features]
            rows = [row if isinstance(row, dict) else {} for row in rows]
            names = dict.fromkeys(name for row in rows for name in row)
            if len(names) > MAX_COLUMNS:
                raise LimitError(f"{file.label}: more than {MAX_COLUMNS:,} properties")
            columns = {storable(name): _cells(row.get(name) for row in rows) for name in names}
            yield _table(columns, [_geojson_point(each.get("geometry")) for each in features])


def unpack_shapefile(
    file: Input, options: ReadOptions, about: FileDescription
) -> Iterator[pa.Table]:
    """Unpack a .shp with the attributes in its .dbf, and the coordinate system in its .prj."""
    if ".dbf" not in file.side_files:
        raise InvalidInputError(
            f"{file.label}: a Shapefile keeps its values in a .dbf of the same name; "
            "send that and the .prj with it, or all of them in a zip"
        )
    if prj := file.side_files.get(".prj"):
        about.crs = stated_crs(file, options, lambda: CRS.from_wkt("".join(prj.lines())))
    else:
        _warn_of_no_system("there is no .prj", options, about)
    with (
        file.on_disk() as shp_path,
        file.side_files[".dbf"].on_disk() as dbf_path,
        shp_path.open("rb") as shp,
        dbf_path.open("rb") as dbf,
        _refusing(file, "a Shapefile", shapefile.ShapefileException, struct.error, LookupError),
        warnings.catch_warnings(action="ignore"),
    ):
        shapes, deletions = shapefile.Reader(shp=shp).iterShapes(), 0
        for deleted, columns in _dbase_records(dbf, _dbase_encoding(file)):
            points = [_shape_point(shape) for shape in islice(shapes, len(deleted))]
            if len(points) < len(deleted):
                raise ValueError("the .dbf has more records than the .shp")
            deletions += sum(deleted)
            named = {_CUT_NAMES.get(name.lower(), name): cells for name, cells in columns.items()}
            yield _table(named, points).filter([not each for each in deleted])
        if next(shapes, None) is not None:
            raise ValueError("the .shp has more records than the .dbf")
    if deletions:
        about.notes.append(f"{deletions:,} record(s) that the .dbf marks as deleted were left out")


def unpack_geopackage(
    file: Input, options: ReadOptions, about: FileDescription
) -> Iterator[pa.Table]:
    """Unpack the one layer of points in a GeoPackage, or that which the option `sheet` names."""
    with (
        file.on_disk() as path,
        _refusing(file, "a GeoPackage", sqlite3.Error, TypeError, AttributeError),
        closing(sqlite3.connect(f"{path.as_uri()}?mode=ro&immutable=1", uri=True)) as database,
    ):
        # A view or a virtual table is a program, which a submitted file may not run.
        database.execute("PRAGMA trusted_schema = OFF")
        database.text_factory = lambda text: text.decode(errors="replace")
        listed = database.execute("SELECT name FROM sqlite_master WHERE sql LIKE 'CREATE TABLE%'")
        stored = {name for (name,) in listed}
        if not {"gpkg_geometry_columns", "gpkg_spatial_ref_sys"} <= stored:
            raise ValueError("it is an SQLite database with no layer of features")
        layers = {
            row[0]: row[1:]
            for row in database.execute(
                "SELECT table_name, column_name, srs_id, definition, organization, "
                "organization_coordsys_id FROM gpkg_geometry_columns "
                "LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) "
                "WHERE upper(geometry_type_name) IN ('POINT', 'MULTIPOINT', 'GEOMETRY')"
            )
            if row[0] in stored
        }
        layer = _chosen_layer(file, [*layers], options.mapping.get("sheet"))
        geometry, srs_id, definition, authority, code = layers[layer]
        # The systems 0 and -1 are the undefined ones.
        if srs_id > 0 and definition != "undefined":
            about.crs = stated_crs(file, options, lambda: CRS.from_wkt(definition))
        # A system with heights has no definition in the older WKT, but it has a code.
        elif srs_id > 0 and str(authority).upper() == "EPSG":
            about.crs = stated_crs(file, options, lambda: CRS.from_epsg(code))
        else:
            _warn_of_no_system("the layer has no system", options, about)
        rows = database.execute(
            'SELECT * FROM "{}" ORDER BY rowid'.format(layer.replace('"', '""'))
        )
        names = [column[0] for column in rows.description]
        while chunk := rows.fetchmany(ROWS_AT_ONCE):
            columns = dict(zip(names, zip(*chunk, strict=True), strict=True))
            shapes = columns.pop(next((n for n in names if n.lower() == geometry.lower()), ""), ())
            points = [_geopackage_point(blob) for blob in shapes]
            yield _table({name: _cells(cells) for name, cells in columns.items()}, points)


def unpack_geoparquet(
    file: Input, options: ReadOptions, about: FileDescription
) -> Iterator[pa.Table]:
    """Unpack GeoParquet 1.0 or 1.1, or plain Parquet that has its positions in columns."""
    with (
        file.on_disk() as path,
        _refusing(file, "Parquet", pa.ArrowException, OSError, LookupError, TypeError),
        pq.ParquetFile(path) as parquet,
    ):
        metadata = parquet.metadata.metadata or {}
        about.manifest, geometry = metadata.get(b"gravbank"), None
        if b"geo" in metadata:
            geo = json.loads(metadata[b"geo"])
            geometry = geo["primary_column"]
            # With no such member the system is WGS 84, and a null one is unknown.
            if stated := geo["columns"][geometry].get("crs"):
                about.crs = stated_crs(file, options, lambda: CRS.from_json_dict(stated))
            elif "crs" in geo["columns"][geometry]:
                _warn_of_no_system("the layer has no system", options, about)
        for batch in parquet.iter_batches(ROWS_AT_ONCE):
            batch.validate(full=True)
            columns = {
                field.name: batch[index]
                for index, field in enumerate(batch.schema)
                if field.name != geometry and _is_plain(field.type)
            }
            if geometry is None:
                yield pa.table(columns)
            else:
                yield _table(columns, [_arrow_point(each) for each in batch[geometry].to_pylist()])


def _warn_of_no_system(cause: str, options: ReadOptions, about: FileDescription) -> None:
    if not options.mapping.get("crs"):
        about.notes.append(f"{WARNING}{cause}, so WGS 84 is assumed (option crs)")


@contextmanager
def _refusing(file: Input, what: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn what a library raises on a damaged file into the refusal of that file."""
    damage: tuple[type[Exception], ...] = (
        ValueError,
        RecursionError,
        MemoryError,
        OverflowError,
        *errors,
    )
    try:
        yield
    except (InvalidInputError, LimitError):
        raise
    except damage as error:
        said = error.args[0] if error.args else ""
        said = said.decode(errors="replace") if isinstance(said, bytes) else str(error)
        cause = " ".join(storable(said).split()).removesuffix(" (right here) ------^")[:200]
        raise InvalidInputError(f"{file.label}: cannot be read as {what}: {cause}") from error


def _table(columns: Mapping[str, pa.Array], points: Sequence[_Point]) -> pa.Table:
    x, y, z, faults = zip(*points, strict=True)
    geometry = {X: pa.array(x, pa.float64()), Y: pa.array(y, pa.float64())}
    if any(z):
        geometry[Z] = pa.array(z, pa.float64())
    own = {name: cells for name, cells in columns.items() if not name.startswith("__")}
    return pa.table(own | geometry | {FAULT: pa.array(faults, pa.string())})


def _cells(values: Iterable[object]) -> pa.Array:
    """Spell values as text, since one attribute may hold numbers here and words there."""
    cells = [None if it is None or isinstance(it, bytes) else str(it) for it in values]
    return pa.array(cells, pa.string())


def _chunks(items: Iterator[_Item]) -> Iterator[list[_Item]]:
    while chunk := list(islice(items, ROWS_AT_ONCE)):
        yield chunk


def _json_items(file: Input, prefix: str) -> Iterator[Any]:
    """Give the values at a path such as `features.item`, without holding the whole file."""
    found: Any = ijson.sendable_list()
    parser = ijson.items_coro(found, prefix, multiple_values=True)
    decoder = Decoder(file.label, None, [])
    try:
        rest = b""
        for block in file.blocks(2**18):
            # RFC 8142 starts each feature of a sequence with a record separator.
            text = rest + decoder.feed(block.replace(b"\x1e", b" "))
            cut = text.rfind(b"}") + 1 or len(text)
            text, rest = text[:cut], text[cut:]
            if text:
                parser.send(_NAN.sub(rb"\1null", text) if b"NaN" in text else text)
            yield from found
            found.clear()
        if rest:
            parser.send(rest)
        parser.close()
        yield from found
    finally:
        with suppress(ijson.JSONError):
            parser.close()


def _named_crs(name: str) -> CRS:
    """Look up `EPSG:32632` or `urn:ogc:def:crs:EPSG::32632`."""
    named = re.fullmatch(r"(?:urn:ogc:def:crs:)?(\w+):(?:[\d.]*:)?(\w+)", name)
    if not named:
        raise ValueError(f"{name!r} is not a code such as EPSG:32632")
    return CRS.from_authority(named[1].upper(), named[2])


def _geojson_point(geometry: Any) -> _Point:
    match geometry:
        case None | {"type": "Point", "coordinates": []}:
            return _Point()
        case {"type": "Point", "coordinates": [*at]} | {
            "type": "MultiPoint",
            "coordinates": [[*at]],
        }:
            with suppress(ValueError):
                x, y, *z = (float(str(each)) for each in at[:3])
                return _Point(x, y, z[0] if z else None)
    return _NO_POINT


def _shape_point(shape: Any) -> _Point:
    if shape is None or shape.shapeType == shapefile.NULL:
        return _Point()
    if "POINT" not in shape.shapeTypeName or len(shape.points) != 1:
        return _NO_POINT
    return _Point(*shape.points[0][:2], *getattr(shape, "z", ())[:1])


def _dbase_encoding(file: Input) -> str | None:
    """Give the user's encoding, else the one that the .cpg names."""
    cpg = file.side_files.get(".cpg")
    named = file.encoding or ("".join(cpg.lines()).strip() if cpg else "")
    for spelling in (named, f"cp{named.removeprefix('ANSI ')}", f"iso8859-{named[4:]}"):
        with suppress(LookupError, ValueError):
            b"a".decode(spelling)
            return codecs.lookup(spelling).name
    return None


def _dbase_records(
    dbf: IO[bytes], encoding: str | None
) -> Iterator[tuple[list[bool], dict[str, pa.Array]]]:
    """Give which records are deleted, and their cells as text.

    pyshp would turn a number that it cannot read, such as 12,5, into a blank without a word.
    """

    def decoded(cell: bytes) -> str | None:
        cell = cell.partition(b"\0")[0].strip()
        # A number that is null, or too wide for its field, is written as stars.
        if not cell.strip(b"*"):
            return None
        try:
            return cell.decode(encoding or "utf-8")
        except UnicodeError:
            return cell.decode("cp1252", "replace")

    count, header_size, record_size = struct.unpack("<4xIHH20x", dbf.read(32))
    header, start = dbf.read(max(header_size - 32, 0)), 1
    fields: list[tuple[str, bytes, int, int]] = []
    for at in range(0, len(header) - 31, 32):
        if header[at] == ord("\r"):
            break
        name, kind, width = struct.unpack_from("<11sc4xB", header, at)
        # The other types are binary, or point into a file of memos.
        if kind in b"CNFDL":
            fields.append((decoded(name) or f"field{len(fields) + 1}", kind, start, start + width))
        start += width
    if start != record_size:
        raise ValueError("the fields of the .dbf do not add up to its records")
    for first in range(0, count, rows := max(2**22 // record_size, 1)):
        size = min(rows, count - first) * record_size
        if len(block := dbf.read(size)) < size:
            raise ValueError("the .dbf is cut short")
        records = [block[at : at + record_size] for at in range(0, size, record_size)]
        columns: dict[str, pa.Array] = {}
        for name, kind, left, right in fields:
            cells = (decoded(record[left:right]) for record in records)
            blank = "00000000" if kind == b"D" else None
            heading = f"{name}_{left}" if name in columns else name
            columns[heading] = _cells(None if cell == blank else cell for cell in cells)
        yield [record.startswith(b"*") for record in records], columns


def _chosen_layer(file: Input, layers: list[str], named: object) -> str:
    if not layers:
        raise InvalidInputError(f"{file.label}: it has no layer of points")
    if named in layers or (named is None and len(layers) == 1):
        return str(named or layers[0])
    question = Question(
        option="sheet",
        text=f"its layers of points are {', '.join(layers)}",
        remedy="name one with the option sheet=NAME",
        choices=[choice(layer, f"sheet={layer}") for layer in layers[:MAX_CHOICES]],
    )
    raise AmbiguousTableError(file.label, [question])


def _geopackage_point(blob: object) -> _Point:
    """Read the geometry after its header of 8 bytes, and an envelope whose size bits 1-3 give."""
    if blob is None:
        return _Point()
    if not isinstance(blob, bytes) or len(blob) < 8 or blob[:2] != b"GP":
        return _NO_POINT
    return _wkb_point(blob[8 + (0, 32, 48, 48, 64, 0, 0, 0)[blob[3] >> 1 & 7] :])


def _arrow_point(value: object) -> _Point:
    match value:
        case None:
            return _Point()
        case bytes():
            return _wkb_point(value)
        case {"x": float(x), "y": float(y), "z": float(z)}:
            return _Point(x, y, z)
        case {"x": float(x), "y": float(y)}:
            return _Point(x, y)
    return _NO_POINT


def _wkb_point(wkb: bytes) -> _Point:
    """Read a point, or a multipoint of one, in ISO's or PostGIS's well-known binary."""
    with suppress(struct.error):
        for at in (0, 9):
            order = "<" if wkb[at : at + 1] == b"\1" else ">"
            code, parts = struct.unpack_from(f"{order}II", wkb, at + 1)
            dimensions, kind = divmod(code & 0x0FFF_FFFF, 1000)
            if kind == 1:
                has_z, has_srid = dimensions in (1, 3) or code >> 31, code >> 29 & 1
                numbers = f"{order}{3 if has_z else 2}d"
                return _Point(*struct.unpack_from(numbers, wkb, at + 5 + 4 * has_srid))
            if (kind, parts) != (4, 1):
                break
    return _NO_POINT


def _is_plain(kind: pa.DataType) -> bool:
    """Whether a column holds numbers, times or text, and not bytes, lists or structures."""
    kind = kind.value_type if isinstance(kind, pa.DictionaryType) else kind
    tests = (
        pa.types.is_primitive,
        pa.types.is_decimal,
        pa.types.is_string,
        pa.types.is_large_string,
    )
    return any(test(kind) for test in tests)
