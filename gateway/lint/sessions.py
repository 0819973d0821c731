"""Sorts a log's messages into sessions, and passes each on once, in the order in which it was first sent."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from gateway.fix.dialects.cboe_port import TARGET_SUB_IDS
from gateway.fix.wire import Fields, fields_of, sequence_number
from gateway.lint.findings import Finding, named
from gateway.lint.reading import Logged
from gateway.lint.sequence import Gap, Sequence

Report = Callable[[Logged, Finding], None]

_MOST_SESSIONS = 2_000
_MOST_HELD_BYTES = 1 << 23
_OVERHEAD_BYTES = 200
_SESSION_TYPES = frozenset("012345A")
_LONGEST_FIELD = 200


def parsed(logged: Logged) -> Fields:
    """Values are cut to a length that no ID reaches, since the checks keep some of them."""
    fields = fields_of(logged.text)
    fields.setdefault("35", "")
    if len(logged.text) > 1_000:
        return {tag: value[:_LONGEST_FIELD] for tag, value in fields.items()}
    return fields


class Reader(Protocol):
    """Takes one session's messages."""

    def read(self, logged: Logged, fields: Fields) -> None: ...

    def finish(self) -> None: ...


class _Logon(NamedTuple):
    """One that has not been answered yet."""

    sender: Sequence
    message: Logged
    expected: int | None
    is_unflagged_reset: bool


class Session:
    def __init__(self, report: Report, reader: Reader) -> None:
        self._report, self.reader = report, reader
        self.directions = (Sequence(report), Sequence(report))
        self.held_bytes = 0
        self._held: list[Logged | Gap] = []
        """While a gap is open, later messages of both directions wait here, as they do in an engine."""
        self._logon: _Logon | None = None
        self._has_heartbeats = False

    def take(self, direction: bool, logged: Logged, fields: Fields) -> None:
        own, other = self.directions[direction], self.directions[not direction]
        msg_type, number = fields["35"], sequence_number(fields)
        place: Gap | bool = True
        if number is not None:
            is_counted = msg_type not in _SESSION_TYPES or self._administer(own, number, logged, fields)
            place = is_counted and own.take(number, fields, logged)
        if not (self._held or own.gaps):
            if place:
                self.reader.read(logged, fields)
            return
        if own.gaps and own.gaps[-1].noticed_in is logged:
            self._held.append(own.gaps[-1])
        if isinstance(place, Gap):
            place.resent[number or 0] = logged
        elif place:
            self._held.append(logged)
        self.held_bytes += len(logged.text) + _OVERHEAD_BYTES
        if not (own.gaps or other.gaps):
            self.release()

    def release(self) -> None:
        """Reports the gaps that are still open, and passes on what waited for them."""
        for sequence in self.directions:
            sequence.give_up()
        held, self._held, self.held_bytes = self._held, [], 0
        for each in held:
            in_order = [each.resent[key] for key in sorted(each.resent)] if isinstance(each, Gap) else [each]
            for logged in in_order:
                self.reader.read(logged, parsed(logged))

    def _administer(self, own: Sequence, number: int, logged: Logged, fields: Fields) -> bool:
        """Returns whether the session message counts in its sender's sequence."""
        msg_type, logon = fields["35"], self._logon
        answered = logon if logon is not None and logon.sender is not own else None
        if msg_type == "0":
            self._has_heartbeats = True
            for sequence in self.directions:
                sequence.heartbeat_interval = 0
        elif msg_type == "5" and answered is not None:
            self._reject(answered, fields.get("58", ""))
            return number == own.expected  # some exchanges answer from outside the session
        elif msg_type == "A":
            is_reset = fields.get("141") == "Y"
            self._logon = (
                None
                if answered
                else _Logon(own, logged.shortened(), own.expected, number == 1 and not is_reset)
            )
            if not self._has_heartbeats:
                own.heartbeat_interval = sequence_number(fields, "108") or 0
            if is_reset or number == 1:  # a new day's first Logon needs no flag
                own.restart(1)
                own.from_the_start = True
                if answered is not None and is_reset and answered.sender.expected != 2:
                    answered.sender.restart(None)  # told to reset, it may or may not log on again
            elif logon is not None and answered is None and number + 1 == own.expected:
                return False  # the same Logon, tried again
        return True

    def _reject(self, logon: _Logon, why: str) -> None:
        self._logon = None
        logon.sender.allow(logon.expected)  # a rejected Logon need not use up its number
        if logon.is_unflagged_reset and (logon.expected or 0) > 1 and "seq" in why.lower():
            text = f"{named(34)} is 1, not {logon.expected}, and {named(141)} is not Y"
            self._report(logon.message, Finding("sequence_too_low", 34, text))


class Sessions:
    def __init__(self, report: Report, reader_for: Callable[[int], Reader]) -> None:
        """`reader_for` is given each new session's number."""
        self._report, self._reader_for = report, reader_for
        self._sessions: dict[tuple[str, ...], Session] = {}
        self._held_bytes = 0
        self.count = 0

    def take(self, logged: Logged, fields: Fields) -> None:
        sender, target = fields.get("49", ""), fields.get("56", "")
        direction = sender < target
        key: tuple[str, ...] = (sender, target) if direction else (target, sender)
        session = self._sessions.get(key)
        if "57" in fields or "50" in fields:
            session = self._port(key, fields) or session
        if session is None:
            session = self._add(key)
        before = session.held_bytes
        session.take(direction, logged, fields)
        self._held_bytes += session.held_bytes - before
        if self._held_bytes > _MOST_HELD_BYTES:
            self._release(max(self._sessions.values(), key=lambda each: each.held_bytes))

    def finish(self) -> None:
        for session in dict.fromkeys(self._sessions.values()):
            self._end(session)

    def _port(self, comp_ids: tuple[str, ...], fields: Fields) -> Session | None:
        """A firm's ports at Cboe share its CompID, and each logs on with its own SubID. Elsewhere a SubID
        may name a trader within one session."""
        own, other = fields.get("50", ""), fields.get("57", "")
        key = (*comp_ids, *sorted((own, other)))
        if key in self._sessions:
            return self._sessions[key]
        is_cboe = own in TARGET_SUB_IDS or other in TARGET_SUB_IDS
        if own and other and (fields["35"] == "A" or (is_cboe and comp_ids not in self._sessions)):
            session = self._add(key)
            if fields["35"] == "A":
                self._sessions[comp_ids] = session  # for its messages that have other SubIDs, or none
            return session
        return None

    def _add(self, key: tuple[str, ...]) -> Session:
        while len(self._sessions) >= _MOST_SESSIONS:
            self._end(self._sessions.pop(next(iter(self._sessions))))
        self.count += 1
        session = self._sessions[key] = Session(self._report, self._reader_for(self.count))
        return session

    def _release(self, session: Session) -> None:
        self._held_bytes -= session.held_bytes
        session.release()

    def _end(self, session: Session) -> None:
        self._release(session)
        session.reader.finish()
