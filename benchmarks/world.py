"""A simulated world of ship gravity for benchmarks/scale: its cruises, files and field."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from gravadjust.fields.grid import Grid
from gravadjust.geodesy import bouguer_anomaly, free_air_anomaly
from gravadjust.geodesy.anomalies import SEA_WATER_KG_M3
from gravadjust.marine.simulation import ArchiveCruise, Ocean, simulate_archive
from gravbank.bank.demo import track_table
from gravbank.formats.points import bgi

WORLD = (-180, -70, 180, 75)
_SEED, _POINTS, _FIRST_SOURCE = 1, 5000, 60_000_000


def world_cruises(count: int) -> Iterator[ArchiveCruise]:
    """Simulate the first cruises of the world. They have tares and spikes, but no gross fault."""
    return simulate_archive(Ocean(_SEED), WORLD, count, _POINTS)


def write_world(folder: Path, count: int) -> None:
    """Write `world_cruises` as the EOS files 60000000.eos, 60000001.eos, ..."""
    folder.mkdir(parents=True, exist_ok=True)
    for source, cruise in enumerate(world_cruises(count), _FIRST_SOURCE):
        track, table = cruise.track, track_table(cruise.track)
        columns = {
            "source": pa.repeat(str(source), len(table)),
            "sequence": np.arange(1, len(table) + 1),
            "elevation_type": np.ones(len(table), int),
            "gravity_mgal": track.free_air_mgal - free_air_anomaly(0.0, track.latitude),
        }
        if track.depth_m is not None:
            columns["bouguer_mgal"] = bouguer_anomaly(
                track.free_air_mgal, layer_depth_m=track.depth_m, medium_kg_m3=SEA_WATER_KG_M3
            )
        table = pa.table(dict(zip(table.column_names, table.columns, strict=True)) | columns)
        (folder / f"{source}.eos").write_bytes(b"".join(bgi.write(bgi.EOS, [table], {})))


def world_field(minutes: float = 2.5) -> Grid:
    """Give the world's imperfect satellite field from pole to pole, on GRS67."""
    ocean, steps = Ocean(_SEED), round(180 * 60 / minutes)
    longitude = np.linspace(-180, 180, 2 * steps, endpoint=False)
    latitude = np.linspace(-90, 90, steps + 1)
    values = np.empty((len(latitude), len(longitude)))
    for row, each in zip(values, latitude, strict=True):
        row[:] = ocean.satellite_mgal(longitude, np.full(len(longitude), each))
    return Grid(longitude, latitude, values)
