"""What makes a careless search quadratic: dense logging, and ships that lie still."""

from collections.abc import Iterator

import numpy as np

from benchmarks.scale.bench import Bench, Row
from benchmarks.scale.library import time_library
from gravadjust.arrays import Floats
from gravadjust.marine import Track
from gravadjust.marine.simulation import Box, anomaly_mgal, simulate_cruises

_METRE_DEG = 1 / 111_195
_BERTH = (-26.0, 39.0)


def crowded(bench: Bench, size: str) -> Iterator[Row]:
    """The default adjustment of about 1.2 million simulated points, by the library alone."""
    rng = np.random.default_rng(0)
    cases = {
        "240 cruises logged every 1.1 km": _cruises(240, 5000, (-70, -30, 10, 40)),
        "8 cruises logged every 11 m": [_dense(each, rng) for each in _cruises(8, 1500)],
        "8 cruises that lie still for 150,000 fixes each": [
            _berthed(each, 150_000, rng) for each in _cruises(8, 1500)
        ],
        "240 cruises that each lie at one berth for 3,000 fixes": [
            _berthed(each, 3000, rng) for each in _cruises(240, 2000, (-70, -30, 10, 40))
        ],
    }
    for name, tracks in cases.items():
        run = time_library("adjust", tracks)
        yield name, f"{run['seconds']:.1f} s, {run['all']:,} crossovers"


def _cruises(count: int, points: int, box: Box = (-30, 36, -22, 42)) -> list[Track]:
    return [each.track for each in simulate_cruises(count, points, box=box)]


def _dense(track: Track, rng: np.random.Generator) -> Track:
    """A hundred fixes for each one, with 3 m of noise."""
    places = np.arange(len(track.longitude))
    finer = np.arange(100 * places[-1]) / 100
    longitude, latitude, value, time_s = (
        np.interp(finer, places, each) for each in _columns(track)
    )
    east, north = rng.normal(0, 3 * _METRE_DEG, (2, len(finer)))
    return Track(
        track.name,
        longitude + east,
        latitude + north,
        value + rng.normal(0, 0.3, len(finer)),
        time_s,
    )


def _berthed(track: Track, fixes: int, rng: np.random.Generator) -> Track:
    """A month before it sails, the ship logs every 10 s at `_BERTH`, with 30 m of noise."""
    east, north = rng.normal(0, 30 * _METRE_DEG, (2, fixes))
    bias = np.median(track.free_air_mgal - anomaly_mgal(track.longitude, track.latitude))
    value = anomaly_mgal(*_BERTH) + bias + rng.normal(0, 0.5, fixes)
    time_s = _columns(track)[-1][0] - 30 * 86400 + 10.0 * np.arange(fixes)
    still = _BERTH[0] + east, _BERTH[1] + north, value, time_s
    return Track(track.name, *map(np.concatenate, zip(still, _columns(track), strict=True)))


def _columns(track: Track) -> tuple[Floats, Floats, Floats, Floats]:
    assert track.time_s is not None
    return track.longitude, track.latitude, track.free_air_mgal, track.time_s


PARTS = {"crowding": crowded}
