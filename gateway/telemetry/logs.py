"""The structured log: one line for each event, on standard output."""

import asyncio
import logging
import sys
import time
from contextlib import suppress
from functools import lru_cache
from typing import Any

import msgspec
import structlog
from structlog.typing import EventDict

from gateway.settings.log import LogSettings

_json = msgspec.json.Encoder(enc_hook=str).encode


class _Output:
    """Gathers the lines of one turn of the event loop into one write."""

    def __init__(self) -> None:
        self._lines: list[bytes] = []

    def msg(self, line: bytes) -> None:
        self._lines.append(line)
        if len(self._lines) == 1:
            try:
                asyncio.get_running_loop().call_soon(self.flush)
            except RuntimeError:
                self.flush()

    debug = info = warning = error = critical = msg

    def flush(self) -> None:
        lines, self._lines = self._lines, []
        if lines:
            with suppress(OSError):  # a closed pipe or a full disk must not stop the market
                sys.stdout.buffer.write(b"\n".join(lines) + b"\n")
                sys.stdout.buffer.flush()


_output = _Output()
flush = _output.flush


@lru_cache(maxsize=2)
def _second(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))


def _stamped(_: object, level: str, event: EventDict) -> EventDict:
    second, microsecond = divmod(time.time_ns() // 1_000, 1_000_000)
    head = {"timestamp": f"{_second(second)}.{microsecond:06d}Z", "level": level, "event": event["event"]}
    if "exc_info" in event:
        event = structlog.processors.format_exc_info(None, level, event)
    return {**head, **event}


def is_text(settings: LogSettings) -> bool:
    return settings.format == "text" or (settings.format == "auto" and sys.stdout.isatty())


def configure(settings: LogSettings) -> None:
    console = structlog.dev.ConsoleRenderer(
        colors=sys.stdout.isatty(), sort_keys=False, repr_native_str=True, pad_event_to=20
    )

    def as_text(logger: Any, level: str, event: EventDict) -> bytes:
        return console(logger, level, event).encode(errors="backslashreplace")

    structlog.configure(
        processors=[_stamped, as_text if is_text(settings) else lambda _, __, event: _json(event)],
        wrapper_class=structlog.make_filtering_bound_logger(settings.level),
        logger_factory=lambda *_: _output,
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(level=logging.ERROR, handlers=[_LibraryErrors()], force=True)


class _LibraryErrors(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        trace = {"exc_info": record.exc_info} if record.exc_info else {}
        structlog.get_logger().error("library_error", library=record.name, text=record.getMessage(), **trace)
