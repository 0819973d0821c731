"""The tap on a session under test. It records the messages, and does to them what a bad network would.

Each message from the client waits here until the referee lets it through. So however fast the client is,
nothing reaches the market before the step that asks for it.
"""

import asyncio
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from gateway.certification.results import Direction, WireMessage
from gateway.client.message import SESSION_TYPES, SOH, Message
from gateway.fix.session.session import Session
from gateway.fix.wire import checksum, frame, redacted

KEPT = 500
"""The most messages that an attempt's record holds, and that may wait for the referee."""

_TELL_NOTHING = frozenset("2345Aj")
_HARMLESS = frozenset({8, 11, 17, 34, 35, 37, 41, 43, 49, 52, 55, 56, 150})
_LONGEST = 2_000
_SENDING_TIME = re.compile(r"\x0152=([^\x01]*)")
_TRAILER = len("10=000\x01")


@dataclass
class Arrival:
    raw: bytes
    message: Message
    record: WireMessage
    connection: int


class Wire:
    def __init__(self, session: Session, series_root: str) -> None:
        self._session, self._root = session, series_root
        self.step = 1
        self.records: deque[WireMessage] = deque(maxlen=KEPT)
        self.seen = 0
        self.arrivals: deque[Arrival | None] = deque()
        """From the client, oldest first. None is the end of a connection."""
        self.answers: deque[Message] = deque(maxlen=KEPT)
        """From the gateway: its session messages, and whatever may concern the test's series."""
        self.logout_text = ""
        self.report_fault: str | None = None
        self._held: list[bytes] | None = None
        self._connection = 0
        self._stirred = asyncio.Event()

    def inbound(self, raw: bytes) -> bool:
        message = Message(raw.decode(errors="replace"))
        self.arrivals.append(Arrival(raw, message, self._record("from_client", message), self._connection))
        if message.type == "A":
            self.answers.clear()
        elif len(self.arrivals) > KEPT:
            self._session.log_out("too_many_messages", f"more than {KEPT} messages are waiting for the test")
        self._stirred.set()
        return False

    def outbound(self, raw: bytes) -> bool:
        message = Message(raw.decode(errors="replace"))
        record = self._record("to_client", message)
        is_report = message.type not in SESSION_TYPES and message.get(55, self._root).startswith(self._root)
        if is_report or message.type in SESSION_TYPES:
            self.answers.append(message)
            self._stirred.set()
        if message.type == "5":
            self.logout_text = message.get(58, "")
        if self._held is not None:
            record.fault = "held"
            self._held.append(raw)
            return False
        if not is_report or self.report_fault is None or message.get(43) == "Y":
            return True
        fault, self.report_fault = self.report_fault, None
        record.fault, instead = _REPORT_FAULTS[fault]
        for each in instead(raw):
            self._session.write(each)
        return False

    def disconnected(self) -> None:
        self._connection += 1
        self._held = None if self._held is None else []
        self.arrivals.append(None)
        self._stirred.set()

    async def until(self, ready: Callable[[], object]) -> None:
        while not ready():
            self._stirred.clear()
            await self._stirred.wait()

    def let_through(self, arrival: Arrival) -> None:
        """A Logon has been taken by the time a tap sees it. A message is lost with its connection."""
        if arrival.message.type != "A" and arrival.connection == self._connection:
            self._session.feed(arrival.raw)

    def hold_reports(self) -> None:
        self._held = self._held or []

    def release_reports(self) -> None:
        held, self._held = self._held or [], None
        for raw in held:
            self._session.write(raw)

    def _record(self, direction: Direction, message: Message) -> WireMessage:
        text = redacted(message.raw).replace(SOH, "|")[:_LONGEST]
        record = WireMessage(
            time=datetime.now(UTC), step=self.step, direction=direction, msg_type=message.type[:8], text=text
        )
        self.records.append(record)
        self.seen += 1
        return record


def masked(text: str) -> str:
    """One of the gateway's messages, without the values that a client is to read from it over FIX."""
    message = Message(text)
    if message.type in _TELL_NOTHING:
        return text
    return "".join(f"{tag}={value}{SOH}" for tag, value in message.pairs if tag in _HARMLESS) + "..."


def _garbled(raw: bytes) -> bytes:
    return raw[:-_TRAILER] + b"10=%03d\x01" % ((checksum(raw[:-_TRAILER]) + 1) % 256)


def _as_duplicate(raw: bytes) -> bytes:
    version, _, body = raw[:-_TRAILER].decode().split(SOH, 2)
    marked = _SENDING_TIME.sub("\x0143=Y\x0152=\\1\x01122=\\1", body, count=1)
    return frame(version.removeprefix("8="), marked)


_REPORT_FAULTS: dict[str, tuple[str, Callable[[bytes], list[bytes]]]] = {
    "drop_report": ("dropped", lambda raw: []),
    "garble_report": ("garbled", lambda raw: [_garbled(raw)]),
    "repeat_report": ("repeated", lambda raw: [raw, _as_duplicate(raw)]),
}
