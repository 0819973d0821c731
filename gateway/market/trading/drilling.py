"""The iterative drill-through process (C1 and C2 Rule 5.34(a)(4)).

Orders rest at the process's price, which moves on by one buffer each period, or at once to a
better price on their own side. The pause of wide market protection is its first iteration.
"""

from msgspec.structs import replace

from gateway.market.book.agenda import Cancels, Repricings
from gateway.market.book.book import Book
from gateway.market.book.order_store import MAX_DRILLING, OrderStore
from gateway.market.book.timers import Timer
from gateway.market.events import Checked
from gateway.market.orders import IMMEDIATE, Order, by_time
from gateway.market.prices import FINE, Price
from gateway.market.protections.drill_through import Basis, DrillThrough, next_price
from gateway.market.protections.pipeline import Decision, Drill
from gateway.market.reasons import AwayMarket, Notice
from gateway.market.sides import Side
from gateway.market.times import MILLISECOND, NEVER, SECOND, Time
from gateway.market.trading import away, matching, working

_FEW_STEPS = 100
_RELEASED = Notice("wide_market", "the pause is over, and drill-through protection is off")


def rejection(
    store: OrderStore, book: Book, order: Order, decision: Decision, *, replaces: int = 0
) -> Notice | None:
    """Each drilling order costs a report every period, so one session may have only so many."""
    params = order.params
    allowed = store.max_drilling.get(params.owner, MAX_DRILLING)
    if (
        not 0 < allowed <= store.drilling[params.owner] - replaces
        or decision.reach is None
        or params.time_in_force in IMMEDIATE
        or _ends_soon(book, order, decision, decision.reach)
        or working.fills_at_once(store, book, order, decision.reach)
    ):
        return None
    sentence = f"the order would rest in a drill-through, and you have {allowed:,} there, which is the limit"
    return Notice("too_many_drilling", sentence)


def _ends_soon(book: Book, order: Order, decision: Decision, reach: Price) -> bool:
    """A load test of plain limit orders in a series with no quotes pauses every one of them."""
    buffer = decision.buffer or book.state.drills[order.params.side].buffer
    return order.limit is not None and abs(order.limit - reach) <= _FEW_STEPS * buffer


def enter(store: OrderStore, book: Book, order: Order, reach: Price, decision: Decision) -> None:
    """Work an order in the drill-through on its side, which begins if none is running."""
    side = order.params.side
    drill = book.state.drills.get(side)
    begins = drill is None
    if drill is None:
        drill = book.state.drills[side] = Drill(side, reach, decision.buffer, 1, NEVER, store.stamp())
    store.join_drill(book, order)
    working.work(store, book, order, reach, decision.reason)
    if begins and order.price is not None:
        if order.price != reach:
            drill.price, drill.held_since = order.price, store.now
        _carry_on(store, book, drill, decision.wait_ms)


def end_iteration(store: OrderStore, book: Book, drill: Drill) -> None:
    rules = book.option_class.rules
    if rules.drill_through.enabled:
        _move(store, book, drill, next_price(drill.side, drill.price, drill.buffer, rules), Basis.PERIOD)
        return
    for order in _members(book, drill):
        store.leave_drill(book, order)
        if order.limit is None:
            working.work_at_once(store, book, order, rules.furthest(drill.side), None)
        else:
            working.work(store, book, order, order.limit, _RELEASED)


def end_overdue(store: OrderStore, book: Book, drill: Drill) -> None:
    """Cancel the orders that have drilled for as long as a market with no close allows."""
    seconds = book.option_class.rules.drill_through.max_duration_s
    reason = Notice(
        "drill_through_timeout",
        f"the order has drilled for {seconds} s, the limit in a market that never closes",
    )
    began_by = store.now - seconds * SECOND if seconds else 0
    book.schedule(Cancels([o.id for o in _members(book, drill) if _since(store, o) <= began_by], reason))
    _limit_duration(store, book, drill, after=began_by)


def follow_own_side(store: OrderStore, book: Book) -> bool:
    """Begin an iteration if the NBBO on a process's own side is beyond it. Says whether it did."""
    rules = book.option_class.rules
    for drill in sorted(book.state.drills.values(), key=lambda drill: drill.began):
        side = drill.side
        near = book.nbbo().near(side)
        if near is not None and not side.reaches(drill.price, near):
            price = rules.in_range(side.tick_short(near, rules.ticks))
            if not side.reaches(drill.price, away.displayable(book, side, price, drill.price) or price):
                _move(store, book, drill, price, Basis.FOLLOW)
                return True
    return False


def resume(store: OrderStore, book: Book, drill: Drill) -> None:
    """After downtime, an overdue process takes one step at once. The time lost is not drilling."""
    lost = store.now - drill.due
    if lost <= 0:
        return
    _reschedule(store, book, drill, store.now)
    if drill.ends is not None:
        for order in book.drilling[drill.side].values():
            order.drilling_since = _since(store, order) + lost
            store.changes.orders[order.id] = order
        _limit_duration(store, book, drill)


def _reschedule(store: OrderStore, book: Book, drill: Drill, due: Time) -> None:
    store.timers.clear((drill.due, Timer.ITERATION, drill.began))
    drill.due = due
    store.timers.set((due, Timer.ITERATION, drill.began), book.key)
    store.changed(book)


