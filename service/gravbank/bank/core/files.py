"""Keeping files in the database, and getting them back. Callers check the right to read one."""

import hashlib
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import BinaryIO

from gravbank.bank.core.connection import Bank
from gravbank.errors import NotFoundError
from gravbank.store import files
from gravbank.store.database import Session
from gravbank.store.models.files import File as File

_PART_BYTES = 4 * 2**20
#: A file is kept a little before the row that names it is stored.
SWEEP_AGE = timedelta(hours=1)
_BYTES = "application/octet-stream"


def keep(
    session: Session, name: str, data: Path | bytes | BinaryIO, media_type: str = _BYTES
) -> File:
    """Keep a file, which a row must then name. The same content and name are kept once."""
    if isinstance(data, Path):
        with data.open("rb") as stream:
            return keep(session, name, stream, media_type)
    reader = io.BytesIO(data) if isinstance(data, bytes) else data
    reader.seek(0)
    digest = hashlib.sha256()
    for block in iter(partial(reader.read, _PART_BYTES), b""):
        digest.update(block)
    if known := files.permanent(session, digest.hexdigest(), name):
        return known
    reader.seek(0)
    file = File(name=name, media_type=media_type)
    return _write(session, file, iter(partial(reader.read, _PART_BYTES), b""))


def keep_result(bank: Bank, name: str, media_type: str, blocks: Iterable[bytes]) -> File:
    """Keep a job's result until it expires. Jobs that make the same bytes share one file."""
    with bank.transaction() as session:
        copy = session.begin_nested()
        file = _write(session, File(name=name, media_type=media_type), blocks)
        if same := files.same_result(session, file):
            same_id = same.id
            copy.rollback()
            file = session.get_one(File, same_id)
        renew(bank, file)
    return file


def renew(bank: Bank, result: File) -> None:
    """Give a result its whole lifetime, from this moment."""
    result.expires_at = datetime.now(UTC) + timedelta(hours=bank.settings.result_lifetime_hours)


def sweep(bank: Bank, age: timedelta = SWEEP_AGE) -> list[File]:
    """Delete the files that nothing names, such as those of refused or interrupted ingests."""
    with bank.transaction() as session:
        return files.delete_unnamed(session, age)


def stored(bank: Bank, file_id: int | None) -> File:
    """A file's name, type, size and checksum."""
    with bank.transaction() as session:
        file = None if file_id is None else session.get(File, file_id)
    if file is None or (file.expires_at and file.expires_at <= datetime.now(UTC)):
        raise NotFoundError("There is no such file, or it has expired.")
    return file


def content(bank: Bank, file: File) -> Iterator[bytes]:
    """A file's bytes, in pieces. No connection is held while a piece is being used."""
    return _content(file, bank.transaction)


def content_in(session: Session, file: File) -> Iterator[bytes]:
    """The same, as one transaction sees it."""
    return _content(file, lambda: nullcontext(session))


def restore(bank: Bank, file_id: int, path: Path) -> File:
    """Write a kept file to `path`."""
    file = stored(bank, file_id)
    with path.open("wb") as stream:
        stream.writelines(content(bank, file))
    return file


def _content(
    file: File, transaction: Callable[[], AbstractContextManager[Session]]
) -> Iterator[bytes]:
    import pyarrow as pa

    number = done = 0
    while done < file.size:
        with transaction() as session:
            part = files.part(session, file.id, number)
        if part is None:
            raise NotFoundError(f"{file.name} expired while it was being read.")
        yield pa.decompress(part.data, part.size, "zstd", asbytes=True)
        number, done = number + 1, done + part.size


def _write(session: Session, file: File, blocks: Iterable[bytes]) -> File:
    import pyarrow as pa

    file.size, file.checksum = 0, ""
    session.add(file)
    session.flush()
    digest, size = hashlib.sha256(), 0
    for number, part in enumerate(_parts(blocks)):
        packed = pa.compress(part, "zstd", asbytes=True)
        files.add_part(session, file.id, number, len(part), packed)
        digest.update(part)
        size += len(part)
    file.size, file.checksum = size, digest.hexdigest()
    session.flush()
    return file


def _parts(blocks: Iterable[bytes]) -> Iterator[bytes]:
    waiting = bytearray()
    for block in blocks:
        waiting += block
        while len(waiting) >= _PART_BYTES:
            yield bytes(waiting[:_PART_BYTES])
            del waiting[:_PART_BYTES]
    if waiting:
        yield bytes(waiting)
