"""Keeping results in memory. A key must name all that its result depends on: nothing expires."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

from gravbank.bank.connection import Bank
from gravbank.store.database import Database

Value = TypeVar("Value")


class Memory(Generic[Value]):
    """For each open bank, the values last used, up to a total `size` of `room`."""

    def __init__(self, room: int, size: Callable[[Value], int] = lambda value: 1) -> None:
        self._room, self._size = room, size
        self._lock = threading.Lock()
        self._shelves: WeakKeyDictionary[Database, _Shelf[Value]] = WeakKeyDictionary()

    def recall(self, bank: Bank, key: Hashable, make: Callable[[], Value]) -> Value:
        """The value of a key. Of several threads that miss it, one makes it and the rest wait."""
        with self._lock:
            shelf = self._shelves.setdefault(bank.database, _Shelf())
            making = shelf.making.setdefault(key, threading.Lock())
        try:
            with making:
                with self._lock:
                    if key in shelf.values:
                        shelf.values.move_to_end(key)
                        return shelf.values[key]
                value = make()
                with self._lock:
                    self._keep(shelf, key, value)
                return value
        finally:
            with self._lock:
                shelf.making.pop(key, None)

    def _keep(self, shelf: "_Shelf[Value]", key: Hashable, value: Value) -> None:
        if key not in shelf.values:
            shelf.values[key] = value
            shelf.used += self._size(value)
        while shelf.used > self._room and len(shelf.values) > 1:
            shelf.used -= self._size(shelf.values.popitem(last=False)[1])


class _Shelf(Generic[Value]):
    def __init__(self) -> None:
        self.values: OrderedDict[Hashable, Value] = OrderedDict()
        self.making: dict[Hashable, threading.Lock] = {}
        self.used = 0
