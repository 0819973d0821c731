"""Listens for FIX clients, and gives each of the market's events to the sessions that should hear it."""

import asyncio
import socket
import ssl
import time

from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.errors import GatewayError
from gateway.fix.messages import answers
from gateway.fix.session.connection import Connection
from gateway.fix.session.engine import Engine
from gateway.fix.session.logged_on import LOGOUT_SECONDS
from gateway.fix.session.logon import LogonChecks
from gateway.fix.session.outbox import Outbox
from gateway.fix.session.session import Session
from gateway.fix.session.transcript import Transcript
from gateway.journal.store import Journal
from gateway.market.book.order_store import Changes
from gateway.market.events import CancelRejected, ExecType, MassCancelled, Quoted, Rejected, Report
from gateway.settings.fix import FixTls
from gateway.settings.model import Settings

_TICK_SECONDS = 0.2
_STATUS = ExecType.STATUS
_ANSWERED = (Rejected, CancelRejected, Quoted, MassCancelled)


class Acceptor:
    def __init__(
        self, settings: Settings, sequencer: Sequencer, order_entry: OrderEntry, journal: Journal
    ) -> None:
        self.accepting = False
        self.connections: set[Connection] = set()
        self._settings = fix = settings.fix
        self._sequencer = sequencer
        self._store = sequencer.market.store
        self._tls = tls_context(fix.tls) if fix.tls else None
        self._engine = Engine(fix)
        self._touched: set[Session] = set()
        self._sealed: list[Session] = []
        self._delivered = 0
        self.sessions = {
            each.comp_id: Session(
                each,
                self._engine.session(each.comp_id),
                Outbox(each, fix.comp_id, journal),
                Transcript(each.comp_id, logged=settings.log.fix_messages),
                sequencer,
                order_entry,
                self._touched,
                self._deliver,
            )
            for each in fix.sessions
        }
        self._hearers = {
            name: [session, *(copy for copy in self.sessions.values() if name in copy.settings.copies)]
            for name, session in self.sessions.items()
        }
        self.logon_checks = LogonChecks(fix, self.sessions, sequencer)
        sequencer.writers.append(self._seal)
        sequencer.listeners.append(self._release)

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
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            overdue = time.monotonic() - logon_limit
            for connection in list(self.connections):
                if (
                    connection.reader is self.logon_checks
                    and not connection.closed
                    and connection.opened_at < overdue
                ):
                    self.logon_checks.refuse(
                        connection, "logon_timeout", f"no whole Logon came in {logon_limit:g} s"
                    )
            for session in self.sessions.values():
                if session.connection is not None and session.connection.stalled_for() > stall_limit:
                    session.disconnect("not_reading", f"the client has read nothing for {stall_limit:g} s")
                session.tick()

    def _deliver(self) -> None:
        events = self._store.changes.events
        hearers, touch = self._hearers, self._touched.add
        for event in events[self._delivered :]:
            if type(event) is Report:
                for session in hearers.get(event.order.params.owner, ()):
                    session.outbox.waiting.append(("8", session.reports.report(event)))
                    touch(session)
                    if event.exec_type is _STATUS:  # only the session that asked
                        break
            elif isinstance(event, _ANSWERED):
                self._answer(event)
        self._delivered = len(events)

    def _answer(self, event: Rejected | CancelRejected | Quoted | MassCancelled) -> None:
        hearers = self._hearers.get(event.request.owner, [])
        copied = isinstance(event, Rejected) and not event.is_status
        for session in hearers if copied else hearers[:1]:
            answer: answers.Answer | None
            if isinstance(event, Rejected):
                answer = "8", session.reports.rejected(event)
            elif isinstance(event, CancelRejected):
                answer = answers.cancel_rejected(session.reports, event)
            elif isinstance(event, Quoted):
                answer = answers.quoted(session.reports, event)
            else:
                answer = answers.mass_cancelled(session.reports, event)
            if answer is not None:
                session.outbox.waiting.append(answer)
                self._touched.add(session)

    def _seal(self) -> None:
        self._deliver()
        self._delivered = 0
        self._sealed = list(self._touched)
        self._touched.clear()
        for session in self._sealed:
            session.seal()

    def _release(self, _: Changes) -> None:
        for session in self._sealed:
            session.release()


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
