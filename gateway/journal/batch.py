"""A commit as the tail holds it, and the batch of commits that goes into the tables at once."""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec import Raw, Struct, msgpack

from gateway.market.book.book import BookState, OptionClass
from gateway.market.book.order_store import Counters
from gateway.market.events import CancelRejected, Event, Rejected, Trade, TradeAmended
from gateway.market.orders import HOUSE, Order
from gateway.market.times import Time

MARKET_RECORDS = "market/"
"""Starts the keys of the state that a reset of the market removes."""

ClientIdKey = tuple[int, str, str]
"""A trading day's ordinal, an owner and a ClOrdID."""

_encode = msgpack.Encoder().encode
_NOTABLE = frozenset({Rejected, CancelRejected, Trade, TradeAmended})


class Run(NamedTuple):
    """The stored messages of one session whose sequence numbers lie in a range."""

    first: int
    last: int
    messages: bytes


class Head(Struct):
    now: Time
    counters: Counters
    last_commit: int
    """Only a commit with events gets a number."""
    serial: int = 0
    """Every commit gets one of these."""


class Commit(Struct, array_like=True, gc=False):
    """Stored by position: a new field goes last, with a default."""

    head: Head
    venue: str
    reset: bool
    """The market's orders, trades, books, classes and records, and all ClOrdIDs, are dropped first."""
    forgotten: list[str]
    """The owners whose ClOrdIDs are dropped first."""
    events: Raw
    orders: dict[int, Order]
    client_ids: dict[ClientIdKey, int]
    books: dict[str, BookState | None]
    classes: dict[str, OptionClass | None]
    state: dict[str, bytes | None]
    cuts: list[tuple[str, int, int]]
    """A CompID, an epoch, and the number from which its messages are dropped, ahead of `sent`."""
    sent: list[tuple[str, int, Run]]

    @property
    def drops(self) -> bool:
        """Such a commit begins a batch, so that what it drops is all in earlier ones."""
        return bool(self.reset or self.forgotten or self.cuts)


class Batch:
    """It holds the market's own objects until `freeze`, so an order that changes often is encoded once."""

    def __init__(self, first: Commit) -> None:
        self.first = self.last = first
        self.event_count = 0
        self.notable: list[Event] = []
        """The events that have rows of their own, or that name an order without changing it."""
        self.encoded_events: list[Raw] = []
        self.orders: dict[int, Order] = {}
        self.client_ids: dict[ClientIdKey, int] = {}
        self.state: dict[str, bytes | None] = {}
        self.sent: dict[tuple[str, int], list[Run]] = {}
        self._books: dict[str, BookState | None] = {}
        self._classes: dict[str, OptionClass | None] = {}

    def add(self, commit: Commit, events: list[Event]) -> None:
        self.last = commit
        if events:
            self.event_count += len(events)
            self.notable += [event for event in events if type(event) in _NOTABLE]
            self.encoded_events.append(commit.events)
        self.orders.update(commit.orders)
        self.client_ids.update(commit.client_ids)
        self.state.update(commit.state)
        if commit.books or commit.classes:
            self._books.update(commit.books)
            self._classes.update(commit.classes)
        for comp_id, epoch, run in commit.sent:
            self.sent.setdefault((comp_id, epoch), []).append(run)

    def trade(self, trade_id: int) -> Trade | None:
        trades = (e.trade if type(e) is TradeAmended else e for e in reversed(self.notable))
        return next((each for each in trades if type(each) is Trade and each.id == trade_id), None)

    def freeze(self) -> "Rows":
        """Call it while the market is as its last commit left it."""
        head = self.last.head
        rows = Rows(
            batch=self,
            last_order_id=head.counters.order_id,
            books=encoded(self._books),
            classes=encoded(self._classes),
            state={**self.state, "head": _encode(head)},
        )
        mark = f" {head.last_commit}" if self.event_count else ""
        for number, order in self.orders.items():
            if order.leaves:
                rows.orders += (number, 1, _encode(order), mark)
            elif is_kept(order):
                rows.orders += (number, 0, _encode(order), mark)
            else:
                rows.gone.append(number)
        for event in self.notable:
            if type(event) is Trade:
                rows.trades += (event.id, head.last_commit, _encode(event))
            elif type(event) is TradeAmended:
                rows.amended.append((_encode(event.trade), event.trade.id))
            elif type(event) is Rejected and event.order_id is not None:
                rows.orders += (event.order_id, 0, None, mark)
            elif type(event) is CancelRejected and event.order and event.order.id not in self.orders:
                rows.mentioned.add(event.order.id)
        return rows


class Rows(Struct):
    """A batch in the form that another thread may read. A flat list holds one row after another."""

    batch: Batch
    last_order_id: int
    books: dict[str, bytes | None]
    classes: dict[str, bytes | None]
    state: dict[str, bytes | None]
    orders: list[object] = []
    gone: list[object] = []
    mentioned: set[object] = set()
    trades: list[object] = []
    amended: list[tuple[bytes, int]] = []


def encoded(values: Mapping[str, object], prefix: str = "") -> dict[str, bytes | None]:
    return {prefix + key: None if value is None else _encode(value) for key, value in values.items()}


def is_kept(closed: Order) -> bool:
    """No history is kept of the house's orders, or of a quote that never traded."""
    return closed.params.owner[0] != HOUSE and bool(closed.filled or not closed.params.is_quote)
