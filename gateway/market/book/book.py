"""A series' book with every place where its orders wait, and the class that it belongs to."""

from collections.abc import Iterator

from msgspec import Struct

from gateway.market.book.agenda import Agenda, Batch
from gateway.market.book.ladder import Ladder
from gateway.market.book.queuing import Queue
from gateway.market.book.stops import Stops
from gateway.market.events import Status
from gateway.market.nbbo import Nbbo, Top, best_ask, best_bid
from gateway.market.orders import IN_HAND, QUEUED, RESTING, STOPPED, Order, Routing, State, by_time
from gateway.market.prices import Price
from gateway.market.protections.pipeline import Drill
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.schedule import Period
from gateway.market.series import parse_series
from gateway.market.sides import BUY, SELL, Side
from gateway.market.times import Time

OPEN = Status.OPEN
COMPLEX_LEG = 0
"""As `last_trade`: the last sale was a complex trade's leg outside the NBBO, which elects no stop."""
OVERDUE = 0
"""As `force_at`: the time has come."""


def key_in(market: str, name: str) -> str:
    """What a class or a series is stored under."""
    return f"{market}/{name}" if market else name


class OptionClass(Struct):
    """Stored as it is."""

    name: str
    roots: tuple[str, ...]
    rules: ClassRules
    period: Period
    scripted: bool = False
    halted: bool = False
    market: str = ""
    leaving: bool = False
    """It is removed once its last series is."""

    @property
    def key(self) -> str:
        return key_in(self.market, self.name)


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
    market: str = ""
    bid_venue: str = ""
    ask_venue: str = ""
    force_at: Time | None = None
    """When a series that cannot open does so anyway."""
    leaving: bool = False
    """It is delisted once its orders are cancelled."""


class Book:
    __slots__ = (
        "agenda",
        "asks",
        "bids",
        "capped",
        "drilling",
        "held",
        "hidden",
        "key",
        "market",
        "option_class",
        "queue",
        "quotes",
        "rearmost",
        "reroutes",
        "series",
        "state",
        "stops",
        "symbol",
    )  # fmt: skip

    def __init__(self, state: BookState, option_class: OptionClass) -> None:
        self.state = state
        self.option_class = option_class
        self.symbol = state.symbol
        self.market = state.market
        self.key = key_in(state.market, state.symbol)
        self.series = parse_series(state.symbol)
        self.bids = Ladder(BUY)
        self.asks = Ladder(SELL)
        self.stops: Stops | None = None
        self.queue = Queue()
        self.held: dict[int, Order] = {}
        self.quotes: dict[tuple[str, Side], Order] = {}
        self.drilling: dict[Side, dict[int, Order]] = {}
        self.capped: dict[int, Order] = {}
        self.rearmost: dict[Side, Price] = {}
        """On each side, no capped order is displayed short of this."""
        self.hidden: dict[int, Ladder] = {}
        """The resting all-or-none orders of each side that has any."""
        self.reroutes = False
        """Whether an order that routes again has ever rested here."""
        self.agenda: Agenda | None = None

    def schedule(self, batch: Batch, *, first: bool = False) -> None:
        """Leave a batch for the follow-up of the present event. `first` needs an agenda not yet begun."""
        if self.agenda is None:
            self.agenda = Agenda([])
        self.agenda.batches.insert(0 if first else len(self.agenda.batches), batch)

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
        for ladder in (self.bids, self.asks, *self.hidden.values()):
            for level in ladder.levels.values():
                yield from level.orders.values()

    def orders(self) -> list[Order]:
        """Every open order, earliest first."""
        waiting = [*self.resting(), *self.queue.values(), *self.held.values(), *(self.stops or ())]
        return sorted(waiting, key=by_time)

    def display(self, order: Order, price: Price) -> None:
        order.move(RESTING)
        order.price = price
        params = order.params
        if params.all_or_none:
            self.hidden.setdefault(params.side, Ladder(params.side)).add(order, price)
        else:
            (self.bids if params.side > 0 else self.asks).add(order, price)
        if params.routing is not None and params.routing is not Routing.ROUTE:
            self.reroutes = True

    def cap(self, order: Order, wanted: Price, displayed: Price) -> None:
        """Note that the away quote holds an order short of the price it wants."""
        side = order.params.side
        order.wanted, self.capped[order.id] = wanted, order
        self.rearmost[side] = side.least_aggressive(displayed, self.rearmost.get(side, displayed))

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
            side = order.params.side
            if order.params.all_or_none:
                self.hidden[side].remove(order, order.price)
                if self.hidden[side].best is None:
                    del self.hidden[side]
            else:
                (self.bids if side > 0 else self.asks).remove(order, order.price)
            order.price, order.reserve = None, 0
        elif state is STOPPED and self.stops is not None:
            self.stops.remove(order)
        elif state is QUEUED:
            self.queue.remove(order)
        else:
            del self.held[order.id]
        order.move(IN_HAND)

    def resize(self, order: Order, leaves: int, *, display_first: bool = False) -> None:
        """Cut what is left of an order, which keeps its priority. Its reserve goes first, or last."""
        if order.price is not None:
            side, reserve = order.params.side, order.reserve
            if reserve:
                reserve = min(reserve, leaves) if display_first else max(leaves - order.displayed, 0)
            ladder = self.hidden[side] if order.params.all_or_none else self.ladder(side)
            ladder.levels[order.price].resize(order, leaves, reserve)
            order.reserve = reserve
        order.leaves = leaves

    def hide(self, order: Order, reserve: int) -> None:
        """Put part of a displayed order in reserve. It keeps its priority."""
        if order.price is not None and reserve:
            self.ladder(order.params.side).levels[order.price].resize(order, order.leaves, reserve)
            order.reserve = reserve

    def succeed(self, old: Order, new: Order) -> None:
        """Give a quote's new side the very place of its old one."""
        self.resize(old, new.leaves)
        new.stamp, new.state, new.price = old.stamp, old.state, old.price
        new.limit, new.wanted, new.reported = old.limit, old.wanted, old.reported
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
        elif state is not IN_HAND:  # or a slice ended in the middle of its sweep
            self.park(order, state)
        if order.drilling:
            self.drilling.setdefault(order.params.side, {})[order.id] = order
        if order.wanted is not None and order.price is not None:
            self.cap(order, order.wanted, order.price)
        if order.params.is_quote:
            self.quotes[order.params.owner, order.params.side] = order
