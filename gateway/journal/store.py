"""Commits each turn's changes as one appended record, and gives the recorded facts back at start."""

import asyncio
import sqlite3
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from msgspec import Raw, msgpack

from gateway.errors import GatewayError
from gateway.journal import pruning, tables, tail
from gateway.journal.batch import MARKET_RECORDS, Batch, ClientIdKey, Commit, Head, Run, encoded
from gateway.journal.client_ids import SeenIds
from gateway.journal.database import Database, damaged, open_for_reading
from gateway.journal.history import READ_ERRORS, History
from gateway.journal.indexer import Indexer
from gateway.market.book.book import BookState, OptionClass
from gateway.market.book.order_store import Changes
from gateway.market.book.records import Record
from gateway.market.events import Event
from gateway.market.market import Market
from gateway.market.orders import Order
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import Venue
from gateway.market.times import Time

EVENTS_A_BATCH = 2_000
MOST_BATCHES_WAITING = 100
"""Beyond this, clients' requests wait for the tables, so that memory stays bounded."""

_NOT_DAMAGE = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY)
_encode = msgpack.Encoder().encode
_commit = msgpack.Decoder(Commit).decode
_events = msgpack.Decoder(list[Event]).decode


class Journal:
    def __init__(self, folder: Path, *, sync: bool = False) -> None:
        self._folder, self._database = folder, Database(folder, sync=sync)
        try:
            self._head = self._take_in_tail()
            self._tail = tail.Tail(folder, sync=sync)
            self.connection = open_for_reading(folder)
        except (*READ_ERRORS, tail.TornError, OSError) as error:
            self._database.close()
            if isinstance(error, OSError) or getattr(error, "sqlite_errorcode", 0) & 0xFF in _NOT_DAMAGE:
                raise GatewayError(f"cannot open the journal in {folder}: {error}") from None
            raise damaged(folder, error) from None
        self.last_commit, self._serial = (self._head.last_commit, self._head.serial) if self._head else (0, 0)
        self.batch: Batch | None = None
        """The one that commits are being added to."""
        self._unhanded: deque[Batch] = deque()
        self._batches: deque[Batch] = deque()
        """All that the tables may not have yet, oldest first."""
        self.history = History(self.connection, self._batches)
        self.indexer = Indexer(self._database.connection, self._serial)
        self.hurry: Callable[[], None] = self.index
        """Calls `index` now. Whoever changes the market sets it, to commit first."""
        self._seen = SeenIds(-1, iter(()))
        self._state: dict[str, bytes | None] = {}
        self._client_ids: dict[ClientIdKey, int] = {}
        self._forgotten: list[str] = []
        self._cuts: list[tuple[str, int, int]] = []
        self._sent: list[tuple[str, int, Run]] = []

    def _take_in_tail(self) -> Head | None:
        """Bring the tables up to the last commit."""
        connection = self._database.connection
        row = connection.execute("SELECT value FROM state WHERE key = 'head'").fetchone()
        if row is None and connection.execute("SELECT 1 FROM classes").fetchone():
            raise sqlite3.DatabaseError("its counters are missing")
        head = row and msgpack.decode(row[0], type=Head)
        stored = (_commit(record) for name in tail.FILES for record in tail.records(self._folder / name))
        batches: list[Batch] = []
        for commit in sorted(stored, key=lambda commit: commit.head.serial):
            ahead = commit.head.serial - (head.serial if head else 0)
            if ahead > 1:
                raise sqlite3.DatabaseError(
                    f"{ahead - 1:,} commits between journal.db and its tail are missing"
                )
            if ahead == 1:
                if not batches or commit.drops or batches[-1].event_count >= EVENTS_A_BATCH:
                    batches.append(Batch(commit))
                batches[-1].add(commit, _events(commit.events))
                head = commit.head
        if batches:
            connection.execute("BEGIN IMMEDIATE")
            for batch in batches:
                tables.write(connection, batch.freeze())
            connection.execute("COMMIT")
        return head or None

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
                [msgpack.decode(value, type=Record) for _, value in self.items(MARKET_RECORDS)],
            )
        except KeyError as error:
            raise damaged(self._folder, LookupError(f"it has no record of {error}")) from None
        except (TypeError, ValueError, RuntimeError) as error:
            raise damaged(self._folder, error) from None
        return market

    def _column(self, query: str) -> list[bytes]:
        return [data for (data,) in self.connection.execute(query)]

    def get(self, key: str) -> bytes | None:
        for state in (self._state, *[batch.state for batch in reversed(self._batches)]):
            if key in state:
                return state[key]
        rows = self.connection.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchall()
        return bytes(rows[0][0]) if rows else None

    def items(self, prefix: str) -> list[tuple[str, bytes]]:
        query = "SELECT key, value FROM state WHERE key >= ? AND key < ?"
        found = dict(self.connection.execute(query, (prefix, f"{prefix}\U0010ffff")))
        for state in (*[batch.state for batch in self._batches], self._state):
            found.update((key, value) for key, value in state.items() if key.startswith(prefix))
        return sorted((key, value) for key, value in found.items() if value is not None)

    def put(self, key: str, value: bytes | None) -> None:
        """Store a value with the next commit. None removes it."""
        self._state[key] = value

    def client_id(self, day: int, owner: str, cl_ord_id: str) -> int | None:
        """The order for which a ClOrdID was used on a day: 0 for no order, None if it is unused."""
        seen = self._seen if self._seen.day == day else self._begin_day(day)
        if not seen.may_have(owner, cl_ord_id):
            return None
        key = (day, owner, cl_ord_id)
        return self._client_ids[key] if key in self._client_ids else self.history.client_id(key)

    def use_client_id(self, day: int, owner: str, cl_ord_id: str, order_id: int) -> None:
        self._client_ids[day, owner, cl_ord_id] = order_id
        (self._seen if self._seen.day == day else self._begin_day(day)).add(owner, cl_ord_id)

    def forget_client_ids(self, owner: str) -> None:
        """With the next commit, which must hold no request of the owner's."""
        self._forgotten.append(owner)

    def _begin_day(self, day: int) -> SeenIds:
        self.history.days.add(day)
        self._seen = SeenIds(day, self.history.client_ids(day))
        for _, owner, cl_ord_id in self._client_ids:
            self._seen.add(owner, cl_ord_id)
        return self._seen

    def add_sent(self, comp_id: str, epoch: int, run: Run) -> None:
        """Messages exactly as first written, for resends. They go into the next commit."""
        self._sent.append((comp_id, epoch, run))

    def forget_sent(self, comp_id: str, epoch: int, seq: int) -> None:
        """With the next commit, drop the messages from `seq` on, ahead of those that it adds."""
        self._cuts.append((comp_id, epoch, seq))

    def commit(self, market: Market, changes: Changes) -> None:
        """All or nothing. After an error, the market in memory is ahead of the journal for good."""
        if fault := self.history.fault or self.indexer.fault:  # a request with no answer must not count
            raise fault
        store, events, state = market.store, changes.events, self._state
        if changes.records:
            state.update(encoded(changes.records, MARKET_RECORDS))
        books = (
            {key: book.state if book else None for key, book in changes.books.items()}
            if changes.books
            else {}
        )
        head = Head(store.now, store.counters, self.last_commit + bool(events), self._serial + 1)
        commit = Commit(
            head, market.venue.name, changes.reset, self._forgotten, Raw(_encode(events)), changes.orders,
            self._client_ids, books, changes.classes, state, self._cuts, self._sent,
        )  # fmt: skip
        self._tail.append(_encode(commit))
        self.last_commit, self._serial = head.last_commit, head.serial
        self._forgotten, self._client_ids, self._state, self._cuts, self._sent = [], {}, {}, [], []
        batch = self.batch
        if batch is None or commit.drops:
            batch = self._begin_batch(commit)
        batch.add(commit, events)
        if batch.event_count >= EVENTS_A_BATCH:
            self.index()

    def _begin_batch(self, commit: Commit) -> Batch:
        self._unhanded.append(batch := Batch(commit))
        self._batches.append(batch)
        self.batch = batch
        return batch

    def index(self) -> None:
        """Hand the latest commits to the indexer. The market must be as the last one left it."""
        while self._unhanded:
            rows = self._unhanded.popleft().freeze()
            turned = not self._unhanded and self._tail.turn_over()
            self.indexer.add(rows, self._tail.empty_other if turned else None)
        self.batch = None
        self.let_go()

    @property
    def is_behind(self) -> bool:
        return len(self._batches) > MOST_BATCHES_WAITING

    def let_go(self) -> None:
        """Of the batches that the tables now have."""
        batches = self._batches
        while batches and batches[0].last.head.serial <= self.indexer.serial:
            batches.popleft()

    async def indexed(self) -> None:
        """Returns once another connection can read all that is committed."""
        serial = self._serial
        if self._unhanded:
            self.hurry()
        while self.indexer.serial < serial and self.indexer.fault is None:
            await asyncio.sleep(0.002)
        self.let_go()

    async def prune(self, before: Time, published: int) -> int:
        """Returns how many rows were deleted."""
        slices = pruning.prune(self._database.connection, before, published)
        return await asyncio.wrap_future(self.indexer.chore(slices))

    def close(self) -> None:
        """The tables get the rest from the tail, as after a crash, since memory may be ahead of it."""
        self.indexer.close()
        self.connection.close()
        self._tail.close()
        with suppress(*READ_ERRORS, tail.TornError, OSError):  # the next start does it, or says why not
            if self.indexer.fault is None:
                self._take_in_tail()
                tail.Tail(self._folder, sync=False).close()
        self._database.close()
