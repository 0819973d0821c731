"""From a Logon to the end of its connection: gives each message to QuickFIX, and acts on what it decides.

QuickFIX validates a message, follows the inbound sequence and keeps the heartbeat. What it wants
sent is numbered with the reports, and committed before it is written.
"""

import math
import time
from typing import Protocol

import structlog

from gateway.fix.dialects import dictionary
from gateway.fix.messages import echo
from gateway.fix.messages.reports import Reports
from gateway.fix.messages.requests import Requests
from gateway.fix.session.engine import AS_FED, EngineSession, Kind, Outcome
from gateway.fix.session.outbox import SESSION_TYPES
from gateway.fix.session.resend_queue import ResendQueue
from gateway.fix.wire import SOH, Fields, fields_of, pairs_of, redacted, sequence_number, text_of
from gateway.settings.fix import SessionSettings

log = structlog.get_logger()

LOGOUT_SECONDS = 2
MOST_BYTES_OUT_OF_ORDER = 1 << 24
_LOGON, _RESEND_REQUEST, _LOGOUT = _WATCHED = ("35=A", "35=2", "35=5")
_OUR_OWN_TAGS = frozenset({"8", "9", "10", "34", "35", "49", "52", "56", *echo.ANSWERS_ROUTING})
_ROUTINE_EVENTS = ("Processing QUEUED", "Received logon", "Responding to logon", "Sent SequenceReset")
_BAD_COMP_ID_OR_TIME = ("9", "10")


class Owner(Protocol):
    """What a logged-on connection asks of the session that outlives it."""

    settings: SessionSettings
    reports: Reports

    @property
    def next_out(self) -> int: ...
    def catch_up(self) -> None: ...
    def send(self, msg_type: str, text: str) -> None: ...
    def log_out(self, code: str, why: str) -> None: ...
    def disconnect(self, code: str, why: str = "") -> None: ...


