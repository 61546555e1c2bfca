"""The options of each product. One definition serves the API, the CLI and the job."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from gravbank.bank.selection.request import Selection

Anomaly = Literal["free_air", "bouguer", "complete_bouguer", "isostatic", "disturbance"]

_NUMBER = r"(\d+\.?\d*(?:e-?\d)?|\.\d+)"
_SIZE = re.compile(rf"{_NUMBER}(?:/{_NUMBER})?(deg|min|sec|km|)")
_PER_UNIT = {"min": 60, "sec": 3600}
_SIZES = "in degrees, or with the unit min, sec or km; WIDTH/HEIGHT if they differ"


def size_of(text: str) -> tuple[float, float, Literal["deg", "km"]]:
    """The width, height and unit that a size such as `0.5`, `2/1min` or `10km` stands for."""
    match = _SIZE.fullmatch(text.replace(" ", "").lower())
    if match:
        width, height = (
            float(n or match[1]) / _PER_UNIT.get(match[3], 1) for n in match.groups()[:2]
        )
        least, most = (1e-3, 40_000) if match[3] == "km" else (1e-5, 360)
        if least <= min(width, height) and max(width, height) <= most:
            return width, height, "km" if match[3] == "km" else "deg"
    raise ValueError("give a size from 1 m to 360 degrees, such as 0.5, 5min, 10km or 2/1")


def _checked_size(text: str) -> str:
    size_of(text)
    return text


def _place(given: object) -> object:
    return [part.strip() or None for part in given.split(",")] if isinstance(given, str) else given


def _checked_place(place: list[float | None]) -> list[float | None]:
    longitude, latitude, *height = place
    if longitude is None or latitude is None or abs(latitude) > 90 or abs(longitude) > 360:
        raise ValueError(
            "a point is LONGITUDE,LATITUDE in degrees, with ,HEIGHT in metres if known"
        )
    if any(each is not None and not -500 <= each <= 9000 for each in height):
        raise ValueError("the ground lies between -500 and 9000 m")
    return place


Size = Annotated[str, BeforeValidator(str), AfterValidator(_checked_size)]
Place = Annotated[
    list[float | None],
    Field(min_length=2, max_length=3),
    BeforeValidator(_place),
    AfterValidator(_checked_place),
]
Distance = Annotated[float, Field(gt=0, le=5000)]


class ProductRequest(Selection):
    """A selection, and what to make of it."""

    job: bool = Field(False, description="Make it in a job, as a large request always is.")


class _Plotted(ProductRequest):
    projection: str = Field(
        "auto",
        description="The projection of a png or pdf: mercator, equirectangular, "
        "transverse-mercator, lambert, albers, stereographic, equal-area, robinson, mollweide or "
        "EPSG:CODE.",
    )
    title: str | None = Field(None, max_length=120, description="The title of a png or pdf.")


class CoverageRequest(_Plotted):
    """Give the count, mean and standard deviation of the points in each cell."""

    cell: Size = Field("1", description=f"The size of a cell, {_SIZES}. BGI's blocks are 20.")
    anomaly: Anomaly = Field("free_air", description="The anomaly to average.")
    format: Literal["csv", "json", "geojson", "parquet", "png", "pdf"] = Field(
        "csv", description="One of csv, json, geojson, parquet, png, pdf."
    )


class MeansRequest(_Plotted):
    """Give the mean anomalies of blocks, in which no dense source can outweigh the others."""

    cell: Size = Field("1", description=f"The size of a block, {_SIZES}.")
    anomaly: Anomaly = Field(
        "free_air",
        description="The anomaly that png and pdf show, and that a table is sure to hold.",
    )
    format: Literal["csv", "json", "geojson", "parquet", "png", "pdf"] = Field(
        "csv", description="One of csv, json, geojson, parquet, png, pdf."
    )


class ThinRequest(ProductRequest):
    """Thin the points: keep the first in each cell, or keep them apart along the track."""

    cell: Size | None = Field(None, description=f"Keep the first point in each cell, {_SIZES}.")
    distance_km: Distance | None = Field(
        None, description="Keep the points at least this far apart along the track."
    )
    columns: str | None = Field(
        None, description="Column names with commas between them, or `all`."
    )
    format: str = Field("csv", description="Any format of an extraction.")


class GriddingRequest(ProductRequest):
    """What a grid and a contour map share."""

    anomaly: Anomaly = Field("free_air", description="The anomaly to grid.")
    spacing: Size | None = Field(
        None, description=f"The distance between nodes, {_SIZES}. By default it suits the data."
    )
    region: str | None = Field(
        None, description="W,S,E,N of the nodes. By default the box, or else the data's extent."
    )
    method: Literal["collocation", "minimum-curvature"] = Field(
        "collocation", description="How to grid. Only collocation gives an error."
    )
    tension: float = Field(
        0, ge=0, le=1, description="The tension of minimum curvature, from 0 to 1."
    )
    max_distance_km: Distance | None = Field(
        None,
        description="Nodes further than this from the data are blank. By default it suits the "
        "data.",
    )
    dem: str | None = Field(
        None,
        description="The elevation field whose topography is restored in a free-air grid on land, "
        "or `none`. By default the models of the version's terrain corrections.",
    )


class GridRequest(GriddingRequest):
    """Make a grid of an anomaly, with its standard error."""

    layer: Literal["both", "anomaly", "error"] = Field(
        "both", description="What the file holds: both, anomaly or error."
    )
    format: Literal["netcdf", "geotiff", "json"] = Field(
        "netcdf", description="One of netcdf, geotiff, json."
    )


class MapRequest(GriddingRequest, _Plotted):
    """Draw a contour map, or give the contours alone."""

    interval_mgal: float | None = Field(
        None, ge=0.001, le=1000, description="The contour interval. By default it suits the data."
    )
    layer: Literal["anomaly", "error"] = Field(
        "anomaly", description="What to contour: anomaly, or its error."
    )
    relief: str | None = Field(None, description="An elevation field, to shade the relief.")
    show_points: bool = Field(False, description="Mark where the data is.")
    format: Literal["png", "pdf", "geojson"] = Field("png", description="One of png, pdf, geojson.")


class PredictRequest(ProductRequest):
    """Predict anomalies and gravity at given points, with their error."""

    at: list[Place] = Field(
        min_length=1, description="LONGITUDE,LATITUDE, and on land ,HEIGHT in metres; repeat it."
    )
    anomaly: Anomaly | None = Field(
        None,
        description="The anomaly to interpolate. By default free-air at sea; on land the complete "
        "Bouguer anomaly if the stations have it, else the simple one.",
    )
    max_distance_km: Distance = Field(100, description="Points further from the data are blank.")
    format: Literal["csv", "json", "geojson", "parquet"] = Field(
        "csv", description="One of csv, json, geojson, parquet."
    )


class CompareRequest(ProductRequest):
    """Subtract a reference field from the points, and give the mean, deviation and profile."""

    field: str = Field(description="The name of a registered reference field.")
    max_degree: int | None = Field(None, ge=2, le=2700, description="Cut a model at this degree.")
    title: str | None = Field(None, max_length=120, description="The title of a png or pdf.")
    format: Literal["csv", "json", "geojson", "parquet", "png", "pdf"] = Field(
        "json", description="One of csv, json, geojson, parquet, png, pdf."
    )


class ResidualsRequest(ProductRequest):
    """Give each land station's residual against its neighbours, from the latest validation."""

    format: Literal["csv", "json", "geojson", "parquet"] = Field(
        "csv", description="One of csv, json, geojson, parquet."
    )


#: Product NAME is made by `make` in the module of that name.
REQUESTS: dict[str, type[ProductRequest]] = {
    "coverage": CoverageRequest,
    "means": MeansRequest,
    "thin": ThinRequest,
    "grid": GridRequest,
    "map": MapRequest,
    "predict": PredictRequest,
    "compare": CompareRequest,
    "residuals": ResidualsRequest,
}
