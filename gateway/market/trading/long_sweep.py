"""An arriving order that would trade with more orders than a slice allows leaves them on the agenda."""

from msgspec.structs import replace

from gateway.market.book.agenda import Reloads, Remainder, Takes
from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.orders import Order, TimeInForce
from gateway.market.protections.pipeline import Decision
from gateway.market.risk import checks
from gateway.market.trading import matching

TRADE_COST = 3


def schedule(store: OrderStore, book: Book, order: Order, decision: Decision) -> bool:
    """Says whether it did. A sweep that is more than a row of trades is done at once."""
    params = order.params
    reach = decision.reach or book.option_class.rules.furthest(params.side)
    if (
        not matching.can_trade(book, params, reach)
        or params.min_quantity
        or (params.iso and params.route_to)
        or checks.check_reach(store, book, order, reach)[1]
    ):
        return False
    reach = matching.here(book, params, reach)
    whole = params.all_or_none or params.time_in_force is TimeInForce.FOK
    if whole and matching.depth(book, params.side, reach, order.leaves) < order.leaves:
        return False
    steps = matching.plan(store, book, order, reach)
    sizes = [size for _, size in steps]
    if store.has_room(TRADE_COST * len(steps)) or not all(sizes) or (whole and sum(sizes) < order.leaves):
        return False
    book.schedule(Takes([resting.id for resting, _ in steps], sizes, order.id, whole))
    book.schedule(Reloads([resting.id for resting, _ in steps if resting.reserve]))
    book.schedule(Remainder([order.id], replace(decision, checks=[])))
    return True
