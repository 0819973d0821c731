"""The market's bookkeeping: the time, the open orders, the ids, and what has changed."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from msgspec import Struct

from gateway.market.book.backlog import Backlog
from gateway.market.book.book import Book, OptionClass, key_in
from gateway.market.book.records import Record
from gateway.market.book.risk_state import RiskState
from gateway.market.book.timers import Timer, Timers
from gateway.market.events import Event, ExecType, Fill, Rejected, Report
from gateway.market.orders import CANCELLED, HOUSE, Order, OrderParams, State
from gateway.market.protections.pipeline import AnyReason
from gateway.market.requests import Request
from gateway.market.rules.schedule import Hours
from gateway.market.sides import Side
from gateway.market.times import NEVER, Time

MAX_DRILLING = 500
"""How many of one session's orders may be in drill-throughs at once, unless it has its own limit."""

_CANCELLED = ExecType.CANCELLED


class Counters(Struct):
    """The last of each number given out."""

    order_id: int = 0
    exec_id: int = 0
    stamp: int = 0
    report_seq: dict[str, int] = {}


class Changes(Struct):
    """What must be stored, and shown, since it was last collected."""

    events: list[Event] = []
    orders: dict[int, Order] = {}
    books: dict[str, Book | None] = {}
    """Those whose state changed, by `Book.key`. None for one that was delisted."""
    classes: dict[str, OptionClass | None] = {}
    shown: set[str] = set()
    """The public series whose market data may have changed."""
    records: dict[str, Record | None] = {}
    reset: bool = False
    """All that was stored of classes, books, open orders and records is void, ahead of the rest."""


