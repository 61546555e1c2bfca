"""Adjustment versions. No row here ever changes."""

from typing import Any
from uuid import UUID

import numpy as np
from sqlalchemy import Dialect, ForeignKey, LargeBinary, TypeDecorator, select
from sqlalchemy.orm import Mapped, column_property, mapped_column

from gravadjust.spans import Spans
from gravbank.store.models.base import Base, Key, Now
from gravbank.store.models.sources import Revision
from gravbank.store.records import compressed, expanded

_SPAN = np.dtype(
    [
        ("first", "<i8"),
        ("offset_mgal", "<f8"),
        ("rate", "<f8"),
        ("origin", "<f8"),
        ("by_time", "?"),
        ("sd_mgal", "<f8"),
    ]
)
SPAN_COLUMNS = _SPAN.names or ()


class _PackedSpans(TypeDecorator[Spans]):
    """Spans as compressed records."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: Spans | None, dialect: Dialect) -> bytes | None:
        if value is None:
            return None
        records = np.empty(len(value.first), _SPAN)
        for name in SPAN_COLUMNS:
            records[name] = getattr(value, name)
        return compressed(records)

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> Spans | None:
        if value is None:
            return None
        records = expanded(value, _SPAN)
        return Spans(**{name: records[name].copy() for name in SPAN_COLUMNS})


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
    #: The name, citation and checksum of the field that levelled the tracks, if one did.
    reference_field: Mapped[dict[str, Any] | None]
    #: The regions where the tracks contradict that field.
    field_errors: Mapped[list[dict[str, Any]] | None]
    #: The columns that an extraction had when it was made; null for `columns.FIRST_RELEASE`.
    column_names: Mapped[list[str] | None]


class FlagsAndLegs(Base):
    """The flags and legs of a source, stored once for all the versions that have them."""

    __tablename__ = "findings"

    digest: Mapped[bytes] = mapped_column(primary_key=True)
    flags: Mapped[list[dict[str, Any]]]
    legs: Mapped[list[int]]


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
    #: See `versions.reductions`. Null in a version of release 0.1.0.
    reduction: Mapped[dict[str, Any] | None]
    #: The accepted offsets are included.
    spans: Mapped[Spans] = mapped_column(_PackedSpans, deferred=True, deferred_group="correction")
    findings_digest: Mapped[bytes] = mapped_column(ForeignKey(FlagsAndLegs.digest))
    flags: Mapped[list[dict[str, Any]]] = column_property(
        select(FlagsAndLegs.flags).where(FlagsAndLegs.digest == findings_digest).scalar_subquery(),
        deferred=True,
        group="correction",
    )
    legs: Mapped[list[int]] = column_property(
        select(FlagsAndLegs.legs).where(FlagsAndLegs.digest == findings_digest).scalar_subquery(),
        deferred=True,
        group="findings",
    )
    tares: Mapped[list[dict[str, Any]]] = mapped_column(deferred=True, deferred_group="findings")
    offsets: Mapped[list[dict[str, Any]]] = mapped_column(deferred=True, deferred_group="findings")
    #: From here on, the columns are null where they do not apply and in the earliest versions.
    diagnoses: Mapped[list[dict[str, Any]] | None]
    #: The curators' decisions on repairs that stood.
    repair_ids: Mapped[list[int] | None]
    #: What checked most of the points.
    checked_by: Mapped[str | None]
    #: What is added to `spans` point by point, as `bank.versions.corrections` packs it.
    point_corrections: Mapped[bytes | None] = mapped_column(
        deferred=True, deferred_group="correction"
    )
    #: Each point's error and check, as `bank.versions.errors` packs them.
    point_errors: Mapped[bytes | None] = mapped_column(deferred=True, deferred_group="correction")
    #: `TrackResult.variances`, for previews.
    variances: Mapped[dict[str, Any] | None] = mapped_column(
        deferred=True, deferred_group="findings"
    )


class Publication(Base):
    """A version was made the default. The last row says which one is."""

    __tablename__ = "publication"

    id: Mapped[Key]
    adjustment_id: Mapped[int] = mapped_column(ForeignKey(Version.id))
    actor: Mapped[str]
    at: Mapped[Now]


class CrossoverSites(Base):
    """Consecutive crossovers, without what an adjustment makes of them. See `store.crossovers`."""

    __tablename__ = "crossover_sites"

    id: Mapped[Key]
    digest: Mapped[bytes] = mapped_column(unique=True)
    sites: Mapped[bytes]


class CrossoverPage(Base):
    """A run of a version's crossovers: their blocks of sites in order, and their misfits."""

    __tablename__ = "crossover"

    adjustment_id: Mapped[int] = mapped_column(ForeignKey(Version.id), primary_key=True)
    first_number: Mapped[int] = mapped_column(primary_key=True)
    last_number: Mapped[int]
    site_ids: Mapped[list[int]]
    misfits: Mapped[bytes]
