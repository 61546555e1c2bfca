"""The accuracy of the default method with a reference field, and of its diagnoses.

    python -m benchmarks.field_accuracy [--only archives|sparse|region|real|terms] [--seed 7200]

It prints the tables of docs/accuracy.md that are with a reference field. The real cruises and their
field are read from the folder that GRAVBANK_SHARED names, and are left out if it lacks them.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace

import netCDF4
import numpy as np
from scipy.ndimage import map_coordinates, spline_filter

from benchmarks.accuracy import (
    BOXES,
    REAL_CRUISES,
    Score,
    flagged_share,
    heading,
    indian_ocean,
    rms,
    row,
    score,
    span,
)
from benchmarks.shared_folder import SHARED, can_measure
from benchmarks.world import WORLD
from gravadjust.arrays import Floats
from gravadjust.geodesy.sphere import arc_km, unit_vectors
from gravadjust.marine import Adjustment, Track, adjust_tracks, find_crossovers, settings_for
from gravadjust.marine.simulation import ArchiveCruise, Box, Ocean, simulate_archive
from gravadjust.marine.track import distance_km
from gravbank.bank.fields.coast import shore_distance_km

Field = Callable[[Floats, Floats], Floats]
REAL_FIELD = "data/satellite/egm2008-indian-ocean.nc"
#: The title and format of each of `real_figures`.
_REAL_FIGURES = {
    "crossovers": ("External crossovers", ","),
    "cross_validated": ("Cross-validated misfit", ".2f"),
    "median": ("Its median", ".2f"),
    "flagged": ("Points flagged", ".2%"),
    "levels": ("Means of 500 km of track, against the field", ".2f"),
    "detail": ("Detail kept, as RMS after over RMS before", ".0%"),
    "detail_regression": ("Detail kept, as the regression of after on before", ".0%"),
    "withheld_or_repaired": ("Cruises withheld or repaired", ","),
}


def main() -> None:
    simulated = {"archives": archives, "sparse": sparse, "region": region}
    measured = {"real": real, "terms": terms}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--only", action="append", choices=[*simulated, *measured])
    parser.add_argument("--seed", type=int, default=7200, help="that of the first simulated bank")
    arguments = parser.parse_args()
    for name in arguments.only or [*simulated, *measured]:
        if name in simulated:
            simulated[name](arguments.seed)
        elif can_measure(f"the part `{name}`", REAL_CRUISES, REAL_FIELD):
            measured[name](indian_ocean(), indian_ocean_field())


def archives(seed: int) -> None:
    """Two archives of 60 cruises in each of four boxes."""
    _compare("Archives", seed, [*BOXES.values(), (60, -8, 76, 6)] * 2, 60)


def sparse(seed: int) -> None:
    """Three archives of 40 cruises over the whole globe."""
    _compare("Sparse archives", seed + 10, [WORLD] * 3, 40)


def region(seed: int) -> None:
    """Archives whose field is 10 mGal too high within 250 km of a place, and right from 350."""

    def planted(longitude: Floats, latitude: Floats) -> Floats:
        away_km = arc_km(unit_vectors(longitude, latitude), unit_vectors(-22, 40))
        return 10 * np.clip((350 - away_km) / 100, 0, 1)

    def measure(ocean: Ocean) -> None:
        bank = _archive(ocean, BOXES["Atlantic"], 60)
        adjustment = _repaired(bank, lambda *at: ocean.satellite_mgal(*at) + planted(*at))
        errors = []
        for cruise in bank:
            given = adjustment.corrected(cruise.track)
            inside = given.valid & (planted(given.longitude, given.latitude) == 10)
            errors.append((given.free_air_mgal - cruise.true_mgal)[inside])
        row(
            str(ocean.seed),
            ", ".join(f"{each.error_mgal:.1f}" for each in adjustment.field_errors) or "none",
            f"{np.concatenate(errors).mean():.2f}",
            f"{score(bank, adjustment).ratio:.2f}",
        )

    heading("Seed", "Regions reported, mGal", "Mean error of ships there", "Error over the floor")
    for each in range(3):
        measure(Ocean(seed + 20 + each))


def real(tracks: list[Track], egm2008: Field) -> None:
    """The real cruises with EGM2008 and without it, whole and as two banks."""
    fields = egm2008, None
    columns = [real_figures(tracks, adjust_real(tracks, each), egm2008) for each in fields]
    heading("Real cruises", "With the field", "Without")
    for name, (title, style) in _REAL_FIGURES.items():
        row(title, *(format(each[name], style) for each in columns))
    row("Misfit between two banks", *(f"{between_halves(tracks, each):.2f}" for each in fields))


def terms(tracks: list[Track], egm2008: Field) -> None:
    """The real cruises with each term of the fit to the field left out, and with none."""
    shown = {name: _REAL_FIGURES[name] for name in ("cross_validated", "median", "flagged")}
    heading("`field_terms`", *(title for title, _ in shown.values()))
    for kept in ("heading,navigation", "lag,navigation", "lag,heading", "none"):
        found = real_figures(tracks, adjust_real(tracks, egm2008, field_terms=kept), egm2008)
        row(f"`{kept}`", *(format(found[name], style) for name, (_, style) in shown.items()))


def indian_ocean_field() -> Field:
    """Read EGM2008 around the real cruises, to be interpolated by cubic splines."""
    with netCDF4.Dataset(SHARED / REAL_FIELD) as file:
        (grid,) = (each for each in file.variables.values() if each.ndim == 2)
        y, x = (np.array(file[name][:], float) for name in grid.dimensions)
        spline = spline_filter(np.array(grid[:], np.float32), output=np.float32, mode="nearest")

    def field(longitude: Floats, latitude: Floats) -> Floats:
        columns = (longitude - x[0]) % 360 / np.ptp(x) * (len(x) - 1)
        rows = (latitude - y[0]) / np.ptp(y) * (len(y) - 1)
        return map_coordinates(spline, [rows, columns], float, cval=np.nan, prefilter=False)

    return field


def adjust_real(tracks: list[Track], field: Field | None, **overrides: object) -> Adjustment:
    """Adjust as a bank does, with the shore."""
    settings = settings_for("joint", {"max_gap_km": 20} | overrides)
    return adjust_tracks(tracks, settings, field=field, coast=shore_distance_km)


def real_figures(tracks: list[Track], adjustment: Adjustment, field: Field) -> dict[str, float]:
    """Measure the misfit, the means of 500 km against the field, and the detail that is kept.

    The detail is ship less field, less its running mean over 40 km. What is kept of it is given as
    a ratio of RMS, and as the regression of the adjusted on the measured, which also counts a
    shift along the track as a loss.
    """
    levels, details = [], []
    for track in tracks:
        corrected = adjustment.corrected(track)
        at_km, reference = (
            distance_km(track)[corrected.valid],
            field(track.longitude, track.latitude),
        )
        both = (np.array([track.free_air_mgal, corrected.free_air_mgal]) - reference)[
            :, corrected.valid
        ]
        part = (at_km // 500).astype(int)
        count = np.bincount(part)
        levels.append(np.bincount(part, both[1])[count > 30] / count[count > 30])
        first, end = np.searchsorted(at_km, [at_km - 20, at_km + 20])
        sums = np.pad(both.cumsum(axis=1), ((0, 0), (1, 0)))
        details.append(both - (sums[:, end] - sums[:, first]) / (end - first))
    before, after = np.hstack(details)
    unseen = adjustment.cross_validated_mgal[adjustment.crossovers.external]
    return {
        "crossovers": len(unseen),
        "cross_validated": rms(unseen),
        "median": float(np.median(np.abs(unseen))),
        "flagged": flagged_share(tracks, adjustment),
        "levels": rms(np.concatenate(levels)),
        "detail": rms(after) / rms(before),
        "detail_regression": float(before @ after / (before @ before)),
        "withheld_or_repaired": sum(
            t.status == "withheld" or bool(t.repairs) for t in adjustment.tracks
        ),
    }


def between_halves(tracks: list[Track], field: Field | None) -> float:
    """Adjust every other cruise as a bank of its own, and cross the two banks' valid points."""
    delivered = []
    for half in tracks[::2], tracks[1::2]:
        adjustment = adjust_real(half, field, cross_validate=False)
        for track in half:
            corrected = adjustment.corrected(track)
            values = np.where(corrected.valid, corrected.free_air_mgal, np.nan)
            delivered.append(replace(track, free_air_mgal=values))
    found, count = (
        find_crossovers(delivered, settings_for("joint", {"max_gap_km": 20})),
        len(tracks[::2]),
    )
    return rms(found.difference_mgal[(found.first_track < count) != (found.second_track < count)])


