"""Writes each batch of changes as one transaction, and gives the recorded facts back at start."""

import sqlite3
from pathlib import Path
from typing import Any

from msgspec import Struct, msgpack

from gateway.journal.database import Database, damaged
from gateway.journal.history import READ_ERRORS, History
from gateway.journal.sent import Sent
from gateway.market.book.book import BookState, OptionClass
from gateway.market.book.order_store import Changes, Counters
from gateway.market.events import CancelRejected, Event, Rejected, Trade, TradeAmended
from gateway.market.market import Market
from gateway.market.orders import HOUSE, Order
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import Venue
from gateway.market.times import Time

_encode = msgpack.Encoder().encode
_INDEXED = frozenset({Rejected, CancelRejected, Trade, TradeAmended})
_PUT_ORDER = """
INSERT INTO orders VALUES (?, ?, ?, ?)
ON CONFLICT (id) DO UPDATE
SET is_open = excluded.is_open, data = excluded.data, commits = commits || excluded.commits
"""


class _Head(Struct):
    now: Time
    counters: Counters
    last_commit: int


class Journal:
    def __init__(self, folder: Path, *, sync: bool = False) -> None:
        self._database = Database(folder, sync=sync)
        self.connection = self._database.connection
        self.history = History(self.connection)
        self.sent = Sent(self.connection)
        self._cursor = self.connection.cursor()
        self._state: dict[str, bytes | None] = {}
        self._client_ids: dict[tuple[int, str, str], int] = {}
        self._greatest_ids: dict[tuple[int, str], str] = {}
        self._folder = folder
        try:
            stored = self.get("head")
            self._head = None if stored is None else msgpack.decode(stored, type=_Head)
            if self._head is None and self._column("SELECT data FROM classes"):
                raise sqlite3.DatabaseError("its counters are missing")
        except READ_ERRORS as error:
            self.close()
            raise damaged(folder, error) from None
        self.last_commit = self._head.last_commit if self._head else 0
        """Only a batch with events gets a commit id."""

    def restore(self, venue: Venue, hours: Hours) -> Market | None:
        """The market as last committed, or None if the journal is new."""
        if self._head is None:
            return None
        market = Market(venue, hours, self._head.now, self._head.counters)
        try:
            market.restore(
                map(msgpack.Decoder(OptionClass).decode, self._column("SELECT data FROM classes")),
                map(msgpack.Decoder(BookState).decode, self._column("SELECT data FROM books")),
                map(msgpack.Decoder(Order).decode, self._column("SELECT data FROM orders WHERE is_open")),
            )
        except KeyError as error:
            raise damaged(self._folder, LookupError(f"it has no record of {error}")) from None
        except (TypeError, ValueError, RuntimeError) as error:
            raise damaged(self._folder, error) from None
        return market

    def _column(self, query: str) -> list[bytes]:
        return [data for (data,) in self.connection.execute(query)]

    def get(self, key: str) -> bytes | None:
        if key in self._state:
            return self._state[key]
        row = self.connection.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchone()
        return None if row is None else bytes(row[0])

    def items(self, prefix: str) -> list[tuple[str, bytes]]:
        rows = self.connection.execute(
            "SELECT key, value FROM state WHERE key >= ? AND key < ?", (prefix, f"{prefix}\U0010ffff")
        )
        found = dict(rows) | {key: value for key, value in self._state.items() if key.startswith(prefix)}
        return sorted((key, value) for key, value in found.items() if value is not None)

    def put(self, key: str, value: bytes | None) -> None:
        """Store a value with the next commit. None removes it."""
        self._state[key] = value

    def client_id(self, day: int, owner: str, cl_ord_id: str) -> int | None:
        """The order for which a ClOrdID was used on a day: 0 for no order, None if it is unused."""
        key = (day, owner, cl_ord_id)
        if key in self._client_ids:
            return self._client_ids[key]
        if cl_ord_id > self._greatest_id(day, owner):  # most clients count upward, which spares the query
            return None
        row = self._look_up("order_id FROM client_ids WHERE day = ? AND owner = ? AND cl_ord_id = ?", key)
        return None if row is None else int(row[0])

    def use_client_id(self, day: int, owner: str, cl_ord_id: str, order_id: int) -> None:
        self._client_ids[day, owner, cl_ord_id] = order_id
        if cl_ord_id > self._greatest_id(day, owner):
            self._greatest_ids[day, owner] = cl_ord_id

    def _greatest_id(self, day: int, owner: str) -> str:
        """Python's order of strings is SQLite's order of their UTF-8."""
        key = (day, owner)
        if key not in self._greatest_ids:
            (stored,) = self._look_up("max(cl_ord_id) FROM client_ids WHERE day = ? AND owner = ?", key)
            self._greatest_ids[key] = stored or ""
        return self._greatest_ids[key]

    def _look_up(self, query: str, key: tuple[int | str, ...]) -> Any:
        if not self.connection.in_transaction:
            self._cursor.execute("BEGIN")  # or each lookup would take and release the file's lock
        try:
            return self._cursor.execute(f"SELECT {query}", key).fetchone()
        except READ_ERRORS as error:
            self.history.fault = error
            raise

    def commit(self, market: Market, changes: Changes) -> None:
        """All or nothing. After an error, the market in memory is ahead of the journal for good."""
        if self.history.fault is not None:  # or a request that got no answer would count as received
            raise self.history.fault
        cursor, store = self._cursor, market.store
        if not self.connection.in_transaction:
            cursor.execute("BEGIN")
        number = self.last_commit + 1
        mark = f" {number}" if changes.events else ""
        self._write_orders(changes.orders, mark)
        if changes.events:
            cursor.execute(
                "INSERT INTO commits VALUES (?, ?, ?, ?, ?)",
                (number, store.now, market.venue.name, store.counters.order_id, _encode(changes.events)),
            )
            self._index(changes.events, number, mark)
        if self._client_ids:
            rows = [(*key, order_id) for key, order_id in self._client_ids.items()]
            cursor.executemany("INSERT OR REPLACE INTO client_ids VALUES (?, ?, ?, ?)", rows)
            self._client_ids.clear()
        if changes.classes:
            self._write("classes", "name", {k: _encode(v) if v else None for k, v in changes.classes.items()})
        if changes.books:
            self._write(
                "books", "symbol", {k: _encode(v.state) if v else None for k, v in changes.books.items()}
            )
        self.sent.write(store.now)
        last = number if changes.events else self.last_commit
        self._state["head"] = _encode(_Head(store.now, store.counters, last))
        self._write("state", "key", self._state)
        self._state.clear()
        cursor.execute("COMMIT")
        self.last_commit = last
        self._database.after_commit()

    def _write_orders(self, orders: dict[int, Order], mark: str) -> None:
        kept, forgotten = [], []
        for number, order in orders.items():
            if order.leaves:
                kept.append((number, 1, _encode(order), mark))
            elif order.params.owner[0] == HOUSE or (order.params.is_quote and not order.filled):
                forgotten.append((number,))
            else:
                kept.append((number, 0, _encode(order), mark))
        if kept:
            self._cursor.executemany(_PUT_ORDER, kept)
        if forgotten:
            self._cursor.executemany("DELETE FROM orders WHERE id = ?", forgotten)

    def _index(self, events: list[Event], number: int, mark: str) -> None:
        execute = self._cursor.execute
        for event in [event for event in events if type(event) in _INDEXED]:
            if isinstance(event, Trade):
                execute("INSERT INTO trades VALUES (?, ?, ?)", (event.id, number, _encode(event)))
            elif isinstance(event, TradeAmended):
                execute("UPDATE trades SET data = ? WHERE id = ?", (_encode(event.trade), event.trade.id))
            elif isinstance(event, Rejected) and event.order_id is not None:
                execute("INSERT INTO orders VALUES (?, 0, NULL, ?)", (event.order_id, mark))
            elif isinstance(event, CancelRejected) and event.order is not None:
                execute("UPDATE orders SET commits = commits || ? WHERE id = ?", (mark, event.order.id))

    def _write(self, table: str, key: str, rows: dict[str, bytes | None]) -> None:
        for name, data in rows.items():
            if data is None:
                self._cursor.execute(f"DELETE FROM {table} WHERE {key} = ?", (name,))
            else:
                self._cursor.execute(f"INSERT OR REPLACE INTO {table} VALUES (?, ?)", (name, data))

    def close(self) -> None:
        self._database.close()
