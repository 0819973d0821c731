"""A series' book with every place where its orders wait, and the class that it belongs to."""

from collections.abc import Iterator

from msgspec import Struct

from gateway.market.book.ladder import Ladder
from gateway.market.book.queuing import Queue
from gateway.market.book.stops import Stops
from gateway.market.events import Status
from gateway.market.nbbo import Nbbo, Top, best_ask, best_bid
from gateway.market.orders import IN_HAND, QUEUED, RESTING, STOPPED, Order, State, by_time
from gateway.market.prices import Price
from gateway.market.protections.pipeline import Drill
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.schedule import Period
from gateway.market.series import parse_series
from gateway.market.sides import BUY, SELL, Side
from gateway.market.times import Time

OPEN = Status.OPEN


class OptionClass(Struct):
    """Stored as it is."""

    name: str
    roots: tuple[str, ...]
    rules: ClassRules
    period: Period
    scripted: bool = False
    halted: bool = False


class BookState(Struct, array_like=True):
    """What is stored of a series, besides its orders. A new field goes last, with a default."""

    symbol: str
    class_name: str
    status: Status = Status.CLOSED
    halted: bool = False
    away: Top = Top()
    last_sale: Price | None = None
    last_trade: int | None = None
    """The id of the trade that made the last sale, if it was ours."""
    trade_seq: int = 0
    drills: dict[Side, Drill] = {}
    house: tuple[Top, ...] = ()
    replenish_at: Time | None = None
    pinned: bool = False


class Book:
    __slots__ = (
        "asks",
        "bids",
        "capped",
        "drilling",
        "held",
        "option_class",
        "queue",
        "quotes",
        "series",
        "state",
        "stops",
        "symbol",
    )  # fmt: skip

    def __init__(self, state: BookState, option_class: OptionClass) -> None:
        self.state = state
        self.option_class = option_class
        self.symbol = state.symbol
        self.series = parse_series(state.symbol)
        self.bids = Ladder(BUY)
        self.asks = Ladder(SELL)
        self.stops: Stops | None = None
        self.queue = Queue()
        self.held: dict[int, Order] = {}
        self.quotes: dict[tuple[str, Side], Order] = {}
        self.drilling: dict[Side, dict[int, Order]] = {}
        self.capped: dict[int, Order] = {}

    def ladder(self, side: int) -> Ladder:
        return self.bids if side > 0 else self.asks

    def nbbo(self) -> Nbbo:
        away = self.state.away
        return Nbbo(best_bid(self.bids.best, away.bid), best_ask(self.asks.best, away.ask))

    def nbbo_without(self, order: Order) -> Nbbo:
        away = self.state.away
        bid, ask = self.bids.best_without(order), self.asks.best_without(order)
        return Nbbo(best_bid(bid, away.bid), best_ask(ask, away.ask))

    def bbo(self) -> Top:
        return Top(self.bids.best, self.bids.best_size, self.asks.best, self.asks.best_size)

    def resting(self) -> Iterator[Order]:
        for ladder in (self.bids, self.asks):
            for level in ladder.levels.values():
                yield from level.orders.values()

    def orders(self) -> list[Order]:
        """Every open order, earliest first."""
        waiting = [*self.resting(), *self.queue.values(), *self.held.values(), *(self.stops or ())]
        return sorted(waiting, key=by_time)

    def display(self, order: Order, price: Price) -> None:
        order.move(RESTING)
        order.price = price
        (self.bids if order.params.side > 0 else self.asks).add(order, price)

    def park(self, order: Order, state: State) -> None:
        """Put an order where it waits unseen: with the stops, for the close, or in the queue."""
        order.move(state)
        if state is STOPPED:
            self.stops = self.stops or Stops()
            self.stops.add(order)
        elif state is QUEUED:
            self.queue.add(order)
        else:
            self.held[order.id] = order

    def take(self, order: Order) -> None:
        """Take an order in hand from wherever it waits."""
        state = order.state
        if state is IN_HAND:
            return
        if order.price is not None:
            (self.bids if order.params.side > 0 else self.asks).remove(order, order.price)
            order.price = None
        elif state is STOPPED and self.stops is not None:
            self.stops.remove(order)
        elif state is QUEUED:
            self.queue.remove(order)
        else:
            del self.held[order.id]
        order.move(IN_HAND)

    def resize(self, order: Order, leaves: int) -> None:
        """Change what is left of an order, which keeps its priority."""
        if order.price is not None:
            self.ladder(order.params.side).levels[order.price].resize(order, leaves)
        order.leaves = leaves

    def succeed(self, old: Order, new: Order) -> None:
        """Give a quote's new side the very place of its old one."""
        self.resize(old, new.leaves)
        new.stamp, new.state, new.price = old.stamp, old.state, old.price
        new.wanted, new.reported = old.wanted, old.reported
        if old.price is not None:
            self.ladder(old.params.side).levels[old.price].orders[old.stamp] = new
        for place in (self.queue, self.capped):
            if place.pop(old.id, None) is not None:
                place[new.id] = new
        old.state, old.price, old.wanted = IN_HAND, None, None

    def restore(self, order: Order) -> None:
        """Put a stored order back. Orders come back earliest first."""
        state, order.state = order.state, IN_HAND
        if order.price is not None:
            self.display(order, order.price)
        else:
            self.park(order, state)
        if order.drilling:
            self.drilling.setdefault(order.params.side, {})[order.id] = order
        if order.wanted is not None:
            self.capped[order.id] = order
        if order.params.is_quote:
            self.quotes[order.params.owner, order.params.side] = order
