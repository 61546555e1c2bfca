"""survey.toml: the files of a survey and how to process them."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveFloat,
    field_validator,
    model_validator,
)

from gravadjust.land.control_keys import MAX_DRIFT_DEGREE
from gravadjust.land.network_input import NetworkSettings
from gravadjust.land.reduction import ReductionSettings
from gravadjust.land.tides import Catalogue
from gravadjust.settings import StrictSettings
from gravbank.formats.survey.folders import SurveyFile
from gravbank.formats.survey.meter_files import MeterConversion
from gravbank.formats.survey.series import Sense
from gravbank.formats.survey.text import meter_name, one_word
from gravbank.formats.table import TableOptions
from gravbank.formats.text.toml_settings import read_settings

_Id = Annotated[str, BeforeValidator(lambda value: one_word(str(value)))]
#: The settings whose values are paths, in whichever table they stand.
PATH_SETTINGS = frozenset(
    "coordinates fixed tide_factors meter_constants counter_tables pole file inf par "
    "gradient_table counter_table tide_series loading_series".split()
)
_Meter = Annotated[str, AfterValidator(meter_name)]


class _NamedFile(StrictSettings):
    """A file with its settings, for which its bare path may stand."""

    file: str = Field(
        description="The file's path. For readings it may be a pattern, and a file that is also "
        "named by itself takes that entry's settings."
    )
    table: TableOptions = Field(
        default=TableOptions(),
        description="The options of the table reader, for a field book or another table.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class SeriesPlan(_NamedFile):
    """A supplied tide or ocean load."""

    sense: Sense | None = Field(
        default=None,
        description="A `correction` is added to the readings, and an `effect` is subtracted. By "
        "default the column's heading tells.",
    )


class ReadingsPlan(_NamedFile):
    """[[readings]]: meters' files, field books or .obs files, by a path or a pattern."""

    inf: str | None = Field(
        default=None,
        description="The file of heights and pressures. By default it lies beside `file`, with "
        "the same name.",
    )
    par: str | None = Field(
        default=None,
        description="The file of control keys. By default it lies beside `file`, with the same "
        "name.",
    )
    keys: list[str] | list[list[str]] = Field(
        default=[], description="Control keys in place of `par`: one list, or a list for each set."
    )
    clock_offset_h: float = Field(
        0.0,
        ge=-24 * 366,
        le=24 * 366,
        description="How far the meter's clock was ahead of UTC, beyond what the file states.",
    )
    height_m: float | None = Field(
        default=None, description="The meter's height above the mark, for readings that have none."
    )
    pressure_hpa: PositiveFloat | None = Field(
        default=None, description="The air pressure, for readings that have none."
    )
    line_in_station: bool = Field(
        default=False,
        description="Name the stations `LINE-STATION`, for a grid. A station that `[stations]` "
        "names without a line is the same on every line.",
    )
    rename: dict[_Id, _Id] = Field(
        default={}, description="Corrections of mistyped station ids, as in `{ 13 = 103 }`."
    )
    tide_applied: bool | None = Field(
        default=None,
        description="Whether the readings include the tide, for a CG-5 file that lacks its "
        "options. By default they do.",
    )
    meter: _Meter | None = Field(
        default=None, description="The meter's name, for a file that gives none."
    )


class StationPlan(StrictSettings):
    """[stations.ID]: what adds to, or overrides, the file of coordinates."""

    name: str | None = Field(default=None, description="The station's name.")
    longitude: float | None = Field(
        None, ge=-180, le=360, description="Degrees east. It goes with `latitude`."
    )
    latitude: float | None = Field(None, ge=-90, le=90, description="Degrees north.")
    height_m: float | None = Field(
        default=None, description="The station's height above sea level."
    )
    gradient_ugal_per_m: float | None = Field(
        None,
        le=0,
        description="The vertical gradient of gravity above the mark; by default -308.6.",
    )
    quadratic_ugal_per_m2: float = Field(
        default=0.0, description="The quadratic term of gravity above the mark."
    )
    gradient_table: str | None = Field(
        default=None, description="A `.vgg` file, in place of those two terms."
    )
    rate_ugal_per_year: float | None = Field(
        default=None, description="The secular change of gravity. It is removed if `epoch` is set."
    )
    gravity_mgal: float | None = Field(
        default=None,
        description="A known value at the mark, which fixes the network. It goes with `sd_mgal`.",
    )
    sd_mgal: PositiveFloat | None = Field(
        default=None, description="The standard error of that value."
    )
    reference: str | None = Field(
        default=None,
        description="For a survey in the bank: the number of the reference station that this is.",
    )

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        for one, other in (("gravity_mgal", "sd_mgal"), ("longitude", "latitude")):
            if (getattr(self, one) is None) != (getattr(self, other) is None):
                raise ValueError(f"{one} and {other} go together")
        if self.gradient_ugal_per_m is None and self.quadratic_ugal_per_m2:
            raise ValueError("quadratic_ugal_per_m2 needs gradient_ugal_per_m")
        if self.gradient_ugal_per_m is not None and self.gradient_table:
            raise ValueError("give gradient_ugal_per_m or gradient_table, not both")
        return self


