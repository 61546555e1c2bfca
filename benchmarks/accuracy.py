"""The accuracy of every marine method by crossovers alone, on simulated and on real cruises.

    python -m benchmarks.accuracy [--only simulated|small|real] [--method joint] [--seed 7100]

It prints the tables of docs/accuracy.md that are without a reference field. The real cruises are
read from the folder that GRAVBANK_SHARED names, and are left out if it lacks them.
"""

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.shared_folder import SHARED, can_measure
from gravadjust.arrays import Bools, Floats
from gravadjust.marine import METHODS, Adjustment, Track, adjust_tracks, settings_for
from gravadjust.marine.result import TrackResult
from gravadjust.marine.simulation import ArchiveCruise, Box, Ocean, floor_mgal, simulate_archive
from gravadjust.marine.track import validity_of

BOXES = {
    "Atlantic": (-32, 35, -12, 45),
    "Antimeridian": (170, -40, -170, -25),
    "Pole": (-180, 80, 180, 90),
}
REAL_CRUISES = "data/sea/indian-ocean"
#: The diagnosis that names each of the simulated faults that withhold a whole cruise.
_NAMES = {"tenth": "unit", "tenfold": "unit", "sign": "sign", "eotvos": "eotvos", "clock": "clock"}
_GROSS = {*_NAMES.values(), "hemisphere", "unexplained"}


@dataclass(frozen=True)
class Score:
    """An adjustment against the truth. The floats after `ratio` are fractions of 1."""

    floor_mgal: float
    #: The RMS error of all that is delivered, bad points included, over the floor.
    ratio: float
    #: Of the bad points, those that are delivered over 10 mGal off.
    bad_left: float
    good_kept: float
    seamounts_kept: float
    #: Those within two standard errors: of the delivered values, of their corrections, and of the
    #: sources' mean corrections.
    values_covered: float
    points_covered: float
    sources_covered: float
    #: The cruises with a fault that should withhold them, and those whose fault was named.
    faulty: int
    named: int
    #: The cruises that were diagnosed with such a fault and do not have it.
    accused: int


def main() -> None:
    parts = {"simulated": simulated, "small": small, "real": real}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--only", action="append", choices=list(parts))
    parser.add_argument("--method", action="append", choices=list(METHODS))
    parser.add_argument("--seed", type=int, default=7100, help="that of the first simulated bank")
    arguments = parser.parse_args()
    for name in arguments.only or parts:
        parts[name](arguments.method or list(METHODS), arguments.seed)


def simulated(methods: Sequence[str], seed: int) -> None:
    """Three banks of 60 cruises in each box."""
    boxes = [box for box in BOXES.values() for _ in range(3)]
    banks = [simulated_bank(each, box) for each, box in enumerate(boxes, seed)]
    print(f"The floor is {span(map(floor_mgal, banks), '.2f')} mGal.")
    shares = {
        "Spikes left": "bad_left",
        "Good points kept": "good_kept",
        "Values within 2 sd": "values_covered",
        "Corrections within 2 sd": "points_covered",
        "Cruise means within 2 sd": "sources_covered",
    }
    heading("Method", *BOXES, *shares)
    for method in methods:
        scores = [_scored(bank, method) for bank in banks]
        ratios = np.reshape([each.ratio for each in scores], (len(BOXES), -1))
        means = [np.mean([getattr(each, name) for each in scores]) for name in shares.values()]
        row(f"`{method}`", *(span(each, ".2f") for each in ratios), *(f"{x:.1%}" for x in means))


def small(methods: Sequence[str], seed: int) -> None:
    """Three banks each of few cruises, and of cruises far apart, by the first of the methods."""
    cases = {
        "15 cruises in the Atlantic box": (BOXES["Atlantic"], 15),
        "60 cruises over 60 by 45 degrees": ((-70, 0, -10, 45), 60),
    }
    method = methods[0]
    heading("Bank", "Method", "Error over the floor", "Values within 2 sd")
    for name, (box, count) in cases.items():
        scores = [_scored(simulated_bank(seed + each, box, count), method) for each in range(3)]
        covered = span((each.values_covered for each in scores), ".0%")
        row(name, f"`{method}`", span((each.ratio for each in scores), ".2f"), covered)


