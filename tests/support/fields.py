"""A simulated anomaly field, and land stations on it."""

import numpy as np

from gravadjust.geodesy.sphere import unit_vectors

_RANDOM = np.random.default_rng(7)
_WAVES = _RANDOM.normal(size=(60, 3))
_WAVELENGTHS_KM = np.geomspace(25, 600, 60)
_PHASES = _RANDOM.uniform(0, 2 * np.pi, 60)


def field_mgal(longitude, latitude):
    """Plane waves in space, so the field has no seam and no pole; about 13 mGal RMS."""
    direction = _WAVES / np.linalg.norm(_WAVES, axis=1, keepdims=True)
    phase = unit_vectors(longitude, latitude) @ direction.T * 6371 * 2 * np.pi / _WAVELENGTHS_KM
    return np.sin(phase + _PHASES) @ (_WAVELENGTHS_KM / 100)


def scatter(count, west, south, size=2.0, seed=0):
    """Random longitudes, within -180..180, and latitudes in a square."""
    x, y = np.random.default_rng(seed).uniform(0, size, (2, count))
    return (west + x + 180) % 360 - 180, south + y


def stations(count, west=20.0, south=-30.0, size=2.0, seed=0):
    """Columns of land stations, by the textbook formulas on GRS67, with 0.3 mGal of noise."""
    longitude, latitude = scatter(count, west, south, size, seed)
    random = np.random.default_rng(seed + 1000)
    height = 1000 + random.normal(0, 40, count)
    bouguer = field_mgal(longitude, latitude) - 100 + random.normal(0, 0.3, count)
    free_air = bouguer + 0.11193 * height
    return {
        "longitude": longitude,
        "latitude": latitude,
        "elevation_m": height,
        "gravity_mgal": free_air - 0.3086 * height + grs67_mgal(latitude),
        "free_air_mgal": free_air,
        "bouguer_mgal": bouguer,
    }


def grs67_mgal(latitude):
    sin2 = np.sin(np.radians(latitude)) ** 2
    return 978031.85 * (1 + 0.005278895 * sin2 + 0.000023462 * sin2**2)


def misread(columns, error_mgal):
    """Stations whose gravity, and so each anomaly, is wrong by this much."""
    return {name: it + error_mgal if name.endswith("mgal") else it for name, it in columns.items()}


def gfc_text(rows=("2 2 2.4D-06 -1.4D-06", "3 0 9.6e-7 0"), **header):
    """A .gfc file with the constants and the flattening of GRS80."""
    keys = {"modelname": "TINY", "earth_gravity_constant": 3.986005e14, "radius": 6378137} | header
    lines = [f"{key} {value}" for key, value in keys.items() if value is not None]
    body = ["0 0 1.0 0.0", "2 0 -4.84166854896e-4 0.0", *rows]
    return "\n".join([*lines, "end_of_head ====", *(f"gfc {row}" for row in body), ""])
