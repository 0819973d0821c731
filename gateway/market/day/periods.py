"""What the passing day, and a halt, do to a series and its orders."""

from gateway.market.book.book import Book
from gateway.market.book.order_store import Ledger
from gateway.market.day.opening import set_status
from gateway.market.events import ExecType, Status
from gateway.market.orders import OVERNIGHT, QUEUED, Order, TimeInForce, by_time
from gateway.market.reasons import Notice
from gateway.market.rules.schedule import Period, Phase, Session
from gateway.market.trading import quotes

_CLOSE = Notice("close", "the order's last session of the day has ended")


def begin_period(ledger: Ledger, book: Book, old: Period) -> None:
    """Bring a series from the `old` period into its class's present one."""
    new, facts = book.option_class.period, book.facts
    if facts.status is Status.EXPIRED:
        return
    if book.series.expiry < new.day:
        clear_out(ledger, book, Notice("expired", f"series {book.symbol} has expired"))
        set_status(ledger, book, Status.EXPIRED)
        return
    day_over = new.day != old.day or new.phase is Phase.CLOSED
    if old.close_at is not None and (day_over or new.session is not old.session):
        for order in book.orders():
            if _lapses(order, new, day_over):
                ledger.cancel(book, order, _CLOSE)
    if new.phase is not Phase.CLOSED and (old.phase is Phase.CLOSED or new.day != old.day):
        facts.last_sale = facts.last_trade = None
        ledger.changed(book)
    update_status(ledger, book)


def _lapses(order: Order, new: Period, day_over: bool) -> bool:
    tif = order.terms.time_in_force
    if tif in OVERNIGHT:
        return False
    if day_over:
        return True
    return new.session is Session.CURB and (
        tif is TimeInForce.AT_CLOSE or not new.admits(order.terms.sessions)
    )


def update_status(ledger: Ledger, book: Book) -> None:
    """Stop trading if the period or a halt says so. Only the opening makes a series open."""
    option_class, facts = book.option_class, book.facts
    period = option_class.period
    if facts.status is Status.EXPIRED:
        return
    if period.phase is Phase.CLOSED:
        status = Status.CLOSED
    elif facts.halted or option_class.halted:
        status = Status.HALTED
    elif period.phase is Phase.OPEN and facts.status is Status.OPEN and not _due_to_open(book):
        status = Status.OPEN
    else:
        status = Status.QUEUING
    set_status(ledger, book, status)
    leaving = [o for o in book.resting() if status is not Status.OPEN or not period.admits(o.terms.sessions)]
    for order in sorted(leaving, key=by_time):
        _queue(ledger, book, order)


def _due_to_open(book: Book) -> bool:
    """A change of hours can put an open series into a session for which orders still queue."""
    return any(book.option_class.period.admits(order.terms.sessions) for order in book.queue.values())


def _queue(ledger: Ledger, book: Book, order: Order) -> None:
    ledger.withdraw(book, order)
    book.park(order, QUEUED)
    if order.reported != order.limit:
        order.reported = order.limit
        form = "as a market order" if order.limit is None else "at its own limit"
        cause = "trading is halted" if book.facts.status is Status.HALTED else "its session has ended"
        ledger.report(ExecType.RESTATED, order, Notice("queued", f"{cause}; the order queues {form}"))


def clear_out(ledger: Ledger, book: Book, reason: Notice) -> None:
    quotes.set_house(ledger, book, ())
    for order in book.orders():
        ledger.cancel(book, order, reason)
