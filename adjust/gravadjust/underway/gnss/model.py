"""What a receiver at a given place should measure, apart from its own clock."""

from dataclasses import dataclass

import numpy as np

from gravadjust.arrays import Floats, Ints
from gravadjust.geodesy.ellipsoid import ROTATION_RAD_S, WGS84, local_axes
from gravadjust.underway.gnss.atmosphere import ionosphere_m, troposphere_m
from gravadjust.underway.gnss.orbits import LIGHT_M_S, Broadcast


@dataclass(frozen=True)
class Sight:
    """The modelled code and carrier, and the direction to each satellite as east, north and up."""

    code_m: Floats
    carrier_m: Floats
    direction: Floats


@dataclass(frozen=True)
class Sky:
    """The satellites at the times they sent the signals of each epoch."""

    time_s: Floats
    places_m: Floats
    clock_m: Floats
    group_delay_m: Floats
    ionosphere: Floats | None

    @classmethod
    def of(
        cls, broadcast: Broadcast, message: Ints, time_s: Floats, code_m: Floats, *, dual: bool
    ) -> "Sky":
        """The receiver's clock error is in both `time_s` and `code_m`, and cancels."""
        places, clock = broadcast.satellites(message, time_s[:, None] - code_m / LIGHT_M_S)
        delay = (not dual) * LIGHT_M_S * broadcast.group_delay_s[message]
        return cls(time_s, places, clock, delay, None if dual else broadcast.ionosphere)

    def seen_from(self, receiver_m: Floats) -> Sight:
        """The view from one Earth-centred place per epoch."""
        longitude, latitude, height = WGS84.geodetic(receiver_m)
        line = self.places_m - receiver_m[:, None]
        distance = np.linalg.norm(line, axis=2)
        direction = line @ local_axes(longitude, latitude).transpose(0, 2, 1) / distance[..., None]
        elevation = np.arcsin(np.clip(direction[..., 2], -1, 1))
        # The Earth turns while the signal travels (Sagnac).
        swept = (
            self.places_m[..., 0] * receiver_m[:, 1:2] - self.places_m[..., 1] * receiver_m[:, :1]
        )
        path = distance + ROTATION_RAD_S * swept / LIGHT_M_S - self.clock_m
        path += troposphere_m(latitude[:, None], height[:, None], elevation)
        delay = np.zeros_like(path)
        if self.ionosphere is not None:
            azimuth = np.arctan2(direction[..., 0], direction[..., 1])
            place = (self.time_s[:, None], longitude[:, None], latitude[:, None])
            delay = ionosphere_m(self.ionosphere, *place, azimuth, elevation)
        # The carrier gets no ionosphere: the broadcast model steps at dawn and dusk.
        return Sight(path + delay + self.group_delay_m, path, direction)
