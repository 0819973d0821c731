"""Works off a book's agenda one order at a time, and stores what is left when the slice ends."""

from operator import is_

from gateway.market.book import agenda
from gateway.market.book.agenda import Agenda, Batch
from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.book.records import AgendaProgress, StoredAgenda
from gateway.market.day import opening, periods
from gateway.market.events import ExecType, Liquidity, Status
from gateway.market.orders import Order
from gateway.market.reasons import Election, Notice
from gateway.market.risk import blocks
from gateway.market.trading import away, drilling, entry, matching, reserve, routing, working

_UNREPORTED = 8
"""This many cancels that send no report count as one piece of a slice's work."""
_CLOSING = Notice("at_close", "the close is near; the order enters the book")
_OPENING = (Liquidity.OPENING, Liquidity.OPENING)


def work_off(store: OrderStore, book: Book) -> bool:
    """Says whether the agenda is done."""
    todo = book.agenda
    if todo is None:
        return True
    while todo.batches:
        batch = todo.batches[0]
        stride = _UNREPORTED if isinstance(batch, agenda.Cancels) and batch.reason is None else 1
        for index in range(todo.done, len(batch.ids)):
            if index % stride == 0 and store.spend():
                todo.done = index
                _suspend(store, book, todo)
                return False
            order = store.orders.get(batch.ids[index])
            if order is None:
                continue
            if not isinstance(batch, agenda.Takes):
                _deal_with(store, book, batch, index, order)
            elif _take(store, book, batch, index, order) and not batch.whole:
                break
        _conclude(store, book, batch)
        del todo.batches[0]
        todo.done = 0
    book.agenda = None
    if todo.stored is not None:
        store.record(f"agenda/{book.key}", None)
        store.record(f"agenda_progress/{book.key}", None)
    return True


def _deal_with(store: OrderStore, book: Book, batch: Batch, index: int, order: Order) -> None:
    match batch:
        case agenda.Cancels():
            store.remove(book, order, batch.reason, summarized=batch.summarized)
        case agenda.Queues():
            periods.queue(store, book, order)
        case agenda.Entries():
            opening.enter(store, book, order, batch)
        case agenda.Crosses():
            seller = store.orders[batch.sellers[index]]
            matching.trade(store, book, (order, seller), batch.price, batch.sizes[index], _OPENING)
        case agenda.Elections():
            store.withdraw(book, order)
            order.elected = True
            store.report(ExecType.ELECTED, order, _election(order, batch))
            entry.release(store, book, order, batch.nbbo)
        case agenda.Repricings():
            drilling.reprice(store, book, order, batch)
        case agenda.Reloads():
            reserve.reload(store, book, order)
        case agenda.Remainder():
            entry.execute(store, book, order, batch.decision)
        case agenda.Returns():
            working.move_back(store, book, order)
        case agenda.Reroutes() if away.reroutes(book, order):
            routing.route(store, book, order, order.price or 0)


def _conclude(store: OrderStore, book: Book, batch: Batch) -> None:
    match batch:
        case agenda.Repricings():
            drilling.await_next_step(store, book, batch.step.side)
        case agenda.NewStatus(expired=True):
            opening.set_status(store, book, Status.EXPIRED)
        case agenda.NewStatus():
            periods.update_status(store, book)


def _take(store: OrderStore, book: Book, batch: agenda.Takes, index: int, resting: Order) -> bool:
    """Says whether a risk trip voids the plan: this trade's, or one in another series between two slices."""
    orders = store.orders[batch.taker], resting
    if store.risk and not batch.whole and any(blocks.tripped(store, book, each.params) for each in orders):
        return True
    return matching.trade(
        store, book, orders, resting.price or 0, batch.sizes[index], matching.TAKER_AND_MAKER
    )


def _election(order: Order, batch: agenda.Elections) -> Election | Notice:
    params = order.params
    if params.stop is None:
        return _CLOSING
    price, source = batch.seen[params.side]
    return Election(params.side, source, price, params.stop, stop_limit=params.limit is not None)


def _suspend(store: OrderStore, book: Book, todo: Agenda) -> None:
    stored = todo.stored
    if stored is None or len(stored) != len(todo.batches) or not all(map(is_, stored, todo.batches)):
        todo.stored = list(todo.batches)
        store.record(f"agenda/{book.key}", StoredAgenda(book.key, todo.stored))
    seen = {} if book.stops is None else dict(book.stops.seen)
    store.record(f"agenda_progress/{book.key}", AgendaProgress(book.key, todo.done, seen))
    store.backlog.turns[book.key] = None
