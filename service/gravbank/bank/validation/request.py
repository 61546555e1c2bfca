"""The settings of a land validation."""

from pydantic import Field

from gravbank.bank.views import Request


class ValidationRequest(Request):
    """Which land sources to validate, and when a station is doubtful."""

    source: list[str] = Field(
        [], description="A source to validate; repeat it for several. By default all land sources."
    )
    threshold_sd: float = Field(
        4.0, ge=2, le=100, description="Flag a residual of more than this many standard errors."
    )
    min_residual_mgal: float = Field(3.0, ge=0, description="Flag no smaller residual than this.")
    max_distance_km: float = Field(
        100.0, gt=0, le=1000, description="Stations further apart are not neighbours."
    )
    repeat_distance_m: float = Field(
        25.0, ge=0, le=1000, description="Stations this close are repeats of one site."
    )
    tolerance_mgal: float = Field(
        2.0, gt=0, description="Between repeats, and between given and recomputed anomalies."
    )
