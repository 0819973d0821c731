"""Writes a batch into SQLite's tables.

A statement takes many rows at once, since each one hands Python's lock to the event loop and back.
"""

import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain

from msgspec import msgpack

from gateway.journal.batch import MARKET_RECORDS, Commit, Rows, Run

_COMPRESSION = 1
_ROWS_AT_ONCE = (240, 60, 15, 4, 1)
"""Few sizes, so that the statements stay prepared. Older SQLites take 999 values at most."""
_RUN_BYTES = 1 << 17
_PUT_ORDERS = """INSERT INTO orders VALUES {} ON CONFLICT (id) DO UPDATE
SET is_open = excluded.is_open, data = excluded.data, commits = commits || excluded.commits"""


def write(connection: sqlite3.Connection, rows: Rows) -> None:
    batch, execute = rows.batch, connection.execute
    head = batch.last.head
    _drop(connection, batch.first)
    if batch.event_count:
        events = zlib.compress(msgpack.encode(batch.encoded_events), _COMPRESSION)
        row = (head.last_commit, head.now, batch.last.venue, rows.last_order_id, events)
        execute("INSERT INTO commits VALUES (?, ?, ?, ?, ?)", row)
    _many(connection, _PUT_ORDERS, 4, rows.orders)
    _many(connection, "DELETE FROM orders WHERE id IN ({})", 1, rows.gone)
    mention = f"UPDATE orders SET commits = commits || ' {head.last_commit:d}' WHERE id IN ({{}})"
    _many(connection, mention, 1, list(rows.mentioned))
    _many(connection, "INSERT INTO trades VALUES {}", 3, rows.trades)
    for amended in rows.amended:
        execute("UPDATE trades SET data = ? WHERE id = ?", amended)
    used = [value for key, order_id in batch.client_ids.items() for value in (*key, order_id)]
    _many(connection, "INSERT OR REPLACE INTO client_ids VALUES {}", 4, used)
    sent = [
        (None, head.now, comp_id, epoch, run.first, run.last, zlib.compress(run.messages, _COMPRESSION))
        for (comp_id, epoch), runs in batch.sent.items()
        for run in _joined(runs)
    ]
    _many(connection, "INSERT INTO sent VALUES {}", 7, list(chain(*sent)))
    for table, key, values in (
        ("classes", "name", rows.classes),
        ("books", "symbol", rows.books),
        ("state", "key", rows.state),
    ):
        kept = [part for pair in values.items() if pair[1] is not None for part in pair]
        _many(connection, f"INSERT OR REPLACE INTO {table} VALUES {{}}", 2, kept)
        gone = [name for name, value in values.items() if value is None]
        _many(connection, f"DELETE FROM {table} WHERE {key} IN ({{}})", 1, gone)


def _drop(connection: sqlite3.Connection, commit: Commit) -> None:
    execute = connection.execute
    if commit.reset:
        for table in ("orders", "trades", "client_ids", "books", "classes"):
            execute(f"DELETE FROM {table}")
        execute("DELETE FROM state WHERE key GLOB ?", (f"{MARKET_RECORDS}*",))
    for owner in commit.forgotten:
        execute("DELETE FROM client_ids WHERE owner = ?", (owner,))
    for comp_id, epoch, seq in commit.cuts:
        named = {"comp_id": comp_id, "epoch": epoch, "seq": seq}
        reaching = "comp_id = :comp_id AND epoch = :epoch AND last_seq >= :seq"
        execute(f"DELETE FROM sent WHERE {reaching} AND first_seq >= :seq", named)
        execute(f"UPDATE sent SET last_seq = :seq - 1 WHERE {reaching}", named)


def _many(connection: sqlite3.Connection, statement: str, width: int, values: Sequence[object]) -> None:
    row, at = f"({','.join('?' * width)})" if width > 1 else "?", 0
    for count in _ROWS_AT_ONCE:
        while count * width <= min(len(values) - at, 999):
            connection.execute(statement.format(",".join([row] * count)), values[at : at + count * width])
            at += count * width


def _joined(runs: list[Run]) -> Iterator[Run]:
    start, size = 0, 0
    for end, run in enumerate(runs, 1):
        size += len(run.messages)
        if size >= _RUN_BYTES or end == len(runs):
            yield Run(runs[start].first, run.last, b"".join([each.messages for each in runs[start:end]]))
            start, size = end, 0
