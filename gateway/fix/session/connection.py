"""One client's socket: whole messages in, a share of each turn at a time, and bytes out as it reads them."""

import asyncio
import socket
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Protocol, cast

import structlog

from gateway.fix.session.heartbeats import AttentiveClock
from gateway.fix.wire import Framer, GarbledError, TooLargeError
from gateway.market.times import SECOND
from gateway.settings.fix import FixSettings

log = structlog.get_logger()

MESSAGES_A_TURN = 96
MOST_GARBLED = 20
_MESSAGES_OF_ALL = 500
"""Once all connections have had this many, each gets only a few for one turn of the event loop."""
_LEAST_SHARE = 4
_WAIT_SECONDS = 0.002
_LINGER_SECONDS = 1
_SHORT_BACKLOG = 200
_BUFFERED_BYTES = 1 << 20


class Reader(Protocol):
    """The gate until a logon is accepted, and then the session."""

    def received(self, connection: "Connection", messages: list[bytes]) -> int:
        """Returns how many it took."""

    def garbled(self, connection: "Connection", why: str) -> None: ...
    def broken(self, connection: "Connection", code: str, why: str) -> None: ...


class Connections(set["Connection"]):
    """Those that are open."""

    def __init__(self) -> None:
        super().__init__()
        self.clock = AttentiveClock()
        self.left = _MESSAGES_OF_ALL

    def spend(self, messages: int) -> None:
        if 0 < self.left <= messages:
            asyncio.get_running_loop().call_soon(setattr, self, "left", _MESSAGES_OF_ALL)
        self.left -= messages


class Connection(asyncio.Protocol):
    def __init__(
        self,
        settings: FixSettings,
        reader: Reader,
        opened: Callable[["Connection"], None],
        alive: Connections,
    ) -> None:
        self.reader = reader
        self.closed = False
        self.address = ""
        self.peer = ""
        self.opened_at = alive.clock.now
        self.arrived_at: int | None = None
        """The earliest real time at which the messages in hand may have come."""
        self.backlog: deque[Iterator[bytes]] = deque()
        """What is yet to be read from the journal and written, ahead of anything newer."""
        self.write: Callable[[bytes], None] = self.write_now
        """Set by a session, which wants to see all that is written."""
        self.share = 1
        """How many messages the reader takes in one turn."""
        self._framer = Framer(settings.max_message_bytes)
        self._opened, self._alive = opened, alive
        self._loop = asyncio.get_running_loop()
        self._garbled = 0
        self._resumed_at = 0
        self._untaken: list[bytes] = []
        self._fault: GarbledError | TooLargeError | None = None
        self._reading, self._writing, self._pumping = True, True, False
        self._progress = (0.0, 0)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(_BUFFERED_BYTES)
        self.address, port, *_ = transport.get_extra_info("peername") or ("", 0)
        self.peer = f"{self.address}:{port}"
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._alive.add(self)
        self._opened(self)

    def connection_lost(self, error: Exception | None) -> None:
        self._alive.discard(self)
        if not self.closed:
            self.closed = True
            self.reader.broken(self, "closed", str(error or "the client closed the connection"))

    def data_received(self, data: bytes) -> None:
        if not self.closed:
            self._framer.add(data)
            if self._reading:
                now = time.time_ns()
                if now > self._resumed_at + SECOND:  # any sooner, and they may have waited in the socket
                    self.arrived_at = now
                self._read()

    def _read(self) -> None:
        if self.closed:
            return
        messages, alive = self._untaken, self._alive
        share = self.share if alive.left > 0 else min(self.share, _LEAST_SHARE)
        more = self._fault is not None or self._frame(messages, share)
        taken = 1
        if messages:
            self._garbled = 0
            try:
                taken = self.reader.received(self, messages)
            except Exception as error:  # or the connection would hang, with its reading paused
                log.error("internal_error", peer=self.peer, exc_info=error)
                self.reader.broken(self, "internal_error", "the gateway could not handle a message")
            del messages[:taken]
            alive.spend(taken)
        if self._fault is not None and not messages and not self.closed:
            fault, self._fault = self._fault, None
            self._refuse(fault)
        if self.closed:
            return
        if not taken:
            self._loop.call_later(_WAIT_SECONDS, self._read)
        elif more or messages:
            self._loop.call_soon(self._read)
        if (more or bool(messages)) == self._reading:
            self._reading, self._resumed_at = not self._reading, time.time_ns()
            (self._transport.resume_reading if self._reading else self._transport.pause_reading)()

    def _frame(self, messages: list[bytes], share: int) -> bool:
        """Returns whether the bytes in hand may hold more."""
        take = self._framer.take
        try:
            for _ in range(share - len(messages)):
                if (message := take()) is None:
                    return False
                messages.append(message)
        except (GarbledError, TooLargeError) as error:
            self._fault = error
        return True

    def _refuse(self, fault: GarbledError | TooLargeError) -> None:
        self._garbled += 1
        if isinstance(fault, TooLargeError):
            self.reader.broken(self, "too_large", str(fault))
        elif self._garbled >= MOST_GARBLED:
            self.reader.broken(self, "garbled", f"{MOST_GARBLED} garbled messages in a row; {fault}")
        else:
            self.reader.garbled(self, str(fault))

    @property
    def keeping_up(self) -> bool:
        return self._writing and not self.backlog

    def write_now(self, data: bytes) -> None:
        if data and not self.closed and not self._transport.is_closing():
            self._transport.write(data)

    def write_later(self, source: Iterator[bytes]) -> None:
        self.backlog.append(source)
        self._pump_soon()

    def pause_writing(self) -> None:
        self._writing = False
        self._progress = (self._alive.clock.now, self._transport.get_write_buffer_size())

    def resume_writing(self) -> None:
        self._writing = True
        self._pump_soon()

    def stalled_for(self) -> float:
        """Seconds since a client with a full buffer last took a byte."""
        if self._writing:
            return 0
        now, unsent = self._alive.clock.now, self._transport.get_write_buffer_size()
        if unsent < self._progress[1]:
            self._progress = (now, unsent)
        return now - self._progress[0]

    def _pump_soon(self) -> None:
        if not self._pumping:
            self._pumping = True
            self._loop.call_soon(self._pump)

    def _pump(self) -> None:
        self._pumping = False
        if self._write_next():
            self._pump_soon()

    def _write_next(self) -> bool:
        if not (self.backlog and self._writing) or self.closed:
            return False
        data = next(self.backlog[0], None)
        if data is None:
            self.backlog.popleft()
        else:
            self.write(data)
        return True

    def hurry(self) -> None:
        """Write a short backlog at once, since a Logout may wait behind it."""
        for _ in range(_SHORT_BACKLOG):
            if not self._write_next():
                break

    def close(self) -> None:
        """Closing with input unread would reset the connection, and could take our Logout with it."""
        if self.closed:
            return
        self.closed = True
        self.backlog.clear()
        transport = self._transport
        if not transport.is_closing() and transport.can_write_eof():
            transport.resume_reading()
            transport.write_eof()
        else:
            transport.close()
        self._loop.call_later(_LINGER_SECONDS, transport.abort)
