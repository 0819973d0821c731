"""Decides who may log on. QuickFIX sees nothing of a connection before that, so a refusal changes nothing."""

import ipaddress
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import NamedTuple

import structlog

from gateway.core.sequencer import Sequencer
from gateway.fix.dialects.versions import VERSIONS
from gateway.fix.messages import echo, values
from gateway.fix.session.connection import Connection
from gateway.fix.session.session import Session
from gateway.fix.wire import SOH, Fields, fields_of, frame, sequence_number, text_of, timestamp
from gateway.market.reasons import RefusedError
from gateway.market.rules.schedule import trading_day
from gateway.market.times import SECOND
from gateway.settings.fix import FixSettings, SessionSettings

log = structlog.get_logger()

_LONGEST_HEARTBEAT = 3_600
_KEPT = 50
_KEPT_FROM_STRANGERS = frozenset({"unknown_comp_id", "address_not_allowed", "bad_password"})


class RefusedLogon(NamedTuple):
    time: int
    """Real time, in nanoseconds."""
    comp_id: str | None
    """As the client gave it."""
    peer: str
    reason: str
    text: str


class LogonChecks:
    def __init__(self, settings: FixSettings, sessions: dict[str, Session], sequencer: Sequencer) -> None:
        self.refusals: Counter[str] = Counter()
        self.listeners: list[Callable[[RefusedLogon], None]] = []
        self._latest: defaultdict[str | None, deque[RefusedLogon]] = defaultdict(partial(deque, maxlen=_KEPT))
        """For each session apart, so that a noisy stranger pushes out no firm's."""
        self._settings = settings
        self._sessions = sessions
        self._sequencer = sequencer

    def refused(self) -> list[RefusedLogon]:
        """The latest since the gateway started, latest first."""
        return sorted(chain(*self._latest.values()), key=lambda each: -each.time)

    def received(self, connection: Connection, messages: list[bytes]) -> int:
        fields = fields_of(text_of(messages[0]))
        try:
            session = self._identify(connection, fields)
            if session.logged_on:
                sentence = f"{session.settings.comp_id} is logged on over another connection"
                raise RefusedError("already_logged_on", sentence)
            self._log_on(session, connection, messages[0], fields)
        except RefusedError as error:
            self._answer(connection, fields, error.notice.name, error.notice.message)
            self.refuse(connection, error.notice.name, error.notice.message, fields.get("49", "")[:64])
        return 1

    def log_on_again(self, session: Session, connection: Connection, raw: bytes) -> None:
        """A Logon that resets the numbers in mid-session is subject to the same checks as the first."""
        fields = fields_of(text_of(raw))
        try:
            if fields.get("49") != session.settings.comp_id:
                raise RefusedError("session_error", f"SenderCompID (49) must be {session.settings.comp_id}")
            self._log_on(self._identify(connection, fields), connection, raw, fields)
        except RefusedError as error:
            session.log_out(error.notice.name, error.notice.message)

    def _log_on(self, session: Session, connection: Connection, raw: bytes, fields: Fields) -> None:
        market = self._sequencer.market
        self._sequencer.begin()
        day = trading_day(market.store.now, market.hours)[0].toordinal()
        reset = self._admit(session, fields, day)
        tell = reset and _kept_its_numbers(session, int(fields["34"]))
        if fault := session.log_on(connection, raw, reset=reset, tell=tell, day=day):
            raise RefusedError("invalid_logon", fault)

    def garbled(self, connection: Connection, why: str) -> None:
        self.refuse(connection, "garbled", why)

    def broken(self, connection: Connection, code: str, why: str) -> None:
        if connection.closed:
            log.debug("connection_closed", peer=connection.peer)
        else:
            self.refuse(connection, code, why)

    def refuse(self, connection: Connection, code: str, why: str, comp_id: str | None = None) -> None:
        self.refusals[code] += 1
        log.warning("logon_refused", comp_id=comp_id, peer=connection.peer, reason=code, text=why)
        connection.close()
        refusal = RefusedLogon(time.time_ns(), comp_id, connection.peer, code, why)
        session = self._sessions.get(comp_id or "")
        self._latest[comp_id if session else None].append(refusal)
        if session is not None:
            session.transcript.event(f"Logon from {connection.peer} refused: {code}: {why}")
        for listen in self.listeners:
            listen(refusal)

    def _identify(self, connection: Connection, fields: Fields) -> Session:
        if fields.get("35") != "A":
            raise RefusedError("not_a_logon", "the first message must be a Logon (35=A)")
        session = self._sessions.get(fields.get("49", ""))
        if session is None:
            sender = values.quoted(fields.get("49", ""))
            raise RefusedError("unknown_comp_id", f"no session has SenderCompID {sender}")
        settings = session.settings
        if not _may_connect(settings, connection.address):
            raise RefusedError("address_not_allowed", f"{connection.address} is not in allowed_addresses")
        if "password" in settings.digests and not settings.digests["password"].matches(fields.get("554")):
            raise RefusedError(
                "bad_password", f"Password (554) is {'wrong' if '554' in fields else 'missing'}"
            )
        if fields.get("56") != self._settings.comp_id:
            raise RefusedError("wrong_target", f"TargetCompID (56) must be {self._settings.comp_id}")
        if fields.get("8") != settings.version:
            raise RefusedError("wrong_version", f"{settings.comp_id} must use {settings.version}")
        return session

    def _admit(self, session: Session, fields: Fields, day: int) -> bool:
        """Returns whether the sequence numbers start again."""
        sent_at = values.moment(values.required(fields, "52", "SendingTime"), "52")
        skew, limit = abs(sent_at - time.time_ns()) // SECOND, self._settings.max_clock_skew_s
        if skew > limit:
            raise RefusedError(
                "clock_skew", f"SendingTime (52) is {skew:,} s from UTC; the limit is {limit} s"
            )
        if _number(fields, "108", "HeartBtInt") > _LONGEST_HEARTBEAT:
            raise values.rejection("invalid_logon", "108", f"HeartBtInt is above {_LONGEST_HEARTBEAT}")
        echo.check(fields)
        for fault in session.dialect.logon_faults(fields):
            raise values.rejection(fault.code, fault.tag, fault.sentence)
        policy, asked = session.settings.sequence_reset, fields.get("141") == "Y"
        if asked and policy == "never":
            raise RefusedError(
                "reset_not_allowed", 'ResetSeqNumFlag (141) is Y, but sequence_reset is "never"'
            )
        reset = asked or policy == "logon" or (policy == "daily" and session.outbox.numbers.day != day)
        seq = _number(fields, "34", "MsgSeqNum")
        expected = 1 if reset else session.next_in
        if seq < expected:
            raise RefusedError(
                "sequence_too_low", f"MsgSeqNum too low, expecting {expected} but received {seq}"
            )
        if asked and seq != 1:
            raise values.rejection("invalid_logon", "34", "a Logon that asks for a reset must be number 1")
        return reset

    def _answer(self, connection: Connection, fields: Fields, code: str, why: str) -> None:
        """Say why in a Logout that uses up no number.

        A client that keeps its numbers would count the Logout, and then miss the report that is
        stored under that number. So it gets one only when it must change its numbers anyway.
        """
        session = self._sessions.get(fields.get("49", ""))
        fresh = fields.get("141") == "Y" or fields.get("34") == "1"
        if fields.get("35") != "A" or not (fresh or code == "sequence_too_low") or not fields.get("49"):
            return
        if code in _KEPT_FROM_STRANGERS:
            code, why = "logon_refused", "the CompID, password or address is not accepted"
        seq = session.next_out if session and not fresh else 1
        body = (
            f"35=5{SOH}34={seq}{SOH}49={(fields.get('56') or self._settings.comp_id)[:64]}{SOH}"
            f"56={fields['49'][:64]}{SOH}52={timestamp(time.time_ns())}{SOH}"
            f"58={code}: {why.replace(SOH, ' ')}{SOH}"
        )
        version = fields.get("8", "") if fields.get("8") in VERSIONS else "FIX.4.2"
        if session is not None and code == "wrong_version":
            version = session.settings.version
        connection.write_now(frame(version, body))


def _kept_its_numbers(session: Session, seq: int) -> bool:
    """Under `daily`, a lower number is of a client that has reset, and then numbered orders while away."""
    return seq > 1 and (session.settings.sequence_reset == "logon" or seq >= session.next_in > 1)


def _number(fields: Fields, tag: str, name: str) -> int:
    given = values.required(fields, tag, name)
    number = sequence_number(fields, tag)
    if number is None:
        raise values.rejection("invalid_logon", tag, f"{name} {values.quoted(given)} is not a whole number")
    return number


def _may_connect(settings: SessionSettings, address: str) -> bool:
    if not settings.allowed_addresses:
        return True
    if not address:
        return False
    peer = ipaddress.ip_address(address)
    peer = getattr(peer, "ipv4_mapped", None) or peer
    return any(peer in network for network in settings.allowed_addresses)
