"""Routing: an order takes the away quote, which is then smaller or gone until the feed sends another."""

from msgspec.structs import replace

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.events import Fill, Liquidity
from gateway.market.orders import Order
from gateway.market.prices import Price
from gateway.market.reasons import Routed
from gateway.market.risk import limits
from gateway.market.trading import away, matching

UNNAMED_VENUE = "AMEX"
"""A client expects one of the exchanges, even if the feed names none."""


def route(store: OrderStore, book: Book, order: Order, reach: Price) -> None:
    """Follows `away.can_route`."""
    if store.risk and matching.cancel_if_tripped(store, book, order):
        return
    state, params = book.state, order.params
    top, side = state.away, params.side
    price, quoted = top.far(side) or 0, top.far_size(side)
    size = min(quoted, order.leaves)
    left = quoted - size
    if side > 0:
        venue, state.away = state.ask_venue, replace(top, ask=price if left else None, ask_size=left)
    else:
        venue, state.away = state.bid_venue, replace(top, bid=price if left else None, bid_size=left)
    venue = venue or params.route_to or UNNAMED_VENUE
    fill = Fill(store.counters.exec_id + 1, price, size, Liquidity.ROUTED, contra=venue)
    reason = Routed(side, venue, price, size, away_size=quoted, reach=reach)
    matching.fill_order(store, book, order, fill, reason)
    matching.set_last_sale(store, book, price, None)
    if store.risk:
        limits.count(store, book, params, price, size)
    if not left:
        away.free(book, [side])
