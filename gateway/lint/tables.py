"""Tables that keep their latest entries in memory and the rest in a temporary file.

A ClOrdID can be reused, or a trade busted, any number of orders later. So nothing may be forgotten.
"""

import sqlite3
from contextlib import closing
from typing import Generic, TypeVar

from msgspec import msgpack

Value = TypeVar("Value")

_FILTER_BYTES = 1 << 22
_FILTER_MASK = _FILTER_BYTES - 1


class Table(dict[str, Value | None], Generic[Value]):
    """`table[key]` is None for an unknown key. A value may be changed in place until the next `spill`."""

    def __init__(self, kind: type[Value]) -> None:
        self._decoder = msgpack.Decoder(kind)
        self._older: dict[str, Value | None] = {}
        self._file: sqlite3.Connection | None = None
        self._written = bytearray()
        """A bit for each written key's hash, which spares the file most questions about new keys."""

    def __missing__(self, key: str) -> Value | None:
        value = self._older.pop(key, None)
        if value is None:
            mark = hash(key)
            if self._file is None or not self._written[mark >> 3 & _FILTER_MASK] >> (mark & 7) & 1:
                return None
            row = self._file.execute("SELECT value FROM entries WHERE key = ?", (key,)).fetchone()
            if row is None:
                return None
            value = self._decoder.decode(row[0])
        self[key] = value
        return value

    def spill(self) -> None:
        """Writes out the entries that have not been used since the call before."""
        if self._older:
            self._write(self._older)
        self._older = self.copy()
        self.clear()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _write(self, entries: dict[str, Value | None]) -> None:
        if self._file is None:
            self._file = sqlite3.connect("")  # SQLite deletes a file without a name when it is closed
            self._file.executescript(
                "PRAGMA journal_mode = OFF; CREATE TABLE entries (key TEXT PRIMARY KEY, value) WITHOUT ROWID"
            )
            self._written = bytearray(_FILTER_BYTES)
        keys, written = sorted(entries), self._written
        for mark in map(hash, keys):
            written[mark >> 3 & _FILTER_MASK] |= 1 << (mark & 7)
        rows = zip(keys, map(msgpack.encode, map(entries.get, keys)), strict=True)
        with self._file, closing(self._file.cursor()) as cursor:
            cursor.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?)", rows)
