"""The market's one door: commands and time go in, and `collect` hands out what came of them.

With a `slice_size`, a command does only so much, and leaves the rest to `work`. Whatever reaches a
book that has work left finishes that book first, so the order of events in a series never changes.
"""

from collections.abc import Callable, Iterable
from typing import Any

from msgspec.structs import replace

from gateway.market import commands
from gateway.market.book.book import Book, BookState, OptionClass
from gateway.market.book.order_store import Changes, Counters, OrderStore, request_of
from gateway.market.book.records import EnterQuotes, Record
from gateway.market.commands import Command
from gateway.market.day import cancels
from gateway.market.day.calendar import Calendar
from gateway.market.day.follow_up import follow_up
from gateway.market.day.jobs import Jobs
from gateway.market.day.listings import Listings
from gateway.market.day.markets import Markets
from gateway.market.events import CancelRejected, Quoted
from gateway.market.orders import CANCELLED, HOUSE, Order, OrderParams
from gateway.market.protections.pipeline import AnyReason
from gateway.market.reasons import Notice, RefusedError
from gateway.market.requests import QuoteEntry, Request
from gateway.market.risk import blocks, limits
from gateway.market.rules.risk import Scope
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import Venue
from gateway.market.times import NEVER, Time
from gateway.market.trading import away, busts, drilling, entry, house_fill, quotes, validation

SLICE = 600
"""A report counts one, and so does each order that a batch deals with: about 300 cancels."""
_QUOTE_COST = 6


