"""The market's one door: commands and time go in, and `collect` hands out what came of them."""

from collections.abc import Callable, Iterable
from typing import Any

from msgspec import UNSET, UnsetType

from gateway.market import commands
from gateway.market.book.book import Book, Facts, OptionClass
from gateway.market.book.order_store import Changes, Counters, Ledger, request_of
from gateway.market.book.timers import Timer
from gateway.market.commands import Command
from gateway.market.day.follow_up import settle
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
        self.ledger = Ledger(now, counters or Counters())
        self.listings = listings = Listings(self.ledger, hours)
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
        ledger = self.ledger
        while ledger.timers.next_due <= now:
            (due, timer, which), subject = ledger.timers.pop()
            ledger.now = max(ledger.now, due)
            self._fire(timer, which, subject)
        if now > ledger.now:
            ledger.now = now

    def wake(self, now: Time) -> None:
        """Jump to `now` after downtime, during which nothing traded.

        Expiries and closes are applied. An overdue drill-through takes one step, not all it missed.
        """
        ledger = self.ledger
        ledger.now = now = max(now, ledger.now)
        expired = [o for o in ledger.orders.values() if (o.terms.expires_at or NEVER) <= now]
        for order in sorted(expired, key=by_time):
            ledger.cancel(self.books[order.terms.series], order, _GTD)
        for name in sorted(self.listings.classes):
            self.listings.keep_time(self.listings.classes[name], now)
        for symbol in sorted({order.terms.series for order in expired}):
            settle(ledger, self.books[symbol])
        for book in self.books.values():
            for drill in book.facts.drills.values():
                if drill.due < now:
                    drilling.reschedule(ledger, book, drill, now)
        self.advance(now)

    def collect(self) -> Changes:
        changes, self.ledger.changes = self.ledger.changes, Changes()
        return changes

    def restore(
        self, classes: Iterable[OptionClass], books: Iterable[Facts], orders: Iterable[Order]
    ) -> None:
        """Take up recorded facts. Nothing is decided again."""
        timers = self.ledger.timers
        for option_class in classes:
            self.listings.add_class(option_class)
        for facts in books:
            self.listings.add_book(facts)
            for drill in facts.drills.values():
                timers.set((drill.due, Timer.ITERATION, drill.began), facts.symbol)
            if facts.replenish_at is not None:
                timers.set((facts.replenish_at, Timer.REPLENISH, facts.symbol), facts.symbol)
        for order in sorted(orders, key=by_time):
            self.books[order.terms.series].restore(order)
            self.ledger.index(order)

    def orders_of(self, owner: str) -> list[Order]:
        """An owner's open orders and quotes, in order of arrival."""
        orders = [*self.ledger.by_owner[owner].values(), *self.ledger.quotes[owner].values()]
        return sorted(orders, key=lambda order: order.id)

    def _fire(self, timer: Timer, which: int | str, subject: str) -> None:
        ledger = self.ledger
        if timer is Timer.PERIOD:
            self.listings.keep_time(self.listings.classes[subject], ledger.now)
            return
        book = self.books[subject]
        if timer is Timer.EXPIRY:
            ledger.cancel(book, ledger.orders[int(which)], _GTD)
        elif timer is Timer.REPLENISH:
            quotes.replenish(ledger, book)
        else:
            drill = next(drill for drill in book.facts.drills.values() if drill.began == which)
            drilling.end_iteration(ledger, book, drill)
        settle(ledger, book)

    def _new_order(self, command: commands.NewOrder) -> None:
        terms = command.terms
        book = self.books.get(terms.series)
        if book is None:
            self.ledger.reject(request_of(terms), terms, validation.unknown_series(terms.series))
            return
        entry.arrive(self.ledger, book, terms)
        settle(self.ledger, book)

    def _open_order(self, order_id: int) -> tuple[Book, Order]:
        order = self.ledger.orders.get(order_id)
        if order is None:
            raise RefusedError("unknown_order", f"order {order_id} is not open")
        return self.books[order.terms.series], order

    def _cancel(self, command: commands.Cancel) -> None:
        book, order = self._open_order(command.order_id)
        self.ledger.cancel(book, order, command.reason, command.cl_ord_id)
        settle(self.ledger, book)

    def _replace(self, command: commands.Replace) -> None:
        book, order = self._open_order(command.order_id)
        entry.amend(self.ledger, book, order, command.terms)
        settle(self.ledger, book)

    def _mass_cancel(self, command: commands.MassCancel) -> None:
        ledger, listings = self.ledger, self.listings
        unknown = [symbol for symbol in command.series if symbol not in self.books]
        unknown += [r for r in command.roots if r not in listings.by_root and r not in listings.classes]
        if unknown:
            refusal = Notice("unknown_series", f"{unknown[0]} is not listed", "series")
            ledger.emit(MassCancelled(ledger.now, command.request, 0, command.quotes_only, refusal))
            return
        chosen = self._chosen_by(command)
        ledger.emit(MassCancelled(ledger.now, command.request, len(chosen), command.quotes_only))
        for book, order in chosen:
            if command.quotes_only:
                ledger.close(book, order, CANCELLED)
            else:
                ledger.cancel(book, order, _MASS_CANCEL)
        for book in dict.fromkeys(book for book, _ in chosen):
            settle(ledger, book)

    def _chosen_by(self, command: commands.MassCancel) -> list[tuple[Book, Order]]:
        owner, series = command.request.owner, set(command.series)
        if command.quotes_only and series:  # a maker pulls a few of its many quotes
            sides = (self.books[symbol].quotes.get((owner, side)) for symbol in series for side in Side)
            orders = sorted(filter(None, sides), key=lambda order: order.id)
        else:
            orders = [order for order in self.orders_of(owner) if not series or order.terms.series in series]
        return [
            (book, order)
            for order in orders
            if _matches(command, book := self.books[order.terms.series], order)
        ]

    def _quote(self, command: commands.Quote) -> None:
        ledger = self.ledger
        accepted, refused = [], []
        for quote in command.entries:
            fault = quote.fault or self._quote_fault(quote, command.sessions)
            if fault is None:
                accepted.append(quote)
            else:
                refused.append((quote, fault))
        if command.request.owner[0] != HOUSE:
            ledger.emit(Quoted(ledger.now, command.request, len(accepted), tuple(refused)))
        for quote in accepted:
            book = self.books[quote.series]
            quotes.enter(ledger, book, command, quote)
            settle(ledger, book)

    def _quote_fault(self, quote: QuoteEntry, sessions: Sessions) -> Notice | None:
        book = self.books.get(quote.series)
        if book is None:
            return validation.unknown_series(quote.series)
        return validation.untimely_quote(book, sessions) or quotes.fault_in(
            quote.top, book.option_class.rules
        )

    def _set_away(self, command: commands.SetAway) -> None:
        book = self.listings.book(command.series)
        facts, old = book.facts, book.facts.away
        facts.away = Top(
            *_away_side(old.bid, old.bid_size, command.bid, command.bid_size),
            *_away_side(old.ask, old.ask_size, command.ask, command.ask_size),
        )
        if command.last_sale is not UNSET:
            facts.last_sale, facts.last_trade = command.last_sale or None, None
            if book.stops is not None and facts.status == "open":
                book.stops.saw_sale(facts.last_sale)
        self.ledger.changed(book)
        working.follow_away(self.ledger, book, old)
        settle(self.ledger, book)

    def _amend_trade(self, command: commands.AmendTrade) -> None:
        book = self.listings.book(command.trade.series)
        busts.amend(self.ledger, book, command)
        settle(self.ledger, book)

    def _end_iteration(self, command: commands.EndIteration) -> None:
        book = self.listings.book(command.series)
        for drill in sorted(book.facts.drills.values(), key=lambda drill: drill.began):
            if book.facts.drills.get(drill.side) is drill:
                drilling.end_iteration(self.ledger, book, drill)
                settle(self.ledger, book)


def _matches(command: commands.MassCancel, book: Book, order: Order) -> bool:
    return (
        (order.terms.is_quote or not command.quotes_only)
        and command.side in (None, order.terms.side)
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
