"""Doing the next piece of a stream's work while this one is being used."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def ahead(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int = 1
) -> Iterator[Result]:
    """`map`, with up to `threads` results in the making. A stream of one item starts no thread.

    It pays for work that waits for the database or runs in Arrow.
    """
    rest = iter(items)
    for first in islice(rest, 1):
        ready = work(first)
        if not (second := list(islice(rest, 1))):
            yield ready
            return
        with ThreadPoolExecutor(threads) as pool:
            coming: deque[Future[Result]] = deque()
            for item in chain(second, rest):
                coming.append(pool.submit(work, item))
                if len(coming) == threads:
                    yield ready
                    ready = coming.popleft().result()
            yield ready
            yield from (each.result() for each in coming)
