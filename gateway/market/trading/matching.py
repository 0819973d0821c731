"""Trading: an order takes what it can reach, at the resting prices.

At one price, displayed size trades first, then reserve size, then all-or-none orders.
"""

from collections.abc import Callable, Iterable
from heapq import merge

from gateway.market.book.allocation import Share, allocate, allocate_reserve, allocate_whole
from gateway.market.book.book import Book
from gateway.market.book.ladder import Ladder, Level
from gateway.market.book.order_store import OrderStore
from gateway.market.book.timers import Timer
from gateway.market.events import ExecType, Fill, Liquidity, Party, Trade
from gateway.market.orders import FILLED, HOUSE, Order, OrderParams
from gateway.market.prices import Price
from gateway.market.protections.pipeline import AnyReason
from gateway.market.risk import blocks, limits
from gateway.market.sides import Side
from gateway.market.times import MILLISECOND
from gateway.market.trading import reserve, self_trade

_FILL = ExecType.FILL
_ADDED = Liquidity.ADDED
TAKER_AND_MAKER = (Liquidity.REMOVED, _ADDED)


def can_trade(book: Book, params: OrderParams, reach: Price) -> bool:
    """With a displayed order."""
    side = params.side
    best = (book.asks if side > 0 else book.bids).best
    if best is None or side * (reach - best) < 0:
        return False
    return here(book, params, best) == best


def here(book: Book, params: OrderParams, reach: Price) -> Price:
    """How far an order may trade in this book: only an ISO may take a price worse than the away quote."""
    away = book.state.away.far(params.side)
    return reach if away is None or params.iso else params.side.least_aggressive(reach, away)


def depth(book: Book, side: Side, reach: Price, enough: int) -> int:
    """The most that could trade up to `reach`, counted by level and no further than `enough`."""
    total = 0
    for level in _levels(book, side, book.hidden.get(-side)):
        if total >= enough or not side.reaches(reach, level.price):
            break
        total += level.size + level.reserve
    return total


def _levels(book: Book, side: Side, hidden: Ladder | None) -> Iterable[Level]:
    """An all-or-none order that the market has moved through would get a bad price, so it is left out."""
    displayed = book.asks if side > 0 else book.bids
    if hidden is None:
        return displayed
    near = book.nbbo().near(side)
    fair = (level for level in hidden if near is None or side.reaches(level.price, near))
    return merge(displayed, fair, key=lambda level: side * level.price)


def plan(store: OrderStore, book: Book, order: Order, reach: Price) -> list[Share]:
    """The trades that an order would make up to `reach`, in order. A share of zero must not trade."""
    params, wanted = order.params, order.leaves
    side, mode = params.side, params.self_trade
    method = book.option_class.rules.allocation
    passes_over = _passes_over(store, book, params) if mode or store.risk else None
    hidden = book.hidden.get(-side)
    steps: list[Share] = []
    for level in _levels(book, side, hidden):
        if side * (reach - level.price) < 0:
            break
        if hidden is not None and hidden.levels.get(level.price) is level:
            shares = allocate_whole(level, wanted, passes_over)
        else:
            shares = allocate(level, wanted, method, passes_over)
            if mode in self_trade.BY_SIZE and method == "price_time":
                shares.sort(key=lambda share: share[0].stamp)
            if level.reserve and (left := wanted - sum(size for _, size in shares)):
                shares += allocate_reserve([o for o, size in shares if size and o.reserve], left, method)
        if mode in self_trade.ENDS_INCOMING:
            for index, (resting, size) in enumerate(shares):
                if size and self_trade.is_own(params, resting):
                    return [*steps, *shares[:index], (resting, 0)]
        steps += shares
        wanted -= sum(size for _, size in shares)
        if not wanted:
            break
    return steps


def _passes_over(store: OrderStore, book: Book, params: OrderParams) -> Callable[[Order], bool] | None:
    own = params.self_trade is not None and params.self_trade not in self_trade.ENDS_INCOMING
    state = store.risk.get(book.market)
    blocked = state is not None and any(state.blocks.values())
    if not (own or blocked):
        return None
    return lambda resting: (
        (own and self_trade.is_own(params, resting))
        or (blocked and blocks.tripped(store, book, resting.params) is not None)
    )


