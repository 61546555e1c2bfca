"""Requests and answers of the underway work, which the CLI, the API and the jobs share."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gravadjust.fields.altimetry.settings import AltimetrySettings
from gravbank.schemas import EmbargoUntil, Hold, Request, View

Name = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f]*$")]


class StoreOptions(Request):
    """How a reduced cruise goes into the bank."""

    replace: bool = Field(default=False, description="Add a revision to a source that differs.")
    confidentiality: int | None = Field(
        default=None, ge=0, le=2, description="0 open, 1 on authorisation, 2 classified."
    )
    hold: Hold = False
    embargo_until: EmbargoUntil = None


class AltimetryRequest(AltimetrySettings):
    """A reference field to be made from sea surface heights."""

    name: str = Field(
        default="altimetry",
        pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$",
        description="The name of the new reference field, of letters, digits, `.`, `_` and `-`.",
    )
    model: Name = Field(description="The harmonic model to remove and restore.")
    replace: bool = Field(default=False, description="Take the place of a field of that name.")
    table: list[Name] = Field(
        default=[], description="An option of the reader, such as columns.ssh_m=3."
    )


class Flights(Request):
    """Airborne sources."""

    source: list[Name] = Field(min_length=1, description="A source id; repeat it for several.")
    adjustment: int | Literal["published", "none"] = Field(
        default="published",
        description="A version's number, `published`, or `none` for raw values.",
    )


class RepeatsRequest(Flights):
    """The repeated lines among some flights."""

    max_offset_m: float = Field(
        default=500, gt=0, le=20_000, description="How far apart two passes of one line may be."
    )


class GroundRequest(Flights):
    """Flights to compare with a ground field that is continued up to them."""

    ground: Name = Field(description="A grid of free-air anomalies, among the reference fields.")
    model: Name | None = Field(default=None, description="A harmonic model to remove and restore.")
    ground_m: float = Field(
        default=0, ge=-500, le=9000, description="The height at which the grid holds."
    )
    filter_s: float | None = Field(
        default=None, gt=0, description="The period that the aircraft's filter halves."
    )
    filter_km: float | None = Field(
        default=None, gt=0, description="The wavelength that the aircraft's filter halves."
    )
    filter_shape: Literal["gaussian", "rc", "butterworth"] = Field(
        default="gaussian", description="The shape of the aircraft's filter."
    )
    filter_order: int = Field(
        default=3, ge=1, le=12, description="The order of an RC or Butterworth filter."
    )

    @model_validator(mode="after")
    def _one_filter(self) -> Self:
        if self.filter_s and self.filter_km:
            raise ValueError("give filter_s or filter_km, not both")
        return self


class PassSummary(View):
    """One pass against the mean of all the passes."""

    line: str
    bias_mgal: float
    rms_mgal: float


class RepeatedLine(View):
    """Passes over the same ground."""

    length_km: float = Field(description="Flown at least twice.")
    repeatability_mgal: float = Field(description="The standard error of one pass.")
    levelled_mgal: float = Field(description="The same, once each pass's bias is removed.")
    passes: list[PassSummary]
