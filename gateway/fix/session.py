"""One client's FIX session, which outlives its connections.

QuickFIX validates each message, follows the inbound sequence and keeps the heartbeat. What it
wants sent is numbered here with the reports, and committed before it is written.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Protocol

import structlog

from gateway.desk import Desk
from gateway.fix import dictionary, engine, memo
from gateway.fix.connection import MESSAGES_A_TURN, Connection
from gateway.fix.engine import AS_FED, EngineSession, Kind, Outcome
from gateway.fix.outbox import SESSION_TYPES, Outbox
from gateway.fix.reports import Reports
from gateway.fix.requests import Requests
from gateway.fix.transcript import Transcript
from gateway.fix.wire import SOH, Fields, fields_of, pairs_of, redacted, split, text_of
from gateway.journal.sent import Run
from gateway.market.reasons import RefusedError
from gateway.sequencer import Sequencer
from gateway.settings.network import SessionSettings

log = structlog.get_logger()

MOST_BYTES_OUT_OF_ORDER = 1 << 24
MOST_RESENDS_WAITING = 100
_OUR_OWN_TAGS = frozenset({"8", "9", "10", "34", "35", "49", "52", "56"})
_ROUTINE_EVENTS = ("Processing QUEUED", "Received logon", "Responding to logon", "Sent SequenceReset")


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
        desk: Desk,
        touched: set["Session"],
    ) -> None:
        self.settings = settings
        self.outbox = outbox
        self.transcript = transcript
        self.reports = Reports(settings, sequencer.market.venue)
        self.connection: Connection | None = None
        self.tap: Tap | None = None
        self.messages_in = 0
        self.catch_up: Callable[[], None] = lambda: None
        """Set by the acceptor: puts the market's latest events into the outboxes."""
        self._quickfix = quickfix
        self._sequencer = sequencer
        self._desk = desk
        self._touched = touched
        self._requests = Requests(settings, desk, sequencer.market.hours, self._business_reject)
        self._log = log.bind(comp_id=settings.comp_id)
        self._sealed: Run | None = None
        self._resends: list[tuple[int, int]] = []
        self._unwritten: int | None = None
        self._out_of_order = (0, 0)
        self._why = ("closed", "")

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
        """Takes a Logon that has passed the gate. Returns why QuickFIX refused it, if it did."""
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
        self.connection, connection.reader = connection, self
        connection.share, connection.write = MESSAGES_A_TURN, self._write_through_tap
        self._unwritten, self._out_of_order, self._why = None, (0, 0), ("closed", "")
        self.reports.sub_ids = memo.header(fields_of(text), self.reports.cboe)
        self.transcript.add("in", raw)
        self._log.info("logon", peer=connection.peer, version=self.settings.version, next_out=self.next_out)
        if self.tap is not None:
            self.tap.inbound(raw)
        self._touch()
        self._act_on(outcomes, text)
        return None

    def received(self, connection: Connection, messages: list[bytes]) -> None:
        self.transcript.add("in", b"".join(messages))
        self.messages_in += len(messages)
        self._sequencer.begin()
        now = engine.now()
        for raw in messages:
            if self.connection is not connection:
                break
            if self.tap is None or self.tap.inbound(raw):
                self.feed(raw, now)

    def feed(self, raw: bytes, now: object = None) -> None:
        """Take a message as if it had just come, past any tap."""
        if self.connection is None or self._sequencer.failed.is_set():
            return
        if now is None:
            self._sequencer.begin()
            now = engine.now()
        self._touch()
        text = text_of(raw)
        if "\x0135=A\x01" in text:
            self.log_out("second_logon", "a Logon came while the session was logged on")
            return
        expected = None
        if "\x0135=2\x01" in text:
            self.catch_up()
            self._quickfix.number_from(self.next_out)
        elif "\x0135=5\x01" in text:
            expected = self._quickfix.next_in
        outcomes = self._quickfix.feed(text, now)
        if len(outcomes) == 1 and outcomes[0] is AS_FED:
            self._requests.handle(text)
            return
        # QuickFIX counts a Logout whatever its number, and so would skip a message that it never had.
        if expected is not None and _seq(fields_of(text)) != expected:
            self._quickfix.expect(expected)
        self._act_on(outcomes, text)
        self._bound_queue(text)

    def garbled(self, _: Connection, why: str) -> None:
        self._log.warning("garbled", text=why)

    def broken(self, connection: Connection, code: str, why: str) -> None:
        if connection is self.connection:
            (self.disconnect if connection.closed else self.log_out)(code, why)

    def tick(self) -> None:
        if self.connection is not None:
            self._act_on(self._quickfix.tick(), "")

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
        if self.connection is not None:
            self._sequencer.begin()
            self._desk.disconnected(self.settings)
            self._act_on(self._quickfix.log_out(f"{code}: {why}"), "")
            self._why = (code, why)

    def log_out(self, code: str, why: str) -> None:
        if self.connection is not None:
            self.send_admin("5", {58: f"{code}: {why}"})
            self.disconnect(code, why)

    def disconnect(self, code: str, why: str = "") -> None:
        self._sequencer.commit()
        connection = self.connection
        if connection is None:
            return
        self.outbox.numbers.next_in = self._quickfix.next_in
        self.connection = None
        self._resends.clear()
        connection.close()
        self._quickfix.hang_up()
        orderly = code in ("client_logout", "stopping", "operator")
        (self._log.info if orderly else self._log.warning)("logout", reason=code, text=why)
        if not self._sequencer.failed.is_set():
            self._touch()
            self._sequencer.begin()
            self._desk.disconnected(self.settings)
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
        """After a commit. A client that has fallen behind is served from the journal, and costs no memory."""
        run, self._sealed, connection = self._sealed, None, self.connection
        if connection is None:
            return
        if run is not None and self._unwritten is None:
            if connection.keeping_up:
                self._write_through_tap(run.messages)
            else:
                self._unwritten = run.first
                connection.write_later(self._from_the_journal())
        while self._resends and self.connection is connection:
            connection.write_later(self.outbox.resent(*self._resends.pop(0)))
        if len(connection.backlog) > MOST_RESENDS_WAITING:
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

    def _from_the_journal(self) -> Iterator[bytes]:
        first, last = self._unwritten or 1, self.outbox.numbers.next_out - 1
        self._unwritten = None
        for messages in self.outbox.stored(first, last):
            yield b"".join([raw for _, raw in messages])

    def _touch(self) -> None:
        self._touched.add(self)
        self._sequencer.request_commit()

    def _act_on(self, outcomes: list[Outcome], fed: str) -> None:
        for kind, text in outcomes:
            if kind is Kind.REQUEST:
                self._requests.handle(text or fed)
            elif kind is Kind.REPLY:
                self._reply(text)
            elif kind is Kind.ADMIN:
                self._notice(fields_of(text))
            elif kind is Kind.EVENT:
                if text.startswith("Timed out waiting for heartbeat"):
                    self._why = ("heartbeat_timeout", "the client did not answer a TestRequest")
                routine = text.startswith(_ROUTINE_EVENTS)
                (self._log.debug if routine else self._log.info)("quickfix_event", text=redacted(text)[:300])
        if (Kind.HANG_UP, "") in outcomes:
            self.disconnect(*self._why)

    def _notice(self, fields: Fields) -> None:
        if fields["35"] == "5" and self._why[0] == "closed":
            self._why = ("client_logout", fields.get("58", "")[:300])
        elif fields["35"] == "3":
            self._log.warning("client_reject", ref_seq=fields.get("45"), text=fields.get("58", "")[:300])

    def _reply(self, text: str) -> None:
        fields = {tag: value for tag, value in pairs_of(text) if value}
        msg_type, about = fields["35"], fields.get("372")
        if msg_type == "4":  # with no store of its own, QuickFIX answers a ResendRequest with one gap fill
            self.catch_up()
            first, last = max(_seq(fields), 1), min(int(fields["36"]), self.next_out) - 1
            self._log.info("resend", first=first, last=last)
            self._resends.append((first, last))
            self._touch()
            return
        if msg_type == "3":
            foreign = about and about not in SESSION_TYPES and not self._requests.takes(about)
            if foreign and fields.get("373") not in ("9", "10"):  # a bad CompID or time is the session's
                self._requests.refuse_type({"35": about or "", "34": fields.get("45", "0")})
                return
            fields["58"] = f"invalid_message: {fields.get('58', 'refused')}{self._tag_named(fields)}"
            self._log.warning("session_reject", ref_seq=fields.get("45"), msg_type=about, text=fields["58"])
            self._why = ("closed", fields["58"])
        elif msg_type == "5" and self._why[0] == "closed":
            self._why = ("session_error", fields.get("58") or self._why[1] or "see the QuickFIX events")
        body = "".join(f"{tag}={value}{SOH}" for tag, value in fields.items() if tag not in _OUR_OWN_TAGS)
        self.send(msg_type, body if memo.is_routed(fields) else self.reports.sub_ids + body)

    def _tag_named(self, reject: Fields) -> str:
        tag = reject.get("371")
        name = dictionary.tag_names(self.settings.version).get(tag or "")
        return "" if tag is None else f": {name} (tag {tag})" if name else f" (tag {tag})"

    def _business_reject(self, fields: Fields, reason: str, text: str) -> None:
        about = fields.get("35", "?")[:16]
        self._log.warning("business_reject", ref_seq=fields.get("34"), msg_type=about, text=text)
        self.send_admin("j", {45: _seq(fields), 372: about, 380: reason, 58: text})

    def _bound_queue(self, text: str) -> None:
        """QuickFIX keeps every message that is ahead of a gap."""
        if self.connection is None:
            return
        seq, expected = _seq(fields_of(text)), self._quickfix.next_in
        highest, size = self._out_of_order if self._out_of_order[0] >= expected else (0, 0)
        if seq > expected:
            self._out_of_order = (max(highest, seq), size + len(text))
            if size > MOST_BYTES_OUT_OF_ORDER:
                self.log_out(
                    "gap_not_filled", f"message {expected} never came, and too many are waiting on it"
                )


def _seq(fields: Fields) -> int:
    text = fields.get("34", "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else 0
