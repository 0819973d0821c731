"""From a Logon to the end of its connection: gives QuickFIX each message in turn, and acts on its decision.

What QuickFIX wants sent is numbered with the reports, and committed before it is written.
"""

import math
import re
import time
from collections.abc import Mapping
from typing import Protocol

import structlog

from gateway.fix.dialects import dictionary
from gateway.fix.dialects.dialect import Dialect
from gateway.fix.messages import echo
from gateway.fix.messages.reports import Reports
from gateway.fix.session import gap, groups
from gateway.fix.session.engine import EngineSession, Kind, Outcome
from gateway.fix.session.heartbeats import Due, Heartbeats
from gateway.fix.session.outbox import SESSION_TYPES
from gateway.fix.session.resend_queue import ResendQueue
from gateway.fix.wire import SOH, Fields, fields_of, pairs_of, redacted, sequence_number, timestamp
from gateway.settings.fix import SessionSettings

log = structlog.get_logger()

LOGOUT_SECONDS = 2
_OUR_OWN_TAGS = frozenset({"8", "9", "10", "34", "35", "49", "52", "56", *echo.ANSWERS_ROUTING})
_ROUTINE_EVENTS = ("Received logon", "Responding to logon", "Sent SequenceReset")
_BAD_COMP_ID_OR_TIME = ("9", "10")
_MSG_TYPE = re.compile(r"[0-9A-Za-z]+")
"""What another version of FIX, or a venue, could define."""
_WRONG_COUNT = 16


class Owner(Protocol):
    """What a logged-on connection asks of the session that outlives it."""

    settings: SessionSettings
    dialect: Dialect
    reports: Reports

    @property
    def next_out(self) -> int: ...
    def catch_up(self) -> None: ...
    def takes(self, msg_type: str) -> bool: ...
    def handle(self, fields: Fields, text: str) -> None: ...
    def resending(self) -> None: ...
    def send_admin(self, msg_type: str, fields: Mapping[int, object]) -> None: ...
    def send_with_header(self, msg_type: str, text: str) -> None: ...
    def log_out(self, code: str, why: str) -> None: ...
    def disconnect(self, code: str, why: str = "") -> None: ...


