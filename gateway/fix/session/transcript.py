"""A session's latest messages in both directions, for the console and the log. Secrets are masked."""

import time
from collections import deque

import structlog

from gateway.fix.wire import SOH, redacted, split, text_of

log = structlog.get_logger()

_BATCHES = 100
_LARGEST_BATCH = 1 << 16


class Transcript:
    def __init__(self, comp_id: str, *, logged: bool) -> None:
        self._comp_id, self._logged = comp_id, logged
        self._batches: deque[tuple[int, str, bytes]] = deque(maxlen=_BATCHES)

    def add(self, direction: str, messages: bytes) -> None:
        self._batches.append((time.time_ns(), direction, messages[:_LARGEST_BATCH]))
        if self._logged:
            for raw in split(messages):
                shown = redacted(text_of(raw)).replace(SOH, "|")
                log.info("fix_message", comp_id=self._comp_id, direction=direction, message=shown)

    def latest(self, limit: int) -> list[tuple[int, str, str]]:
        """Each message's real time, direction ("in" or "out") and text, oldest first."""
        found: list[tuple[int, str, str]] = []
        for at, direction, messages in reversed(self._batches):
            found[:0] = [(at, direction, redacted(text_of(raw))) for raw in split(messages)]
            if len(found) >= limit:
                break
        return found[-limit:]
