"""The settings of the search for gross errors in land stations."""

from pydantic import Field

from gravadjust.settings import StrictSettings


class ScreeningSettings(StrictSettings):
    """When a station is doubtful."""

    threshold_sd: float = Field(
        default=4.0,
        ge=2,
        le=100,
        description="Flag a residual of more than this many standard errors.",
    )
    min_residual_mgal: float = Field(
        default=3.0, ge=0, description="Flag no smaller residual than this."
    )
    max_distance_km: float = Field(
        default=100.0,
        gt=0,
        le=1000,
        description="Stations further apart than this are not neighbours.",
    )
    repeat_distance_m: float = Field(
        default=25.0, ge=0, le=1000, description="Stations this close are repeats of one site."
    )
    tolerance_mgal: float = Field(
        default=2.0,
        gt=0,
        description="The largest difference allowed between repeats, and between a given anomaly "
        "and the recomputed one.",
    )
