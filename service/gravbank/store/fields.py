"""Queries on reference fields and the tiles of their grids."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import delete, exists, func, select, update

from gravbank.store.database import Session, driver
from gravbank.store.models.fields import FieldGrid, FieldTile, ReferenceField, VersionField
from gravbank.store.models.jobs import Job
from gravbank.store.models.journal import JournalEntry
from gravbank.store.models.land import Terrain
from gravbank.store.models.versions import VersionSource
from gravbank.store.purging import allow_erasing
from gravbank.store.records import compressed, expanded

_VALUE = np.dtype("<f4")


def reference_fields(session: Session) -> list[ReferenceField]:
    """List the reference fields, by name."""
    return list(session.scalars(select(ReferenceField).order_by(ReferenceField.name)))


def field_in_use(session: Session) -> ReferenceField | None:
    """Find the field that adjustments take by default."""
    return session.scalars(select(ReferenceField).where(ReferenceField.in_use)).first()


def stop_using(session: Session) -> None:
    """Leave adjustments with no default field."""
    session.execute(update(ReferenceField).where(ReferenceField.in_use).values(in_use=False))


def versions_using(session: Session, name: str) -> list[int]:
    """List the numbers of the versions that used a field."""
    query = select(VersionField.adjustment_id).where(VersionField.name == name)
    return list(session.scalars(query.order_by(VersionField.adjustment_id)))


def delete_unused_grids(session: Session, age: timedelta) -> list[str]:
    """Delete the grids that no field, version or terrain correction names, and give their names.

    Work that opened a grid before its field went may still be reading it, or about to name it. So
    nothing is deleted while a job runs, nor until `age` after the last change to any field.
    """
    model = func.jsonb_build_array(func.jsonb_build_object("id", FieldGrid.id))
    reasons_to_stay = (
        exists().where(ReferenceField.grid_id == FieldGrid.id),
        exists().where(VersionField.grid_id == FieldGrid.id),
        exists().where(VersionSource.reduction["geoid"].as_integer() == FieldGrid.id),
        exists().where(Terrain.settings["models"].contains(model)),
        exists().where(Job.state == "running"),
        exists().where(
            JournalEntry.action.in_(("field", "field-remove")), JournalEntry.at > func.now() - age
        ),
    )
    query = select(FieldGrid.id, FieldGrid.name).where(*(~each for each in reasons_to_stay))
    unused = dict(session.execute(query.with_for_update(skip_locked=True)).all())
    if unused:
        allow_erasing(session)
        session.execute(delete(FieldTile).where(FieldTile.grid_id.in_(unused)))
        session.execute(delete(FieldGrid).where(FieldGrid.id.in_(unused)))
    return sorted(unused.values())


def add_tiles(session: Session, grid_id: int, tiles: Iterable[tuple[int, NDArray[Any]]]) -> None:
    """Store tiles of a grid, each under its number."""
    statement = "COPY field_tile (grid_id, number, nodes) FROM STDIN (FORMAT binary)"
    with driver(session).cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types(["int4", "int4", "bytea"])
        for number, values in tiles:
            copy.write_row((grid_id, number, compressed(values.astype(_VALUE).ravel())))


def read_tiles(
    session: Session, grid_id: int, numbers: Sequence[int]
) -> Iterator[tuple[int, NDArray[np.float32]]]:
    """Read those of these tiles that are stored, each as one flat array."""
    query = "SELECT number, nodes FROM field_tile WHERE grid_id = %s AND number = ANY(%s)"
    with driver(session).cursor(binary=True) as cursor:
        for number, packed in cursor.execute(query, [grid_id, list(numbers)]).fetchall():
            yield number, expanded(packed, _VALUE)
