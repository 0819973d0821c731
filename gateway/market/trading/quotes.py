"""Market makers' quotes: one bid and one offer for each maker and series.

Each side is an order that is subject to no protection but the away market, and gets no acknowledgement
of its own. House quotes are those of the venue's own makers, entered again after a fill.
"""

from gateway.market.book.book import OPEN, Book
from gateway.market.book.order_store import OrderStore
from gateway.market.book.timers import Timer
from gateway.market.commands import Quote
from gateway.market.nbbo import Top
from gateway.market.orders import CANCELLED, HOUSE, QUEUED, Order, OrderParams, TimeInForce
from gateway.market.prices import Price, format_price
from gateway.market.reasons import Notice
from gateway.market.requests import QuoteEntry, Request
from gateway.market.risk import checks
from gateway.market.rules.parameters import ClassRules
from gateway.market.sides import BUY, SELL, Side
from gateway.market.trading import matching, validation, working

HOUSE_MAKER = f"{HOUSE}HOUSE"
_DAY = TimeInForce.DAY


def fault_in(top: Top, rules: ClassRules) -> Notice | None:
    if top.bid_size < 0 or top.ask_size < 0:
        return Notice("bad_quantity", "a quote's size cannot be negative")
    bid = top.bid if top.bid_size else None
    ask = top.ask if top.ask_size else None
    if bid is not None and ask is not None and bid >= ask:
        sentence = f"the bid {format_price(bid)} is not below the offer {format_price(ask)}"
        return Notice("crossed_quote", sentence, "bid")
    return validation.price_fault(bid, rules, "bid") or validation.price_fault(ask, rules, "ask")


def entry_fault(store: OrderStore, book: Book | None, quote: Quote, entry: QuoteEntry) -> Notice | None:
    if book is None:
        return validation.unknown_series(entry.series)
    return (
        validation.untimely_quote(book, quote.sessions)
        or fault_in(entry.top, book.option_class.rules)
        or (_risk_fault(store, book, quote, entry) if store.risk else None)
    )


def _risk_fault(store: OrderStore, book: Book, quote: Quote, entry: QuoteEntry) -> Notice | None:
    """A maker that is blocked can still pull its quotes."""
    top = entry.top
    for side, price, size in ((BUY, top.bid, top.bid_size), (SELL, top.ask, top.ask_size)):
        if price is not None and size:
            reason = checks.check_new(store, book, _params(book, quote, entry, side, price, size))
            if reason is not None:
                return Notice(reason.code, reason.sentence())
    return None


def enter(store: OrderStore, book: Book, quote: Quote, entry: QuoteEntry) -> None:
    """Both old sides give way before a new one trades, so that a maker never trades with itself."""
    top = entry.top
    bid = _renew(store, book, quote, entry, BUY, top.bid, top.bid_size)
    ask = _renew(store, book, quote, entry, SELL, top.ask, top.ask_size)
    if store.risk:
        _cancel_if_tripped(store, book, quote.request.owner)
    trades_now = book.state.status is OPEN and book.option_class.period.admits(quote.sessions)
    for order in (bid, ask):
        if order is None or not order.leaves:
            continue
        if trades_now:
            working.work(store, book, order, order.limit or 0, None)
        else:
            book.park(order, QUEUED)


def _cancel_if_tripped(store: OrderStore, book: Book, owner: str) -> None:
    """A trip since the mass quote was accepted knows nothing of the sides that it has yet to enter."""
    for side in Side:
        if (order := book.quotes.get((owner, side))) is not None:
            matching.cancel_if_tripped(store, book, order)


def _renew(
    store: OrderStore, book: Book, quote: Quote, entry: QuoteEntry, side: Side, price: Price | None, size: int
) -> Order | None:
    """Retire a side, and return its successor unless that took over the old one's place."""
    old = book.quotes.get((quote.request.owner, side))
    new = store.draft(_params(book, quote, entry, side, price, size)) if price is not None and size else None
    kept = False
    if old is not None:
        if new is not None and _keeps_priority(old, new.params):
            book.succeed(old, new)
            kept = True
        store.close(book, old, CANCELLED)
    if new is not None:
        store.admit(book, new)
    return None if kept else new


def _keeps_priority(old: Order, new: OrderParams) -> bool:
    """A side that the away quote has moved is priced afresh if it now asks for other handling."""
    params = old.params
    if params.limit != new.limit or new.quantity > old.leaves or params.sessions is not new.sessions:
        return False
    unmoved = old.wanted is None and old.limit == new.limit
    return unmoved or (params.adjust_once, params.cancel_back) == (new.adjust_once, new.cancel_back)


def _params(book: Book, quote: Quote, entry: QuoteEntry, side: Side, price: Price, size: int) -> OrderParams:
    owner = quote.request.owner
    return OrderParams(
        owner=owner,
        cl_ord_id=entry.id,
        series=book.symbol,
        side=side,
        quantity=size,
        limit=price,
        time_in_force=TimeInForce.GTC if owner[0] == HOUSE else _DAY,
        capacity="M",
        echoed_tags=entry.echoed_tags,
        sessions=quote.sessions,
        is_quote=True,
        post_only=quote.post_only,
        cancel_back=quote.cancel_back,
        self_trade=quote.self_trade,
        self_trade_group=quote.self_trade_group,
        firm=quote.firm,
        efid=quote.efid,
        adjust_once=quote.adjust_once,
        self_trade_by_efid=quote.self_trade_by_efid,
        custom_group=quote.custom_group,
        market=book.market,
    )


def set_house(store: OrderStore, book: Book, tops: tuple[Top, ...]) -> None:
    """Replace all of a series' house quotes, so that they never pile up."""
    for number in range(len(book.state.house)):
        _quote_house(store, book, number, Top())
    book.state.house = tops
    replenish(store, book)


def replenish(store: OrderStore, book: Book) -> None:
    state = book.state
    if state.replenish_at is not None:
        store.timers.clear((state.replenish_at, Timer.REPLENISH, book.key))
        state.replenish_at = None
    store.changed(book)
    for number, top in enumerate(state.house):
        _quote_house(store, book, number, top)


def _quote_house(store: OrderStore, book: Book, number: int, top: Top) -> None:
    quote = Quote(Request(f"{HOUSE_MAKER}{number + 1}", "house"), ())
    enter(store, book, quote, QuoteEntry("house", book.symbol, top))
