"""The one selection: which points a request is about."""

import datetime as dt
import json
import re
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from gravbank.bank.selection.areas import Area
from gravbank.errors import InvalidInputError
from gravbank.schemas import Request

Interval = tuple[dt.datetime | None, dt.datetime | None]


class Selection(Request):
    """A point must meet every condition given."""

    bbox: str | None = Field(
        None,
        description="W,S,E,N in degrees. W greater than E crosses the antimeridian.",
        examples=["60,-10,80,5"],
    )
    polygon: str | dict[str, Any] | None = Field(
        None, description="A polygon or multipolygon, as WKT or GeoJSON."
    )
    source: list[str] = Field([], description="A source id; repeat it for several.")
    country: list[str] = Field([], description="A BGI country code, an ISO code or a name.")
    datetime: str | None = Field(
        None,
        examples=["1990-01-01/.."],
        description="A date, an instant, or START/END with `..` for an open end; in UTC unless it "
        "has an offset. A point with no time never matches.",
    )
    kind: Literal["sea", "air"] | None = Field(
        None, description="Among sea data, only ships or only aircraft."
    )
    exclude_source: list[str] = Field([], description="A source id to leave out; repeat it.")
    ship: list[str] = Field(
        [], description="Part of the name of a ship or aircraft; repeat it for several."
    )
    institution: list[str] = Field(
        [], description="Part of the name of a source's owner; repeat it for several."
    )
    year: str | None = Field(
        None,
        description="Sources measured in a year, or in FIRST/LAST with `..` for an open end.",
        examples=["1990/2005"],
    )
    worst_grade: Literal["A", "B", "C", "D", "E"] | None = Field(
        None,
        description="Only sources that the version gives this grade or a better one. Land sources "
        "have none.",
    )
    max_sd_mgal: float | None = Field(
        None, gt=0, le=1e6, description="Only points whose error `sd_mgal` is at most this."
    )
    adjustment: Annotated[int, Field(ge=1, lt=2**31)] | Literal["published", "none"] = Field(
        "published", description="A version's number, `published`, or `none` for raw values."
    )
    validity: Literal["valid", "all"] = Field(
        "valid", description="`all` includes points flagged doubtful or lapsed."
    )
    normal_gravity: Literal["grs67", "grs80"] = Field(
        "grs67", description="The reference system of the anomalies."
    )
    density_kg_m3: float = Field(
        2670,
        ge=1000,
        le=4000,
        description="The density of the rock, in products and in every Bouguer column but "
        "`bouguer_mgal`.",
    )
    terrain: Literal["bank", "contributor"] = Field(
        "bank",
        description="Whose terrain corrections are used. `contributor` leaves out those of the "
        "bank.",
    )

    @model_validator(mode="before")
    @classmethod
    def _polygon_alone(cls, given: object) -> object:
        """A body may be nothing but a polygon. One not labelled as JSON arrives as bytes."""
        if isinstance(given, bytes):
            text = given.decode("utf-8-sig")
            given = json.loads(text) if text.lstrip().startswith("{") else text
        alone = isinstance(given, str) or (isinstance(given, dict) and "type" in given)
        return {"polygon": given} if alone else given

    @field_validator("bbox", mode="before")
    @classmethod
    def _box_as_text(cls, box: object) -> object:
        return ",".join(map(str, box)) if isinstance(box, list | tuple) else box

    @field_validator("year", mode="before")
    @classmethod
    def _year_as_text(cls, year: object) -> object:
        return str(year) if isinstance(year, int) else year

    @field_validator("source", "country", "exclude_source", "ship", "institution", mode="before")
    @classmethod
    def _one_as_list(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    def box(self) -> tuple[float, float, float, float] | None:
        """Return west, south, east and north."""
        if self.bbox is None:
            return None
        try:
            west, south, east, north = map(float, self.bbox.split(","))
        except ValueError:
            raise InvalidInputError(f"The box {self.bbox!r} is not four numbers W,S,E,N.") from None
        return west, south, east, north

    def area(self, max_vertices: int) -> Area | None:
        """Return the region of the box and the polygon, or None for the whole world."""
        box = self.box()
        area = None if box is None else Area.box(*box)
        if self.polygon is None:
            return area
        polygon = Area.polygon(self.polygon, max_vertices)
        return polygon if area is None else area & polygon

    def years(self) -> tuple[int, int] | None:
        """Return the first and last year, both included."""
        if self.year is None:
            return None
        text = self.year.replace(" ", "")
        found = re.fullmatch(r"([0-9]{4})|(?:([0-9]{4})|\.\.)?[-/](?:([0-9]{4})|\.\.)?", text)
        if found:
            first, last = int(found[1] or found[2] or 0), int(found[1] or found[3] or 9999)
            if first <= last:
                return first, last
        raise InvalidInputError(
            f"{self.year!r} is not a year such as 1999, or years such as 1990/2005 or 1990/.."
        )

    def interval(self) -> Interval | None:
        """Return the first and last instant, both included. A date stands for its whole day."""
        if self.datetime is None:
            return None
        first, slash, last = self.datetime.partition("/")
        start, end = _instant(first, last=False), _instant(last if slash else first, last=True)
        if start and end and start > end:
            raise InvalidInputError(f"The interval {self.datetime!r} ends before it starts.")
        return (start, end) if start or end else None


class LayerRequest(Request):
    """The sources and the version to show. They mean what they do in a `Selection`."""

    source: list[str] = Field([], description=Selection.model_fields["source"].description)
    adjustment: Annotated[int, Field(ge=1, lt=2**31)] | Literal["published", "none"] = Field(
        "published", description=Selection.model_fields["adjustment"].description
    )

    def selection(self) -> Selection:
        """Make the selection that has these fields."""
        return Selection(**self.model_dump(include={*Selection.model_fields}))


def _instant(text: str, *, last: bool) -> dt.datetime | None:
    if text.strip() in ("", ".."):
        return None
    try:
        if re.fullmatch(r"\d{4}-?\d\d-?\d\d", text := text.strip()):
            day = dt.date.fromisoformat(text)
            return dt.datetime.combine(day, dt.time.max if last else dt.time.min, dt.UTC)
        instant = dt.datetime.fromisoformat(text.upper())
        return instant.astimezone(dt.UTC) if instant.tzinfo else instant.replace(tzinfo=dt.UTC)
    except (ValueError, OverflowError):
        raise InvalidInputError(
            f"{text!r} is not a date such as 1999-08-18 or an instant such as 1999-08-18T12:00:00Z."
        ) from None
