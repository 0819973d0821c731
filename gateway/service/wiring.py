"""One running gateway: its parts, wired together, and brought up to the present."""

import asyncio
import sqlite3
import time

import structlog

from gateway.certification.certifier import Certifier
from gateway.chain.reader import ChainRow
from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.core.simulator import Simulator
from gateway.errors import GatewayError
from gateway.fix.session.acceptor import Acceptor
from gateway.journal.pruning import prune
from gateway.journal.store import Journal
from gateway.market.market import Market
from gateway.market.rules.venues import VENUES
from gateway.market.times import MILLISECOND, SECOND, Time, format_time, time_of
from gateway.mqtt.link import Link
from gateway.service.metrics import Metrics
from gateway.service.operator import Operator
from gateway.service.reconcile import Reconciliation
from gateway.service.sessions import Sessions, StoredSessions
from gateway.settings.model import Settings
from gateway.telemetry.event_lines import EventLog

log = structlog.get_logger()

_DAY = 86_400 * SECOND
_HOUR = 3_600 * SECOND
_CLOCK_STEP_ALLOWED = 60 * SECOND


class Service:
    def __init__(self, settings: Settings, journal: Journal) -> None:
        self.settings = settings
        self.journal = journal
        venue = VENUES[settings.venue]
        stored = journal.restore(venue, settings.hours)
        self._starts_at = _starting_time(settings, stored)
        self.market = stored or Market(venue, settings.hours, self._starts_at)
        self.sequencer = Sequencer(self.market, journal, manual=settings.clock.mode == "manual")
        self.order_entry = OrderEntry(self.sequencer, journal)
        stored_sessions = StoredSessions(settings, journal)
        self.acceptor = Acceptor(settings, self.sequencer, self.order_entry, journal)
        self.operator = Operator(self.sequencer, self.order_entry, self.acceptor.sessions)
        self.sessions = Sessions(
            settings, stored_sessions, self.acceptor, self.operator, self.order_entry, self.sequencer
        )
        self.certifier = Certifier(
            settings, self.market, self.sequencer, self.order_entry, self.acceptor, journal
        )
        self.link = Link(settings.mqtt, settings.data_dir, self.sequencer, journal)
        event_log = EventLog(venue, settings.log)
        self.sequencer.listeners.append(event_log)
        self.metrics = Metrics(self.sequencer, journal, self.acceptor, self.link, event_log)

    def recover(self, chains: dict[str, list[ChainRow]]) -> None:
        """One commit, or none. Cancel on disconnect comes first, or a drill-through could step and fill."""
        market = self.market
        market.store.now = self._starts_at
        self.certifier.clear_leftovers()
        reconciliation = Reconciliation(self.settings, market, self.journal)
        for session in self.settings.fix.sessions:
            self.order_entry.disconnected(session)
        market.wake(self._starts_at if self.sequencer.manual else time.time_ns())
        reconciliation.settle_conflicts()
        reconciliation.define_classes()
        reconciliation.list_series(chains)
        for each in self.acceptor.sessions.values():
            each.resume()
        self.sequencer.request_commit()
        self.sequencer.commit()

    async def housekeeping(self) -> None:
        pruned_at = 0
        while True:
            self.link.save_soon()
            now = self.market.store.now if self.sequencer.manual else time.time_ns()
            if self.settings.journal.retention_days and now >= pruned_at + _HOUR:
                pruned_at = now
                await self._prune(now - self.settings.journal.retention_days * _DAY)
            await asyncio.sleep(1)

    async def _prune(self, before: Time) -> None:
        rows = 0
        try:
            for count in prune(self.journal.connection, before, self.link.position):
                rows += count
                await asyncio.sleep(0.002)
        except sqlite3.Error as error:
            self.sequencer.fail("journal_failed", error)
        if rows:
            log.info("journal_pruned", rows=rows, before=format_time(before))

    async def simulate(self) -> None:
        """Under the manual clock, one step is taken whenever market time has moved on by the interval."""
        given = self.settings.simulator
        simulator = Simulator(self.market, given.seed, given.classes)
        self.sequencer.listeners.append(lambda changes: simulator.notice(changes.events))
        stepped_at = self.market.store.now
        while True:
            await asyncio.sleep(0.02 if self.sequencer.manual else given.interval_ms / 1_000)
            if self.sequencer.manual and self.market.store.now < stepped_at + given.interval_ms * MILLISECOND:
                continue
            self.sequencer.begin()
            stepped_at = self.market.store.now
            for command in simulator.step():
                self.sequencer.apply(command)


def _starting_time(settings: Settings, stored: Market | None) -> Time:
    """Market time never goes back."""
    now, clock = time.time_ns(), settings.clock
    if clock.mode == "manual":
        start = time_of(clock.start) if clock.start else None
        return (start or now) if stored is None else max(stored.store.now, start or 0)
    if stored is not None and stored.store.now > now + _CLOCK_STEP_ALLOWED:
        raise GatewayError(
            f"the data folder's market time, {format_time(stored.store.now)}, is ahead of the clock."
            ' Correct the clock, set clock.mode = "manual", or use another data folder'
        )
    return now if stored is None else max(now, stored.store.now)
