"""Reading points in netCDF: CF points and trajectories, Geoscience Australia's, and MGD77+."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from typing import Any

import netCDF4
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyproj import CRS

from gravadjust.arrays import Floats, Ints
from gravbank.columns import TIME
from gravbank.errors import InvalidInputError, LimitError
from gravbank.formats.arrays import column_from, null_if_empty
from gravbank.formats.grids.raster import unit_factor
from gravbank.formats.netcdf_lock import NETCDF_LOCK
from gravbank.formats.points import geoscience_australia
from gravbank.formats.points.manifests import storable
from gravbank.formats.points.mgd77_header import header_from_fields
from gravbank.formats.points.mgd77_survey import SurveySplitter
from gravbank.formats.points.named_columns import (
    FileDescription,
    X,
    Y,
    read_named_columns,
    stated_crs,
)
from gravbank.formats.points.netcdf_classic import check_whole
from gravbank.formats.points.reading import WARNING, Batch, Reading, ReadOptions
from gravbank.formats.points.records import Records
from gravbank.formats.text.opening import Input

#: A netCDF4 dataset or variable.
_Node = Any
_ROWS_AT_ONCE = 2**16
#: What marks each coordinate, in order of trust: its standard name, its unit, its axis, its name.
_COORDINATES = {
    X: ("longitude", r"degrees?_?e(ast)?", "projection_x_coordinate", "X", r"lon(g|gitude)?"),
    Y: ("latitude", r"degrees?_?n(orth)?", "projection_y_coordinate", "Y", r"lat(itude)?"),
}
_MARKED_BY = ("standard_name", "units", "standard_name", "axis", "name")
_CATALOGUE = {"title": "title", "institution": "owner", "license": "licence", "licence": "licence"}
_MGD77_VARIABLES = {
    "latitude": "lat",
    "longitude": "lon",
    "time": "time",
    "depth_m": "depth",
    "gravity_mgal": "gobs",
    "eotvos_mgal": "eot",
    "free_air_mgal": "faa",
    "navigation_quality": "nqc",
    "source": "id",
    "line": "sln",
    "station": "sspn",
}
#: The attribute of MGD77+ for each field of an MGD77T header, as GMT 6.4 writes them.
_MGD77_ATTRIBUTES = {
    "SURVEY_ID": "Survey_Identifier",
    "CENTER_ID": "Data_Center_File_Number",
    "INST_SRC": "Source_Institution",
    "COUNTRY": "Country",
    "PLATFORM": "Platform_Name",
    "PLAT_TYPCO": "Platform_Type_Code",
    "CHIEF": "Chief_Scientist",
    "PROJECT": "Project_Cruise_Leg",
    "FUNDING": "Funding",
    "PORT_DEP": "Port_of_Departure",
    "PORT_ARR": "Port_of_Arrival",
    "NAV_INSTR": "Navigation_Instrumentation",
    "POS_INFO": "Geodetic_Datum_Position_Determination_Method",
    "GRAV_INSTR": "Gravity_Instrumentation",
    "G_FORMU_CO": "Gravity_Theoretical_Formula_Code",
    "GRAV_FORMU": "Gravity_Theoretical_Formula",
    "G_RFSYS_CO": "Gravity_Reference_System_Code",
    "GRAV_RFSYS": "Gravity_Reference_System",
    "GRAV_CORR": "Gravity_Corrections_Applied",
    "G_ST_DEP": "Gravity_Departure_Base_Station_Name",
    "G_ST_ARR": "Gravity_Arrival_Base_Station_Name",
}


def read(file: Input, options: ReadOptions) -> Reading:
    """Read a netCDF file of points, of whichever convention."""
    with _opened(file) as dataset:
        if _text(dataset, "Format_Acronym").startswith("MGD77"):
            return _read_mgd77_plus(file, options, dataset)
    return read_named_columns("netcdf", _unpack, file, options)


@contextmanager
def _opened(file: Input) -> Iterator[_Node]:
    try:
        with (
            file.on_disk() as path,
            NETCDF_LOCK,
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
        ):
            if file.head(3) == b"CDF":
                with path.open("rb") as stream:
                    check_whole(stream)
            with netCDF4.Dataset(path) as dataset:
                dataset.set_auto_chartostring(False)
                yield dataset
    except (InvalidInputError, LimitError):
        raise
    except Exception as error:  # netCDF4 lets any error out of a damaged file.
        cause = storable(str(getattr(error, "strerror", None) or error))[:200]
        raise InvalidInputError(f"{file.label}: not a whole netCDF file ({cause})") from error


def _unpack(file: Input, options: ReadOptions, about: FileDescription) -> Iterator[pa.Table]:
    """Give a column for each variable along the points, with its unit."""
    with _opened(file) as dataset:
        x, y = _position(file, dataset)
        (dimension,), count = x.dimensions, len(x)
        variables = [v for v in dataset.variables.values() if _runs_along(v, dimension)]
        file.check_size(sum(8 * max(variable.size, 0) for variable in variables))
        whole: dict[str, tuple[pa.Array, Ints]] = {}
        plain = {X: x, Y: y}
        for variable in variables:
            if owners := _owners(dataset, variable):
                index = np.ma.filled(variable[:].astype(np.int64), -1)
                whole |= {each.name: (_column(each, slice(None)), index) for each in owners}
            elif variable.name not in (x.name, y.name):
                plain[_text(variable, "ogr_field_name") or variable.name] = variable
        for variable in dataset.variables.values():
            # A contiguous ragged array of CF: each trajectory's points follow those of the last.
            if _text(variable, "sample_dimension") == dimension:
                index = np.searchsorted(np.cumsum(variable[:]), np.arange(count), side="right")
                owners = _instances(dataset, variable.dimensions[0])
                whole |= {each.name: (_column(each, slice(None)), index) for each in owners}
        _describe(dataset, plain, about)
        about.crs = _system(file, options, dataset, x)

        def table_from(start: int) -> pa.Table:
            rows = slice(start, start + _ROWS_AT_ONCE)
            columns = {name: _column(variable, rows) for name, variable in plain.items()}
            for name, (values, index) in whole.items():
                known = (index[rows] >= 0) & (index[rows] < len(values))
                columns[name] = values.take(pa.array(index[rows], mask=~known))
            for name in (X, Y):
                factor = _to_system_unit(plain[name], about.crs)
                columns[name] = pc.multiply(columns.pop(name).cast(pa.float64()), factor)
            return pa.table(columns)

        tables: Iterator[pa.Table] = map(table_from, range(0, count, _ROWS_AT_ONCE))
        if geoscience_australia.is_survey(plain):
            at_sea = (options.kind or options.mapping.get("kind")) == "sea"
            tables = geoscience_australia.stations(tables, about, at_sea=at_sea)
        yield from tables


def _position(file: Input, dataset: _Node) -> tuple[_Node, _Node]:
    """Find the two coordinates, which for points run along the same dimension."""
    lines = [variable for variable in dataset.variables.values() if variable.ndim == 1]
    for key, x_mark, y_mark in zip(_MARKED_BY, *_COORDINATES.values(), strict=True):
        xs, ys = (
            [each for each in lines if re.fullmatch(mark, _text(each, key), re.IGNORECASE)]
            for mark in (x_mark, y_mark)
        )
        pairs = [(x, y) for x in xs for y in ys if x.dimensions == y.dimensions]
        if pairs:
            # The shorter pairs place whole lines or surveys.
            return max(pairs, key=lambda pair: len(pair[0]))
    raise InvalidInputError(
        f"{file.label}: no longitude and latitude run along one dimension, so it holds no points; "
        "`gravbank field add` takes a grid"
    )


def _describe(dataset: _Node, variables: dict[str, _Node], about: FileDescription) -> None:
    """Take in the global attributes, and what those of each variable say that it is."""
    about.manifest = _text(dataset, "gravbank")
    if not about.manifest:
        said = {name: _text(dataset, name) for name in dataset.ncattrs() if name != "history"}
        about.preamble += [f"{name.replace('_', ' ')}: {text[:500]}" for name, text in said.items()]
        about.metadata = {to: said[name] for name, to in _CATALOGUE.items() if said.get(name)}
    for name, variable in variables.items():
        if name not in (X, Y) and (unit := _text(variable, "units")) and " since " not in unit:
            about.units[name] = unit
        down = "positive down" * (_text(variable, "positive").lower() == "down")
        titles = (_text(variable, key) for key in ("standard_name", "long_name"))
        about.meanings[name] = " ".join([*titles, down])
    timed = [name for name, each in variables.items() if _text(each, "standard_name") == "time"]
    if len(timed) == 1:
        about.defaults["columns"] = {"time": timed[0]}
    if datum := _text(variables.get("grav"), "datum"):
        about.preamble.append(f"gravity datum: {datum}")


def _system(file: Input, options: ReadOptions, dataset: _Node, x: _Node) -> CRS | None:
    """Find the coordinate system of the positions, among the file's grid mappings.

    Projected points mostly have longitudes and latitudes too, which are on the projection's datum.
    """
    systems = []
    for variable in dataset.variables.values():
        if wkt := _text(variable, "crs_wkt") or _text(variable, "spatial_ref"):
            systems.append(stated_crs(file, options, partial(CRS.from_wkt, wkt)))
        elif _text(variable, "grid_mapping_name") not in ("", "latitude_longitude"):
            systems.append(stated_crs(file, options, partial(CRS.from_cf, vars(variable))))
    _, degrees_east, _, _, longitude = _COORDINATES[X]
    marks = (_text(x, key) for key in ("standard_name", "units", "name"))
    in_degrees = any(re.fullmatch(f"(?i){degrees_east}|{longitude}", mark) for mark in marks)
    stated = [each for each in systems if each]
    crs = min(stated, key=lambda each: each.is_projected == in_degrees, default=None)
    if crs and in_degrees and (crs.is_projected or crs.is_derived):
        return crs.geodetic_crs if crs.is_projected else crs.source_crs
    return crs


def _to_system_unit(variable: _Node, crs: CRS | None) -> float:
    """Give the factor from a projected coordinate, which may be in km, to its system's unit."""
    if not (crs and crs.is_projected and (unit := _text(variable, "units"))):
        return 1.0
    return unit_factor(unit, "elevation") / float(crs.axis_info[0].unit_conversion_factor)


