"""One connection: a socket, QuickFIX's session on it, and a thread that keeps both going."""

import contextlib
import re
import selectors
import socket
import ssl
import threading
from collections.abc import Callable

from gateway.client.engine import Engine
from gateway.client.errors import ConnectError
from gateway.client.message import Fields, Message

_MESSAGE_END = re.compile(rb"\x0110=\d{3}\x01")
_TICK_SECONDS = 0.1
_NOT_YET = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


def dial(host: str, port: int, tls: ssl.SSLContext | None, timeout: float) -> socket.socket:
    try:
        wire = socket.create_connection((host, port), timeout)
        wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if tls is not None:
            wire = tls.wrap_socket(wire, server_hostname=host)
    except (OSError, OverflowError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ConnectError(f"cannot connect to {host}:{port}: {cause}") from None
    wire.setblocking(False)
    return wire


class Connection:
    """Call its methods while holding `changed`, which it notifies. The callbacks run holding it too."""

    def __init__(
        self,
        wire: socket.socket,
        engine: Engine,
        changed: threading.Condition,
        *,
        on_sent: Callable[[Message], None],
        on_received: Callable[[Message], None],
        on_accepted: Callable[[Message], None],
    ) -> None:
        self._wire, self._engine, self._changed = wire, engine, changed
        self._on_sent, self._on_received, self._on_accepted = on_sent, on_received, on_accepted
        self._unread, self._unwritten = b"", bytearray()
        self._logout_text: str | None = None
        self.was_logged_on = False
        self.ended: str | None = None
        """Why the connection is over, or None while it lasts."""
        self._flush()
        threading.Thread(target=self._run, name="fix-client", daemon=True).start()

    @property
    def logged_on(self) -> bool:
        return self.ended is None and self._engine.logged_on

    def send(self, msg_type: str, fields: Fields) -> None:
        self._engine.send(msg_type, fields)
        self._flush()

    def log_out(self) -> None:
        self._engine.log_out()
        self._flush()

    def end(self, why: str) -> None:
        if self.ended is None:
            self.ended = self._logout_text or why
            self._engine.close()
            with contextlib.suppress(OSError):
                self._wire.shutdown(socket.SHUT_RDWR)
            self._changed.notify_all()

    def _run(self) -> None:
        with self._wire, selectors.DefaultSelector() as selector:
            selector.register(self._wire, selectors.EVENT_READ)
            while self.ended is None:
                selector.modify(
                    self._wire, selectors.EVENT_READ | (selectors.EVENT_WRITE * bool(self._unwritten))
                )
                selector.select(_TICK_SECONDS)
                with self._changed:
                    if self.ended is None:
                        self._turn()
                        self._changed.notify_all()

    def _turn(self) -> None:
        lost = self._read()
        start = 0
        for end in _MESSAGE_END.finditer(self._unread):
            self._take(Message(self._unread[start : end.end()].decode(errors="replace")))
            start = end.end()
        self._unread = self._unread[start:]
        if self._engine.connected:
            self._engine.tick()
        self._flush()
        if not self._engine.connected:
            causes = [event for event in self._engine.events if event != "Disconnecting"]
            self.end(causes[-1])
        elif lost:
            self.end(lost)

    def _read(self) -> str | None:
        """Take in what has arrived, and say why if no more will."""
        try:
            data = self._wire.recv(1 << 18)
        except _NOT_YET:
            return None
        except OSError as error:
            return f"the connection was lost: {error.strerror or error}"
        self._unread += data
        return None if data else "the gateway closed the connection"

    def _take(self, message: Message) -> None:
        self._on_received(message)
        if message.type == "5":
            self._logout_text = message.get(58)
        if self._engine.connected:
            self._engine.feed(message)
            self.was_logged_on |= self._engine.logged_on
            for raw in self._engine.take_accepted():
                self._on_accepted(Message(raw))

    def _flush(self) -> None:
        for raw in self._engine.take_outgoing():
            self._on_sent(Message(raw))
            self._unwritten += raw.encode(errors="surrogateescape")
        # A full socket is tried again by the thread, and a broken one is noticed by its next read.
        with contextlib.suppress(OSError):
            while self._unwritten:
                del self._unwritten[: self._wire.send(self._unwritten)]
