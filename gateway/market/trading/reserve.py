"""Reserve orders, which display part of their size and reload when that part has traded."""

from zlib import crc32

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.events import ExecType
from gateway.market.orders import Order
from gateway.market.reasons import Notice


def hidden_part(order: Order) -> int:
    """A random display is drawn from the order's id and size, so that a run can be repeated."""
    floor, spread = order.params.max_floor, order.params.display_range
    if not floor:
        return 0
    drawn = crc32(b"%d %d" % (order.id, order.leaves)) % (2 * spread + 1) - spread
    return max(order.leaves - floor - drawn, 0)


def reload(store: OrderStore, book: Book, order: Order) -> None:
    """If the display is used up, show more, behind the other orders at the price."""
    price = order.price
    if price is None or order.displayed:
        return
    book.take(order)
    order.stamp, order.reserve = store.stamp(), hidden_part(order)
    book.display(order, price)
    store.changes.orders[order.id] = order
    sentence = f"{order.displayed} more are displayed, and {order.reserve} stay in reserve"
    store.report(ExecType.RELOADED, order, Notice("reserve_reload", sentence))
