"""Reading a netCDF grid of anomalies or heights."""

import mmap
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.fields.grid import Grid
from gravbank.errors import InvalidInputError
from gravbank.formats.grids.raster import (
    Band,
    GridOptions,
    Raster,
    check_range,
    ellipsoid_notes,
    not_geographic,
    on_disk,
    standardised,
    unit_factor,
)
from gravbank.formats.netcdf_lock import NETCDF_LOCK
from gravbank.formats.text.opening import Input

#: A netCDF4 dataset or variable.
Node = Any

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_DEGREES = {
    "x": (r"degrees?_?e(ast)?", r"lon(g|gitude)?"),
    "y": (r"degrees?_?n(orth)?", r"lat(itude)?"),
}
_PROJECTED = re.compile(r"project|mercator|rotated|easting|northing", re.IGNORECASE)
_MOST_CHUNK_CACHE_BYTES = 256 * 2**20


@dataclass(frozen=True)
class GridFile:
    """A grid in mGal, the variable it came from, and what was assumed in reading it."""

    grid: Grid
    variable: str
    notes: list[str]


@contextmanager
def open_netcdf(file: Input, options: GridOptions) -> Iterator[Raster]:
    """Open one variable. Its values stay in the file until its rows are read."""
    import netCDF4

    with ExitStack() as stack:
        path, label = stack.enter_context(on_disk(file)), file.label
        with _reading(label):
            dataset = netCDF4.Dataset(path)
            stack.callback(_close, dataset)
            layer = _layer(dataset, options.variable)
            if not dataset.data_model.startswith("NETCDF4"):
                _read_last_values(path)
            crs = options.crs or _crs(dataset, layer, options)
            axes = _projected_axes(dataset, layer, crs) if crs else _degree_axes(dataset, layer)
            crs = crs or _datum(dataset, layer, options)
            (x_name, x), (y_name, y) = axes["x"], axes["y"]
            dimensions = layer.dimensions
            _cache_a_band_of_chunks(layer, y_name)
            depths = str(getattr(layer, "positive", "")).lower() == "down"
            sign = -1 if depths and options.quantity == "elevation" else 1

            def read_rows(start: int, stop: int) -> Band:
                index = {x_name: slice(None), y_name: slice(start, stop)}
                with _reading(label):
                    values = layer[tuple(index.get(name, 0) for name in dimensions)]
                band = np.ma.filled(values.astype(np.result_type(values, np.float32)), np.nan)
                by_rows = dimensions.index(y_name) < dimensions.index(x_name)
                return np.asarray(sign * (band if by_rows else band.T))

            stored = Raster(label, layer.name, x, y, read_rows, crs)
            if getattr(layer, "standard_name", "") == "height_above_reference_ellipsoid":
                stored.notes.extend(ellipsoid_notes(options))
            raster = standardised(stored, str(getattr(layer, "units", "")).strip(), options)
        yield raster


def read_netcdf_grid(
    file: Input, variable: str | None = None, units: str | None = None
) -> GridFile:
    """Read a grid of anomalies whole. `units`, such as `0.1 mGal`, overrules what the file says."""
    with open_netcdf(file, GridOptions(variable=variable, units=units)) as raster:
        file.check_size(8 * len(raster.x) * len(raster.y))
        values = raster.read_rows(0, len(raster.y)).astype(np.float64)
    check_range(raster, "anomaly", np.fmin.reduce(values, None), np.fmax.reduce(values, None))
    return GridFile(Grid(raster.x, raster.y, values), raster.variable, raster.notes)


@contextmanager
def _reading(label: str) -> Iterator[None]:
    """Hold the library's lock, and name the file in any error."""
    try:
        with NETCDF_LOCK:
            yield
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InvalidInputError(f"{label}: not a whole netCDF file ({cause})") from error
    except ValueError as error:
        raise InvalidInputError(f"{label}: {error}") from error


def _close(dataset: Node) -> None:
    with NETCDF_LOCK:
        dataset.close()


def _read_last_values(path: Path) -> None:
    """Fail if a classic file is cut short. Read from disk, its missing part would pass as zeros."""
    import netCDF4

    with (
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped,
        netCDF4.Dataset("grid", memory=mapped) as dataset,
    ):
        for variable in dataset.variables.values():
            if variable.size:
                variable[(-1,) * variable.ndim]


