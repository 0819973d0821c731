"""Reads what has been committed: events, orders and trades. Any connection will do."""

import sqlite3
from collections.abc import Iterable, Iterator

from msgspec import MsgspecError, msgpack

from gateway.market.events import Event, Trade
from gateway.market.orders import Order
from gateway.market.rules.venues import VENUES, Venue
from gateway.market.times import Time

READ_ERRORS = (sqlite3.Error, MsgspecError)

_events = msgpack.Decoder(list[Event]).decode
_order = msgpack.Decoder(Order).decode
_trade = msgpack.Decoder(Trade).decode

# Steps from one day to the one before through the key, so that no day's ids are scanned.
_USES = """
WITH RECURSIVE days (day) AS (
    SELECT max(day) FROM client_ids
    UNION ALL
    SELECT (SELECT max(day) FROM client_ids WHERE day < days.day) FROM days WHERE day IS NOT NULL
)
SELECT order_id FROM days CROSS JOIN client_ids USING (day) WHERE owner = ? AND cl_ord_id = ?
"""


class History:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute
        self.fault: Exception | None = None
        """Set when a lookup that a client's request may depend on has failed."""

    def commit_after(self, position: int) -> tuple[int, Venue, list[Event]] | None:
        row = self._execute(
            "SELECT id, venue, events FROM commits WHERE id > ? ORDER BY id LIMIT 1", (position,)
        ).fetchone()
        return None if row is None else (row[0], VENUES[row[1]], _events(row[2]))

    def time_after(self, position: int) -> Time | None:
        row = self._execute(
            "SELECT time FROM commits WHERE id > ? ORDER BY id LIMIT 1", (position,)
        ).fetchone()
        return None if row is None else int(row[0])

    def order_ids(self, owners: Iterable[str], cl_ord_id: str) -> list[int]:
        """The orders for which these owners used a ClOrdID on any day that is kept, latest first."""
        try:
            found = {row[0] for owner in owners for row in self._execute(_USES, (owner, cl_ord_id))}
        except READ_ERRORS as error:
            self.fault = error
            raise
        return sorted(found - {0}, reverse=True)

    def order(self, order_id: int) -> Order | None:
        """None for an order that was rejected, or pruned."""
        try:
            row = self._execute("SELECT data FROM orders WHERE id = ?", (order_id,)).fetchone()
            return None if row is None or row[0] is None else _order(row[0])
        except READ_ERRORS as error:
            self.fault = error
            raise

    def events_around(self, order_id: int) -> Iterator[tuple[Venue, Event]]:
        """All the events, in order, of each commit that touched an order."""
        row = self._execute("SELECT commits FROM orders WHERE id = ?", (order_id,)).fetchone()
        for number in dict.fromkeys(row[0].split() if row else ()):
            found = self._execute("SELECT venue, events FROM commits WHERE id = ?", (int(number),))
            for venue, events in found.fetchall():
                yield from ((VENUES[venue], event) for event in _events(events))

    def trade(self, trade_id: int) -> Trade | None:
        """As it now stands."""
        row = self._execute("SELECT data FROM trades WHERE id = ?", (trade_id,)).fetchone()
        return None if row is None else _trade(row[0])

    def latest_trades(self, count: int) -> list[Trade]:
        rows = self._execute("SELECT data FROM trades ORDER BY id DESC LIMIT ?", (count,))
        return [_trade(data) for (data,) in rows]
