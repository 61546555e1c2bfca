"""The TOML file that describes a cruise: its logs, its meter, its ties and its settings."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gravadjust.geodesy.ellipsoid import EllipsoidName
from gravadjust.settings import StrictSettings
from gravadjust.underway.settings import MeterSettings, NavigationSettings, ReductionSettings
from gravbank.formats.table import TableOptions
from gravbank.formats.text.opening import Input
from gravbank.formats.text.toml_settings import read_settings
from gravbank.formats.underway.meters import MeterFormat

Patterns = Annotated[
    list[Annotated[str, Field(min_length=1)]],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]
PositionFormat = Literal["nmea", "at1m", "at1m_serial", "rgs", "table"]
Vector = tuple[float, float, float]


class Files(StrictSettings):
    """Logs, by name or pattern."""

    files: Patterns = Field(
        min_length=1, description="The logs, as names or patterns relative to the control file."
    )
    table: TableOptions = Field(
        default=TableOptions(),
        description="The options of the table reader, for a log that is a table.",
    )


class MeterFiles(Files, MeterSettings):
    """A meter and its logs."""

    format: MeterFormat | None = Field(
        default=None, description="The format of the logs; by default it is detected."
    )
    grav_cal_mgal: float | None = Field(
        default=None, description="For an AT1M's serial string: `GravCal` in the meter's Meter.ini."
    )
    g0_mgal: float | None = Field(
        default=None, description="For an AT1M's serial string: `g0` in the meter's Meter.ini."
    )

    @model_validator(mode="after")
    def _whole_calibration(self) -> Self:
        if (self.grav_cal_mgal is None) != (self.g0_mgal is None) or self.grav_cal_mgal == 0:
            raise ValueError("grav_cal_mgal, which is not 0, and g0_mgal go together")
        return self


class Shift(StrictSettings):
    """Seven parameters about a local centre, as in `SevenParameters`."""

    source_ellipsoid: EllipsoidName = Field(
        description="The ellipsoid of the datum that the parameters lead from."
    )
    target_ellipsoid: EllipsoidName = Field(
        description="The ellipsoid of the datum that they lead to."
    )
    translation_m: Vector = Field(description="The translation along the three Earth-centred axes.")
    rotation_arcsec: Vector = Field(
        default=(0.0, 0.0, 0.0),
        description="The rotations about those axes, in the position-vector convention.",
    )
    scale: float = Field(
        default=1.0, gt=0.999, lt=1.001, description="The scale, as a factor near 1."
    )
    centre_m: Vector = Field(
        default=(0.0, 0.0, 0.0),
        description="The Earth-centred point about which the rotation and the scale act.",
    )
    inverse: bool = Field(
        default=False, description="The fixes are on the target datum, and go to the source datum."
    )


class NavigationFiles(Files, NavigationSettings):
    """A positioning system and its logs."""

    files: Patterns = Field(
        default=[],
        description="The logs, as names or patterns. By default the meter's logs are used, if "
        "they hold positions.",
    )
    format: PositionFormat | None = Field(
        default=None, description="The format of the logs; by default it is detected."
    )
    sentence: str | None = Field(
        default=None,
        pattern="^[A-Z]{2}(GGA|GNS|RMC|GLL)$",
        description="The NMEA sentence to take, such as INGGA",
    )
    date: dt.date | None = Field(
        default=None, description="The date of the first fix, for one NMEA file that holds no date."
    )
    crs: str | None = Field(
        default=None,
        description="The coordinate system of the fixes, such as EPSG:4230; by default WGS84.",
    )
    shift: Shift | None = Field(
        default=None, description="A datum shift by seven parameters, in place of `crs`."
    )

    @model_validator(mode="after")
    def _one_shift(self) -> Self:
        if self.crs and self.shift:
            raise ValueError("give crs or shift, not both")
        return self


class TieSettings(StrictSettings):
    """A harbour tie."""

    time: dt.datetime = Field(
        description="When the meter was read. It is UTC unless it has an offset."
    )
    station: str | None = Field(
        default=None, description="The number of a reference station in the bank."
    )
    gravity_mgal: float | None = Field(
        default=None,
        gt=975000,
        lt=984000,
        description="Gravity on the quay, on IGSN71, in place of `station`.",
    )
    difference_mgal: float = Field(
        default=0.0,
        description="Gravity at the ship's berth less that at the station, by a land meter.",
    )
    height_above_water_m: float = Field(
        gt=-50,
        lt=200,
        description="The height of that point above the water, at the time of the tie.",
    )
    reading: float | None = Field(
        default=None,
        description="The meter's reading. By default it is the median of the log within 5 "
        "minutes, while the ship is at rest.",
    )
    second_reading: float | None = Field(default=None, description="The same for the second meter.")
    sd_mgal: float = Field(
        default=0.3, gt=0, description="The error of the tie, besides that of the station."
    )

    @field_validator("time", mode="before")
    @classmethod
    def _not_a_day(cls, value: object) -> object:
        if len(str(value)) <= len("1986-04-23"):
            raise ValueError("give the time of day too, as in 1986-04-23T11:00:00Z")
        return value

    @field_validator("time")
    @classmethod
    def _utc(cls, value: dt.datetime) -> dt.datetime:
        return value.replace(tzinfo=value.tzinfo or dt.UTC).astimezone(dt.UTC)

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        if (self.station is None) == (self.gravity_mgal is None):
            raise ValueError("give station or gravity_mgal, and not both")
        return self


class CruiseControl(StrictSettings):
    """A control file."""

    source: str | None = Field(
        default=None, description="The source's id; by default the control file's name."
    )
    title: str | None = Field(default=None, description="The source's title.")
    meter: MeterFiles = Field(description="The gravity meter and its logs.")
    navigation: NavigationFiles = Field(
        default=NavigationFiles(), description="The positioning system and its logs."
    )
    tie: tuple[TieSettings, ...] = Field(default=(), description="The harbour ties.")
    reduction: ReductionSettings = Field(
        default=ReductionSettings(), description="The filter, and what counts as a manoeuvre."
    )
    depth: Files | None = Field(default=None, description="Tables of time and water depth.")
    second_meter: MeterFiles | None = Field(
        default=None, description="A second meter, to compare with the first."
    )
    second_navigation: NavigationFiles | None = Field(
        default=None, description="A second positioning system, to compare with the first."
    )


def read_cruise(file: Input) -> CruiseControl:
    """Read and check a control file. An error names each setting that is wrong."""
    return read_settings(CruiseControl, file)
