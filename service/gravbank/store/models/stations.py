"""Reference stations, their earlier values, their sketches, and the sources corrected for them."""

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from gravbank.store.models.base import Base, Key, Name, Now, between, position
from gravbank.store.models.files import File
from gravbank.store.models.points import POINTS
from gravbank.store.models.sources import Revision, Source


class Station(Base):
    """A base station with a known value of gravity, on IGSN71."""

    __tablename__ = "refstation"
    __table_args__ = (
        between("longitude", -180, 180),
        between("latitude", -90, 90),
        between("gravity_mgal", 970_000, 990_000),
        Index(None, "geom", postgresql_using="gist"),
    )

    number: Mapped[str] = mapped_column(Name, primary_key=True)
    name: Mapped[str | None]
    city: Mapped[str | None]
    country: Mapped[str | None]
    longitude: Mapped[float | None]
    latitude: Mapped[float | None]
    geom = position()
    elevation_m: Mapped[float | None]
    gravity_mgal: Mapped[float]
    gravity_sd_mgal: Mapped[float | None]
    gradient_mgal_per_m: Mapped[float | None]
    #: As the contributor wrote it, which is often only a year or a month.
    date: Mapped[str | None]
    description: Mapped[str | None]
    #: The survey in the bank that gave the value. It is not shown, since it may be restricted.
    source_id: Mapped[str | None] = mapped_column(Name, ForeignKey(Source.id))


class StationValue(Base):
    """A value that a station has had. The latest is the station's own."""

    __tablename__ = "station_value"

    id: Mapped[Key]
    number: Mapped[str] = mapped_column(
        Name, ForeignKey(Station.number, ondelete="CASCADE"), index=True
    )
    gravity_mgal: Mapped[float]
    gravity_sd_mgal: Mapped[float | None]
    reason: Mapped[str]
    actor: Mapped[str]
    at: Mapped[Now]


class Attachment(Base):
    """A sketch or photograph of a station."""

    __tablename__ = "station_attachment"

    id: Mapped[Key]
    number: Mapped[str] = mapped_column(
        Name, ForeignKey(Station.number, ondelete="CASCADE"), index=True
    )
    file_id: Mapped[int] = mapped_column(ForeignKey(File.id))
    name: Mapped[str]
    #: Found from the content, never taken from the sender.
    media_type: Mapped[str]
    caption: Mapped[str | None]
    at: Mapped[Now]


class StationTie(Base):
    """The station's value that a revision was reduced with, and the offset that updates it."""

    __tablename__ = "station_tie"

    number: Mapped[str] = mapped_column(
        Name, ForeignKey(Station.number, ondelete="CASCADE"), primary_key=True
    )
    revision_id: Mapped[int] = mapped_column(ForeignKey(Revision.id), primary_key=True)
    used_gravity_mgal: Mapped[float]
    #: The station's value when the offsets were made.
    applied_gravity_mgal: Mapped[float]
    #: Ids of `Offset`: for the records that name the station, and for those that name none.
    offset_ids: Mapped[list[int]]


for _table in POINTS.values():
    _station = _table.c.reference_station
    Index(None, _station, postgresql_where=_station.is_not(None))
