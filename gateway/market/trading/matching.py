"""Trading: an order takes what it can reach, at the resting prices."""

from functools import partial

from gateway.market.book.allocation import Share, allocate
from gateway.market.book.book import Book
from gateway.market.book.order_store import Ledger
from gateway.market.book.timers import Timer
from gateway.market.events import ExecType, Fill, Liquidity, Party, Trade
from gateway.market.orders import FILLED, HOUSE, Order, SelfTrade, Terms
from gateway.market.prices import Price
from gateway.market.reasons import Notice
from gateway.market.times import MILLISECOND

_FILL = ExecType.FILL
_TAKER_AND_MAKER = (Liquidity.REMOVED, Liquidity.ADDED)


def can_trade(book: Book, terms: Terms, reach: Price) -> bool:
    best = (book.asks if terms.side > 0 else book.bids).best
    return best is not None and terms.side * (reach - best) >= 0 and _allowed(book, terms, best)


def _allowed(book: Book, terms: Terms, price: Price) -> bool:
    """Only an ISO may trade at a price worse than the away quote."""
    away = book.facts.away.far(terms.side)
    return away is None or terms.iso or terms.side.reaches(away, price)


def plan(book: Book, order: Order, reach: Price) -> list[Share]:
    """The trades that an order would make, in order. A share of zero is a self-trade prevented."""
    terms, wanted = order.terms, order.leaves
    method = book.option_class.rules.allocation
    passes_over = partial(_is_own, terms) if terms.self_trade == "oldest" else None
    steps: list[Share] = []
    for level in book.ladder(-terms.side):
        if not (terms.side.reaches(reach, level.price) and _allowed(book, terms, level.price)):
            break
        shares = allocate(level, wanted, method, passes_over)
        if terms.self_trade and passes_over is None:
            for index, (resting, _) in enumerate(shares):
                if _is_own(terms, resting):
                    return [*steps, *shares[:index], (resting, 0)]
        steps += shares
        wanted -= sum(size for _, size in shares)
        if not wanted:
            break
    return steps


def _is_own(terms: Terms, resting: Order) -> bool:
    """Whether self-trade prevention keeps a marked order from trading with `resting`."""
    theirs = resting.terms
    return (
        theirs.self_trade is not None
        and theirs.owner == terms.owner
        and theirs.self_trade_group == terms.self_trade_group
    )


def execute(ledger: Ledger, book: Book, order: Order, steps: list[Share]) -> None:
    for resting, size in steps:
        if size:
            trade(ledger, book, (order, resting), resting.price or 0, size, _TAKER_AND_MAKER)
            continue
        mode = order.terms.self_trade
        if mode is not SelfTrade.CANCEL_NEWEST:
            ledger.cancel(book, resting, _self_trade(order))
        if mode is not SelfTrade.CANCEL_OLDEST:
            ledger.cancel(book, order, _self_trade(resting))


def _self_trade(other: Order) -> Notice:
    return Notice("self_trade", f"the order would have traded with your own order {other.id}")


def trade(
    ledger: Ledger,
    book: Book,
    orders: tuple[Order, Order],
    price: Price,
    size: int,
    liquidity: tuple[Liquidity, Liquidity],
) -> None:
    facts = book.facts
    trade_id = ledger.counters.exec_id + 1  # the ExecID of its first fill; the second follows
    parties = (
        _fill(ledger, book, orders[0], Fill(trade_id, price, size, liquidity[0])),
        _fill(ledger, book, orders[1], Fill(trade_id, price, size, liquidity[1])),
    )
    facts.trade_seq += 1
    ledger.emit(
        Trade(
            ledger.now, trade_id, book.symbol, facts.trade_seq, price, size, parties,
            facts.last_sale, facts.last_trade,
        )
    )  # fmt: skip
    facts.last_sale, facts.last_trade = price, trade_id
    ledger.changed(book)
    if book.stops is not None:
        book.stops.saw_sale(price)


def _fill(ledger: Ledger, book: Book, order: Order, fill: Fill) -> Party:
    order.filled += fill.size
    order.notional += fill.size * fill.price
    if fill.size == order.leaves:
        ledger.close(book, order, FILLED)
    else:
        book.resize(order, order.leaves - fill.size)
        ledger.changes.orders[order.id] = order
    facts = book.facts
    if facts.house and facts.replenish_at is None and order.terms.owner[0] == HOUSE:
        facts.replenish_at = ledger.now + book.option_class.rules.replenish_ms * MILLISECOND
        ledger.timers.set((facts.replenish_at, Timer.REPLENISH, book.symbol), book.symbol)
    return Party(order.id, ledger.report(_FILL, order, None, fill), fill.liquidity)
