"""The market's bookkeeping: the time, the open orders, the ids, and what has changed."""

from collections import defaultdict

from msgspec import Struct

from gateway.market.book.book import Book, OptionClass
from gateway.market.book.timers import Timer, Timers
from gateway.market.events import Event, ExecType, Fill, Rejected, Report
from gateway.market.orders import CANCELLED, HOUSE, Order, OrderParams, State
from gateway.market.protections.pipeline import AnyReason
from gateway.market.requests import Request
from gateway.market.sides import Side
from gateway.market.times import Time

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
    """Those whose facts changed. None for one that was delisted."""
    classes: dict[str, OptionClass | None] = {}
    shown: set[str] = set()
    """The series whose market data may have changed."""


class OrderStore:
    def __init__(self, now: Time, counters: Counters) -> None:
        self.now = now
        self.counters = counters
        self.timers = Timers()
        self.changes = Changes()
        self.orders: dict[int, Order] = {}
        self.by_owner: defaultdict[str, dict[str, Order]] = defaultdict(dict)
        """Each owner's open orders by their latest ClOrdID. Quotes are not among them."""
        self.quotes: defaultdict[str, dict[int, Order]] = defaultdict(dict)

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
        self.changes.books[book.symbol] = book
        self.changes.shown.add(book.symbol)

    def draft(self, params: OrderParams) -> Order:
        """An order that has an id and is not yet accepted."""
        counters = self.counters
        counters.order_id += 1
        counters.stamp += 1
        limit = params.limit
        return Order(counters.order_id, params, params.quantity, limit, limit, counters.stamp)

    def admit(self, book: Book, order: Order) -> None:
        self.index(order)
        self.changes.orders[order.id] = order
        if order.params.is_quote:
            book.quotes[order.params.owner, order.params.side] = order

    def index(self, order: Order) -> None:
        params = order.params
        self.orders[order.id] = order
        if params.is_quote:
            self.quotes[params.owner][order.id] = order
        else:
            self.by_owner[params.owner][params.cl_ord_id] = order
        if params.expires_at is not None:
            self.timers.set((params.expires_at, Timer.EXPIRY, order.id), params.series)

    def unindex(self, order: Order) -> None:
        params = order.params
        del self.orders[order.id]
        if params.is_quote:
            del self.quotes[params.owner][order.id]
        else:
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

    def leave_drill(self, book: Book, order: Order) -> None:
        side = order.params.side
        order.drilling = False
        self.changes.orders[order.id] = order
        del book.drilling[side][order.id]
        if not book.drilling[side]:
            self._end_drill(book, side)

    def _end_drill(self, book: Book, side: Side) -> None:
        del book.drilling[side]
        drill = book.state.drills.pop(side)
        self.timers.clear((drill.due, Timer.ITERATION, drill.began))
        self.changed(book)

    def close(self, book: Book, order: Order, state: State) -> None:
        self.withdraw(book, order)
        order.move(state)
        order.leaves = 0
        self.unindex(order)
        if order.params.is_quote:
            del book.quotes[order.params.owner, order.params.side]

    def cancel(
        self, book: Book, order: Order, reason: AnyReason | None, cl_ord_id: str | None = None
    ) -> None:
        self.close(book, order, CANCELLED)
        original = None if cl_ord_id is None else order.params.cl_ord_id
        self.report(_CANCELLED, order, reason, None, cl_ord_id, original)

    def report(
        self,
        exec_type: ExecType,
        order: Order,
        reason: AnyReason | None = None,
        fill: Fill | None = None,
        cl_ord_id: str | None = None,
        orig_cl_ord_id: str | None = None,
    ) -> int:
        """Tell the order's owner, and return the ExecID."""
        exec_id = self.exec_id()
        owner = order.params.owner
        if owner[0] != HOUSE:
            self.changes.events.append(
                Report(
                    self.now, exec_type, exec_id, self._seq(owner), order.snapshot(), reason, fill,
                    cl_ord_id, orig_cl_ord_id,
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
