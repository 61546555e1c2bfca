"""GPS observations and broadcast orbits from RINEX 2 and 3, read by georinex.

georinex is given clean text, and its times are replaced, because by itself it cuts epochs to the
millisecond (a metre in range), stops without a word at an event record or a blank line of
RINEX 3, and drops a satellite whose message is repeated.
"""

import io
import re
import warnings
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import import_module
from typing import Any

import numpy as np

from gravadjust.arrays import Floats
from gravadjust.underway.gnss.orbits import Broadcast
from gravadjust.underway.gnss.ranges import Observations
from gravbank.errors import InvalidInputError, UnavailableError, how_to_install
from gravbank.formats.text.opening import Input

_EPOCH = re.compile(r"(?:> (\d{4})| ([ \d]\d))((?: [ \d]\d){4})([ \d]{3}\.\d{7})  [01]([ \d]{2}\d)")
#: An event: its flag is 2 to 6, and so many records follow it.
_EVENT = re.compile(r"(?:>[ \d.]{28}|[ \d]{18}[ .][ \d]{7})  [2-6]([ \d]{2}\d)(?:\D|$)")
#: Epochs in one call: georinex takes time quadratic in their number.
_BLOCK = 100
#: Signals by preference, under their names in RINEX 2 and 3.
_SIGNALS = {
    "code1_m": ("C1", "P1", "C1C", "C1W", "C1P", "C1X"),
    "phase1_cycles": ("L1", "L1C", "L1W", "L1P", "L1X"),
    "code2_m": ("P2", "C2", "C2W", "C2P", "C2D", "C2X", "C2L", "C2S"),
    "phase2_cycles": ("L2", "L2W", "L2P", "L2D", "L2X", "L2L", "L2S"),
}
_ORBIT = {
    "clock_bias_s": "SVclockBias",
    "clock_drift": "SVclockDrift",
    "clock_drift_rate": "SVclockDriftRate",
    "group_delay_s": "TGD",
    "toe_s": "Toe",
    "sqrt_a": "sqrtA",
    "eccentricity": "Eccentricity",
    "mean_anomaly": "M0",
    "mean_motion_excess": "DeltaN",
    "perigee": "omega",
    "inclination": "Io",
    "inclination_rate": "IDOT",
    "node": "Omega0",
    "node_rate": "OmegaDot",
} | {name.lower(): name for name in ("Cuc", "Cus", "Crc", "Crs", "Cic", "Cis")}


@dataclass(frozen=True)
class ObservationFile:
    """The GPS observations, and the antenna's Earth-centred place if the header gives it."""

    observations: Observations
    marker_m: Floats | None
    antenna_height_m: float


def read_observations(file: Input) -> ObservationFile:
    """Read an observation file. Satellites of other systems are passed over."""
    header, body = _split(file, "O", "an observation file")
    if (system := _header(header, "TIME OF FIRST OBS")[48:51].strip()) not in ("", "GPS", "GAL"):
        raise InvalidInputError(f"{file.label}: its times are in {system}; GPS time is needed")
    time_s, epochs = _epochs(file, body, len(header))
    blocks = [
        _load(
            file, header, epochs[start : start + _BLOCK], use={"G"}, useindicators=True, fast=False
        )
        for start in range(0, len(epochs), _BLOCK)
    ]
    blocks = [block for block in blocks if block.data_vars and block.sizes["sv"]]
    if not blocks:
        raise InvalidInputError(f"{file.label}: holds no GPS observations")
    prn = np.unique([int(name[1:]) for block in blocks for name in block.sv.values])

    def gather(name: str) -> Floats:
        values = np.full((len(time_s), len(prn)), np.nan)
        for block in (block for block in blocks if name in block):
            rows = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, _seconds(block))
            columns = np.searchsorted(prn, [int(name[1:]) for name in block.sv.values])
            values[np.ix_(rows, columns)] = block[name].values
        # Some receivers write zero for what they did not measure.
        return np.where(values == 0, np.nan, values)

    signals, lost = {}, np.zeros((len(time_s), len(prn)), np.bool_)
    for field, names in _SIGNALS.items():
        counts = {name: np.isfinite(gather(name)).sum() for name in names}
        name = next(name for name in names if counts[name] >= 0.9 * max(counts.values()))
        signals[field] = gather(name)
        lost |= gather(f"{name}lli") % 2 == 1
    marker = _numbers(file, header, "APPROX POSITION XYZ")
    return ObservationFile(
        Observations(time_s, prn, lost_lock=lost, **signals),
        marker if np.linalg.norm(marker) > 6e6 else None,
        float(_numbers(file, header, "ANTENNA: DELTA H/E/N")[0]),
    )