class MeterPlan(StrictSettings):
    """[meters.NAME]: constants, and what to estimate."""

    sensor_depth_m: float | None = Field(
        None,
        ge=-2,
        le=2,
        description="How far the sensor lies below the point to which heights are measured; by "
        "default 0.211 for a CG-5, and otherwise 0.",
    )
    scale: PositiveFloat | None = Field(
        default=None, description="A known factor for the readings."
    )
    counter_table: str | list[tuple[float, float, PositiveFloat]] | None = Field(
        default=None,
        description="For a dial: the path of a table of `counter`, `mgal` and `factor`, or those "
        "rows themselves. A dial needs this, `counter_tables` or `scale`.",
    )
    estimate_scale: bool = Field(default=False, description="Estimate a scale factor.")
    estimate_degree: int = Field(
        0, ge=0, le=3, description="Estimate a calibration polynomial of this degree, from 1 to 3."
    )
    estimate_periods: list[PositiveFloat] = Field(
        default=[], description="Estimate periodic errors with these periods."
    )


class ReductionPlan(StrictSettings):
    """[reduction]: which corrections are made."""

    tides: Catalogue | Literal["meter", "none"] = Field(
        default=ReductionSettings.tides,
        description="The catalogue of tidal waves. `meter` takes the meter's own correction.",
    )
    pressure: bool = Field(
        default=ReductionSettings.pressure, description="Correct for the air pressure."
    )
    admittance_ugal_per_hpa: float = Field(
        ReductionSettings.admittance_ugal_per_hpa,
        le=0,
        description="The effect of air pressure on gravity.",
    )
    height: bool = Field(
        default=ReductionSettings.height,
        description="Bring each reading from the sensor down to the mark.",
    )
    calibration: bool = Field(
        default=ReductionSettings.calibration,
        description="Remove the meter's known calibration errors.",
    )
    polar_motion: bool = Field(
        default=False,
        description="Correct for polar motion, from `pole` or from the IERS series in the extra "
        "`tides`.",
    )
    epoch: date | None = Field(
        default=None, description="The date to which secular change is removed."
    )
    tide_series: SeriesPlan | None = Field(
        default=None, description="A supplied tide, in place of `tides`."
    )
    loading_series: SeriesPlan | None = Field(
        default=None, description="A supplied ocean load, which is applied on top of the tide."
    )


class QualityPlan(StrictSettings):
    """[quality]: which readings are doubtful, and which are left out while the meter settles."""

    max_tilt_arcsec: PositiveFloat = Field(
        default=20.0, description="A reading with more tilt than this is doubtful."
    )
    max_sd_mgal: PositiveFloat | None = Field(
        default=None,
        description="A reading whose own deviation is larger than this is doubtful. By default it "
        "is 5 times the meter's median, kept between 0.05 and 0.5.",
    )
    doubtful: Literal["weight", "skip"] = Field(
        default="weight", description="Whether doubtful readings get less weight, or are left out."
    )
    settling_readings: int = Field(
        0,
        ge=0,
        description="Leave out this many readings at the start of each set-up, but never its last.",
    )
    settling_s: float = Field(
        0,
        ge=0,
        description="Leave out this long at the start of each set-up, but never its last reading.",
    )


class AdjustmentPlan(StrictSettings):
    """[adjustment]: the model and the weights."""

    reading_sd_mgal: PositiveFloat = Field(
        default=NetworkSettings.reading_sd_mgal, description="The assumed error of one reading."
    )
    setup_sd_mgal: float = Field(
        0.01,
        ge=0,
        description="The assumed error that the readings of a set-up have in common. Relative "
        "meters repeat to 0.005 to 0.01 mGal. With 0 the readings are independent, as in GRAVS2.",
    )
    free_drift: bool = Field(
        default=True,
        description="Let the drift leave its polynomial where the repeats call for that. It needs "
        "`setup_sd_mgal`.",
    )
    set_gap_h: PositiveFloat = Field(
        default=MeterConversion.set_gap_h,
        description="A longer pause than this starts a new set, with its own offset and drift.",
    )
    tare_gap_h: PositiveFloat = Field(
        default=NetworkSettings.tare_gap_h,
        description="A longer pause than this within a set is a tare.",
    )
    drift_degree: int = Field(
        NetworkSettings.drift_degree,
        ge=0,
        le=MAX_DRIFT_DEGREE,
        description="The degree of the drift, from 0 to 5, for sets whose keys do not give one.",
    )
    drift_sd_mgal: PositiveFloat | None = Field(
        default=None,
        description="Keep each drift term this near to 0, per day. It helps loops with few "
        "repeats.",
    )
    variance_scale: PositiveFloat = Field(
        default=NetworkSettings.variance_scale,
        description="Divide the errors of the fixed values by this, and multiply those of the "
        "stations by it.",
    )
    confidence: float = Field(
        NetworkSettings.confidence, gt=0, lt=1, description="The confidence level of the tests."
    )
    rate_epoch: date | None = Field(
        default=None, description="Estimate rates of gravity, and give the values at this date."
    )
    without_rate: list[_Id] = Field(
        default=[], description="The stations for which no rate is estimated."
    )


