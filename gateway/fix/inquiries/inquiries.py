"""Takes each session's inquiries, and answers them in the order in which they came."""

import structlog

from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.fix.inquiries import mass_status, rejects, securities, status
from gateway.fix.inquiries.channel import Channel
from gateway.fix.inquiries.market_data import MarketData
from gateway.fix.inquiries.news import News
from gateway.fix.inquiries.pacing import Job, Lane, Pacer
from gateway.fix.inquiries.selection import MarketView
from gateway.fix.inquiries.subscriptions import Subscriptions
from gateway.fix.inquiries.versions import version_of
from gateway.fix.messages import values
from gateway.fix.wire import Fields
from gateway.journal.history import History
from gateway.market.book.order_store import Changes
from gateway.market.reasons import Notice, RefusedError

log = structlog.get_logger()

MOST_BYTES_WAITING = 1 << 20
"""Of one session's requests that are yet to be answered."""

_SUBSCRIBABLE = ("V", "e", "g")
_ENDS_SUBSCRIPTION = {"0": False, "1": False, "2": True}
_TOO_MANY = Notice("too_many_requests", "too many of your earlier requests are yet to be answered")
_DK_REASONS = {
    "A": "unknown_symbol",
    "B": "wrong_side",
    "C": "quantity_exceeds_order",
    "D": "no_matching_order",
    "E": "price_exceeds_limit",
    "F": "calculation_difference",
}


class _Asker(Lane):
    bytes_waiting = 0


class Inquiries:
    def __init__(self, sequencer: Sequencer, order_entry: OrderEntry, history: History) -> None:
        self._sequencer = sequencer
        self._pacer = Pacer(sequencer)
        self._subscriptions = Subscriptions(self._pacer, self._listen)
        self._news = News(sequencer.market)
        self._askers: dict[Channel, _Asker] = {}
        self._order_entry = order_entry
        self._market_data = MarketData(sequencer.market, history, self._subscriptions)

    def types(self, channel: Channel) -> tuple[str, ...]:
        """The MsgTypes that `handle` takes from this session."""
        if not channel.dialect.answers_inquiries:
            return ()
        has_orders = channel.settings.role != "drop_copy"
        return tuple(kind for kind in version_of(channel).types if has_orders or kind != "AF")

    def handle(self, channel: Channel, fields: Fields, text: str) -> None:
        """`text` is the whole message, which QuickFIX has validated."""
        if fields["35"] == "Q":
            _dont_know_trade(channel, fields)
            return
        asker = self._askers.setdefault(channel, _Asker(channel))
        if asker.bytes_waiting > MOST_BYTES_WAITING:
            rejects.reject(channel, fields, _TOO_MANY)
        else:
            asker.bytes_waiting += len(text)
            self._pacer.add(asker, self._answer(asker, fields, text))

    def logged_on(self, channel: Channel) -> None:
        if channel.settings.news:
            self._news.add(channel)
            self._listen()

    def logged_out(self, channel: Channel) -> None:
        """Subscriptions, and answers that are under way, end with the connection."""
        if (asker := self._askers.pop(channel, None)) is not None:
            asker.jobs.clear()
        self._subscriptions.drop(channel)
        self._news.drop(channel)

    def resent(self, channel: Channel) -> None:
        """The client has missed messages, and those that were not stored are lost."""
        self._subscriptions.restart(channel)

    def _answer(self, asker: _Asker, fields: Fields, text: str) -> Job:
        channel, kind = asker.channel, fields["35"]
        asker.bytes_waiting -= len(text)
        try:
            values.identifier(fields[rejects.ID_TAGS[kind]], rejects.ID_TAGS[kind])
            if not values.choice(
                fields.get("263", "0"), "263", _ENDS_SUBSCRIPTION, "subscription request type"
            ):
                yield from self._job(channel, fields, text)
            elif kind in _SUBSCRIBABLE:
                self._subscriptions.unsubscribe(channel, fields)
        except RefusedError as error:
            rejects.reject(channel, fields, error.notice)

    def _job(self, channel: Channel, fields: Fields, text: str) -> Job:
        view = MarketView(self._sequencer.market, channel.settings.comp_id)
        match fields["35"]:
            case "c":
                return securities.define(view, channel, fields)
            case "x":
                return securities.list_securities(view, channel, fields)
            case "V":
                return self._market_data.answer(view, channel, fields, text)
            case "e":
                return status.of_securities(view, self._subscriptions, channel, fields)
            case "g":
                return status.of_session(view, self._subscriptions, channel, fields)
            case _:
                return mass_status.answer(self._sequencer, self._order_entry, channel, fields)

    def _listen(self) -> None:
        if self._committed not in self._sequencer.listeners:
            self._sequencer.listeners.append(self._committed)

    def _committed(self, changes: Changes) -> None:
        """A listener only while it has an audience, so that otherwise a commit costs nothing more."""
        if self._subscriptions:
            self._subscriptions.committed(changes)
        if self._news:
            self._news.committed(changes)
        if not (self._subscriptions or self._news):
            # A new list, because the sequencer is going through the old one.
            self._sequencer.listeners = [
                each for each in self._sequencer.listeners if each != self._committed
            ]


def _dont_know_trade(channel: Channel, fields: Fields) -> None:
    log.warning(
        "dont_know_trade",
        comp_id=channel.settings.comp_id,
        order_id=fields["37"][: values.LONGEST_ID],
        exec_id=fields["17"][: values.LONGEST_ID],
        reason=_DK_REASONS.get(fields["127"], "other"),
        text=fields.get("58", "")[:300],
    )
