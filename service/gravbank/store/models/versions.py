"""Adjustment versions. No row here ever changes."""

from typing import Any
from uuid import UUID

from sqlalchemy import (
    Column,
    DateTime,
    Double,
    ForeignKey,
    Integer,
    SmallInteger,
    Table,
)
from sqlalchemy.orm import Mapped, mapped_column

from gravbank.store.models.base import Base, Key, Now
from gravbank.store.models.sources import Revision


class Version(Base):
    """One adjustment of the whole bank."""

    __tablename__ = "adjustment"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    created_at: Mapped[Now]
    actor: Mapped[str]
    #: Unique, so that a job that runs twice makes one version.
    job_id: Mapped[UUID | None] = mapped_column(unique=True)
    method: Mapped[str]
    settings: Mapped[dict[str, Any]]
    #: A digest of all that went in, to tell whether anything has changed since.
    fingerprint: Mapped[str]
    crossover_count: Mapped[int]
    networks: Mapped[list[dict[str, Any]]] = mapped_column(deferred=True)
    diagnostics: Mapped[dict[str, Any]]
    #: The overall misfit, by the digest of the clearances it was worked out for.
    statistics: Mapped[dict[str, Any]]
    #: What the scheduled run found when it compared this version with the published one.
    review: Mapped[dict[str, Any] | None]


class VersionSource(Base):
    """What a version used of one source, and what it made of it."""

    __tablename__ = "adjustment_source"

    adjustment_id: Mapped[int] = mapped_column(ForeignKey(Version.id), primary_key=True)
    revision_id: Mapped[int] = mapped_column(ForeignKey(Revision.id), primary_key=True)
    status: Mapped[str]
    screened: Mapped[bool]
    network: Mapped[int | None]
    grade: Mapped[str | None]
    duplicate_of: Mapped[str | None]
    numbers: Mapped[dict[str, Any]]
    #: The fields of `gravadjust.spans.Spans`, as lists. The accepted offsets are included.
    spans: Mapped[dict[str, Any]] = mapped_column(deferred=True, deferred_group="correction")
    flags: Mapped[list[dict[str, Any]]] = mapped_column(deferred=True, deferred_group="correction")
    legs: Mapped[list[int]] = mapped_column(deferred=True, deferred_group="findings")
    tares: Mapped[list[dict[str, Any]]] = mapped_column(deferred=True, deferred_group="findings")
    offsets: Mapped[list[dict[str, Any]]] = mapped_column(deferred=True, deferred_group="findings")


class Publication(Base):
    """A version was made the default. The last row says which one is."""

    __tablename__ = "publication"

    id: Mapped[Key]
    adjustment_id: Mapped[int] = mapped_column(ForeignKey(Version.id))
    actor: Mapped[str]
    at: Mapped[Now]


def _side(side: str) -> list[Column[Any]]:
    return [
        Column(f"{side}_revision_id", Integer, nullable=False),
        Column(f"{side}_point", Integer, nullable=False),
        Column(f"{side}_time", DateTime(timezone=True)),
    ]


CROSSOVERS = Table(
    "crossover",
    Base.metadata,
    Column("adjustment_id", Integer, ForeignKey(Version.id), primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("longitude", Double, nullable=False),
    Column("latitude", Double, nullable=False),
    *_side("first"),
    *_side("second"),
    Column("angle_deg", Double),
    Column("before_mgal", Double, nullable=False),
    Column("after_mgal", Double, nullable=False),
    Column("cross_validated_mgal", Double),
    Column("depth_difference_m", Double),
    # The higher confidentiality of the two records that each value was interpolated from.
    Column("first_level", SmallInteger, nullable=False),
    Column("second_level", SmallInteger, nullable=False),
)
