"""The simulated data of the demo."""

import numpy as np
import pyarrow as pa

from gravadjust.fields.grid import Grid, grid_axes
from gravadjust.geodesy import free_air_anomaly
from gravadjust.marine.simulation import (
    anomaly_mgal,
    satellite_mgal,
    simulate_cruises,
    with_fault,
)
from gravadjust.marine.track import Track
from gravadjust.progress import Progress
from gravbank.bank.core.access import Caller
from gravbank.bank.core.connection import Bank
from gravbank.bank.fields import registry
from gravbank.bank.ingest.from_table import ingest_table
from gravbank.bank.ingest.options import IngestOptions
from gravbank.codes import GRAVITY_BOUNDS_MGAL, POSITION_BOUNDS_M
from gravbank.columns import Kind
from gravbank.formats.arrays import times
from gravbank.formats.points.reading import SourceHeader

_SEA = (-22.0, 35.0, -10.5, 43.0)
_FIELD = "sim-satellite"
#: This cruise is sent in tenths of a mGal, so that there is a repair to look at.
_FAULTY = 3
#: Two overlapping surveys in Iberia, and the error of each. The second was left on Potsdam.
_SURVEYS = {
    "sim-land-1": ((-8.4, 38.2, -6.4, 40.2), 0.0),
    "sim-land-2": ((-7.2, 39.2, -5.4, 41), 14.0),
}


def load(bank: Bank, caller: Caller, progress: Progress) -> tuple[int, int]:
    """Store the field, the cruises and the land surveys; return the count of sources and points."""
    if _FIELD not in (each.name for each in registry.listed(bank)):
        progress("Simulating a satellite field", 0, 1)
        _add_field(bank, caller)
    cruises = simulate_cruises(24, 2000, box=_SEA)
    cruises[_FAULTY] = with_fault(cruises[_FAULTY], "tenfold")
    sources: list[tuple[str, Kind, pa.Table]] = [
        (it.track.name, "sea", track_table(it.track)) for it in cruises
    ]
    for seed, (name, (box, error_mgal)) in enumerate(_SURVEYS.items()):
        sources.append((name, "land", _survey(box, error_mgal, seed)))
    for index, (name, kind, table) in enumerate(sources):
        progress("Ingesting simulated data", index, len(sources))
        about = {
            "title": f"Simulated {'cruise' if kind == 'sea' else 'land survey'} {name}",
            "citation": "Simulated data from the gravbank demo.",
            "warning": "Simulated, not measured.",
        }
        header = SourceHeader(id=name, kind=kind, formula="grs67", datum="igsn71", metadata=about)
        ingest_table(
            bank, caller, header, table, format="simulated", options=IngestOptions(replace=True)
        )
    return len(sources), sum(table.num_rows for _, _, table in sources)


def _add_field(bank: Bank, caller: Caller) -> None:
    west, south, east, north = _SEA
    axes = grid_axes((west - 1, south - 1, east + 1, north + 1), (2.5 / 60, 2.5 / 60))
    grid = Grid(*axes, satellite_mgal(*np.meshgrid(*axes)))
    credit = "Simulated satellite gravity from the gravbank demo."
    registry.register_grid(bank, caller, _FIELD, grid, normal_gravity="grs67", citation=credit)
    registry.use(bank, caller, _FIELD)


def track_table(track: Track) -> pa.Table:
    """Give a simulated track as the bank's columns, with its stated accuracies as codes."""
    codes = {
        "position_accuracy": np.searchsorted(POSITION_BOUNDS_M, track.position_error_m or 0) + 1,
        "gravity_accuracy": np.searchsorted(GRAVITY_BOUNDS_MGAL, track.gravity_error_mgal or 0) + 1,
    }
    names = ("longitude", "latitude", "free_air_mgal", "depth_m")
    columns = {name: values for name in names if (values := getattr(track, name)) is not None}
    columns |= {name: np.full(len(track.longitude), code) for name, code in codes.items()}
    return pa.table(columns | {"time": times(np.asarray(track.time_s))})


def _survey(box: tuple[float, ...], error_mgal: float, seed: int, count: int = 900) -> pa.Table:
    """Simulate stations over the cruises' field, with noise and a blunder in every hundred."""
    rng = np.random.default_rng(seed)
    longitude, latitude = rng.uniform(box[:2], box[2:], (count, 2)).round(5).T
    field = anomaly_mgal(longitude, latitude)
    height_m = np.round(450 + 150 * np.sin(5 * longitude) * np.cos(6 * latitude) + 3 * field, 1)
    free_air = field + 0.1119 * (height_m - 450) + error_mgal + rng.normal(0, 0.3, count)
    free_air[::100] += rng.choice([-30, 30], len(free_air[::100]))
    gravity = free_air - free_air_anomaly(0.0, latitude, surface_height_m=height_m)
    return pa.table(
        {
            "station": [f"{number:04d}" for number in range(1, count + 1)],
            "longitude": longitude,
            "latitude": latitude,
            "elevation_m": height_m,
            "gravity_mgal": gravity.round(3),
        }
    )
