"""A FIX session that outlives its connections: logging on and off, sending, and waiting for answers."""

import atexit
import itertools
import shutil
import ssl
import tempfile
import threading
import time
import weakref
from collections import deque
from os import PathLike
from pathlib import Path
from typing import Self

from gateway.client.connection import Connection, dial
from gateway.client.engine import VERSIONS, Engine, stock_dictionary
from gateway.client.errors import DisconnectedError, LogonError, ReceiveTimeoutError
from gateway.client.message import SESSION_TYPES, Fields, Message

_LOGOUT_SECONDS = 2


class Session:
    """See `Client`, which adds orders and quotes."""

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 9878,
        comp_id: str = "BROKER1",
        *,
        target_comp_id: str = "GATEWAY",
        version: str = "FIX.4.2",
        password: str | None = None,
        heartbeat: int = 30,
        reset: bool | None = None,
        store: str | PathLike[str] | None = None,
        dictionary: str | PathLike[str] | None = None,
        tls: ssl.SSLContext | None = None,
        timeout: float = 10,
        header: Fields | None = None,
    ) -> None:
        if version not in VERSIONS:
            raise ValueError(f"version must be {' or '.join(VERSIONS)}, not {version!r}")
        self.host, self.port, self.comp_id, self.target_comp_id = host, port, comp_id, target_comp_id
        self.version, self.heartbeat, self.timeout = version, heartbeat, timeout
        self.sent: list[Message] = []
        """Every message written, session messages included."""
        self.received: list[Message] = []
        """Every message read, before validation."""
        self._password, self._tls, self._header = password, tls, header or {}
        self._reset = store is None if reset is None else reset
        self._store = Path(tempfile.mkdtemp(prefix="fix-client-") if store is None else store)
        if store is None:
            weakref.finalize(self, shutil.rmtree, self._store, ignore_errors=True)
        self._dictionary = Path(dictionary) if dictionary else stock_dictionary(version)
        self._changed = threading.Condition()
        self._connection: Connection | None = None
        self._inbox: deque[Message] = deque()
        self._probes = itertools.count(1)
        self._echoes: dict[str, int] = {}
        self._delivered = self._taken = self._gap_fills = 0

    def __enter__(self) -> Self:
        return self if self.logged_on else self.connect()

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def logged_on(self) -> bool:
        with self._changed:
            return self._connection is not None and self._connection.logged_on

    @property
    def rejects_sent(self) -> list[Message]:
        """Our Rejects and BusinessMessageRejects: each means that the gateway sent something invalid."""
        return [message for message in self.sent if message.type in ("3", "j")]

    def connect(self, *, reset: bool | None = None) -> Self:
        """Connect and log on. After the first logon, sequence numbers carry on unless `reset` is true."""
        self.disconnect()
        wire = dial(self.host, self.port, self._tls, self.timeout)
        with self._changed:
            try:
                engine = Engine(
                    version=self.version,
                    comp_id=self.comp_id,
                    target_comp_id=self.target_comp_id,
                    password=self._password,
                    heartbeat=self.heartbeat,
                    reset=self._reset if reset is None else reset,
                    store=self._store,
                    dictionary=self._dictionary,
                    header=self._header,
                )
            except Exception:
                wire.close()
                raise
            connection = self._connection = Connection(
                wire,
                engine,
                self._changed,
                on_sent=self._on_sent,
                on_received=self.received.append,
                on_accepted=self._on_accepted,
            )
            # QuickFIX crashes if it is still running when the interpreter takes its callbacks away.
            atexit.register(self.disconnect)
            self._changed.wait_for(lambda: connection.was_logged_on or connection.ended, self.timeout)
            if not connection.was_logged_on:
                why = connection.ended or f"no answer in {self.timeout:g} s"
                self.disconnect()
                raise LogonError(f"{self.host}:{self.port} refused the logon of {self.comp_id}: {why}")
        self._reset = False
        return self

    def close(self) -> None:
        """Log out and disconnect. `connect` may be called again."""
        with self._changed:
            if (connection := self._connection) and connection.logged_on:
                connection.log_out()
                self._changed.wait_for(lambda: connection.ended, _LOGOUT_SECONDS)
            self.disconnect()

    def disconnect(self) -> None:
        """Drop the connection without a Logout, as a failing network would."""
        atexit.unregister(self.disconnect)
        with self._changed:
            if self._connection:
                self._connection.end("the client disconnected")

    def wait_disconnected(self, timeout: float | None = None) -> str:
        """Wait for the gateway to end the session, and return why: its Logout's text, if there was one."""
        seconds = self.timeout if timeout is None else timeout
        with self._changed:
            connection = self._current()
            if why := self._changed.wait_for(lambda: connection.ended, seconds):
                return why
        raise ReceiveTimeoutError(f"{self.comp_id} is still connected after {seconds:g} s")

    def send(self, msg_type: str, fields: Fields | None = None) -> None:
        """Send any message. QuickFIX adds the header and trailer; nothing is checked."""
        with self._changed:
            connection = self._current()
            if not connection.logged_on:
                raise self._disconnected()
            connection.send(msg_type, fields or {})

    def receive(self, timeout: float | None = None) -> Message:
        """The next application message or session Reject."""
        seconds = self.timeout if timeout is None else timeout
        with self._changed:
            connection = self._current()
            self._changed.wait_for(lambda: self._inbox or connection.ended, seconds)
            if self._inbox:
                return self._take(1)[0]
            if connection.ended:
                raise self._disconnected()
        raise ReceiveTimeoutError(f"{self.comp_id} received nothing in {seconds:g} s")

    def drain(self) -> list[Message]:
        """What `receive` would give without waiting. It works after a disconnect too."""
        with self._changed:
            return self._take(len(self._inbox))

    def sync(self, timeout: float | None = None) -> list[Message]:
        """Send a TestRequest, and return all that `receive` would give before its Heartbeat."""
        seconds = self.timeout if timeout is None else timeout
        deadline = time.monotonic() + seconds
        with self._changed:
            connection, probe, gap_fills = self._current(), "", -1
            while probe not in self._echoes:
                if connection.ended:
                    raise self._disconnected()
                # A gap fill in either direction may have replaced the request or its answer.
                if gap_fills != self._gap_fills:
                    probe, gap_fills = f"sync-{next(self._probes)}", self._gap_fills
                    self.send("1", {112: probe})
                if time.monotonic() > deadline:
                    raise ReceiveTimeoutError(
                        f"{self.comp_id} got no answer to a TestRequest in {seconds:g} s"
                    )
                self._changed.wait(deadline - time.monotonic())
            return self._take(self._echoes.pop(probe) - self._taken)

    def _take(self, count: int) -> list[Message]:
        taken = [self._inbox.popleft() for _ in range(count)]
        self._taken += len(taken)
        return taken

    def _current(self) -> Connection:
        if self._connection is None:
            raise DisconnectedError(f"{self.comp_id} has not connected: use `with`, or call connect()")
        return self._connection

    def _disconnected(self) -> DisconnectedError:
        return DisconnectedError(f"{self.comp_id} is not logged on: {self._current().ended}")

    def _on_sent(self, message: Message) -> None:
        self.sent.append(message)
        self._gap_fills += message.type == "4"

    def _on_accepted(self, message: Message) -> None:
        if message.type == "3" or message.type not in SESSION_TYPES:
            self._inbox.append(message)
            self._delivered += 1
        elif message.type == "0" and 112 in message:
            self._echoes[message[112]] = self._delivered
        elif message.type == "4":
            self._gap_fills += 1