def _moment(value: object, of_day: time) -> datetime:
    """Read a date or a time, in TOML's form or as text. It is UTC unless it has an offset."""
    text = str(value)
    moment = datetime.fromisoformat(text)
    if len(text) <= len("2024-06-05"):
        moment = datetime.combine(moment, of_day)
    return moment.replace(tzinfo=moment.tzinfo or UTC)


class Plan(StrictSettings):
    """The whole file. Paths are relative to it."""

    name: str | None = Field(
        None,
        pattern=r"^\w[\w .+-]*$",
        max_length=100,
        description="The name of the results; by default that of this file.",
    )
    readings: list[ReadingsPlan] = Field(
        min_length=1,
        description="CG-5, CG-6, Burris or `.obs` files, or field books. Each is a path, a "
        "pattern with `*`, `?` or `[...]`, or a table of settings. A pattern passes over the "
        "plan's other files.",
    )
    start: Annotated[datetime, BeforeValidator(partial(_moment, of_day=time.min))] | None = Field(
        default=None,
        description="Use only readings from this date or time on. It is UTC unless it has an "
        "offset. Control keys number the readings that remain.",
    )
    end: Annotated[datetime, BeforeValidator(partial(_moment, of_day=time.max))] | None = Field(
        default=None,
        description="Use only readings up to this time. A date includes its whole day.",
    )
    exclude: list[Annotated[str, Field(pattern=r"^.+:\d{1,9}(-\d{1,9})?$")]] = Field(
        default=[], description="Readings to leave out, as `FILE:LINE` or `FILE:LINE-LINE`."
    )
    coordinates: str | None = Field(
        default=None,
        description="A `.csv`, `.tsv` or `.xlsx` table of `station`, `longitude`, `latitude`, "
        "`height_m` and optionally `name`. Any other file is read as GRAVS2's coordinates.",
    )
    fixed: str | None = Field(default=None, description="GRAVS2's file of fixed stations.")
    tide_factors: str | None = Field(default=None, description="GRAVS2's file of tide factors.")
    meter_constants: str | None = Field(
        default=None, description="GRAVS2's file of meter constants."
    )
    counter_tables: str | None = Field(default=None, description="GRAVS2's file of counter tables.")
    pole: str | None = Field(default=None, description="A file of the IERS pole series C04.")
    stations: dict[_Id, StationPlan] = Field(
        default={},
        description="Facts of stations, by id. They override `coordinates`, which overrides the "
        "meter's positions.",
    )
    meters: dict[str, MeterPlan] = Field(
        default={},
        description="Facts of meters, by names such as `S-36` (CG-5), `CG6-16050001`, `B-44` "
        "(Burris) or `G-191` (LaCoste & Romberg).",
    )
    reduction: ReductionPlan = Field(
        default=ReductionPlan(), description="Which corrections are made."
    )
    quality: QualityPlan = Field(
        default=QualityPlan(), description="Which readings are doubtful or left out."
    )
    adjustment: AdjustmentPlan = Field(
        default=AdjustmentPlan(), description="The model and the weights of the network."
    )

    def other_files(self) -> list[str]:
        """List the paths that it names, other than those of the readings."""

        def paths(values: dict[str, Any]) -> Iterator[str]:
            for name, value in values.items():
                if isinstance(value, dict):
                    yield from paths(value)
                elif isinstance(value, str) and name in PATH_SETTINGS:
                    yield value

        beside = (path for entry in self.readings for path in (entry.inf, entry.par) if path)
        return [*paths(self.model_dump(exclude={"readings"})), *beside]

    @field_validator("meters")
    @classmethod
    def _as_in_headers(cls, meters: dict[str, MeterPlan]) -> dict[str, MeterPlan]:
        return {meter_name(name): meter for name, meter in meters.items()}


def read_plan(file: SurveyFile) -> Plan:
    """Read a survey.toml. A setting that is misspelt is an error."""
    return read_settings(Plan, file.open())


def epoch_s(day: date | None) -> float | None:
    """The start of a day, in seconds since 1970."""
    return None if day is None else datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()
