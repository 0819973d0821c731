"""Each session's raw FIX messages and its events, in the files that QuickFIX's FileLog would write.

The event loop only hands over bytes and a time. A thread splits, masks, writes and rotates.
"""

import atexit
import os
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

import structlog

from gateway.settings.log import LogSettings
from gateway.telemetry.spool import Spool

log = structlog.get_logger()

_LAST_WRITE_SECONDS = 2
_ENTRY_BYTES = 150
"""What Python needs to hold an entry, besides its text."""
_CONTROLS = bytes([0, *range(2, 32)])
_ONE_LINE = bytes.maketrans(_CONTROLS, b"\x7f" * len(_CONTROLS))

_Entry = tuple[str, int, bytes | str]
"""The session's name, the time, and a batch of messages or the text of an event."""


class WireLog:
    """`masked` splits a batch into its messages, each with its secrets masked. It is called off the loop."""

    def __init__(
        self, settings: LogSettings, data_dir: Path, masked: Callable[[bytes], Iterable[str]]
    ) -> None:
        self.folder = settings.wire_dir or data_dir / "wire"
        self._settings, self._masked = settings, masked
        self._spool: Spool[_Entry] | None = None
        self._failing: set[str] = set()
        self.dropped = 0
        """Batches and events that found the buffer full, and lines that could not be written."""

    def session(self, version: str, our_comp_id: str, comp_id: str) -> "SessionLog":
        return SessionLog(self, self._settings, f"{version}-{our_comp_id}-{comp_id}")

    def add(self, session: str, content: bytes | str) -> None:
        if self._spool is None:
            self._spool = Spool("wire-log", self._write, self._settings.buffer_bytes)
            atexit.register(self.drain)
        self._spool.add((session, time.time_ns(), content), len(content) + _ENTRY_BYTES)

    def drain(self) -> None:
        if self._spool is not None:
            self._spool.drain(_LAST_WRITE_SECONDS)

    def _write(self, entries: list[_Entry], dropped: int) -> None:
        files: defaultdict[str, list[bytes]] = defaultdict(list)
        for session, at, content in entries:
            second, nanosecond = divmod(at, 10**9)
            stamp = f"{time.strftime('%Y%m%d-%H:%M:%S', time.gmtime(second))}.{nanosecond:09d}"
            kind, texts = (
                ("event", [content]) if isinstance(content, str) else ("messages", self._masked(content))
            )
            files[f"{session}.{kind}"] += [
                f"{stamp} : {text}".encode(errors="replace").translate(_ONE_LINE) + b"\n" for text in texts
            ]
        for name, lines in files.items():
            try:
                self._append(name, lines)
                self._failing.discard(name)
            except OSError as error:
                self.dropped += len(lines)
                if name not in self._failing:
                    self._failing.add(name)
                    log.warning("wire_log_failed", path=str(self._current(name)), text=error.strerror)
        if dropped:
            self.dropped += dropped
            log.warning(
                "wire_log_failed", path=str(self.folder), text=f"{dropped:,} writes found the buffer full"
            )

    def _current(self, name: str) -> Path:
        return self.folder / f"{name}.current.log"

    def _append(self, name: str, lines: list[bytes]) -> None:
        """The file is opened for each batch, so ops may move or delete it at any time."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        path, first = self._current(name), 0
        size = path.stat().st_size if path.exists() else 0
        for number, line in enumerate(lines):
            if size and size + len(line) > self._settings.wire_file_bytes:
                _append_to(path, lines[first:number])
                self._rotate(name)
                first, size = number, 0
            size += len(line)
        _append_to(path, lines[first:])

    def _rotate(self, name: str) -> None:
        """As in QuickFIX, the highest number is the latest."""
        backup = re.compile(rf"{re.escape(name)}\.backup\.([0-9]+)\.log")
        numbers = sorted(
            int(found[1]) for path in self.folder.iterdir() if (found := backup.fullmatch(path.name))
        )
        numbers.append(max(numbers, default=0) + 1)
        self._current(name).rename(self.folder / f"{name}.backup.{numbers[-1]}.log")
        for number in numbers[: max(len(numbers) - self._settings.wire_backups, 0)]:
            (self.folder / f"{name}.backup.{number}.log").unlink(missing_ok=True)


def _append_to(path: Path, lines: list[bytes]) -> None:
    with open(path, "ab", opener=lambda name, flags: os.open(name, flags, 0o640)) as file:
        file.write(b"".join(lines))


class SessionLog:
    def __init__(self, wire_log: WireLog, settings: LogSettings, name: str) -> None:
        self._wire_log, self._settings, self._name = wire_log, settings, name

    def messages(self, batch: bytes) -> None:
        """Whole messages, in or out. As in QuickFIX, only their CompIDs tell which."""
        if self._settings.wire:
            self._wire_log.add(self._name, batch)

    def event(self, text: str) -> None:
        if self._settings.wire:
            self._wire_log.add(self._name, text)
