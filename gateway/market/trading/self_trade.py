"""Self-trade prevention: what happens in place of a trade between two marked orders of one firm."""

from msgspec.structs import replace

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.events import ExecType
from gateway.market.orders import Order, OrderParams, SelfTrade
from gateway.market.reasons import Notice

ENDS_INCOMING = frozenset({SelfTrade.CANCEL_NEWEST, SelfTrade.CANCEL_BOTH})
BY_SIZE = frozenset({SelfTrade.CANCEL_SMALLEST, SelfTrade.DECREMENT, SelfTrade.DECREMENT_LEAVES})


def is_own(params: OrderParams, resting: Order) -> bool:
    """Whether a marked order is kept from trading with `resting`."""
    theirs = resting.params
    return (
        theirs.self_trade is not None
        and theirs.firm_name == params.firm_name
        and theirs.self_trade_group == params.self_trade_group
        and (theirs.efid == params.efid or not (theirs.self_trade_by_efid or params.self_trade_by_efid))
    )


def prevent(store: OrderStore, book: Book, incoming: Order, resting: Order) -> None:
    mode = incoming.params.self_trade
    if mode in BY_SIZE and incoming.leaves != resting.leaves:
        smaller, larger = sorted((incoming, resting), key=lambda order: order.leaves)
        size = smaller.leaves
        store.cancel(book, smaller, _reason(larger))
        if mode is not SelfTrade.CANCEL_SMALLEST:
            if mode is SelfTrade.DECREMENT:
                larger.params = replace(larger.params, quantity=larger.params.quantity - size)
            book.resize(larger, larger.leaves - size)
            store.changes.orders[larger.id] = larger
            store.report(ExecType.DECREMENTED, larger, _reason(smaller, f"; it is cut by {size}"))
        return
    if mode is not SelfTrade.CANCEL_NEWEST:
        store.cancel(book, resting, _reason(incoming))
    if mode is not SelfTrade.CANCEL_OLDEST:
        store.cancel(book, incoming, _reason(resting))


def _reason(other: Order, outcome: str = "") -> Notice:
    return Notice("self_trade", f"the order would have traded with your own order {other.id}{outcome}")
