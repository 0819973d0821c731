"""A FIX session on simplefix, which only encodes and parses: heartbeats, gaps and resends are all here."""

import select
import socket
import sys
import time
from collections.abc import Mapping
from typing import IO

import simplefix

from gateway.examples.books import Message
from gateway.examples.trader import timestamp

SESSION_TYPES = frozenset("012345A")
_HEADER = (34, 43, 49, 50, 52, 56, 57, 115, 122)


class Session:
    def __init__(self, address: tuple[str, int], header: Message, password: str | None) -> None:
        self.address, self.header, self.password = address, header, password
        self.socket: socket.socket | None = None
        self.sent: dict[int, Message] = {}
        self.received: dict[int, Message] = {}
        """By sequence number, with no gap."""

    def on_message(self, message: Message) -> None:
        """Called with each of the gateway's messages, once and in order."""

    def log_on(self, heartbeat: int, *, reset: bool) -> None:
        self.hang_up()
        if reset:
            self.sent, self.received = {}, {}
        self.socket, self.parser = socket.create_connection(self.address), simplefix.FixParser()
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.heartbeat, self.gap_until, self.leaving, self.asked_for_reset = heartbeat, 0, False, reset
        logon = {35: "A", 98: "0", 108: str(heartbeat)} | ({141: "Y"} if reset else {})
        self.send(logon | ({554: self.password} if self.password else {}))

    def hang_up(self) -> None:
        if self.socket:
            self.socket.close()
            self.socket = None

    def send(self, message: Message) -> None:
        number = len(self.sent) + 1
        self.sent[number] = {34: str(number), 52: timestamp(), **message}
        self.leaving = message[35] == "5"
        self.write(self.sent[number])

    def write(self, fields: Mapping[int, str]) -> None:
        message = simplefix.FixMessage()
        for tag, value in {**self.header, **fields}.items():
            message.append_pair(tag, value, header=tag in _HEADER)
        self.last_write = time.monotonic()
        try:
            if self.socket:
                self.socket.sendall(message.encode())
        except ConnectionError:
            self.hang_up()

    def poll(self, *others: IO[bytes]) -> bool:
        """Wait a moment for the gateway or for `others`. True if one of those can be read."""
        watched: list[IO[bytes] | socket.socket] = [*others, *filter(None, [self.socket])]
        ready, _, _ = select.select(watched, [], [], 0.1)
        if self.socket and self.socket in ready:
            self.read(self.socket)
        if self.socket and time.monotonic() - self.last_write >= self.heartbeat:
            self.send({35: "0"})
        return any(each in ready for each in others)

    def read(self, connection: socket.socket) -> None:
        try:
            data = connection.recv(65536)
        except ConnectionError:
            data = b""
        if not data:
            self.hang_up()
        self.parser.append_buffer(data)
        while self.socket and (message := self.parser.get_message()):
            # simplefix does not check a checksum. A garbled message counts as never received.
            if self.intact(message.encode(raw=True)):
                self.take({int(tag): value.decode() for tag, value in message.pairs})

    def intact(self, raw: bytes) -> bool:
        return sum(raw[:-7]) % 256 == int(raw[-4:-1])

    def take(self, message: Message) -> None:
        if message.get(141) == "Y" and not self.asked_for_reset:  # the gateway has started the numbers again
            self.sent, self.received = {}, {}
        number, expected = int(message[34]), len(self.received) + 1
        # Even from beyond a gap, or each side would wait for the other.
        if message[35] == "2" and number >= expected:
            self.resend(int(message[7]), int(message[16]) or len(self.sent))
        if number == expected:
            self.accept(number, message)
        if message[35] == "5":
            if not self.leaving:
                print(f"logged out: {message.get(58)}", file=sys.stderr)  # noqa: T201
                self.send({35: "5"})
            self.hang_up()
        elif number > expected > self.gap_until:
            self.gap_until = number
            self.send({35: "2", 7: str(expected), 16: "0"})

    def accept(self, number: int, message: Message) -> None:
        following = int(message[36]) if message[35] == "4" else number + 1
        self.received.update(dict.fromkeys(range(number, following), message))
        if message[35] == "1":
            self.send({35: "0", 112: message[112]})
        self.on_message(message)

    def resend(self, first: int, last: int) -> None:
        for number in range(first, last + 1):
            old = self.sent[number]
            gap_fill = {35: "4", 34: old[34], 123: "Y", 36: str(number + 1)}
            self.write(
                {**(gap_fill if old[35] in SESSION_TYPES else old), 43: "Y", 122: old[52], 52: timestamp()}
            )
