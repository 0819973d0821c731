"""What is due when. The key's order is the order of firing."""

from enum import IntEnum

from sortedcontainers import SortedDict

from gateway.market.times import NEVER, Time


class Timer(IntEnum):
    """Of timers due at one instant, a lower kind fires first."""

    PERIOD = 0
    LAST_TRADE = 1
    EXPIRY = 2
    DRILL_LIMIT = 3
    ITERATION = 4
    REPLENISH = 5
    FORCED_OPENING = 6


Key = tuple[Time, Timer, int | str]
"""The last part breaks ties: a class, an order id, a drill-through's stamp, a series."""


class Timers:
    __slots__ = ("_due", "next_due")

    def __init__(self) -> None:
        self._due: SortedDict[Key, str] = SortedDict()
        self.next_due: Time = NEVER

    def set(self, key: Key, subject: str) -> None:
        self._due[key] = subject
        self.next_due = min(self.next_due, key[0])

    def clear(self, key: Key) -> None:
        if self._due.pop(key, None) is not None and key[0] == self.next_due:
            self.next_due = self._due.peekitem(0)[0][0] if self._due else NEVER

    def first(self) -> tuple[Key, str]:
        return self._due.peekitem(0)
