"""The banks of two simulators that are not the project's, as independent checks of its methods."""

import runpy
import sys
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from gravadjust.marine import Track
from gravadjust.marine.simulation import ArchiveCruise
from gravbank.codes import GRAVITY_BOUNDS_MGAL, POSITION_BOUNDS_M


def ocean_bank(tools, seed, box, cruises=60, points=3000):
    """The cruises that `ocean.py make --seed SEED --box BOX` writes."""
    tool, rng = _load(tools / "ocean.py"), np.random.default_rng(seed)
    field, bank = tool.make_field(rng), []
    for source in range(60000001, 60000001 + cruises):
        made = tool.cruise(rng, field, box, points)
        track = _track(source, made, depth_m=4000 - 14 * made["true"])
        flat = np.zeros_like(made["spike"])
        bank.append(ArchiveCruise(track, made["true"], made["perfect"], made["spike"], flat))
    return bank


def archive_bank(tools, seed, box, cruises=60, points=3000):
    """The cruises that `archive.py make` writes, and their satellite field as a function."""
    tool, rng = _load(tools / "archive.py"), np.random.default_rng(seed)
    ground, peaks = tool.waves(rng, 6, 3000, 96, 0.4, 30), tool.seamounts(rng, box)
    flaws = tool.waves(rng, 20, 400, 48, -0.3, 2.0)

    def true(xyz, blur=0):
        return ground(xyz, blur) + peaks(xyz, blur)

    def field(longitude, latitude):
        xyz = tool.ocean.unit(longitude, latitude)
        return true(xyz, tool.BLUR_KM) + flaws(xyz)

    kinds, bank = tool.FAULTS, []
    planted = [kinds[i // 3 % len(kinds)] if i % 3 == 0 else "none" for i in range(cruises)]
    for source, fault in enumerate(rng.permutation(planted).tolist(), 70000001):
        made = tool.cruise(rng, true, box, points, fault)
        truth = made["true"], made["perfect"], made["bad"], peaks(made["xyz"]) > 15
        bank.append(ArchiveCruise(_track(source, made), *truth, None if fault == "none" else fault))
    return bank, field


def _load(path):
    with patch.object(sys, "path", [*sys.path, str(path.parent)]):
        return SimpleNamespace(**runpy.run_path(str(path)))


def _track(source, made, **columns):
    """Rounded as the simulators' EOS files are."""
    return Track(
        str(source),
        made["lon"].round(5),
        made["lat"].round(5),
        made["measured"].round(2),
        time_s=(made["day"].round(4) - 40587.5) * 86400,
        position_error_m=POSITION_BOUNDS_M[made["era"].position_code - 1],
        gravity_error_mgal=GRAVITY_BOUNDS_MGAL[made["era"].gravity_code - 1],
        **columns,
    )
