"""A seeded market simulator: it moves house quotes, trades, and now and then pulls liquidity.

It only reads the market, and answers with commands. A pull is a trade followed by worse quotes
from the house makers. The trade sets the market's own replenishment timer, which is journalled,
so the quotes come back after `replenish_ms` even if the gateway restarts with no simulator.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice
from random import Random

from msgspec import Struct

from gateway.market.book.book import OPEN, Book
from gateway.market.commands import Command, ListSeries, NewOrder, Quote
from gateway.market.events import Event, Rejected, Report
from gateway.market.market import Market
from gateway.market.nbbo import Top
from gateway.market.orders import HOUSE, OrderParams, Sessions, TimeInForce
from gateway.market.prices import FINE, Price, Ticks
from gateway.market.protections.wide_market import rules_in
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.schedule import RTH
from gateway.market.sides import BUY, SELL, Side
from gateway.market.times import MILLISECOND, Time
from gateway.market.trading.quotes import HOUSE_MAKER, fault_in

TAKER = f"{HOUSE}SIMULATOR"
FOLLOWED_A_STEP = 3
OTHERS_A_STEP = 2

_FOLLOWED = 16
_PULL_CHANCE = 0.05
_TRADE_CHANCE = 0.2
_DRIFT_PERCENT = 5
_LARGEST_TRADE = 5
_SEEDED_SIZE = 10


class _Walk(Struct):
    """How far a series' house quotes have drifted from where they were listed."""

    house: tuple[Top, ...]
    ticks: int = 0


