"""What follows once an event in a series is complete.

A queuing series may open. A drill-through follows a better price on its own side. Stops are
elected, and at-the-close orders released. Each of these may cause more of them.
"""

from collections.abc import Sequence

from gateway.market.book.book import OPEN, Book
from gateway.market.book.order_store import OrderStore
from gateway.market.day import opening
from gateway.market.events import ExecType, Status
from gateway.market.orders import Order, by_time
from gateway.market.reasons import Election, Notice
from gateway.market.rules.parameters import StopElection
from gateway.market.rules.schedule import RTH, Phase
from gateway.market.trading import drilling, entry

_CLOSING = Notice("at_close", "the close is near; the order enters the book")


def follow_up(store: OrderStore, book: Book) -> None:
    state = book.state
    store.changes.shown.add(book.symbol)
    if state.status is not OPEN:
        if state.status is Status.QUEUING and book.option_class.period.phase is Phase.OPEN:
            opening.try_open(store, book)
        if state.status is not OPEN:
            return
    while state.drills or book.stops is not None or book.held:
        if state.drills and drilling.follow_own_side(store, book):
            continue
        elected = _elected(book)
        if not elected:
            return
        # All that one event elects are judged on the NBBO as it stood after that event.
        nbbo = book.nbbo()
        for order, reason in elected:
            store.withdraw(book, order)
            order.elected = True
            store.report(ExecType.ELECTED, order, reason)
            entry.release(store, book, order, nbbo)


def _elected(book: Book) -> Sequence[tuple[Order, Election | Notice]]:
    period, stops = book.option_class.period, book.stops
    if period.closing and book.held:
        return [(order, _CLOSING) for order in sorted(book.held.values(), key=by_time)]
    if stops is None:
        return []
    if period.session is not RTH:
        stops.forget()
        return []
    stops.saw_sale(book.state.last_sale)
    if book.option_class.rules.stop_election is StopElection.TRADE_OR_QUOTE:
        stops.saw_quote(book.nbbo())
    elected = stops.elected()
    if not elected and next(iter(stops), None) is None:
        book.stops = None
    return elected