def _compare(title: str, seed: int, boxes: Sequence[Box], count: int) -> None:
    """Print the range of each score over an archive in each box, with its field and without."""
    columns: tuple[list[Score], list[Score]] = [], []
    for number, box in enumerate(boxes, seed):
        bank = _archive(ocean := Ocean(number), box, count)
        for scores, field in zip(columns, (ocean.satellite_mgal, None), strict=True):
            scores.append(score(bank, _repaired(bank, field)))
    heading(title, "With the field", "Without")
    for label, name, style in (
        ("Error over the floor", "ratio", ".2f"),
        ("Bad points delivered over 10 mGal off", "bad_left", ".1%"),
        ("Good points kept", "good_kept", ".1%"),
        ("Good points kept on seamounts", "seamounts_kept", ".1%"),
        ("Values within 2 sd", "values_covered", ".0%"),
    ):
        row(label, *(span((getattr(each, name) for each in it), style) for it in columns))
    row(
        "Faults of unit, sign, Eotvos and clock named",
        *(f"{sum(s.named for s in it)} of {sum(s.faulty for s in it)}" for it in columns),
    )
    row("Cruises given a wrong diagnosis", *(str(sum(s.accused for s in it)) for it in columns))


def _archive(ocean: Ocean, box: Box, count: int) -> list[ArchiveCruise]:
    return list(simulate_archive(ocean, box, count, faulty_every=3))


def _repaired(bank: list[ArchiveCruise], field: Field | None) -> Adjustment:
    settings = settings_for("joint", {"repairs": "apply", "cross_validate": False})
    return adjust_tracks([each.track for each in bank], settings, field=field)


if __name__ == "__main__":
    main()
