"""A grid in a file that may be too large for memory, and so is read a band of rows at a time."""

import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from gravadjust.arrays import Floats
from gravbank.errors import InvalidInputError
from gravbank.formats.text.opening import Input

Quantity = Literal["anomaly", "elevation", "geoid"]
Band = NDArray[np.floating[Any]]

_MGAL_PER_UNIT = {
    **dict.fromkeys(("mgal", "mgals", "milligal", "milligals"), 1.0),
    **dict.fromkeys(("ugal", "microgal", "microgals"), 1e-3),
    **dict.fromkeys(("ms-2", "m/s2"), 1e5),
    **dict.fromkeys(("ums-2", "um/s2", "gu"), 0.1),
    "gal": 1e3,
}
_METRES_PER_UNIT = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("km", "kilometre", "kilometres", "kilometer", "kilometers"), 1e3),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("ussurveyfoot", "ussurveyfeet", "ftus"), 1200 / 3937),
    **{"dm": 0.1, "cm": 0.01, "mm": 0.001},
}
#: The unit in which each quantity is kept, and a size that no true value reaches.
UNITS: dict[Quantity, tuple[str, float]] = {
    "anomaly": ("mGal", 2000),
    "elevation": ("m", 12_000),
    "geoid": ("m", 200),
}
#: A band of rows must fit in memory. The globe at 3 seconds has 432,000 columns.
_MOST_COLUMNS = 500_000
#: The part of a step by which a coordinate may miss a node, as rounding to float32 makes it do.
_SLACK = 0.02


@dataclass(frozen=True)
class GridOptions:
    """What a grid holds, and what the user says of it in place of its file."""

    quantity: Quantity = "anomaly"
    variable: str | None = None
    units: str | None = None
    crs: str | None = None
    nodata: float | None = None


@dataclass(frozen=True)
class Raster:
    """An open grid. Both axes ascend, and values are in mGal or metres, or NaN where blank."""

    #: Names the file in messages.
    label: str
    variable: str
    #: Longitude and latitude; or, if there is a `crs`, the coordinates in that system.
    x: Floats
    y: Floats
    #: Reads the rows from a start up to a stop, from south to north.
    read_rows: Callable[[int, int], Band]
    #: The coordinate reference system as WKT; None for longitude and latitude.
    crs: str | None = None
    #: What was assumed in reading it.
    notes: list[str] = field(default_factory=list)

    @property
    def wraps(self) -> bool:
        """Whether the columns go round the globe, so that the first follows on from the last."""
        gap = self.x[0] + 360 - self.x[-1]
        return self.crs is None and bool(0 < gap < (1 + _SLACK) * np.diff(self.x).max())


@contextmanager
def on_disk(file: Input) -> Iterator[Path]:
    """Copy an input, which may be packed or in memory, to a plain file that a library can open."""
    with tempfile.TemporaryDirectory(prefix="gravbank-grid-") as folder:
        with (path := Path(folder, "grid")).open("wb") as copy:
            copy.writelines(file.blocks(2**20))
        yield path


