"""What all models share."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any

from sqlalchemy import (
    ARRAY,
    Boolean,
    CheckConstraint,
    Column,
    Computed,
    DateTime,
    Double,
    Identity,
    Integer,
    MetaData,
    SmallInteger,
    Text,
    func,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import DeclarativeBase, mapped_column
from sqlalchemy.types import UserDefinedType

Key = Annotated[int, mapped_column(Identity(), primary_key=True)]
Now = Annotated[datetime, mapped_column(server_default=func.now())]
Level = Annotated[int, mapped_column(SmallInteger, server_default="0")]
Off = Annotated[bool, mapped_column(server_default="false")]
#: Sorted by code point, so that an order does not depend on the server's locale.
Name = Text(collation="C")


class Base(DeclarativeBase):
    """The root of all models."""

    metadata = MetaData(
        naming_convention={
            "pk": "%(table_name)s_pkey",
            "fk": "%(table_name)s_%(column_0_N_name)s_fkey",
            "uq": "%(table_name)s_%(column_0_N_name)s_key",
            "ix": "%(table_name)s_%(column_0_N_name)s_idx",
            "ck": "%(table_name)s_%(constraint_name)s_check",
        }
    )
    type_annotation_map = {  # noqa: RUF012
        str: Text,
        float: Double,
        datetime: DateTime(timezone=True),
        dict[str, Any]: JSONB(none_as_null=True),
        list[dict[str, Any]]: JSONB(none_as_null=True),
        list[str]: ARRAY(Text),
        list[int]: ARRAY(Integer),
        list[float]: ARRAY(Double),
        list[bool]: ARRAY(Boolean),
    }


class Geometry(UserDefinedType[Any]):
    """A PostGIS geometry that only queries use. GeoAlchemy's would slow the start of a command."""

    cache_ok = True

    def __init__(self, modifiers: str) -> None:
        self.modifiers = modifiers

    def get_col_spec(self, **_: Any) -> str:
        """The type as SQL has it."""
        return f"geometry({self.modifiers})"


def between(column: str, least: float, most: float) -> CheckConstraint:
    """A range check. NaN fails it, since PostgreSQL sorts NaN above every number."""
    return CheckConstraint(f"{column} BETWEEN {least} AND {most}", column)


def one_of(column: str, words: Iterable[str]) -> CheckConstraint:
    """A check that a text column holds one of these words."""
    return CheckConstraint(f"{column} IN ({', '.join(map(repr, words))})", column)


def position() -> Column[Any]:
    """The `geom` column, which the database keeps equal to `longitude` and `latitude`."""
    return Column(
        "geom",
        Geometry("POINT,4326"),
        Computed("ST_Point(longitude, latitude, 4326)", persisted=True),
    )
