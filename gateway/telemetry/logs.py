"""The structured log: one line for each event, on standard output.

Each part reads the one `LogSettings` whenever it writes, so a change to that takes effect at once.
"""

import atexit
import io
import json
import logging
import os
import sys
import time
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import msgspec
import structlog
from structlog.typing import EventDict

from gateway.settings.log import LogChange, LogSettings
from gateway.telemetry.streams import Stream, open_closed_descriptors

_RANKS = {"debug": 0, "info": 1, "warning": 2, "error": 3, "critical": 4}
_ALWAYS_SHOWN = "log_changed"
_STDOUT, _STDERR = 1, 2

problems: dict[tuple[str, str], tuple[int, float]] = {}
"""For each level and event from warning up: how many there have been, and the time of the latest."""

_json_lines = msgspec.json.Encoder(enc_hook=str).encode_lines


class _Output:
    """Renders lines and writes them. To structlog it is both the last processor and the logger."""

    def __init__(self, settings: LogSettings) -> None:
        self._settings = settings
        self._console = None
        if is_text(settings):
            self._console = structlog.dev.ConsoleRenderer(
                colors=os.isatty(_STDOUT), sort_keys=False, repr_native_str=True, pad_event_to=20
            )
        self.stream = Stream(_STDOUT, settings.buffer_bytes, self._dropped_line)
        self.debug = self.info = self.warning = self.error = self.critical = self.stream.write

    def __call__(self, _: object, level: str, event: EventDict) -> bytes:
        if not admits(self._settings, level, event["event"]):
            raise structlog.DropEvent
        if "exc_info" in event:
            event = structlog.processors.format_exc_info(None, level, event)
        return self.render([{"timestamp": timestamp(), "level": level, "event": event["event"], **event}])

    def render(self, lines: Sequence[object]) -> bytes:
        if self._console is not None:
            texts = (self._console(None, "", fields) for fields in _plain(lines))
            return "".join(f"{text}\n" for text in texts).encode(errors="backslashreplace")
        try:
            return _json_lines(lines)
        except UnicodeEncodeError:  # a lone surrogate, as in a path that is not UTF-8
            return "".join(
                f"{json.dumps(fields, separators=(',', ':'))}\n" for fields in _plain(lines)
            ).encode()

    def _dropped_line(self, count: int) -> bytes:
        head = {"timestamp": timestamp(), "level": "warning", "event": "log_dropped"}
        return self.render([{**head, "lines": count, "text": "the log was not being read or written"}])


def _plain(lines: Sequence[object]) -> list[dict[str, Any]]:
    plain: list[dict[str, Any]] = msgspec.to_builtins(list(lines), enc_hook=str)
    return plain


_output: _Output | None = None


def configure(settings: LogSettings) -> None:
    """Takes over the process's standard output and standard error."""
    global _output
    open_closed_descriptors()
    _output = output = _Output(settings)
    errors = output.stream
    if not os.path.sameopenfile(_STDOUT, _STDERR):
        errors = Stream(_STDERR, settings.buffer_bytes, lambda count: b"[%d lines were dropped]\n" % count)
        atexit.register(errors.drain)
    atexit.register(output.stream.drain)
    sys.stderr = io.TextIOWrapper(errors, encoding="utf-8", errors="backslashreplace", line_buffering=True)
    structlog.configure(
        processors=[output],
        wrapper_class=structlog.make_filtering_bound_logger(logging.DEBUG),
        logger_factory=lambda *_: output,
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(level=logging.ERROR, handlers=[_LibraryErrors()], force=True)


def write(lines: Sequence[msgspec.Struct | dict[str, object]]) -> None:
    """Whole lines, for the order path, where structlog would cost more than the order."""
    if _output is not None:
        _output.stream.write(_output.render(lines))


def dropped() -> int:
    return 0 if _output is None else _output.stream.dropped


def admits(settings: LogSettings, level: str, event: str) -> bool:
    """Whether a line is to be shown. A warning or an error is counted even if it is not."""
    rank = _RANKS[level]
    if rank >= _RANKS["warning"]:
        count, _ = problems.get((level, event), (0, 0))
        problems[level, event] = count + 1, time.time()
    return rank >= _RANKS[settings.level] or event == _ALWAYS_SHOWN


def in_force(settings: LogSettings) -> dict[str, Any]:
    return {key: getattr(settings, key) for key in LogChange.model_fields}


def change(settings: LogSettings, wanted: LogChange) -> dict[str, Any]:
    """Lasts until the gateway stops. Returns what is now in force."""
    for key, value in wanted.model_dump(exclude_none=True).items():
        setattr(settings, key, value)
    structlog.get_logger().info("log_changed", settings=in_force(settings))
    return in_force(settings)


def is_text(settings: LogSettings) -> bool:
    return settings.format == "text" or (settings.format == "auto" and os.isatty(_STDOUT))


def timestamp() -> str:
    second, microsecond = divmod(time.time_ns() // 1_000, 1_000_000)
    return f"{_second(second)}.{microsecond:06d}Z"


@lru_cache(maxsize=2)
def _second(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))


class _LibraryErrors(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        trace = {"exc_info": record.exc_info} if record.exc_info else {}
        structlog.get_logger().error("library_error", library=record.name, text=record.getMessage(), **trace)