def real(methods: Sequence[str], seed: int) -> None:
    """The misfits at the external crossovers of the real cruises, in mGal."""
    if not can_measure("the real cruises", REAL_CRUISES):
        return
    tracks = indian_ocean()
    heading("Method", "Crossovers", "Before", "After", "Cross-validated", "Its median", "Flagged")
    for method, screen in ("bias", False), *((each, True) for each in methods):
        result = adjust_tracks(tracks, settings_for(method, {"max_gap_km": 20, "screen": screen}))
        external = result.crossovers.external
        before, after = result.crossovers.difference_mgal[external], result.residual_mgal[external]
        unseen = result.cross_validated_mgal[external]
        row(
            f"`{method}`" if screen else f"`{method}`, unscreened",
            f"{external.sum():,}",
            *(f"{x:.2f}" for x in (*map(rms, (before, after, unseen)), np.median(np.abs(unseen)))),
            f"{flagged_share(tracks, result):.2%}",
        )


def indian_ocean() -> list[Track]:
    """Read the 53 real cruises, which have positions and anomalies only."""
    files = sorted((SHARED / REAL_CRUISES).iterdir())
    return [Track(file.name.split(".")[0], *np.loadtxt(file).T.copy()) for file in files]


def simulated_bank(seed: int, box: Box, count: int = 60) -> list[ArchiveCruise]:
    """Simulate cruises of 3,000 points that have no gross fault."""
    return list(simulate_archive(Ocean(seed), box, count))


def score(bank: Sequence[ArchiveCruise], adjustment: Adjustment) -> Score:
    """Compare what an extraction would deliver with the truth. No mean is taken off."""
    parts, sources, named, accused = [], [], [], 0
    for cruise, result in zip(bank, adjustment.tracks, strict=True):
        given = result.corrected(cruise.track)
        error, good = given.free_air_mgal - cruise.true_mgal, given.valid & ~cruise.bad
        miss = (given.free_air_mgal - cruise.perfect_mgal)[good]
        sd = result.spans.sd_mgal[result.spans.span_of(np.flatnonzero(good))]
        covered = (np.abs(error) <= 2 * given.sd_mgal)[given.valid], np.abs(miss) <= 2 * sd
        parts.append((error, given.valid, cruise.bad, cruise.seamount, *covered))
        if good.any():
            sources.append(abs(miss.mean()) <= 2 * result.numbers.get("bias_sd_mgal", np.nan))
        found, name = {each.fault for each in result.diagnoses}, _NAMES.get(cruise.fault or "")
        accused += bool(found & _GROSS - {name})
        named += [name in found] if name else []
    error, valid, bad, seamount, values, points = map(np.concatenate, zip(*parts, strict=True))
    return Score(
        floor_mgal=(floor := floor_mgal(bank)),
        ratio=rms(error[valid]) / floor,
        bad_left=_fraction((valid & (np.abs(error) > 10))[bad]),
        good_kept=_fraction(valid[~bad]),
        seamounts_kept=_fraction(valid[seamount & ~bad]),
        values_covered=_fraction(values),
        points_covered=_fraction(points),
        sources_covered=_fraction(np.array(sources)),
        faulty=len(named),
        named=sum(named),
        accused=accused,
    )


def corrected(track: Track, result: TrackResult) -> Floats:
    """The anomalies as an extraction gives them."""
    return result.corrected(track).free_air_mgal


def flagged_share(tracks: list[Track], adjustment: Adjustment) -> float:
    """The share of all points that an extraction leaves out."""
    codes = [validity_of(t, r.flags) for t, r in zip(tracks, adjustment.tracks, strict=True)]
    return _fraction(np.concatenate(codes) >= 2)


def rms(values: Floats) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def span(values: Iterable[float], style: str) -> str:
    """Write the least and the greatest value, or only one of them if they read the same."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(each, style) for each in (ordered[0], ordered[-1])))


def heading(*cells: str) -> None:
    """Start a Markdown table."""
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def row(*cells: str) -> None:
    """Print a row of a Markdown table."""
    print("| " + " | ".join(cells) + " |", flush=True)


def _scored(bank: Sequence[ArchiveCruise], method: str) -> Score:
    settings = settings_for(method, {"cross_validate": False})
    return score(bank, adjust_tracks([each.track for each in bank], settings))


def _fraction(marks: Bools) -> float:
    return float(marks.mean()) if len(marks) else np.nan


if __name__ == "__main__":
    main()
