"""How well a preview foretells the full adjustment, on simulated cruises.

    python benchmarks/preview.py

Each cruise in turn gets a stretch that reads too high, which a curator then flags. The table gives
the RMS difference from the correction of the full adjustment that follows, at the valid points,
in mGal: the median of the trials, and the worst in brackets.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from gravadjust.flags import Flag, Validity
from gravadjust.marine import Settings, Track, adjust_tracks, settings_for
from gravadjust.marine.field.samples import Sampler
from gravadjust.marine.preview import HeldTrack, preview_track
from gravadjust.marine.simulation import satellite_mgal, simulate_cruises

CRUISES, POINTS, TRIALS, SEED = 24, 1200, 12, 11
#: The screening would find a larger error by itself.
ERROR_MGAL, BAD_POINTS = 9.0, 200


def main() -> None:
    tracks = [cruise.track for cruise in simulate_cruises(CRUISES, POINTS, seed=SEED)]
    print("| Adjustment | Old version | Preview | Without the variances |")
    print("|---|---|---|---|")
    for name, method, field in (
        ("`joint` with a field", "joint", partial(satellite_mgal, seed=SEED)),
        ("`joint`", "joint", None),
        ("`seaval`", "seaval", None),
        ("`bias`", "bias", None),
    ):
        settings = settings_for(method, {"cross_validate": False})
        misses = np.array([trial(tracks, index, settings, field) for index in range(TRIALS)])
        cells = [f"{np.median(each):.2f} ({each.max():.2f})" for each in misses.T]
        print(f"| {name} | {' | '.join(cells)} |")


def trial(
    tracks: list[Track], index: int, settings: Settings, field: Sampler | None
) -> list[float]:
    """Return how far the old version and the two previews miss the next full adjustment."""
    first = int(np.random.default_rng(index).integers(POINTS - BAD_POINTS))
    values = tracks[index].free_air_mgal.copy()
    values[first : first + BAD_POINTS] += ERROR_MGAL * np.minimum(3 * np.hanning(BAD_POINTS), 1)
    original = replace(tracks[index], free_air_mgal=values)
    flag = Flag(first, first + BAD_POINTS - 1, Validity.DOUBTFUL, "curator")
    changed, others = replace(original, decisions=(flag,)), tracks[:index] + tracks[index + 1 :]

    old, new = (adjust_tracks([it, *others], settings, field=field) for it in (original, changed))
    own, *results = old.tracks
    held = [
        HeldTrack(it, np.arange(POINTS), done) for it, done in zip(others, results, strict=True)
    ]
    guesses = [old.corrected(original).correction_mgal] + [
        preview_track(changed, original, result, held, settings, field=field).correction_mgal
        for result in (own, replace(own, variances={}))
    ]
    full = new.corrected(changed)
    return [np.sqrt(np.mean((it - full.correction_mgal)[full.valid] ** 2)) for it in guesses]


if __name__ == "__main__":
    main()
