"""Reads what has been committed: events, orders, trades, ClOrdIDs and sent messages.

The journal's own `History` also reads the batches that the tables do not have yet. One on another
connection sees a commit once `Journal.indexed` has returned. No method holds a cursor while it yields.
"""

import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from msgspec import MsgspecError, Raw, msgpack

from gateway.journal.batch import Batch, ClientIdKey, Run, is_kept
from gateway.market.events import CancelRejected, Event, Rejected, Trade, TradeAmended
from gateway.market.orders import Order
from gateway.market.rules.venues import VENUES, Venue
from gateway.market.times import NEVER, Time

READ_ERRORS = (sqlite3.Error, MsgspecError, zlib.error)

_PAGE = 200
_ZLIB = b"\x78"
"""Starts a compressed blob. Format 1 stored MessagePack arrays and FIX messages plain, and neither does."""

_commits = msgpack.Decoder(list[list[Event]]).decode
_events = msgpack.Decoder(list[Event]).decode
_parts = msgpack.Decoder(list[Raw]).decode
_event = msgpack.Decoder(Event).decode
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


class DamagedCommitError(MsgspecError):
    def __init__(self, number: int, cause: Exception) -> None:
        super().__init__(str(cause))
        self.number = number
        """Of the last commit in the row that cannot be read."""


