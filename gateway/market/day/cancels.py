"""Cancelling many orders at once: a client's mass cancel, and the venue's own."""

from collections.abc import Callable, Sequence

from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.book.records import CancelOrders
from gateway.market.commands import Acknowledgement, CancelAll, MassCancel
from gateway.market.day.jobs import Jobs
from gateway.market.day.listings import Listings
from gateway.market.day.markets import Markets
from gateway.market.events import MassCancelled
from gateway.market.orders import OVERNIGHT, OrderParams
from gateway.market.protections.risk_reasons import Lockout
from gateway.market.reasons import Notice
from gateway.market.risk import blocks
from gateway.market.rules.risk import Scope

_MASS_CANCEL = Notice("mass_cancel", "cancelled by your mass cancel")

_Filter = Callable[[OrderParams], bool] | None


def cancel_all(store: OrderStore, jobs: Jobs, command: CancelAll) -> None:
    jobs.finish_quotes_of(command.owner)
    wanted: _Filter = (
        (lambda params: params.time_in_force not in OVERNIGHT) if command.keep_overnight else None
    )
    books = list(store.by_book[command.owner])
    if series := set(command.series):
        books = [book for book in books if book.symbol in series and book.market == command.market]
    ids = _choose(store, [command.owner], lambda _: books, wanted)
    _cancel(store, jobs, CancelOrders(ids, command.reason), command.owner, None)


def mass_cancel(store: OrderStore, jobs: Jobs, all_markets: Markets, command: MassCancel) -> None:
    request, roots = command.request, command.roots
    markets = all_markets.open_to(request.owner)
    summary = command.acknowledgement is not Acknowledgement.EACH
    named = {symbol: all_markets.find(request.owner, symbol) for symbol in command.series}
    unknown = [symbol for symbol, book in named.items() if book is None]
    unknown += [root for root in roots if not any(m.class_named(root) for m in markets)]
    if unknown:
        rejection = Notice("unknown_series", f"{unknown[0]} is not listed", "series")
        store.emit(MassCancelled(store.now, request, 0, command.quotes_only, rejection, summary))
        return

    def books_of(owner: str) -> list[Book]:
        held = store.by_book[owner]
        books = [book for book in named.values() if book and book in held] if named else list(held)
        return [b for b in books if b.series.root in roots or b.state.class_name in roots] if roots else books

    firm = command.firm or request.owner
    owners = store.owners_in(firm) if command.whole_firm else [request.owner]
    if store.backlog.turns:  # or the count would be of orders that are already gone
        for owner in owners:
            jobs.finish_quotes_of(owner)
            jobs.finish(books_of(owner))
    ids = _choose(store, owners, books_of, _filter(command))
    answer = MassCancelled(
        store.now, request, sum(map(len, ids.values())), command.quotes_only, summary=summary
    )
    if not summary:
        store.emit(answer)
    if command.lockout:
        _lock_out(store, markets, command, [book for book in named.values() if book])
    reason = None if command.quotes_only else _MASS_CANCEL
    task = CancelOrders(ids, reason, summarized=command.acknowledgement is Acknowledgement.SUMMARY)
    _cancel(store, jobs, task, request.owner, answer if summary else None)


def _filter(command: MassCancel) -> _Filter:
    side, efid, groups = command.side, command.efid, command.custom_groups
    quotes_only, keep_overnight = command.quotes_only, command.keep_overnight
    firm = (command.firm or command.request.owner) if command.whole_firm else ""
    if not (side or efid or groups or quotes_only or keep_overnight or firm):
        return None
    return lambda params: (
        (side is None or params.side is side)
        and (params.is_quote or not quotes_only)
        and not (keep_overnight and params.time_in_force in OVERNIGHT)
        and (not efid or params.efid == efid)
        and (not groups or params.custom_group in groups)
        and (not firm or (params.firm or params.owner) == firm)
    )


def _choose(
    store: OrderStore, owners: list[str], books_of: Callable[[str], list[Book]], wanted: _Filter
) -> dict[str, list[int]]:
    ids: dict[str, list[int]] = {}
    for owner in owners:
        held = store.by_book[owner]
        for book in books_of(owner):
            orders = held[book]
            chosen = [i for i, order in orders.items() if wanted(order.params)] if wanted else list(orders)
            if chosen:
                ids.setdefault(book.key, []).extend(chosen)
    return ids


def _cancel(
    store: OrderStore, jobs: Jobs, task: CancelOrders, owner: str, summary: MassCancelled | None
) -> None:
    """A few orders go in their order of arrival, and many go series by series."""
    count = sum(map(len, task.ids.values()))
    if not store.has_room(2 * count) or any(jobs.holds(store.books[k]) for k in task.ids):
        store.backlog.add(task, sorted(task.ids), owner, summary)
        return
    books: dict[Book, None] = {}
    for order_id in sorted(order_id for ids in task.ids.values() for order_id in ids):
        order = store.orders[order_id]
        book = store.book_of(order)
        store.remove(book, order, task.reason, summarized=task.summarized)
        books[book] = None
    for book in books:
        jobs.follow_up(book)
    if summary is not None:
        store.emit(summary)


def _lock_out(store: OrderStore, markets: Sequence[Listings], command: MassCancel, books: list[Book]) -> None:
    firm = command.firm or command.request.owner
    classes = [book.option_class for book in books]
    classes += [next(filter(None, (m.class_named(root) for m in markets))) for root in command.roots]
    places = [(each.market, each.name) for each in classes] or [(each.market, "") for each in markets]
    for market, underlying in places:
        for group in command.custom_groups or (0,):
            scope = Scope(firm, command.efid, underlying, group)
            blocks.block(store, market, scope, Lockout(scope))
