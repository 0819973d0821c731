"""An order's way in: on arrival, on a replace, and when a stop or a queued order is let loose."""

from msgspec.structs import replace

from gateway.market.book.book import OPEN, Book
from gateway.market.book.order_store import Ledger, request_of
from gateway.market.events import CancelRejected, ExecType, Judged
from gateway.market.nbbo import Nbbo
from gateway.market.orders import HELD, IMMEDIATE, QUEUED, STOPPED, Order, State, Terms, TimeInForce
from gateway.market.protections import fat_finger
from gateway.market.protections.pipeline import AnyReason, Scene, Verdict, judge
from gateway.market.reasons import Notice
from gateway.market.rules.schedule import RTH, Phase
from gateway.market.trading import drilling, matching, validation, working

_NEW = ExecType.NEW
_AT_CLOSE = TimeInForce.AT_CLOSE


def arrive(ledger: Ledger, book: Book, terms: Terms) -> None:
    if fault := validation.fault_in(terms, book, ledger.now):
        ledger.reject(request_of(terms), terms, fault)
        return
    order = ledger.draft(terms)
    place = _waiting_place(book, order)
    verdict = _assess(ledger, book, order, scene(ledger, book, order, book.nbbo()), place)
    if verdict.refused and verdict.reason is not None:
        ledger.reject(request_of(terms), terms, verdict.reason, order.id)
        return
    ledger.admit(book, order)
    ledger.report(_NEW, order, _unspoken(book, order, verdict))
    if place is None:
        carry_out(ledger, book, order, verdict)
    else:
        book.park(order, place)


def amend(ledger: Ledger, book: Book, order: Order, terms: Terms) -> None:
    """Replace an order's terms. A refusal leaves it as it was."""
    old = order.terms
    refusal: AnyReason | None = _unchangeable(old, terms) or validation.fault_in(terms, book, ledger.now)
    if refusal is None:
        if terms.quantity <= order.filled:
            sentence = f"{order.filled} have filled, so a quantity of {terms.quantity} leaves nothing"
            ledger.cancel(book, order, Notice("nothing_left", sentence), terms.cl_ord_id)
        elif _keeps_priority(order, terms):
            _amend_in_place(ledger, book, order, terms)
        else:
            refusal = _enter_again(ledger, book, order, terms)
    if refusal is not None:
        ledger.emit(
            CancelRejected(ledger.now, request_of(terms), old.cl_ord_id, True, order.snapshot(), refusal)
        )


def _unchangeable(old: Terms, new: Terms) -> Notice | None:
    if old.series != new.series or old.side != new.side:
        field = "series" if old.series != new.series else "side"
        return Notice("invalid_replace", f"a replace cannot change the {field}", field)
    return None


def _keeps_priority(order: Order, new: Terms) -> bool:
    """Only a cut in size, or a new stop price for a stop that still waits, keeps priority."""
    old = order.terms
    if old.limit != new.limit or new.quantity > old.quantity:
        return False
    stop = new.stop if order.state is STOPPED and new.stop is not None else old.stop
    changed = new.quantity < old.quantity or stop != old.stop
    return changed and new == replace(
        old, cl_ord_id=new.cl_ord_id, memo=new.memo, quantity=new.quantity, stop=stop
    )


def _amend_in_place(ledger: Ledger, book: Book, order: Order, terms: Terms) -> None:
    original, waits = order.terms.cl_ord_id, order.state is STOPPED
    if waits:
        book.take(order)
    ledger.unindex(order)
    order.terms = terms
    book.resize(order, terms.quantity - order.filled)
    ledger.admit(book, order)
    if waits:
        book.park(order, STOPPED)
    ledger.report(ExecType.REPLACED, order, orig_cl_ord_id=original)


def _enter_again(ledger: Ledger, book: Book, order: Order, terms: Terms) -> AnyReason | None:
    new = Order(order.id, terms, terms.quantity - order.filled, terms.limit, terms.limit)
    new.filled, new.notional = order.filled, order.notional
    new.elected = order.elected and _awaits(terms) is _awaits(order.terms)
    met = scene(ledger, book, new, book.nbbo_without(order))
    if order.drilling and len(book.drilling[terms.side]) == 1:
        met.running = None
    place = _waiting_place(book, new)
    if place is QUEUED and terms.time_in_force in IMMEDIATE:
        return validation.cannot_queue(book)
    verdict = _assess(ledger, book, new, met, place)
    if verdict.refused:
        return verdict.reason
    ledger.withdraw(book, order)
    ledger.unindex(order)
    new.stamp = ledger.stamp()
    ledger.admit(book, new)
    reason = _unspoken(book, new, verdict)
    ledger.report(ExecType.REPLACED, new, reason, orig_cl_ord_id=order.terms.cl_ord_id)
    if place is None:
        carry_out(ledger, book, new, verdict)
    else:
        book.park(new, place)
    return None