class OrderStore:
    def __init__(self, now: Time, counters: Counters, hours: Hours) -> None:
        self.now = now
        self.counters = counters
        self.hours = hours
        self.changes = Changes()
        self.slice_ends = NEVER
        """The ExecID at which the present slice of work is over."""
        self.max_drilling: dict[str, int] = {}
        """By owner. Zero is no limit."""
        self.empty()

    def empty(self) -> None:
        self.timers = Timers()
        self.backlog = Backlog(self.record)
        self.books: dict[str, Book] = {}
        """Public and private, by `Book.key`."""
        self.orders: dict[int, Order] = {}
        self.by_owner: defaultdict[str, dict[str, Order]] = defaultdict(dict)
        """Each owner's open orders by their latest ClOrdID. Quotes are not among them."""
        self.by_book: defaultdict[str, dict[Book, dict[int, Order]]] = defaultdict(dict)
        """Each owner's open orders and quotes."""
        self.sessions_of: defaultdict[str, set[str]] = defaultdict(set)
        """The owners that have sent orders for each firm."""
        self.drilling: defaultdict[str, int] = defaultdict(int)
        """How many of each owner's orders are in a drill-through."""
        self.risk: dict[str, RiskState] = {}
        """By market. Empty until a control is set, so that an order pays nothing for them."""

    def risk_in(self, market: str) -> RiskState:
        if market not in self.risk:
            self.risk[market] = RiskState(market, self.record)
        return self.risk[market]

    def owners_in(self, firm: str) -> list[str]:
        return sorted({firm, *self.sessions_of.get(firm, ())})

    @property
    def open_orders(self) -> int:
        """How many, not counting quotes."""
        return sum(map(len, self.by_owner.values()))

    def emit(self, event: Event) -> None:
        self.changes.events.append(event)

    def stamp(self) -> int:
        self.counters.stamp += 1
        return self.counters.stamp

    def exec_id(self) -> int:
        self.counters.exec_id += 1
        return self.counters.exec_id

    def changed(self, book: Book) -> None:
        self.changes.books[book.key] = book
        if not book.market:
            self.changes.shown.add(book.symbol)

    def record(self, key: str, record: Record | None) -> None:
        self.changes.records[key] = record

    def book_of(self, order: Order) -> Book:
        params = order.params
        return self.books[key_in(params.market, params.series) if params.market else params.series]

    def spend(self, cost: int = 1) -> bool:
        """Count some work against the present slice, as each report does. Says if it was already over."""
        over = self.counters.exec_id >= self.slice_ends
        self.slice_ends -= cost
        return over

    def has_room(self, cost: int) -> bool:
        return self.counters.exec_id + cost <= self.slice_ends

    @contextmanager
    def unsliced(self) -> Iterator[None]:
        ends, self.slice_ends = self.slice_ends, NEVER
        try:
            yield
        finally:
            self.slice_ends = ends

    def draft(self, params: OrderParams) -> Order:
        """An order that has an id and is not yet accepted."""
        counters = self.counters
        counters.order_id += 1
        counters.stamp += 1
        limit = params.limit
        return Order(counters.order_id, params, params.quantity, limit, limit, counters.stamp)

    def admit(self, book: Book, order: Order) -> None:
        self.index(book, order)
        self.changes.orders[order.id] = order
        if order.params.is_quote:
            book.quotes[order.params.owner, order.params.side] = order

    def index(self, book: Book, order: Order) -> None:
        params = order.params
        self.orders[order.id] = order
        books = self.by_book[params.owner]
        if book in books:
            books[book][order.id] = order
        else:
            books[book] = {order.id: order}
        if not params.is_quote:
            self.by_owner[params.owner][params.cl_ord_id] = order
        if params.firm:
            self.sessions_of[params.firm].add(params.owner)
        if params.expires_at is not None:
            self.timers.set((params.expires_at, Timer.EXPIRY, order.id), book.key)

    def unindex(self, book: Book, order: Order) -> None:
        params = order.params
        books = self.by_book[params.owner]
        del self.orders[order.id], books[book][order.id]
        if not books[book]:
            del books[book]
        if not params.is_quote:
            self.by_owner[params.owner].pop(params.cl_ord_id, None)
        if params.expires_at is not None:
            self.timers.clear((params.expires_at, Timer.EXPIRY, order.id))

    def withdraw(self, book: Book, order: Order) -> None:
        """Take an order in hand, out of its drill-through and from under the away cap too."""
        book.take(order)
        self.changes.orders[order.id] = order
        if order.drilling:
            self.leave_drill(book, order)
        if order.wanted is not None:
            order.wanted = None
            del book.capped[order.id]

    def join_drill(self, book: Book, order: Order) -> None:
        order.drilling, order.drilling_since = True, self.now
        book.drilling.setdefault(order.params.side, {})[order.id] = order
        self.drilling[order.params.owner] += 1

    def leave_drill(self, book: Book, order: Order) -> None:
        side = order.params.side
        order.drilling, order.drilling_since = False, None
        self.drilling[order.params.owner] -= 1
        self.changes.orders[order.id] = order
        del book.drilling[side][order.id]
        if not book.drilling[side]:
            self._end_drill(book, side)

    def _end_drill(self, book: Book, side: Side) -> None:
        del book.drilling[side]
        drill = book.state.drills.pop(side)
        self.timers.clear((drill.due, Timer.ITERATION, drill.began))
        if drill.ends is not None:
            self.timers.clear((drill.ends, Timer.DRILL_LIMIT, drill.began))
        self.changed(book)

    def close(self, book: Book, order: Order, state: State) -> None:
        self.withdraw(book, order)
        order.move(state)
        order.leaves = 0
        self.unindex(book, order)
        if order.params.is_quote:
            del book.quotes[order.params.owner, order.params.side]

    def cancel(
        self, book: Book, order: Order, reason: AnyReason | None, cl_ord_id: str | None = None
    ) -> None:
        self.close(book, order, CANCELLED)
        original = None if cl_ord_id is None else order.params.cl_ord_id
        self.report(_CANCELLED, order, reason, None, cl_ord_id, original)

    def remove(self, book: Book, order: Order, reason: AnyReason | None, *, summarized: bool) -> None:
        """Cancel one of many orders. With no reason, there is no report."""
        self.close(book, order, CANCELLED)
        if reason is not None:
            self.report(_CANCELLED, order, reason, summarized=summarized)

    def report(
        self,
        exec_type: ExecType,
        order: Order,
        reason: AnyReason | None = None,
        fill: Fill | None = None,
        cl_ord_id: str | None = None,
        orig_cl_ord_id: str | None = None,
        summarized: bool = False,
    ) -> int:
        """Tell the order's owner, and return the ExecID."""
        exec_id = self.exec_id()
        owner = order.params.owner
        if owner[0] != HOUSE:
            self.changes.events.append(
                Report(
                    self.now, exec_type, exec_id, self._seq(owner), order.snapshot(), reason, fill,
                    cl_ord_id, orig_cl_ord_id, "", summarized,
                )
            )  # fmt: skip
        return exec_id

    def reject(
        self,
        request: Request,
        params: OrderParams | None,
        reason: AnyReason,
        order_id: int | None = None,
        live: Order | None = None,
    ) -> None:
        if request.owner[0] == HOUSE:
            return
        if order_id is None:
            order_id = self.counters.order_id = self.counters.order_id + 1
        seq = self._seq(request.owner)
        self.emit(
            Rejected(
                self.now,
                self.exec_id(),
                seq,
                order_id,
                request,
                params,
                reason,
                live=live and live.snapshot(),
            )
        )

    def report_status(self, request: Request, order: Order) -> None:
        """FIX gives a status reply ExecID 0."""
        seq = self._seq(request.owner)
        self.emit(
            Report(
                self.now, ExecType.STATUS, 0, seq, order.snapshot(), request_echoed_tags=request.echoed_tags
            )
        )

    def report_unknown(self, request: Request, reason: AnyReason) -> None:
        """Answer a status request for an order that the venue does not know."""
        self.emit(Rejected(self.now, 0, self._seq(request.owner), None, request, None, reason, True))

    def _seq(self, owner: str) -> int:
        seqs = self.counters.report_seq
        seq = seqs[owner] = seqs.get(owner, 0) + 1
        return seq


def request_of(params: OrderParams) -> Request:
    return Request(params.owner, params.cl_ord_id, params.series, params.echoed_tags)
