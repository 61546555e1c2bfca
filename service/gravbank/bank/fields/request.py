"""The options with which a reference field is registered."""

from typing import Literal

from pydantic import Field

from gravbank.schemas import Request

Anomaly = Literal["free_air", "bouguer"]


class FieldRequest(Request):
    """How a reference field is registered."""

    name: str = Field(
        pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$",
        description="The field's name, of letters, digits, `.`, `_` and `-`.",
    )
    citation: str | None = Field(
        None, max_length=1000, pattern=r"^[^\x00]*$", description="Whom to credit."
    )
    quantity: Literal["anomaly", "elevation", "geoid"] = Field(
        "anomaly", description="What a grid holds: gravity anomalies, or heights."
    )
    anomaly: Anomaly = Field("free_air", description="A grid's anomalies: free_air or bouguer.")
    normal_gravity: Literal["grs67", "grs80"] | None = Field(
        None, description="A grid's reference system: grs67, or by default grs80."
    )
    atmosphere: Literal["included", "excluded"] | None = Field(
        None,
        description="Whether a grid's anomalies have the atmospheric correction of 0.87 mGal, as "
        "satellite fields do. By default they have on grs80, and have not on grs67.",
    )
    variable: str | None = Field(None, description="The variable, if a grid's file has several.")
    units: str | None = Field(None, description="A grid's unit, such as `0.1 mGal` or `ft`.")
    nodata: float | None = Field(None, description="A value that marks a grid's blank nodes.")
    crs: str | None = Field(
        None,
        max_length=10_000,
        pattern=r"^[^\x00]*$",
        description="The coordinate system of a grid of heights, such as `EPSG:32610`.",
    )
    replace: bool = Field(False, description="Take the place of a field of this name.")
