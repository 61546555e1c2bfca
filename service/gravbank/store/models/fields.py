"""Reference fields, and the results of land validation."""

from typing import Any

from sqlalchemy import ForeignKey, SmallInteger
from sqlalchemy.orm import Mapped, mapped_column

from gravbank.store.models.base import Base, Name, Now, between, one_of
from gravbank.store.models.files import File
from gravbank.store.models.sources import Revision


class ReferenceField(Base):
    """A grid or a harmonic model that data is compared with. It is read from its file."""

    __tablename__ = "reference_field"
    __table_args__ = (
        one_of("kind", ("grid", "model")),
        one_of("anomaly", ("free_air", "bouguer")),
        one_of("normal_gravity", ("grs67", "grs80")),
    )

    name: Mapped[str] = mapped_column(Name, primary_key=True)
    kind: Mapped[str]
    anomaly: Mapped[str]
    normal_gravity: Mapped[str]
    citation: Mapped[str | None]
    file_id: Mapped[int] = mapped_column(ForeignKey(File.id))
    #: How a grid's file is to be read, where it was said.
    variable: Mapped[str | None]
    units: Mapped[str | None]
    details: Mapped[dict[str, Any]]
    notes: Mapped[list[str]]
    actor: Mapped[str]
    at: Mapped[Now]


class Validation(Base):
    """A revision's latest land validation, from the data up to one level of confidentiality."""

    __tablename__ = "validation"
    __table_args__ = (between("level", 0, 2),)

    revision_id: Mapped[int] = mapped_column(ForeignKey(Revision.id), primary_key=True)
    level: Mapped[int] = mapped_column(SmallInteger, primary_key=True)
    summary: Mapped[dict[str, Any]]
    #: The accepted offsets that were in the values tested.
    offset_ids: Mapped[list[int]]
    #: An Arrow stream with a row for each station.
    residuals: Mapped[bytes] = mapped_column(deferred=True)
