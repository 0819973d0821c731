"""One client's FIX session, which outlives its connections: logging on and off, and its sequence numbers."""

import asyncio
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import structlog

from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.fix.dialects.dialect import dialect_of
from gateway.fix.inquiries.inquiries import Inquiries
from gateway.fix.messages import echo
from gateway.fix.session.connection import MESSAGES_A_TURN, Connection
from gateway.fix.session.engine import EngineSession, Kind
from gateway.fix.session.faults import Faults
from gateway.fix.session.heartbeats import AttentiveClock, Heartbeats
from gateway.fix.session.logged_on import LoggedOn
from gateway.fix.session.outbox import Outbox, Sealed
from gateway.fix.session.pending import Pending
from gateway.fix.session.resend_queue import MOST_RESENDS_WAITING, ResendQueue
from gateway.fix.session.transcript import Transcript
from gateway.fix.wire import SOH, Fields, fields_of, redacted, sequence_number, split, text_of
from gateway.journal.store import Journal
from gateway.market.reasons import RefusedError
from gateway.settings.fix import SessionSettings

log = structlog.get_logger()

_ORDERLY = ("client_logout", "stopping", "operator", "certification", "fault", "reset")
_BROKEN_ON_PURPOSE = ("certification", "fault")
_TURN_SECONDS = 0.01
_HEARTBEAT = re.compile(r"\x01108=[^\x01]*")


class Tap(Protocol):
    """Sees each message on the wire. Returning False takes it away."""

    def inbound(self, raw: bytes) -> bool: ...
    def outbound(self, raw: bytes) -> bool: ...
    def disconnected(self) -> None: ...


@dataclass
class Shared:
    """What all sessions have in common."""

    sequencer: Sequencer
    order_entry: OrderEntry
    journal: Journal
    inquiries: Inquiries
    clock: AttentiveClock
    touched: set["Session"]
    """Those with something for the next commit."""
    catch_up: Callable[[], None]
    """Puts the market's latest events into the outboxes."""
    log_on_again: Callable[["Session", Connection, bytes], None]


