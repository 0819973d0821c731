"""The opening auction, after the night and after a halt. Ours, modelled on C1 Rule 5.31."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, groupby

from gateway.market.book.allocation import Share, allocate
from gateway.market.book.book import Book
from gateway.market.book.ladder import Level
from gateway.market.book.order_store import OrderStore
from gateway.market.book.queuing import ranking_limit
from gateway.market.events import Auctioned, Checked, Liquidity, Status, StatusChanged
from gateway.market.nbbo import Nbbo, best_ask, best_bid
from gateway.market.orders import Order, TimeInForce, by_time
from gateway.market.prices import FINE, MAX_PRICE, Fine, Price
from gateway.market.protections.pipeline import decide_after_auction
from gateway.market.reasons import Notice
from gateway.market.sides import BUY, SELL, Side
from gateway.market.trading import entry, matching, working

_MISSED = Notice("at_open", "what is left of an at-the-open order is cancelled after the opening")


def set_status(store: OrderStore, book: Book, status: Status) -> None:
    if book.state.status is not status:
        book.state.status = status
        store.emit(StatusChanged(store.now, book.symbol, status))
        store.changed(book)


def try_open(store: OrderStore, book: Book, *, force: bool = False) -> None:
    """Open a queuing series if its composite market is sound, or nothing queued could trade."""
    period, rules = book.option_class.period, book.option_class.rules
    composite = _composite(book)
    bid, ask = composite.bid, composite.ask
    width = rules.opening.width.at(bid or 0)
    sound = bid is not None and ask is not None and 0 <= ask - bid <= width
    marketable = _any_marketable(book)
    if marketable and not (sound or force):
        return

    set_status(store, book, Status.OPEN)
    orders = sorted((o for o in book.queue.values() if period.admits(o.params.sessions)), key=by_time)
    if bid is None or ask is None:
        for order in orders:
            _enter(store, book, order, None)
    else:
        collar = (bid + ask - width) * FINE // 2, (bid + ask + width) * FINE // 2
        if marketable:
            _auction(store, book, orders, composite, collar)
        _enter_leftovers(store, book, orders, collar)
    _cancel_at_open(store, book, orders)


def _composite(book: Book) -> Nbbo:
    """The best of the makers' quotes and the away quote."""
    bid, ask = book.state.away.bid, book.state.away.ask
    for quote in book.quotes.values():
        if not book.option_class.period.admits(quote.params.sessions):
            continue
        if quote.params.side is BUY:
            bid = best_bid(bid, quote.limit)
        else:
            ask = best_ask(ask, quote.limit)
    return Nbbo(bid, ask)


def _any_marketable(book: Book) -> bool:
    """A market order always counts, even with nothing to trade against."""
    away, period = book.state.away, book.option_class.period
    bid, ask = book.queue.best(BUY, period), book.queue.best(SELL, period)
    lowest_offer, highest_bid = best_ask(ask, away.ask), best_bid(bid, away.bid)
    return (bid is not None and bid >= (lowest_offer or MAX_PRICE + 1)) or (
        ask is not None and ask <= (highest_bid or 0)
    )


def _auction(
    store: OrderStore, book: Book, orders: list[Order], composite: Nbbo, collar: tuple[Fine, Fine]
) -> None:
    buys = sorted((o for o in orders if o.params.side is BUY), key=lambda o: -ranking_limit(o))
    sells = sorted((o for o in orders if o.params.side is SELL), key=ranking_limit)
    price, volume = _opening_price(book, buys, sells, collar)
    if not volume:
        return
    store.emit(Auctioned(store.now, book.symbol, composite, collar, price, volume))
    sellers = _shares(book, sells, volume)
    for buyer, wanted in reversed(_shares(book, buys, volume)):
        while wanted:
            seller, offered = sellers.pop()
            size = min(wanted, offered)
            matching.trade(store, book, (buyer, seller), price, size, (Liquidity.OPENING,) * 2)
            wanted -= size
            if offered > size:
                sellers.append((seller, offered - size))


def _opening_price(
    book: Book, buys: list[Order], sells: list[Order], collar: tuple[Fine, Fine]
) -> tuple[Price, int]:
    """Most volume, then least imbalance, then nearest the midpoint, then the lower price."""
    buy_keys, sell_keys = [-ranking_limit(o) for o in buys], [ranking_limit(o) for o in sells]
    bought = [0, *accumulate(o.leaves for o in buys)]
    sold = [0, *accumulate(o.leaves for o in sells)]

    def rank(price: Price) -> tuple[int, int, int, Price]:
        demand, supply = bought[bisect_right(buy_keys, -price)], sold[bisect_right(sell_keys, price)]
        return -min(demand, supply), abs(demand - supply), abs(2 * price * FINE - sum(collar)), price

    best = min(map(rank, _prices_in(book, collar)), default=(0, 0, 0, 0))
    return best[3], -best[0]


def _prices_in(book: Book, collar: tuple[Fine, Fine]) -> Iterator[Price]:
    """The ticks within the collar that do not trade through an uncrossed away quote."""
    rules, away = book.option_class.rules, book.state.away
    low, high = max(-(-collar[0] // FINE), 1), min(collar[1] // FINE, rules.max_price)
    if away.bid is None or away.ask is None or away.bid <= away.ask:
        low, high = max(low, away.bid or low), min(high, away.ask or high)
    price = rules.ticks.ceiling(low)
    while price <= high:
        yield price
        price = rules.ticks.ceiling(price + 1)


def _shares(book: Book, ranked: list[Order], volume: int) -> list[Share]:
    """Who trades on one side, last first: by price, then by the class's allocation."""
    shares: list[Share] = []
    for price, orders in groupby(ranked, key=ranking_limit):
        if not volume:
            break
        level = Level(price)
        for order in orders:
            level.add(order)
        shares += allocate(level, volume, book.option_class.rules.allocation)
        volume -= min(volume, level.size)
    return shares[::-1]


def _enter_leftovers(store: OrderStore, book: Book, orders: list[Order], collar: tuple[Fine, Fine]) -> None:
    """Orders priced through the collar go last, so that they take the others at their prices."""

    def far_limit(side: Side) -> Fine:
        return collar[1] if side is BUY else collar[0]

    def through(order: Order) -> bool:
        side = order.params.side
        return order.limit is None or not side.reaches(far_limit(side), order.limit * FINE)

    _cancel_at_open(store, book, orders)
    for order in sorted(orders, key=through):
        if order.leaves:
            _enter(store, book, order, far_limit(order.params.side))


def _enter(store: OrderStore, book: Book, order: Order, collar_limit: Fine | None) -> None:
    store.withdraw(book, order)
    if order.params.is_quote:
        working.work(store, book, order, ranking_limit(order), None)
    elif collar_limit is None:
        entry.release(store, book, order, book.nbbo())
    else:
        snapshot = entry.snapshot_for(store, book, order, book.nbbo())
        decision = decide_after_auction(order, snapshot, collar_limit)
        store.emit(Checked(store.now, order.id, snapshot.nbbo, snapshot.last_sale, decision.checks))
        entry.execute(store, book, order, decision)


def _cancel_at_open(store: OrderStore, book: Book, orders: list[Order]) -> None:
    for order in orders:
        if order.leaves and order.params.time_in_force is TimeInForce.AT_OPEN:
            store.cancel(book, order, _MISSED)
