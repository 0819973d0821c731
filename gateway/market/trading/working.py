"""Working an order at a price: trade up to it, then display what is left.

The away market caps the display at one tick short of its quote. An order that it holds moves
back toward its own price when that quote does, and never retreats.
"""

from msgspec.structs import replace

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.events import ExecType
from gateway.market.nbbo import Top
from gateway.market.orders import Order, OrderParams, TimeInForce, by_time
from gateway.market.prices import Price, format_price
from gateway.market.protections.drill_through import DrillThrough
from gateway.market.protections.pipeline import AnyReason
from gateway.market.reasons import AwayMarket, Notice
from gateway.market.rules.parameters import StopElection
from gateway.market.sides import Side
from gateway.market.trading import matching


def displayable(book: Book, side: Side, price: Price, already: Price | None) -> Price | None:
    """`price`, or the away cap if it would lock or cross. None if no tick is short of the quote."""
    away = book.state.away.far(side)
    if away is None or side * (away - price) > 0:
        return price
    rules = book.option_class.rules
    cap = side.tick_short(away - side, rules.ticks)
    if already is not None:
        return side.most_aggressive(cap, already)
    return cap if 0 < cap <= rules.max_price else None


def post_only_refusal(book: Book, params: OrderParams, reach: Price) -> Notice | None:
    if not (params.post_only and matching.can_trade(book, params, reach)):
        return None
    best = format_price(book.ladder(-params.side).best or 0)
    return Notice("post_only", f"the order would take the {params.side.far_name} at {best}", "post_only")


def work(store: OrderStore, book: Book, order: Order, reach: Price, reason: AnyReason | None) -> None:
    """The order is in hand or resting. If it stays at its price, it keeps its priority."""
    params = order.params
    if matching.can_trade(book, params, reach):
        if refusal := post_only_refusal(book, params, reach):
            store.cancel(book, order, refusal)
            return
        matching.execute(store, book, order, matching.plan(book, order, reach))
        if not order.leaves:
            return

    side = params.side
    away = None if params.iso else book.state.away.far(side)
    price: Price | None = reach
    if away is not None and side.reaches(reach, away) and order.price != reach:
        price = None if params.cancel_back else displayable(book, side, reach, order.price)
        if price is not None and order.drilling and isinstance(reason, DrillThrough):
            reason = replace(reason, away=away, displayed=price)
        else:
            reason = AwayMarket(side, reach, away, price)
    if price is None:
        store.cancel(book, order, reason)
        return
    if price != reach and not order.drilling:
        order.wanted, book.capped[order.id] = reach, order
    elif order.wanted is not None:
        order.wanted = None
        del book.capped[order.id]
    if price != order.price:
        _display(store, book, order, price, reason)


def _display(store: OrderStore, book: Book, order: Order, price: Price, reason: AnyReason | None) -> None:
    book.take(order)
    order.stamp = store.stamp()
    book.display(order, price)
    store.changes.orders[order.id] = order
    if (
        order.drilling
        and book.stops is not None
        and book.option_class.rules.stop_election is StopElection.TRADE_OR_QUOTE
    ):
        book.stops.saw(order.params.side, price, order.params.side.near_name)
    if price != order.reported:
        order.reported = price
        if isinstance(reason, DrillThrough):
            reason = replace(reason, displayed=price)
        store.report(ExecType.RESTATED, order, reason)


def work_at_once(store: OrderStore, book: Book, order: Order, reach: Price, reason: AnyReason | None) -> None:
    """Trade what can be traded now and cancel the rest: an IOC, or an unprotected market order."""
    params = order.params
    steps = matching.plan(book, order, reach)
    available = sum(size for _, size in steps)
    all_or_none = params.time_in_force is TimeInForce.FOK
    needed = order.leaves if all_or_none else min(params.min_quantity, order.leaves)
    if available < needed:
        sentence = f"{available} can trade at once up to {format_price(reach)}; {needed} must"
        store.cancel(book, order, Notice("fok" if all_or_none else "min_quantity", sentence))
        return
    matching.execute(store, book, order, steps)
    if not order.leaves:
        return
    away = None if params.iso else book.state.away.far(params.side)
    if away is not None and params.side.reaches(reach, away):
        far = f"{params.side.far_name} {format_price(away)}"
        reason = Notice("no_liquidity", f"nothing more can trade here without passing the away {far}")
    elif isinstance(reason, DrillThrough):
        reason = replace(reason, cancelled=True)
    else:
        reason = Notice("no_liquidity", "nothing more can trade at once")
    store.cancel(book, order, reason)


def follow_away(store: OrderStore, book: Book, old: Top) -> None:
    """Where the away quote has moved back from `old`, the orders that it held go as far as they may."""
    if not book.capped:
        return
    away = book.state.away
    freed = [side for side in Side if _moved_back(side, old.far(side), away.far(side))]
    if not freed:
        return
    for order in sorted((o for o in book.capped.values() if o.params.side in freed), key=by_time):
        side, wanted = order.params.side, order.wanted
        if wanted is not None:
            store.changes.orders[order.id] = order
            work(store, book, order, wanted, AwayMarket(side, wanted, away.far(side), wanted))


def _moved_back(side: Side, old: Price | None, new: Price | None) -> bool:
    return old is not None and (new is None or not side.reaches(old, new))
