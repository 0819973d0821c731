"""Puts commands and timers in one order, commits what came of them, and only then lets it out.

A command is applied as it arrives. All that one turn of the event loop applied is one commit. Long work,
such as the close of a large book, is done a slice at a time, with clients' turns between the slices.
"""

import asyncio
import sqlite3
import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import structlog

from gateway.journal.store import Journal
from gateway.market.book.order_store import Changes
from gateway.market.commands import Command
from gateway.market.market import Market
from gateway.market.reasons import RefusedError
from gateway.market.times import LATEST, MILLISECOND, NEVER, SECOND

log = structlog.get_logger()

Given = ParamSpec("Given")
Result = TypeVar("Result")

_DOWNTIME = 3 * SECOND
"""A timer this late means that the process was suspended. No drill-through has a longer period."""
_PAUSE_SECONDS = 0.001
_EVENTS_A_COMMIT = 100
"""With this many waiting, the next batch of messages goes into another commit."""
_INDEX_SECONDS = 0.2
"""Under load, the journal's tables follow this often. Each time takes a moment from the order in hand."""
_PROMPT_INDEXES = 20
"""After a quiet spell, this many follow at once, so that MQTT does too."""


class Sequencer:
    def __init__(self, market: Market, journal: Journal, *, manual: bool) -> None:
        self.market = market
        self.manual = manual
        self.writers: list[Callable[[], None]] = []
        """Called before each commit, to add to it."""
        self.listeners: list[Callable[[Changes], None]] = []
        """Called after each commit."""
        self.on_timer: Callable[[float], None] = lambda lateness: None
        self.failed = asyncio.Event()
        """Set once memory and the journal may differ. Nothing is committed or let out after that."""
        self.overloaded = False
        """The journal's tables are far behind, and no client's message is taken."""
        self.clock_lock = asyncio.Lock()
        """Held while the manual clock is moved."""
        self._journal = journal
        self._loop = asyncio.get_running_loop()
        self._pending = self._committing = self._stopped = False
        self._lagging = self._working = self._indexing = False
        self._indexed_until = 0.0
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_due = NEVER
        journal.indexer.on_progress, journal.hurry = self._from_the_indexer, self._index

    def begin(self) -> None:
        """Bring the market to the present, ahead of commands that go into the next commit."""
        self.request_commit()
        if self.manual or self._lagging:
            return
        now, market = time.time_ns(), self.market
        overdue = now - market.store.timers.next_due
        if overdue < 0:
            market.store.now = max(now, market.store.now)
        elif overdue > _DOWNTIME:
            self._guarded(market.wake, now)
        else:
            self._lagging = not self._guarded(market.advance_slice, now)

    def make_way(self) -> None:
        """Let out due timers and other clients' work, which should not wait for the batch that follows."""
        store = self.market.store
        if not (self.manual or self._lagging) and store.timers.next_due <= time.time_ns():
            self.begin()
            self.commit()
        elif len(store.changes.events) >= _EVENTS_A_COMMIT:
            self.commit()

    def apply(self, command: Command) -> None:
        """Carry out a command, after `begin`."""
        try:
            self.market.apply(command)
        except RefusedError:
            raise
        except Exception as error:
            self.fail("market_failed", error)
            raise

    def finish(self) -> None:
        """Do all the market's long work at once, for a request that cannot wait its turn."""
        self._guarded(self.market.finish)

    def submit(self, command: Command) -> None:
        self.begin()
        self.apply(command)

    async def advance_clock(self, ms: int) -> None:
        """Move the manual clock. Clients' requests that come meanwhile meet the time that it has reached."""
        if not self.manual:
            raise RefusedError("wall_clock", 'the clock moves by itself; set clock.mode = "manual"')
        async with self.clock_lock:
            now = self.market.store.now + ms * MILLISECOND
            if now >= LATEST - 366 * 86_400 * SECOND:
                raise RefusedError("bad_time", "market time ends with the year 2098")
            while True:
                await self.settled()
                self.request_commit()
                if self._guarded(self.market.advance_slice, now, wait_for_jobs=True):
                    return await self.settled()
                await asyncio.sleep(_PAUSE_SECONDS)

    def request_commit(self) -> None:
        if not (self._pending or self._stopped):
            self._pending = True
            self._loop.call_soon(self.commit)

    def commit(self) -> None:
        """Commit now whatever is waiting for the end of this turn."""
        if not self._pending or self._committing or self.failed.is_set():
            return
        self._committing = True
        try:
            for write in self.writers:
                write()
            self._pending = False
            changes = self.market.collect()
            self._journal.commit(self.market, changes)
        except Exception as error:
            self.fail("journal_failed", error)
        else:
            self._tell(changes)
            self._look_ahead()
        finally:
            self._committing = False

    async def committed(self) -> None:
        """Returns when all that has been submitted, and all that it led listeners to submit, is out."""
        while self._pending and not self.failed.is_set():
            self.commit()
        if self.failed.is_set():
            raise RefusedError("stopping", "the gateway has failed, and is stopping")

    async def settled(self) -> None:
        """As `committed`, and once the market's long work is done too."""
        await self.committed()
        while (self.market.busy or self.overloaded) and not self._stopped:
            await asyncio.sleep(_PAUSE_SECONDS)
            await self.committed()

    def fail(self, event: str, error: Exception) -> None:
        if not self.failed.is_set():
            self.failed.set()
            trace = {} if isinstance(error, sqlite3.Error | OSError) else {"exc_info": error}
            log.critical(event, error=str(error), text="no more orders are accepted; stopping", **trace)

    def stop(self) -> None:
        """The last commit. The journal closes next, while cancelled tasks may still submit."""
        while self._pending and not self.failed.is_set():
            self.commit()
        self._stopped = True
        self._journal.indexer.on_progress = lambda: None
        if self._alarm is not None:
            self._alarm.cancel()

    def _tell(self, changes: Changes) -> None:
        for listen in self.listeners:
            try:
                listen(changes)
            except Exception as error:
                log.error("internal_error", exc_info=error)

    def _guarded(self, work: Callable[Given, Result], *args: Given.args, **options: Given.kwargs) -> Result:
        try:
            return work(*args, **options)
        except Exception as error:
            self.fail("market_failed", error)
            raise

    def _look_ahead(self) -> None:
        if not self._indexing:
            self._indexing, now = True, self._loop.time()
            self._indexed_until = max(self._indexed_until, now) + _INDEX_SECONDS
            wait = self._indexed_until - now - _PROMPT_INDEXES * _INDEX_SECONDS
            self._loop.call_later(max(wait, _PAUSE_SECONDS), self._index_in_turn)
        if (self._lagging or self.market.busy) and not self._working:
            self._working = True
            self._loop.call_later(_PAUSE_SECONDS, self._work)
        self.overloaded = self._journal.is_behind
        self._set_alarm()

    def _index_in_turn(self) -> None:
        self._index()
        self._indexing = False

    def _index(self) -> None:
        while self._pending and not self.failed.is_set():
            self.commit()
        if not (self._stopped or self.failed.is_set()):
            self._journal.index()

    def _from_the_indexer(self) -> None:
        if self.overloaded or self._journal.indexer.fault is not None:
            self._loop.call_soon_threadsafe(self._indexed)

    def _indexed(self) -> None:
        if (fault := self._journal.indexer.fault) is not None:
            self.fail("journal_failed", fault)
        self._journal.let_go()
        self.overloaded = self._journal.is_behind

    def _work(self) -> None:
        """One slice. Its commit brings the next."""
        if self._stopped or self.failed.is_set():
            return
        if self.overloaded:
            self._loop.call_later(_INDEX_SECONDS, self._work)
            return
        self._working = False
        if self._lagging:
            self._lagging = not self._guarded(self.market.advance_slice, time.time_ns())
        self.begin()
        self._guarded(self.market.work)
        self.commit()

    def _set_alarm(self) -> None:
        due = self.market.store.timers.next_due
        if self.manual or self._lagging or due >= self._alarm_due:
            return
        if self._alarm is not None:
            self._alarm.cancel()
        self._alarm_due = due
        # The loop's clock is not the wall's, so a long wait is taken a second at a time.
        self._alarm = self._loop.call_later(min(max((due - time.time_ns()) / SECOND, 0.001), 1), self._ring)

    def _ring(self) -> None:
        self._alarm, self._alarm_due = None, NEVER
        lateness = time.time_ns() - self.market.store.timers.next_due
        if lateness < 0:
            self._set_alarm()
        else:
            self.on_timer(lateness / SECOND)
            self.begin()
