"""QuickFIX's session layer for one connection, without the network.

QuickFIX's own sockets have no TLS, cannot be waited on from Python and take a second to stop. So its
initiator is connected to a private socket that discards what it gets. Incoming messages are handed to the
session directly, and outgoing ones are collected from its log. The caller serialises all calls.
"""

import contextlib
import hashlib
import signal
import site
import socket
import sys
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from gateway.client.errors import ClientError
from gateway.client.message import SOH, Fields, Message

_on_interrupt = signal.getsignal(signal.SIGINT)
import quickfix  # noqa: E402 - it takes over SIGINT as it loads

if _on_interrupt is not None and threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, _on_interrupt)

VERSIONS = ("FIX.4.2", "FIX.4.4")
_START_SECONDS = 10


def stock_dictionary(version: str) -> Path:
    """The data dictionary that was installed with QuickFIX."""
    name = version.replace(".", "") + ".xml"
    folders = [Path(base, "share", "quickfix") for base in (sys.prefix, site.getuserbase())]
    for folder in folders:
        if (folder / name).is_file():
            return folder / name
    raise ClientError(f"QuickFIX's {name} is not in {folders[0]} or {folders[1]}; name it with dictionary=")


class _Log(quickfix.Log):  # type: ignore[misc]
    def __init__(self, outgoing: list[str], events: list[str]) -> None:
        super().__init__()
        self.onOutgoing, self.onEvent = outgoing.append, events.append

    def _ignore(self, *_: object) -> None:
        """QuickFIX ends the process if a callback is missing."""

    onIncoming = clear = backup = _ignore


class _LogFactory(quickfix.LogFactory):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.outgoing: list[str] = []
        self.events: list[str] = []
        self._log = _Log(self.outgoing, self.events)

    def create(self, *_: object) -> _Log:
        # Taking over a log that Python owns, the binding frees a lock of its own and corrupts the heap.
        self._log.thisown = False
        return self._log

    def destroy(self, _: object) -> None:
        self._log.thisown = True


class _Application(quickfix.Application):  # type: ignore[misc]
    def __init__(self, password: str | None, header: dict[int, str]) -> None:
        super().__init__()
        self._password, self._header = password, header
        self.accepted: list[str] = []
        self.stood_in_for: dict[str, str] = {}
        """By number, each Reject whose place beyond a gap a Heartbeat holds."""

    def toApp(self, message: Any, _: object) -> None:
        for tag, value in self._header.items():
            if not message.getHeader().isSetField(tag):
                message.getHeader().setField(tag, value)

    def toAdmin(self, message: Any, _: object) -> None:
        self.toApp(message, _)
        if self._password is not None and message.getHeader().getField(35) == "A":
            message.setField(554, self._password)

    def fromApp(self, message: Any, _: object) -> None:
        text = message.toString()
        if self.stood_in_for and Message(text).type == "0":
            text = self.stood_in_for.pop(Message(text)[34], text)
        self.accepted.append(text)

    def _ignore(self, *_: object) -> None:
        """QuickFIX ends the process if a callback is missing."""

    fromAdmin = fromApp
    onCreate = onLogon = onLogout = _ignore


