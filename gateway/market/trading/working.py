"""Working an order at a price: trade up to it, here and away, then display what is left."""

from msgspec.structs import replace

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.events import ExecType
from gateway.market.orders import IMMEDIATE, Order, OrderParams, TimeInForce
from gateway.market.prices import Price, format_price
from gateway.market.protections.drill_through import DrillThrough
from gateway.market.protections.pipeline import AnyReason
from gateway.market.reasons import AwayMarket, Notice
from gateway.market.risk import checks
from gateway.market.rules.parameters import StopElection
from gateway.market.trading import all_or_none, away, matching, reserve, routing


def post_only_rejection(book: Book, params: OrderParams, reach: Price) -> Notice | None:
    if not (params.post_only and matching.can_trade(book, params, reach)):
        return None
    best = format_price(book.ladder(-params.side).best or 0)
    return Notice("post_only", f"the order would take the {params.side.far_name} at {best}", "post_only")


def fills_at_once(store: OrderStore, book: Book, order: Order, reach: Price) -> bool:
    params, routed = order.params, 0
    if params.post_only:
        return False
    if away.can_route(book, params, reach):
        routed = book.state.away.far_size(params.side)
    else:
        reach = matching.here(book, params, reach)
    if routed + matching.depth(book, params.side, reach, order.leaves) < order.leaves:
        return False
    return routed + matching.certain(order, matching.plan(store, book, order, reach)) >= order.leaves


def sweep(store: OrderStore, book: Book, order: Order, reach: Price, *, routes: bool = True) -> None:
    """Take the best prices up to `reach`, ours ahead of the away quote's at one price."""
    params = order.params
    barred = None
    if store.risk:
        if matching.cancel_if_tripped(store, book, order):
            return
        reach, barred = checks.check_reach(store, book, order, reach)
    if params.post_only:
        if rejection := post_only_rejection(book, params, reach):
            store.cancel(book, order, rejection)
        return
    if params.all_or_none:
        all_or_none.fill(store, book, order, reach)
    elif book.hidden or matching.can_trade(book, params, reach):
        matching.take(store, book, order, reach)
    if params.routing and routes and order.leaves and away.can_route(book, params, reach):
        routing.route(store, book, order, reach)
        matching.take(store, book, order, reach)
    if barred and order.leaves:
        store.cancel(book, order, barred)


def work(
    store: OrderStore,
    book: Book,
    order: Order,
    reach: Price,
    reason: AnyReason | None,
    *,
    routes: bool = True,
) -> None:
    """The order is in hand or resting. If it stays at its price, it keeps its priority."""
    sweep(store, book, order, reach, routes=routes)
    if not order.leaves:
        return
    params = order.params
    side = params.side
    quote = None if params.iso else book.state.away.far(side)
    price: Price | None = reach
    if quote is not None and side.reaches(reach, quote) and order.price != reach:
        price = None if params.cancel_back else away.displayable(book, side, reach, order.price)
        if price is not None and params.adjust_once and order.limit is not None:
            locked = side.most_aggressive(price, side.tick_short(quote, book.option_class.rules.ticks))
            order.limit = order.wanted or locked
            reason, reach = AwayMarket(side, reach, quote, price, back_to=order.limit), order.limit
            store.changes.orders[order.id] = order
            if order.drilling:
                store.leave_drill(book, order)
        elif price is not None and order.drilling and isinstance(reason, DrillThrough):
            reason = replace(reason, away=quote, displayed=price)
        else:
            reason = AwayMarket(side, reach, quote, price)
    if price is None:
        store.cancel(book, order, reason)
        return
    if price != reach and not order.drilling:
        book.cap(order, reach, price)
    elif order.wanted is not None:
        order.wanted = None
        del book.capped[order.id]
    if price != order.price:
        _display(store, book, order, price, reason)


def _display(store: OrderStore, book: Book, order: Order, price: Price, reason: AnyReason | None) -> None:
    params = order.params
    book.take(order)
    order.stamp = store.stamp()
    if params.max_floor:
        order.reserve = reserve.hidden_part(order)
    book.display(order, price)
    store.changes.orders[order.id] = order
    if (
        order.drilling
        and book.stops is not None
        and book.option_class.rules.stop_election is StopElection.TRADE_OR_QUOTE
    ):
        book.stops.saw(params.side, price, params.side.near_name)
    if price != order.reported:
        order.reported = price
        if isinstance(reason, DrillThrough):
            reason = replace(reason, displayed=price)
        store.report(ExecType.RESTATED, order, reason)


def move_back(store: OrderStore, book: Book, order: Order) -> None:
    """An order that the away quote held goes as far as it now may."""
    side, wanted = order.params.side, order.wanted
    if wanted is not None:
        store.changes.orders[order.id] = order
        work(
            store,
            book,
            order,
            wanted,
            AwayMarket(side, wanted, book.state.away.far(side), wanted),
            routes=False,
        )


def work_at_once(store: OrderStore, book: Book, order: Order, reach: Price, reason: AnyReason | None) -> None:
    """Trade what can be traded now and cancel the rest: an IOC, or a market order that cannot drill."""
    params = order.params
    if params.time_in_force is TimeInForce.FOK or params.all_or_none:
        code = "fok" if params.time_in_force in IMMEDIATE else "no_liquidity"
        _trade_at_least(store, book, order, reach, order.leaves, code)
    elif params.min_quantity:
        _trade_at_least(store, book, order, reach, min(params.min_quantity, order.leaves), "min_quantity")
    if order.leaves:
        sweep(store, book, order, reach)
    if not order.leaves:
        return
    quote = None if params.iso else book.state.away.far(params.side)
    if quote is not None and params.side.reaches(reach, quote):
        far = f"{params.side.far_name} {format_price(quote)}"
        reason = Notice("no_liquidity", f"nothing more can trade here without passing the away {far}")
    elif isinstance(reason, DrillThrough):
        reason = replace(reason, cancelled=True)
    else:
        reason = Notice("no_liquidity", "nothing more can trade at once")
    store.cancel(book, order, reason)


def _trade_at_least(
    store: OrderStore, book: Book, order: Order, reach: Price, needed: int, code: str
) -> None:
    params = order.params
    if store.risk:
        if matching.cancel_if_tripped(store, book, order):
            return
        reach, _ = checks.check_reach(store, book, order, reach)
    within = matching.here(book, params, reach)
    available = matching.depth(book, params.side, within, needed)
    about = "at most " if params.self_trade or book.hidden else ""
    if available >= needed:
        steps = matching.plan(store, book, order, within)
        available, about = matching.certain(order, steps), ""
        if available >= needed:
            matching.execute(store, book, order, steps, whole=True)
            return
    sentence = f"{about}{available} can trade at once up to {format_price(reach)}; {needed} must"
    if params.time_in_force not in IMMEDIATE:
        sentence += ", and an all-or-none market order does not rest"
    store.cancel(book, order, Notice(code, sentence))


def direct(store: OrderStore, book: Book, order: Order, reach: Price) -> None:
    """A directed ISO skips this book, and does not rest."""
    if away.can_route(book, order.params, reach):
        routing.route(store, book, order, reach)
    if order.leaves:
        sentence = f"nothing more can trade at {order.params.route_to} up to {format_price(reach)}"
        store.cancel(book, order, Notice("no_liquidity", sentence))
