"""QuickFIX's acceptor, with its sessions and dictionary, and without its sockets.

QuickFIX's listener binds every interface, lets a half-sent logon block everyone, and resets a
session before a password can be checked. So it is never started. Whole messages that have passed
our own gate are handed to its sessions, and what they decide comes back as a list of `Outcome`s.
The callbacks only append to that list, since an exception in one would end the process.
"""

import atexit
import signal
import tempfile
import threading
from enum import Enum
from pathlib import Path
from typing import Any

from gateway.errors import GatewayError
from gateway.fix.dialects import dictionary
from gateway.settings.fix import FixSettings

_on_interrupt = signal.getsignal(signal.SIGINT)
import quickfix  # noqa: E402 - it resets the SIGINT handler as it loads

if _on_interrupt is not None and threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, _on_interrupt)


class Kind(Enum):
    REQUEST = "an application message that is valid and in sequence"
    ADMIN = "a session message that is valid and in sequence"
    REPLY = "a session message that QuickFIX wants sent"
    EVENT = "a line of QuickFIX's event log"
    HANG_UP = "QuickFIX has ended the session"


Outcome = tuple[Kind, str]
AS_FED: Outcome = (Kind.REQUEST, "")
"""The request is the message just fed. This spares the common case a second crossing into C++."""

now = quickfix.UtcTimeStamp


def _ignore(*_: object) -> None:
    """QuickFIX ends the process if a callback is missing."""


class _Application(quickfix.Application):  # type: ignore[misc]
    def __init__(self, outcomes: list[Outcome]) -> None:
        super().__init__()
        self._outcomes = outcomes

    def fromApp(self, message: Any, _: object) -> None:
        self._outcomes.append((Kind.REQUEST, message.toString()) if self._outcomes else AS_FED)

    def fromAdmin(self, message: Any, _: object) -> None:
        self._outcomes.append((Kind.ADMIN, message.toString()))

    def toAdmin(self, message: Any, _: object) -> None:
        self._outcomes.append((Kind.REPLY, message.toString()))

    def toApp(self, message: Any, _: object) -> None:
        self._outcomes.append((Kind.REPLY, message.toString()))

    def onLogout(self, _: object) -> None:
        self._outcomes.append((Kind.HANG_UP, ""))

    onCreate = onLogon = _ignore


class _Log(quickfix.Log):  # type: ignore[misc]
    def __init__(self, outcomes: list[Outcome]) -> None:
        super().__init__()
        self._outcomes = outcomes

    def onEvent(self, text: str) -> None:
        self._outcomes.append((Kind.EVENT, text))

    onIncoming = onOutgoing = clear = backup = _ignore


class _LogFactory(quickfix.LogFactory):  # type: ignore[misc]
    def __init__(self, outcomes: list[Outcome]) -> None:
        super().__init__()
        self._log = _Log(outcomes)
        # Taking over a log that Python owns, the binding frees a lock of its own and corrupts the heap.
        self._log.thisown = False

    def create(self, *_: object) -> _Log:
        return self._log

    destroy = _ignore


class Engine:
    def __init__(self, settings: FixSettings) -> None:
        self._outcomes: list[Outcome] = []
        self._ids = {
            session.comp_id: quickfix.SessionID(session.version, settings.comp_id, session.comp_id)
            for session in settings.sessions
        }
        if not self._ids:
            return
        configuration = quickfix.SessionSettings()
        with tempfile.TemporaryDirectory() as folder:
            for session in settings.sessions:
                path = Path(folder, session.version)
                if not path.exists():
                    path.write_text(dictionary.for_quickfix(session.version))
                configuration.set(self._ids[session.comp_id], _section(settings, path))
            # The acceptor only borrows these, so they must outlive it.
            self._parts = (
                _Application(self._outcomes),
                quickfix.NullStoreFactory(),
                configuration,
                _LogFactory(self._outcomes),
            )
            try:
                self._acceptor = quickfix.SocketAcceptorBase(*self._parts)
            except (quickfix.ConfigError, RuntimeError) as error:
                raise GatewayError(f"QuickFIX cannot start: {error}") from None
        self._outcomes.clear()
        # Its destructor calls back into Python, which is too late once the interpreter is being torn down.
        atexit.register(delattr, self, "_acceptor")

    def session(self, comp_id: str) -> "EngineSession":
        return EngineSession(self._acceptor.getSession(self._ids[comp_id]), self._outcomes)


def _section(settings: FixSettings, dictionary_path: Path) -> Any:
    section = quickfix.Dictionary()
    for key, value in {
        "ConnectionType": "acceptor",
        "NonStopSession": "Y",
        "DataDictionary": str(dictionary_path),
        "MaxLatency": str(settings.max_clock_skew_s),
        "PersistMessages": "N",  # the journal is the message store
        "ValidateLengthAndChecksum": "N",  # the framer has checked both, on the bytes as they came
        "AllowUnknownMsgFields": "Y",
        "ValidateUserDefinedFields": "N",
    }.items():
        section.setString(key, value)
    return section


class EngineSession:
    def __init__(self, session: Any, outcomes: list[Outcome]) -> None:
        self._session = session
        self._next = session.next
        self._outcomes = outcomes

    @property
    def logged_on(self) -> bool:
        return bool(self._session.isLoggedOn())

    @property
    def next_in(self) -> int:
        return int(self._session.getExpectedTargetNum())

    def expect(self, next_in: int) -> None:
        self._session.setNextTargetMsgSeqNum(next_in)

    def number_from(self, next_out: int) -> None:
        self._session.setNextSenderMsgSeqNum(next_out)

    def feed(self, text: str, at: object) -> list[Outcome]:
        """`at` comes from `now`."""
        try:
            self._next(text, at)
        except Exception as error:
            self._outcomes.append((Kind.EVENT, f"Ignored: {error}"))
        return self._take()

    def tick(self) -> list[Outcome]:
        """Time for heartbeats, test requests and timeouts."""
        self._next(now())
        return self._take()

    def log_out(self, text: str) -> list[Outcome]:
        self._session.logout(text)
        return self.tick()

    def hang_up(self) -> None:
        self._session.disconnect()
        self._session.logon()  # only allows the next one, which `log_out` had barred
        self._outcomes.clear()

    def _take(self) -> list[Outcome]:
        outcomes = self._outcomes.copy()
        self._outcomes.clear()
        return outcomes