def _runs_along(variable: _Node, dimension: str) -> bool:
    """Whether a variable has one number or one text for each step of a dimension."""
    simple = variable.dtype is str or isinstance(variable.datatype, np.dtype)
    ndim = 2 if variable.dtype == "S1" else 1
    return bool(simple and variable.dimensions[:1] == (dimension,) and variable.ndim <= ndim)


def _owners(dataset: _Node, variable: _Node) -> list[_Node]:
    """Find the variables that this one is an index into, as CF or Geoscience Australia has it."""
    if dimension := _text(variable, "instance_dimension"):
        return _instances(dataset, dimension)
    name = _text(variable, "lookup") or variable.name.removesuffix("_index")
    owner = dataset.variables.get(name)
    if owner is None or owner.dimensions[:1] in ((), variable.dimensions[:1]):
        return []
    return [owner] if _runs_along(owner, owner.dimensions[0]) else []


def _instances(dataset: _Node, dimension: str) -> list[_Node]:
    return [
        variable
        for variable in dataset.variables.values()
        if _runs_along(variable, dimension) and not _text(variable, "sample_dimension")
    ]


def _column(variable: _Node, rows: slice) -> pa.Array:
    """Read some of a variable: unpacked, null for a fill value, and a CF time as a time."""
    if variable.dtype is str:
        return null_if_empty(pa.array([storable(each) for each in variable[rows]], pa.string()))
    if variable.dtype == "S1":
        letters = np.ma.filled(variable[rows], b"")
        return _joined(letters.reshape(len(letters), -1))
    if " since " in _text(variable, "units"):
        return column_from(_time_us(variable, rows), TIME)
    if variable.dtype.kind in "iu" and not {"scale_factor", "add_offset"} & {*variable.ncattrs()}:
        values = variable[rows]
        native = np.ma.getdata(values).astype(values.dtype.newbyteorder("="))
        return pa.array(native, mask=np.ma.getmaskarray(values))
    return column_from(_numbers(variable, rows), pa.float64())


