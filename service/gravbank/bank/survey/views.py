"""What is asked and shown of the surveys in the bank."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from gravbank.schemas import EmbargoUntil, Hold, Request, View

#: Starts the kept note on a survey whose readings were taken as independent, and are not.
SHARED_ERROR = "the readings of a visit share an error"


class SurveyOptions(Request):
    """How a survey goes into the bank."""

    source: str | None = Field(None, description="The source id; by default the survey's name.")
    control: str | None = Field(
        None, description="The survey.toml or NAME_gradj3.inp to run, if there are several."
    )
    replace: bool = Field(False, description="Add a revision to a source whose content differs.")
    confidentiality: int | None = Field(
        None, ge=0, le=2, description="0 open, 1 on authorisation, 2 classified."
    )
    hold: Hold = False
    embargo_until: EmbargoUntil = None
    height_sd_m: float = Field(
        0,
        ge=0,
        le=1000,
        description="The error of the stations' heights. It enters that of the anomalies.",
    )


class Submitted(View):
    """What became of a submission."""

    source: str
    state: str = Field(description="added, replaced or unchanged.")
    revision: int
    stations: int = Field(description="Those that are in the source.")
    notes: list[str]


class Statistics(View):
    """The size and the fit of an adjustment. With no redundancy the tests are null."""

    stations: int
    readings: int
    observations: int
    unknowns: int
    degrees_of_freedom: int
    residual_rms_ugal: float
    confidence: float
    variance_ratio: float | None = Field(description="The found over the assumed variance.")
    variance_ratio_lower: float | None
    variance_ratio_upper: float | None
    variance_test_passed: bool | None
    t_critical: float | None
    tau_critical: float | None
    tau_critical_of_all: float | None = Field(description="For the largest of all the residuals.")
    outliers: int
    aic: float | None
    aicc: float | None
    bic: float | None


class CalibrationTerm(View):
    """An estimate for a meter: `scale`, `c1` to `c3`, or a periodic error's amplitude or phase."""

    meter: str
    term: str
    value: float
    sd: float


class ErrorsOfMeter(View):
    """A meter's estimated error in one reading, and that which a set-up's readings share."""

    meter: str
    reading_sd_mgal: float
    setup_sd_mgal: float


class FixedStation(View):
    """A reference station, with the value that it had when the survey was adjusted."""

    station: str
    reference: str
    gravity_mgal: float
    sd_mgal: float
    residual_mgal: float = Field(description="Adjusted less given.")


class Survey(View):
    """An adjusted survey. Its id and revision are those of its land source."""

    id: str
    title: str | None
    revision: int
    created_at: datetime
    control: str
    meters: list[str]
    datum: Literal["fixed"]
    statistics: Statistics
    calibration: list[CalibrationTerm]
    fixed: list[FixedStation]
    errors: list[ErrorsOfMeter] | None = Field(
        None, description="Empty or null where the readings were taken as independent."
    )
    notes: list[str]


class SurveyStation(View):
    """An adjusted station. Gravity is at its mark."""

    station: str
    name: str | None
    longitude: float | None
    latitude: float | None
    height_m: float | None
    gravity_mgal: float
    sd_mgal: float
    fixed: bool
    readings: int
    time: datetime = Field(description="The mean time of its readings.")
    rate_ugal_per_year: float | None
    rate_sd_ugal_per_year: float | None


class Residual(View):
    """A reading that was used."""

    set: int
    number: int = Field(description="The number in its set, by which control keys name it.")
    meter: str
    station: str
    time: datetime
    reduced_mgal: float
    sd_mgal: float
    drift_ugal: float
    residual_ugal: float = Field(description="Fitted minus observed.")
    tau: float
    redundancy: float
    outlier: bool
    file: str | None = None
    line: int | None = Field(None, description="The reading's line in its file.")


class Promotion(Request):
    """A station of a survey that is to become a reference station."""

    station: str = Field(description="The station's id in the survey.")
    number: str | None = Field(
        None, description="The reference station's number; by default the station's id."
    )
    name: str | None = Field(
        None, description="The reference station's name; by default the station's."
    )


class PromotedStation(View):
    """A reference station that a survey gave, and whether its error can be believed."""

    number: str
    survey: str
    gravity_sd_mgal: float | None
    least_sd_mgal: float = Field(description="The error that it has from its parents alone.")
    too_small: bool
    reason: str | None = Field(description="Why its error is too small.")
