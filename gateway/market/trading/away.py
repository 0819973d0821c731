"""The away quote: how it changes, and the cap that it puts on a book-only order's display.

The cap is one tick short of that quote. An order that it holds moves back when the quote does,
and never retreats.
"""

from msgspec import UNSET, UnsetType

from gateway.market.book.agenda import Reroutes, Returns
from gateway.market.book.book import COMPLEX_LEG, Book
from gateway.market.book.order_store import OrderStore
from gateway.market.commands import SetAway
from gateway.market.nbbo import Top
from gateway.market.orders import Order, OrderParams, Routing, TimeInForce, by_time
from gateway.market.prices import Price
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


def update(store: OrderStore, book: Book, command: SetAway) -> None:
    state, old = book.state, book.state.away
    state.away = Top(
        *_side(old.bid, old.bid_size, command.bid, command.bid_size),
        *_side(old.ask, old.ask_size, command.ask, command.ask_size),
    )
    if command.venue is not UNSET:
        bid = command.bid is not UNSET or command.bid_size is not UNSET
        ask = command.ask is not UNSET or command.ask_size is not UNSET
        state.bid_venue = command.venue if bid or not ask else state.bid_venue
        state.ask_venue = command.venue if ask or not bid else state.ask_venue
    if command.last_sale is not UNSET:
        sale = command.last_sale or None
        if sale is not None and command.complex_leg and not book.nbbo().spans(sale):
            state.last_sale, state.last_trade = sale, COMPLEX_LEG
        else:
            matching.set_last_sale(store, book, sale, None)
    store.changed(book)
    if book.capped:
        free(book, [side for side in Side if _moved_back(side, old.far(side), state.away.far(side))])
    if book.reroutes and (ids := [order.id for side in Side for order in _rerouting(book, side)]):
        book.schedule(Reroutes(ids))


def _side(
    old_price: Price | None, old_size: int, price: Price | UnsetType | None, size: int | UnsetType
) -> tuple[Price | None, int]:
    """A price that comes without a size keeps the old size, or has size 1."""
    new_price = old_price if price is UNSET else price
    new_size = (old_size or 1) if size is UNSET else size
    return (new_price, new_size) if new_price and new_size else (None, 0)


def _moved_back(side: Side, old: Price | None, new: Price | None) -> bool:
    return old is not None and (new is None or not side.reaches(old, new))


def free(book: Book, sides: list[Side]) -> None:
    """The away quote has moved back from these sides, so the orders that it held go as far as they may."""
    sides = [side for side in sides if side in book.rearmost and _any_can_move(book, side)]
    if not sides:
        return
    for side in sides:
        del book.rearmost[side]  # each order that is still held notes its price again
    orders = sorted((order for order in book.capped.values() if order.params.side in sides), key=by_time)
    book.schedule(Returns([order.id for order in orders]))


def _any_can_move(book: Book, side: Side) -> bool:
    away = book.state.away.far(side)
    if away is None or matching.depth(book, side, away, 1):
        return True
    return not side.reaches(book.rearmost[side], side.tick_short(away - side, book.option_class.rules.ticks))


def can_route(book: Book, params: OrderParams, reach: Price) -> bool:
    """Whether the order is routable, and the away quote is within `reach` and at a venue it may go to."""
    side, state = params.side, book.state
    away = state.away.far(side)
    if params.routing is None or away is None or not side.reaches(reach, away):
        return False
    if (
        params.post_only
        or params.all_or_none
        or params.min_quantity
        or params.time_in_force is TimeInForce.FOK
    ):
        return False
    if not params.route_to:
        return not params.iso
    return (state.ask_venue if side > 0 else state.bid_venue) in ("", params.route_to)


def reroutes(book: Book, order: Order) -> bool:
    """Whether a resting order routes again at the present away quote."""
    params = order.params
    if order.price is None or params.routing is Routing.ROUTE or not can_route(book, params, order.price):
        return False
    return params.routing is Routing.SUPER_AGGRESSIVE or order.price != book.state.away.far(params.side)


def _rerouting(book: Book, side: Side) -> list[Order]:
    away = book.state.away.far(side)
    orders: list[Order] = []
    for level in book.ladder(side):
        if away is None or not side.reaches(level.price, away):
            break
        orders += (order for order in level.orders.values() if order.params.routing and reroutes(book, order))
    return orders