class LoggedOn:
    def __init__(
        self, session: Owner, quickfix: EngineSession, requests: Requests, resend_queue: ResendQueue
    ) -> None:
        self.resend_queue = resend_queue
        self._session, self._quickfix, self._requests = session, quickfix, requests
        self._log = log.bind(comp_id=session.settings.comp_id)
        self._why: tuple[str, str] | None = None
        """Why the session is ending, once that is known."""
        self._last_reject = ""
        self._ends_at = math.inf
        """Set once a Logout has been sent."""
        self._queued: dict[int, int] = {}
        """The size of each message that QuickFIX holds because it came ahead of a gap."""
        self._queued_bytes = 0

    def feed(self, raw: bytes, now: object) -> None:
        text = text_of(raw)
        msg_type = text.split(SOH, 3)[2]
        if msg_type in _WATCHED:
            outcomes = self._feed_watched(msg_type, text, now)
        else:
            outcomes = self._quickfix.feed(text, now)
            if len(outcomes) == 1 and outcomes[0] is AS_FED:
                self._requests.handle(text)
                return
        if sequence_number(fields_of(text)) is None:
            self._session.log_out("bad_sequence_number", "MsgSeqNum (34) should be a number below 2^31")
        else:
            self.act_on(outcomes, text)

    def _feed_watched(self, msg_type: str, text: str, now: object) -> list[Outcome]:
        quickfix = self._quickfix
        if msg_type == _LOGON:  # with 141=Y, QuickFIX would start its numbers again
            self._session.log_out("second_logon", "a Logon came while the session was logged on")
            return []
        if msg_type == _RESEND_REQUEST:
            self._session.catch_up()
            quickfix.number_from(self._session.next_out)
        expected = quickfix.next_in
        outcomes = quickfix.feed(text, now)
        # QuickFIX counts a Logout whatever its number, and so would skip a message that it never had.
        if msg_type == _LOGOUT and sequence_number(fields_of(text)) != expected:
            quickfix.expect(expected)
        return outcomes

    def tick(self) -> None:
        self.act_on(self._quickfix.tick())
        # QuickFIX's own wait never ends if HeartBtInt is 0, or while the client keeps it talking.
        if self._why is not None and time.monotonic() > self._ends_at:
            self._session.disconnect(*self._why)

    def ask_to_log_out(self, code: str, why: str) -> None:
        self._why = (code, why)
        self.act_on(self._quickfix.log_out(f"{code}: {why}"))

    def act_on(self, outcomes: list[Outcome], fed: str = "") -> None:
        for kind, text in outcomes:
            if kind is Kind.REQUEST:
                self._requests.handle(text or fed)
            elif kind is Kind.REPLY:
                self._reply({tag: value for tag, value in pairs_of(text) if value}, fields_of(fed))
            elif kind is Kind.ADMIN:
                self._notice(fields_of(text))
            elif kind is Kind.EVENT:
                self._event(text, fed)
        if (Kind.HANG_UP, "") in outcomes:
            last_event = next((text for kind, text in reversed(outcomes) if kind is Kind.EVENT), "")
            end = self._session.log_out if self._ends_at == math.inf else self._session.disconnect
            end(*self._why or ("session_error", redacted(last_event)[:300]))
        elif self._queued_bytes > MOST_BYTES_OUT_OF_ORDER:
            why = f"message {self._quickfix.next_in} never came, and too many are waiting on it"
            self._session.log_out("gap_not_filled", why)

    def _event(self, text: str, fed: str) -> None:
        if text.startswith("Timed out waiting for heartbeat"):
            self._why = ("heartbeat_timeout", "the client did not answer a TestRequest")
        elif text.startswith("MsgSeqNum too high"):
            self._hold(sequence_number(fields_of(fed)) or 0, len(fed))
        elif text.startswith("Processing QUEUED"):
            self._queued_bytes -= self._queued.pop(int(text.rpartition(" ")[2]), 0)
        routine = text.startswith(_ROUTINE_EVENTS)
        (self._log.debug if routine else self._log.info)("quickfix_event", text=redacted(text)[:300])

    def _hold(self, seq: int, size: int) -> None:
        self._queued_bytes += size - self._queued.get(seq, 0)
        self._queued[seq] = size

    def _notice(self, fields: Fields) -> None:
        if fields["35"] == "5":
            self._why = self._why or ("client_logout", fields.get("58", "")[:300])
        elif fields["35"] == "3":
            self._log.warning("client_reject", ref_seq=fields.get("45"), text=fields.get("58", "")[:300])

    def _reply(self, fields: Fields, fed: Fields) -> None:
        session, msg_type = self._session, fields["35"]
        header = session.reports.sub_ids
        if msg_type == "4":  # with no store of its own, QuickFIX answers a ResendRequest with one gap fill
            session.catch_up()
            first = sequence_number(fields) or 1
            last = min(sequence_number(fields, "36") or session.next_out, session.next_out) - 1
            self._log.info("resend", first=first, last=last)
            self.resend_queue.resend(first, last)
            return
        if msg_type in ("3", "j"):
            fields["45"] = str(sequence_number(fields, "45") or 0)
            if self._is_foreign(fields):
                self._requests.refuse_type({"35": fields["372"], "34": fields["45"]})
                return
            if "372" not in fields:  # a business reject must name a type, and this message had none
                msg_type = "3"
                fields.pop("380", None)
            self._explain(fields)
            if sequence_number(fed) == sequence_number(fields, "45"):
                header = session.reports.header_for(echo.routing(fed))
        elif msg_type == "5":
            self._ends_at = min(self._ends_at, time.monotonic() + LOGOUT_SECONDS)
            if self._why is None:
                self._why = ("session_error", fields.get("58") or self._last_reject)
                fields["58"] = ": ".join(self._why)
        body = "".join(f"{tag}={value}{SOH}" for tag, value in fields.items() if tag not in _OUR_OWN_TAGS)
        session.send(msg_type, header + body)

    def _is_foreign(self, reject: Fields) -> bool:
        """Whether the message was of a type that we would refuse however well it was formed."""
        about = reject.get("372")
        return (
            about is not None
            and about not in SESSION_TYPES
            and not self._requests.takes(about)
            and reject.get("373") not in _BAD_COMP_ID_OR_TIME
        )

    def _explain(self, reject: Fields) -> None:
        text = reject.get("58", "refused")
        if tag := reject.get("371"):
            name = dictionary.tag_names(self._session.settings.version).get(tag)
            text += f": {name} (tag {tag})" if name else f" (tag {tag})"
        self._last_reject, reject["58"] = text, f"invalid_message: {text}"
        self._log.warning("session_reject", ref_seq=reject["45"], msg_type=reject.get("372"), text=text)
