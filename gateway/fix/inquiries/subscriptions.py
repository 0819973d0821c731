"""Who has subscribed to what, and the updates that each is due.

A commit only marks what it changed. A timer then sends each subscriber the difference from what it
was last sent, so changes that it was too slow for are never queued.
"""

import asyncio
from collections import Counter
from collections.abc import Callable, Iterable

import structlog

from gateway.fix.inquiries import rejects
from gateway.fix.inquiries.channel import Channel, Message
from gateway.fix.inquiries.pacing import Job, Lane, Pacer
from gateway.fix.messages import values
from gateway.fix.wire import SOH, Fields
from gateway.market.book.order_store import Changes
from gateway.market.events import Trade, TradeAmended
from gateway.market.reasons import RefusedError

log = structlog.get_logger()

MOST_SUBSCRIPTIONS = 5_000
"""For one session. A request counts once for each series that it names."""
MOST_OF_ONE_SUBJECT = 10
MOST_TRADES_WAITING = 10_000
CONFLATION_SECONDS = 0.05

TRADING_SESSION = "the trading session"
"""The subject of a watch that is not on a series."""

_SUBSCRIBE = "1"
_TRADES = (Trade, TradeAmended)


class Watch:
    """One request's view of one subject."""

    def __init__(self, subject: str) -> None:
        self.subject = subject

    def messages(self) -> list[Message]:
        """A snapshot the first time, and then whatever has changed."""
        raise NotImplementedError

    def restart(self) -> None:
        """Make the next message a snapshot."""
        raise NotImplementedError

    def changed(self) -> None:
        """After a commit that may have changed the subject."""

    def traded(self, event: Trade | TradeAmended) -> None:
        """After a commit, for each of its trades in the subject."""


class Subscriber:
    def __init__(self, channel: Channel) -> None:
        self.lane = Lane(channel)
        self.requests: dict[tuple[str, str], list[Watch]] = {}
        """By MsgType and the request's ID."""
        self.subjects: Counter[str] = Counter()
        self.count = self.trades_waiting = 0
        self.changed: dict[Watch, None] = {}


