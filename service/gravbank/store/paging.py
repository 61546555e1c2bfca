"""Finding where the next selected points lie, at a cost that does not depend on those before."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import ColumnElement, and_, func, or_, select

from gravbank.columns import Domain
from gravbank.store.database import Session
from gravbank.store.models.points import POINTS
from gravbank.store.points import Box, Run

_RUN_POINTS = 32
#: Fewer points than this are simply scanned. For more, the planner may use the spatial index.
_SCANNED_POINTS = 25_000


def matches(
    session: Session,
    domain: Domain,
    window: Sequence[Run],
    boxes: Sequence[Box] | None,
    interval: tuple[datetime | None, datetime | None] | None,
) -> list[tuple[int, int, int, int]]:
    """Revision, first and last point, and count of short runs that hold a window's matches.

    A window is part of one revision, or several whole ones. A point with no time always counts.
    """
    table = POINTS[domain].c
    tests: list[ColumnElement[bool]] = [
        table.revision_id == func.any([run.revision_id for run in window]),
        table.point.between(window[0].first, max(run.last for run in window)),
    ]
    if boxes is not None and sum(run.last - run.first for run in window) < _SCANNED_POINTS:
        inside = [
            and_(table.longitude.between(west, east), table.latitude.between(south, north))
            for west, south, east, north in boxes
        ]
        tests.append(or_(*inside))
    elif boxes is not None:
        envelopes = [func.ST_MakeEnvelope(*map(float, box), 4326) for box in boxes]
        tests.append(or_(*map(table.geom.op("&&"), envelopes)))
    start, end = interval or (None, None)
    if start:
        tests.append(or_(table.time.is_(None), table.time >= start))
    if end:
        tests.append(or_(table.time.is_(None), table.time <= end))
    query = select(table.revision_id, func.min(table.point), func.max(table.point), func.count())
    grouped = query.where(*tests).group_by(table.revision_id, table.point // _RUN_POINTS)
    return list(session.execute(grouped.order_by(func.min(table.point))))
