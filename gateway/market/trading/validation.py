"""Whether an order's parameters make sense, in its class and at this time of day."""

from gateway.market.book.book import OPEN, Book
from gateway.market.events import Status
from gateway.market.orders import IMMEDIATE, OVERNIGHT, OrderParams, Sessions, TimeInForce
from gateway.market.prices import Price, format_price
from gateway.market.reasons import Notice
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.schedule import Phase, Session
from gateway.market.times import Time

_DAY = TimeInForce.DAY
_AUCTIONS = frozenset({TimeInForce.AT_OPEN, TimeInForce.AT_CLOSE})
_RTH_IS_OVER = Notice(
    "closed", "RTH is over for the day, and the order works in no later session", "sessions"
)


def unknown_series(symbol: str) -> Notice:
    return Notice("unknown_series", f"series {symbol} is not listed", "series")


def fault_in(params: OrderParams, book: Book, now: Time) -> Notice | None:
    rules = book.option_class.rules
    return (
        price_fault(params.limit, rules, "limit")
        or (None if params.stop is None else price_fault(params.stop, rules, "stop"))
        or _contradiction(params, now)
        or (
            _handling_fault(params, book)
            if params.max_floor or params.display_range or params.all_or_none or params.route_to
            else None
        )
        or _untimely(params, book)
    )


def price_fault(price: Price | None, rules: ClassRules, field: str) -> Notice | None:
    if price is None:
        return None
    if not 0 < price <= rules.max_price:
        bounds = f"{format_price(rules.ticks.at(0))} to {format_price(rules.max_price)}"
        return Notice("bad_price", f"{format_price(price)} is outside {bounds}", field)
    tick = rules.ticks.at(price)
    if price % tick:
        sentence = f"{format_price(price)} is not a multiple of the tick, {format_price(tick)}"
        return Notice("off_tick", sentence, field)
    return None


def _invalid(message: str, field: str) -> Notice:
    return Notice("invalid_order", message, field)


def _contradiction(params: OrderParams, now: Time) -> Notice | None:
    tif = params.time_in_force
    if params.quantity <= 0:
        return Notice("bad_quantity", "the quantity must be at least 1", "quantity")
    if params.limit is None or params.stop is not None:
        if params.stop is None and tif in OVERNIGHT:
            return _invalid("a market order cannot be GTC or GTD", "time_in_force")
        if params.stop is not None and tif in _AUCTIONS:
            return _invalid("a stop cannot be at the open or at the close", "time_in_force")
        if params.sessions is not Sessions.RTH:
            return _invalid("market, stop and stop-limit orders work in RTH only", "sessions")
        if params.iso:
            return _invalid("an ISO must be a limit order", "iso")
        if params.post_only:
            return _invalid("a post-only order must be a limit order", "post_only")
    if params.min_quantity:
        if tif not in IMMEDIATE:
            return _invalid("a minimum quantity needs an IOC order", "min_quantity")
        if params.min_quantity > params.quantity:
            return _invalid("the minimum quantity is above the order's quantity", "min_quantity")
    if tif is _DAY and params.expires_at is None:
        return None
    if params.post_only and tif in IMMEDIATE:
        return _invalid("a post-only order cannot be IOC or FOK", "post_only")
    if (tif is TimeInForce.GTD) != (params.expires_at is not None):
        return _invalid("a GTD order, and no other, needs an expiry", "expires_at")
    if params.expires_at is not None and params.expires_at <= now:
        return _invalid("the order's expiry has passed", "expires_at")
    return None


def _handling_fault(params: OrderParams, book: Book) -> Notice | None:
    """Of a reserve, all-or-none or directed order."""
    if params.max_floor < 0:
        return _invalid("the display size cannot be negative", "max_floor")
    if params.display_range and not 0 < params.display_range < params.max_floor:
        return _invalid("the display range must be below the display size", "display_range")
    if (
        params.max_floor
        and params.time_in_force not in IMMEDIATE
        and not book.option_class.rules.reserve_orders
    ):
        return _invalid(f"class {book.option_class.name} takes no reserve orders", "max_floor")
    if params.all_or_none:
        if params.max_floor or params.min_quantity or params.post_only or params.iso:
            sentence = (
                "an all-or-none order cannot be reserve, post-only or an ISO, or have a minimum quantity"
            )
            return _invalid(sentence, "all_or_none")
        if params.time_in_force is TimeInForce.AT_OPEN:
            return _invalid("an all-or-none order takes no part in the opening", "all_or_none")
    if params.route_to:
        if params.routing is None or params.post_only:
            return _invalid("a directed order must be routable", "route_to")
        trades_now = book.state.status is OPEN and book.option_class.period.admits(params.sessions)
        if params.iso and not trades_now:
            return closed_fault(book) or cannot_queue(book, "a directed ISO")
    return None


def closed_fault(book: Book) -> Notice | None:
    if book.state.status is Status.EXPIRED:
        return Notice("expired", f"series {book.symbol} has expired", "series")
    if book.option_class.period.phase is Phase.CLOSED:
        return Notice("closed", f"order entry is closed for class {book.option_class.name}")
    return None


def untimely_quote(book: Book, sessions: Sessions) -> Notice | None:
    period = book.option_class.period
    too_late = period.session == "curb" and not period.admits(sessions)
    return closed_fault(book) or (_RTH_IS_OVER if too_late else None)


def cannot_queue(book: Book, what: str = "an IOC or FOK order") -> Notice:
    if book.state.status is Status.HALTED:
        return Notice("halted", f"series {book.symbol} is halted, and {what} cannot queue")
    return Notice("not_open", f"the order's session is not open, and {what} cannot queue")


def _untimely(params: OrderParams, book: Book) -> Notice | None:
    period, tif, status = book.option_class.period, params.time_in_force, book.state.status
    if status is OPEN and tif is _DAY and period.session == "rth":
        return None
    if closed := closed_fault(book):
        return closed
    admitted = period.admits(params.sessions)
    if period.session is Session.CURB and (tif is TimeInForce.AT_CLOSE or not (admitted or tif in OVERNIGHT)):
        return _RTH_IS_OVER
    trades_now = status is OPEN and admitted
    if tif in IMMEDIATE and params.stop is None and not trades_now:
        return cannot_queue(book)
    if tif is TimeInForce.AT_OPEN and trades_now:
        return _invalid(f"series {book.symbol} has already opened", "time_in_force")
    if tif is TimeInForce.AT_CLOSE and period.close_at is None:
        return _invalid("this market is always open, so it has no close", "time_in_force")
    return None
