"""Trials that withhold sources or stretches of track, at every distance of a prediction."""

from collections.abc import Iterator

import numpy as np

from gravadjust.arrays import Floats, Ints
from gravadjust.estimation.neighbourhoods import USUAL_REACH_KM, Neighbourhoods
from gravadjust.geodesy.sphere import EARTH_RADIUS_KM, arc_km

_FOLDS = 5
#: Each fold indexes the other points anew. Large selections have trials enough in fewer folds.
_MOST_INDEXED = 1_200_000
#: In a fold: the points whose distance is measured, and those tried in each class of distance.
_CANDIDATES, _PER_CLASS = 10_000, 200
_CLASS_RATIO = 3.0
_LEAST_STRETCHES = 25
_GAP_STEPS = 10


def distance_classes(around: Neighbourhoods) -> Floats:
    """The upper ends of the classes in km, from the data's spacing to the furthest prediction."""
    furthest = max(around.reach_km, USUAL_REACH_KM)
    steps = np.ceil(np.log(furthest / around.spacing_km) / np.log(_CLASS_RATIO))
    return np.geomspace(around.spacing_km, furthest, int(steps) + 1)


def stretches(track: Floats) -> tuple[Ints, Floats]:
    """The stretch of each unit vector of a track, and the km along it to the nearer end."""
    step = arc_km(track[:-1], track[1:])
    # A gap in the log, or the jump to the next track, is not sailed.
    along = np.r_[0, np.cumsum(np.minimum(step, _GAP_STEPS * np.median(step[step > 0])))]
    length = min(2 * USUAL_REACH_KM, along[-1] / _LEAST_STRETCHES)
    number, into = np.divmod(along, length)
    return number.astype(np.int64), np.minimum(into, length - into)


def withheld(
    positions: Floats, part: Ints, to_end_km: Floats, classes_km: Floats
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Fold by fold: trial points, their neighbours in the other folds, and the distance to those.

    The points of a `part` are withheld together. A point is tried only if other data lie much
    nearer than the end of its part, beyond which its own track goes on with the same errors.
    Each class of distance gets its share, since few points of a track lie near another.
    """
    random = np.random.default_rng(0)
    present, number = np.unique(part, return_inverse=True)
    fold = (random.permutation(len(present)) % _FOLDS)[number]
    for turn in range(min(len(present), _FOLDS, max(_MOST_INDEXED // len(part), 1))):
        held, rest = np.flatnonzero(fold == turn), np.flatnonzero(fold != turn)
        if len(rest) < 3:
            continue
        around = Neighbourhoods(positions[rest])
        points = random.choice(held, min(len(held), _CANDIDATES), replace=False)
        distance = around.distance_km(positions[points])
        class_ = np.where(2 * distance < to_end_km[points], classes_km.searchsorted(distance), -1)
        tried = np.concatenate(
            [np.flatnonzero(class_ == each)[:_PER_CLASS] for each in range(len(classes_km))]
        )
        if len(tried):
            found = around.around(positions[points[tried]], 32)
            yield points[tried], np.where(found >= 0, rest[found], -1), distance[tried]


def independent_shares(positions: Floats, distance_km: Floats, classes_km: Floats) -> Floats:
    """What each trial counts for: those closer to each other than to the data miss alike."""
    class_ = np.searchsorted(classes_km, distance_km)
    cubes = np.floor(positions * EARTH_RADIUS_KM / (2 * classes_km[class_, None]))
    apart = np.unique(np.c_[class_, cubes.astype(np.int64)], axis=0)[:, 0]
    return np.asarray(np.bincount(apart)[class_] / np.bincount(class_)[class_])
