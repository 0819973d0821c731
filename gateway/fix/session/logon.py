"""Decides who may log on. QuickFIX sees nothing of a connection before that, so a refusal changes nothing."""

import hmac
import ipaddress
import time
from collections import Counter
from hashlib import sha256

import structlog

from gateway.core.sequencer import Sequencer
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
_KEPT_FROM_STRANGERS = frozenset({"unknown_comp_id", "address_not_allowed", "bad_password"})


class LogonChecks:
    def __init__(self, settings: FixSettings, sessions: dict[str, Session], sequencer: Sequencer) -> None:
        self.refusals: Counter[str] = Counter()
        self._settings = settings
        self._sessions = sessions
        self._sequencer = sequencer

    def received(self, connection: Connection, messages: list[bytes]) -> None:
        fields = fields_of(text_of(messages[0]))
        try:
            session = self._identify(connection, fields)
            market = self._sequencer.market
            self._sequencer.begin()
            day = trading_day(market.store.now, market.hours)[0].toordinal()
            reset = self._admit(session, fields, day)
            if fault := session.log_on(connection, messages[0], reset=reset, day=day):
                raise RefusedError("invalid_logon", fault)
        except RefusedError as error:
            self._answer(connection, fields, error.notice.name, error.notice.message)
            self.refuse(connection, error.notice.name, error.notice.message, fields.get("49", "")[:64])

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
        if settings.password is not None and not _same(
            settings.password.get_secret_value(), fields.get("554")
        ):
            raise RefusedError(
                "bad_password", f"Password (554) is {'wrong' if '554' in fields else 'missing'}"
            )
        if fields.get("56") != self._settings.comp_id:
            raise RefusedError("wrong_target", f"TargetCompID (56) must be {self._settings.comp_id}")
        if fields.get("8") != settings.version:
            raise RefusedError("wrong_version", f"{settings.comp_id} must use {settings.version}")
        if session.logged_on:
            raise RefusedError(
                "already_logged_on", f"{settings.comp_id} is logged on over another connection"
            )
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
            raise values.refusal("invalid_logon", "108", f"HeartBtInt is above {_LONGEST_HEARTBEAT}")
        echo.check(fields)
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
            raise values.refusal("invalid_logon", "34", "a Logon that asks for a reset must be number 1")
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
        connection.write_now(frame("FIX.4.4" if fields.get("8") == "FIX.4.4" else "FIX.4.2", body))


def _number(fields: Fields, tag: str, name: str) -> int:
    given = values.required(fields, tag, name)
    number = sequence_number(fields, tag)
    if number is None:
        raise values.refusal("invalid_logon", tag, f"{name} {values.quoted(given)} is not a whole number")
    return number


def _may_connect(settings: SessionSettings, address: str) -> bool:
    if not settings.allowed_addresses:
        return True
    if not address:
        return False
    peer = ipaddress.ip_address(address)
    peer = getattr(peer, "ipv4_mapped", None) or peer
    return any(peer in network for network in settings.allowed_addresses)


def _same(secret: str, given: str | None) -> bool:
    """Digests have one length, so the time taken tells nothing of the secret's."""
    return hmac.compare_digest(sha256(secret.encode()).digest(), sha256((given or "").encode()).digest())
