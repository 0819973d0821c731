"""The iterative drill-through process (C1 and C2 Rule 5.34(a)(4)).

Orders rest at the process's price, which moves on by one buffer each period, or at once to a
better price on their own side. The pause of wide market protection is its first iteration.
"""

from msgspec.structs import replace

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.book.timers import Timer
from gateway.market.events import Checked
from gateway.market.orders import Order, by_time
from gateway.market.prices import FINE, Price
from gateway.market.protections.drill_through import Basis, DrillThrough, next_price
from gateway.market.protections.pipeline import Decision, Drill
from gateway.market.reasons import Notice
from gateway.market.times import MILLISECOND, NEVER, Time
from gateway.market.trading import matching, working

_RELEASED = Notice("wide_market", "the pause is over, and drill-through protection is off")


def enter(store: OrderStore, book: Book, order: Order, reach: Price, decision: Decision) -> None:
    """Work an order in the drill-through on its side, which begins if none is running."""
    side = order.params.side
    drill = book.state.drills.get(side)
    begins = drill is None
    if drill is None:
        price = working.displayable(book, side, reach, None) or reach
        drill = book.state.drills[side] = Drill(side, price, decision.buffer, 1, NEVER, store.stamp())
        book.drilling[side] = {}
    order.drilling, book.drilling[side][order.id] = True, order
    working.work(store, book, order, reach, decision.reason)
    if begins:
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


def follow_own_side(store: OrderStore, book: Book) -> bool:
    """Begin an iteration if the NBBO on a process's own side is beyond it. Says whether it did."""
    rules = book.option_class.rules
    for drill in sorted(book.state.drills.values(), key=lambda drill: drill.began):
        side = drill.side
        near = book.nbbo().near(side)
        if near is not None and not side.reaches(drill.price, near):
            price = rules.in_range(side.tick_short(near, rules.ticks))
            if not side.reaches(drill.price, working.displayable(book, side, price, drill.price) or price):
                _move(store, book, drill, price, Basis.FOLLOW)
                return True
    return False


def reschedule(store: OrderStore, book: Book, drill: Drill, due: Time) -> None:
    store.timers.clear((drill.due, Timer.ITERATION, drill.began))
    drill.due = due
    store.timers.set((due, Timer.ITERATION, drill.began), book.symbol)
    store.changed(book)


def _move(store: OrderStore, book: Book, drill: Drill, target: Price, basis: Basis) -> None:
    side, nbbo, last_sale = drill.side, book.nbbo(), book.state.last_sale
    before = drill.price
    drill.price = working.displayable(book, side, target, before) or before
    moved = drill.price != before
    drill.iteration += moved
    step = DrillThrough(side, nbbo, basis, before * FINE, drill.buffer, target, drill.iteration)
    for order in _members(book, drill):
        limit, reason = order.limit, step
        if limit is not None and not side.reaches(limit, drill.price):
            reason = replace(step, short_limit=limit)
            store.leave_drill(book, order)
        reach = target if limit is None else side.least_aggressive(limit, target)
        if moved or matching.can_trade(book, order.params, reach):
            store.emit(Checked(store.now, order.id, nbbo, last_sale, [reason]))
        working.work(store, book, order, reach, reason)
    _carry_on(store, book, drill, book.option_class.rules.drill_through.period_ms)


def _carry_on(store: OrderStore, book: Book, drill: Drill, wait_ms: int) -> None:
    if drill.side not in book.state.drills:
        return
    if drill.side.reaches(drill.price, book.option_class.rules.furthest(drill.side)):
        for order in _members(book, drill):
            store.leave_drill(book, order)
            if order.price != drill.price:  # the away quote holds a late joiner short
                order.wanted, book.capped[order.id] = drill.price, order
    elif book.option_class.scripted:
        store.changed(book)
    else:
        reschedule(store, book, drill, store.now + wait_ms * MILLISECOND)


def _members(book: Book, drill: Drill) -> list[Order]:
    return sorted(book.drilling[drill.side].values(), key=by_time)