def _layer(dataset: Node, name: str | None) -> Node:
    bounds = {getattr(each, "bounds", None) for each in dataset.variables.values()}
    layers = {
        key: each
        for key, each in dataset.variables.items()
        if sum(size > 1 for size in each.shape) == 2 and key not in bounds
    }
    if not layers:
        raise ValueError("it holds no variable with two dimensions, so it is not a grid")
    wanted = [name] if name else [key for key in layers if not key.endswith("_sd")]
    if len(wanted) != 1 or wanted[0] not in layers:
        raise ValueError(f"give the option variable as one of {', '.join(layers)}")
    return layers[wanted[0]]


def _crs(dataset: Node, layer: Node, options: GridOptions) -> str | None:
    """Return the projection that the file names, as WKT, or None if it names none."""
    import pyproj

    mapping = dataset.variables.get(getattr(layer, "grid_mapping", ""))
    # GMT names a grid mapping by its WKT alone.
    unnamed = (
        "projected" if "PROJC" in getattr(mapping, "spatial_ref", "") else "latitude_longitude"
    )
    projection = getattr(mapping, "grid_mapping_name", unnamed)
    if projection == "latitude_longitude":
        return None
    if options.quantity == "anomaly":
        raise not_geographic(f"it is on the projection {projection}")
    try:
        return pyproj.CRS.from_cf(mapping.__dict__).to_wkt()
    except (pyproj.exceptions.CRSError, KeyError) as error:
        raise not_geographic(f"its projection {projection} is not described in full") from error


def _datum(dataset: Node, layer: Node, options: GridOptions) -> str | None:
    """Return the geographic system that a grid of heights names, which may be on an old datum."""
    mapping = dataset.variables.get(getattr(layer, "grid_mapping", ""))
    wkt = getattr(mapping, "crs_wkt", "") or getattr(mapping, "spatial_ref", "")
    return str(wkt) if wkt and options.quantity != "anomaly" else None


def _coordinates(dataset: Node, layer: Node) -> Iterator[tuple[str, Floats, str, list[str]]]:
    """List the two axes in the variable's order: name, values, unit and other names."""
    for name, size in zip(layer.dimensions, layer.shape, strict=True):
        if size == 1:
            continue
        if name not in dataset.variables:
            raise not_geographic(f"the dimension {name} has no coordinates")
        axis = dataset.variables[name]
        units, *names = (
            str(getattr(axis, key, "")).strip() for key in ("units", "standard_name", "long_name")
        )
        yield name, np.ma.filled(axis[:].astype(np.float64), np.nan), units, names


def _degree_axes(dataset: Node, layer: Node) -> dict[str, tuple[str, Floats]]:
    """Find longitude (x) and latitude (y), refusing axes that might be anything else."""
    axes = {}
    for name, values, units, names in _coordinates(dataset, layer):
        for text in filter(_PROJECTED.search, names):
            raise not_geographic(f"the axis {name} is {text!r}")
        if units and not units.lower().startswith("deg"):
            raise not_geographic(f"the axis {name} is in {units!r}")
        for meaning, (unit_pattern, name_pattern) in _DEGREES.items():
            named = any(re.fullmatch(name_pattern, text.lower()) for text in (name, *names))
            if named or re.fullmatch(unit_pattern, units.lower()):
                axes[meaning] = name, values
    if len(axes) != 2:
        raise not_geographic(
            f"nothing says that {' and '.join(layer.dimensions)} are degrees (if they are, "
            "`gmt grdedit -fg` marks them so)"
        )
    return axes


def _projected_axes(dataset: Node, layer: Node, crs: str) -> dict[str, tuple[str, Floats]]:
    """Find x and y in the system's own unit. Unless their names say otherwise, y comes first."""
    import pyproj

    system = pyproj.CRS(crs)
    found = []
    for name, values, units, _ in _coordinates(dataset, layer):
        if units and system.is_projected:
            values *= unit_factor(units, "elevation") / system.axis_info[0].unit_conversion_factor
        found.append((name, values))
    x_first = found[0][0].lower().startswith(("x", "east", "lon"))
    return dict(zip("xy" if x_first else "yx", found, strict=True))


def _cache_a_band_of_chunks(layer: Node, y_name: str) -> None:
    """Let the library keep two rows of chunks, so that it unpacks each chunk once."""
    if isinstance(chunks := layer.chunking(), list):
        axis = layer.dimensions.index(y_name)
        band_bytes = layer.size // layer.shape[axis] * chunks[axis] * np.dtype(layer.dtype).itemsize
        layer.set_var_chunk_cache(min(3 * band_bytes, _MOST_CHUNK_CACHE_BYTES), 10_007, 1.0)
