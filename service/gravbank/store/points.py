"""Writing and reading measurements."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import pyarrow as pa
from psycopg import sql
from sqlalchemy import ColumnElement, and_, func, or_, select

from gravbank.columns import COLUMNS, Domain
from gravbank.store.columnar import copy_in, fetch
from gravbank.store.database import Session, driver
from gravbank.store.models.points import POINTS

Box = tuple[float, float, float, float]
#: The most points in a run that the spatial index gives: for an extraction, and for a page.
_RUN_POINTS, _PAGE_RUN_POINTS = 256, 32
_PIECE_POINTS = 262_144
#: Fewer points than this are simply scanned. For more, the planner may use the spatial index.
_SCANNED_POINTS = 25_000


class Run(NamedTuple):
    """Consecutive points of a revision, both ends included, as seen with clearance `level`."""

    revision_id: int
    first: int
    last: int
    level: int


def append(session: Session, domain: Domain, revision_id: int, table: pa.Table) -> None:
    """Add points to a revision."""
    owner = pa.repeat(pa.scalar(revision_id, pa.int32()), table.num_rows)
    copy_in(session, POINTS[domain].name, table.append_column("revision_id", owner))


def read(session: Session, domain: Domain, runs: Sequence[Run], names: Sequence[str]) -> pa.Table:
    """These columns, `run` (an index into `runs`) and `point`, in the order of the runs."""
    fields = [(name, COLUMNS[name].type) for name in dict.fromkeys(("point", *names))]
    # OFFSET 0 keeps each run a range scan of the primary key, whatever the statistics say.
    rows = sql.SQL(
        "unnest(%(revision_id)s::int[], %(first)s::int[], %(last)s::int[], %(level)s::int[], "
        "%(run)s::int[]) AS runs (revision, first, last, level, run), "
        "LATERAL (SELECT {} FROM {} WHERE revision_id = runs.revision "
        "AND point BETWEEN runs.first AND runs.last "
        "AND coalesce(confidentiality, 0) <= runs.level OFFSET 0) AS points"
    ).format(
        sql.SQL(", ").join(sql.Identifier(name) for name, _ in fields),
        sql.Identifier(POINTS[domain].name),
    )
    values = {field: [run[i] for run in runs] for i, field in enumerate(Run._fields)}
    values["run"] = list(range(len(runs)))
    table = fetch(session, pa.schema([("run", pa.int32()), *fields]), rows, values)
    key = (table["run"].to_numpy().astype("i8") << 32) + table["point"].to_numpy()
    return table if (key[1:] > key[:-1]).all() else table.take(key.argsort())


def read_in_pieces(
    session: Session, domain: Domain, run: Run, names: Sequence[str]
) -> Iterator[pa.Table]:
    """The same for one run of any length, in tables of bounded size."""
    for first in range(run.first, run.last + 1, _PIECE_POINTS):
        piece = run._replace(first=first, last=min(first + _PIECE_POINTS - 1, run.last))
        yield read(session, domain, [piece], names)


def runs_in_boxes(
    session: Session, domain: Domain, levels: Mapping[int, int], boxes: Sequence[Box]
) -> list[tuple[int, int, int]]:
    """Revision, first and last point of short runs that hold every point in the boxes, in order.

    `levels` has the revisions to search, by id, each with the clearance to search it with.
    """
    return driver(session).execute(*box_query(domain, levels, boxes)).fetchall()


def box_query(
    domain: Domain, levels: Mapping[int, int], boxes: Sequence[Box]
) -> tuple[str, list[object]]:
    """The query that uses the spatial index, and its values."""
    inside = " OR ".join(["geom && ST_MakeEnvelope(%s, %s, %s, %s, 4326)"] * len(boxes))
    query = (
        f"SELECT revision_id, min(point), max(point) FROM {POINTS[domain].name} "
        f"WHERE ({inside}) AND revision_id = ANY(%s) AND (confidentiality IS NULL "
        "OR confidentiality <= (%s::int[])[array_position(%s::int[], revision_id)]) "
        f"GROUP BY revision_id, point / {_RUN_POINTS} ORDER BY 1, 2"
    )
    edges = [float(edge) for box in boxes for edge in box]
    return query, [*edges, [*levels], [*levels.values()], [*levels]]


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
    grouped = query.where(*tests).group_by(table.revision_id, table.point // _PAGE_RUN_POINTS)
    return list(session.execute(grouped.order_by(func.min(table.point))))
