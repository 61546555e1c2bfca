"""Reference fields."""

from typing import Any
from uuid import UUID, uuid4

import numpy as np
from sqlalchemy import Dialect, ForeignKey, LargeBinary, TypeDecorator
from sqlalchemy.orm import Mapped, mapped_column

from gravadjust.arrays import Floats
from gravbank.store.models.base import Base, Key, Name, Now, Off, one_of
from gravbank.store.models.files import File
from gravbank.store.models.versions import Version
from gravbank.store.records import compressed, expanded


class _Axis(TypeDecorator[Floats]):
    """Coordinates as compressed bytes."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: Floats | None, dialect: Dialect) -> bytes | None:
        return None if value is None else compressed(np.ascontiguousarray(value, "<f8"))

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> Floats | None:
        return None if value is None else expanded(value, np.dtype("<f8"))


class FieldGrid(Base):
    """The nodes of a grid, and what its field said of it. A version keeps it from deletion."""

    __tablename__ = "field_grid"

    id: Mapped[Key]
    #: Names the grid in caches, which may serve several banks.
    token: Mapped[UUID] = mapped_column(default=uuid4)
    name: Mapped[str]
    quantity: Mapped[str]
    normal_gravity: Mapped[str]
    atmosphere: Mapped[str]
    citation: Mapped[str | None]
    #: These four are those of `formats.grids.raster.Raster`.
    x: Mapped[Floats] = mapped_column(_Axis)
    y: Mapped[Floats] = mapped_column(_Axis)
    crs: Mapped[str | None]
    wraps: Mapped[bool]


class FieldTile(Base):
    """A square of a grid's values, laid out as `bank.fields.tiles` describes."""

    __tablename__ = "field_tile"

    grid_id: Mapped[int] = mapped_column(ForeignKey(FieldGrid.id), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    nodes: Mapped[bytes]


class ReferenceField(Base):
    """A registered grid or harmonic model. A model is read from its file, a grid from its tiles."""

    __tablename__ = "reference_field"
    __table_args__ = (
        one_of("kind", ("grid", "model")),
        one_of("quantity", ("anomaly", "elevation", "geoid")),
        one_of("atmosphere", ("included", "excluded")),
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
    quantity: Mapped[str] = mapped_column(server_default="anomaly")
    atmosphere: Mapped[str] = mapped_column(server_default="excluded")
    #: True for the one field that adjustments take by default.
    in_use: Mapped[Off]
    #: Null for a model, and for a grid from the first release until it is first read.
    grid_id: Mapped[int | None] = mapped_column(ForeignKey(FieldGrid.id))


class VersionField(Base):
    """A version used a field, which must therefore stay."""

    __tablename__ = "adjustment_field"

    adjustment_id: Mapped[int] = mapped_column(ForeignKey(Version.id), primary_key=True)
    name: Mapped[str] = mapped_column(Name, ForeignKey(ReferenceField.name), primary_key=True)
    grid_id: Mapped[int] = mapped_column(ForeignKey(FieldGrid.id))