def standardised(stored: Raster, file_units: str, options: GridOptions) -> Raster:
    """Turn a grid as its file has it into one with ascending axes, the bank's unit and blanks."""
    x, y, notes = stored.x, stored.y, [*stored.notes]
    unit = UNITS[options.quantity][0]
    if not (options.units or file_units):
        notes.append(f"{stored.variable} names no unit, and is taken to be in {unit}")
    factor = unit_factor(options.units or file_units or unit, options.quantity)
    if stored.crs and re.search("(?i)ellipsoidal height", stored.crs):
        notes += ellipsoid_notes(options)
    crs = _unless_wgs84(stored.crs, float(x[len(x) // 2]), float(y[len(y) // 2]))
    if crs is None:
        if np.ptp(np.sign(np.diff(x))):
            x = np.unwrap(x, period=360)
        # Some global grids have a border of one node beyond the poles and the seam.
        x_step, y_step = (np.abs(np.diff(axis)).min() for axis in (x, y))
        if not (np.abs(y).max() <= 90 + min(1.1 * y_step, 1) and np.ptp(x) <= 360 + 2.1 * x_step):
            raise not_geographic("its coordinates go beyond the globe")
    east, north = (1 if axis[0] < axis[-1] else -1 for axis in (x, y))
    x, y = x[::east], y[::north]
    if min(len(x), len(y)) < 2 or not all((np.diff(axis) > 0).all() for axis in (x, y)):
        raise ValueError("a grid needs two or more rows and columns, with coordinates in order")

    def read_rows(start: int, stop: int) -> Band:
        first, last = (start, stop) if north > 0 else (len(y) - stop, len(y) - start)
        values = stored.read_rows(first, last)[::north, ::east]
        values[np.isinf(values) | (values == options.nodata)] = np.nan
        values *= factor
        return values

    return replace(stored, x=x, y=y, read_rows=read_rows, crs=crs, notes=notes)


def ellipsoid_notes(options: GridOptions) -> list[str]:
    """Say what is wrong with a grid whose file puts its values above the ellipsoid, if anything."""
    note = (
        "the file says that its heights are above the ellipsoid, but they are taken as above sea "
        "level: subtract the geoid first, or they are off by its height"
    )
    return [note] if options.quantity == "elevation" else []


def unit_factor(units: str, quantity: Quantity) -> float:
    """Return the mGal or metres in a unit such as `0.1 mGal`, `m s-2` or `ft`."""
    known, meaning, example = (
        (_MGAL_PER_UNIT, "gravity", "0.1 mGal")
        if quantity == "anomaly"
        else (_METRES_PER_UNIT, "length", "m")
    )
    plain = re.sub(r"[\s^*_]", "", units.lower()).replace("\u00b5", "u").replace("\u03bc", "u")
    match = re.fullmatch(r"(-?\d*\.?\d+(?:e-?\d+)?)?(.*)", plain)
    if match is None or match[2] not in known or not float(match[1] or 1):
        raise ValueError(
            f"the unit {units!r} is not one of {meaning}; give the option units, such as "
            f"{example!r}, or the option quantity if the grid holds no {quantity}"
        )
    return float(match[1] or 1) * known[match[2]]


def check_range(raster: Raster, quantity: Quantity, least: float, most: float) -> None:
    """Refuse a grid that is all blank, or that holds a fill value or is in another unit."""
    unit, limit = UNITS[quantity]
    if not least <= most:
        raise InvalidInputError(f"{raster.label}: every node of {raster.variable} is blank")
    # -9999 is a possible depth, but not as the very deepest one.
    if max(most, -least) > limit or least == -9999:
        raise InvalidInputError(
            f"{raster.label}: {raster.variable} reaches {least if -least > most else most:g} "
            f"{unit}, which no {quantity} does; if that marks blank nodes, give the option "
            f"nodata, and if the grid is in another unit, the option units, such as '0.1 {unit}'"
        )


def not_geographic(reason: str) -> ValueError:
    """Make the error for a grid whose place on the globe is not known."""
    return ValueError(
        f"the grid's axes are not geographic: {reason}. A grid of anomalies must be on longitude "
        "and latitude; `gmt grdproject -I` or `gdalwarp` converts a projected one. For heights, "
        "the option crs can name the projection"
    )


def mosaic(tiles: Sequence[Raster]) -> Raster:
    """Join tiles of one evenly spaced grid. Where two overlap, the later one counts."""
    first = tiles[0]
    if len(tiles) == 1:
        return first
    if other := next((tile for tile in tiles if tile.crs != first.crs), None):
        raise InvalidInputError(
            f"{other.label}: is in another coordinate system than {first.label}"
        )
    xs = [tile.x for tile in tiles]
    if first.crs is None:
        # Tiles on both sides of the antimeridian lie closer together on 0..360.
        turned = [x - 360 * np.floor(x.mean() / 360) for x in xs]
        xs = min(xs, turned, key=lambda axes: np.ptp(np.concatenate(axes)))
    x, columns = _common_axis(tiles, xs)
    y, rows = _common_axis(tiles, [tile.y for tile in tiles])

    def read_rows(start: int, stop: int) -> Band:
        band = np.full((stop - start, len(x)), np.nan, np.float32)
        for tile, row, column in zip(tiles, rows, columns, strict=True):
            low, high = max(start, row), min(stop, row + len(tile.y))
            if low < high:
                values = tile.read_rows(low - row, high - row)
                target = band[low - start : high - start, column : column + len(tile.x)]
                np.copyto(target, values, where=~np.isnan(values))
        return band

    notes = list(dict.fromkeys(note for tile in tiles for note in tile.notes))
    return Raster(f"{len(tiles)} tiles", first.variable, x, y, read_rows, first.crs, notes)


def on_the_globe(raster: Raster) -> Raster:
    """Drop the nodes that repeat round the globe or pass a pole, and close a global grid's poles.

    A grid of cells ends half a step short of each pole. It gains a row there: the mean of its last.
    """
    if len(raster.x) > _MOST_COLUMNS:
        raise InvalidInputError(
            f"{raster.label}: {len(raster.x):,} columns are more than the {_MOST_COLUMNS:,} of one "
            "field; register the regions apart"
        )
    if raster.crs is not None:
        return raster
    x_slack, y_step = _SLACK * np.diff(raster.x).min(), np.diff(raster.y).max()
    x = raster.x[raster.x < raster.x[0] + 360 - x_slack]
    rows = np.flatnonzero(np.abs(raster.y) <= 90 + _SLACK * y_step)
    y = np.where(np.abs(raster.y) > 90 - _SLACK * y_step, np.sign(raster.y) * 90, raster.y)[rows]
    south, north = (
        replace(raster, x=x).wraps and 0 < gap < (1 + _SLACK) * y_step
        for gap in (y[0] + 90, 90 - y[-1])
    )
    y = np.concatenate([[-90.0] * int(south), y, [90.0] * int(north)])
    rows = np.pad(rows, (int(south), int(north)), "edge")

    def read_rows(start: int, stop: int) -> Band:
        wanted = rows[start:stop]
        band = raster.read_rows(wanted[0], wanted[-1] + 1)[wanted - wanted[0], : len(x)]
        for end, added in ((0, south and start == 0), (-1, north and stop == len(y))):
            if added:
                band[end] = band[end].mean()
        return band

    return replace(raster, x=x, y=y, read_rows=read_rows)


def _common_axis(tiles: Sequence[Raster], axes: Sequence[Floats]) -> tuple[Floats, list[int]]:
    """Return the axis that holds the nodes of all the tiles, and where each tile starts on it."""
    step = np.ptp(axes[0]) / (len(axes[0]) - 1)
    origin, end = min(axis[0] for axis in axes), max(axis[-1] for axis in axes)
    starts = [round((axis[0] - origin) / step) for axis in axes]
    count = round((end - origin) / step) + 1
    step = (end - origin) / (count - 1)
    for tile, axis, start in zip(tiles, axes, starts, strict=True):
        if np.abs((axis - origin) / step - start - np.arange(len(axis))).max() > 5 * _SLACK:
            raise InvalidInputError(
                f"{tile.label}: its nodes do not line up with those of the other tiles; "
                "register it as a field of its own"
            )
    if count > _MOST_COLUMNS:
        raise InvalidInputError("The tiles lie too far apart for one field; register them apart.")
    return origin + step * np.arange(count), starts


def _unless_wgs84(crs: str | None, x: float, y: float) -> str | None:
    """Return a system as WKT, or None if at this place it is longitude and latitude on WGS84."""
    if crs is None:
        return None
    import pyproj

    try:
        system = pyproj.CRS(crs).to_2d()
        to_degrees = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
        longitude, latitude = to_degrees.transform(x, y, errcheck=True)
    except pyproj.exceptions.ProjError as error:
        raise ValueError(f"its coordinate system cannot be used: {error}") from error
    # About 3 m: NAD83 and ETRS89 pass for WGS84, and NAD27 does not.
    same = abs((longitude - x + 180) % 360 - 180) < 3e-5 and abs(latitude - y) < 3e-5
    return None if system.is_geographic and same else system.to_wkt()
