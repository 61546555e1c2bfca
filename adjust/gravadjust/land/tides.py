"""The Earth tide in gravity, from a catalogue of waves and a factor for each group of them.

The waves are summed by ETERNA's PREDICT (Wenzel 1996), through the optional package pygtide.
"""

import atexit
import shutil
import tempfile
import threading
import warnings
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from gravadjust.arrays import Floats
from gravadjust.land.readings import DAY_S

Catalogue = Literal["tamura", "doodson", "cartwright", "buellesfeld"]
#: The amplitude factor and the phase lead in degrees of each of `GROUPS`.
GroupFactors = Sequence[tuple[float, float]]

#: The wave groups of Timmen and Wenzel (1994), and where each ends, in cycles per day.
GROUPS = {
    "M0S0": 0.00001,
    "MF": 0.485725,
    "Q1": 0.914128,
    "O1": 0.981618,
    "P1": 0.999926,
    "K1": 1.021120,
    "J1": 1.054820,
    "OO1": 1.467889,
    "N2": 1.915114,
    "M2": 1.970391,
    "S2": 2.001678,
    "K2": 2.468043,
    "M3": 10.0,
}
#: An elastic Earth with no ocean. The permanent tide has the factor 1: the zero-tide system.
ELASTIC_EARTH: GroupFactors = ((1.0, 0.0), *[(1.16, 0.0)] * (len(GROUPS) - 1))

_CATALOGUES = {
    "doodson": (1, "doodsehw"),
    "cartwright": (2, "cted73hw"),
    "buellesfeld": (3, "buellehw"),
    "tamura": (4, "tamurahw"),
}
#: A spline through samples this far apart is good to 0.01 microgal.
_STEP_S = 1200
#: PREDICT keeps its state in globals.
_LOCK = threading.Lock()


class TidesUnavailableError(ImportError):
    """The package that predicts tides is not installed."""


def tide_correction_ugal(
    time_s: ArrayLike,
    longitude: float,
    latitude: float,
    height_m: float = 0.0,
    *,
    factors: GroupFactors = ELASTIC_EARTH,
    catalogue: Catalogue = "tamura",
) -> Floats:
    """Compute what must be added to readings at one place to remove the Earth tide.

        correction = -sum over the waves of delta A cos(omega t + phi + kappa)

    A, omega and phi come from the catalogue, by default Tamura's (1987); the factor delta and the
    phase lead kappa are those of the wave's group. Ocean loading enters only through them. It needs
    the extra `tides`.

    Parameters
    ----------
    time_s
        In seconds since 1970, UTC.
    longitude, latitude
        In degrees.
    height_m
        It is held to PREDICT's -500 to 5,000 m; the tide changes by 0.016% a kilometre.
    factors
        delta, and kappa in degrees, for each of the 13 groups of Timmen and Wenzel (1994). The
        default is an elastic Earth: 1.16 and 0, and 1 for the permanent tide.
    catalogue
        The development of the tidal potential.

    Returns
    -------
    numpy.ndarray
        The correction at each time, in microgal.
    """
    if len(factors) != len(GROUPS):
        raise ValueError(f"tide factors are needed for {len(GROUPS)} groups, not {len(factors)}")
    ends = np.array(list(GROUPS.values()))
    groups = np.column_stack([np.r_[0, ends[:-1] + 1e-9], ends, np.array(factors)])
    place = (latitude, (longitude + 180) % 360 - 180, min(max(height_m, -500), 5000))
    time_s = np.asarray(time_s, float)
    days = np.floor(time_s / DAY_S)
    correction = np.empty(len(time_s))
    with _LOCK, warnings.catch_warnings():
        # pygtide takes any date a year after the last leap second for a sign of a stale table.
        warnings.filterwarnings("ignore", "Please consider updating the leap second")
        predictor = _predictor()
        _lend_tables(predictor)
        predictor.set_wavegroup(groups)
        for day in np.unique(days):
            midnight = datetime.combine(date(1970, 1, 1) + timedelta(days=day), time())
            number = _CATALOGUES[catalogue][0]
            predictor.predict(
                *place, midnight, 24, _STEP_S, tidalpoten=number, poltidecor=0, lodtidecor=0
            )
            signal_nm_s2 = predictor.raw()[: int(DAY_S) // _STEP_S + 1, 2]
            spline = CubicSpline(_STEP_S * np.arange(len(signal_nm_s2)), -signal_nm_s2 / 10)
            correction[days == day] = spline(time_s[days == day] - day * DAY_S)
    return correction


@cache
def _predictor() -> Any:
    try:
        import pygtide
    except ImportError as error:
        raise TidesUnavailableError(
            "computing tides needs the extra `tides`, on the machine that does the computing: "
            "in gravbank's clone there, run `./run install tides`, or install gfortran and run "
            '`pip install ".[tides]"`'
        ) from error
    return pygtide.pygtide(msg=False)


def _lend_tables(predictor: Any) -> None:
    """Point PREDICT to copies of its tables that are this process's own.

    It writes a binary copy beside each table that it reads, and ends the whole process if it
    cannot, if another process is half-way through the same, or if a table is gone.
    """
    import pygtide

    folder = _private_folder()
    folder.mkdir(mode=0o700, exist_ok=True)
    for stem in ("etddt", "etpolut1", *(stem for _, stem in _CATALOGUES.values())):
        if not (copy := folder / f"{stem}.dat").exists():
            shutil.copyfile(Path(predictor.data_dir, copy.name), copy)
    pygtide.etpred.params.comdir = f"{folder}/".ljust(1024)


@cache
def _private_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="gravadjust-tides-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
