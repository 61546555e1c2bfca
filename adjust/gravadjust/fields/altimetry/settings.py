"""The settings by which sea surface heights become anomalies."""

from typing import Literal

from pydantic import Field, field_validator

from gravadjust.settings import StrictSettings

#: The depth of the Bjerhammar sphere for which s = (R_B / R)^2 is the published 0.999617.
BJERHAMMAR_DEPTH_KM = 1.2202


class AltimetrySettings(StrictSettings):
    """How `altimetric_field` turns sea surface heights into anomalies.

    Each field has its description, with its unit in its name.
    """

    method: Literal["collocation", "profile"] = Field(
        default="collocation",
        description="Collocation over all passes, or the FFT of each profile.",
    )
    max_degree: int | None = Field(
        default=None,
        ge=2,
        description="The degree to which the model is removed and restored; by default its "
        "highest.",
    )
    bbox: tuple[float, float, float, float] | None = Field(
        default=None, description="W,S,E,N of the grid; by default that of the passes"
    )
    spacing_deg: float = Field(
        default=0.05, gt=0, le=5, description="The distance between the grid's nodes."
    )
    max_distance_km: float = Field(
        default=50.0, gt=0, description="Nodes further than this from the passes are blank."
    )
    max_gap_km: float = Field(
        default=25.0, gt=0, le=1000, description="A longer gap than this cuts a pass."
    )
    noise_m: float | None = Field(
        default=None,
        ge=0.001,
        description="The noise of a height; by default it is found from the crossovers.",
    )
    amplitude_mgal2: float | None = Field(
        default=None,
        gt=0,
        description="The amplitude A of the covariance; by default it is fitted to the passes.",
    )
    bjerhammar_depth_km: float = Field(
        default=BJERHAMMAR_DEPTH_KM,
        ge=0.5,
        le=100,
        description="The depth of the covariance's Bjerhammar sphere. A deeper one gives a "
        "smoother field.",
    )
    cutoff_km: float = Field(
        default=27.0,
        gt=0,
        description="The cut-off wavelength of the Butterworth filter of the method `profile`.",
    )
    order: int = Field(default=4, ge=1, le=20, description="The order of that filter.")

    @field_validator("bbox", mode="before")
    @classmethod
    def _split(cls, box: object) -> object:
        return box.split(",") if isinstance(box, str) else box
