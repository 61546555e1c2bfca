"""Sea and land points as features, with the ids SOURCE:REVISION:POINT.

A page starts at a key and looks ahead only as far as it must, so the last is as quick as the first.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravbank.bank.core.access import Holding
from gravbank.bank.extract.delivery import DEFAULT_COLUMNS
from gravbank.bank.extract.extraction import Extraction
from gravbank.bank.extract.locating import add_run
from gravbank.bank.extract.scope import ReadPlan, SelectedRevisions, select_revisions
from gravbank.bank.gis.features.attribute_filter import AttributeFilter
from gravbank.bank.gis.features.query import Query, number_in, overlaps
from gravbank.bank.versions.corrections import corrections_of_version
from gravbank.columns import COLUMNS, Column, Domain
from gravbank.errors import ConflictError, InvalidInputError
from gravbank.formats.arrays import floats
from gravbank.formats.points.geojson import point_texts
from gravbank.store import points
from gravbank.store.points import Run

_FIRST_WINDOW_POINTS = 4096
_GROWTH = 8
#: The id that comes before every point.
START = ":0:0"
_REDUCED = (
    *("complete_bouguer_mgal", "isostatic_mgal", "disturbance_mgal", "ellipsoidal_height_m"),
    *("terrain_mgal", "terrain_sd_mgal"),
)
_SourceRun = tuple[Holding, Run]


def read(domain: Domain, query: Query) -> Iterator[pa.Table]:
    """Stream the features in order of source id and of file."""
    with query.bank.transaction(snapshot=True) as session:
        revisions = select_revisions(query.bank, session, query.caller, domain, query.selection)
    runs = _with_id(revisions, query.only) if query.only else _remaining(revisions, query)
    # A few more than are wanted, since some will prove to be flagged.
    for batch in _batches(_matching(domain, query, runs), query.limit + query.limit // 16 + 16):
        if (table := _extracted(revisions, query, batch)).num_rows:
            yield _as_features(table)


def count(domain: Domain, query: Query) -> int | None:
    """Count the features, if that needs no point to be read."""
    if query.selection.bbox or query.selection.datetime:
        return None
    extraction = Extraction(query.bank, query.caller, domain, query.selection)
    if extraction.adjustment != query.adjustment:
        return None
    return sum(extraction.counts().values())


def examples(domain: Domain, query: Query, condition: AttributeFilter | None) -> pa.Table:
    """Find a few features that between them have a value of every number and time that occurs.

    The catalogue says which source holds which column, so only parts of a few sources are read.
    """
    with query.bank.transaction(snapshot=True) as session:
        revisions = select_revisions(query.bank, session, query.caller, domain, query.selection)
    holders: dict[str, Holding] = {}
    parts = corrections_of_version(query.bank, revisions.epoch, query.adjustment).parts
    for holding in revisions.holdings:
        part = parts.get(holding.revision.id)
        for name in (*holding.extent.columns, *((part and part.reduction) or ())):
            holders.setdefault(name, holding)
    sampled = {each.source.id: each for each in holders.values()}
    runs = [
        (holding, Run(holding.revision.id, first, last, holding.extent.level))
        for _, holding in sorted(sampled.items())
        for first, last in _spread(holding.extent.last_point + 1)
    ]
    table = _extracted(revisions, query, runs)
    table = condition.apply(table) if condition else table
    firsts = {pc.index(column.is_valid(), True).as_py() for column in table.columns}
    return _as_features(table.take(pa.array(sorted(firsts - {-1}), pa.int64())))


def _spread(count: int) -> list[tuple[int, int]]:
    """Give the first and last point of short runs along a source, whose start may lack a value."""
    step = max(count // 20, _FIRST_WINDOW_POINTS // 16)
    length = _FIRST_WINDOW_POINTS // 16
    return [(first, min(first + length, count) - 1) for first in range(0, count, step)]


def _as_features(table: pa.Table) -> pa.Table:
    parts = [table[name].cast(pa.string()) for name in ("source", "revision", "point")]
    ids = pc.binary_join_element_wise(*parts, ":")
    return table.append_column("id", ids).append_column("geometry", point_texts(table))


def properties(domain: Domain) -> list[Column]:
    """List the columns of a default extraction, the rest of the id, the error and reductions."""
    more = "revision", "point", "sd_mgal", "checked_by"
    return [COLUMNS[name] for name in (*DEFAULT_COLUMNS[domain], *more, *_REDUCED)]


def _extracted(revisions: SelectedRevisions, query: Query, batch: list[_SourceRun]) -> pa.Table:
    runs: dict[int, list[Run]] = {}
    for _, run in batch:
        add_run(runs, run)
    holdings = [*{run.revision_id: it for it, run in batch}.values()]
    plan, domain = ReadPlan(revisions.epoch, query.adjustment, holdings, runs), revisions.domain
    # A selection's own test of time leaves out the points that have none; the standard keeps them.
    timeless = query.selection.model_copy(update={"datetime": None})
    extraction = Extraction(query.bank, query.caller, domain, timeless, plan=plan)
    table = extraction.table([column.name for column in properties(domain)]).combine_chunks()
    if interval := query.interval():
        start_s, end_s = (np.nan if each is None else each.timestamp() for each in interval)
        time_s = floats(table, "time")
        table = table.filter(~((time_s < start_s) | (time_s > end_s)))
    return table


def _with_id(revisions: SelectedRevisions, id_: str) -> Iterator[_SourceRun]:
    if (key := _key(id_)) and key[0] in revisions.names:
        _, revision, extent = holding = revisions.holdings[revisions.names.index(key[0])]
        if revision.number == key[1] and key[2] <= extent.last_point:
            yield holding, Run(revision.id, key[2], key[2], extent.level)


def _remaining(revisions: SelectedRevisions, query: Query) -> Iterator[_SourceRun]:
    """List what is left to read of each revision that may hold a selected point."""
    key = ("", 0, 0) if query.after is None else _key(query.after)
    if key is None:
        raise InvalidInputError("`after` is not from a `next` link of this collection.")
    name, number, point = key
    start = bisect_left(revisions.names, name)
    if (
        revisions.names[start : start + 1] == [name]
        and revisions.holdings[start].revision.number != number
    ):
        raise ConflictError(f"Source {name!r} was replaced while it was being read; start again.")
    indices, interval = revisions.near(query.area()), query.interval()
    for index in indices[indices >= start].tolist():
        source, revision, extent = holding = revisions.holdings[index]
        first = point + 1 if source.id == name else 0
        timely = extent.untimed_count or overlaps(interval, extent.start_time, extent.end_time)
        if first <= extent.last_point and timely and query.source in (None, source.id):
            yield holding, Run(revision.id, first, extent.last_point, extent.level)


def _matching(
    domain: Domain, query: Query, runs: Iterable[_SourceRun]
) -> Iterator[tuple[_SourceRun, int]]:
    """Find short runs that hold all the selected points, and count those that each may hold."""
    area, interval = query.area(), query.interval()
    if area is None and interval is None:
        for holding, run in runs:
            for first in range(run.first, run.last + 1, step := query.limit // 16 + 16):
                last = min(first + step - 1, run.last)
                yield (holding, run._replace(first=first, last=last)), last - first + 1
        return
    boxes = None if area is None else area.cover()
    for window in _windows(runs, max(_FIRST_WINDOW_POINTS, 2 * query.limit)):
        with query.bank.transaction() as session:
            found = points.matches(session, domain, [run for _, run in window], boxes, interval)
        indices = {run.revision_id: index for index, (_, run) in enumerate(window)}
        for revision_id, first, last, count in sorted(found, key=lambda row: indices[row[0]]):
            holding, run = window[indices[revision_id]]
            yield (holding, run._replace(first=first, last=last)), count


def _windows(runs: Iterable[_SourceRun], size: int) -> Iterator[list[_SourceRun]]:
    """Group the runs in ever larger windows: part of one revision, or several whole ones."""
    whole: list[_SourceRun] = []
    size_so_far = 0
    for holding, run in runs:
        if whole and size_so_far + run.last >= size:
            yield whole
            whole, size_so_far, size = [], 0, size * _GROWTH
        if not run.first and run.last < size:
            whole.append((holding, run))
            size_so_far += run.last + 1
            continue
        first = run.first
        while first <= run.last:
            last = min(first + size - 1, run.last)
            yield [(holding, run._replace(first=first, last=last))]
            first, size = last + 1, size * (_GROWTH if last < run.last else 1)
    if whole:
        yield whole


def _batches(counted: Iterable[tuple[_SourceRun, int]], size: int) -> Iterator[list[_SourceRun]]:
    """Group runs in batches of at least `size` points, which grow to get past flagged stretches."""
    batch: list[_SourceRun] = []
    size_so_far = 0
    for run, count in counted:
        batch.append(run)
        size_so_far += count
        if size_so_far >= size:
            yield batch
            batch, size_so_far, size = [], 0, min(2 * size, 2**16)
    if batch:
        yield batch


def _key(id_: str) -> tuple[str, int, int] | None:
    rest, _, last = id_.rpartition(":")
    name, _, middle = rest.rpartition(":")
    number, point = number_in(middle), number_in(last)
    return None if number is None or point is None else (name, number, point)
