"""Deletes old history a slice at a time, so that new commits need not wait for it."""

import sqlite3
from collections.abc import Iterator

from gateway.market.times import Time, eastern_date

_BLOBS = 50
_ROWS = 1_000


def prune(connection: sqlite3.Connection, before: Time, published: int) -> Iterator[int]:
    """Yields the rows deleted by each slice. Open orders stay, and so does what MQTT has yet to publish."""
    execute = connection.execute
    while rows := execute(
        "SELECT id, last_order_id FROM (SELECT id, time, last_order_id FROM commits ORDER BY id LIMIT ?)"
        " WHERE time < ? AND id <= ?",
        (_BLOBS, before, published),
    ).fetchall():
        yield execute("DELETE FROM commits WHERE id <= ?", (rows[-1][0],)).rowcount
    first = execute("SELECT id, last_order_id FROM commits ORDER BY id LIMIT 1").fetchone()
    first_kept, last_order = first or (published + 1, 2**62)

    yield from _oldest(connection, "trades", "commit_id", first_kept, _ROWS)
    yield from _oldest(connection, "sent", "time", before, _BLOBS)

    position = 0
    while rows := execute(
        "SELECT id, is_open, commits FROM orders WHERE id > ? AND id <= ? ORDER BY id LIMIT ?",
        (position, last_order, _ROWS),
    ).fetchall():
        position = rows[-1][0]
        gone = [
            (order_id,)
            for order_id, is_open, commits in rows
            if not is_open and int(commits.rpartition(" ")[2] or 0) < first_kept
        ]
        yield connection.executemany("DELETE FROM orders WHERE id = ?", gone).rowcount

    while count := execute(
        "DELETE FROM client_ids WHERE (day, owner, cl_ord_id) IN"
        " (SELECT day, owner, cl_ord_id FROM client_ids WHERE day < ? LIMIT ?)",
        (eastern_date(before).toordinal(), _ROWS),
    ).rowcount:
        yield count


def _oldest(connection: sqlite3.Connection, table: str, age: str, below: int, limit: int) -> Iterator[int]:
    query = f"DELETE FROM {table} WHERE id IN (SELECT id FROM {table} ORDER BY id LIMIT ?) AND {age} < ?"
    while count := connection.execute(query, (limit, below)).rowcount:
        yield count
