"""The tap on a session under test.

Each message from the client waits here until the test lets it through. So however fast the client is,
nothing reaches the market before the step that asks for it.
"""

import asyncio
import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from gateway.certification.attempt.record import KEPT, Record
from gateway.certification.results import WireMessage
from gateway.client.message import Message
from gateway.fix.session.session import Session

_OUR_REQUEST = "certify-"
_IDLE_REQUEST = "TEST"
"""What the session itself asks a silent client."""


@dataclass
class Arrival:
    raw: bytes
    message: Message
    line: WireMessage
    connection: int


class Tap:
    def __init__(self, session: Session, watch: Callable[[Message, str | None], None] | None = None) -> None:
        """`watch` sees each of the gateway's messages, and the fault that befalls it."""
        self._session, self._watch = session, watch
        self.record = Record()
        self.arrivals: deque[Arrival | None] = deque()
        """From the client, oldest first. None is the end of a connection."""
        self.answers: deque[Message] = deque(maxlen=KEPT)
        self.logout_text = ""
        self.test_request = ""
        """The ID of our latest."""
        self._connection = 0
        self._stirred = asyncio.Event()

    def attach(self) -> None:
        self._session.tap = self

    def inbound(self, raw: bytes) -> bool:
        message = Message(raw.decode(errors="replace"))
        self.arrivals.append(Arrival(raw, message, self.record.from_client(message), self._connection))
        if message.type == "A":
            self.answers.clear()
        elif len(self.arrivals) > KEPT:
            self._session.log_out("too_many_messages", f"more than {KEPT} messages are waiting for the test")
        self._stirred.set()
        return False

    def outbound(self, raw: bytes) -> bool:
        message, fault = Message(raw.decode(errors="replace")), self._session.last_fault
        self.record.to_client(message, fault)
        self.answers.append(message)
        if message.type == "5":
            self.logout_text = message.get(58, "")
        if self._watch is not None:
            self._watch(message, fault)
        self._stirred.set()
        return True

    def disconnected(self) -> None:
        self._connection += 1
        self.arrivals.append(None)
        self._stirred.set()

    def remove(self) -> None:
        """Passes on all that is still waiting."""
        if self._session.tap is self:
            self._session.tap = None
        while self.arrivals:
            if arrival := self.arrivals.popleft():
                self.let_through(arrival)

    async def until(self, ready: Callable[[], object]) -> None:
        while not ready():
            self._stirred.clear()
            await self._stirred.wait()

    def let_through(self, arrival: Arrival) -> None:
        """A Logon has been taken by the time a tap sees it. A message is lost with its connection."""
        if arrival.message.type != "A" and arrival.connection == self._connection:
            self._session.feed(arrival.raw)

    def send_test_request(self, *, again: bool = False) -> None:
        if not again:
            self.test_request = _OUR_REQUEST + secrets.token_hex(4)
        self._session.send_admin("1", {112: self.test_request})

    async def settle(self, may_pass: Callable[[Message], bool]) -> bool:
        """Wait until neither side lacks a message of the other's.

        False if the connection ends first, or a message comes that may not pass. That is left waiting.
        """
        self.send_test_request()
        answered = 0
        while not 0 < answered < self._session.next_in:
            await self.until(lambda: self.arrivals)
            arrival = self.arrivals[0]
            if arrival is None or not may_pass(arrival.message):
                return False
            self.arrivals.popleft()
            self.let_through(arrival)
            message = arrival.message
            if message.pick(35, 112) == ("0", self.test_request):
                answered = message_number(message)
            elif message.type == "2" and not answered:  # the gap fill may have skipped the TestRequest
                self.send_test_request(again=True)
        return True


def answers_test_request(heartbeat: Message) -> bool:
    """Some engines put an ID of their own in each Heartbeat."""
    answered = heartbeat.get(112, "")
    return answered.startswith(_OUR_REQUEST) or answered == _IDLE_REQUEST


def message_number(message: Message, tag: int = 34) -> int:
    """Zero if it is not a number."""
    text = message.get(tag, "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else 0