class Market:
    def __init__(self, venue: Venue, hours: Hours, now: Time, counters: Counters | None = None) -> None:
        self.venue = venue
        self.hours = hours
        self.slice_size = NEVER
        self.store = store = OrderStore(now, counters or Counters(), hours)
        self._markets = markets = Markets(store)
        self._jobs = jobs = Jobs(store, markets.drop)
        self._calendar = Calendar(store, markets, jobs)
        self.listings, self.private = markets.public, markets.private
        self.books = self.listings.books
        ready = self._listings_for
        self._handlers: dict[type[Command], Callable[[Any], object]] = {
            commands.NewOrder: lambda c: self._new_order(c.params, c.risk_reset),
            commands.HouseOrder: self._house_order,
            commands.Cancel: self._cancel,
            commands.Replace: self._replace,
            commands.CancelAll: lambda c: cancels.cancel_all(store, jobs, c),
            commands.MassCancel: lambda c: cancels.mass_cancel(store, jobs, markets, c),
            commands.Quote: self._quote,
            commands.SetAway: self._set_away,
            commands.AmendTrade: self._amend_trade,
            commands.FillOrder: self._fill_order,
            commands.EndIteration: self._end_iteration,
            commands.DefineClass: self._define_class,
            commands.RemoveClass: self._remove_class,
            commands.ListSeries: lambda c: ready(c, c.series.replace(" ", "")).list_series(c),
            commands.DelistSeries: lambda c: ready(c, c.series).delist(c.series, c.reason),
            commands.SetPhase: lambda c: ready(c, c.name).set_phase(c),
            commands.Halt: lambda c: ready(c, c.target).set_halted(c.target, halted=True),
            commands.Resume: lambda c: ready(c, c.target).set_halted(c.target, halted=False),
            commands.ForceOpen: lambda c: ready(c, c.target).force_open(c.target),
            commands.SetRisk: lambda c: limits.set_profile(store, markets.named(c.market).market, c.profile),
            commands.ResetRisk: self._reset_risk,
            commands.Reset: self._reset,
        }

    def apply(self, command: Command) -> None:
        """Carry out a command at the time last given to `advance`."""
        store = self.store
        store.slice_ends = store.counters.exec_id + self.slice_size
        try:
            self._handlers[type(command)](command)
        finally:
            if store.backlog.fresh:
                self._jobs.start_fresh()

    @property
    def busy(self) -> bool:
        return bool(self.store.backlog.turns)

    def work(self) -> None:
        """Do one slice of what is left."""
        self._begin_slice(self.slice_size)
        self._jobs.work()

    def finish(self) -> None:
        self._begin_slice(NEVER)
        self._jobs.work()

    def must_wait(self, owner: str, series: str | None = None) -> bool:
        """Whether an owner's next command would first have to finish long work. None is all its series."""
        backlog = self.store.backlog
        if not backlog.turns:
            return False
        if any(job.owner == owner for job, _ in backlog.jobs.values()):
            return True
        books = self.store.by_book[owner] if series is None else [self._markets.find(owner, series)]
        wait = False
        for book in books:
            if book is not None and self._jobs.holds(book):
                backlog.hurry(book.key)
                wait = True
        return wait

    def advance(self, now: Time) -> None:
        """Let time pass, however much work that is. Each timer on the way fires at its own time."""
        self._begin_slice(NEVER)
        self._calendar.advance(now, wait_for_jobs=True)

    def advance_slice(self, now: Time, *, wait_for_jobs: bool = False) -> bool:
        """One slice of `advance`. Says whether it got there. Time may pass while jobs run, or wait."""
        self._begin_slice(self.slice_size)
        return self._calendar.advance(now, wait_for_jobs=wait_for_jobs)

    def wake(self, now: Time) -> None:
        """Jump to `now` after downtime, during which nothing traded.

        Expiries and closes are applied. An overdue drill-through takes one step, not all it missed.
        """
        self._begin_slice(NEVER)
        self._calendar.wake(now)

    def collect(self) -> Changes:
        changes, self.store.changes = self.store.changes, Changes()
        return changes

    def restore(
        self,
        classes: Iterable[OptionClass],
        books: Iterable[BookState],
        orders: Iterable[Order],
        records: Iterable[Record] = (),
    ) -> None:
        """Take up what was recorded. Nothing is decided again."""
        self._markets.restore(classes, books, orders)
        self._markets.restore_records(records)

    def orders_of(self, owner: str) -> list[Order]:
        """An owner's open orders and quotes, in order of arrival."""
        orders = (order for held in self.store.by_book[owner].values() for order in held.values())
        return sorted(orders, key=lambda order: order.id)

    def _begin_slice(self, size: int) -> None:
        self.store.slice_ends = self.store.counters.exec_id + size

    def _book_for(self, owner: str, symbol: str, market: str) -> Book | None:
        """Up to date. Only the house may name a market."""
        market = market if owner[0] == HOUSE else ""
        book = self._markets.find(owner, symbol, market)
        if book is not None and self.store.backlog.turns and self._jobs.holds(book):
            self._jobs.finish([book])
            return self._book_for(owner, symbol, market)
        return book

    def _listings_for(self, command: Command, target: str) -> Listings:
        """With the books of a class or a series up to date, and those of any class that is being removed."""
        listings = self._markets.named(command.market)
        if self.busy:
            for name in (target, *(each.name for each in listings.classes.values() if each.leaving)):
                self._jobs.finish(listings.books_in(name))
        return listings

    def _new_order(self, params: OrderParams, risk_reset: str = "") -> AnyReason | None:
        store = self.store
        if self.private or store.backlog.turns or params.market:
            book = self._book_for(params.owner, params.series, params.market)
            if book is not None and book.market != params.market:
                params = replace(params, market=book.market)
        else:
            book = self.books.get(params.series)
        fault = blocks.fault_in_reset(risk_reset) if risk_reset else None
        if book is None or fault is not None:
            fault = fault or validation.unknown_series(params.series)
            store.reject(request_of(params), params, fault)
            return fault
        if risk_reset:
            for market in dict.fromkeys((book.market, "")):
                if market in store.risk:
                    scope = blocks.scope_of(book, params)
                    blocks.reset_by_order(store, store.risk[market], params.owner, scope, risk_reset)
        rejection = entry.arrive(store, book, params)
        follow_up(store, book)
        return rejection

    def _house_order(self, command: commands.HouseOrder) -> None:
        params = replace(command.params, market=command.market or command.params.market)
        if rejection := self._new_order(params):
            raise RefusedError(rejection.code, rejection.text(self.venue).removeprefix(f"{rejection.code}: "))

    def _open_order(self, order_id: int) -> tuple[Book, Order]:
        """The order may close while its book is brought up to date."""
        order = self.store.orders.get(order_id)
        if order is None:
            raise RefusedError("unknown_order", f"order {order_id} is not open")
        book = self.store.book_of(order)
        if self.store.backlog.turns:
            self._jobs.finish([book])
        return book, order

    def _too_late(self, order: Order, request: Request | None, *, is_replace: bool = False) -> None:
        name = order.params.cl_ord_id
        reason = Notice("too_late", f"order {name} is already {order.status}", "orig_cl_ord_id")
        if request is None:
            raise RefusedError("unknown_order", reason.message)
        self.store.emit(CancelRejected(self.store.now, request, name, is_replace, order.snapshot(), reason))

    def _cancel(self, command: commands.Cancel) -> None:
        book, order = self._open_order(command.order_id)
        if order.leaves:
            self.store.cancel(book, order, command.reason, command.cl_ord_id)
            follow_up(self.store, book)
        elif command.cl_ord_id is not None:
            self._too_late(order, Request(order.params.owner, command.cl_ord_id, book.symbol))

    def _replace(self, command: commands.Replace) -> None:
        book, order = self._open_order(command.order_id)
        params = command.params
        if params.market != book.market:
            params = replace(params, market=book.market)
        if not order.leaves:
            self._too_late(order, request_of(params), is_replace=True)
            return
        if not entry.amend(self.store, book, order, params) and command.cancel_on_reject:
            self.store.cancel(book, order, commands.REPLACE_REJECTED)
        follow_up(self.store, book)

    def _fill_order(self, command: commands.FillOrder) -> None:
        book, order = self._open_order(command.order_id)
        if not order.leaves:
            self._too_late(order, None)
        house_fill.fill(self.store, book, order, command)
        follow_up(self.store, book)

    def _quote(self, command: commands.Quote) -> None:
        store, owner = self.store, command.request.owner
        accepted, rejected = [], []
        for quote in command.entries:
            book = self._book_for(owner, quote.series, command.market)
            fault = quote.fault or quotes.entry_fault(store, book, command, quote)
            if fault is not None:
                rejected.append((quote, fault))
            elif book is not None:
                accepted.append((book, quote))
        if owner[0] != HOUSE:
            store.emit(Quoted(store.now, command.request, len(accepted), tuple(rejected)))
        if len(accepted) > 1 and len(accepted) * _QUOTE_COST > self.slice_size:
            entries: dict[str, list[QuoteEntry]] = {}
            for book, quote in accepted:
                entries.setdefault(book.key, []).append(quote)
            store.backlog.add(EnterQuotes(replace(command, entries=()), entries), list(entries), owner)
            return
        for book, quote in accepted:
            if store.backlog.turns:
                self._jobs.finish([book])
            quotes.enter(store, book, command, quote)
            follow_up(store, book)

    def _set_away(self, command: commands.SetAway) -> None:
        book = self._listings_for(command, command.series).book(command.series)
        away.update(self.store, book, command)
        follow_up(self.store, book)

    def _amend_trade(self, command: commands.AmendTrade) -> None:
        trade = command.trade
        parties = [self.store.orders.get(party.order_id) for party in trade.parties]
        book = self._listings_for(replace(command, market=trade.market), trade.series).book(trade.series)
        closed = (*command.closed_orders, *(order for order in parties if order and not order.leaves))
        busts.amend(self.store, book, replace(command, closed_orders=closed))
        follow_up(self.store, book)

    def _end_iteration(self, command: commands.EndIteration) -> None:
        book = self._listings_for(command, command.series).book(command.series)
        with self.store.unsliced():
            for drill in sorted(book.state.drills.values(), key=lambda drill: drill.began):
                if book.state.drills.get(drill.side) is drill:
                    drilling.end_iteration(self.store, book, drill)
                    follow_up(self.store, book)

    def _define_class(self, command: commands.DefineClass) -> None:
        self._markets.opened(command.market)
        self._listings_for(command, command.name)
        self._markets.opened(command.market).define_class(command)

    def _remove_class(self, command: commands.RemoveClass) -> None:
        self._listings_for(command, command.name).remove_class(command.name, command.reason)
        self._markets.close_if_empty(command.market)

    def _reset_risk(self, command: commands.ResetRisk) -> None:
        if (state := self.store.risk.get(command.market)) is not None:
            blocks.reset_by_operator(self.store, state, Scope(command.firm, underlying=command.underlying))

    def _reset(self, command: commands.Reset) -> None:
        store = self.store
        for order in store.changes.orders.values():
            if order.leaves:
                order.leaves, order.reserve, order.price, order.state = 0, 0, None, CANCELLED
        store.changes = Changes(store.changes.events, store.changes.orders, reset=True)
        store.empty()
        self._markets.empty()
        if command.now is not None:
            store.now = command.now
