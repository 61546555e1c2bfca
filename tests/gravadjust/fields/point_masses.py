"""The closed forms for point masses buried in a sphere."""

import numpy as np

from gravadjust.fields.harmonics import HarmonicModel

RADIUS_M, GRAVITY_MGAL = 6371008.8, 979800.0


def field_of(masses, longitude, latitude, height_m=0.0):
    """The geoid height T / gamma and the anomaly -dT/dr - 2 T / r.

    Each mass is a longitude, a latitude, a depth in km and its attraction just above, in mGal.
    """
    r, potential, attraction = RADIUS_M + np.asarray(height_m), 0.0, 0.0
    for lon, lat, depth_km, peak_mgal in masses:
        a, b, apart = np.radians(latitude), np.radians(lat), np.radians(longitude - lon)
        cosine = np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(apart)
        s, gm = RADIUS_M - 1e3 * depth_km, peak_mgal * (1e3 * depth_km) ** 2
        distance = np.sqrt(r**2 + s**2 - 2 * r * s * cosine)
        potential = potential + gm / distance
        attraction = attraction + gm * (r - s * cosine) / distance**3
    return potential / GRAVITY_MGAL, attraction - 2 * potential / r


def normal_model(degree):
    """GRS80 as a harmonic model, from its published zonal coefficients."""
    cosine = np.zeros((degree + 1, degree + 1))
    cosine[0, 0] = 1
    for n, j in ((2, 108263e-8), (4, -237.091222e-8), (6, 0.608347e-8), (8, -0.001427e-8)):
        cosine[n, 0] = -j / np.sqrt(2 * n + 1)
    return HarmonicModel(3.986005e14, 6378137.0, cosine, np.zeros_like(cosine))


def passes_over(masses, centre=(0.0, 0.0), half_deg=1.5, apart_deg=0.12, seed=0):
    """Rising and falling passes as (longitude, latitude, height), each with its own orbit error."""
    rng = np.random.default_rng(seed)
    north = np.arange(-half_deg, half_deg, 0.055)
    passes = []
    for slope in (0.4, -0.4):
        for east in np.arange(-half_deg, half_deg, apart_deg):
            longitude, latitude = centre[0] + east + slope * north, centre[1] + north
            orbit = rng.normal(0, 1) + rng.normal(0, 0.03) * north
            height = (
                field_of(masses, longitude, latitude)[0] + orbit + rng.normal(0, 0.003, len(north))
            )
            passes.append((longitude, latitude, height))
    return passes
