"""Checks a whole log: its messages' framing, each session's numbers, and each session's orders."""

from collections.abc import Iterable
from contextlib import closing

from gateway.fix.wire import Fields
from gateway.lint import message, reports
from gateway.lint.checks import SessionChecks
from gateway.lint.findings import Finding, named, quoted
from gateway.lint.orders import Orders
from gateway.lint.reading import Logged
from gateway.lint.sessions import Report, Sessions, parsed

_SPILL_BYTES = 1 << 21
"""The order tables are spilled after this much text, which bounds what they hold in memory."""
_ONLY_FROM_CLIENTS = frozenset({*"DFGHqiZ", "AB"})
_MOST_UNANSWERED = 100


class LogCheck:
    def __init__(self, report: Report, *, cboe: bool = True) -> None:
        self._report, self._cboe = report, cboe
        self._orders = Orders()
        self._sessions = Sessions(report, self._reader)
        self.messages = 0

    @property
    def sessions(self) -> int:
        return self._sessions.count

    def run(self, log: Iterable[Logged]) -> None:
        size, was_intact, take = 0, False, self._sessions.take
        with closing(self._orders):
            for logged in log:
                if not logged.is_whole:
                    self._report(logged, Finding("garbled", 10, f"the message ends before {named(10)}"))
                    continue
                # A log that was edited, say to hide accounts, has wrong checksums throughout.
                if logged.wrong_tag and was_intact:
                    text = f"{named(logged.wrong_tag)} does not fit the message"
                    self._report(logged, Finding("garbled", logged.wrong_tag, text))
                was_intact = not logged.wrong_tag if logged.is_checked else was_intact
                self.messages += 1
                take(logged, parsed(logged))
                size += len(logged.text)
                if size > _SPILL_BYTES:
                    size = 0
                    self._orders.spill()
            self._sessions.finish()

    def _reader(self, number: int) -> "_SessionReader":
        return _SessionReader(SessionChecks(self._orders, f"{number} ", cboe=self._cboe), self._report)


class _SessionReader:
    """Works out from the messages which side is the client, since logs mark direction in many ways."""

    def __init__(self, checks: SessionChecks, report: Report) -> None:
        self._checks, self._report = checks, report
        self._client: str | None = None
        self._first_logon: tuple[Logged, Fields] | None = None
        self._sees_every_order = False
        self._unanswered: dict[str, tuple[Logged, Finding]] = {}
        """Requests for orders that the log lacks. An earlier day's GTC is one, so the exchange decides."""

    def read(self, logged: Logged, fields: Fields) -> None:
        msg_type, sender = fields["35"], fields.get("49", "")
        if msg_type in reports.TYPES:
            self._learn(fields.get("56", ""))
            self._sees_every_order = True
            found = self._checks.from_exchange(fields)
            request = self._unanswered.pop(fields.get("11", ""), None)
            if request and msg_type == "9" and (fields.get("102") == "1" or fields.get("37") == "NONE"):
                self._report(*request)
        elif msg_type in _ONLY_FROM_CLIENTS or sender == self._client:
            self._learn(sender)
            self._sees_every_order |= fields.get("34") == "1"
            if msg_type in ("F", "G"):
                self._note_unknown_order(logged, fields)
            found = self._checks.from_client(fields)
        elif msg_type == "A" and self._client is None and self._is_first_logon(logged, fields):
            return
        else:
            found = message.missing_tags(fields)
        for finding in found:
            self._report(logged, finding)

    def finish(self) -> None:
        if self._sees_every_order:
            for request in self._unanswered.values():
                self._report(*request)
        self._unanswered.clear()
        self._learn("")

    def _is_first_logon(self, logged: Logged, fields: Fields) -> bool:
        if self._first_logon is not None and self._first_logon[1].get("49") != fields.get("49"):
            self._learn(fields.get("56", ""))
            return False
        self._first_logon = logged.shortened(), fields
        return True

    def _learn(self, client: str) -> None:
        self._client = client
        if self._first_logon is not None:
            logon, self._first_logon = self._first_logon, None
            if logon[1].get("49") == client:
                self.read(*logon)
            else:
                for finding in message.missing_tags(logon[1]):
                    self._report(logon[0], finding)

    def _note_unknown_order(self, logged: Logged, fields: Fields) -> None:
        orig_cl_ord_id = fields.get("41")
        if (
            orig_cl_ord_id
            and "7700" not in fields
            and not self._checks.knows(orig_cl_ord_id, fields.get("37"))
        ):
            text = f"{named(41)} {quoted(orig_cl_ord_id)} is the ClOrdID of no earlier order in the log"
            self._unanswered[fields.get("11", "")] = logged.shortened(), Finding("id_chain", 41, text)
            if len(self._unanswered) > _MOST_UNANSWERED:
                del self._unanswered[next(iter(self._unanswered))]
