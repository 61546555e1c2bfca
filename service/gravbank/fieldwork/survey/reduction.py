"""The reduction of sets of readings, for a survey.toml and for GRAVS2's control files alike."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gravadjust.land.calibration import Meter
from gravadjust.land.corrections import PoleSeries
from gravadjust.land.network_model import listed
from gravadjust.land.reduction import Reduction, ReductionSettings, Station, reduce_readings
from gravadjust.land.tides import TidesUnavailableError
from gravbank.errors import UnavailableError, how_to_install, located
from gravbank.formats.survey.folders import SurveyFile
from gravbank.formats.survey.observations import (
    ObservedSet,
)
from gravbank.formats.survey.stations import read_pole, read_tide_factors
from gravbank.formats.survey.text import station_id


@dataclass(frozen=True)
class Reducer:
    """All that the reduction of a survey's readings needs."""

    stations: Mapping[str, Station]
    meters: Mapping[str, Meter]
    settings: ReductionSettings

    @property
    def has_tide_series(self) -> bool:
        """Whether the tide is a supplied one."""
        return any(station.tide_series for station in self.stations.values())

    def reduce(
        self, file: SurveyFile, sets: Sequence[ObservedSet], notes: list[str]
    ) -> list[tuple[str, Reduction]]:
        """Reduce a file's sets, and give each with its header."""
        reductions = []
        for number, one in enumerate(sets, 1):
            place = f"{file}, set {number}" if len(sets) > 1 else str(file)
            meter = self.meters[one.readings.meter]
            try:
                with located(place):
                    reduction = reduce_readings(one.readings, self.stations, meter, self.settings)
            except TidesUnavailableError as error:
                raise UnavailableError(str(error)) from error
            reductions.append((one.header, reduction))
        for note in dict.fromkeys(note for _, one in reductions for note in one.notes):
            where = [str(n) for n, (_, one) in enumerate(reductions, 1) if note in one.notes]
            some = f", set {listed(where)}" if len(where) < len(sets) else ""
            notes.append(f"{file}{some}: {note}")
        return reductions


def with_tide_factors(
    stations: Mapping[str, Station],
    file: SurveyFile,
    notes: list[str],
    id_of: Callable[[str], str] = station_id,
) -> dict[str, Station]:
    """Give the stations their factors from a tide file."""
    factors = read_tide_factors(file, stations, id_of)
    if missing := sorted(set(stations) - set(factors)):
        notes.append(f"not in {file}, so their tides have the factor 1.16: {listed(missing)}")
    return {
        name: replace(station, tide_factors=factors.get(name, station.tide_factors))
        for name, station in stations.items()
    }


def pole_series(file: SurveyFile | None, notes: list[str]) -> PoleSeries:
    """Read the user's series, or else the one that is installed with the extra `tides`."""
    if file:
        return read_pole(file)
    try:
        from astropy_iers_data import IERS_B_FILE
    except ImportError as error:
        raise UnavailableError(
            "polar motion needs an IERS C04 file, or the extra `tides`, which has one: "
            + how_to_install("tides")
        ) from error
    notes.append("no pole file was found, so the IERS C04 series of astropy-iers-data is used")
    return read_pole(SurveyFile.on_disk(Path(IERS_B_FILE)))
