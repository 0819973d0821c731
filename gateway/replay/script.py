"""The requests in a log, kept in a temporary file. The gateway's sessions must be known before it starts."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

from msgspec import Struct, json

from gateway.errors import GatewayError
from gateway.fix.messages import values
from gateway.fix.wire import Fields
from gateway.lint.reading import Logged
from gateway.lint.sessions import Sessions, parsed
from gateway.market.reasons import RefusedError
from gateway.market.times import Time

MOST_SESSIONS = 200

_REQUESTS = frozenset("DFGq")
_ENDED = frozenset("24C")
_YEARS = re.compile(r"20(?!9[89])")
"""The manual clock ends a year before 2099."""


@dataclass
class Client:
    """A session that sent requests, with its header as the log has it."""

    comp_id: str
    target: str
    version: str


class Entry(Struct, array_like=True):
    session: int
    line: int
    time: Time | None
    text: str = ""
    """A request. Empty for a report of the log's that ended an order."""
    ended: str = ""
    """In such a report, the log's ClOrdID of that order."""


class Script:
    def __init__(self, log: Iterable[Logged], file: IO[bytes]) -> None:
        self._file = file
        self.clients: dict[int, Client] = {}
        self.messages = self.requests = 0
        self.start: Time | None = None
        # As lint reads it: a resent request counts once, in the place where it was first sent.
        sessions = Sessions(lambda logged, finding: None, lambda number: _Reader(self, number))
        for logged in log:
            if logged.is_whole:
                self.messages += 1
                sessions.take(logged, parsed(logged))
        sessions.finish()

    def __iter__(self) -> Iterator[Entry]:
        self._file.seek(0)
        return map(json.Decoder(Entry).decode, self._file)

    def add(self, session: int, logged: Logged, fields: Fields) -> None:
        if fields["35"] in _REQUESTS:
            if session not in self.clients:
                self._add_client(session, fields)
            entry = Entry(session, logged.line, _time(fields), logged.text)
            self.requests += 1
            self.start = self.start or entry.time
        elif fields["35"] == "8" and session in self.clients and fields.get("39") in _ENDED:
            entry = Entry(session, logged.line, _time(fields), ended=fields.get("11", ""))
        else:
            return
        self._file.write(json.encode(entry) + b"\n")

    def _add_client(self, session: int, fields: Fields) -> None:
        if len(self.clients) == MOST_SESSIONS:
            raise GatewayError(f"the log has orders from more than {MOST_SESSIONS} sessions: split it")
        version = "FIX.4.2" if re.search(r"4\.[0-2]", fields.get("8", "")) else "FIX.4.4"
        self.clients[session] = Client(fields.get("49", ""), fields.get("56", ""), version)


@dataclass
class _Reader:
    script: Script
    session: int

    def read(self, logged: Logged, fields: Fields) -> None:
        self.script.add(self.session, logged, fields)

    def finish(self) -> None:
        pass


def _time(fields: Fields) -> Time | None:
    for tag in ("122", "52", "60"):
        if _YEARS.match(fields.get(tag, "")):
            with suppress(RefusedError):
                return values.moment(fields[tag], tag)
    return None
