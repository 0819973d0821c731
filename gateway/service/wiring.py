"""One running gateway: its parts, wired together, and brought up to the present."""

import asyncio
import time

import structlog

from gateway.certification.certifier import Certifier
from gateway.chain.reader import ChainRow
from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.errors import GatewayError
from gateway.fix.session.acceptor import Acceptor
from gateway.journal.store import Journal
from gateway.market.commands import Reset, ResetRisk
from gateway.market.market import SLICE, Market
from gateway.market.reasons import RefusedError
from gateway.market.rules.venues import VENUES
from gateway.market.times import NEVER, SECOND, Time, format_time, time_of
from gateway.mqtt.link import Link
from gateway.service.chain_load import ChainLoad
from gateway.service.metrics import Metrics
from gateway.service.operator import Operator
from gateway.service.reconcile import Reconciliation
from gateway.service.sessions import Sessions, StoredSessions
from gateway.service.simulation import Simulation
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
        self.certifier = Certifier(
            settings, self.market, self.sequencer, self.order_entry, self.acceptor, journal
        )
        self.sessions = Sessions(
            settings,
            stored_sessions,
            self.acceptor,
            self.operator,
            self.order_entry,
            self.sequencer,
            self.certifier.interrupt,
        )
        self.chain_load = ChainLoad(self.sequencer, journal)
        self.simulation = Simulation(settings.simulator, self.sequencer)
        self._chains: dict[str, list[ChainRow]] = {}
        self.link = Link(settings.mqtt, settings.data_dir, self.sequencer, journal)
        event_log = EventLog(venue, settings.log)
        self.sequencer.listeners.append(event_log)
        self.metrics = Metrics(self.sequencer, journal, self.acceptor, self.link, event_log)

    def recover(self, chains: dict[str, list[ChainRow]]) -> None:
        """One commit, or none. Cancel on disconnect comes first, or a drill-through could step and fill."""
        market, self._chains = self.market, chains
        market.finish()
        market.store.now = self._starts_at
        self.certifier.clear_leftovers()
        reconciliation = Reconciliation(self.settings, market, self.journal)
        for session in self.settings.fix.sessions:
            self.order_entry.disconnected(session)
        market.wake(self._starts_at if self.sequencer.manual else time.time_ns())
        reconciliation.settle_conflicts()
        self._configure(reconciliation)
        self.chain_load.finish_interrupted()
        for each in self.acceptor.sessions.values():
            each.resume()
        self.sequencer.request_commit()
        self.sequencer.commit()

    def _configure(self, reconciliation: Reconciliation) -> None:
        self.market.slice_size = NEVER
        reconciliation.define_classes()
        reconciliation.set_risk(self.settings.risk)
        reconciliation.list_series(self._chains)
        self.market.slice_size = SLICE

    async def reset(self, firm: str | None = None, *, keep_risk: bool = False) -> None:
        """Back to the configured start, with no reports. Certification results stay, and IDs go on."""
        async with self.chain_load.lock, self.sequencer.clock_lock:
            sessions = [s for s in self.acceptor.sessions.values() if firm in (None, s.settings.firm_name)]
            if firm is not None and not sessions:
                raise RefusedError("unknown_firm", f"no session belongs to the firm {firm}")
            why = "the market was reset" if firm is None else "your firm's orders were reset"
            for session in sessions:
                session.pending.discard()
                self.certifier.interrupt(session.settings.comp_id, why)
                session.faults.clear()
                session.log_out("reset", why)
            await self.sequencer.committed()
            if firm is None:
                self._reset_market()
            else:
                for session in sessions:
                    self.order_entry.forget(session.settings.comp_id)
                if not keep_risk:
                    self.sequencer.submit(ResetRisk(firm))
            for session in sessions:
                session.start_afresh()
            self.operator.execute("reset", [], firm=firm)
            self.sequencer.commit()
        await self.sequencer.settled()

    def _reset_market(self) -> None:
        clock = self.settings.clock
        self.sequencer.submit(Reset(time_of(clock.start) if self.sequencer.manual and clock.start else None))
        self._configure(Reconciliation(self.settings, self.market, self.journal))
        self.simulation.restart()

    async def housekeeping(self) -> None:
        pruned_at = 0
        while True:
            self.link.save_soon()
            now = self.market.store.now if self.sequencer.manual else time.time_ns()
            if self.settings.journal.retention_days and abs(now - pruned_at) >= _HOUR:
                pruned_at, before = now, now - self.settings.journal.retention_days * _DAY
                await self.journal.indexed()
                if rows := await self.journal.prune(before, self.link.position):
                    log.info("journal_pruned", rows=rows, before=format_time(before))
            await asyncio.sleep(1)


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
