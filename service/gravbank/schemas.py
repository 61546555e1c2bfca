"""The shapes that uses share in what they return."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Annotated, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

Item = TypeVar("Item")
#: A number that fits a PostgreSQL integer.
Number = Annotated[int, Field(ge=0, lt=2**31)]
#: Two options of everything that makes a source.
Hold = Annotated[
    bool, Field(description="Hold it for review: only curators see it until one approves it.")
]
EmbargoUntil = Annotated[
    date | None, Field(description="Restrict it to authorised users before this day, in UTC.")
]


class View(BaseModel):
    """Something the bank shows. It can be made from a row with `model_validate`."""

    model_config = ConfigDict(from_attributes=True)


class Request(BaseModel):
    """Something a user asks. A misspelt key is an error, never ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Page(View, Generic[Item]):
    """Part of a list."""

    items: list[Item]
    next: str | None = Field(description="Pass as `after` to get the next page; null on the last.")


def page_of(items: Sequence[Item], limit: int, key: Callable[[Item], object]) -> Page[Item]:
    """The page for a query that asked for `limit + 1` items."""
    more = len(items) > limit
    return Page(items=list(items[:limit]), next=str(key(items[limit - 1])) if more else None)


def some_of(ids: Sequence[str], most: int = 5) -> str:
    """The first few ids, and how many more there are."""
    return ", ".join(ids[:most]) + (f" and {len(ids) - most:,} more" if ids[most:] else "")
