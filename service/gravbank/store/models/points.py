"""The measurements, and the meanings of their codes."""

from typing import Any

import pyarrow as pa
from sqlalchemy import (
    BigInteger,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    PrimaryKeyConstraint,
    SmallInteger,
    Table,
    Text,
)
from sqlalchemy.orm import Mapped, mapped_column
from sqlalchemy.types import TypeEngine

from gravbank.codes import CODES, OPEN_ENDED
from gravbank.columns import COLUMNS, MEASURED, PLACED, TIME, Domain, names_in
from gravbank.store.models.base import Base, between, position

# Widest first, so that rows need no padding.
_TYPES: dict[pa.DataType, TypeEngine[Any]] = {
    pa.float64(): Double(),
    pa.int64(): BigInteger(),
    TIME: DateTime(timezone=True),
    pa.int32(): Integer(),
    pa.int16(): SmallInteger(),
    pa.string(): Text(),
}
_REQUIRED = ("point", "sequence", "longitude", "latitude")


def _points(name: str, domain: Domain) -> Table:
    names = [found for found in names_in(domain, (*MEASURED, *PLACED)) if found != "point"]
    names.sort(key=lambda found: list(_TYPES).index(COLUMNS[found].type))
    return Table(
        name,
        Base.metadata,
        Column("revision_id", Integer, ForeignKey("revision.id"), nullable=False),
        *(
            Column(column, _TYPES[COLUMNS[column].type], nullable=column not in _REQUIRED)
            for column in ("point", *names)
        ),
        position(),
        PrimaryKeyConstraint("revision_id", "point"),
        between("longitude", -180, 180),
        between("latitude", -90, 90),
        *(
            between(column, 0, max(meanings))
            for column, meanings in CODES[domain].items()
            if column not in OPEN_ENDED
        ),
        # SP-GiST answers a box as fast as GiST does, and takes rows in much faster.
        Index(None, "geom", postgresql_using="spgist"),
    )


POINTS: dict[Domain, Table] = {"sea": _points("seadata", "sea"), "land": _points("landata", "land")}


class Code(Base):
    """The meaning of one code of one column of `seadata` or `landata`."""

    __tablename__ = "code"

    domain: Mapped[str] = mapped_column(primary_key=True)
    field: Mapped[str] = mapped_column(primary_key=True)
    code: Mapped[int] = mapped_column(SmallInteger, primary_key=True)
    meaning: Mapped[str]
