"""Takes each application message of one session to order entry, within the session's role and rate."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import ClassVar, Protocol

import structlog

from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.fix.messages import echo, instrument, mass_cancels, orders, quotes, values
from gateway.fix.messages.instructions import Defaults
from gateway.fix.messages.reports import Reports
from gateway.fix.wire import Fields, sequence_number
from gateway.market.book.order_store import request_of
from gateway.market.events import PeriodBegan, StatusChanged
from gateway.market.orders import OrderParams
from gateway.market.reasons import Notice, RefusedError
from gateway.market.requests import Request
from gateway.market.times import Time
from gateway.settings.fix import SessionSettings

log = structlog.get_logger()

_UNSUPPORTED_TYPE = "3"
_NOT_A_MAKER = Notice("not_a_maker", 'only a session with role = "market_maker" may quote')
_NO_ORDER = "NONE"
_REQUEST_IDS = (
    "11", "548", "66", "117", "131", "262", "320", "324", "335", "584", "568", "571", "70", "23", "17",
)  # fmt: skip
"""The tags that name a message of one type or another, for BusinessRejectRefID (379). The first counts."""


class Sender(Protocol):
    """The session, for a message that answers no event of the market's."""

    inquiry_types: tuple[str, ...]

    def send_admin(self, msg_type: str, fields: Mapping[int, object]) -> None: ...
    def send_with_header(self, msg_type: str, text: str) -> None: ...


