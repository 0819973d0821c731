"""Trading: an order takes what it can reach, at the resting prices."""

from functools import partial

from gateway.market.book.allocation import Share, allocate
from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.book.timers import Timer
from gateway.market.events import ExecType, Fill, Liquidity, Party, Trade
from gateway.market.orders import FILLED, HOUSE, Order, OrderParams, SelfTrade
from gateway.market.prices import Price
from gateway.market.reasons import Notice
from gateway.market.times import MILLISECOND

_FILL = ExecType.FILL
_TAKER_AND_MAKER = (Liquidity.REMOVED, Liquidity.ADDED)


def can_trade(book: Book, params: OrderParams, reach: Price) -> bool:
    best = (book.asks if params.side > 0 else book.bids).best
    return best is not None and params.side * (reach - best) >= 0 and _allowed(book, params, best)


def _allowed(book: Book, params: OrderParams, price: Price) -> bool:
    """Only an ISO may trade at a price worse than the away quote."""
    away = book.state.away.far(params.side)
    return away is None or params.iso or params.side.reaches(away, price)


def plan(book: Book, order: Order, reach: Price) -> list[Share]:
    """The trades that an order would make, in order. A share of zero is a self-trade prevented."""
    params, wanted = order.params, order.leaves
    method = book.option_class.rules.allocation
    passes_over = partial(_is_own, params) if params.self_trade == "oldest" else None
    steps: list[Share] = []
    for level in book.ladder(-params.side):
        if not (params.side.reaches(reach, level.price) and _allowed(book, params, level.price)):
            break
        shares = allocate(level, wanted, method, passes_over)
        if params.self_trade and passes_over is None:
            for index, (resting, _) in enumerate(shares):
                if _is_own(params, resting):
                    return [*steps, *shares[:index], (resting, 0)]
        steps += shares
        wanted -= sum(size for _, size in shares)
        if not wanted:
            break
    return steps


def _is_own(params: OrderParams, resting: Order) -> bool:
    """Whether self-trade prevention keeps a marked order from trading with `resting`."""
    theirs = resting.params
    return (
        theirs.self_trade is not None
        and theirs.owner == params.owner
        and theirs.self_trade_group == params.self_trade_group
    )


def execute(store: OrderStore, book: Book, order: Order, steps: list[Share]) -> None:
    for resting, size in steps:
        if size:
            trade(store, book, (order, resting), resting.price or 0, size, _TAKER_AND_MAKER)
            continue
        mode = order.params.self_trade
        if mode is not SelfTrade.CANCEL_NEWEST:
            store.cancel(book, resting, _self_trade(order))
        if mode is not SelfTrade.CANCEL_OLDEST:
            store.cancel(book, order, _self_trade(resting))


def _self_trade(other: Order) -> Notice:
    return Notice("self_trade", f"the order would have traded with your own order {other.id}")


def trade(
    store: OrderStore,
    book: Book,
    orders: tuple[Order, Order],
    price: Price,
    size: int,
    liquidity: tuple[Liquidity, Liquidity],
) -> None:
    state = book.state
    trade_id = store.counters.exec_id + 1  # the ExecID of its first fill; the second follows
    parties = (
        _fill(store, book, orders[0], Fill(trade_id, price, size, liquidity[0])),
        _fill(store, book, orders[1], Fill(trade_id, price, size, liquidity[1])),
    )
    state.trade_seq += 1
    store.emit(
        Trade(
            store.now, trade_id, book.symbol, state.trade_seq, price, size, parties,
            state.last_sale, state.last_trade,
        )
    )  # fmt: skip
    state.last_sale, state.last_trade = price, trade_id
    store.changed(book)
    if book.stops is not None:
        book.stops.saw_sale(price)


def _fill(store: OrderStore, book: Book, order: Order, fill: Fill) -> Party:
    order.filled += fill.size
    order.notional += fill.size * fill.price
    if fill.size == order.leaves:
        store.close(book, order, FILLED)
    else:
        book.resize(order, order.leaves - fill.size)
        store.changes.orders[order.id] = order
    state = book.state
    if state.house and state.replenish_at is None and order.params.owner[0] == HOUSE:
        state.replenish_at = store.now + book.option_class.rules.replenish_ms * MILLISECOND
        store.timers.set((state.replenish_at, Timer.REPLENISH, book.symbol), book.symbol)
    return Party(order.id, store.report(_FILL, order, None, fill), fill.liquidity)
