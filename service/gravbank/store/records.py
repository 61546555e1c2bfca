"""Records of fixed width as compressed bytes, to the last bit.

The bytes are the number of records (4 bytes, little-endian) and one Zstandard frame. It holds the
first byte of every record, then the second of every record, and so on: like bytes pack better.
Versions are stored this way, so neither this layout nor a stored record type may change.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_CODEC = pa.Codec("zstd", 3)


def compressed(records: NDArray[Any]) -> bytes:
    """A contiguous array of records."""
    planes = records.view(np.uint8).reshape(len(records), records.itemsize).T.tobytes()
    return len(records).to_bytes(4, "little") + bytes(_CODEC.compress(planes, asbytes=True))


def expanded(data: bytes, record: np.dtype[Any]) -> NDArray[Any]:
    """The inverse of `compressed`."""
    count = int.from_bytes(data[:4], "little")
    planes = _CODEC.decompress(data[4:], count * record.itemsize, asbytes=True)
    rows = np.frombuffer(planes, np.uint8).reshape(record.itemsize, count).T.copy()
    return rows.reshape(-1).view(record)


def expanded_together(blocks: Sequence[bytes], record: np.dtype[Any]) -> NDArray[Any]:
    """Expand many small blocks into one array. Zstandard takes their frames in a single call."""
    counts = [int.from_bytes(data[:4], "little") for data in blocks]
    rows, start = np.empty((sum(counts), record.itemsize), np.uint8), 0
    frames = b"".join(data[4:] for data in blocks)
    planes = np.frombuffer(_CODEC.decompress(frames, rows.size), np.uint8).reshape(rows.shape)
    for count in counts:
        own = slice(start, start := start + count)
        rows[own] = planes[own].reshape(record.itemsize, count).T
    return rows.reshape(-1).view(record)
