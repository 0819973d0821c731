"""What follows once an event in a series is complete.

Its agenda is worked off. A queuing series may open. A drill-through follows a better price on
its own side, all-or-none orders fill, stops are elected, and at-the-close orders released. Each
of these may cause more of them. If the slice ends first, the book keeps its agenda, and calling
`follow_up` again goes on from there.
"""

from gateway.market.book.agenda import Elections
from gateway.market.book.book import COMPLEX_LEG, OPEN, Book
from gateway.market.book.order_store import OrderStore
from gateway.market.day import opening
from gateway.market.day.batches import work_off
from gateway.market.events import Status
from gateway.market.orders import by_time
from gateway.market.rules.expiry import early_close
from gateway.market.rules.parameters import StopElection
from gateway.market.rules.schedule import CLOSING, RTH, Phase
from gateway.market.times import NEVER
from gateway.market.trading import all_or_none, drilling


def follow_up(store: OrderStore, book: Book) -> None:
    state = book.state
    if not book.market:
        store.changes.shown.add(book.symbol)
    while book.agenda is None or work_off(store, book):
        if state.status is not OPEN:
            if state.status is not Status.QUEUING or book.option_class.period.phase is not Phase.OPEN:
                return
            opening.try_open(store, book)
            if state.status is Status.QUEUING:
                return
        elif not (
            (state.drills and drilling.follow_own_side(store, book))
            or (book.hidden and all_or_none.fill_first(store, book))
            or (book.held and _release_at_close(store, book))
            or (book.stops is not None and _elect(book))
        ):
            return


def _release_at_close(store: OrderStore, book: Book) -> bool:
    period = book.option_class.period
    close = early_close(book.series, book.option_class.rules, period) or NEVER
    if not (period.closing or store.now >= close - CLOSING):
        return False
    book.schedule(Elections([order.id for order in sorted(book.held.values(), key=by_time)], book.nbbo(), {}))
    return True


def _elect(book: Book) -> bool:
    """All that one event elects are checked against the NBBO as it stood after that event."""
    stops, state = book.stops, book.state
    if stops is None:
        return False
    if book.option_class.period.session is not RTH:
        stops.forget()
        return False
    nbbo = book.nbbo()
    if state.last_trade != COMPLEX_LEG:
        stops.saw_sale(state.last_sale)
    if book.option_class.rules.stop_election is StopElection.TRADE_OR_QUOTE:
        stops.saw_quote(nbbo)
    elected = stops.elected()
    if elected:
        book.schedule(Elections([order.id for order in elected], nbbo, stops.seen))
    elif next(iter(stops), None) is None:
        book.stops = None
    stops.forget()
    return bool(elected)
