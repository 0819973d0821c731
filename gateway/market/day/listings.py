"""The classes and series of one market, their calendar, and the operator's hold on them.

What touches every series of a class is left as a job. The class's books must have no backlog then.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from gateway.market.book import records
from gateway.market.book.book import Book, BookState, OptionClass, key_in
from gateway.market.book.order_store import OrderStore
from gateway.market.book.timers import Key, Timer
from gateway.market.commands import DefineClass, ListSeries, SetPhase
from gateway.market.day import periods
from gateway.market.day.batches import work_off
from gateway.market.day.follow_up import follow_up
from gateway.market.events import PeriodBegan, Status
from gateway.market.reasons import Notice, RefusedError
from gateway.market.rules import expiry
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.schedule import CLOSING, RTH, Period, Phase, period_at
from gateway.market.series import Series, parse_series
from gateway.market.times import NEVER, Time, eastern_date
from gateway.market.trading import quotes


class Listings:
    def __init__(self, store: OrderStore, market: str = "") -> None:
        self._store = store
        self.market = market
        self.classes: dict[str, OptionClass] = {}
        self.books: dict[str, Book] = {}
        self.by_class: dict[str, dict[str, Book]] = {}
        self.by_root: dict[str, OptionClass] = {}
        self.trade_seqs: dict[str, int] = {}
        self.delisted: set[str] = set()
        """In a private market, series that must not fall through to the public one. Not stored."""

    def empty(self) -> None:
        """A subscriber drops a trade whose number it has had, so each series' last number is kept."""
        self.trade_seqs |= {s: book.state.trade_seq for s, book in self.books.items() if book.state.trade_seq}
        for symbol, seq in self.trade_seqs.items():
            self._store.record(f"trade_seq/{symbol}", records.TradeSeq(symbol, seq))
        for index in (self.classes, self.books, self.by_class, self.by_root):
            index.clear()

    def book(self, symbol: str) -> Book:
        if symbol not in self.books:
            raise RefusedError("unknown_series", f"series {symbol} is not listed", "series")
        return self.books[symbol]

    def option_class(self, name: str) -> OptionClass:
        if name not in self.classes:
            raise RefusedError("unknown_class", f"class {name} is not listed")
        return self.classes[name]

    def class_named(self, name_or_root: str) -> OptionClass | None:
        return self.classes.get(name_or_root) or self.by_root.get(name_or_root)

    def books_in(self, target: str) -> Iterable[Book]:
        """Those of a class, or the one of a series. None if it is neither."""
        if target in self.classes:
            return self.by_class[target].values()
        return [self.books[target]] if target in self.books else []

    def has_expired(self, series: Series, rules: ClassRules) -> bool:
        """Whether it is too late to list a series in a class with these parameters."""
        store, known = self._store, self.by_root.get(series.root)
        period = known.period if known else period_at(store.now, store.hours, rules.hours)
        return expiry.has_expired(series, rules, period, store.now)

    def add_class(self, option_class: OptionClass) -> None:
        self.classes[option_class.name] = option_class
        self.by_class.setdefault(option_class.name, {})
        self.by_root.update(dict.fromkeys(option_class.roots, option_class))
        self._set_timers(option_class)

    def add_book(self, state: BookState) -> Book:
        book = Book(state, self.classes[state.class_name])
        self.books[book.symbol] = self.by_class[state.class_name][book.symbol] = book
        self._store.books[book.key] = book
        return book

    def define_class(self, command: DefineClass) -> None:
        for root in command.roots:
            other = self.by_root.get(root)
            if other is not None and other.name != command.name:
                raise RefusedError("root_taken", f"root {root} belongs to class {other.name}")
        store = self._store
        option_class = self.classes.get(command.name)
        if option_class is None:
            if command.scripted:
                period = Period(eastern_date(store.now), RTH, Phase.OPEN, NEVER, NEVER)
            else:
                period = period_at(store.now, store.hours, command.rules.hours)
            option_class = OptionClass(
                command.name, (), command.rules, period, command.scripted, market=self.market
            )
        self._clear_timers(option_class)
        for root in option_class.roots:
            del self.by_root[root]
        retuned = option_class.rules != command.rules
        option_class.roots, option_class.rules = command.roots, command.rules
        self.add_class(option_class)
        store.changes.classes[option_class.key] = option_class
        self.keep_time(option_class, store.now)
        if retuned:
            self._add_job(records.Review(), self.books_in(command.name))

    def remove_class(self, name: str, reason: Notice) -> None:
        option_class = self.option_class(name)
        self._clear_timers(option_class)
        option_class.leaving = True
        self._store.changes.classes[option_class.key] = option_class
        self._add_job(records.Delist(reason), self.books_in(name))
        self._drop_if_left(option_class)

    def list_series(self, command: ListSeries) -> None:
        try:
            series = parse_series(command.series)
        except ValueError as error:
            raise RefusedError("bad_series", str(error), "series") from None
        option_class = self.by_root.get(series.root)
        if option_class is None:
            sentence = f"no class has the root {series.root}: add one to the settings, or load a chain"
            raise RefusedError("unknown_class", sentence, "series")
        if self.has_expired(series, option_class.rules):
            raise RefusedError("expired", f"series {series.symbol} has expired", "series")
        for top in command.house or ():
            if fault := quotes.fault_in(top, option_class.rules):
                raise RefusedError(fault.code, f"the house quote for {series.symbol}: {fault.message}")

        book = self.books.get(series.symbol)
        if book is None:
            state = BookState(
                series.symbol, option_class.name, last_sale=command.last_sale, market=self.market
            )
            if state.symbol in self.trade_seqs:
                state.trade_seq = self.trade_seqs.pop(state.symbol)
                self._store.record(f"trade_seq/{state.symbol}", None)
            book = self.add_book(state)
            self._store.changed(book)
            periods.update_status(self._store, book)
            follow_up(self._store, book)
        if command.pinned:
            book.state.pinned = True
            self._store.changed(book)
        if command.house is not None and command.house != book.state.house:
            quotes.set_house(self._store, book, command.house)
            follow_up(self._store, book)

    def delist(self, symbol: str, reason: Notice) -> None:
        self._add_job(records.Delist(reason), [self.book(symbol)])
        if self.market:
            self.delisted.add(symbol)

    def drop(self, book: Book) -> None:
        """Forget a series that has been cleared out."""
        del self.books[book.symbol], self.by_class[book.state.class_name][book.symbol]
        del self._store.books[book.key]
        self._store.changes.books[book.key] = None
        self._drop_if_left(book.option_class)

    def _drop_if_left(self, option_class: OptionClass) -> None:
        name = option_class.name
        if option_class.leaving and not self.by_class[name]:
            for root in option_class.roots:
                del self.by_root[root]
            del self.classes[name], self.by_class[name]
            self._store.changes.classes[key_in(self.market, name)] = None

    def set_halted(self, target: str, *, halted: bool) -> None:
        books = self._target(target)
        if target in self.classes:
            self.classes[target].halted = halted
            self._store.changes.classes[self.classes[target].key] = self.classes[target]
        elif not halted and self.books[target].option_class.halted:
            name = self.books[target].option_class.name
            raise RefusedError("halted", f"all of class {name} is halted: resume the class")
        self._add_job(records.SetHalted(None if halted and target in self.classes else halted), books)

    def force_open(self, target: str) -> None:
        waiting = [
            book
            for book in self._target(target)
            if book.state.status is Status.QUEUING and book.option_class.period.phase is Phase.OPEN
        ]
        if not waiting:
            raise RefusedError("not_queuing", f"nothing in {target} is waiting to open in a session")
        self._add_job(records.Open(), waiting)

    def set_phase(self, command: SetPhase) -> None:
        option_class = self.option_class(command.name)
        if not option_class.scripted:
            raise RefusedError("not_scripted", f"class {command.name} follows the clock")
        period = replace(option_class.period, phase=command.phase, closing=command.closing)
        self._begin(option_class, period, trade=True)

    def keep_time(self, option_class: OptionClass, until: Time) -> None:
        """Bring a class to its period at `until`. The periods on the way pass without trading."""
        if option_class.scripted:
            return
        hours = self._store.hours, option_class.rules.hours
        present = period_at(until, *hours)
        while option_class.period != present:
            following = period_at(min(option_class.period.end, until), *hours)
            self._begin(option_class, following, trade=following == present)

    def review_expiring(self, option_class: OptionClass) -> None:
        rules, period = option_class.rules, option_class.period
        books = self.books_in(option_class.name)
        self._add_job(records.Review(), [b for b in books if expiry.early_close(b.series, rules, period)])

    def _begin(self, option_class: OptionClass, period: Period, *, trade: bool) -> None:
        store, old = self._store, option_class.period
        self._clear_timers(option_class)
        option_class.period = period
        self._set_timers(option_class)
        store.changes.classes[option_class.key] = option_class
        store.emit(PeriodBegan(store.now, option_class.name, period, self.market))
        books = self.by_class[option_class.name]
        if trade:
            self._add_job(records.BeginPeriod(old), books.values())
            return
        with store.unsliced():
            for symbol in sorted(books):
                periods.begin_period(store, books[symbol], old)
                work_off(store, books[symbol])

    def _set_timers(self, option_class: OptionClass) -> None:
        for key in _timers(option_class):
            if key[1] is Timer.PERIOD or key[0] > self._store.now:
                self._store.timers.set(key, option_class.key)

    def _clear_timers(self, option_class: OptionClass) -> None:
        for key in _timers(option_class):
            self._store.timers.clear(key)

    def _add_job(self, task: records.Task, books: Iterable[Book]) -> None:
        """By symbol, so that events do not depend on the order in which series were restored."""
        self._store.backlog.add(task, sorted(book.key for book in books))

    def _target(self, target: str) -> Iterable[Book]:
        if target not in self.classes and target not in self.books:
            raise RefusedError("unknown_series", f"{target} is neither a listed class nor a listed series")
        return self.books_in(target)


def _timers(option_class: OptionClass) -> list[Key]:
    """The period's end; and within it, when expiring series release their at-the-close orders, and stop."""
    period = option_class.period
    if option_class.scripted or option_class.leaving:
        return []
    keys: list[Key] = [(period.end, Timer.PERIOD, option_class.key)]
    if period.close_at is not None and not set(option_class.roots).isdisjoint(option_class.rules.pm_settled):
        stop = expiry.settlement_time(period.day)
        keys += [
            (due, Timer.LAST_TRADE, option_class.key) for due in (stop - CLOSING, stop) if due < period.end
        ]
    return keys
