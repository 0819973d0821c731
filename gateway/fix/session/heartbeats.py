"""When a quiet session is due a Heartbeat or a TestRequest, or is given up.

QuickFIX's own timers count whole seconds, so they test a client before its allowance is over.
"""

import time
from enum import Enum, auto

TICK_SECONDS = 0.1


class AttentiveClock:
    """Seconds in which the gateway was listening. Its own stall is never counted against a client."""

    def __init__(self) -> None:
        self.now = 0.0
        self._ticked_at = time.monotonic()

    def tick(self) -> None:
        before, self._ticked_at = self._ticked_at, time.monotonic()
        self.now += min(self._ticked_at - before, 2 * TICK_SECONDS)


class Due(Enum):
    HEARTBEAT = auto()
    TEST_REQUEST = auto()
    TIMEOUT = auto()


class Heartbeats:
    def __init__(self, interval: int, patience: float, clock: AttentiveClock) -> None:
        """After `patience` seconds of silence a client is tested, and after as long again given up."""
        self.heard = self.sent = True
        """Set for each message, and read at the next tick, which spares the order path a clock."""
        self.interval, self._patience, self._clock = interval, patience, clock
        self._heard_at = self._sent_at = 0.0
        self._tested = False

    def due(self) -> Due | None:
        now = time.monotonic()
        if self.heard:
            self.heard, self._heard_at, self._tested = False, self._clock.now, False
        if self.sent:
            self.sent, self._sent_at = False, now - TICK_SECONDS
        silence = self._clock.now - self._heard_at
        if not self.interval:
            return None
        if silence >= 2 * self._patience:
            return Due.TIMEOUT
        if silence >= self._patience and not self._tested:
            self._tested = True
            return Due.TEST_REQUEST
        return Due.HEARTBEAT if now - self._sent_at >= self.interval else None
