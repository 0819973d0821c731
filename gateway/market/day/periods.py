"""What the passing day, and a halt, do to a series and its orders."""

from gateway.market.book.agenda import Cancels, NewStatus, Queues
from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.day.opening import set_status, stop_waiting
from gateway.market.events import ExecType, Status
from gateway.market.orders import OVERNIGHT, QUEUED, Order, Sessions, TimeInForce, by_time
from gateway.market.reasons import Notice
from gateway.market.rules.expiry import has_expired
from gateway.market.rules.schedule import Period, Phase, Session
from gateway.market.trading import quotes

_CLOSE = Notice("close", "the order's last session of the day has ended")


def begin_period(store: OrderStore, book: Book, old: Period) -> None:
    """Bring a series from the `old` period into its class's present one."""
    new, state = book.option_class.period, book.state
    if expire_if_due(store, book):
        return
    day_over = new.day != old.day or new.phase is Phase.CLOSED
    if old.close_at is not None and (day_over or new.session is not old.session):
        book.schedule(Cancels([order.id for order in book.orders() if _lapses(order, new, day_over)], _CLOSE))
    if new.phase is not Phase.CLOSED and (old.phase is Phase.CLOSED or new.day != old.day):
        state.last_sale = state.last_trade = None
        store.changed(book)
    book.schedule(NewStatus([]))


def expire_if_due(store: OrderStore, book: Book) -> bool:
    """Says whether the series has expired, now or earlier."""
    option_class = book.option_class
    if book.state.status is Status.EXPIRED:
        return True
    if not has_expired(book.series, option_class.rules, option_class.period, store.now):
        return False
    clear_out(store, book, Notice("expired", f"series {book.symbol} has expired"))
    book.schedule(NewStatus([], expired=True))
    return True


def _lapses(order: Order, new: Period, day_over: bool) -> bool:
    tif = order.params.time_in_force
    if tif in OVERNIGHT:
        return False
    if day_over:
        return True
    return new.session is Session.CURB and (
        tif is TimeInForce.AT_CLOSE or not new.admits(order.params.sessions)
    )


def update_status(store: OrderStore, book: Book) -> None:
    """Stop trading if the period or a halt says so. Only the opening makes a series open."""
    option_class, state = book.option_class, book.state
    period = option_class.period
    if state.status is Status.EXPIRED:
        return
    if period.phase is Phase.CLOSED:
        status = Status.CLOSED
    elif state.halted or option_class.halted:
        status = Status.HALTED
    elif period.phase is Phase.OPEN and state.status is Status.OPEN and not _due_to_open(book):
        status = Status.OPEN
    else:
        status = Status.QUEUING
    set_status(store, book, status)
    if period.phase is not Phase.OPEN:
        stop_waiting(store, book)
    if status is Status.OPEN and period.session is Session.RTH:
        return
    staying = set(filter(period.admits, Sessions)) if status is Status.OPEN else set()
    leaving = [order for order in book.resting() if order.params.sessions not in staying]
    if leaving:
        book.schedule(Queues([order.id for order in sorted(leaving, key=by_time)]))


def _due_to_open(book: Book) -> bool:
    """A change of hours can put an open series into a session for which orders still queue."""
    return any(book.option_class.period.admits(order.params.sessions) for order in book.queue.values())


def queue(store: OrderStore, book: Book, order: Order) -> None:
    store.withdraw(book, order)
    book.park(order, QUEUED)
    if order.reported != order.limit:
        order.reported = order.limit
        form = "as a market order" if order.limit is None else "at its own limit"
        if order.params.adjust_once and order.params.limit not in (None, order.limit):
            form = "at the limit that Price Adjust gave it"
        cause = "trading is halted" if book.state.status is Status.HALTED else "its session has ended"
        store.report(ExecType.RESTATED, order, Notice("queued", f"{cause}; the order queues {form}"))


def clear_out(store: OrderStore, book: Book, reason: Notice) -> None:
    quotes.set_house(store, book, ())
    stop_waiting(store, book)
    book.schedule(Cancels([order.id for order in book.orders()], reason))
