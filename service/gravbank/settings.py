"""The settings of an installation, read from GRAVBANK_* environment variables."""

from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

import platformdirs
from pydantic import Field, PositiveFloat, PositiveInt, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

_GIB = 2**30


class Settings(BaseSettings):
    """Where the bank is, what it does by the clock, and its limits."""

    model_config = SettingsConfigDict(env_prefix="GRAVBANK_", env_ignore_empty=True)

    database_url: str | None = Field(
        None, description="The URL of a PostGIS database. Without it, a private cluster is used."
    )
    api_database_url: str | None = Field(
        None, description="The same database as the API's role, for the API to log in with."
    )
    home: Path = Field(
        default_factory=lambda: platformdirs.user_data_path("gravbank"),
        description="The folder of the private cluster; by default `gravbank` in the user's data "
        "folder.",
    )
    adjust_cron: str = Field(
        "0 2 * * *",
        description="When workers adjust the bank, as a cron expression in UTC; `off` for never.",
    )
    adjust_settings: Path | None = Field(
        None, description="A TOML file of method and settings for the scheduled adjustment."
    )
    backup_dir: Path | None = Field(
        None, description="A folder for scheduled backups. Without it, there are none."
    )
    backup_cron: str = Field(
        "0 4 * * *", description="When workers back the bank up, as a cron expression in UTC."
    )
    backup_keep: PositiveInt = Field(7, description="How many scheduled backups are kept.")
    webhook_url: str | None = Field(
        None, description="Where to POST when a scheduled run fails or needs a curator."
    )
    bank_name: str = Field("Gravity data bank", description="The bank's name in citations.")
    bank_publisher: str | None = Field(
        None, description="Who runs the bank. Citations give it as the author."
    )
    base_url: str | None = Field(
        None, description="The server's public address behind a proxy, with any sub-path."
    )
    cors_origins: str = Field(
        "", description="The sites whose pages may read open data, with commas between, or `*`."
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="What the server and the workers log."
    )
    max_upload_bytes: PositiveInt = Field(4 * _GIB, description="The largest upload.")
    max_unpacked_bytes: PositiveInt = Field(
        32 * _GIB, description="The largest size of one file, unpacked."
    )
    max_line_bytes: PositiveInt = Field(2**16, description="The longest line in a data file.")
    max_polygon_vertices: PositiveInt = Field(
        1_000_000, description="The most vertices in a polygon."
    )
    max_query_s: PositiveFloat = Field(
        120, description="The longest that one query of the API may take."
    )
    max_requests_per_minute: PositiveInt = Field(
        6000, description="The most requests from one client."
    )
    max_direct_points: PositiveInt = Field(
        2_000_000,
        description="The most points in a product that is made during the request. More need a "
        "job.",
    )
    max_public_jobs_per_client: PositiveInt = Field(
        5, description="The most unfinished jobs of one client with no token."
    )
    max_public_jobs: PositiveInt = Field(
        50, description="The most unfinished jobs of all clients with no token."
    )
    max_public_job_s: PositiveFloat = Field(
        900,
        description="The longest that a job with no token may run. It is stopped at its next step.",
    )
    max_public_bytes_per_client: PositiveInt = Field(
        5 * _GIB, description="The most stored results of one client with no token."
    )
    max_public_bytes: PositiveInt = Field(
        50 * _GIB, description="The most stored results of all clients with no token."
    )
    result_lifetime_hours: PositiveFloat = Field(
        168, description="How long a job's file can be downloaded."
    )

    @field_validator("base_url", "webhook_url")
    @classmethod
    def _web_address(cls, value: str | None, info: ValidationInfo) -> str | None:
        if value is None:
            return None
        parts = urlsplit(value)
        if parts.scheme not in ("http", "https") or not parts.hostname or not value.isascii():
            raise ValueError("should read https://HOST/PATH")
        if info.field_name == "base_url" and (parts.query or parts.fragment or parts.username):
            raise ValueError("may hold a host, a port and a path, and nothing else")
        return value.rstrip("/") if info.field_name == "base_url" else value
