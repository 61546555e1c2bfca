"""The adjustment from end to end: screen, cross, solve, cross-validate."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from hashlib import sha256

import numpy as np

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.marine.columns import checked
from gravadjust.marine.control import control_of
from gravadjust.marine.crossovers import find_crossovers
from gravadjust.marine.duplicates import find_copies
from gravadjust.marine.joint.estimator import Joint
from gravadjust.marine.outcome import outcome_of
from gravadjust.marine.problem import Problem
from gravadjust.marine.profile import profile_of
from gravadjust.marine.result import Adjustment
from gravadjust.marine.settings import Settings
from gravadjust.marine.stepwise import Stepwise
from gravadjust.marine.track import ReferenceStation, Track
from gravadjust.progress import Progress, silent

FOLDS = 10


def adjust_tracks(
    tracks: Sequence[Track],
    settings: Settings,
    *,
    stations: Sequence[ReferenceStation] = (),
    progress: Progress = silent,
) -> Adjustment:
    """Find the corrections that make the tracks agree where they cross.

    Of two copies of a cruise the one given earlier is kept; nothing else depends on the order.
    The first track of a crossover is the one whose name sorts first.
    """
    _check(tracks, settings)
    if not tracks:
        return Adjustment((), (), find_crossovers([], settings), np.zeros(0), np.zeros(0))
    order = np.array(sorted(range(len(tracks)), key=lambda index: tracks[index].name))
    place = np.argsort(order)
    copies = {
        int(place[index]): [replace(copy, original=int(place[copy.original])) for copy in found]
        for index, found in sorted(
            (find_copies(tracks) if settings.find_duplicates else {}).items()
        )
    }
    tracks, profiles = [tracks[index] for index in order], []
    for index, track in enumerate(tracks):
        progress("screening", index, len(tracks))
        copied = [flag for copy in copies.get(index, ()) for flag in copy.flags]
        profiles.append(profile_of(track, settings, copied))
    progress("crossovers", 0, 1)
    tracks = [replace(t, distance_km=p.distance_km) for t, p in zip(tracks, profiles, strict=True)]
    crossovers = find_crossovers(tracks, settings, [each.used for each in profiles])

    progress("solving", 0, 1)
    control = control_of(tracks, profiles, stations, settings)
    problem = Problem(tracks, profiles, crossovers, control, settings)
    estimator = Joint(problem) if settings.estimator == "joint" else Stepwise(problem)
    results, networks, residual, diagnostics = outcome_of(problem, estimator.estimate(), copies)
    return Adjustment(
        tracks=tuple(results[index] for index in place),
        networks=networks,
        crossovers=replace(
            crossovers,
            first_track=order[crossovers.first_track],
            second_track=order[crossovers.second_track],
        ),
        residual_mgal=residual,
        cross_validated_mgal=_cross_validated(problem, estimator.predict, progress),
        diagnostics=diagnostics,
    )


def fold_of(first: str, second: str) -> int:
    """The fold of a pair of sources. It depends on their names alone, in either order."""
    digest = sha256("\0".join(sorted([first, second])).encode()).digest()
    return int.from_bytes(digest[:8]) % FOLDS


def _cross_validated(
    problem: Problem, predict: Callable[[Bools], Floats], progress: Progress
) -> Floats:
    """Each external crossover's misfit after a whole new solve without its fold."""
    names = [track.name for track in problem.tracks]
    pairs, pair = np.unique(problem.track[0] * len(names) + problem.track[1], return_inverse=True)
    folds = [
        fold_of(names[each // len(names)], names[each % len(names)]) for each in pairs.tolist()
    ]
    fold: Ints = np.where(problem.crossovers.external, np.array(folds, np.int64)[pair], -1)
    misfit = np.full(len(fold), np.nan)
    for number in range(FOLDS if problem.settings.cross_validate else 0):
        progress("cross-validation", number, FOLDS)
        if (left_out := fold == number).any():
            misfit[left_out] = predict(~left_out)[left_out]
    progress("cross-validation", FOLDS, FOLDS)
    return misfit


def _check(tracks: Sequence[Track], settings: Settings) -> None:
    names = Counter(checked(track).name for track in tracks)
    if twice := [name for name, count in names.items() if count > 1]:
        raise ValueError(f"more than one track is named {', '.join(twice)}")
    if missing := [name for name in settings.datum_sources if name not in names]:
        raise ValueError(f"datum_sources names no source being adjusted: {', '.join(missing)}")