def certain(order: Order, steps: list[Share]) -> int:
    """How much of a plan is sure to trade. Prevention that goes by size may end or cut the order."""
    total = 0
    for resting, size in steps:
        if (
            not size
            and order.params.self_trade in self_trade.BY_SIZE
            and self_trade.is_own(order.params, resting)
        ):
            break
        total += size
    return total


def take(store: OrderStore, book: Book, order: Order, reach: Price) -> None:
    """Trade here as far as `reach` and the away quote allow."""
    reach = here(book, order.params, reach)
    while order.leaves and not (store.risk and cancel_if_tripped(store, book, order)):
        if execute(store, book, order, plan(store, book, order, reach)):
            return


def cancel_if_tripped(store: OrderStore, book: Book, order: Order) -> bool:
    trip = blocks.tripped(store, book, order.params)
    if trip is not None:
        store.cancel(book, order, trip)
    return trip is not None


def execute(store: OrderStore, book: Book, order: Order, steps: list[Share], *, whole: bool = False) -> bool:
    """Says whether the plan held to its end. A risk trip voids it, unless it must trade `whole`."""
    held, cut = True, False
    drained = []
    for resting, size in steps:
        if not order.leaves:
            break
        if not size:
            before = order.leaves
            if not (store.risk and cancel_if_tripped(store, book, resting)):
                self_trade.prevent(store, book, order, resting)
            cut |= order.leaves != before
            continue
        if cut and (size > order.leaves or book.option_class.rules.allocation != "price_time"):
            held = False
            break
        trips = trade(store, book, (order, resting), resting.price or 0, size, TAKER_AND_MAKER)
        if resting.reserve:
            drained.append(resting)
        if trips and not whole:
            held = False
            break
    for resting in drained:
        reserve.reload(store, book, resting)
    return held


def trade(
    store: OrderStore,
    book: Book,
    orders: tuple[Order, Order],
    price: Price,
    size: int,
    liquidity: tuple[Liquidity, Liquidity],
) -> bool:
    """Says whether the trade tripped a risk limit."""
    state = book.state
    one, other = orders[0].params, orders[1].params
    trade_id = store.counters.exec_id + 1  # the ExecID of its first fill; the second follows
    first = Fill(trade_id, price, size, liquidity[0], None, other.efid, other.capacity)
    second = Fill(trade_id, price, size, liquidity[1], None, one.efid, one.capacity)
    parties = fill_order(store, book, orders[0], first), fill_order(store, book, orders[1], second)
    state.trade_seq += 1
    store.emit(
        Trade(
            store.now, trade_id, book.symbol, state.trade_seq, price, size, parties,
            state.last_sale, state.last_trade, book.market,
        )
    )  # fmt: skip
    set_last_sale(store, book, price, trade_id)
    if not store.risk:
        return False
    return limits.count(store, book, one, price, size) | limits.count(store, book, other, price, size)


def set_last_sale(store: OrderStore, book: Book, price: Price | None, trade_id: int | None) -> None:
    state = book.state
    state.last_sale, state.last_trade = price, trade_id
    store.changed(book)
    if book.stops is not None and state.status == "open":
        book.stops.saw_sale(price)


def fill_order(
    store: OrderStore, book: Book, order: Order, fill: Fill, reason: AnyReason | None = None
) -> Party:
    order.filled += fill.size
    order.notional += fill.size * fill.price
    if fill.size == order.leaves:
        store.close(book, order, FILLED)
    else:
        book.resize(order, order.leaves - fill.size, display_first=fill.liquidity is _ADDED)
        store.changes.orders[order.id] = order
    state = book.state
    if state.house and state.replenish_at is None and order.params.owner[0] == HOUSE:
        state.replenish_at = store.now + book.option_class.rules.replenish_ms * MILLISECOND
        store.timers.set((state.replenish_at, Timer.REPLENISH, book.key), book.key)
    return Party(order.id, store.report(_FILL, order, reason, fill), fill.liquidity)
