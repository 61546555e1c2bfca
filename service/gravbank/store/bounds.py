"""The bounds of every 64 consecutive points, by which a large area is searched and counted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gravadjust.arrays import Bools
from gravbank.columns import Domain
from gravbank.store.database import Session, driver
from gravbank.store.models.points import POINTS

BLOCK_POINTS = 64
#: The points of one confidentiality among those from 64 * `number` on, so that hidden points shape
#: no bounds that others use. `present` has a bit for each of them, and `doubted` one for each that
#: its contributor marked doubtful or lapsed. Stored: a change needs a migration.
BLOCK = np.dtype(
    [
        ("number", ">i4"),
        ("level", ">i4"),
        *((name, ">f8") for name in ("west", "south", "east", "north")),
        ("present", ">u8"),
        ("doubted", ">u8"),
    ]
)
Blocks = NDArray[Any]


def record(session: Session, domain: Domain, revision_id: int) -> None:
    """Record the blocks of a revision whose points have all been stored."""
    statement = f"""
        INSERT INTO bounds (revision_id, blocks)
        SELECT %(id)s, string_agg(block, ''::bytea ORDER BY number, level) FROM (
            SELECT point / 64 AS number, coalesce(confidentiality, 0)::int AS level,
                int4send(point / 64) || int4send(coalesce(confidentiality, 0)::int)
                || float8send(min(longitude)) || float8send(min(latitude))
                || float8send(max(longitude)) || float8send(max(latitude))
                || int8send(bit_or(1::int8 << (point & 63)))
                || int8send(bit_or(((validity >= 2) IS TRUE)::int::int8 << (point & 63))) AS block
            FROM {POINTS[domain].name} WHERE revision_id = %(id)s GROUP BY 1, 2
        ) AS each_block
    """
    driver(session).execute(statement, {"id": revision_id})


def read(session: Session, revision_ids: Sequence[int]) -> dict[int, Blocks]:
    """Read the blocks of these revisions, each revision's in order of number."""
    query = "SELECT revision_id, blocks FROM bounds WHERE revision_id = ANY(%s)"
    with driver(session).cursor(binary=True) as cursor:
        rows = cursor.execute(query, [list(revision_ids)]).fetchall()
    return {revision_id: np.frombuffer(packed, BLOCK) for revision_id, packed in rows}


def marked(blocks: Blocks, bits: str, last_point: int) -> Bools:
    """Tell of each point up to `last_point` whether these blocks set its bit in `bits`."""
    words = np.zeros(last_point // BLOCK_POINTS + 1, "<u8")
    np.bitwise_or.at(words, blocks["number"].astype(np.intp), blocks[bits].astype("<u8"))
    unpacked = np.unpackbits(words.view(np.uint8), count=last_point + 1, bitorder="little")
    return unpacked.view(np.bool_)
