"""One client's FIX session, which outlives its connections: logging on and off, and its sequence numbers."""

from collections.abc import Callable, Mapping
from typing import Protocol

import structlog

from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.fix.messages import echo
from gateway.fix.messages.reports import Reports
from gateway.fix.messages.requests import Requests
from gateway.fix.session import engine
from gateway.fix.session.connection import MESSAGES_A_TURN, Connection
from gateway.fix.session.engine import EngineSession, Kind
from gateway.fix.session.logged_on import LoggedOn
from gateway.fix.session.outbox import Outbox
from gateway.fix.session.resend_queue import MOST_RESENDS_WAITING, ResendQueue
from gateway.fix.session.transcript import Transcript
from gateway.fix.wire import SOH, fields_of, redacted, split, text_of
from gateway.journal.sent import Run
from gateway.market.reasons import RefusedError
from gateway.settings.fix import SessionSettings

log = structlog.get_logger()

_ORDERLY = ("client_logout", "stopping", "operator", "certification")


class Tap(Protocol):
    """Sees each message on the wire. Returning False takes it away."""

    def inbound(self, raw: bytes) -> bool: ...
    def outbound(self, raw: bytes) -> bool: ...
    def disconnected(self) -> None: ...


class Session:
    def __init__(
        self,
        settings: SessionSettings,
        quickfix: EngineSession,
        outbox: Outbox,
        transcript: Transcript,
        sequencer: Sequencer,
        order_entry: OrderEntry,
        touched: set["Session"],
        catch_up: Callable[[], None],
    ) -> None:
        self.settings = settings
        self.outbox = outbox
        self.transcript = transcript
        self.reports = Reports(settings, sequencer.market.venue)
        self.connection: Connection | None = None
        self.tap: Tap | None = None
        self.messages_in = 0
        self.catch_up = catch_up
        """Puts the market's latest events into the outboxes."""
        self._quickfix = quickfix
        self._sequencer = sequencer
        self._order_entry = order_entry
        self._touched = touched
        self._requests = Requests(settings, order_entry, sequencer.market.hours, self.send_admin)
        self._log = log.bind(comp_id=settings.comp_id)
        self._logged_on: LoggedOn | None = None
        self._sealed: Run | None = None

    @property
    def logged_on(self) -> bool:
        return self.connection is not None

    @property
    def next_in(self) -> int:
        return self._quickfix.next_in if self.connection else self.outbox.numbers.next_in

    @property
    def next_out(self) -> int:
        return self.outbox.next_out

    def log_on(self, connection: Connection, raw: bytes, *, reset: bool, day: int) -> str | None:
        """Takes a Logon that has passed the logon checks. Returns why QuickFIX refused it, if it did."""
        self._sequencer.commit()
        text = redacted(text_of(raw))
        self._quickfix.expect(1 if reset else self.next_in)
        self._quickfix.number_from(1 if reset else self.next_out)
        outcomes = self._quickfix.feed(text, engine.now())
        if not self._quickfix.logged_on:
            self._quickfix.hang_up()
            return "; ".join(text for kind, text in outcomes if kind is Kind.EVENT) or "it is not valid"
        if reset:
            missed = self.outbox.numbers.missed
            (self._log.warning if missed else self._log.info)("sequence_reset", undelivered=missed)
            self.outbox.reset()
        self.outbox.numbers.day, self.outbox.numbers.missed = day, 0
        self.reports.sub_ids = echo.header(fields_of(text), self.reports.cboe)
        self.connection, connection.reader = connection, self
        connection.share, connection.write = MESSAGES_A_TURN, self._write_through_tap
        resend_queue = ResendQueue(connection, self.outbox, self.reports.sub_ids)
        self._logged_on = LoggedOn(self, self._quickfix, self._requests, resend_queue)
        self.transcript.add("in", raw)
        self._log.info("logon", peer=connection.peer, version=self.settings.version, next_out=self.next_out)
        if self.tap is not None:
            self.tap.inbound(raw)
        self._touch()
        self._logged_on.act_on(outcomes, text)
        return None

    def received(self, _: Connection, messages: list[bytes]) -> None:
        if len(messages) == MESSAGES_A_TURN:
            self._sequencer.serve_timers()
        self.transcript.add("in", b"".join(messages))
        self.messages_in += len(messages)
        self._take(messages, self.tap)

    def feed(self, raw: bytes) -> None:
        """Take a message as if it had just come, past any tap."""
        self._take([raw], None)

    def _take(self, messages: list[bytes], tap: Tap | None) -> None:
        logged_on = self._logged_on
        if logged_on is None or self._sequencer.failed.is_set():
            return
        self._sequencer.begin()
        self._touch()
        now = engine.now()
        for raw in messages:
            if tap is None or tap.inbound(raw):
                logged_on.feed(raw, now)
            if self.connection is None:
                break

    def garbled(self, _: Connection, why: str) -> None:
        self._log.warning("garbled", text=why)

    def broken(self, connection: Connection, code: str, why: str) -> None:
        if connection is self.connection:
            (self.disconnect if connection.closed else self.log_out)(code, why)

    def tick(self) -> None:
        if self._logged_on is not None:
            self._logged_on.tick()

    def send(self, msg_type: str, text: str) -> None:
        """Goes out with the next commit, after the reports of all that came before it."""
        self.catch_up()
        self.outbox.waiting.append((msg_type, text))
        self._touch()

    def send_admin(self, msg_type: str, fields: Mapping[int, object]) -> None:
        body = "".join(f"{tag}={str(value).replace(SOH, ' ')}{SOH}" for tag, value in fields.items())
        self.send(msg_type, self.reports.sub_ids + body)

    def ask_to_log_out(self, code: str, why: str) -> None:
        """The connection ends when the client answers, or fails to in two seconds."""
        if self._logged_on is not None:
            self._sequencer.begin()
            self._order_entry.disconnected(self.settings)
            self._logged_on.ask_to_log_out(code, why)

    def log_out(self, code: str, why: str) -> None:
        if self.connection is not None:
            self.send_admin("5", {58: f"{code}: {why}"})
            self.disconnect(code, why)

    def disconnect(self, code: str, why: str = "") -> None:
        self._sequencer.commit()
        connection = self.connection
        if connection is None:
            return
        if not self._sequencer.failed.is_set():
            connection.hurry()
        self.outbox.numbers.next_in = self._quickfix.next_in
        self.connection = self._logged_on = None
        connection.close()
        self._quickfix.hang_up()
        (self._log.info if code in _ORDERLY else self._log.warning)("logout", reason=code, text=why)
        if not self._sequencer.failed.is_set():
            self._touch()
            self._sequencer.begin()
            self._order_entry.disconnected(self.settings)
        if self.tap is not None:
            self.tap.disconnected()

    def set_numbers(self, next_in: int | None, next_out: int | None) -> None:
        if self.connection is not None:
            raise RefusedError("logged_on", f"{self.settings.comp_id} is logged on: log it out first")
        self._sequencer.commit()
        if next_in is not None:
            self.outbox.numbers.next_in = next_in
        if next_out is not None:
            self.outbox.number_from(next_out)
        self._touch()

    def seal(self) -> None:
        """Before a commit."""
        if self.connection is None:
            self.outbox.numbers.missed += len(self.outbox.waiting)
        else:
            self.outbox.numbers.next_in = self._quickfix.next_in
        self._sealed = self.outbox.seal()

    def release(self) -> None:
        """After a commit."""
        run, self._sealed = self._sealed, None
        if self._logged_on is not None:
            resend_queue = self._logged_on.resend_queue
            resend_queue.release(run)
            if resend_queue.swamped:
                self.disconnect("too_many_resends", f"more than {MOST_RESENDS_WAITING} resends are waiting")

    def write(self, raw: bytes) -> None:
        """Write committed messages, past any tap."""
        if self.connection is not None and raw:
            self.connection.write_now(raw)
            self.transcript.add("out", raw)

    def _write_through_tap(self, messages: bytes) -> None:
        if self.tap is None:
            self.write(messages)
            return
        for raw in split(messages):
            if self.connection is not None and (self.tap is None or self.tap.outbound(raw)):
                self.write(raw)

    def _touch(self) -> None:
        self._touched.add(self)
        self._sequencer.request_commit()
