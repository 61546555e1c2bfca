"""The delay of a GPS signal in the ionosphere and the troposphere, in metres."""

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.underway.gnss.orbits import LIGHT_M_S


def ionosphere_m(
    coefficients: Floats,
    time_s: Floats,
    longitude: Floats,
    latitude: Floats,
    azimuth_rad: Floats,
    elevation_rad: Floats,
) -> Floats:
    """The delay on L1 by Klobuchar's broadcast model, which removes about half of the true one."""
    # The model works in half turns.
    elevation = np.maximum(elevation_rad, 0) / np.pi
    reach = 0.0137 / (elevation + 0.11) - 0.022
    pierce_lat = np.clip(latitude / 180 + reach * np.cos(azimuth_rad), -0.416, 0.416)
    pierce_lon = longitude / 180 + reach * np.sin(azimuth_rad) / np.cos(np.pi * pierce_lat)
    magnetic = pierce_lat + 0.064 * np.cos(np.pi * (pierce_lon - 1.617))
    amplitude = np.maximum(np.polyval(coefficients[3::-1], magnetic), 0)
    period = np.maximum(np.polyval(coefficients[:3:-1], magnetic), 72000)
    phase = 2 * np.pi * ((43200 * pierce_lon + time_s) % 86400 - 50400) / period
    day = np.where(np.abs(phase) < 1.57, amplitude * (1 - phase**2 / 2 + phase**4 / 24), 0)
    return np.asarray(LIGHT_M_S * (1 + 16 * (0.53 - elevation) ** 3) * (5e-9 + day))


def troposphere_m(latitude: Floats, height_m: Floats, elevation_rad: Floats) -> Floats:
    """Saastamoinen's zenith delay in a standard atmosphere, mapped after Black and Eisner.

    At sea level that atmosphere has 1013.25 hPa, 15 degrees C and 70% humidity.
    """
    height = np.clip(height_m, -500, 15000)
    pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height) ** 5.2568
    celsius = 15 - 0.0065 * height
    vapour_hpa = 0.7 * 6.112 * np.exp(17.62 * celsius / (243.12 + celsius))
    dry = 0.0022768 * pressure_hpa / (1 - 0.00266 * np.cos(2 * np.radians(latitude)))
    wet = 0.002277 * (1255 / (celsius + 273.15) + 0.05) * vapour_hpa
    return np.asarray((dry + wet) * 1.001 / np.sqrt(0.002001 + np.sin(elevation_rad) ** 2))
