"""Where simulated ships sail: great circles between waypoints, as Earth-centred unit vectors."""

from collections.abc import Iterator

import numpy as np

from gravadjust.arrays import Floats, Ints
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM, arc_km, unit_vectors

#: West, south, east and north, in degrees. It may cross the antimeridian or hold a pole.
Box = tuple[float, float, float, float]
_SURVEY_CHANCE = 0.25


def sail_evenly(
    rng: np.random.Generator, box: Box, points: int, spacing_km: float
) -> tuple[Floats, Ints]:
    """Sail from place to place in the box, with a point at each turn. Give points and legs."""
    waypoints = _waypoints(rng, box)
    here, legs, total = next(waypoints), [], 0
    while total < points:
        there = next(waypoints)
        arc = np.arccos(np.clip(here @ there, -1, 1))
        share = np.linspace(0, 1, int(arc * EARTH_RADIUS_KM / spacing_km) + 2)[1:, None]
        legs.append(_between(here, there, arc, share))
        here, total = there, total + len(share)
    leg = np.repeat(np.arange(len(legs)), [len(each) for each in legs])
    return np.concatenate(legs)[:points], leg[:points]


def sail(rng: np.random.Generator, box: Box, distance_km: Floats) -> Floats:
    """Give the places at ascending distances along transits of up to 900 km and line surveys."""
    route, turns_km = [_place(rng, box)], [0.0]
    while turns_km[-1] <= distance_km[-1]:
        here, goal = route[-1], _place(rng, box)
        away_km = float(arc_km(here, goal))
        share = min(rng.uniform(150, 900) / away_km, 1)
        there = _between(here, goal, away_km / EARTH_RADIUS_KM, share)
        for corner in there, *_survey(rng, there):
            turns_km.append(turns_km[-1] + float(arc_km(route[-1], corner)))
            route.append(corner)
    corners, starts_km = np.array(route), np.array(turns_km)
    leg = np.searchsorted(starts_km, distance_km, side="right") - 1
    length_km = np.diff(starts_km)[leg, None]
    shares = (distance_km - starts_km[leg])[:, None] / length_km
    return _between(corners[leg], corners[leg + 1], length_km / EARTH_RADIUS_KM, shares)


def _between(here: Floats, there: Floats, arc: Floats | float, share: Floats | float) -> Floats:
    """Go a share of the way along a great circle of `arc` radians."""
    return (np.sin((1 - share) * arc) * here + np.sin(share * arc) * there) / np.sin(arc)


def _waypoints(rng: np.random.Generator, box: Box) -> Iterator[Floats]:
    while True:
        yield (place := _place(rng, box))
        yield from _survey(rng, place)


def _place(rng: np.random.Generator, box: Box) -> Floats:
    west, south, east, north = box
    sine = rng.uniform(*np.sin(np.radians([south, north])))
    longitude = west + rng.uniform(0, (east - west) % 360 or 360)
    return unit_vectors(longitude, np.degrees(np.arcsin(sine)))


def _survey(rng: np.random.Generator, place: Floats) -> Iterator[Floats]:
    """At some places, give the corners of a survey of four lines and a tie line."""
    if rng.random() < _SURVEY_CHANCE:
        along = np.cross(place, rng.normal(size=3))
        along /= np.linalg.norm(along)
        length_km, spacing_km = rng.uniform(50, 100), rng.uniform(12, 20)
        for ahead, aside in (1, 0), (1, 1), (0, 1), (0, 2), (1, 2), (1, 3), (0.5, 3), (0.5, -1):
            offset_km = ahead * length_km * along + aside * spacing_km * np.cross(place, along)
            corner = place + offset_km / EARTH_RADIUS_KM
            yield corner / np.linalg.norm(corner)
