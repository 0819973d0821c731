"""The journal's latest commits, appended to a plain file. A commit is safe once it is here.

SQLite's tables follow a moment later. Two files take turns, so that one can be emptied once the tables
have all that it holds. Each record is its length, its CRC-32, and then its bytes.
"""

import errno
import fcntl
import os
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from zlib import crc32

import structlog

FILES = ("journal.tail-0", "journal.tail-1")
_FILE_BYTES = 1 << 23
_HEAD = struct.Struct("<II")
_MARK, _MARK_AT = b"\xa3now", _HEAD.size + 2
"""Every commit has the key `now` at the same place."""

log = structlog.get_logger()


class TornError(Exception):
    """A record is damaged, and was not the last to be written."""


def records(path: Path) -> Iterator[bytes]:
    """A last record that was cut short was never committed, so it is left out."""
    data, at = path.read_bytes() if path.exists() else b"", 0
    while (record := _record_at(data, at)) is not None:
        yield record
        at += _HEAD.size + len(record)
    found = at
    while (found := data.find(_MARK, found + 1)) >= 0:  # the damage may be in a length
        start = found - _MARK_AT
        if start > at and _record_at(data, start) is not None:
            raise TornError(f"{path.name} has a damaged record at byte {at:,}")
    if at < len(data):
        log.warning("journal_tail_cut", file=path.name, bytes=len(data) - at)


def _record_at(data: bytes, at: int) -> bytes | None:
    if at + _HEAD.size > len(data):
        return None
    length, crc = _HEAD.unpack_from(data, at)
    record = data[at + _HEAD.size : at + _HEAD.size + length]
    return record if 0 < len(record) == length and crc32(record) == crc else None


class Tail:
    """Starts empty, so the tables must already have all that the files held."""

    def __init__(self, folder: Path, *, sync: bool) -> None:
        self._sync = sync
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_TRUNC
        self._current, self._other = (os.open(folder / name, flags, 0o644) for name in FILES)
        self._bytes = 0
        self.other_is_empty = True
        if sync:
            directory = os.open(folder, os.O_RDONLY)
            os.fsync(directory)
            os.close(directory)

    def append(self, record: bytes) -> None:
        data = _HEAD.pack(len(record), crc32(record)) + record
        if os.write(self._current, data) != len(data):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self._bytes += len(data)
        if self._sync:
            _sync(self._current)

    def turn_over(self) -> bool:
        """If it is time, go on in the other file. `empty_other` is then due once the tables catch up."""
        if self._bytes < _FILE_BYTES or not self.other_is_empty:
            return False
        self._current, self._other, self._bytes, self.other_is_empty = self._other, self._current, 0, False
        return True

    def empty_other(self) -> None:
        os.ftruncate(self._other, 0)
        self.other_is_empty = True

    def close(self) -> None:
        os.close(self._current)
        os.close(self._other)


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # there, a plain sync stops at the disk's cache
        fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    else:
        os.fdatasync(descriptor)