def read_broadcast(file: Input) -> tuple[Broadcast, int | None]:
    """Read a navigation file: its GPS messages, and GPS time less UTC if the header gives it."""
    header, body = _split(file, "N", "a GPS navigation file")
    messages: dict[str, list[str]] = {}
    for at, line in enumerate(body):
        if re.match(r"(G[ \d]\d \d{4}|[ \d]\d [ \d]\d)( [ \d]\d){4}", line):
            if len(body[at : at + 8]) < 8:
                file.notes.append(f"the last message, at line {len(header) + at + 1}, is cut short")
            else:
                messages[line[:22]] = [part.ljust(80) for part in body[at : at + 7]]
                messages[line[:22]].append(body[at + 7].rstrip())
    if not messages:
        raise InvalidInputError(f"{file.label}: holds no GPS orbits")
    orbits = _load(file, header, list(messages.values()))
    row, column = np.nonzero(np.isfinite(orbits["TGD"].values) & (orbits["sqrtA"].values > 0))
    ionosphere = orbits.attrs.get("ionospheric_corr_GPS")
    broadcast = Broadcast(
        prn=np.array([int(name[1:3]) for name in orbits.sv.values])[column],
        healthy=orbits["health"].values[row, column] == 0,
        clock_time_s=_seconds(orbits)[row],
        ionosphere=None if ionosphere is None else np.asarray(ionosphere, np.float64),
        **{field: orbits[name].values[row, column] for field, name in _ORBIT.items()},
    )
    leap = _header(header, "LEAP SECONDS")[:6].strip()
    return broadcast, int(leap) if leap.isdecimal() and int(leap) else None


def _split(file: Input, kind: str, wanted: str) -> tuple[list[str], list[str]]:
    """The header's lines and the rest."""
    if file.head(2) == b"\x1f\x9d" or b"CRINEX" in file.head(80):
        try:
            lines = _library("hatanaka").decompress(file.read()).decode("latin-1").splitlines()
        except (ValueError, RuntimeError) as error:
            raise InvalidInputError(f"{file.label}: cannot be unpacked: {error}") from error
    else:
        lines = file.lines()
    first = _header(lines[:10], "RINEX VERSION / TYPE")
    if not re.match(r" *[23](\.\d*)? ", first):
        raise InvalidInputError(f"{file.label}: is not a file of RINEX 2 or 3")
    if first[20] != kind:
        raise InvalidInputError(f"{file.label}: is not {wanted}, but {first[20:40].strip()}")
    ends = [at for at, line in enumerate(lines) if "END OF HEADER" in line]
    if not ends:
        raise InvalidInputError(f"{file.label}: has no END OF HEADER")
    return lines[: ends[0] + 1], lines[ends[0] + 1 :]


def _epochs(file: Input, body: list[str], above: int) -> tuple[Floats, list[list[str]]]:
    """The exact time and the lines of each epoch, in order of time and without the events."""
    epochs: dict[float, list[str]] = {}
    current: list[str] = []
    skip_to = satellites = 0
    for at, line in enumerate(body):
        if at < skip_to:
            if "TYPES OF OBSERV" in line or "OBS TYPES" in line:
                raise InvalidInputError(
                    f"{file.label}, line {above + at + 1}: the types of observation change"
                )
        elif epoch := _EPOCH.match(line):
            year = int(epoch[1] or 1980 + (int(epoch[2]) - 80) % 100)
            month, day, hour, minute = map(int, epoch[3].split())
            try:
                start = datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp()
            except ValueError as error:
                raise InvalidInputError(f"{file.label}, line {above + at + 1}: {error}") from error
            current = epochs[start + float(epoch[4])] = [line]
            satellites = int(epoch[5])
        elif event := _EVENT.match(line):
            current, skip_to = [], at + 1 + int(event[1])
        elif line.strip() or not (current and current[0].startswith(">")):
            current.append(line)
    # A file that is still being written ends in the middle of an epoch.
    if current and epochs and len(current) <= satellites:
        epochs.popitem()
        file.notes.append("the last epoch is cut short, and was left out")
    return np.array(sorted(epochs)), [epochs[time_s] for time_s in sorted(epochs)]


def _load(file: Input, header: list[str], records: list[list[str]], **options: Any) -> Any:
    georinex = _library("georinex")
    text = "\n".join([*filter(str.strip, header), *(line for lines in records for line in lines)])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return georinex.load(io.StringIO(text + "\n"), **options)
    except (ValueError, LookupError, AssertionError, TypeError) as error:
        raise InvalidInputError(f"{file.label}: is damaged: {error}") from error


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise UnavailableError(
            f"reading RINEX needs the extra `gnss`: {how_to_install('gnss')}"
        ) from error


def _seconds(dataset: Any) -> Floats:
    return np.asarray(dataset.time.values.astype("datetime64[us]").astype(np.int64) / 1e6)


def _header(lines: list[str], label: str) -> str:
    return next((line[:60] for line in lines if label in line[58:]), "")


def _numbers(file: Input, header: list[str], label: str) -> Floats:
    text = _header(header, label)
    try:
        return np.array([float(text[at : at + 14].strip() or 0) for at in (0, 14, 28)])
    except ValueError as error:
        raise InvalidInputError(f"{file.label}: {label} is not three numbers") from error
