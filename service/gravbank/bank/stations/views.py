"""What is asked and shown of reference stations."""

from datetime import datetime
from typing import Annotated

from pydantic import Field

from gravbank.columns import Kind
from gravbank.schemas import Request, View

StationNumber = Annotated[str, Field(max_length=100, pattern=r"^[^\s/]([^\x00-\x1f/]*[^\s/])?$")]
Gravity = Annotated[float, Field(ge=970_000, le=990_000, description="Gravity, on IGSN71.")]
_Text = Annotated[str, Field(max_length=10_000)]


class Description(View):
    """All that a station has besides its number and value."""

    name: _Text | None = Field(None, description="The station's name.")
    city: _Text | None = Field(None, description="The town that it lies in.")
    country: _Text | None = Field(None, description="A name, an ISO code or a BGI code.")
    longitude: float | None = Field(None, ge=-180, le=360, description="Degrees east.")
    latitude: float | None = Field(None, ge=-90, le=90, description="Degrees north.")
    elevation_m: float | None = Field(
        None, ge=-12_000, le=9000, description="The height of the mark above sea level."
    )
    gravity_sd_mgal: float | None = Field(
        None, ge=0, le=20, description="The standard error of its gravity."
    )
    gradient_mgal_per_m: float | None = Field(
        None, ge=0, le=1, description="How fast gravity falls with height; normally 0.3086."
    )
    date: _Text | None = Field(None, description="When it was measured, as written.")
    description: _Text | None = Field(None, description="How to find the mark.")


class NewStation(Description, Request):
    """A station to add."""

    number: StationNumber = Field(description="The station's number. It is text: 12 is not 0012.")
    gravity_mgal: Gravity


class StationEdit(Description, Request):
    """The fields to change; the others stay. A new value of gravity needs a reason."""

    gravity_mgal: Gravity | None = Field(None, description="A new value of gravity, on IGSN71.")
    reason: str | None = Field(
        None, max_length=500, description="Why. A new value of gravity needs a reason."
    )


class StationView(Description):
    """A reference station."""

    number: str
    gravity_mgal: float
    distance_km: float | None = Field(None, description="From the point `near`, if one was given.")


class ValueView(View):
    """A value that a station has had."""

    gravity_mgal: float
    gravity_sd_mgal: float | None
    reason: str
    at: datetime


class AttachmentView(View):
    """A sketch or photograph."""

    id: int
    name: str
    media_type: str
    caption: str | None
    at: datetime


class TiedSource(View):
    """A source that rests on a station."""

    source: str
    kind: Kind
    by_records: bool = Field(description="Some of its records name the station.")
    by_catalogue: bool = Field(description="Its catalogue entry lists the station.")
    used_gravity_mgal: float = Field(description="The station's value that it was reduced with.")
    correction_mgal: float = Field(description="The offset it has for the station's revisions.")


class StationDetail(StationView):
    """A station with its values, oldest first, its attachments, and the sources the caller sees."""

    values: list[ValueView]
    attachments: list[AttachmentView]
    sources: list[TiedSource]


class StationSearch(Request):
    """Which stations to list. A station must meet every condition given."""

    number: list[str] = Field([], description="An exact number; repeat it for several.")
    q: str | None = Field(None, max_length=200, description="Words in the number, name or city.")
    country: str | None = Field(None, max_length=200, description="A name, ISO code or BGI code.")
    bbox: str | None = Field(None, description="W,S,E,N in degrees.")
    near: str | None = Field(None, description="LON,LAT: list by distance from this point.")
    after: str | None = Field(None, description="The `next` of the page before.")
    limit: int = Field(100, ge=1, le=10_000, description="The most items in a page.")


class TieRequest(Request):
    """How a source is tied to a station."""

    used_gravity_mgal: Gravity | None = Field(
        None, description="The value it was reduced with, if not the station's present one."
    )


class LoadReport(View):
    """What a load did, or with `dry_run` would do."""

    dry_run: bool
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    skipped: int = Field(0, description="Rows with no value of gravity.")
    revised: dict[str, float] = Field({}, description="The change in mGal of each revised value.")
    notes: list[str] = Field([])