def _move(store: OrderStore, book: Book, drill: Drill, target: Price, basis: Basis) -> None:
    """Move the process's price, and leave its orders on the agenda."""
    side, last_sale = drill.side, book.state.last_sale
    before, members = drill.price, _members(book, drill)
    step = DrillThrough(side, book.nbbo(), basis, before * FINE, drill.buffer, target, drill.iteration + 1)
    routed = _route(store, book, members, step)
    drill.price = away.displayable(book, side, target, before) or before
    moved = routed or drill.price != before
    if moved:
        drill.iteration, drill.held_since = step.iteration, None
    else:
        step = replace(step, iteration=drill.iteration)
    was_held = drill.held_since is not None
    if drill.price != target and not was_held:
        drill.held_since = store.now
    store.changed(book)
    ids = [order.id for order in members]
    book.schedule(Repricings(ids, step, last_sale, moved=moved, was_held=was_held, routed=routed), first=True)


def reprice(store: OrderStore, book: Book, order: Order, batch: Repricings) -> None:
    step = batch.step
    drill = book.state.drills[step.side]
    reason, reach = _step_for(order, step), _reach(order, step.price)
    if reason.short_limit is not None:
        store.leave_drill(book, order)
    if not batch.routed and (
        batch.moved or not order.drilling or matching.can_trade(book, order.params, reach)
    ):
        store.emit(Checked(store.now, order.id, step.nbbo, batch.last_sale, [reason]))
    working.work(store, book, order, reach, reason)
    if batch.was_held and order.leaves and order.limit is None:
        _cancel_if_held_too_long(store, book, drill, order, step.price)


def await_next_step(store: OrderStore, book: Book, side: Side) -> None:
    if (drill := book.state.drills.get(side)) is not None:
        _carry_on(store, book, drill, book.option_class.rules.drill_through.period_ms)


def _route(store: OrderStore, book: Book, members: list[Order], step: DrillThrough) -> bool:
    """If any order can route, all first trade as far as the away quote, which may lift its cap for all."""
    side, target = step.side, step.price
    if not any(o.params.routing and away.can_route(book, o.params, _reach(o, target)) for o in members):
        return False
    for order in members:
        store.emit(Checked(store.now, order.id, step.nbbo, book.state.last_sale, [_step_for(order, step)]))
    for order in members:
        if (quote := book.state.away.far(side)) is not None:
            working.sweep(store, book, order, side.least_aggressive(_reach(order, target), quote))
    return True


def _reach(order: Order, target: Price) -> Price:
    return target if order.limit is None else order.params.side.least_aggressive(order.limit, target)


def _step_for(order: Order, step: DrillThrough) -> DrillThrough:
    """A limit that is short of the step has no step left to take, even while the away quote holds it."""
    return step if _reach(order, step.price) == step.price else replace(step, short_limit=order.limit)


def _cancel_if_held_too_long(
    store: OrderStore, book: Book, drill: Drill, order: Order, target: Price
) -> None:
    period_ms = book.option_class.rules.drill_through.period_ms
    held_for = store.now - max(drill.held_since or 0, _since(store, order))
    if held_for >= period_ms * MILLISECOND or book.option_class.scripted:
        quote = book.state.away.far(drill.side)
        store.cancel(book, order, AwayMarket(drill.side, target, quote, displayed=None, held_ms=period_ms))


def _carry_on(store: OrderStore, book: Book, drill: Drill, wait_ms: int) -> None:
    if drill.side not in book.state.drills:
        return
    if drill.side.reaches(drill.price, book.option_class.rules.furthest(drill.side)):
        for order in _members(book, drill):
            store.leave_drill(book, order)
            if order.price is not None and order.price != drill.price:  # a late joiner, held short
                book.cap(order, drill.price, order.price)
    elif book.option_class.scripted:
        store.changed(book)
    else:
        _reschedule(store, book, drill, store.now + wait_ms * MILLISECOND)
        if book.option_class.period.close_at is None:
            _limit_duration(store, book, drill)


def _limit_duration(store: OrderStore, book: Book, drill: Drill, after: Time = 0) -> None:
    """Set the timer for the oldest of the orders that joined after `after`."""
    if drill.ends is not None:
        store.timers.clear((drill.ends, Timer.DRILL_LIMIT, drill.began))
    drill.ends = None
    seconds = book.option_class.rules.drill_through.max_duration_s
    joined = (_since(store, order) for order in book.drilling[drill.side].values())
    if seconds and (oldest := min((since for since in joined if since > after), default=None)):
        drill.ends = max(oldest + seconds * SECOND, store.now)
        store.timers.set((drill.ends, Timer.DRILL_LIMIT, drill.began), book.key)
    store.changed(book)


def _since(store: OrderStore, order: Order) -> Time:
    """An order that was stored without the time counts from when it is first asked."""
    if order.drilling_since is None:
        order.drilling_since = store.now
        store.changes.orders[order.id] = order
    return order.drilling_since


def _members(book: Book, drill: Drill) -> list[Order]:
    return sorted(book.drilling[drill.side].values(), key=by_time)