class Subscriptions:
    def __init__(self, pacer: Pacer, listen: Callable[[], None]) -> None:
        """`listen` asks that `committed` be called."""
        self._pacer, self._listen = pacer, listen
        self._loop = asyncio.get_running_loop()
        self._subscribers: dict[Channel, Subscriber] = {}
        self._watching: dict[str, dict[Watch, Subscriber]] = {}
        self._due: dict[Subscriber, None] = {}

    def __bool__(self) -> bool:
        return bool(self._subscribers)

    def answer(self, channel: Channel, fields: Fields, subjects: list[str], watches: Iterable[Watch]) -> Job:
        """Send a snapshot from each watch, and keep the watches if the request is a subscription."""
        subscriber = self._admit(channel, fields, subjects) if fields["263"] == _SUBSCRIBE else None
        for watch in watches:
            if subscriber is not None:
                subscriber.requests[_key(fields)].append(watch)
                self._watching.setdefault(watch.subject, {})[watch] = subscriber
            yield _send(channel, watch)

    def unsubscribe(self, channel: Channel, fields: Fields) -> None:
        key, subscriber = _key(fields), self._subscribers.get(channel)
        if subscriber is None or key not in subscriber.requests:
            sentence = f"you have no subscription {values.quoted(key[1])}"
            raise values.rejection("unknown_subscription", rejects.ID_TAGS[key[0]], sentence)
        self._end(subscriber, key)
        _log("unsubscribed", subscriber, key)
        if not subscriber.requests:
            self.drop(channel)

    def drop(self, channel: Channel) -> None:
        if (subscriber := self._subscribers.pop(channel, None)) is not None:
            for key in list(subscriber.requests):
                self._end(subscriber, key)
            subscriber.lane.jobs.clear()

    def restart(self, channel: Channel) -> None:
        if (subscriber := self._subscribers.get(channel)) is not None:
            for watches in subscriber.requests.values():
                for watch in watches:
                    watch.restart()
                    self._mark(subscriber, watch)

    def committed(self, changes: Changes) -> None:
        watching = self._watching
        for event in changes.events:
            if isinstance(event, _TRADES):
                self._traded(event)
        for subject in watching if changes.reset else _subjects_of(changes):
            if subject in watching:
                for watch, subscriber in watching[subject].items():
                    watch.changed()
                    self._mark(subscriber, watch)

    def _traded(self, event: Trade | TradeAmended) -> None:
        for watch, subscriber in self._watching.get(trade_of(event).series, {}).items():
            subscriber.trades_waiting += 1
            if subscriber.trades_waiting > MOST_TRADES_WAITING:
                watch.restart()
            else:
                watch.traded(event)

    def _admit(self, channel: Channel, fields: Fields, subjects: list[str]) -> Subscriber:
        key = _key(fields)
        subscriber = self._subscribers.get(channel) or Subscriber(channel)
        if key in subscriber.requests:
            sentence = f"{values.quoted(key[1])} is the ID of a subscription that you still have"
            raise values.rejection("duplicate", rejects.ID_TAGS[key[0]], sentence)
        if subscriber.count + len(subjects) > MOST_SUBSCRIPTIONS:
            raise RefusedError(
                "too_many_subscriptions",
                f"you have {subscriber.count:,} subscriptions, and {len(subjects):,} more"
                f" would pass the limit of {MOST_SUBSCRIPTIONS:,}",
            )
        for subject in subjects:
            if subscriber.subjects[subject] >= MOST_OF_ONE_SUBJECT:
                sentence = f"you have {MOST_OF_ONE_SUBJECT} subscriptions to {subject}, which is the limit"
                raise RefusedError("too_many_subscriptions", sentence)
        subscriber.requests[key] = []
        subscriber.subjects.update(subjects)
        subscriber.count += len(subjects)
        self._subscribers[channel] = subscriber
        self._listen()
        _log("subscribed", subscriber, key)
        return subscriber

    def _end(self, subscriber: Subscriber, key: tuple[str, str]) -> None:
        for watch in subscriber.requests.pop(key):
            subscriber.count -= 1
            subscriber.changed.pop(watch, None)
            subscriber.subjects[watch.subject] -= 1
            if not subscriber.subjects[watch.subject]:
                del subscriber.subjects[watch.subject]
            del self._watching[watch.subject][watch]
            if not self._watching[watch.subject]:
                del self._watching[watch.subject]

    def _mark(self, subscriber: Subscriber, watch: Watch) -> None:
        subscriber.changed[watch] = None
        self._make_due(subscriber)

    def _make_due(self, subscriber: Subscriber) -> None:
        if not self._due:
            self._loop.call_later(CONFLATION_SECONDS, self._flush)
        self._due[subscriber] = None

    def _flush(self) -> None:
        due, self._due = self._due, {}
        for subscriber in due:
            if subscriber.changed and not subscriber.lane.jobs:
                self._pacer.add(subscriber.lane, self._updates(subscriber))

    def _updates(self, subscriber: Subscriber) -> Job:
        subscriber.trades_waiting = 0
        for watch in list(subscriber.changed):
            if watch in subscriber.changed:  # or it has been unsubscribed since
                del subscriber.changed[watch]
                yield _send(subscriber.lane.channel, watch)
        if subscriber.changed:
            self._make_due(subscriber)


def trade_of(event: Trade | TradeAmended) -> Trade:
    return event if isinstance(event, Trade) else event.trade


def _subjects_of(changes: Changes) -> set[str]:
    """Those of private markets too, since a watch reads only through its own session's view."""
    subjects = changes.shown | {key.rpartition("/")[2] for key in changes.books}
    subjects.update(order.params.series for order in changes.orders.values() if order.params.market)
    if changes.classes:
        subjects.add(TRADING_SESSION)
    return subjects


def _key(fields: Fields) -> tuple[str, str]:
    return fields["35"], fields[rejects.ID_TAGS[fields["35"]]]


def _send(channel: Channel, watch: Watch) -> int:
    cost = 3
    for msg_type, body in watch.messages():
        channel.send_unstored(msg_type, body)
        cost += body.count(SOH) // 8
    return cost


def _log(event: str, subscriber: Subscriber, key: tuple[str, str]) -> None:
    comp_id = subscriber.lane.channel.settings.comp_id
    log.debug(event, comp_id=comp_id, msg_type=key[0], request_id=key[1], subscriptions=subscriber.count)