def _numbers(variable: _Node, rows: slice = slice(None)) -> Floats:
    values = np.ma.atleast_1d(variable[rows] if variable.ndim else variable[...])
    if values.dtype.kind == "f" and values.dtype.itemsize == 4:
        # By way of the shortest text, so that 528.3 does not become 528.29998779.
        short = pa.array(np.ma.filled(values, np.nan).astype(np.float32)).cast(pa.string())
        return np.asarray(short.cast(pa.float64()))
    numbers = np.ma.filled(values.astype(np.float64), np.nan)
    return np.asarray(numbers.round(9) if "scale_factor" in variable.ncattrs() else numbers)


def _time_us(variable: _Node, rows: slice = slice(None)) -> Floats:
    # GMT ends the unit with a zone of 0, which cftime does not read.
    unit = re.sub(r"(:\d\d) 0$", r"\1", _text(variable, "units"))
    calendar = _text(variable, "calendar").lower() or "standard"
    if calendar not in ("standard", "gregorian", "proleptic_gregorian"):
        raise ValueError(f"{variable.name} counts in the calendar {calendar}, not the real one")
    moments = [datetime(1970, 1, 1), datetime(1970, 1, 2)]  # noqa: DTZ001
    start, next_day = np.asarray(netCDF4.date2num(moments, unit, calendar), np.float64)
    # To the millisecond, which is all that a count of days resolves.
    time_ms = np.rint((_numbers(variable, rows) - start) * (86_400_000 / (next_day - start)))
    return np.where(np.abs(time_ms) < 2**45, time_ms * 1000, np.nan)


