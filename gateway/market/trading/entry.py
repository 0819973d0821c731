"""An order's way in: on arrival, on a replace, and when a stop or a queued order is released."""

from msgspec.structs import replace

from gateway.market.book.book import OPEN, Book
from gateway.market.book.order_store import OrderStore, request_of
from gateway.market.events import CancelRejected, Checked, ExecType
from gateway.market.nbbo import Nbbo
from gateway.market.orders import HELD, IMMEDIATE, QUEUED, STOPPED, Order, OrderParams, State, TimeInForce
from gateway.market.protections import fat_finger
from gateway.market.protections.pipeline import AnyReason, Decision, MarketSnapshot, decide
from gateway.market.reasons import Notice
from gateway.market.risk import checks as risk
from gateway.market.rules.expiry import early_close
from gateway.market.rules.schedule import RTH, Phase
from gateway.market.trading import drilling, long_sweep, reserve, validation, working

_NEW = ExecType.NEW
_AT_CLOSE = TimeInForce.AT_CLOSE


def arrive(store: OrderStore, book: Book, params: OrderParams) -> AnyReason | None:
    """Returns the reason if the order is rejected."""
    fault: AnyReason | None = validation.fault_in(params, book, store.now)
    if fault is None and store.risk:
        fault = risk.check_new(store, book, params)
    if fault is not None:
        store.reject(request_of(params), params, fault)
        return fault
    order = store.draft(params)
    place = _waiting_place(book, order)
    decision = _check(store, book, order, snapshot_for(store, book, order, book.nbbo()), place)
    if decision.rejected and decision.reason is not None:
        store.reject(request_of(params), params, decision.reason, order.id)
        return decision.reason
    store.admit(book, order)
    store.report(_NEW, order, _acknowledgement_reason(store, book, order, decision))
    _place(store, book, order, decision, place)
    return None


def amend(store: OrderStore, book: Book, order: Order, params: OrderParams) -> bool:
    """Replace an order's parameters. Says whether it did: a reject leaves the order as it was."""
    old = order.params
    rejection: AnyReason | None = _unchangeable(old, params) or validation.fault_in(params, book, store.now)
    if rejection is None:
        # A bust or a decrement may have taken contracts that neither filled nor are left.
        leaves = order.leaves + params.quantity - old.quantity
        if leaves <= 0:
            gone = old.quantity - order.leaves
            what = "have filled" if gone == order.filled else "have filled or been taken away"
            sentence = f"{gone} {what}, so a quantity of {params.quantity} leaves nothing"
            store.cancel(book, order, Notice("nothing_left", sentence), params.cl_ord_id)
        elif _keeps_priority(order, params):
            rejection = None if params.stop == old.stop else risk.check_replace(store, book, old, params)
            if rejection is None:
                _amend_in_place(store, book, order, params, leaves)
        else:
            rejection = risk.check_replace(store, book, old, params) or _enter_again(
                store, book, order, params, leaves
            )
    if rejection is not None:
        store.emit(
            CancelRejected(store.now, request_of(params), old.cl_ord_id, True, order.snapshot(), rejection)
        )
    return rejection is None


def _unchangeable(old: OrderParams, new: OrderParams) -> Notice | None:
    if old.series != new.series or old.side != new.side:
        field = "series" if old.series != new.series else "side"
        return Notice("invalid_replace", f"a replace cannot change the {field}", field)
    return None


def _keeps_priority(order: Order, new: OrderParams) -> bool:
    """Only a cut in size, a new display size, or a new stop price for a waiting stop keeps priority."""
    old = order.params
    if old.limit != new.limit or new.quantity > old.quantity:
        return False
    stop = new.stop if order.state is STOPPED and new.stop is not None else old.stop
    renamed = replace(old, cl_ord_id=new.cl_ord_id, echoed_tags=new.echoed_tags)
    return new != renamed and new == replace(
        renamed, quantity=new.quantity, stop=stop, max_floor=new.max_floor, display_range=new.display_range
    )


def _amend_in_place(store: OrderStore, book: Book, order: Order, params: OrderParams, leaves: int) -> None:
    old, waits = order.params, order.state is STOPPED
    if waits:
        book.take(order)
    store.unindex(book, order)
    order.params = params
    book.resize(order, leaves)
    if not order.reserve and (old.max_floor, old.display_range) != (params.max_floor, params.display_range):
        book.hide(order, reserve.hidden_part(order))  # it has no reload to wait for
    store.admit(book, order)
    if waits:
        book.park(order, STOPPED)
    store.report(ExecType.REPLACED, order, orig_cl_ord_id=old.cl_ord_id)


