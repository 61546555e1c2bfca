"""Cutting a track into legs at gaps and turns."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.geodesy.sphere import arc_km
from gravadjust.marine.settings import Settings

#: Courses and steps are measured on points about this far apart, whatever the rate of logging.
SPINE_KM = 0.75
_SEAGRA_LEAST_STEP_KM = 0.5
_TURN_BASE_KM = 2.0


def spine_of(sailed_km: Floats) -> Ints:
    """The first point in each `SPINE_KM` of the way."""
    return np.flatnonzero(np.diff(np.floor(sailed_km / SPINE_KM), prepend=-1))


def find_legs(
    vectors: Floats, sailed_km: Floats, time_s: Floats | None, line: Ints | None, settings: Settings
) -> tuple[Ints, Bools]:
    """The first point of each leg, and whether a gap lies before it.

    A leg starts after a gap in distance or time, where the contributor's line number changes, and
    after a turn. One that is too short then joins the neighbour nearest in course, across a gap
    only if it has no other; and legs of nearly the same mean course are merged.
    """
    step_km = np.diff(sailed_km, prepend=sailed_km[:1])
    gap = step_km >= settings.leg_gap_km
    if time_s is not None and settings.leg_gap_minutes:
        gap[1:] |= np.diff(time_s) > 60 * settings.leg_gap_minutes
    gap[0] = True
    stated = gap.copy()
    if line is not None:
        stated[1:] |= np.diff(line) != 0
    cut = stated.copy()
    if settings.leg_rule == "successive":
        counted = np.arange(len(vectors))
        turn = _angle_deg(vectors[1:-1] - vectors[:-2], vectors[2:] - vectors[1:-1])
        sharp = (turn >= settings.leg_turn_deg) & (step_km[2:] >= _SEAGRA_LEAST_STEP_KM)
        cut[2:] |= sharp & ~gap[1:-1]
    else:
        counted = spine_of(sailed_km)
        cut[counted[_corners(vectors[counted], settings)] + 1] = True
    starts = _merged(np.flatnonzero(cut), vectors, counted, gap, stated, settings)
    return starts, gap[starts]


def _corners(vectors: Floats, settings: Settings) -> Ints:
    """The points at which the course changes most, where that is enough."""
    if len(vectors) < 3:
        return np.zeros(0, np.int64)
    spacing_km = float(np.median(arc_km(vectors[:-1], vectors[1:])))
    base = int(np.clip(round(_TURN_BASE_KM / max(spacing_km, 1e-6)), 1, 3))
    if len(vectors) <= 2 * base:
        return np.zeros(0, np.int64)
    chords = vectors[base:] - vectors[:-base]
    turn = _angle_deg(chords[:-base], chords[base:])
    peak = (turn >= settings.leg_turn_deg) & (turn == maximum_filter1d(turn, 2 * base + 1))
    return np.flatnonzero(peak) + base


def _merged(
    starts: Ints, vectors: Floats, counted: Ints, gap: Bools, stated: Bools, settings: Settings
) -> Ints:
    """Remove boundaries in rounds, never two neighbours at once, the least turn first."""
    while len(starts) > 1:
        bounds = np.append(starts, len(vectors))
        short = np.diff(np.searchsorted(counted, bounds)) < settings.leg_min_points
        chords = vectors[bounds[1:] - 1] - vectors[np.where(gap[starts], starts, starts - 1)]
        turn, inner = _angle_deg(chords[:-1], chords[1:]), starts[1:]
        cost = turn + 360.0 * gap[inner]
        sides = np.r_[np.inf, cost, np.inf]
        wanted = (short[:-1] & (cost <= sides[:-2])) | (short[1:] & (cost <= sides[2:]))
        wanted |= (turn < settings.leg_merge_deg) & ~stated[inner]
        if not wanted.any():
            break
        # Ties alternate, so that a long run of equal boundaries halves in each round.
        rank = np.where(wanted, cost.round() + np.arange(len(cost)) % 2 / 2, np.inf)
        sides = np.r_[np.inf, rank, np.inf]
        starts = starts[np.r_[True, ~(wanted & (rank < sides[:-2]) & (rank < sides[2:]))]]
    return starts


def _angle_deg(first: Floats, second: Floats) -> Floats:
    """The angle between chords; 0 if either has no length."""
    lengths = np.sqrt(np.einsum("ij,ij->i", first, first) * np.einsum("ij,ij->i", second, second))
    product = np.einsum("ij,ij->i", first, second)
    cosine = np.divide(product, lengths, out=np.ones(len(product)), where=lengths > 0)
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))
