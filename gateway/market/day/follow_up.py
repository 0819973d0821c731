"""What follows once an event in a series is complete.

A queuing series may open. A drill-through follows a better price on its own side. Stops are
elected, and at-the-close orders released. Each of these may cause more of them.
"""

from collections.abc import Sequence

from gateway.market.book.book import OPEN, Book
from gateway.market.book.order_store import Ledger
from gateway.market.day import opening
from gateway.market.events import ExecType, Status
from gateway.market.orders import Order, by_time
from gateway.market.reasons import Election, Notice
from gateway.market.rules.parameters import StopElection
from gateway.market.rules.schedule import RTH, Phase
from gateway.market.trading import drilling, entry

_CLOSING = Notice("at_close", "the close is near; the order enters the book")


def settle(ledger: Ledger, book: Book) -> None:
    facts = book.facts
    ledger.changes.shown.add(book.symbol)
    if facts.status is not OPEN:
        if facts.status is Status.QUEUING and book.option_class.period.phase is Phase.OPEN:
            opening.try_open(ledger, book)
        if facts.status is not OPEN:
            return
    while facts.drills or book.stops is not None or book.held:
        if facts.drills and drilling.follow_own_side(ledger, book):
            continue
        elected = _elected(book)
        if not elected:
            return
        # All that one event elects are judged on the NBBO as it stood after that event.
        nbbo = book.nbbo()
        for order, reason in elected:
            ledger.withdraw(book, order)
            order.elected = True
            ledger.report(ExecType.ELECTED, order, reason)
            entry.let_loose(ledger, book, order, nbbo)


def _elected(book: Book) -> Sequence[tuple[Order, Election | Notice]]:
    period, stops = book.option_class.period, book.stops
    if period.closing and book.held:
        return [(order, _CLOSING) for order in sorted(book.held.values(), key=by_time)]
    if stops is None:
        return []
    if period.session is not RTH:
        stops.forget()
        return []
    stops.saw_sale(book.facts.last_sale)
    if book.option_class.rules.stop_election is StopElection.TRADE_OR_QUOTE:
        stops.saw_quote(book.nbbo())
    elected = stops.elected()
    if not elected and next(iter(stops), None) is None:
        book.stops = None
    return elected
