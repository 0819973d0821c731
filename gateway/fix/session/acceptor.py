"""Listens for FIX clients, and gives each of the market's events to the sessions that should hear it."""

import asyncio
import socket
import ssl
import time
from collections.abc import Sequence

from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.errors import GatewayError
from gateway.fix.inquiries.inquiries import Inquiries
from gateway.fix.messages import answers
from gateway.fix.session.connection import Connection, Connections
from gateway.fix.session.engine import Engine
from gateway.fix.session.heartbeats import TICK_SECONDS
from gateway.fix.session.logged_on import LOGOUT_SECONDS
from gateway.fix.session.logon import LogonChecks
from gateway.fix.session.outbox import Outbox
from gateway.fix.session.session import Session, Shared
from gateway.fix.session.transcript import Transcript, masked
from gateway.journal.store import Journal
from gateway.market.book.order_store import Changes
from gateway.market.events import (
    CancelRejected,
    ExecType,
    MassCancelled,
    PeriodBegan,
    Quoted,
    Rejected,
    Report,
    StatusChanged,
)
from gateway.settings.fix import FixTls, SessionSettings
from gateway.settings.model import Settings
from gateway.telemetry.wire_log import WireLog

_STATUS = ExecType.STATUS
_ANSWERED = frozenset({Rejected, CancelRejected, Quoted, MassCancelled})


class Acceptor:
    def __init__(
        self, settings: Settings, sequencer: Sequencer, order_entry: OrderEntry, journal: Journal
    ) -> None:
        self.accepting = False
        self.connections = Connections()
        self.sessions: dict[str, Session] = {}
        self.wire_log = WireLog(settings.log, settings.data_dir, masked)
        self.logon_checks = LogonChecks(settings.fix, self.sessions, sequencer)
        self._settings, self._log_settings = settings.fix, settings.log
        self._sequencer, self._store = sequencer, sequencer.market.store
        self._tls = tls_context(settings.fix.tls) if settings.fix.tls else None
        self._engine = Engine(settings.fix)
        self._shared = Shared(
            sequencer=sequencer,
            order_entry=order_entry,
            journal=journal,
            inquiries=Inquiries(sequencer, order_entry, journal.history),
            clock=self.connections.clock,
            touched=set(),
            catch_up=self._deliver,
            log_on_again=self.logon_checks.log_on_again,
        )
        self._sealed: list[Session] = []
        self._delivered = 0
        self._news: list[PeriodBegan | StatusChanged] = []
        self._hearers: dict[str, list[Session]] = {}
        self.put(settings.fix.sessions)
        sequencer.writers.append(self._seal)
        sequencer.listeners.append(self._release)

    def put(self, sessions: Sequence[SessionSettings]) -> None:
        """Add sessions, or make anew those that are logged out. Call it right after a commit."""
        our_comp_id = self._settings.comp_id
        for each, quickfix in zip(sessions, self._engine.sessions(sessions), strict=True):
            wire_log = self.wire_log.session(each.version, our_comp_id, each.comp_id)
            transcript = Transcript(each.comp_id, self._log_settings, wire_log)
            outbox = Outbox(each, our_comp_id, self._shared.journal)
            self.sessions[each.comp_id] = Session(each, quickfix, outbox, transcript, self._shared)
        self.connect_copies()

    def remove(self, comp_id: str) -> None:
        del self.sessions[comp_id]
        self.connect_copies()

    def connect_copies(self) -> None:
        self._hearers = {name: [session] for name, session in self.sessions.items()}
        for copy in self.sessions.values():
            for name in dict.fromkeys(copy.settings.copies):
                self._hearers.get(name, []).append(copy)

    async def start(self, listener: socket.socket) -> None:
        self._server = await asyncio.get_running_loop().create_server(
            lambda: Connection(self._settings, self.logon_checks, self._opened, self.connections),
            sock=listener,
            ssl=self._tls,
            ssl_handshake_timeout=self._settings.logon_timeout_s if self._tls else None,
        )
        self._ticker = asyncio.create_task(self._tick())
        self.accepting = True

    async def stop(self) -> None:
        """Log each client out, and give it a moment to answer."""
        if self.accepting:
            self.accepting = False
            self._server.close()
            for connection in list(self.connections):
                if connection.reader is self.logon_checks:
                    connection.close()
            if not self._sequencer.failed.is_set():
                for session in self.sessions.values():
                    session.ask_to_log_out("stopping", "the gateway is stopping")
                deadline = time.monotonic() + LOGOUT_SECONDS
                while any(s.logged_on for s in self.sessions.values()) and time.monotonic() < deadline:
                    await asyncio.sleep(0.01)
            self._ticker.cancel()
            for session in self.sessions.values():
                session.disconnect("stopping", "the gateway is stopping")

    def _opened(self, connection: Connection) -> None:
        limit = self._settings.max_connections
        if sum(not each.closed for each in self.connections) > limit:
            self.logon_checks.refuse(connection, "too_many_connections", f"{limit} connections are open")

    async def _tick(self) -> None:
        logon_limit, stall_limit = self._settings.logon_timeout_s, self._settings.stall_timeout_s
        clock, checks = self.connections.clock, self.logon_checks
        while True:
            await asyncio.sleep(TICK_SECONDS)
            clock.tick()
            for connection in list(self.connections):
                waited = clock.now - connection.opened_at
                if connection.reader is checks and not connection.closed and waited > logon_limit:
                    checks.refuse(connection, "logon_timeout", f"no whole Logon came in {logon_limit:g} s")
            for session in list(self.sessions.values()):
                if session.connection is not None and session.connection.stalled_for() > stall_limit:
                    session.disconnect("not_reading", f"the client has read nothing for {stall_limit:g} s")
                session.tick()

    def _deliver(self) -> None:
        events = self._store.changes.events
        hearers, touch = self._hearers, self._shared.touched.add
        for event in events[self._delivered :]:
            if type(event) is Report:
                for session in hearers.get(event.order.params.owner, ()):
                    session.reports.report(event)
                    touch(session)
                    if event.exec_type is _STATUS:  # only the session that asked
                        break
            elif type(event) in _ANSWERED:
                self._answer(event)  # type: ignore[arg-type]  # isinstance is slow on a miss
            elif type(event) is PeriodBegan or type(event) is StatusChanged:
                self._news.append(event)
        self._delivered = len(events)

    def _answer(self, event: Rejected | CancelRejected | Quoted | MassCancelled) -> None:
        hearers = self._hearers.get(event.request.owner, [])
        copied = type(event) is Rejected and not event.is_status
        for number, session in enumerate(hearers):
            if (
                not number
                or copied
                or (type(event) is CancelRejected and session.reports.copies_cancel_rejects)
            ):
                answers.write(session.reports, event)
                self._shared.touched.add(session)

    def _seal(self) -> None:
        self._deliver()
        self._delivered = 0
        touched = self._shared.touched
        self._sealed = list(touched)
        touched.clear()
        for session in self._sealed:
            session.seal()

    def _release(self, _: Changes) -> None:
        for session in self._sealed:
            session.release()
        if self._news:
            news, self._news = self._news, []
            for session in self.sessions.values():
                session.requests.heard(news)


def tls_context(tls: FixTls) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(tls.cert, tls.key, password="")
        if tls.client_ca is not None:
            context.load_verify_locations(tls.client_ca)
            context.verify_mode = ssl.CERT_REQUIRED
    except OSError as error:
        raise GatewayError(f"fix.tls: cannot load the certificates and the key: {error}") from None
    return context