def let_loose(ledger: Ledger, book: Book, order: Order, nbbo: Nbbo) -> None:
    """Send an accepted order, now in hand, through the pipeline. A refusal is a cancel."""
    verdict = _assess(ledger, book, order, scene(ledger, book, order, nbbo), None)
    if verdict.refused:
        ledger.cancel(book, order, verdict.reason)
    else:
        carry_out(ledger, book, order, verdict)


def scene(ledger: Ledger, book: Book, order: Order, nbbo: Nbbo) -> Scene:
    facts, option_class = book.facts, book.option_class
    running = facts.drills.get(order.terms.side)
    return Scene(nbbo, facts.last_sale, running, option_class.rules, option_class.period, ledger.now)


def carry_out(ledger: Ledger, book: Book, order: Order, verdict: Verdict) -> None:
    if verdict.converted_to is not None:
        order.limit = verdict.converted_to
    reach = verdict.reach
    if reach is None or order.terms.time_in_force in IMMEDIATE:
        reach = reach or book.option_class.rules.furthest(order.terms.side)
        working.work_at_once(ledger, book, order, reach, verdict.reason)
    elif verdict.drills:
        drilling.enter(ledger, book, order, reach, verdict)
    else:
        working.work(ledger, book, order, reach, verdict.reason)


def _awaits(terms: Terms) -> State | None:
    """Where an order with these terms waits until it is elected."""
    if terms.stop is not None:
        return STOPPED
    return HELD if terms.time_in_force is _AT_CLOSE else None


def _waiting_place(book: Book, order: Order) -> State | None:
    """Where the order must wait, or None if it may trade now."""
    terms = order.terms
    if not order.elected and (place := _awaits(terms)):
        return place
    if book.facts.status is OPEN and book.option_class.period.admits(terms.sessions):
        return None
    return QUEUED


def _assess(ledger: Ledger, book: Book, order: Order, met: Scene, place: State | None) -> Verdict:
    if place is None:
        verdict = judge(order, met)
        if (
            order.terms.post_only
            and verdict.reach is not None
            and (refusal := working.post_only_refusal(book, order.terms, verdict.reach))
        ):
            verdict = Verdict([*verdict.checks, refusal], None, refusal, refused=True)
    else:
        verdict = _judge_waiting(order, met, place)
    ledger.changes.events.append(Judged(ledger.now, order.id, met.nbbo, met.last_sale, verdict.checks))
    return verdict


_WAITS = {
    STOPPED: Notice("waiting", "the stop waits for its election"),
    HELD: Notice("waiting", "the order is held until 180 s before the close"),
    QUEUED: Notice("waiting", "the order waits in the queuing book"),
}


def _judge_waiting(order: Order, met: Scene, place: State) -> Verdict:
    """An order that must wait meets the fat finger check alone, and only if it queues."""
    checks: list[AnyReason] = []
    if place is QUEUED and order.limit is not None and not (order.terms.iso or order.elected):
        in_rth = met.period.session is RTH and met.period.phase is Phase.OPEN
        check = fat_finger.check(order.terms.side, order.limit, met.nbbo, met.rules.fat_finger, in_rth)
        if check is not None:
            if check.refuses:
                return Verdict([check], None, check, refused=True)
            checks.append(check)
    return Verdict([*checks, _WAITS[place]], None)


def _unspoken(book: Book, order: Order, verdict: Verdict) -> AnyReason | None:
    """A pause or a drill-through at the order's own limit brings no restatement to tell of it."""
    limit = order.limit
    if (
        not verdict.drills
        or limit is None
        or verdict.reach != limit
        or order.terms.time_in_force in IMMEDIATE
    ):
        return None
    fills = sum(size for _, size in matching.plan(book, order, limit)) == order.leaves
    return None if fills else verdict.reason
