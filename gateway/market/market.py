"""The market's one door: commands and time go in, and `collect` hands out what came of them."""

from collections.abc import Callable, Iterable
from typing import Any

from msgspec import UNSET, UnsetType

from gateway.market import commands
from gateway.market.book.book import Book, BookState, OptionClass
from gateway.market.book.order_store import Changes, Counters, OrderStore, request_of
from gateway.market.book.timers import Timer
from gateway.market.commands import Command
from gateway.market.day.follow_up import follow_up
from gateway.market.day.listings import Listings
from gateway.market.events import MassCancelled, Quoted
from gateway.market.nbbo import Top
from gateway.market.orders import CANCELLED, HOUSE, Order, Sessions, by_time
from gateway.market.prices import Price
from gateway.market.reasons import Notice, RefusedError
from gateway.market.requests import QuoteEntry
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import Venue
from gateway.market.sides import Side
from gateway.market.times import NEVER, Time
from gateway.market.trading import busts, drilling, entry, quotes, validation, working

_GTD = Notice("expired", "the order's expiry has come")
_MASS_CANCEL = Notice("mass_cancel", "cancelled by your mass cancel")


class Market:
    def __init__(self, venue: Venue, hours: Hours, now: Time, counters: Counters | None = None) -> None:
        self.venue = venue
        self.hours = hours
        self.store = OrderStore(now, counters or Counters())
        self.listings = listings = Listings(self.store, hours)
        self.books = listings.books
        self._handlers: dict[type[Command], Callable[[Any], None]] = {
            commands.NewOrder: self._new_order,
            commands.Cancel: self._cancel,
            commands.Replace: self._replace,
            commands.MassCancel: self._mass_cancel,
            commands.Quote: self._quote,
            commands.SetAway: self._set_away,
            commands.AmendTrade: self._amend_trade,
            commands.EndIteration: self._end_iteration,
            commands.DefineClass: listings.define_class,
            commands.ListSeries: listings.list_series,
            commands.SetPhase: listings.set_phase,
            commands.RemoveClass: lambda c: listings.remove_class(c.name, c.reason),
            commands.DelistSeries: lambda c: listings.delist(c.series, c.reason),
            commands.Halt: lambda c: listings.set_halted(c.target, halted=True),
            commands.Resume: lambda c: listings.set_halted(c.target, halted=False),
            commands.ForceOpen: lambda c: listings.force_open(c.target),
        }

    def apply(self, command: Command) -> None:
        """Carry out a command at the time last given to `advance`."""
        self._handlers[type(command)](command)

    def advance(self, now: Time) -> None:
        """Let time pass. Each timer on the way fires at its own time."""
        store = self.store
        while store.timers.next_due <= now:
            (due, timer, which), subject = store.timers.pop()
            store.now = max(store.now, due)
            self._fire(timer, which, subject)
        if now > store.now:
            store.now = now

    def wake(self, now: Time) -> None:
        """Jump to `now` after downtime, during which nothing traded.

        Expiries and closes are applied. An overdue drill-through takes one step, not all it missed.
        """
        store = self.store
        store.now = now = max(now, store.now)
        expired = [o for o in store.orders.values() if (o.params.expires_at or NEVER) <= now]
        for order in sorted(expired, key=by_time):
            store.cancel(self.books[order.params.series], order, _GTD)
        for name in sorted(self.listings.classes):
            self.listings.keep_time(self.listings.classes[name], now)
        for symbol in sorted({order.params.series for order in expired}):
            follow_up(store, self.books[symbol])
        for book in self.books.values():
            for drill in book.state.drills.values():
                if drill.due < now:
                    drilling.reschedule(store, book, drill, now)
        self.advance(now)

    def collect(self) -> Changes:
        changes, self.store.changes = self.store.changes, Changes()
        return changes

    def restore(
        self, classes: Iterable[OptionClass], books: Iterable[BookState], orders: Iterable[Order]
    ) -> None:
        """Take up recorded facts. Nothing is decided again."""
        timers = self.store.timers
        for option_class in classes:
            self.listings.add_class(option_class)
        for state in books:
            self.listings.add_book(state)
            for drill in state.drills.values():
                timers.set((drill.due, Timer.ITERATION, drill.began), state.symbol)
            if state.replenish_at is not None:
                timers.set((state.replenish_at, Timer.REPLENISH, state.symbol), state.symbol)
        for order in sorted(orders, key=by_time):
            self.books[order.params.series].restore(order)
            self.store.index(order)

    def orders_of(self, owner: str) -> list[Order]:
        """An owner's open orders and quotes, in order of arrival."""
        orders = [*self.store.by_owner[owner].values(), *self.store.quotes[owner].values()]
        return sorted(orders, key=lambda order: order.id)

    def _fire(self, timer: Timer, which: int | str, subject: str) -> None:
        store = self.store
        if timer is Timer.PERIOD:
            self.listings.keep_time(self.listings.classes[subject], store.now)
            return
        book = self.books[subject]
        if timer is Timer.EXPIRY:
            store.cancel(book, store.orders[int(which)], _GTD)
        elif timer is Timer.REPLENISH:
            quotes.replenish(store, book)
        else:
            drill = next(drill for drill in book.state.drills.values() if drill.began == which)
            drilling.end_iteration(store, book, drill)
        follow_up(store, book)

    def _new_order(self, command: commands.NewOrder) -> None:
        params = command.params
        book = self.books.get(params.series)
        if book is None:
            self.store.reject(request_of(params), params, validation.unknown_series(params.series))
            return
        entry.arrive(self.store, book, params)
        follow_up(self.store, book)

    def _open_order(self, order_id: int) -> tuple[Book, Order]:
        order = self.store.orders.get(order_id)
        if order is None:
            raise RefusedError("unknown_order", f"order {order_id} is not open")
        return self.books[order.params.series], order

    def _cancel(self, command: commands.Cancel) -> None:
        book, order = self._open_order(command.order_id)
        self.store.cancel(book, order, command.reason, command.cl_ord_id)
        follow_up(self.store, book)

    def _replace(self, command: commands.Replace) -> None:
        book, order = self._open_order(command.order_id)
        entry.amend(self.store, book, order, command.params)
        follow_up(self.store, book)

    def _mass_cancel(self, command: commands.MassCancel) -> None:
        store, listings = self.store, self.listings
        unknown = [symbol for symbol in command.series if symbol not in self.books]
        unknown += [r for r in command.roots if r not in listings.by_root and r not in listings.classes]
        if unknown:
            refusal = Notice("unknown_series", f"{unknown[0]} is not listed", "series")
            store.emit(MassCancelled(store.now, command.request, 0, command.quotes_only, refusal))
            return
        chosen = self._chosen_by(command)
        store.emit(MassCancelled(store.now, command.request, len(chosen), command.quotes_only))
        for book, order in chosen:
            if command.quotes_only:
                store.close(book, order, CANCELLED)
            else:
                store.cancel(book, order, _MASS_CANCEL)
        for book in dict.fromkeys(book for book, _ in chosen):
            follow_up(store, book)

    def _chosen_by(self, command: commands.MassCancel) -> list[tuple[Book, Order]]:
        owner, series = command.request.owner, set(command.series)
        if command.quotes_only and series:  # a maker pulls a few of its many quotes
            sides = (self.books[symbol].quotes.get((owner, side)) for symbol in series for side in Side)
            orders = sorted(filter(None, sides), key=lambda order: order.id)
        else:
            orders = [order for order in self.orders_of(owner) if not series or order.params.series in series]
        return [
            (book, order)
            for order in orders
            if _matches(command, book := self.books[order.params.series], order)
        ]

    def _quote(self, command: commands.Quote) -> None:
        store = self.store
        accepted, refused = [], []
        for quote in command.entries:
            fault = quote.fault or self._quote_fault(quote, command.sessions)
            if fault is None:
                accepted.append(quote)
            else:
                refused.append((quote, fault))
        if command.request.owner[0] != HOUSE:
            store.emit(Quoted(store.now, command.request, len(accepted), tuple(refused)))
        for quote in accepted:
            book = self.books[quote.series]
            quotes.enter(store, book, command, quote)
            follow_up(store, book)

    def _quote_fault(self, quote: QuoteEntry, sessions: Sessions) -> Notice | None:
        book = self.books.get(quote.series)
        if book is None:
            return validation.unknown_series(quote.series)
        return validation.untimely_quote(book, sessions) or quotes.fault_in(
            quote.top, book.option_class.rules
        )

    def _set_away(self, command: commands.SetAway) -> None:
        book = self.listings.book(command.series)
        state, old = book.state, book.state.away
        state.away = Top(
            *_away_side(old.bid, old.bid_size, command.bid, command.bid_size),
            *_away_side(old.ask, old.ask_size, command.ask, command.ask_size),
        )
        if command.last_sale is not UNSET:
            state.last_sale, state.last_trade = command.last_sale or None, None
            if book.stops is not None and state.status == "open":
                book.stops.saw_sale(state.last_sale)
        self.store.changed(book)
        working.follow_away(self.store, book, old)
        follow_up(self.store, book)

    def _amend_trade(self, command: commands.AmendTrade) -> None:
        book = self.listings.book(command.trade.series)
        busts.amend(self.store, book, command)
        follow_up(self.store, book)

    def _end_iteration(self, command: commands.EndIteration) -> None:
        book = self.listings.book(command.series)
        for drill in sorted(book.state.drills.values(), key=lambda drill: drill.began):
            if book.state.drills.get(drill.side) is drill:
                drilling.end_iteration(self.store, book, drill)
                follow_up(self.store, book)


def _matches(command: commands.MassCancel, book: Book, order: Order) -> bool:
    return (
        (order.params.is_quote or not command.quotes_only)
        and command.side in (None, order.params.side)
        and (
            not command.roots or book.series.root in command.roots or book.option_class.name in command.roots
        )
    )


def _away_side(
    old_price: Price | None, old_size: int, price: Price | UnsetType | None, size: int | UnsetType
) -> tuple[Price | None, int]:
    """A price that comes without a size keeps the old size, or has size 1."""
    new_price = old_price if price is UNSET else price
    new_size = (old_size or 1) if size is UNSET else size
    return (new_price, new_size) if new_price and new_size else (None, 0)
