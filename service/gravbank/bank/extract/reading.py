"""Reading runs of points in batches, so that memory stays flat."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from gravbank.bank.core.access import Holding
from gravbank.bank.core.connection import Bank
from gravbank.bank.versions.visible import PURGED_MEANWHILE
from gravbank.columns import Domain
from gravbank.errors import ConflictError
from gravbank.store import points
from gravbank.store.points import Run

_BATCH_POINTS = 65_536
#: What one query reads: some revisions, each with runs of its points.
Batch = list[tuple[Holding, list[Run]]]


def batches(wanted: Iterable[tuple[Holding, Sequence[Run]]]) -> Iterator[Batch]:
    """Cut the runs into batches. These start small, so that the first bytes come quickly."""
    batch: Batch = []
    size = room = _BATCH_POINTS // 16
    for holding, runs in wanted:
        for revision_id, first, end, level in runs:
            while first <= end:
                last = min(end, first + room - 1)
                if not batch or batch[-1][0] is not holding:
                    batch.append((holding, []))
                batch[-1][1].append(Run(revision_id, first, last, level))
                room, first = room - (last - first + 1), last + 1
                if not room:
                    yield batch
                    size = room = min(2 * size, _BATCH_POINTS)
                    batch = []
    if batch:
        yield batch


def read_batch(bank: Bank, domain: Domain, batch: Batch, names: Iterable[str]) -> list[pa.Table]:
    """Read `point` and these stored columns, as one table for each revision of the batch."""
    runs = [run for _, own in batch for run in own]
    with bank.database.reading() as session:
        stored = points.read(session, domain, runs, sorted(names))
    first_runs = np.cumsum([0, *(len(own) for _, own in batch)])
    edges = np.searchsorted(stored["run"].to_numpy(), first_runs).tolist()
    tables = []
    for (holding, _), start, end in zip(batch, edges, edges[1:], strict=False):
        if start == end and holding.extent.whole:
            raise ConflictError(PURGED_MEANWHILE)
        tables.append(stored.slice(start, end - start))
    return tables
