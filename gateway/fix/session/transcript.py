"""A session's latest messages in both directions, for the console and the logs. Secrets are masked."""

import time
from collections import deque
from collections.abc import Iterator

import structlog

from gateway.fix.wire import SOH, redacted, split, text_of
from gateway.settings.log import LogSettings
from gateway.telemetry.wire_log import SessionLog

log = structlog.get_logger()

BATCHES = 2_000
MOST_BYTES = 1 << 21

Entry = tuple[int, str, str]
"""A message's real time, its direction ("in" or "out"), and its text."""


def masked(batch: bytes) -> Iterator[str]:
    return (redacted(text_of(raw)) for raw in split(batch))


class Transcript:
    def __init__(self, comp_id: str, settings: LogSettings, wire_log: SessionLog) -> None:
        self.arriving: list[bytes] = []
        """Inbound messages that are being taken. They are recorded ahead of any answer."""
        self._comp_id, self._settings, self._wire_log = comp_id, settings, wire_log
        self._batches: deque[tuple[int, str, bytes]] = deque()
        self._bytes = 0

    def record_arrivals(self) -> None:
        if self.arriving:
            messages = b"".join(self.arriving)
            self.arriving.clear()
            self.add("in", messages)

    def add(self, direction: str, messages: bytes) -> None:
        if self.arriving:
            self.record_arrivals()
        batches = self._batches
        batches.append((time.time_ns(), direction, messages))
        self._bytes += len(messages)
        while len(batches) > BATCHES or (self._bytes > MOST_BYTES and len(batches) > 1):
            self._bytes -= len(batches.popleft()[2])
        self._wire_log.messages(messages)
        if self._settings.fix_messages:
            for text in masked(messages):
                shown = text.replace(SOH, "|")
                log.info("fix_message", comp_id=self._comp_id, direction=direction, message=shown)

    def event(self, text: str) -> None:
        self._wire_log.event(text)

    def clear(self) -> None:
        self._batches.clear()
        self._bytes = 0

    def entries(self, *, latest_first: bool = False) -> Iterator[Entry]:
        """As they stand now. Another thread may read the result."""
        batches, step = list(self._batches), -1 if latest_first else 1
        return (
            (at, direction, text)
            for at, direction, messages in batches[::step]
            for text in list(masked(messages))[::step]
        )
