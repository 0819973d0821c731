"""Standard output and standard error, written so that their reader can never hold the gateway up."""

import io
import os
import select
import stat
from collections.abc import Callable
from typing import Any

from gateway.telemetry.spool import Spool

_LAST_WRITE_SECONDS = 2


class Stream(io.RawIOBase):
    """A file is written at once, as the journal is. A pipe, a socket or a terminal is left to a thread.

    `notice` makes the line that tells a reader how many it has missed.
    """

    def __init__(self, descriptor: int, limit: int, notice: Callable[[int], bytes]) -> None:
        self._descriptor, self._notice = descriptor, notice
        self._overflowed = self._failed = self._untold = 0
        self._mid_line = False
        is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
        self._spool = None if is_file else Spool(f"descriptor-{descriptor}", self._write_batch, limit)

    @property
    def dropped(self) -> int:
        """Lines that found the buffer full, or that could not be written."""
        return self._overflowed + self._failed

    def write(self, lines: Any) -> int:
        if self._spool is None:
            self._write_batch([lines], 0)
        elif not self._spool.add(lines := bytes(lines), len(lines), count := lines.count(b"\n")):
            self._overflowed += count
        return len(lines)

    def drain(self) -> None:
        if self._spool is not None:
            self._spool.drain(_LAST_WRITE_SECONDS)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def _write_batch(self, batch: list[bytes], dropped: int) -> None:
        if unwritten := self._put(b"".join(batch)):
            self._failed += unwritten
        self._untold += dropped + unwritten
        if self._untold and not unwritten and not self._put(self._notice(self._untold)):
            self._untold = 0

    def _put(self, lines: bytes) -> int:
        """Returns how many lines a closed pipe or a full disk did not take."""
        done = 0
        try:
            if self._mid_line:
                os.write(self._descriptor, b"\n")
                self._mid_line = False
            while done < len(lines):
                try:
                    done += os.write(self._descriptor, memoryview(lines)[done:])
                except BlockingIOError:  # whoever shares the descriptor has made it non-blocking
                    select.select([], [self._descriptor], [])
        except OSError:
            self._mid_line |= done > 0 and not lines.endswith(b"\n", 0, done)
            return lines.count(b"\n", done)
        return 0


def open_closed_descriptors() -> None:
    """After `>&-`, the next file or socket to be opened would become standard output."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
