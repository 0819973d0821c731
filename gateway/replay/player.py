"""Plays a script's requests one at a time, and says which were rejected or protected."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress

from msgspec import Struct

from gateway.fix.messages import instrument
from gateway.fix.wire import SOH, Fields, fields_of, timestamp
from gateway.market.reasons import PROTECTIONS, RefusedError
from gateway.market.times import MILLISECOND, Time
from gateway.replay.connection import Connection
from gateway.replay.listing import Listing
from gateway.replay.script import Entry, Script

_CLOCK_STEP = 50 * MILLISECOND
"""Requests that are closer than this share a time, which spares a call to the gateway for each."""
_TEXT = re.compile(r"(?:\S: )?(([a-z_]+): .*)", re.DOTALL)
_AS_ASKED = {
    *("user_cancel", "mass_cancel", "nothing_left", "replace_rejected"),
    *("no_liquidity", "fok", "min_quantity", "close", "at_open", "expired"),
}
"""Cancels that the client's own instructions call for."""
_NAMING_AN_ORDER = {*instrument.TAGS, "22", "50", "54", "57", "115", "167"}


class Outcome(Struct, frozen=True):
    line: int
    sender: str
    msg_type: str
    cl_ord_id: str
    series: str | None
    result: str
    """`rejected`, `protected` or `cancelled`."""
    code: str
    text: str
    quoted: bool
    """Whether the chain or the settings had the series. If not, its book held only the log's own orders."""


class _Request(Struct):
    line: int
    fields: Fields
    series: str | None
    told: set[tuple[str, str]] = set()


class Player:
    def __init__(self, script: Script, connections: Mapping[int, Connection], listing: Listing) -> None:
        self._script, self._connections, self._listing = script, connections, listing
        self._now = script.start or 0
        self._open: dict[tuple[int, str], _Request] = {}
        """The latest accepted request of each open order, by session and ClOrdID."""
        self.sent = self._ended = 0
        self.counts: Counter[str] = Counter()
        """How many requests had each result."""

    def play(self) -> Iterator[list[Outcome]]:
        """Yields after each request. A protection may act on an order long after its own turn."""
        for entry in self._script:
            if entry.text or (entry.session, entry.ended) in self._open:
                self._advance(entry.time)
                yield list(self._send(entry) if entry.text else self._end(entry))
        for session, connection in self._connections.items():
            yield [each for answer in connection.exchange() for each in self._read(session, answer, None)]

    def _advance(self, to: Time | None) -> None:
        if to is not None and to - self._now >= _CLOCK_STEP:
            ms = (to - self._now) // MILLISECOND
            self._listing.api.post("/api/clock/advance", {"ms": ms})
            self._now += ms * MILLISECOND

    def _send(self, entry: Entry) -> Iterator[Outcome]:
        fields, series = fields_of(entry.text), None
        with suppress(RefusedError):
            series = instrument.read(fields)[0]
        if series is not None and fields["35"] == "D":
            self._listing.ensure(series)
        request = _Request(entry.line, fields, series)
        self.sent += 1
        for answer in self._connections[entry.session].exchange(entry.text):
            yield from self._read(entry.session, answer, request)

    def _end(self, entry: Entry) -> Iterator[Outcome]:
        """The order is over in the log, so it must not trade with the log's later ones."""
        order = self._open.pop((entry.session, entry.ended), None)
        if order is not None:
            self._ended += 1
            named = [f"{tag}={value}" for tag, value in order.fields.items() if tag in _NAMING_AN_ORDER]
            ids = [f"11=END~{self._ended}", f"41={entry.ended}", f"60={timestamp(self._now)}"]
            for answer in self._connections[entry.session].exchange(SOH.join(["35=F", *named, *ids, ""])):
                yield from self._read(entry.session, answer, None)

    def _read(self, session: int, answer: Fields, sent: _Request | None) -> Iterator[Outcome]:
        key, exec_type = (session, answer.get("11", "")), answer.get("150")
        match = _TEXT.fullmatch(answer.get("58", ""))
        text, code = match.groups() if match else (answer.get("58", ""), "")
        if answer["35"] == "2":
            text, code = "garbled: the message cannot be read as FIX, and is discarded", "garbled"
        if answer["35"] in ("2", "3", "9", "j") or exec_type == "8" or answer.get("531") == "0":
            if sent is not None:
                if code == "unknown_series" and sent.series in self._listing.expired:
                    code, text = "expired", f"expired: series {sent.series} had expired by then"
                yield from self._tell(sent, "rejected", code, text)
            return
        if sent is not None and exec_type in ("0", "5") and sent.fields.get("11") == key[1]:
            earlier = self._open.pop((session, answer.get("41", "")), None)
            sent.series = sent.series or (earlier.series if earlier else None)
            self._open[key] = sent
        request = self._open.get(key)
        if answer.get("151") == "0":
            self._open.pop((session, answer.get("41", key[1])), None)
            self._open.pop(key, None)
        if request is not None and code in PROTECTIONS:
            yield from self._tell(request, "protected", code, text)
        elif request is not None and exec_type == "4" and code and code not in _AS_ASKED:
            yield from self._tell(request, "cancelled", code, text)

    def _tell(self, request: _Request, result: str, code: str, text: str) -> Iterator[Outcome]:
        """Each reason is told once for a request, however many iterations repeat it."""
        if (result, code) not in request.told:
            self.counts[result] += all(result != earlier for earlier, _ in request.told)
            request.told.add((result, code))
            yield Outcome(
                line=request.line,
                sender=request.fields.get("49", ""),
                msg_type=request.fields["35"],
                cl_ord_id=request.fields.get("11", ""),
                series=request.series,
                result=result,
                code=code,
                text=text,
                quoted=request.series is not None and request.series not in self._listing.unquoted,
            )