class Engine:
    """Starts with a Logon waiting in `take_outgoing`."""

    def __init__(
        self,
        *,
        version: str,
        comp_id: str,
        target_comp_id: str,
        password: str | None,
        heartbeat: int,
        reset: bool,
        store: Path,
        dictionary: Path,
        header: Fields,
    ) -> None:
        self._log = _LogFactory()
        given = {tag: _text(tag, value) for tag, value in header.items() if value is not None}
        self._application = _Application(None if password is None else _text(554, password), given)
        # QuickFIX keeps one session for each ID in a process. The qualifier, which is never sent, lets two
        # clients share a CompID, and stays the same for a store, whose file names it is part of.
        qualifier = hashlib.sha256(bytes(store.resolve())).hexdigest()[:12]
        session_id = quickfix.SessionID(version, _text(49, comp_id), _text(56, target_comp_id), qualifier)
        if quickfix.Session.doesSessionExist(session_id):
            raise ClientError(f"another client is connected as {comp_id} with the store {store}")
        with socket.create_server(("127.0.0.1", 0)) as listener:
            options = {
                "ConnectionType": "initiator",
                "NonStopSession": "Y",
                "HeartBtInt": str(heartbeat),
                "ResetOnLogon": "Y" if reset else "N",
                "LogonTimeout": "86400",
                "ReconnectInterval": "2000000000",
                "DataDictionary": str(dictionary),
                "SocketConnectHost": "127.0.0.1",
                "SocketConnectPort": str(listener.getsockname()[1]),
            }
            section = quickfix.Dictionary()
            for key, value in options.items():
                section.setString(key, value)
            try:
                settings = quickfix.SessionSettings()
                settings.set(session_id, section)
                # The initiator only borrows these, so they must outlive it.
                self._parts = (quickfix.FileStoreFactory(str(store)), settings, self._log)
                self._initiator = quickfix.SocketInitiatorBase(self._application, *self._parts)
            except (quickfix.ConfigError, quickfix.IOException, RuntimeError) as error:
                raise ClientError(f"QuickFIX cannot start: {error}") from None
            self._session = self._initiator.getSession(session_id)
            self._initiator.poll()
            listener.settimeout(_START_SECONDS)
            self._sink, _ = listener.accept()
        self._sink.setblocking(False)
        deadline = time.monotonic() + _START_SECONDS
        while not self._log.outgoing and time.monotonic() < deadline:
            self._initiator.poll()

    @property
    def logged_on(self) -> bool:
        return bool(self._session.isLoggedOn())

    @property
    def connected(self) -> bool:
        """False once QuickFIX has hung up."""
        return bool(self._session.sentLogon())

    @property
    def events(self) -> list[str]:
        return self._log.events

    def feed(self, message: Message) -> None:
        """Validate and process one incoming message."""
        expected, logged_on = self._session.getExpectedTargetNum(), self.logged_on
        # QuickFIX counts a Reject beyond a gap, which skips the missing message for good, and asks for no
        # resend on a ResendRequest there. A Heartbeat with the same number makes it see the gap.
        seq = message.get(34, "")
        if message.type in ("2", "3") and logged_on and seq.isdecimal() and int(seq) > expected:
            if message.type == "2":
                self._next(message.raw)
            else:
                self._application.stood_in_for[seq] = message.raw
            header = "".join(f"{tag}={message.get(tag)}{SOH}" for tag in (34, 49, 52, 56))
            stand_in = quickfix.Message(f"8={message[8]}{SOH}9=0{SOH}35=0{SOH}{header}10=000{SOH}", False)
            self._next(stand_in.toString())
            return
        self._next(message.raw)
        # QuickFIX counts any Logout, and so would skip a message that it has never had.
        if message.type == "5" and not (logged_on and message.get(34) == str(expected)):
            self._session.setNextTargetMsgSeqNum(expected)

    def _next(self, raw: str) -> None:
        # A garbled message is ignored, as FIX asks. QuickFIX has logged why.
        with contextlib.suppress(quickfix.FIXException, RuntimeError):
            self._session.next(raw, quickfix.UtcTimeStamp())

    def send(self, msg_type: str, fields: Fields) -> None:
        flat = {tag: value for tag, value in fields.items() if value is not None and not _is_group(value)}
        body = "".join(f"{tag:d}={_text(tag, value)}{SOH}" for tag, value in flat.items())
        message = quickfix.Message()
        message.setString(f"8=FIX{SOH}9=0{SOH}35={_text(35, msg_type)}{SOH}{body}10=000{SOH}", False)
        _add_groups(message.addGroup, fields)
        self._session.send(message)

    def log_out(self) -> None:
        self._session.logout()
        self.tick()

    def tick(self) -> None:
        """Let QuickFIX send a heartbeat or give up on a silent peer."""
        self._session.next(quickfix.UtcTimeStamp())

    def take_outgoing(self) -> list[str]:
        taken = self._log.outgoing.copy()
        self._log.outgoing.clear()
        if taken:
            self._discard_copies()
        return taken

    def take_accepted(self) -> list[str]:
        """The messages that passed validation, in sequence and without duplicates."""
        taken, self._application.accepted = self._application.accepted, []
        return taken

    def close(self) -> None:
        self._session.disconnect()
        self._initiator.poll()
        del self._session, self._initiator
        self._sink.close()

    def _discard_copies(self) -> None:
        self._initiator.poll()
        with contextlib.suppress(OSError):
            while self._sink.recv(1 << 16):
                pass


def _is_group(value: object) -> bool:
    return isinstance(value, list | tuple)


def _add_groups(add: Callable[[Any], None], fields: Fields) -> None:
    for count_tag, entries in fields.items():
        for entry in entries if _is_group(entries) else ():
            tags = [tag for tag, value in entry.items() if value is not None]
            if not tags:
                raise ValueError(f"group {count_tag} has an empty entry")
            order = quickfix.IntArray(len(tags) + 1)
            for index, tag in enumerate([*tags, 0]):
                order[index] = tag
            group = quickfix.Group(count_tag, tags[0], order)
            for tag in tags:
                if not _is_group(entry[tag]):
                    group.setField(tag, _text(tag, entry[tag]))
            _add_groups(group.addGroup, entry)
            add(group)


def _text(tag: int, value: object) -> str:
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, datetime):
        return value.astimezone(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]
    text = format(value, "f") if isinstance(value, Decimal) else str(value)
    if SOH in text or "\0" in text or text.encode(errors="replace").decode() != text:
        raise ValueError(f"tag {tag} cannot hold {text!r}")
    return text
