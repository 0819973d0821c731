"""All-or-none orders rest unseen, even through the other side, until all of one can trade."""

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.orders import Order
from gateway.market.prices import Price
from gateway.market.sides import Side
from gateway.market.trading import matching


def fill(store: OrderStore, book: Book, order: Order, reach: Price) -> bool:
    """Trade all of the order or none. Says whether it is now closed."""
    if store.risk and matching.cancel_if_tripped(store, book, order):
        return True
    reach = matching.here(book, order.params, reach)
    if matching.depth(book, order.params.side, reach, order.leaves) < order.leaves:
        return False
    steps = matching.plan(store, book, order, reach)
    if matching.certain(order, steps) < order.leaves:
        return False
    matching.execute(store, book, order, steps, whole=True)
    return True


def fill_first(store: OrderStore, book: Book) -> bool:
    """Fill the first resting one that the book has grown large enough for. Says whether there was one."""
    for side in Side:
        for level in book.hidden.get(side, ()):
            available = matching.depth(book, side, level.price, next(iter(level.largest_first())).leaves)
            if not available:
                break
            if available < level.smallest():
                continue
            for order in level.orders.values():
                if order.leaves <= available and fill(store, book, order, level.price):
                    return True
    return False
