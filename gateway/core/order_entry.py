"""A client's requests, on their way to the market: whose order is meant, and whether it may be asked.

The market knows open orders by id. Order entry adds what needs the journal or the client's settings:
ClOrdIDs, orders that have closed, and limits. Its methods follow `Sequencer.begin`.
"""

from collections.abc import Callable

from gateway.core.sequencer import Sequencer
from gateway.journal.store import Journal
from gateway.market.book.order_store import request_of
from gateway.market.commands import (
    REPLACE_REJECTED,
    AmendTrade,
    Cancel,
    CancelAll,
    MassCancel,
    NewOrder,
    Quote,
    Replace,
)
from gateway.market.events import CancelRejected, MassCancelled, Quoted
from gateway.market.orders import Order, OrderParams
from gateway.market.prices import Price
from gateway.market.reasons import Notice, RefusedError
from gateway.market.requests import Request
from gateway.market.rules.schedule import trading_day
from gateway.settings.fix import SessionSettings


class OrderEntry:
    def __init__(self, sequencer: Sequencer, journal: Journal) -> None:
        self._sequencer = sequencer
        self._apply = sequencer.apply
        self._market = sequencer.market
        self._store = sequencer.market.store
        self._journal = journal
        self._day = self._day_begins = self._day_ends = 0

    def duplicate(self, owner: str, cl_ord_id: str, *, among_open: bool = False) -> Notice | None:
        """A ClOrdID is unique among open orders and, unless `among_open`, within the trading day."""
        if not self._day_begins <= self._store.now < self._day_ends:
            day, self._day_ends = trading_day(self._store.now, self._market.hours)
            self._day, self._day_begins = day.toordinal(), self._store.now
        if cl_ord_id not in self._store.by_owner[owner] and (
            among_open or self._journal.client_id(self._day, owner, cl_ord_id) is None
        ):
            return None
        return Notice("duplicate", f"ClOrdID {cl_ord_id} has already been used", "cl_ord_id")

    def used_on_any_day(self, owner: str, cl_ord_id: str) -> bool:
        return bool(self._journal.history.order_ids([owner], cl_ord_id))

    def enter(self, params: OrderParams, limits: SessionSettings, risk_reset: str = "") -> None:
        """This and the other requests that bring a ClOrdID follow `duplicate`."""
        store = self._store
        if 0 < limits.max_order_size < params.quantity:
            self.reject(request_of(params), too_large(params.quantity, limits, "quantity"), params)
        elif 0 < limits.max_open_orders <= len(store.by_owner[params.owner]):
            sentence = f"you have {limits.max_open_orders:,} open orders, which is the limit"
            self.reject(request_of(params), Notice("too_many_orders", sentence), params)
        else:
            if self._market.busy and self._market.must_wait(params.owner, params.series):
                self._sequencer.finish()  # or that work could take the OrderID that is expected here
            self._journal.use_client_id(
                self._day, params.owner, params.cl_ord_id, store.counters.order_id + 1
            )
            self._apply(NewOrder(params, risk_reset))

    def reject(self, request: Request, reason: Notice, params: OrderParams | None = None) -> None:
        if reason.name == "duplicate":
            order = self._find(request.owner, request.id)
            self._store.reject(request, params, reason, live=order if order and order.leaves else None)
        else:
            self._store.reject(request, params, reason)
            self._use(request, self._store.counters.order_id)

    def cancel(self, request: Request, original: str, reason: Notice | None = None) -> None:
        order = self._open_order(request, original, is_replace=False)
        if order is not None:
            self._use(request, order.id)
            self._apply(Cancel(order.id, request.id, reason))

    def replace(
        self,
        request: Request,
        original: str,
        amended: Callable[[OrderParams], OrderParams],
        limits: SessionSettings,
        *,
        cancel_on_reject: bool = False,
    ) -> None:
        """`amended` gives the new parameters from the old, or raises `RefusedError`."""
        order = self._open_order(request, original, is_replace=True)
        if order is None:
            return
        try:
            params = amended(order.params)
            if 0 < limits.max_order_size < params.quantity:
                raise RefusedError("too_large", too_large(params.quantity, limits, "").message, "quantity")
        except RefusedError as error:
            self.reject_cancel(request, original, error.notice, is_replace=True, cancel=cancel_on_reject)
        else:
            self._use(request, order.id)
            self._apply(Replace(order.id, params, cancel_on_reject))

    def reject_cancel(
        self, request: Request, original: str, reason: Notice, *, is_replace: bool, cancel: bool = False
    ) -> None:
        """With `cancel`, the order does not outlive a replace that failed."""
        self._emit_cancel_reject(request, original, self._find(request.owner, original), reason, is_replace)
        if cancel and (order := self._store.by_owner[request.owner].get(original)):
            self._apply(Cancel(order.id, None, REPLACE_REJECTED))

    def status(self, request: Request) -> None:
        order = self._find(request.owner, request.id)
        if order is None:
            self.reject_status(request, _unknown(request.id, "cl_ord_id"))
        else:
            self._store.report_status(request, order)

    def reject_status(self, request: Request, reason: Notice) -> None:
        self._store.report_unknown(request, reason)

    def cl_ord_id_of(self, owner: str, order_id: int) -> str | None:
        """None too for a quote's side, and for an order whose ClOrdID another has had since."""
        order = self._order(order_id)
        found = order and self._find(owner, order.params.cl_ord_id)
        return found.params.cl_ord_id if found and found.id == order_id else None

    def mass_cancel(self, command: MassCancel) -> None:
        if not command.quotes_only:
            self._use(command.request, 0)
        self._apply(command)

    def cancel_nothing(self, request: Request, *, summary: bool) -> None:
        """Answer a mass cancel that can match no order."""
        self._use(request, 0)
        self._store.emit(MassCancelled(self._store.now, request, 0, False, summary=summary))

    def reject_mass_cancel(self, request: Request, reason: Notice, *, quotes_only: bool) -> None:
        if not quotes_only and reason.name != "duplicate":
            self._use(request, 0)
        self._store.emit(MassCancelled(self._store.now, request, 0, quotes_only, reason))

    def quote(self, command: Quote) -> None:
        self._apply(command)

    def reject_quote(self, command: Quote, reason: Notice) -> None:
        rejected = tuple((entry, reason) for entry in command.entries)
        self._store.emit(Quoted(self._store.now, command.request, 0, rejected))

    def disconnected(self, session: SessionSettings) -> None:
        """Apply the session's cancel-on-disconnect setting."""
        if session.cancel_on_disconnect != "none":
            self._apply(CancelAll(session.comp_id, keep_overnight=session.cancel_on_disconnect == "day"))

    def cancel_all(self, owner: str, reason: Notice) -> None:
        self._apply(CancelAll(owner, reason))

    def forget(self, owner: str) -> None:
        """Take away the owner's orders without a report, and free its ClOrdIDs. Follows a commit."""
        self._sequencer.submit(CancelAll(owner, None))
        self._journal.forget_client_ids(owner)

    def set_limits(self, session: SessionSettings) -> None:
        """Those that the market itself must keep."""
        self._store.max_drilling[session.comp_id] = session.max_drilling_orders

    def has_orders(self, owner: str) -> bool:
        return bool(self._store.by_book.get(owner))

    def amend_trade(self, trade_id: int, price: Price | None = None, size: int | None = None) -> None:
        """Correct a trade, or bust it with size zero. Needs no `begin`."""
        self._sequencer.commit()
        history = self._journal.history
        trade = history.trade(trade_id)
        if trade is None:
            raise RefusedError("unknown_trade", f"there is no trade {trade_id}")
        sale, earlier_id = trade.previous_sale, trade.previous_trade
        while earlier_id is not None and (earlier := history.trade(earlier_id)):
            if earlier.size:
                sale = earlier.price
                break
            sale, earlier_id = earlier.previous_sale, earlier.previous_trade
        self._sequencer.begin()
        orders = [self._order(party.order_id) for party in trade.parties]
        closed = tuple(order for order in orders if order is not None and not order.leaves)
        price, size = trade.price if price is None else price, trade.size if size is None else size
        self._apply(AmendTrade(trade, price, size, closed, sale, earlier_id))

    def _use(self, request: Request, order_id: int) -> None:
        self._journal.use_client_id(self._day, request.owner, request.id, order_id)

    def _open_order(self, request: Request, original: str, *, is_replace: bool) -> Order | None:
        """The order that a cancel or a replace names. If it is not open, the request is rejected."""
        order = self._store.by_owner[request.owner].get(original)
        if order is not None:
            return order
        order = self._find(request.owner, original)
        if order is None:
            reason = _unknown(original, "orig_cl_ord_id")
        elif order.leaves:
            sentence = f"order {order.id} now has ClOrdID {order.params.cl_ord_id}, not {original}"
            reason = Notice("stale_id", sentence, "orig_cl_ord_id")
        else:
            reason = Notice("too_late", f"order {original} is already {order.status}", "orig_cl_ord_id")
        self._emit_cancel_reject(request, original, order, reason, is_replace)
        return None

    def _emit_cancel_reject(
        self, request: Request, original: str, order: Order | None, reason: Notice, is_replace: bool
    ) -> None:
        if reason.name != "duplicate":
            self._use(request, order.id if order else 0)
        shown = order and order.snapshot()
        self._store.emit(CancelRejected(self._store.now, request, original, is_replace, shown, reason))

    def _find(self, owner: str, cl_ord_id: str) -> Order | None:
        """The order, open or closed, that most lately had this ClOrdID."""
        order = self._store.by_owner[owner].get(cl_ord_id)
        if order is not None:
            return order
        order_id = self._journal.client_id(self._day, owner, cl_ord_id)
        if order_id is None:
            order_id = next(iter(self._journal.history.order_ids([owner], cl_ord_id)), 0)
        return self._order(order_id)

    def _order(self, order_id: int) -> Order | None:
        store = self._store
        order = store.orders.get(order_id) or store.changes.orders.get(order_id)
        return order or self._journal.history.order(order_id)


def too_large(size: int, limits: SessionSettings, field: str) -> Notice:
    return Notice("too_large", f"{size:,} contracts is above the limit of {limits.max_order_size:,}", field)


def _unknown(cl_ord_id: str, field: str) -> Notice:
    return Notice("unknown_order", f"no accepted order of yours has ClOrdID {cl_ord_id}", field)
