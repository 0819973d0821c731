"""Tells at once that a ClOrdID is new, in whatever order a client's IDs come, in a fixed amount of memory.

It is a Bloom filter of one trading day's IDs, with all of an ID's bits in one word. An ID that it may
have seen is looked up in the journal.
"""

from array import array
from collections.abc import Iterator
from itertools import islice
from random import Random

_WORDS = 1 << 19
"""Four megabytes. A million IDs leave about one new ID in 200 to be looked up."""
_LOADED_AT_ONCE = 100


def _patterns() -> list[int]:
    random = Random(0)
    return [sum(1 << bit for bit in random.sample(range(64), 4)) for _ in range(4_096)]


_PATTERNS = _patterns()


class SeenIds:
    def __init__(self, day: int, stored: Iterator[tuple[str, str]]) -> None:
        """Those `stored` before a restart are read a few at each question, so that a start reads none."""
        self.day = day
        self._words = array("Q", [0]) * _WORDS
        self._unread: Iterator[tuple[str, str]] | None = stored

    def add(self, owner: str, cl_ord_id: str) -> None:
        digest = hash(owner) ^ hash(cl_ord_id)
        self._words[digest & (_WORDS - 1)] |= _PATTERNS[digest >> 52]

    def may_have(self, owner: str, cl_ord_id: str) -> bool:
        if self._unread is not None:
            more = list(islice(self._unread, _LOADED_AT_ONCE))
            for each in more:
                self.add(*each)
            if more:
                return True
            self._unread = None
        digest = hash(owner) ^ hash(cl_ord_id)
        pattern = _PATTERNS[digest >> 52]
        return self._words[digest & (_WORDS - 1)] & pattern == pattern
