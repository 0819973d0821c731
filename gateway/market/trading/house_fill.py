"""The operator's fill of one given order, against the house and ahead of any other order."""

from gateway.market.book.book import OPEN, Book
from gateway.market.book.order_store import OrderStore
from gateway.market.commands import FillOrder
from gateway.market.events import Liquidity
from gateway.market.orders import HOUSE, Order, OrderParams
from gateway.market.prices import format_price
from gateway.market.reasons import RefusedError
from gateway.market.sides import Side
from gateway.market.trading import matching, reserve, validation

_CONTRA = f"{HOUSE}OPERATOR"


def fill(store: OrderStore, book: Book, order: Order, command: FillOrder) -> None:
    params = order.params
    size = order.leaves if command.size is None else command.size
    price = order.price or order.limit if command.price is None else command.price
    if book.state.status is not OPEN:
        raise RefusedError("not_open", f"series {book.symbol} is {book.state.status}, so nothing can trade")
    if not 0 < size <= order.leaves:
        raise RefusedError("bad_quantity", f"the size must be from 1 to the {order.leaves} that are left")
    if params.all_or_none and size != order.leaves:
        raise RefusedError("bad_quantity", f"order {order.id} is all-or-none, and {order.leaves} are left")
    if price is None:
        raise RefusedError("bad_price", f"order {order.id} is not displayed and has no limit: give a price")
    if fault := validation.price_fault(price, book.option_class.rules, "price"):
        raise RefusedError(fault.code, fault.message)
    if order.limit is not None and not params.side.reaches(order.limit, price):
        sentence = f"{format_price(price)} is beyond the order's limit, {format_price(order.limit)}"
        raise RefusedError("bad_price", sentence)

    name = f"fill-{store.counters.order_id + 1}"
    contra = store.draft(
        OrderParams(
            _CONTRA, name, book.symbol, Side(-params.side), size, price, capacity="F", market=book.market
        )
    )
    store.admit(book, contra)
    matching.trade(store, book, (contra, order), price, size, (Liquidity.REMOVED, Liquidity.ADDED))
    reserve.reload(store, book, order)
