"""Corrections known from outside the crossovers: harbour ties and reference stations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM, unit_vectors
from gravadjust.marine.columns import groups
from gravadjust.marine.profile import Profile
from gravadjust.marine.settings import Settings
from gravadjust.marine.track import ReferenceStation, Tie, Track

#: How much the field near a coast is taken to change between a station and the ship.
_CHANGE_MGAL_PER_KM = 3.0


@dataclass(frozen=True)
class Control:
    """The correction that a point of a track needs, as columns."""

    track: Ints
    point: Ints
    correction_mgal: Floats
    sd_mgal: Floats
    from_station: Bools


def control_of(
    tracks: Sequence[Track],
    profiles: Sequence[Profile],
    stations: Sequence[ReferenceStation],
    settings: Settings,
) -> Control:
    """Each tie, and each station at the nearest point of each ship's track within the radius."""
    stations = sorted(stations, key=lambda each: each.name) if settings.station_radius_km else []
    places = np.array([(each.longitude, each.latitude) for each in stations]).reshape(-1, 2)
    tree = KDTree(unit_vectors(*places.T))
    rows = []
    for index, (track, profile) in enumerate(zip(tracks, profiles, strict=True)):
        if track.fixed is not None:
            continue
        ties = [(tie, False) for tie in track.ties if settings.use_ties]
        if stations and track.height_m is None:
            ties += [(tie, True) for tie in _passed(track, profile, stations, tree, settings)]
        rows += [(index, t.point, t.correction_mgal, t.sd_mgal, station) for t, station in ties]
    owner, point, correction, sd, station = np.array(rows, np.float64).reshape(-1, 5).T
    return Control(owner.astype(np.int64), point.astype(np.int64), correction, sd, station > 0)


def _passed(
    track: Track,
    profile: Profile,
    stations: Sequence[ReferenceStation],
    tree: KDTree,
    settings: Settings,
) -> list[Tie]:
    points = np.flatnonzero(profile.used & ~profile.doubtful)
    chord, nearest = tree.query(
        unit_vectors(track.longitude[points], track.latitude[points]),
        distance_upper_bound=settings.station_radius_km / EARTH_RADIUS_KM,
    )
    near, ties = np.flatnonzero(np.isfinite(chord)), []
    for index, where in groups(nearest[near]):
        closest, station = near[where[np.argmin(chord[near[where]])]], stations[index]
        change = _CHANGE_MGAL_PER_KM * chord[closest] * EARTH_RADIUS_KM
        sd = float(np.linalg.norm([station.sd_mgal, profile.noise_mgal, change]))
        point = int(points[closest])
        ties.append(Tie(point, station.free_air_mgal - track.free_air_mgal[point], sd))
    return ties