class Requests:
    """A dialect changes what is taken by overriding the public methods."""

    display_indicator: ClassVar[str] = "m"
    """What an order without tag 9479 gets."""
    reuses_ids: ClassVar[bool] = False
    """Whether a ClOrdID need only differ from those of open orders."""
    rejects_resends: ClassVar[bool] = False
    """Whether a resent request that was already done is rejected as a duplicate."""
    reject_letter: ClassVar[str] = ""
    """What goes ahead of the text of a BusinessMessageReject."""

    def __init__(
        self,
        reports: Reports,
        order_entry: OrderEntry,
        sequencer: Sequencer,
        sender: Sender,
    ) -> None:
        self.arrived_at: Time | None = None
        """The earliest real time at which the request in hand may have come, if that is known."""
        self._owner = reports.settings.comp_id
        self._reports, self._order_entry, self._sequencer, self._sender = (
            reports,
            order_entry,
            sequencer,
            sender,
        )
        self._store, self._hours = sequencer.market.store, sequencer.market.hours
        self._window_ends, self._count = 0.0, 0
        self.set_limits(reports.settings)
        handlers: dict[str, Callable[[Fields, str, bool], None]] = {
            "D": self._new_order,
            "F": self._cancel,
            "G": self._replace,
            "H": self._status,
            "S": self._quote,
            "i": self._quote,
            "Z": self._mass_cancel,
            "q": self._mass_cancel,
        }
        self._handlers = {} if reports.is_copy else {kind: handlers[kind] for kind in self.types()}

    def types(self) -> tuple[str, ...]:
        return self._reports.fix.request_types

    def takes(self, msg_type: str) -> bool:
        return msg_type in self._handlers

    def logged_on(self, *, new_day: bool) -> None:
        """For a dialect that has something to say after a Logon."""

    def heard(self, events: Sequence[PeriodBegan | StatusChanged]) -> None:
        """For a dialect that acts on the close, or on a halt. Called after the commit."""

    def fault_in(self, fields: Fields) -> Notice | None:
        """What the dialect rejects in an order, a cancel or a replace, beyond what cannot be read."""
        return None

    def read_order(self, fields: Fields) -> OrderParams:
        return orders.read(self._defaults, fields, self._hours)

    def read_replace(self, old: OrderParams, fields: Fields) -> OrderParams:
        return orders.amended(self._defaults, old, fields, self._hours)

    def mass_cancel(self, request: Request, fields: Fields, text: str) -> None:
        self._order_entry.mass_cancel(mass_cancels.read(request, self._defaults.firm, fields, text))

    def set_limits(self, settings: SessionSettings) -> None:
        self.settings = settings
        routes = settings.routing == "route"
        self._defaults = Defaults(settings.comp_id, settings.firm or "", routes, self.display_indicator)
        self._order_entry.set_limits(settings)

    def must_wait(self, fields: Fields, text: str) -> bool:
        """Whether the market has long work to finish that this message may not overtake."""
        must_wait, owner, msg_type = self._sequencer.market.must_wait, self._owner, fields["35"]
        if order := self._store.by_owner[owner].get(fields.get("41", "")):
            return must_wait(owner, order.params.series)
        if msg_type == "i" and "117" in fields:
            entries = quotes.read(self.settings, self._defaults, fields, text).entries
            return any(must_wait(owner, entry.series) for entry in entries)
        with suppress(RefusedError):
            return must_wait(owner, instrument.read(fields)[0])
        return msg_type != "0" and must_wait(owner, None)

    def handle(self, fields: Fields, text: str) -> None:
        handler = self._handlers.get(fields["35"])
        if handler is None:
            self._reject_type(fields)
        else:
            handler(fields, text, self.settings.max_messages_per_second > 0 and self._over_the_rate())

    def reject_order(self, fields: Fields, reason: Notice) -> None:
        duplicate = self._duplicate(fields)
        if duplicate is None or not self._already_done(fields, duplicate):
            self._order_entry.reject(self._request(fields), duplicate or reason)

    def report_pending(self, fields: Fields) -> None:
        """Say that a request has come, and is not yet carried out. One that will be rejected gets no word."""
        store, msg_type = self._store, fields["35"]
        if msg_type not in "DFG" or self._duplicate(fields) is not None:
            return
        with suppress(RefusedError):
            cl_ord_id = values.identifier(fields["11"], "11")
            if msg_type == "D":
                params = self.read_order(fields)
                self._reports.pending_new(params, request_of(params), store.exec_id(), store.now)
            elif order := store.by_owner[self._owner].get(
                fields.get("41") or self._by_order_id(fields, "41")
            ):
                status = "6" if msg_type == "F" else "E"
                self._reports.pending_change(order, cl_ord_id, status, store.exec_id(), store.now)

    def _reject_type(self, fields: Fields) -> None:
        kind = fields["35"][:16]
        if kind == "j":  # answering a reject with a reject could go on for ever
            said = fields.get("58", "")[:300]
            log.warning("client_reject", comp_id=self._owner, ref_seq=fields.get("45"), text=said)
            return
        types = ", ".join([*self._handlers, *self._sender.inquiry_types])
        taken = f"this session takes {types}" if self._handlers else "a drop copy only reads"
        seq = sequence_number(fields) or 0
        text = f"{self.reject_letter}unsupported: 35={kind}: {taken} (tag 35)"
        log.warning("business_reject", comp_id=self._owner, ref_seq=str(seq), msg_type=kind, text=text)
        request_id = next(filter(None, map(fields.get, _REQUEST_IDS)), None)
        named = {379: request_id[: values.LONGEST_ID]} if request_id else {}
        self._sender.send_admin("j", {45: seq, 372: kind, **named, 380: _UNSUPPORTED_TYPE, 58: text})

    @property
    def _too_fast(self) -> Notice:
        return Notice(
            "rate_limit", f"more than {self.settings.max_messages_per_second:,} messages in one second"
        )

    def _over_the_rate(self) -> bool:
        now = time.monotonic()
        if now >= self._window_ends:
            self._window_ends, self._count = now + 1, 0
        self._count += 1
        return self._count > self.settings.max_messages_per_second

    def _request(self, fields: Fields, id_tag: str = "11") -> Request:
        """Enough of a request, however faulty, for its answer to be valid."""
        series, style = "", instrument.OSI
        with suppress(RefusedError):
            series, style = instrument.read(fields)
        echoed_tags = echo.write(fields, style, ("35", "54", "55", "298", "530", "790", "7695"))
        return Request(self._owner, fields[id_tag], series, echoed_tags)

    def _duplicate(self, fields: Fields) -> Notice | None:
        """A resent request may be from an earlier day, when its ClOrdID was another's to use."""
        cl_ord_id = fields["11"]
        duplicate = self._order_entry.duplicate(self._owner, cl_ord_id, among_open=self.reuses_ids)
        if (
            duplicate is None
            and _is_resent(fields)
            and not self.reuses_ids
            and self._order_entry.used_on_any_day(self._owner, cl_ord_id)
        ):
            return Notice("resent", f"ClOrdID {cl_ord_id} was used on an earlier day", "cl_ord_id")
        return duplicate

    def _already_done(self, fields: Fields, duplicate: Notice) -> bool:
        """A session-level resend is dropped. A client's own resend is told how its order stands."""
        if duplicate.name != "duplicate" or not _is_resent(fields) or self.rejects_resends:
            return False
        log.info("resend_ignored", comp_id=self._owner, cl_ord_id=fields["11"])
        if fields.get("97") == "Y":
            self._order_entry.status(self._request(fields))
        return True

    def _new_order(self, fields: Fields, _: str, too_fast: bool) -> None:
        rejection = self._duplicate(fields)
        if rejection is not None:
            if self._already_done(fields, rejection):
                return
        elif too_fast:
            rejection = self._too_fast
        elif (rejection := self.fault_in(fields)) is None:
            try:
                params = self.read_order(fields)
            except RefusedError as error:
                rejection = error.notice
            else:
                self._order_entry.enter(
                    params, self.settings, _risk_reset(fields) if "7692" in fields else ""
                )
                return
        self._order_entry.reject(self._request(fields), rejection)

    def _cancel(self, fields: Fields, text: str, too_fast: bool) -> None:
        if "7700" in fields:
            self._mass_cancel(fields, text, too_fast)
        elif found := self._target(fields, is_replace=False):
            self._order_entry.cancel(*found)

    def _replace(self, fields: Fields, _: str, too_fast: bool) -> None:
        if found := self._target(fields, is_replace=True):
            if too_fast:
                reason = Notice("rate_limit", f"{self._too_fast.message}, so the replace became a cancel")
                self._order_entry.cancel(*found, reason)
            else:
                self._order_entry.replace(
                    *found,
                    lambda old: self.read_replace(old, fields),
                    self.settings,
                    cancel_on_reject=fields.get("9619") == "Y",
                )

    def _target(self, fields: Fields, *, is_replace: bool) -> tuple[Request, str] | None:
        """A cancel's or a replace's request and the ClOrdID of its order, or None if it is answered."""
        rejection = self._duplicate(fields)
        if rejection is not None and self._already_done(fields, rejection):
            return None
        request = Request(self._owner, fields["11"], "", echo.routing(fields))
        if (rejection := rejection or self.fault_in(fields)) is None:
            try:
                values.identifier(request.id, "11")
                return request, fields.get("41") or self._by_order_id(fields, "41")
            except RefusedError as error:
                rejection = error.notice
        original, cancel = _NO_ORDER, is_replace and fields.get("9619") == "Y"
        with suppress(RefusedError):
            original = fields.get("41") or self._by_order_id(fields, "41")
        self._order_entry.reject_cancel(request, original, rejection, is_replace=is_replace, cancel=cancel)
        return None

    def _by_order_id(self, fields: Fields, instead_of: str) -> str:
        if "37" not in fields:
            raise values.rejection("missing_field", f"{instead_of} or 37", "the order must be named")
        order_id = fields["37"]
        known = order_id.isascii() and order_id.isdigit() and len(order_id) < 19
        cl_ord_id = self._order_entry.cl_ord_id_of(self._owner, int(order_id)) if known else None
        if cl_ord_id is None:
            raise values.rejection("unknown_order", "37", f"you have no order {values.quoted(order_id)}")
        return cl_ord_id

    def _status(self, fields: Fields, _: str, __: bool) -> None:
        try:
            cl_ord_id = fields.get("11") or self._by_order_id(fields, "11")
        except RefusedError as error:
            self._order_entry.reject_status(self._request({**fields, "11": _NO_ORDER}), error.notice)
        else:
            self._order_entry.status(self._request({**fields, "11": cl_ord_id}))

    def _quote(self, fields: Fields, text: str, too_fast: bool) -> None:
        command = quotes.read(self.settings, self._defaults, fields, text)
        if self.settings.role != "market_maker":
            self._order_entry.reject_quote(command, _NOT_A_MAKER)
        elif too_fast and any(entry.top.bid_size or entry.top.ask_size for entry in command.entries):
            self._order_entry.reject_quote(command, self._too_fast)
        else:
            self._order_entry.quote(command)

    def _mass_cancel(self, fields: Fields, text: str, _: bool) -> None:
        quotes_only = fields["35"] == "Z"
        request = self._request(fields, "117" if quotes_only else "11")
        if quotes_only:
            rejection = None if self.settings.role == "market_maker" else _NOT_A_MAKER
        elif (rejection := self._duplicate(fields)) and self._already_done(fields, rejection):
            return
        if (rejection := rejection or self.fault_in(fields)) is None:
            try:
                values.identifier(request.id, "117" if quotes_only else "11")
                self.mass_cancel(request, fields, text)
                return
            except RefusedError as error:
                rejection = error.notice
        self._order_entry.reject_mass_cancel(request, rejection, quotes_only=quotes_only)


def _risk_reset(fields: Fields) -> str:
    """A letter that Cboe does not define resets nothing."""
    return "".join(letter for letter in fields["7692"] if letter in "SFGCTE")


def _is_resent(fields: Fields) -> bool:
    return fields.get("43") == "Y" or fields.get("97") == "Y"
