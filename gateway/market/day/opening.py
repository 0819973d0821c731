"""The opening, after the night and after a halt. Ours, modelled on C1 Rule 5.31."""

from gateway.market.book.agenda import Cancels, Entries
from gateway.market.book.book import OVERDUE, Book
from gateway.market.book.order_store import OrderStore
from gateway.market.book.queuing import ranking_limit
from gateway.market.book.timers import Timer
from gateway.market.day import auction
from gateway.market.events import Auctioned, Checked, Status, StatusChanged
from gateway.market.nbbo import Nbbo, best_ask, best_bid
from gateway.market.orders import Order, Sessions, TimeInForce, by_time
from gateway.market.prices import FINE, MAX_PRICE, Fine
from gateway.market.protections.pipeline import decide_after_auction
from gateway.market.reasons import Notice
from gateway.market.risk import checks
from gateway.market.sides import BUY, SELL
from gateway.market.times import SECOND
from gateway.market.trading import drilling, entry, matching, working

_AT_OPEN = TimeInForce.AT_OPEN
_MISSED = Notice("at_open", "what is left of an at-the-open order is cancelled after the opening")


def set_status(store: OrderStore, book: Book, status: Status) -> None:
    if book.state.status is not status:
        book.state.status = status
        stop_waiting(store, book)
        store.emit(StatusChanged(store.now, book.symbol, status, book.market))
        store.changed(book)


def stop_waiting(store: OrderStore, book: Book) -> None:
    """Call off the forced opening."""
    if book.state.force_at is not None:
        store.timers.clear((book.state.force_at, Timer.FORCED_OPENING, book.key))
        book.state.force_at = None
        store.changed(book)


def try_open(store: OrderStore, book: Book, *, force: bool = False) -> None:
    """Open a queuing series if its composite market is sound, or nothing queued could trade."""
    period, rules = book.option_class.period, book.option_class.rules
    composite = _composite(book)
    bid, ask = composite.bid or 0, composite.ask
    width = rules.opening.width.at(bid)
    crossed = ask is not None and bid > ask
    overdue = book.state.force_at == OVERDUE and rules.opening.force_after_s > 0
    sound = not crossed and (overdue or (ask is not None and ask - bid <= width))
    marketable = _any_marketable(book)
    if marketable and not (sound or force):
        book.queue.keep_index()
        _await_forced_opening(store, book)
        return

    set_status(store, book, Status.OPEN)
    book.queue.drop_index()
    admitted = set(filter(period.admits, Sessions))
    orders = sorted(
        [order for order in book.queue.values() if order.params.sessions in admitted], key=by_time
    )
    if not orders:
        return
    missed = Cancels([o.id for o in orders if o.params.time_in_force is _AT_OPEN], _MISSED)
    if ask is None:
        book.schedule(_entries_without_auction(store, book, orders))
        book.schedule(missed)
        return
    midpoint, half = (bid + ask) * FINE // 2, width * FINE // 2
    collar = max(midpoint - half, rules.furthest(SELL) * FINE), midpoint + half
    if marketable:
        _hold_auction(store, book, orders, composite, collar, midpoint)
    book.schedule(missed)
    book.schedule(Entries(_order_of_entry(orders, collar), collar))


def _entries_without_auction(store: OrderStore, book: Book, orders: list[Order]) -> Entries:
    """The quotes go first. They are all bids and cannot trade, so the NBBO they make is the composite."""
    if store.risk:
        orders = [o for o in orders if not (o.params.is_quote and matching.cancel_if_tripped(store, book, o))]
    orders = sorted(orders, key=lambda order: (not order.params.is_quote, order.params.all_or_none))
    return Entries([order.id for order in orders], None, _composite(book))


def _await_forced_opening(store: OrderStore, book: Book) -> None:
    state, seconds = book.state, book.option_class.rules.opening.force_after_s
    if state.force_at is None and seconds and not book.option_class.scripted:
        state.force_at = store.now + seconds * SECOND
        store.timers.set((state.force_at, Timer.FORCED_OPENING, book.key), book.key)
        store.changed(book)


def _composite(book: Book) -> Nbbo:
    """The best of the makers' quotes and the away quote."""
    bid, ask = book.state.away.bid, book.state.away.ask
    for quote in book.quotes.values():
        if not book.option_class.period.admits(quote.params.sessions):
            continue
        if quote.params.side is BUY:
            bid = best_bid(bid, quote.limit)
        else:
            ask = best_ask(ask, quote.limit)
    return Nbbo(bid, ask)


def _any_marketable(book: Book) -> bool:
    """A market order always counts, even with nothing to trade against."""
    away, period = book.state.away, book.option_class.period
    bid, ask = book.queue.best(period)
    lowest_offer, highest_bid = best_ask(ask, away.ask), best_bid(bid, away.bid)
    return (bid is not None and bid >= (lowest_offer or MAX_PRICE + 1)) or (
        ask is not None and ask <= (highest_bid or 0)
    )


def _hold_auction(
    store: OrderStore,
    book: Book,
    orders: list[Order],
    composite: Nbbo,
    collar: tuple[Fine, Fine],
    midpoint: Fine,
) -> None:
    orders = [order for order in orders if not order.params.all_or_none]
    if store.risk:
        orders = [order for order in orders if not matching.cancel_if_tripped(store, book, order)]
    while crosses := auction.cross(book, orders, collar, midpoint):
        barred = [
            (order, reason)
            for order in (orders if store.risk else ())
            if (reason := checks.check_reach(store, book, order, crosses.price)[1])
        ]
        if not barred:
            volume = sum(crosses.sizes)
            store.emit(
                Auctioned(store.now, book.symbol, composite, collar, crosses.price, volume, book.market)
            )
            book.schedule(crosses)
            return
        for order, reason in barred:
            store.cancel(book, order, reason)
        orders = [order for order in orders if order.leaves]


def _order_of_entry(orders: list[Order], collar: tuple[Fine, Fine]) -> list[int]:
    """Orders priced through the collar follow the others, and so take them at their prices.

    All-or-none orders follow them all, in the same two groups.
    """
    low, high = collar
    groups: list[list[int]] = [[], [], [], []]
    for order in orders:
        params, limit = order.params, order.limit
        through = limit is None or (limit * FINE > high if params.side > 0 else limit * FINE < low)
        groups[2 * params.all_or_none + through].append(order.id)
    return [order_id for group in groups for order_id in group]


def enter(store: OrderStore, book: Book, order: Order, batch: Entries) -> None:
    """A queued order enters the book: from the auction's collar, or with none through the pipeline."""
    collar = batch.collar
    store.withdraw(book, order)
    if order.params.is_quote:
        working.work(store, book, order, ranking_limit(order), None)
    elif collar is None:
        entry.release(store, book, order, batch.nbbo or book.nbbo())
    else:
        snapshot = entry.snapshot_for(store, book, order, book.nbbo())
        decision = decide_after_auction(order, snapshot, collar[1] if order.params.side is BUY else collar[0])
        store.emit(Checked(store.now, order.id, snapshot.nbbo, snapshot.last_sale, decision.checks))
        if decision.drills and (rejection := drilling.rejection(store, book, order, decision)):
            store.cancel(book, order, rejection)
        else:
            entry.execute(store, book, order, decision)