def _enter_again(
    store: OrderStore, book: Book, order: Order, params: OrderParams, leaves: int
) -> AnyReason | None:
    new = Order(order.id, params, leaves, params.limit, params.limit)
    new.filled, new.notional = order.filled, order.notional
    new.elected = order.elected and _awaits(params) is _awaits(order.params)
    snapshot = snapshot_for(store, book, new, book.nbbo_without(order))
    if order.drilling and len(book.drilling[params.side]) == 1:
        snapshot.running = None
    place = _waiting_place(book, new)
    if place is QUEUED and params.time_in_force in IMMEDIATE:
        return validation.cannot_queue(book)
    decision = _check(store, book, new, snapshot, place, replaces=order.drilling)
    if decision.rejected:
        return decision.reason
    store.withdraw(book, order)
    store.unindex(book, order)
    new.stamp = store.stamp()
    store.admit(book, new)
    reason = _acknowledgement_reason(store, book, new, decision)
    store.report(ExecType.REPLACED, new, reason, orig_cl_ord_id=order.params.cl_ord_id)
    _place(store, book, new, decision, place)
    return None


def _place(store: OrderStore, book: Book, order: Order, decision: Decision, place: State | None) -> None:
    if place is not None:
        book.park(order, place)
    elif store.has_room(long_sweep.TRADE_COST * order.leaves) or not long_sweep.schedule(
        store, book, order, decision
    ):
        execute(store, book, order, decision)


def release(store: OrderStore, book: Book, order: Order, nbbo: Nbbo) -> None:
    """Send an accepted order, now in hand, through the pipeline. What would be a reject is a cancel."""
    decision = _check(store, book, order, snapshot_for(store, book, order, nbbo), None)
    if decision.rejected:
        store.cancel(book, order, decision.reason)
    else:
        execute(store, book, order, decision)


def snapshot_for(store: OrderStore, book: Book, order: Order, nbbo: Nbbo) -> MarketSnapshot:
    state, option_class = book.state, book.option_class
    running = state.drills.get(order.params.side)
    rules, period = option_class.rules, option_class.period
    if book.series.expiry == period.day and (close := early_close(book.series, rules, period)):
        period = replace(period, close_at=close)
    return MarketSnapshot(nbbo, state.last_sale, running, rules, period, store.now)


def execute(store: OrderStore, book: Book, order: Order, decision: Decision) -> None:
    if decision.converted_to is not None:
        order.limit = decision.converted_to
    reach = decision.reach
    params = order.params
    if params.iso and params.route_to and reach is not None:
        working.direct(store, book, order, reach)
    elif reach is None or params.time_in_force in IMMEDIATE or (params.all_or_none and order.limit is None):
        reach = reach or book.option_class.rules.furthest(params.side)
        working.work_at_once(store, book, order, reach, decision.reason)
    elif decision.drills:
        drilling.enter(store, book, order, reach, decision)
    else:
        working.work(store, book, order, reach, decision.reason)


def _awaits(params: OrderParams) -> State | None:
    """Where an order with these parameters waits until it is elected."""
    if params.stop is not None:
        return STOPPED
    return HELD if params.time_in_force is _AT_CLOSE else None


def _waiting_place(book: Book, order: Order) -> State | None:
    """Where the order must wait, or None if it may trade now."""
    params = order.params
    if not order.elected and (place := _awaits(params)):
        return place
    if book.state.status is OPEN and book.option_class.period.admits(params.sessions):
        return None
    return QUEUED


def _check(
    store: OrderStore,
    book: Book,
    order: Order,
    snapshot: MarketSnapshot,
    place: State | None,
    *,
    replaces: int = 0,
) -> Decision:
    if place is None:
        decision = decide(order, snapshot)
        rejection = None
        if order.params.post_only and decision.reach is not None:
            rejection = working.post_only_rejection(book, order.params, decision.reach)
        if decision.drills and rejection is None:
            rejection = drilling.rejection(store, book, order, decision, replaces=replaces)
        if rejection is not None:
            decision = Decision([*decision.checks, rejection], None, rejection, rejected=True)
    else:
        decision = _check_waiting(order, snapshot, place)
    store.changes.events.append(
        Checked(store.now, order.id, snapshot.nbbo, snapshot.last_sale, decision.checks)
    )
    return decision


_WAITS = {
    STOPPED: Notice("waiting", "the stop waits for its election"),
    HELD: Notice("waiting", "the order is held until 180 s before the close"),
    QUEUED: Notice("waiting", "the order waits in the queuing book"),
}


def _check_waiting(order: Order, snapshot: MarketSnapshot, place: State) -> Decision:
    """An order that must wait is subject to the fat finger check alone, and only if it queues."""
    checks: list[AnyReason] = []
    if place is QUEUED and order.limit is not None and not (order.params.iso or order.elected):
        in_rth = snapshot.period.session is RTH and snapshot.period.phase is Phase.OPEN
        check = fat_finger.check(
            order.params.side, order.limit, snapshot.nbbo, snapshot.rules.fat_finger, in_rth
        )
        if check is not None:
            if check.rejects:
                return Decision([check], None, check, rejected=True)
            checks.append(check)
    return Decision([*checks, _WAITS[place]], None)


def _acknowledgement_reason(
    store: OrderStore, book: Book, order: Order, decision: Decision
) -> AnyReason | None:
    """A pause or a drill-through at the order's own limit brings no restatement to tell of it."""
    limit = order.limit
    if (
        not decision.drills
        or limit is None
        or decision.reach != limit
        or order.params.time_in_force in IMMEDIATE
    ):
        return None
    return None if working.fills_at_once(store, book, order, limit) else decision.reason
