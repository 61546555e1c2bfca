"""A version's crossovers. Versions share what the adjustment does not change: the sites."""

from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from sqlalchemy import func, insert, select

from gravbank.columns import TIME
from gravbank.store.database import Database, Session, driver
from gravbank.store.models.versions import CrossoverPage, CrossoverSites, Version
from gravbank.store.records import compressed, expanded, expanded_together

#: Blank is NaN, or the least integer for a time (microseconds since 1970). A level is the higher
#: confidentiality of the two records that a side's value was interpolated from.
_SITE = np.dtype(
    [
        ("longitude", "<f8"),
        ("latitude", "<f8"),
        *(
            (f"{side}_{name}", kind)
            for side in ("first", "second")
            for name, kind in (
                ("revision_id", "<i4"),
                ("point", "<i4"),
                ("time", "<i8"),
                ("level", "<i2"),
            )
        ),
        ("angle_deg", "<f8"),
        ("before_mgal", "<f8"),
        ("depth_difference_m", "<f8"),
    ]
)
#: Whole numbers of 0.0001 mGal, whose low bytes are zero and take no room.
_MISFIT = np.dtype([("after_mgal", "<f8"), ("cross_validated_mgal", "<f8")])
_PER_MGAL = 10_000
_NO_TIME = np.iinfo(np.int64).min
_PAGE = 65_536

_SITE_NAMES, _MISFIT_NAMES = _SITE.names or (), _MISFIT.names or ()
CROSSOVER_SCHEMA = pa.schema(
    [
        ("number", pa.int32()),
        *(
            (name, TIME if name.endswith("time") else pa.from_numpy_dtype(_SITE[name]))
            for name in _SITE_NAMES
        ),
        *((name, pa.float64()) for name in _MISFIT_NAMES),
    ]
)


def add(session: Session, version: int, table: pa.Table) -> None:
    """Store crossovers given in `CROSSOVER_SCHEMA`, under the lock on versions."""
    sites, misfits = np.empty(len(table), _SITE), np.empty(len(table), _MISFIT)
    for name in _SITE_NAMES:
        column = table[name]
        timed = column.type == TIME
        sites[name] = (column.cast(pa.int64()).fill_null(_NO_TIME) if timed else column).to_numpy()
    for name in _MISFIT_NAMES:
        misfits[name] = np.rint(table[name].to_numpy() * _PER_MGAL)
    starts = _block_starts(sites)
    site_ids = np.array(_stored(session, np.split(sites, starts)[1:]))
    ends = np.append(starts[1:], len(sites))
    for page in np.unique(starts // _PAGE):
        blocks = starts // _PAGE == page
        first, end = int(starts[blocks][0]), int(ends[blocks][-1])
        session.add(
            CrossoverPage(
                adjustment_id=version,
                first_number=first,
                last_number=end - 1,
                site_ids=site_ids[blocks].tolist(),
                misfits=compressed(misfits[first:end]),
            )
        )


def read(
    database: Database, version: Version, start: int = 0, revision_id: int | None = None
) -> Iterator[pa.Table]:
    """Stream a version's crossovers from number `start` on; all, or those of one revision."""
    while start < version.crossover_count:
        with database.transaction() as session:
            page = session.scalars(
                select(CrossoverPage)
                .where(CrossoverPage.adjustment_id == version.id)
                .where(CrossoverPage.first_number <= start, CrossoverPage.last_number >= start)
            ).one()
            with driver(session).cursor(binary=True) as cursor:
                query = "SELECT id, sites FROM crossover_sites WHERE id = ANY(%s)"
                blocks = dict(cursor.execute(query, [page.site_ids]).fetchall())
        sites = expanded_together([blocks[each] for each in page.site_ids], _SITE)
        number = np.arange(page.first_number, page.last_number + 1, dtype=np.int32)
        wanted = number >= start
        if revision_id is not None:
            sides = sites["first_revision_id"], sites["second_revision_id"]
            wanted &= (sides[0] == revision_id) | (sides[1] == revision_id)
        table = _table(number, sites, expanded(page.misfits, _MISFIT))
        yield table if wanted.all() else table.filter(wanted)
        start = page.last_number + 1


def erase(session: Session, version: int, revision_ids: Sequence[int]) -> None:
    """Blank a version's crossovers with these revisions. The others keep their numbers."""
    pages = select(CrossoverPage).where(CrossoverPage.adjustment_id == version)
    for page in session.scalars(pages).all():
        erased = []
        query = select(CrossoverSites).where(CrossoverSites.id == func.any(page.site_ids))
        blocks = {block.id: block for block in session.scalars(query)}
        for block in map(blocks.__getitem__, page.site_ids):
            sites = expanded(block.sites, _SITE)
            sides = sites["first_revision_id"], sites["second_revision_id"]
            erased.append(gone := np.isin(sides, revision_ids).any(axis=0))
            if gone.any():
                for name in _SITE_NAMES:
                    if not name.endswith("revision_id"):
                        sites[name][gone] = np.nan if _SITE[name].kind == "f" else 0
                # No new version has the erased revisions, so none will look this block up.
                block.digest, block.sites = b"erased %d" % block.id, compressed(sites)
        misfits = expanded(page.misfits, _MISFIT)
        misfits[np.concatenate(erased)] = np.nan
        page.misfits = compressed(misfits)
    session.flush()


def _block_starts(sites: NDArray[Any]) -> NDArray[np.int64]:
    """A block holds one revision's internal crossovers, or the others in which it is first."""
    first = sites["first_revision_id"]
    label = 2 * first.astype(np.int64) + (first == sites["second_revision_id"])
    return np.flatnonzero(np.diff(label, prepend=-1))


def _stored(session: Session, blocks: list[NDArray[Any]]) -> list[int]:
    """Return the id of each block, adding those that no earlier version has."""
    digests = [sha256(block.tobytes()).digest() for block in blocks]
    found = CrossoverSites.digest, CrossoverSites.id
    query = select(*found).where(CrossoverSites.digest == func.any(digests))
    ids = dict(session.execute(query).all())
    fresh = [
        {"digest": digest, "sites": compressed(block)}
        for digest, block in dict(zip(digests, blocks, strict=True)).items()
        if digest not in ids
    ]
    if fresh:
        ids |= dict(session.execute(insert(CrossoverSites).returning(*found), fresh).all())
    return [ids[digest] for digest in digests]


def _table(number: NDArray[np.int32], sites: NDArray[Any], misfits: NDArray[Any]) -> pa.Table:
    columns = [
        number,
        *(sites[name] for name in _SITE_NAMES),
        *(misfits[name] / _PER_MGAL for name in _MISFIT_NAMES),
    ]
    arrays = []
    for values, kind in zip(
        map(np.ascontiguousarray, columns), CROSSOVER_SCHEMA.types, strict=True
    ):
        blank = values == _NO_TIME if kind == TIME else np.isnan(values)
        arrays.append(pa.array(values, mask=blank if blank.any() else None).view(kind))
    return pa.Table.from_arrays(arrays, schema=CROSSOVER_SCHEMA)