def _joined(letters: Any) -> pa.Array:
    """Join each row of bytes into a text, null if it is empty."""
    cells = (row.tobytes().partition(b"\0")[0].decode(errors="replace") for row in letters)
    return pa.array([cell.strip() or None for cell in cells], pa.string())


def _text(node: _Node, attribute: str) -> str:
    """Give an attribute as text, empty if the node or the attribute is absent."""
    return storable(str(getattr(node, attribute, ""))).strip()


def _read_mgd77_plus(file: Input, options: ReadOptions, dataset: _Node) -> Reading:
    """Read GMT's netCDF form of a cruise. A field that never changes is stored as one value."""
    fields = {field: _text(dataset, name) for field, name in _MGD77_ATTRIBUTES.items()}
    parts = (_text(dataset, f"Survey_Departure_{part}") for part in ("Year", "Month", "Day"))
    fields["DATE_DEP"] = "".join(part.zfill(2) for part in parts)
    if options.kind == "land":
        raise InvalidInputError(f"{file.label}: MGD77+ holds sea data, not land data")
    surveys = SurveySplitter(file, options, {})
    surveys.add_header(header := header_from_fields(fields))
    if "MGD77_flags" in dataset.variables or _text(dataset, "E77"):
        surveys.notes.append(
            f"{WARNING}The file holds E77 errata, which GMT applies as it reads. The values and "
            "the header were read as first submitted, without them."
        )
    count = max(dataset["lat"].size, dataset["lon"].size)
    file.check_size(8 * count * len(_MGD77_VARIABLES))
    numbers = {"time_zone": np.zeros(count)}
    texts = {}
    for name, own in _MGD77_VARIABLES.items():
        variable = dataset.variables.get(own)
        if name in ("source", "line", "station"):
            letters = np.ma.filled(variable[...], 0) if variable is not None else np.zeros(1, "i1")
            text = _joined(np.atleast_2d(letters))
            text = text.take(np.zeros(count, np.int64)) if len(text) != count else text
            unknown = pc.match_substring_regex(text, "^9{5,}$")
            texts[name] = pc.if_else(unknown, None, text)
        elif variable is None or (name == "time" and not variable.ndim):
            numbers[name] = np.full(count, np.nan)
        else:
            values = _time_us(variable) if name == "time" else _numbers(variable)
            numbers[name] = np.broadcast_to(values, count)
    texts["source"] = texts["source"].fill_null(header.id or options.source_for(file.name))

    def batches() -> Iterator[Batch]:
        if count:
            records = Records(None, np.arange(1, count + 1), 1.0)
            yield from surveys.batches(records, numbers, texts, "variable time")
        surveys.finish()

    places = {name: f"variable {own}" for name, own in _MGD77_VARIABLES.items()}
    return surveys.reading("netcdf", batches(), places)