class Simulator:
    def __init__(self, market: Market, seed: int, classes: Sequence[str]) -> None:
        """No `classes` means all. Scripted classes are always left alone."""
        self._market = market
        self._random = Random(seed)
        self._classes = frozenset(classes)
        self._symbols: list[str] = []
        self._followed: dict[str, None] = {}
        self._walks: dict[str, _Walk] = {}
        self._pulled_until: dict[str, Time] = {}
        self._last_pull: dict[str, int] = {}

    def notice(self, events: Iterable[Event]) -> None:
        """Follow the series of clients' orders that never rest, which `step` cannot see."""
        for event in events:
            if isinstance(event, Report) and not event.order.params.market:
                self._follow(event.order.params.series)
            elif isinstance(event, Rejected) and not (event.params and event.params.market):
                self._follow(event.request.series)

    def step(self) -> list[Command]:
        """The commands for a few series, to be applied in order before anything else changes them."""
        commands: list[Command] = []
        for symbol in self._choose():
            book = self._market.books.get(symbol)
            if book is None or self._market.must_wait(TAKER, symbol):
                continue
            if book.state.status is OPEN and self._plays(book.option_class.name):
                commands += self._play(book)
        return commands

    def _plays(self, name: str) -> bool:
        return (not self._classes or name in self._classes) and not (
            self._market.listings.classes[name].scripted
        )

    def _follow(self, symbol: str) -> None:
        book = self._market.books.get(symbol)
        if book is not None and self._plays(book.option_class.name):
            self._followed.pop(symbol, None)
            self._followed[symbol] = None
            if len(self._followed) > _FOLLOWED:
                del self._followed[next(iter(self._followed))]

    def _choose(self) -> Iterable[str]:
        market = self._market
        for owner, orders in market.store.by_owner.items():
            if owner[0] != HOUSE:
                for order in islice(reversed(orders.values()), _FOLLOWED // 2):
                    if not order.params.market:
                        self._follow(order.params.series)
        classes = [books for name, books in market.listings.by_class.items() if self._plays(name)]
        others = self._sample(self._symbols, OTHERS_A_STEP)
        if sum(map(len, classes)) != len(self._symbols) or not all(s in market.books for s in others):
            self._symbols = sorted(symbol for books in classes for symbol in books)
            others = self._sample(self._symbols, OTHERS_A_STEP)
        return dict.fromkeys(self._sample(list(self._followed), FOLLOWED_A_STEP) + others)

    def _sample(self, symbols: list[str], count: int) -> list[str]:
        return self._random.sample(symbols, min(count, len(symbols)))

    def _play(self, book: Book) -> list[Command]:
        if self._market.store.now < self._pulled_until.get(book.symbol, 0):
            return []
        house = Top()
        for top in book.state.house:
            house = house.merged(top)
        if house.bid is None and house.ask is None:
            return self._seed(book)
        chance = self._random.random()
        if chance < _PULL_CHANCE and book.state.replenish_at is None:
            return self._pull(book, house)
        if chance < _PULL_CHANCE + _TRADE_CHANCE:
            return self._trade(book, self._random.randint(1, _LARGEST_TRADE))
        return self._move(book)

    def _seed(self, book: Book) -> list[Command]:
        """Quote a series that has no house quotes, around whatever price it has."""
        nbbo, rules = book.nbbo(), book.option_class.rules
        centre = nbbo.bid or nbbo.ask or book.state.last_sale or self._random.randint(20, 800)
        half = max(centre // 50, 3)
        bid, ask = rules.ticks.floor(max(centre - half, 0)), rules.ticks.ceiling(centre + half)
        top = _quoted(bid, _SEEDED_SIZE, ask, _SEEDED_SIZE)
        return [] if fault_in(top, rules) else [ListSeries(book.symbol, (top,))]

    def _move(self, book: Book) -> list[Command]:
        """One tick up or down, drawn back toward the listed price. The market keeps its shape."""
        rules, house = book.option_class.rules, book.state.house
        walk = self._walks.get(book.symbol)
        if walk is None or walk.house != house:
            walk = self._walks[book.symbol] = _Walk(house)
        price = max(top.ask or top.bid or 0 for top in house)
        furthest = max(price * _DRIFT_PERCENT // 100 // rules.ticks.at(price), 2)
        way = 1 if self._random.uniform(-furthest, furthest) > walk.ticks else -1
        moved = tuple(
            Top(_ticked(t.bid, way, rules.ticks), t.bid_size, _ticked(t.ask, way, rules.ticks), t.ask_size)
            for t in house
        )
        if any(fault_in(top, rules) for top in moved):
            return []
        walk.house, walk.ticks = moved, walk.ticks + way
        return [ListSeries(book.symbol, moved)]

    def _trade(self, book: Book, size: int) -> list[Command]:
        """An IOC that is sure to trade: at our best price, where that is the national best."""
        nbbo = book.nbbo()
        takeable = [
            (side, price)
            for side in (BUY, SELL)
            if (price := book.ladder(-side).best) is not None and price == nbbo.far(side)
        ]
        if not takeable:
            return []
        side, price = self._random.choice(takeable)
        params = OrderParams(
            TAKER, "simulator", book.symbol, side, size, price,
            time_in_force=TimeInForce.IOC, capacity="F", sessions=Sessions.ALL,
        )  # fmt: skip
        return [NewOrder(params)]

    def _pull(self, book: Book, house: Top) -> list[Command]:
        """Each series goes through the kinds of pull in a fixed cycle, so every protection soon applies."""
        turn = self._last_pull.get(book.symbol, self._random.randrange(len(_PULLS))) + 1
        self._last_pull[book.symbol] = turn
        left = _PULLS[turn % len(_PULLS)](book, house)
        trade = self._trade(book, 1)
        if not trade or fault_in(left, book.option_class.rules):
            return []
        lasts = book.option_class.rules.replenish_ms * MILLISECOND
        self._pulled_until[book.symbol] = self._market.store.now + lasts
        # The others leave first, so that the one maker who stays cannot trade with them.
        others = [_requote(book, number, Top()) for number in range(1, len(book.state.house))]
        return [*trade, *others, _requote(book, 0, left)]


def _requote(book: Book, number: int, top: Top) -> Quote:
    return Quote(Request(f"{HOUSE_MAKER}{number + 1}", "house"), (QuoteEntry("house", book.symbol, top),))


def _ticked(price: Price | None, way: int, ticks: Ticks) -> Price | None:
    return None if price is None else Side(way).tick_beyond(price + way, ticks)


def _quoted(bid: Price | None, bid_size: int, ask: Price | None, ask_size: int) -> Top:
    return Top(bid or None, bid_size if bid else 0, ask, ask_size if ask else 0)


def _no_bid(book: Book, house: Top) -> Top:
    return Top(None, 0, house.ask, house.ask_size)


def _no_offer(book: Book, house: Top) -> Top:
    return Top(house.bid, house.bid_size)


def _thin(book: Book, house: Top) -> Top:
    """One contract a side, so that a larger order drills through."""
    return _quoted(house.bid, 1, house.ask, 1)


def _wide(book: Book, house: Top) -> Top:
    rules = rules_in(book.option_class.period.session, book.option_class.rules)
    return _widened(book, house, rules.width.at(house.bid or 0) * 3 // 2)


def _too_wide_for_market_orders(book: Book, house: Top) -> Top:
    return _widened(book, house, book.option_class.rules.market_width.maximum + 1)


def _widened(book: Book, house: Top, width: Price) -> Top:
    ask = max((house.bid or 0) + width, house.ask or 0)
    return _quoted(house.bid, house.bid_size, book.option_class.rules.ticks.ceiling(ask), 1)


def _gapped(way: Side, book: Book, house: Top) -> Top:
    """A jump so far that an order at the old price is a fat finger."""
    rules = book.option_class.rules
    in_rth = book.option_class.period.session is RTH
    amounts = rules.fat_finger.amount if in_rth else rules.fat_finger.amount_outside_rth
    low, high = house.bid or 0, house.ask or house.bid or 0
    jump = high - low + amounts.fine_at(high) * 3 // 2 // FINE
    if way is BUY or jump >= low:
        low, high = low + jump, high + jump
    else:
        low, high = low - jump, high - jump
    return _quoted(rules.ticks.floor(low), 1, rules.ticks.ceiling(max(high, low + 1)), 1)


_PULLS: tuple[Callable[[Book, Top], Top], ...] = (
    _wide,
    _no_bid,
    partial(_gapped, BUY),
    _thin,
    _no_offer,
    _too_wide_for_market_orders,
    partial(_gapped, SELL),
)
