"""The settings of an installation, read from GRAVBANK_* environment variables."""

from pathlib import Path
from typing import Literal

import platformdirs
from pydantic import Field, PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict

_GIB = 2**30


class Settings(BaseSettings):
    """Where the bank is, when it re-adjusts itself, and its limits."""

    model_config = SettingsConfigDict(env_prefix="GRAVBANK_", env_ignore_empty=True)

    database_url: str | None = Field(
        None, description="A PostGIS database. Without it, a private cluster is used."
    )
    api_database_url: str | None = Field(
        None, description="The same database as user `gravbank_api`, for the API to log in with."
    )
    home: Path = Field(
        default_factory=lambda: platformdirs.user_data_path("gravbank"),
        description="The folder of the private cluster.",
    )
    adjust_cron: str = Field(
        "0 2 * * *", description="When workers re-adjust the bank, in UTC; `off` for never."
    )
    adjust_settings: Path | None = Field(
        None, description="A TOML file of method and settings for the scheduled adjustment."
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="What the server and the workers log."
    )
    max_upload_bytes: PositiveInt = Field(4 * _GIB, description="Size of one upload.")
    max_unpacked_bytes: PositiveInt = Field(32 * _GIB, description="Size of one file, unpacked.")
    max_line_bytes: PositiveInt = Field(2**16, description="Length of a line in a data file.")
    max_polygon_vertices: PositiveInt = Field(1_000_000, description="Vertices of a polygon.")
    max_query_s: PositiveFloat = Field(120, description="Time of one query made by the API.")
    max_requests_per_minute: PositiveInt = Field(6000, description="Requests from one client.")
    max_direct_points: PositiveInt = Field(
        2_000_000, description="Points in a product made during the request; more need a job."
    )
    result_lifetime_hours: PositiveFloat = Field(
        168, description="How long a job's file can be downloaded."
    )
