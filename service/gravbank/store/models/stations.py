"""Reference stations."""

from sqlalchemy.orm import Mapped, mapped_column

from gravbank.store.models.base import Base, Name, between


class Station(Base):
    """A base station with a known value of gravity, on IGSN71."""

    __tablename__ = "refstation"
    __table_args__ = (between("longitude", -180, 180), between("latitude", -90, 90))

    number: Mapped[str] = mapped_column(Name, primary_key=True)
    name: Mapped[str | None]
    country: Mapped[str | None]
    longitude: Mapped[float | None]
    latitude: Mapped[float | None]
    elevation_m: Mapped[float | None]
    gravity_mgal: Mapped[float]
    gravity_sd_mgal: Mapped[float | None]