class LoggedOn:
    def __init__(
        self, session: Owner, quickfix: EngineSession, resend_queue: ResendQueue, heartbeats: Heartbeats
    ) -> None:
        self.resend_queue, self.heartbeats = resend_queue, heartbeats
        self.gap = gap.Gap()
        self.catching_up = False
        """The messages that a gap held back are taken over several turns, and newer ones wait."""
        self.awaits_reset = False
        """We asked for a reset in our Logon, and the client's own Logon will confirm it."""
        self._session, self._quickfix = session, quickfix
        self._counts = dictionary.count_tags(session.settings.version)
        self._needs_no_time = not session.dialect.requires_transact_time
        self._log = log.bind(comp_id=session.settings.comp_id)
        self._why: tuple[str, str] | None = None
        """Why the session is ending, once that is known."""
        self._last_reject = ""
        self._ends_at = math.inf
        """Set once a Logout has been sent, or has come beyond a gap."""
        self._early_logout: int | None = None

    def feed(self, fields: Fields, text: str) -> None:
        quickfix, msg_type = self._quickfix, fields["35"]
        in_turn = fields.get("34") == str(quickfix.next_in)
        if not in_turn and self._is_out_of_turn(fields, text):
            return
        if msg_type in SESSION_TYPES:
            self._feed_session_message(fields, text)
            return
        shown, repeats = text, len(fields) != text.count(SOH)
        if repeats or not self._counts.isdisjoint(fields):
            try:
                shown = groups.simplified(text, msg_type, self._session.settings.version)
            except groups.CountError as error:
                if self._session.takes(msg_type) and sequence_number(fields) == quickfix.next_in:
                    self._reject_count(fields, error)
                    return
        if self._needs_no_time and "60" not in fields:  # QuickFIX has one dictionary for a CompID, for good
            shown = shown.replace(f"{SOH}10=", f"{SOH}60={timestamp(0)}{SOH}10=")
        outcomes = quickfix.feed_request(fields, shown) if in_turn and not repeats else quickfix.feed(shown)
        if outcomes is None:
            self._session.handle(fields, text)
        else:
            self.act_on(outcomes, text)

    def feed_held(self) -> bool:
        """Take the next message that a gap held back. Returns whether there was one."""
        expected = self._quickfix.next_in
        text = self.gap.take(expected)
        if text == gap.ANSWERED:
            self._quickfix.next_in = expected + 1
        elif text is not None:
            self.feed(fields_of(text), text)
        elif self._early_logout is not None and self._early_logout < expected:  # a gap fill passed it
            self._confirm_logout()
        return text is not None

    def hold(self, seq: int, text: str = gap.ANSWERED) -> None:
        expected = self._quickfix.next_in
        if self.gap.hold(seq, text, expected):
            self._log.info("gap", expected=expected, received=seq)
            self._session.send_admin("2", {7: expected, 16: 0})
        if self.gap.overflowing:
            why = f"message {expected} never came, and too many are waiting on it"
            self._session.log_out("gap_not_filled", why)

    def _is_out_of_turn(self, fields: Fields, text: str) -> bool:
        """Deals with a message that has no number, or one beyond a gap. QuickFIX deals with a low one."""
        seq, msg_type = sequence_number(fields), fields["35"]
        if seq is None:
            self._session.log_out("bad_sequence_number", "MsgSeqNum (34) should be a number below 2^31")
            return True
        if seq <= self._quickfix.next_in or (msg_type == "4" and fields.get("123") != "Y"):
            return False
        if msg_type == "2":  # or each side could wait for the other's resend
            self._feed_session_message(fields, text)
        elif msg_type == "5" and self._why is not None:
            self._session.disconnect(*self._why)
            return True
        elif msg_type == "5":
            self._early_logout, self._ends_at = seq, time.monotonic() + LOGOUT_SECONDS
            self._notice(fields)
        self.hold(seq, gap.ANSWERED if msg_type == "2" else text)
        return True

    def _feed_session_message(self, fields: Fields, text: str) -> None:
        quickfix, expected = self._quickfix, self._quickfix.next_in
        if fields["35"] == "2":
            self._session.catch_up()
            quickfix.number_from(self._session.next_out)
        outcomes = quickfix.feed(text)
        if fields["35"] == "5" and sequence_number(fields) != expected:  # QuickFIX counts any Logout
            quickfix.next_in = expected
        self.act_on(outcomes, text)

    def tick(self) -> None:
        session, due = self._session, self.heartbeats.due()
        self._quickfix.tick()
        if self.gap.has_stalled(expected := self._quickfix.next_in, time.monotonic()):
            self._log.info("gap", expected=expected, received=min(self.gap.held))
            session.send_admin("2", {7: expected, 16: 0})
        if self._why is not None and time.monotonic() > self._ends_at:
            if self._early_logout is None:
                session.disconnect(*self._why)
            else:
                self._confirm_logout()
        elif due is Due.TIMEOUT:
            session.log_out("heartbeat_timeout", "the client did not answer a TestRequest")
        elif due is Due.TEST_REQUEST:
            session.send_admin("1", {112: "TEST"})
        elif due is Due.HEARTBEAT:
            session.send_admin("0", {})

    def ask_to_log_out(self, code: str, why: str) -> None:
        self._why = (code, why)
        self.act_on(self._quickfix.log_out(f"{code}: {why}"))

    def _confirm_logout(self) -> None:
        self._session.send_admin("5", {})
        self._session.disconnect(*self._why or ("client_logout", ""))

    def act_on(self, outcomes: list[Outcome], fed: str = "") -> None:
        for kind, text in outcomes:
            if kind is Kind.REQUEST:
                self._session.handle(fields_of(fed), fed)
            elif kind is Kind.REPLY:
                self._reply({tag: value for tag, value in pairs_of(text) if value}, fields_of(fed))
            elif kind is Kind.ADMIN:
                self._notice(fields_of(text))
            elif kind is Kind.EVENT:
                routine = text.startswith(_ROUTINE_EVENTS)
                (self._log.debug if routine else self._log.info)("quickfix_event", text=redacted(text)[:300])
        if (Kind.HANG_UP, "") in outcomes:
            last_event = next((text for kind, text in reversed(outcomes) if kind is Kind.EVENT), "")
            end = self._session.log_out if self._ends_at == math.inf else self._session.disconnect
            end(*self._why or ("session_error", redacted(last_event)[:300]))

    def _notice(self, fields: Fields) -> None:
        if fields["35"] == "5":
            self._why = self._why or ("client_logout", fields.get("58", "")[:300])
        elif fields["35"] == "3":
            self._log.warning("client_reject", ref_seq=fields.get("45"), text=fields.get("58", "")[:300])

    def _reject_count(self, fields: Fields, error: groups.CountError) -> None:
        self._quickfix.next_in += 1
        reject = {"35": "3", "45": fields["34"], "371": error.tag, "372": fields["35"], "58": str(error)}
        if self._session.dialect.fix.last_session_reject_reason >= _WRONG_COUNT:
            reject["373"] = str(_WRONG_COUNT)
        self._reply(reject, fields)

    def _reply(self, fields: Fields, fed: Fields) -> None:
        session, msg_type = self._session, fields["35"]
        header = session.reports.sub_ids
        if msg_type == "4":  # with no store of its own, QuickFIX answers a ResendRequest with one gap fill
            session.catch_up()
            first = sequence_number(fields) or 1
            last = min(sequence_number(fields, "36") or session.next_out, session.next_out) - 1
            self._log.info("resend", first=first, last=last)
            self.resend_queue.resend(first, last)
            session.resending()
            return
        if msg_type == "A":
            fields["108"] = str(self.heartbeats.interval)
            if self.awaits_reset:
                fields["141"] = "Y"
        elif msg_type in ("3", "j"):
            fields["45"] = str(sequence_number(fields, "45") or 0)
            if self._is_foreign(fields):
                session.handle(fed | {"35": fields["372"]}, "")
                return
            if "372" not in fields:  # a business reject must name a type, and this message had none
                msg_type = "3"
                fields.pop("380", None)
            self._explain(fields)
            header = session.reports.header_for(echo.routing(fed))
        elif msg_type == "5":
            self._ends_at = min(self._ends_at, time.monotonic() + LOGOUT_SECONDS)
            if self._why is None:
                self._why = ("session_error", fields.get("58") or self._last_reject)
                fields["58"] = ": ".join(self._why)
        body = "".join(f"{tag}={value}{SOH}" for tag, value in fields.items() if tag not in _OUR_OWN_TAGS)
        session.send_with_header(msg_type, header + body)

    def _is_foreign(self, reject: Fields) -> bool:
        """Whether the message was of a type that we would reject however well it was formed."""
        about = reject.get("372", "")
        return (
            _MSG_TYPE.fullmatch(about) is not None
            and about not in SESSION_TYPES
            and not self._session.takes(about)
            and reject.get("373") not in _BAD_COMP_ID_OR_TIME
        )

    def _explain(self, reject: Fields) -> None:
        text = reject.get("58", "rejected")
        if tag := reject.get("371"):
            name = dictionary.tag_names(self._session.settings.version).get(tag)
            text += f": {name} (tag {tag})" if name else f" (tag {tag})"
        self._last_reject, reject["58"] = text, f"invalid_message: {text}"
        self._log.warning("session_reject", ref_seq=reject["45"], msg_type=reject.get("372"), text=text)
