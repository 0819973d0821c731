"""Busting and correcting a trade. Contracts that are taken back do not return to the book.

The order keeps its quantity, so its CumQty and LeavesQty no longer add up to it.
"""

from msgspec.structs import replace

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.commands import AmendTrade
from gateway.market.events import ExecType, Fill, Party, Trade, TradeAmended
from gateway.market.orders import CANCELLED, FILLED, Order
from gateway.market.prices import format_price
from gateway.market.reasons import Notice, RefusedError


def amend(store: OrderStore, book: Book, command: AmendTrade) -> None:
    old = command.trade
    if not old.size:
        raise RefusedError("already_busted", f"trade {old.id} is already busted")
    if not 0 <= command.size <= old.size:
        raise RefusedError("bad_quantity", f"a corrected size must be from 0 to the trade's {old.size}")
    if command.size and command.price <= 0:
        raise RefusedError("bad_price", "a corrected price must be above zero")
    if (command.price, command.size) == (old.price, old.size):
        raise RefusedError("no_change", f"trade {old.id} already has this price and size")

    new = replace(old, price=command.price, size=command.size)
    closed = {order.id: order for order in command.closed_orders}
    first, second = (
        _restate(store, store.orders.get(party.order_id) or closed.get(party.order_id), party, old, new)
        for party in old.parties
    )
    state = book.state
    state.trade_seq += 1
    store.emit(TradeAmended(store.now, state.trade_seq, replace(new, parties=(first, second))))
    if state.last_trade == old.id:
        if new.size:
            state.last_sale = new.price
        else:
            state.last_sale, state.last_trade = command.earlier_sale, command.earlier_trade
    store.changed(book)


def _restate(store: OrderStore, order: Order | None, party: Party, old: Trade, new: Trade) -> Party:
    if order is None:  # a house quote, of which no history is kept
        return party
    taken_back = old.size - new.size
    order.filled -= taken_back
    order.notional += new.size * new.price - old.size * old.price
    if order.state is FILLED and taken_back:
        order.move(CANCELLED)
    store.changes.orders[order.id] = order

    was = f"trade {old.id} of {old.size} at {format_price(old.price)}"
    if new.size:
        exec_type, shown = ExecType.CORRECTED, new
        reason = Notice("correction", f"{was} is corrected to {new.size} at {format_price(new.price)}")
    else:
        exec_type, shown = ExecType.BUSTED, old
        reason = Notice("bust", f"{was} is busted")
    fill = Fill(old.id, shown.price, shown.size, party.liquidity, party.exec_id)
    return replace(party, exec_id=store.report(exec_type, order, reason, fill))
