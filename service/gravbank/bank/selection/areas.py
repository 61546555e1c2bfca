"""Boxes and polygons on the globe, as plane shapes within -180..180 by -90..90."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry import shape

from gravadjust.arrays import Bools, Floats
from gravadjust.geodesy import wrap_longitude
from gravbank.errors import InvalidInputError, LimitError

Box = tuple[float, float, float, float]
#: A polygon's bounds are cut into this many parts a side for the spatial index.
_COVER_CELLS = 6
#: From -100 to 100 is as likely meant through 0 as through 180; from 170 to -170 is not.
_LONGEST_WRAP_DEG = 120
_GROUP_SIZES = (16, 4, 1)
#: This gives the box of a single point, or of a track along a meridian, an inside.
_PADDING_DEG = 1e-9


class Area:
    """A region with its boundary. Edges are straight in longitude and latitude, as in GeoJSON."""

    def __init__(self, geometry: shapely.Geometry) -> None:
        self.geometry = geometry
        shapely.prepare(geometry)

    @classmethod
    def box(cls, west: float, south: float, east: float, north: float) -> "Area":
        """Make a box. West greater than east crosses the antimeridian; 0..360 is accepted."""
        if not (-90 <= south <= north <= 90 and -360 <= west <= 360 and -360 <= east <= 360):
            raise InvalidInputError(
                f"The box {west:g},{south:g},{east:g},{north:g} is not W,S,E,N: latitudes go from "
                "south to north within -90..90, and longitudes lie within -180..360."
            )
        if east - west >= 360:
            west, east = -180, 180
        west, east = wrap_longitude([west, east]).tolist()
        return cls(_rectangles(west, east, south, north))

    @classmethod
    def polygon(cls, given: str | Mapping[str, Any], max_vertices: int) -> "Area":
        """Read a polygon or multipolygon from WKT, or a GeoJSON geometry, feature or collection.

        An edge takes the shorter way round the world, and a ring that goes round it encloses the
        nearer pole.
        """
        polygons = list(_polygons(_parse(given)))
        if not polygons:
            raise InvalidInputError("The polygon is empty.")
        if (count := int(shapely.get_num_coordinates(polygons).sum())) > max_vertices:
            raise LimitError(
                f"The polygon has {count} points; GRAVBANK_MAX_POLYGON_VERTICES is {max_vertices}."
            )
        parts = [
            shapely.difference(
                _enclosed(polygon.exterior),
                shapely.union_all([_enclosed(hole) for hole in polygon.interiors]),
            )
            for polygon in polygons
        ]
        return cls(shapely.union_all(parts))

    def __and__(self, other: "Area") -> "Area":
        return Area(shapely.intersection(self.geometry, other.geometry))

    def __or__(self, other: "Area") -> "Area":
        return Area(shapely.union(self.geometry, other.geometry))

    def holds(self, longitude: Floats, latitude: Floats) -> Bools:
        """Tell which points lie inside. Longitudes 180 and -180 are one place, and so is a pole."""
        inside: Bools = shapely.intersects_xy(self.geometry, longitude, latitude)
        seam = np.abs(longitude) == 180
        inside[seam] |= shapely.intersects_xy(self.geometry, -longitude[seam], latitude[seam])
        for pole in self._poles:
            inside |= latitude == pole
        return inside

    def relation(self, boxes: Sequence[Box]) -> tuple[Bools, Bools]:
        """Tell of each W,S,E,N box whether it may touch the area, and whether it lies all in it."""
        west, south, east, north = np.array(boxes, np.float64).reshape(-1, 4).T
        split = west > east
        near = np.zeros(len(west), np.bool_)
        for left, bottom, right, top in self.cover():
            across = np.where(
                split, (west <= right) | (left <= east), (west <= right) & (left <= east)
            )
            near |= across & (south <= top) & (bottom <= north)
        proper = (west != east) & (south < north)
        inside = [shapely.covers(self.geometry, half) for half in box_halves(boxes)]
        return near, proper & inside[0] & inside[1]

    def relation_along(self, edges: Floats) -> tuple[Bools, Bools]:
        """Tell the same of many small boxes that follow one another, as those of a track do.

        `edges` has a row each for W, S, E and N, and no box crosses the antimeridian. Neighbours
        are tested in groups, and a group is split only if it lies on the area's boundary.
        """
        near, inside = np.ones(edges.shape[1], np.bool_), np.zeros(edges.shape[1], np.bool_)
        unsettled = np.arange(edges.shape[1])
        for size in _GROUP_SIZES:
            starts = np.flatnonzero(np.diff(unsettled // size, prepend=-1))
            low = np.minimum.reduceat(edges[:2, unsettled], starts, axis=1) - _PADDING_DEG
            high = np.maximum.reduceat(edges[2:, unsettled], starts, axis=1) + _PADDING_DEG
            boxes = shapely.box(*low, *high)
            within = shapely.covers(self.geometry, boxes)
            # A point on the antimeridian or at a pole may be in the area under another longitude.
            touching = within | (np.maximum(-low, high).T >= (180, 90)).any(axis=1)
            touching[~touching] = shapely.intersects(self.geometry, boxes[~touching])
            counts = np.diff(starts, append=len(unsettled))
            near[unsettled], inside[unsettled] = touching.repeat(counts), within.repeat(counts)
            unsettled = unsettled[(touching & ~within).repeat(counts)]
        return near, inside

    def cover(self) -> list[Box]:
        """Return a few boxes that hold every point of the area."""
        return self._cover

    @cached_property
    def _cover(self) -> list[Box]:
        if self.geometry.is_empty:
            return []
        parts = shapely.get_parts(self.geometry)
        if len(parts) > 2 or not shapely.equals(parts, shapely.envelope(parts)).all():
            west, south, east, north = self.geometry.bounds
            lon = np.linspace(west, east, _COVER_CELLS + 1)
            lat = np.linspace(south, north, _COVER_CELLS + 1)[:, None]
            cells = shapely.box(lon[:-1], lat[:-1], lon[1:], lat[1:]).ravel()
            parts = shapely.intersection(self.geometry, cells)
        boxes: list[Box] = [part.bounds for part in parts if not part.is_empty]
        for west, south, east, north in list(boxes):
            boxes += [(-end, south, -end, north) for end in {west, east} if abs(end) == 180]
        return boxes + [(-180, pole, 180, pole) for pole in self._poles]

    @cached_property
    def _poles(self) -> list[float]:
        return [latitude for latitude in self.geometry.bounds[1::2] if abs(latitude) == 90]


def box_halves(boxes: Sequence[Box]) -> tuple[Any, Any]:
    """Make two shapes of each box: its halves if it crosses the antimeridian, else itself twice."""
    west, south, east, north = np.array(boxes, np.float64).reshape(-1, 4).T
    split = west > east
    return (
        shapely.box(west, south, np.where(split, 180, east), north),
        shapely.box(np.where(split, -180, west), south, east, north),
    )


def _rectangles(west: float, east: float, south: float, north: float) -> shapely.Geometry:
    spans = [(west, east)] if west <= east else [(west, 180), (-180, east)]
    # The hull of the corners is a line or a point where the box has no width or no height.
    corners = [
        shapely.multipoints([(x, y) for x in span for y in (south, north)]) for span in spans
    ]
    return shapely.union_all(shapely.convex_hull(corners))


def _parse(given: str | Mapping[str, Any]) -> shapely.Geometry:
    try:
        with np.errstate(invalid="ignore"):
            if isinstance(given, str):
                given = given.lstrip("\ufeff \t\r\n")
                if not given.startswith("{"):
                    return shapely.from_wkt(given.removeprefix("SRID=4326;"))
            document = json.loads(given) if isinstance(given, str) else given
            features = document.get("features", [document])
            return shapely.geometrycollections([shape(feature) for feature in features] or [None])
    except (
        shapely.errors.ShapelyError,
        ArithmeticError,
        AttributeError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise InvalidInputError(f"The polygon is neither WKT nor GeoJSON: {error}") from error


def _polygons(geometry: shapely.Geometry) -> Iterator[shapely.Polygon]:
    if geometry.is_empty:
        return
    if geometry.geom_type == "Polygon":
        yield geometry
    elif geometry.geom_type in ("MultiPolygon", "GeometryCollection"):
        for part in geometry.geoms:
            yield from _polygons(part)
    else:
        raise InvalidInputError(f"A polygon is needed, not a {geometry.geom_type}.")


def _enclosed(ring: shapely.LinearRing) -> shapely.Geometry:
    """Find the region inside a ring, cut at the antimeridian."""
    longitude, latitude = shapely.get_coordinates(ring).T
    if len(longitude) < 4 or not ((np.abs(longitude) <= 540) & (np.abs(latitude) <= 90)).all():
        raise InvalidInputError(
            "A polygon's vertices must be longitude then latitude, in degrees, three or more."
        )
    east, north = np.diff(longitude), np.diff(latitude)
    turns = np.where(np.abs(east) > 180, -np.round(east / 360), 0)
    # An edge from -180 to 180 spans the world if it is the side of a band; otherwise it is a seam.
    upright = (east == 0) & (north != 0)
    turns[(np.abs(east) == 360) & (np.roll(upright, 1) | np.roll(upright, -1))] = 0
    if not turns.sum() and (np.abs(east + 360 * turns)[turns != 0] > _LONGEST_WRAP_DEG).any():
        raise InvalidInputError(
            "An edge of the polygon could run either way round the world; add a vertex along it."
        )
    longitude = longitude + 360 * np.concatenate([[0], np.cumsum(turns)])
    if turns.sum():
        middle = np.sum((latitude[1:] + latitude[:-1]) * np.diff(longitude)) * turns.sum()
        # Start at the vertex nearest the pole, so that the cut to the pole crosses no edge.
        pole = np.copysign(90, middle)
        top = int(np.argmax(latitude[:-1] * pole))
        longitude = np.concatenate([longitude[top:-1], longitude[: top + 1] + 360 * turns.sum()])
        latitude = np.concatenate([latitude[top:-1], latitude[: top + 1], [pole, pole]])
        longitude = np.concatenate([longitude, longitude[[-1, 0]]])
    plane = shapely.Polygon(np.column_stack([longitude, latitude]))
    if not plane.is_valid:
        valid = shapely.make_valid(plane, method="structure", keep_collapsed=False)
        if valid.is_empty or not np.isclose(valid.area, plane.area, rtol=1e-6, atol=0):
            raise InvalidInputError(f"The polygon is not valid: {shapely.is_valid_reason(plane)}.")
        plane = valid
    first, last = np.floor((np.array(plane.bounds[::2]) + 180) / 360).astype(int)
    world = shapely.box(-180, -90, 180, 90)
    pieces = [translate(plane, -360.0 * turn) & world for turn in range(first, last + 1)]
    return shapely.union_all([piece for piece in pieces if piece.area])
