"""Market makers' quotes: one bid and one offer for each maker and series.

Each side is an order that meets no protection but the away market, and gets no acknowledgement
of its own. House quotes are those of the venue's own makers, entered again after a fill.
"""

from gateway.market.book.book import OPEN, Book
from gateway.market.book.order_store import Ledger
from gateway.market.book.timers import Timer
from gateway.market.commands import Quote
from gateway.market.nbbo import Top
from gateway.market.orders import CANCELLED, HOUSE, QUEUED, Order, Terms, TimeInForce
from gateway.market.prices import Price, format_price
from gateway.market.reasons import Notice
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.parameters import ClassRules
from gateway.market.sides import BUY, SELL, Side
from gateway.market.trading import validation, working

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


def enter(ledger: Ledger, book: Book, quote: Quote, entry: QuoteEntry) -> None:
    """Both old sides give way before a new one trades, so that a maker never meets itself."""
    top = entry.top
    bid = _renew(ledger, book, quote, entry, BUY, top.bid, top.bid_size)
    ask = _renew(ledger, book, quote, entry, SELL, top.ask, top.ask_size)
    trades_now = book.facts.status is OPEN and book.option_class.period.admits(quote.sessions)
    for order in (bid, ask):
        if order is None:
            continue
        if trades_now:
            working.work(ledger, book, order, order.limit or 0, None)
        else:
            book.park(order, QUEUED)


def _renew(
    ledger: Ledger, book: Book, quote: Quote, entry: QuoteEntry, side: Side, price: Price | None, size: int
) -> Order | None:
    """Retire a side, and return its successor unless that took over the old one's place."""
    owner = quote.request.owner
    old = book.quotes.get((owner, side))
    new = None
    if price is not None and size:
        tif = TimeInForce.GTC if owner[0] == HOUSE else _DAY
        terms = Terms(
            owner, entry.id, book.symbol, side, size, price, None, tif, "M", entry.memo,
            quote.sessions, True, False, quote.post_only, quote.cancel_back, 0, None,
            quote.self_trade, quote.self_trade_group,
        )  # fmt: skip
        new = ledger.draft(terms)
    kept = False
    if old is not None:
        if (
            new is not None
            and old.limit == price
            and size <= old.leaves
            and old.terms.sessions is quote.sessions
        ):
            book.succeed(old, new)
            kept = True
        ledger.close(book, old, CANCELLED)
    if new is not None:
        ledger.admit(book, new)
    return None if kept else new


def set_house(ledger: Ledger, book: Book, tops: tuple[Top, ...]) -> None:
    """Replace all of a series' house quotes, so that they never pile up."""
    for number in range(len(book.facts.house)):
        _quote_house(ledger, book, number, Top())
    book.facts.house = tops
    replenish(ledger, book)


def replenish(ledger: Ledger, book: Book) -> None:
    facts = book.facts
    if facts.replenish_at is not None:
        ledger.timers.clear((facts.replenish_at, Timer.REPLENISH, book.symbol))
        facts.replenish_at = None
    ledger.changed(book)
    for number, top in enumerate(facts.house):
        _quote_house(ledger, book, number, top)


def _quote_house(ledger: Ledger, book: Book, number: int, top: Top) -> None:
    quote = Quote(Request(f"{HOUSE_MAKER}{number + 1}", "house"), ())
    enter(ledger, book, quote, QuoteEntry("house", book.symbol, top))
