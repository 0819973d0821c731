"""The iterative drill-through process (C1 and C2 Rule 5.34(a)(4)).

Orders rest at the process's price, which moves on by one buffer each period, or at once to a
better price on their own side. The pause of wide market protection is its first iteration.
"""

from msgspec.structs import replace

from gateway.market.book.book import Book
from gateway.market.book.order_store import Ledger
from gateway.market.book.timers import Timer
from gateway.market.events import Judged
from gateway.market.orders import Order, by_time
from gateway.market.prices import FINE, Price
from gateway.market.protections.drill_through import Basis, DrillThrough, next_price
from gateway.market.protections.pipeline import Drill, Verdict
from gateway.market.reasons import Notice
from gateway.market.times import MILLISECOND, NEVER, Time
from gateway.market.trading import matching, working

_RELEASED = Notice("wide_market", "the pause is over, and drill-through protection is off")


def enter(ledger: Ledger, book: Book, order: Order, reach: Price, verdict: Verdict) -> None:
    """Work an order in the drill-through on its side, which begins if none is running."""
    side = order.terms.side
    drill = book.facts.drills.get(side)
    begins = drill is None
    if drill is None:
        price = working.displayable(book, side, reach, None) or reach
        drill = book.facts.drills[side] = Drill(side, price, verdict.buffer, 1, NEVER, ledger.stamp())
        book.drilling[side] = {}
    order.drilling, book.drilling[side][order.id] = True, order
    working.work(ledger, book, order, reach, verdict.reason)
    if begins:
        _carry_on(ledger, book, drill, verdict.wait_ms)


def end_iteration(ledger: Ledger, book: Book, drill: Drill) -> None:
    rules = book.option_class.rules
    if rules.drill_through.enabled:
        _move(ledger, book, drill, next_price(drill.side, drill.price, drill.buffer, rules), Basis.PERIOD)
        return
    for order in _members(book, drill):
        ledger.leave_drill(book, order)
        if order.limit is None:
            working.work_at_once(ledger, book, order, rules.furthest(drill.side), None)
        else:
            working.work(ledger, book, order, order.limit, _RELEASED)


def follow_own_side(ledger: Ledger, book: Book) -> bool:
    """Begin an iteration if the NBBO on a process's own side is beyond it. Says whether it did."""
    rules = book.option_class.rules
    for drill in sorted(book.facts.drills.values(), key=lambda drill: drill.began):
        side = drill.side
        near = book.nbbo().near(side)
        if near is not None and not side.reaches(drill.price, near):
            price = rules.in_range(side.tick_short(near, rules.ticks))
            if not side.reaches(drill.price, working.displayable(book, side, price, drill.price) or price):
                _move(ledger, book, drill, price, Basis.FOLLOW)
                return True
    return False


def reschedule(ledger: Ledger, book: Book, drill: Drill, due: Time) -> None:
    ledger.timers.clear((drill.due, Timer.ITERATION, drill.began))
    drill.due = due
    ledger.timers.set((due, Timer.ITERATION, drill.began), book.symbol)
    ledger.changed(book)


def _move(ledger: Ledger, book: Book, drill: Drill, target: Price, basis: Basis) -> None:
    side, nbbo, last_sale = drill.side, book.nbbo(), book.facts.last_sale
    before = drill.price
    drill.price = working.displayable(book, side, target, before) or before
    moved = drill.price != before
    drill.iteration += moved
    step = DrillThrough(side, nbbo, basis, before * FINE, drill.buffer, target, drill.iteration)
    for order in _members(book, drill):
        limit, reason = order.limit, step
        if limit is not None and not side.reaches(limit, drill.price):
            reason = replace(step, short_limit=limit)
            ledger.leave_drill(book, order)
        reach = target if limit is None else side.least_aggressive(limit, target)
        if moved or matching.can_trade(book, order.terms, reach):
            ledger.emit(Judged(ledger.now, order.id, nbbo, last_sale, [reason]))
        working.work(ledger, book, order, reach, reason)
    _carry_on(ledger, book, drill, book.option_class.rules.drill_through.period_ms)


def _carry_on(ledger: Ledger, book: Book, drill: Drill, wait_ms: int) -> None:
    if drill.side not in book.facts.drills:
        return
    if drill.side.reaches(drill.price, book.option_class.rules.furthest(drill.side)):
        for order in _members(book, drill):
            ledger.leave_drill(book, order)
            if order.price != drill.price:  # the away quote holds a late joiner short
                order.wanted, book.capped[order.id] = drill.price, order
    elif book.option_class.scripted:
        ledger.changed(book)
    else:
        reschedule(ledger, book, drill, ledger.now + wait_ms * MILLISECOND)


def _members(book: Book, drill: Drill) -> list[Order]:
    return sorted(book.drilling[drill.side].values(), key=by_time)