class Session:
    def __init__(
        self,
        settings: SessionSettings,
        quickfix: EngineSession,
        outbox: Outbox,
        transcript: Transcript,
        shared: Shared,
    ) -> None:
        self.settings, self.outbox, self.transcript = settings, outbox, transcript
        self.dialect = dialect = dialect_of(settings)
        self.reports = dialect.reports(
            settings, dialect.fix, shared.sequencer.market.venue, shared.journal.history, outbox.waiting
        )
        self.requests = dialect.requests(self.reports, shared.order_entry, shared.sequencer, self)
        self.pending = Pending(self.requests, shared.sequencer, shared.journal, shared.catch_up)
        self.faults = Faults(self.write, self.pending)
        self.inquiry_types = shared.inquiries.types(self)
        self.connection: Connection | None = None
        self.tap: Tap | None = None
        self.last_fault: str | None = None
        """What is to befall the message that a tap is being shown."""
        self.messages_in = 0
        self.catch_up = shared.catch_up
        self._quickfix, self._shared, self._sequencer = quickfix, shared, shared.sequencer
        self._log = log.bind(comp_id=settings.comp_id)
        self._logged_on: LoggedOn | None = None
        self._sealed: Sealed | None = None

    @property
    def logged_on(self) -> bool:
        return self.connection is not None

    @property
    def keeping_up(self) -> bool:
        return self.connection is not None and self.connection.keeping_up

    @property
    def next_in(self) -> int:
        return self._quickfix.next_in if self.connection else self.outbox.numbers.next_in

    @property
    def next_out(self) -> int:
        return self.outbox.next_out

    def change_limits(self, settings: SessionSettings) -> None:
        """The new settings have the same version, dialect and role."""
        self.settings = self.reports.settings = settings
        self.requests.set_limits(settings)

    def log_on(self, connection: Connection, raw: bytes, *, reset: bool, tell: bool, day: int) -> str | None:
        """Takes a Logon that has passed the logon checks. Returns why QuickFIX refused it, if it did.

        With `tell`, the client kept its numbers and is asked to start them again.
        """
        self._sequencer.commit()
        quickfix, fields = self._quickfix, fields_of(text_of(raw))
        seq, before = int(fields["34"]), self.next_in
        expected = 1 if reset else before
        text = _HEARTBEAT.sub("\x01108=0", redacted(text_of(raw)))  # the timers are ours
        if tell:
            text = text.replace("\x01789=", "\x019789=")  # it counts in the old numbers
        quickfix.hang_up()
        quickfix.next_in = seq
        quickfix.number_from(1 if reset else self.next_out)
        outcomes = quickfix.feed(text)
        if not quickfix.logged_on:
            quickfix.hang_up()
            quickfix.next_in = before
            return "; ".join(text for kind, text in outcomes if kind is Kind.EVENT) or "it is not valid"
        new_day = self.outbox.numbers.day != day
        if reset:
            self.reset_numbers()
        self.outbox.numbers.day, self.outbox.numbers.missed = day, 0
        logged_on = self._attach(connection, fields)
        logged_on.awaits_reset = tell
        self.transcript.add("in", raw)
        self._log.info("logon", peer=connection.peer, version=self.settings.version, next_out=self.next_out)
        self.transcript.event(f"Logon from {connection.peer}")
        if self.tap is not None:
            self.tap.inbound(raw)
        self._touch()
        logged_on.act_on(outcomes, text)
        if seq != expected:
            quickfix.next_in = expected
            if not tell:
                logged_on.hold(seq)
        self._shared.inquiries.logged_on(self)
        self.requests.logged_on(new_day=new_day)
        return None

    def _attach(self, connection: Connection, logon: Fields) -> LoggedOn:
        self.reports.sub_ids = echo.header(logon, self.reports.our_sub_id)
        self.connection, connection.reader = connection, self
        connection.share, connection.write = MESSAGES_A_TURN, self._write_through_tap
        interval = self.dialect.heartbeat(int(logon["108"]))
        heartbeats = Heartbeats(interval, self.dialect.patience(interval), self._shared.clock)
        resend_queue = ResendQueue(connection, self.outbox, self.reports.sub_ids)
        self._logged_on = LoggedOn(self, self._quickfix, resend_queue, heartbeats)
        return self._logged_on

    def reset_numbers(self) -> None:
        """Both start again at 1, after a commit."""
        missed = self.outbox.numbers.missed
        (self._log.warning if missed else self._log.info)("sequence_reset", undelivered=missed)
        self.transcript.event("Sequence numbers reset to 1")
        self.outbox.reset()
        self._touch()

    def start_afresh(self) -> None:
        """As if it had never logged on."""
        self.catch_up()
        self.outbox.waiting.clear()
        self.transcript.clear()
        if self.next_in > 1 or self.next_out > 1:
            self.outbox.numbers.missed = 0
            self.reset_numbers()

    def received(self, connection: Connection, messages: list[bytes]) -> int:
        """Returns how many it took. The rest come again, once others have had a turn."""
        logged_on, sequencer = self._logged_on, self._sequencer
        if logged_on is None or sequencer.failed.is_set():
            return len(messages)
        logged_on.heartbeats.heard = True
        if logged_on.catching_up or sequencer.overloaded:
            return 0
        if len(messages) > 1:
            sequencer.make_way()
        sequencer.begin()
        self.requests.arrived_at = connection.arrived_at
        arriving, market = self.transcript.arriving, sequencer.market
        ends_at, taken = time.monotonic() + _TURN_SECONDS, 0
        for raw in messages:
            text = text_of(raw)
            fields = fields_of(text)
            if market.busy and self.requests.must_wait(fields, text):
                break
            taken += 1
            self._touch()
            if fields["35"] == "A":
                self._logon_in_session(connection, logged_on, raw, fields)
                break
            arriving.append(raw)
            if self.tap is None or self.tap.inbound(raw):
                logged_on.feed(fields, text)
                if logged_on.gap.held:
                    self._take_held(logged_on)
            if self.connection is None or time.monotonic() > ends_at:
                break
        self.transcript.record_arrivals()
        self.messages_in += taken
        return taken

    def feed(self, raw: bytes) -> None:
        """Take a message as if it had just come, past any tap."""
        logged_on = self._logged_on
        if logged_on is not None and not self._sequencer.failed.is_set():
            self._sequencer.begin()
            self._touch()
            self.requests.arrived_at, text = None, text_of(raw)
            logged_on.feed(fields_of(text), text)
            self._take_held(logged_on)

    def _take_held(self, logged_on: LoggedOn) -> None:
        self.requests.arrived_at, logged_on.catching_up = None, False
        ends_at = time.monotonic() + _TURN_SECONDS
        while logged_on is self._logged_on and not self._sequencer.failed.is_set():
            self._sequencer.begin()
            self._touch()
            if not logged_on.feed_held():
                return
            if time.monotonic() > ends_at:
                logged_on.catching_up = True
                asyncio.get_running_loop().call_soon(self._take_held, logged_on)
                return

    def _logon_in_session(self, connection: Connection, state: LoggedOn, raw: bytes, fields: Fields) -> None:
        """FIX's reset for a session that runs for 24 hours, or the answer to one that we asked for."""
        is_reset = fields.get("141") == "Y" and sequence_number(fields) == 1
        if is_reset and not (state.awaits_reset and self._quickfix.next_in == 1):
            self._shared.log_on_again(self, connection, raw)
            return
        self.transcript.add("in", raw)
        if is_reset:
            self._quickfix.next_in = 2
        else:
            self.log_out("second_logon", "a Logon in mid-session must have 141=Y and be number 1")

    def takes(self, msg_type: str) -> bool:
        return self.requests.takes(msg_type) or msg_type in self.inquiry_types

    def handle(self, fields: Fields, text: str) -> None:
        pending = self.pending
        if fields["35"] in self.inquiry_types:
            self._shared.inquiries.handle(self, fields, text)
        elif (pending.holding or pending.reject_next) and self.requests.takes(fields["35"]):
            pending.handle(fields, text)
        else:
            self.requests.handle(fields, text)

    def resending(self) -> None:
        self._shared.inquiries.resent(self)

    def garbled(self, _: Connection, why: str) -> None:
        self._log.warning("garbled", text=why)
        self.transcript.event(f"Garbled: {why}")

    def broken(self, connection: Connection, code: str, why: str) -> None:
        if connection is self.connection:
            (self.disconnect if connection.closed else self.log_out)(code, why)

    def tick(self) -> None:
        if self._logged_on is not None:
            self._logged_on.tick()

    def send_with_header(self, msg_type: str, text: str) -> None:
        """Goes out with the next commit, after the reports of all that came before it."""
        self.catch_up()
        self.outbox.waiting.append((msg_type, text))
        self._touch()

    def send(self, msg_type: str, body: str) -> None:
        self.send_with_header(msg_type, self.reports.sub_ids + body)

    def send_unstored(self, msg_type: str, body: str) -> None:
        """A resend gives a gap fill in its place."""
        self.send(msg_type, body)
        self.outbox.leave_last_unstored()

    def send_admin(self, msg_type: str, fields: Mapping[int, object]) -> None:
        self.send(msg_type, "".join(f"{tag}={str(v).replace(SOH, ' ')}{SOH}" for tag, v in fields.items()))

    def ask_to_log_out(self, code: str, why: str) -> None:
        """The connection ends when the client answers, or fails to in two seconds."""
        if self._logged_on is not None:
            self._cancel_on_disconnect()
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
        self.faults.connection_ending(orderly=code not in _BROKEN_ON_PURPOSE)
        self.outbox.numbers.next_in = self._quickfix.next_in
        self.connection = self._logged_on = None
        self._shared.inquiries.logged_out(self)
        connection.close()
        self._quickfix.hang_up()
        (self._log.info if code in _ORDERLY else self._log.warning)("logout", reason=code, text=why)
        self.transcript.event(f"Disconnected: {code}: {why}")
        if not self._sequencer.failed.is_set():
            self._touch()
            self._cancel_on_disconnect()
        if self.tap is not None:
            self.tap.disconnected()

    def resume(self) -> None:
        """At start: carry out the requests that an injected fault was holding."""
        if self.pending.release():
            self._shared.order_entry.disconnected(self.settings)

    def _cancel_on_disconnect(self) -> None:
        self._sequencer.begin()
        if self.settings.cancel_on_disconnect != "none":
            self.pending.release()  # or a held order would enter the book after the others had left it
        self._shared.order_entry.disconnected(self.settings)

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
        sealed, self._sealed, logged_on = self._sealed, None, self._logged_on
        if logged_on is not None:
            logged_on.heartbeats.sent |= sealed is not None
            if not logged_on.resend_queue.release(sealed):
                self.disconnect("too_many_resends", f"more than {MOST_RESENDS_WAITING} resends are waiting")

    def write(self, raw: bytes) -> None:
        """Write committed messages, past any tap or fault."""
        if self.connection is not None and raw:
            self.connection.write_now(raw)
            self.transcript.add("out", raw)

    def _write_through_tap(self, messages: bytes) -> None:
        if self.tap is None and not self.faults.affects_output:
            self.write(messages)
            return
        for raw in split(messages):
            self.last_fault = fault = self.faults.choose(raw)
            if self.connection is not None and (self.tap is None or self.tap.outbound(raw)):
                self.faults.deliver(raw, fault)

    def _touch(self) -> None:
        self._shared.touched.add(self)
        self._sequencer.request_commit()