class History:
    def __init__(self, connection: sqlite3.Connection, batches: Sequence[Batch] = ()) -> None:
        self._connection, self._batches = connection, batches
        self.days: set[int] = set()
        """The trading days of which the batches may hold ClOrdIDs."""
        self.fault: Exception | None = None
        """Set when a lookup that a client's request may depend on has failed."""

    def commit_after(self, position: int) -> tuple[int, Venue, list[Event]] | None:
        """The next row of the tables: one or more commits, under the number of the last."""
        query = "SELECT id, venue, events FROM commits WHERE id > ? ORDER BY id LIMIT 1"
        for number, venue, blob in self._connection.execute(query, (position,)).fetchall():
            try:
                commits = _commits(zlib.decompress(blob)) if blob[:1] == _ZLIB else [_events(blob)]
                return number, VENUES[venue], [event for events in commits for event in events]
            except (MsgspecError, zlib.error, KeyError, TypeError) as error:
                raise DamagedCommitError(number, error) from None
        return None

    def time_after(self, position: int) -> Time | None:
        for (time,) in self._rows("SELECT time FROM commits WHERE id > ? ORDER BY id LIMIT 1", position):
            return int(time)
        return next(
            (b.first.head.now for b in self._batches if b.event_count and _number(b) > position), None
        )

    def client_id(self, key: ClientIdKey) -> int | None:
        batches, in_tables = self._since_drop(key[1])
        for batch in batches:
            if key in batch.client_ids:
                return batch.client_ids[key]
        query = "SELECT order_id FROM client_ids WHERE day = ? AND owner = ? AND cl_ord_id = ?"
        rows = self._rows(query, *key) if in_tables else []
        return int(rows[0][0]) if rows else None

    def client_ids(self, day: int) -> Iterator[tuple[str, str]]:
        """Each owner and ClOrdID of a day. Some may have been dropped since."""
        yield from [key[1:] for batch in self._batches for key in batch.client_ids if key[0] == day]
        query = "SELECT owner, cl_ord_id FROM client_ids WHERE day = ? AND (owner, cl_ord_id) > (?, ?)"
        last = ("", "")
        while rows := self._rows(f"{query} ORDER BY 1, 2 LIMIT {_PAGE}", day, *last):
            yield from rows
            last = rows[-1]

    def order_ids(self, owners: Iterable[str], cl_ord_id: str) -> list[int]:
        """The orders for which these owners used a ClOrdID on any day that is kept, latest first."""
        found: set[int] = set()
        for owner in owners:
            batches, in_tables = self._since_drop(owner)
            found.update(b.client_ids.get((day, owner, cl_ord_id), 0) for b in batches for day in self.days)
            found.update(row[0] for row in (self._rows(_USES, owner, cl_ord_id) if in_tables else ()))
        return sorted(found - {0}, reverse=True)

    def order(self, order_id: int) -> Order | None:
        """None for an order that was rejected, or pruned."""
        batches, in_tables = self._since_drop()
        for batch in batches:
            if (order := batch.orders.get(order_id)) is not None:
                return order.snapshot() if order.leaves or is_kept(order) else None
        rows = self._rows("SELECT data FROM orders WHERE id = ?", order_id) if in_tables else []
        try:
            return _order(rows[0][0]) if rows and rows[0][0] is not None else None
        except READ_ERRORS as error:
            self.fault = error
            raise

    def closed_orders(self, before: int | None = None) -> Iterator[Order | Rejected]:
        """Those in the tables, latest first."""
        query = "SELECT id, data, commits FROM orders WHERE id < ? AND NOT is_open ORDER BY id DESC LIMIT ?"
        rejects: dict[int | None, Rejected] = {}
        while rows := self._rows(query, NEVER if before is None else before, _PAGE):
            for before, data, commits in rows:
                if data is None and before not in rejects:
                    events = (event for _, event in self._events_of(int(commits.split()[0])))
                    rejects = {event.order_id: event for event in events if type(event) is Rejected}
                if found := (rejects.get(before) if data is None else _order(data)):
                    yield found

    def rejected(self, order_id: int) -> Rejected | None:
        events = (event for _, event in self.events_around(order_id))
        return next((e for e in events if type(e) is Rejected and e.order_id == order_id), None)

    def events_around(self, order_id: int) -> Iterator[tuple[Venue, Event]]:
        """All the events, in order, of each batch that touched an order."""
        batches, in_tables = self._since_drop()
        rows = self._rows("SELECT commits FROM orders WHERE id = ?", order_id) if in_tables else []
        numbers = dict.fromkeys(map(int, rows[0][0].split() if rows else ()))
        later = [
            (VENUES[batch.last.venue], list(batch.encoded_events))
            for batch in reversed(batches)
            if _number(batch) not in numbers and _touches(batch, order_id)
        ]
        for number in numbers:
            yield from self._events_of(number)
        for venue, commits in later:
            yield from ((venue, event) for commit in commits for event in _events(commit))

    def trade(self, trade_id: int) -> Trade | None:
        """As it now stands."""
        batches, in_tables = self._since_drop()
        for batch in batches:
            if trade := batch.trade(trade_id):
                return trade
        rows = self._rows("SELECT data FROM trades WHERE id = ?", trade_id) if in_tables else []
        return _trade(rows[0][0]) if rows else None

    def trades(self, before: int | None = None) -> Iterator[Trade]:
        """As they now stand, latest first."""
        batches, in_tables = self._since_drop()
        before, events = NEVER if before is None else before, [e for b in batches[::-1] for e in b.notable]
        amended = {event.trade.id: event.trade for event in events if type(event) is TradeAmended}
        for event in reversed(events):
            if type(event) is Trade and event.id < before:
                before = event.id
                yield amended.get(before, event)
        query = f"SELECT id, data FROM trades WHERE id < ? ORDER BY id DESC LIMIT {_PAGE}"
        while in_tables and (rows := self._rows(query, before)):
            before = rows[-1][0]
            yield from (amended.get(number) or _trade(data) for number, data in rows)

    def sent_from(self, comp_id: str, epoch: int, seq: int) -> Run | None:
        """The run that holds `seq` or, if there is none, the next. It may hold messages beyond its last."""
        found, end = None, NEVER
        for batch in reversed(self._batches):
            runs = batch.sent.get((comp_id, epoch), ())
            found = _first_reaching(runs, seq, end) or found
            end = min([end, *(cut[2] - 1 for cut in batch.first.cuts if cut[:2] == (comp_id, epoch))])
        rows = self._rows(
            "SELECT first_seq, last_seq, messages FROM sent"
            " WHERE comp_id = ? AND epoch = ? AND last_seq >= ? ORDER BY last_seq LIMIT 1",
            *(comp_id, epoch, seq),
        )
        runs = [Run(first, last, zlib.decompress(b) if b[:1] == _ZLIB else b) for first, last, b in rows]
        return _first_reaching(runs, seq, end) or found

    def _events_of(self, number: int) -> Iterator[tuple[Venue, Event]]:
        """Decoded one by one, since a commit of format 1 can be of any size."""
        for venue, blob in self._rows("SELECT venue, events FROM commits WHERE id = ?", number):
            for commit in _parts(zlib.decompress(blob)) if blob[:1] == _ZLIB else [blob]:
                yield from ((VENUES[venue], _event(part)) for part in _parts(commit))

    def _since_drop(self, owner: str | None = None) -> tuple[list[Batch], bool]:
        """The batches that count, latest first, and whether the tables count too."""
        batches = []
        for batch in reversed(self._batches):
            batches.append(batch)
            if batch.first.reset or owner in batch.first.forgotten:
                return batches, False
        return batches, True

    def _rows(self, query: str, *values: object) -> list[Any]:
        try:
            return self._connection.execute(query, values).fetchall()
        except sqlite3.Error as error:
            self.fault = error
            raise


def _number(batch: Batch) -> int:
    return batch.last.head.last_commit


def _touches(batch: Batch, order_id: int) -> bool:
    return order_id in batch.orders or any(
        (type(event) is Rejected and event.order_id == order_id)
        or (type(event) is CancelRejected and event.order is not None and event.order.id == order_id)
        for event in batch.notable
    )


def _first_reaching(runs: Iterable[Run], seq: int, end: int) -> Run | None:
    run = next((run for run in runs if run.last >= seq), None)
    return None if run is None or max(run.first, seq) > end else run._replace(last=min(run.last, end))
