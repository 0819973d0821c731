"""A bounded buffer between the event loop and a thread that may have to wait to write."""

import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")

_GATHER_SECONDS = 0.02
"""Each wake of the thread takes the GIL from the orders, so it wakes for a batch and never for a line."""


class Spool(Generic[Item]):
    """`write` is given the items in order, and then those that were dropped after them, as a count."""

    def __init__(self, name: str, write: Callable[[list[Item], int], None], limit: int) -> None:
        self._write, self._limit = write, limit
        self._items: list[Item] = []
        self._size = self._dropped = 0
        self._idle = True
        self._lock = threading.RLock()
        self._changed = threading.Condition(self._lock)
        threading.Thread(target=self._run, name=name, daemon=True).start()

    def add(self, item: Item, size: int, count: int = 1) -> bool:
        """False if there is no room. Nothing is then taken until the writer moves on, so a gap is whole."""
        with self._lock:
            if self._size >= self._limit:
                self._dropped += count
                return False
            self._items.append(item)
            self._size += size
            if self._idle:
                self._idle = False
                self._changed.notify_all()
        return True

    def drain(self, seconds: float) -> None:
        """Waits until all is written, but no longer than this."""
        with self._changed:
            self._changed.wait_for(lambda: self._idle, seconds)

    def _run(self) -> None:
        while True:
            with self._changed:
                if not self._items:
                    self._idle = True
                    self._changed.notify_all()
                    self._changed.wait_for(lambda: not self._idle)
            time.sleep(_GATHER_SECONDS)
            with self._changed:
                items, dropped = self._items, self._dropped
                self._items, self._size, self._dropped = [], 0, 0
            self._write(items, dropped)
