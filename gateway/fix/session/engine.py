"""QuickFIX's acceptor, with its sessions and dictionary, and without its sockets.

QuickFIX's listener binds every interface, lets a half-sent logon block everyone, and resets a
session before a password can be checked. So it is never started. Whole messages that have passed
our logon checks are handed to its sessions, and what they decide comes back as a list of `Outcome`s.
The callbacks only append to that list, since an exception in one would end the process.
"""

import atexit
import signal
import tempfile
import threading
from collections.abc import Sequence
from enum import Enum
from pathlib import Path
from typing import Any

from gateway.errors import GatewayError
from gateway.fix.dialects import dictionary
from gateway.fix.wire import Fields
from gateway.settings.fix import FixSettings, SessionSettings

_on_interrupt = signal.getsignal(signal.SIGINT)
import quickfix  # noqa: E402 - it resets the SIGINT handler as it loads

if _on_interrupt is not None and threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, _on_interrupt)


class Kind(Enum):
    REQUEST = "the application message that was fed is valid and in sequence"
    ADMIN = "a session message that is valid and in sequence"
    REPLY = "a session message that QuickFIX wants sent"
    EVENT = "a line of QuickFIX's event log"
    HANG_UP = "QuickFIX has ended the session"


Outcome = tuple[Kind, str]
_REQUEST: Outcome = (Kind.REQUEST, "")

_ANY_TIME = quickfix.UtcTimeStamp()
"""QuickFIX reads the time that it is given only against a schedule, and these sessions have none."""


def _ignore(*_: object) -> None:
    """QuickFIX ends the process if a callback is missing."""


class _Application(quickfix.Application):  # type: ignore[misc]
    def __init__(self, outcomes: list[Outcome]) -> None:
        super().__init__()
        self._outcomes = outcomes

    def fromApp(self, _: object, __: object) -> None:
        self._outcomes.append(_REQUEST)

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


class _Validator:
    """The parsing and the dictionary's checks that a session of this version makes."""

    def __init__(self, dictionary_path: Path) -> None:
        self._dictionary, self._message = quickfix.DataDictionary(str(dictionary_path)), quickfix.Message()
        self._dictionary.allowUnknownMsgFields(True)
        self._dictionary.checkUserDefinedFields(False)

    def passes(self, text: str) -> bool:
        try:
            self._message.setString(text, False, self._dictionary)
            self._dictionary.validate(self._message)
        except Exception:  # the session meets the same fault, and answers it
            return False
        return True


class Engine:
    def __init__(self, settings: FixSettings) -> None:
        self._settings = settings
        self._outcomes: list[Outcome] = []
        self._sessions: dict[tuple[str, str], EngineSession] = {}
        """By version and CompID. QuickFIX keeps one of each in a process, so a removed one is used again."""
        # An acceptor only borrows these, so they must outlive it.
        self._application, self._stores = _Application(self._outcomes), quickfix.NullStoreFactory()
        self._logs = _LogFactory(self._outcomes)
        self._acceptors: list[Any] = []
        self._validators: dict[str, _Validator] = {}
        # An acceptor's destructor calls back into Python, which is too late once that is being torn down.
        atexit.register(delattr, self, "_acceptors")

    def sessions(self, wanted: Sequence[SessionSettings]) -> list["EngineSession"]:
        keys = [(each.version, each.comp_id) for each in wanted]
        if new := [key for key in keys if key not in self._sessions]:
            self._create(new)
        return [self._sessions[key] for key in keys]

    def _create(self, keys: Sequence[tuple[str, str]]) -> None:
        ids = [quickfix.SessionID(version, self._settings.comp_id, comp_id) for version, comp_id in keys]
        configuration = quickfix.SessionSettings()
        with tempfile.TemporaryDirectory() as folder:
            for (version, _), session_id in zip(keys, ids, strict=True):
                path = Path(folder, version)
                if not path.exists():
                    path.write_text(dictionary.for_quickfix(version))
                if version not in self._validators:
                    self._validators[version] = _Validator(path)
                configuration.set(session_id, _section(self._settings, path))
            try:
                acceptor = quickfix.SocketAcceptorBase(
                    self._application, self._stores, configuration, self._logs
                )
            except (quickfix.ConfigError, RuntimeError) as error:
                raise GatewayError(f"QuickFIX cannot start: {error}") from None
        self._acceptors.append(acceptor)
        self._outcomes.clear()
        for key, session_id in zip(keys, ids, strict=True):
            self._sessions[key] = EngineSession(
                acceptor.getSession(session_id), self._validators[key[0]], self._outcomes
            )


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
    def __init__(self, session: Any, validator: _Validator, outcomes: list[Outcome]) -> None:
        self.next_in = 1
        self._session, self._validator, self._outcomes = session, validator, outcomes
        self._passed_header: tuple[str | None, ...] = ()

    @property
    def logged_on(self) -> bool:
        return bool(self._session.isLoggedOn())

    def number_from(self, next_out: int) -> None:
        self._session.setNextSenderMsgSeqNum(next_out)

    def feed(self, text: str) -> list[Outcome]:
        session = self._session
        session.setNextTargetMsgSeqNum(self.next_in)
        try:
            session.next(text, _ANY_TIME)
        except Exception as error:
            self._outcomes.append((Kind.EVENT, f"Ignored: {error}"))
        self.next_in = int(session.getExpectedTargetNum())
        return self._take()

    def feed_request(self, fields: Fields, text: str) -> list[Outcome] | None:
        """Takes the message that is next in sequence. None if it is valid, and nothing else came of it.

        A session calls back into Python twice for each message, which doubles the cost. So a message whose
        CompIDs and second of SendingTime the session has just passed is shown to its dictionary alone.
        """
        get = fields.get
        header = (get("49"), get("56"), get("52", "")[:17])
        if header == self._passed_header and self._validator.passes(text):
            self.next_in += 1
            return None
        outcomes = self.feed(text)
        if outcomes != [_REQUEST]:
            return outcomes
        self._passed_header = header
        return None

    def tick(self) -> None:
        """A SendingTime that was passed may have grown too old."""
        self._passed_header = ()

    def log_out(self, text: str) -> list[Outcome]:
        self._session.logout(text)
        self._session.next(_ANY_TIME)
        return self._take()

    def hang_up(self) -> None:
        self._session.disconnect()
        self._session.logon()  # only allows the next one, which `log_out` had barred
        self._outcomes.clear()
        self._passed_header = ()

    def _take(self) -> list[Outcome]:
        outcomes = self._outcomes.copy()
        self._outcomes.clear()
        return outcomes
