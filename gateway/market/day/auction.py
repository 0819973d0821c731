"""The opening auction's price, and who trades with whom at it."""

from bisect import bisect_right
from itertools import accumulate, groupby

from gateway.market.book.agenda import Crosses
from gateway.market.book.allocation import Share, allocate
from gateway.market.book.book import Book
from gateway.market.book.ladder import Level
from gateway.market.book.queuing import ranking_limit
from gateway.market.orders import Order
from gateway.market.prices import FINE, Fine, Price
from gateway.market.sides import BUY, SELL


def cross(book: Book, orders: list[Order], collar: tuple[Fine, Fine], midpoint: Fine) -> Crosses | None:
    """`orders` are in time priority. None if nothing can trade."""
    low, high = collar[0] // FINE, collar[1] // FINE
    buys = [o for o in orders if o.params.side is BUY and (o.limit is None or o.limit >= low)]
    sells = [o for o in orders if o.params.side is SELL and (o.limit is None or o.limit <= high)]
    buys.sort(key=ranking_limit, reverse=True)
    sells.sort(key=ranking_limit)
    price, volume = _opening_price(book, buys, sells, collar, midpoint)
    if not volume:
        return None
    crosses = Crosses([], [], [], price)
    sellers = _shares(book, sells, volume)[::-1]
    for buyer, wanted in _shares(book, buys, volume):
        while wanted:
            seller, offered = sellers.pop()
            size = min(wanted, offered)
            crosses.ids.append(buyer.id)
            crosses.sellers.append(seller.id)
            crosses.sizes.append(size)
            wanted -= size
            if offered > size:
                sellers.append((seller, offered - size))
    return crosses


def _opening_price(
    book: Book, buys: list[Order], sells: list[Order], collar: tuple[Fine, Fine], midpoint: Fine
) -> tuple[Price, int]:
    """Most volume, then least imbalance, then nearest the midpoint, then the lower price."""
    buy_keys, sell_keys = [-ranking_limit(o) for o in buys], [ranking_limit(o) for o in sells]
    bought = [0, *accumulate(o.leaves for o in buys)]
    sold = [0, *accumulate(o.leaves for o in sells)]

    def rank(price: Price) -> tuple[int, int, int, Price]:
        demand, supply = bought[bisect_right(buy_keys, -price)], sold[bisect_right(sell_keys, price)]
        return -min(demand, supply), abs(demand - supply), abs(price * FINE - midpoint), price

    limits = {*sell_keys, *(-key for key in buy_keys)}
    best = min(map(rank, _candidates(book, collar, {*limits, midpoint // FINE})), default=(0, 0, 0, 0))
    return best[3], -best[0]


def _candidates(book: Book, collar: tuple[Fine, Fine], marks: set[Price]) -> set[Price]:
    """Ticks within the collar that do not trade through an uncrossed away quote.

    Volume and imbalance change only at a limit, so the best price is at or next to a limit, the
    midpoint or an end of the range.
    """
    rules, away = book.option_class.rules, book.state.away
    ticks = rules.ticks
    low, high = -(-collar[0] // FINE), min(collar[1] // FINE, rules.max_price)
    if away.bid is None or away.ask is None or away.bid <= away.ask:
        low, high = max(low, away.bid or low), min(high, away.ask or high)
    return {
        price
        for mark in (*marks, low, high)
        for price in (ticks.floor(mark - 1), ticks.floor(mark), ticks.ceiling(mark + 1))
        if low <= price <= high
    }


def _shares(book: Book, ranked: list[Order], volume: int) -> list[Share]:
    """Who trades on one side: by price, then by the class's allocation."""
    shares: list[Share] = []
    for price, orders in groupby(ranked, key=ranking_limit):
        if not volume:
            break
        level = Level(price)
        for order in orders:
            level.add(order)
        shares += allocate(level, volume, book.option_class.rules.allocation)
        volume -= min(volume, level.size)
    return shares
