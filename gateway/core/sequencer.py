"""Puts commands and timers in one order, commits what came of them, and only then lets it out.

A command is applied as it arrives. All that one turn of the event loop applied is one commit.
"""

import asyncio
import sqlite3
import time
from collections.abc import Callable

import structlog

from gateway.journal.store import Journal
from gateway.market.book.order_store import Changes
from gateway.market.commands import Command
from gateway.market.market import Market
from gateway.market.reasons import RefusedError
from gateway.market.times import LATEST, MILLISECOND, NEVER, SECOND, Time

log = structlog.get_logger()

_DOWNTIME = 3 * SECOND
"""A timer this late means that the process was suspended. No drill-through has a longer period."""


class Sequencer:
    def __init__(self, market: Market, journal: Journal, *, manual: bool) -> None:
        self.market = market
        self.manual = manual
        self.holding_back = False
        self.writers: list[Callable[[], None]] = []
        """Called before each commit, to add to it."""
        self.listeners: list[Callable[[Changes], None]] = []
        """Called after each commit."""
        self.on_timer: Callable[[float], None] = lambda lateness: None
        self.failed = asyncio.Event()
        """Set once memory and the journal may differ. Nothing is committed or let out after that."""
        self._journal = journal
        self._loop = asyncio.get_running_loop()
        self._pending = self._committing = self._stopped = False
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_due = NEVER

    def begin(self) -> None:
        """Bring the market to the present, ahead of commands that go into the next commit."""
        self.request_commit()
        if not self.manual:
            now = time.time_ns()
            overdue = now - self.market.store.timers.next_due
            self._guarded(self.market.wake if overdue > _DOWNTIME else self.market.advance, now)

    def serve_timers(self) -> None:
        """Let out what is due now, so that it does not wait for a long batch that is about to begin."""
        if not self.manual and self.market.store.timers.next_due <= time.time_ns():
            self.begin()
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

    def submit(self, command: Command) -> None:
        self.begin()
        self.apply(command)

    def advance(self, ms: int) -> None:
        """Move the manual clock."""
        if not self.manual:
            raise RefusedError("wall_clock", 'the clock moves by itself; set clock.mode = "manual"')
        now = self.market.store.now + ms * MILLISECOND
        if now >= LATEST - 366 * 86_400 * SECOND:
            raise RefusedError("bad_time", "market time ends with the year 2098")
        self.request_commit()
        self._guarded(self.market.advance, now)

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
            self._set_alarm()
        finally:
            self._committing = False

    async def committed(self) -> None:
        """Returns when all that has been submitted, and all that it led listeners to submit, is out."""
        while self._pending and not self.failed.is_set():
            self.commit()
        if self.failed.is_set():
            raise RefusedError("stopping", "the gateway has failed, and is stopping")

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
        if self._alarm is not None:
            self._alarm.cancel()

    def _tell(self, changes: Changes) -> None:
        for listen in self.listeners:
            try:
                listen(changes)
            except Exception as error:
                log.error("internal_error", exc_info=error)

    def _guarded(self, move: Callable[[Time], None], now: Time) -> None:
        try:
            move(now)
        except Exception as error:
            self.fail("market_failed", error)
            raise

    def _set_alarm(self) -> None:
        due = self.market.store.timers.next_due
        if self.manual or due >= self._alarm_due:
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
