"""Positions, distances and directions on the mean Earth sphere."""

import numpy as np
from numpy.typing import ArrayLike

from gravadjust.arrays import Floats

EARTH_RADIUS_KM = 6371.0088


def unit_vectors(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """Earth-centred unit vectors, with shape (..., 3)."""
    return np.stack(unit_components(longitude, latitude), axis=-1)


def unit_components(longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The x, y and z of `unit_vectors`."""
    # The same bits as `np.radians`, which is eight times slower.
    lon, lat = np.multiply(longitude, np.pi / 180), np.multiply(latitude, np.pi / 180)
    cosine = np.cos(lat)
    return cosine * np.cos(lon), cosine * np.sin(lon), np.sin(lat)


def longitude_latitude(vectors: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude of Earth-centred vectors of any length."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def wrap_longitude(longitude: ArrayLike) -> Floats:
    """Bring longitudes into -180..180. Those already inside, both ends included, keep every bit."""
    lon = np.asarray(longitude, dtype=np.float64)
    # Rounding removes the residue of the subtraction: 326.12501 becomes exactly -33.87499.
    return np.where(np.abs(lon) <= 180, lon, np.round((lon + 180) % 360 - 180, 11))


def arc_km(first: Floats, second: Floats) -> Floats:
    """Great-circle distance between unit vectors, from the chord, so that short arcs stay exact."""
    chord = first - second
    half = np.sqrt(np.einsum("...i,...i->...", chord, chord)) / 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(half, 1.0)))


def along_track_km(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """Distance sailed from the first point to each point."""
    vectors = unit_vectors(longitude, latitude)
    distance = np.zeros(len(vectors))
    np.cumsum(arc_km(vectors[:-1], vectors[1:]), out=distance[1:])
    return distance


def azimuth_deg(
    longitude: ArrayLike, latitude: ArrayLike, to_longitude: ArrayLike, to_latitude: ArrayLike
) -> Floats:
    """Initial course of the great circle, clockwise from north, 0..360."""
    start, end = np.radians(latitude), np.radians(to_latitude)
    turn = np.radians(np.subtract(to_longitude, longitude))
    east = np.sin(turn) * np.cos(end)
    north = np.cos(start) * np.sin(end) - np.sin(start) * np.cos(end) * np.cos(turn)
    return np.asarray(np.degrees(np.arctan2(east, north)) % 360)
