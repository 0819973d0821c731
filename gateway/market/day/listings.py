"""The classes and series that are listed, their calendar, and the operator's hold on them."""

from msgspec.structs import replace

from gateway.market.book.book import Book, BookState, OptionClass
from gateway.market.book.order_store import OrderStore
from gateway.market.book.timers import Timer
from gateway.market.commands import DefineClass, ListSeries, SetPhase
from gateway.market.day import opening, periods
from gateway.market.day.follow_up import follow_up
from gateway.market.events import PeriodBegan, Status
from gateway.market.reasons import Notice, RefusedError
from gateway.market.rules.schedule import RTH, Hours, Period, Phase, period_at
from gateway.market.series import parse_series
from gateway.market.times import NEVER, Time, eastern_date
from gateway.market.trading import quotes


class Listings:
    def __init__(self, store: OrderStore, hours: Hours) -> None:
        self._store = store
        self._hours = hours
        self.classes: dict[str, OptionClass] = {}
        self.books: dict[str, Book] = {}
        self.by_class: dict[str, dict[str, Book]] = {}
        self.by_root: dict[str, OptionClass] = {}

    def book(self, symbol: str) -> Book:
        if symbol not in self.books:
            raise RefusedError("unknown_series", f"series {symbol} is not listed", "series")
        return self.books[symbol]

    def option_class(self, name: str) -> OptionClass:
        if name not in self.classes:
            raise RefusedError("unknown_class", f"class {name} is not listed")
        return self.classes[name]

    def add_class(self, option_class: OptionClass) -> None:
        self.classes[option_class.name] = option_class
        self.by_class.setdefault(option_class.name, {})
        self.by_root.update(dict.fromkeys(option_class.roots, option_class))
        self._await_next_period(option_class)

    def add_book(self, state: BookState) -> Book:
        book = Book(state, self.classes[state.class_name])
        self.books[book.symbol] = self.by_class[state.class_name][book.symbol] = book
        return book

    def define_class(self, command: DefineClass) -> None:
        for root in command.roots:
            other = self.by_root.get(root)
            if other is not None and other.name != command.name:
                raise RefusedError("root_taken", f"root {root} belongs to class {other.name}")
        now = self._store.now
        option_class = self.classes.get(command.name)
        if option_class is None:
            if command.scripted:
                period = Period(eastern_date(now), RTH, Phase.OPEN, NEVER, NEVER)
            else:
                period = period_at(now, self._hours, command.rules.hours)
            option_class = OptionClass(command.name, (), command.rules, period, command.scripted)
        for root in option_class.roots:
            del self.by_root[root]
        retuned = option_class.rules != command.rules
        option_class.roots, option_class.rules = command.roots, command.rules
        self.add_class(option_class)
        self._store.changes.classes[command.name] = option_class
        self._store.changes.shown.update(self.by_class[command.name])
        self.keep_time(option_class, now)
        if retuned:  # a series may now open, or a stop be elected
            for book in self._books_of(command.name):
                follow_up(self._store, book)

    def remove_class(self, name: str, reason: Notice) -> None:
        option_class = self.option_class(name)
        for symbol in sorted(self.by_class[name]):
            self.delist(symbol, reason)
        self._store.timers.clear((option_class.period.end, Timer.PERIOD, name))
        for root in option_class.roots:
            del self.by_root[root]
        del self.classes[name], self.by_class[name]
        self._store.changes.classes[name] = None

    def list_series(self, command: ListSeries) -> None:
        try:
            series = parse_series(command.series)
        except ValueError as error:
            raise RefusedError("bad_series", str(error), "series") from None
        option_class = self.by_root.get(series.root)
        if option_class is None:
            sentence = f"no class has the root {series.root}: add one to the settings, or load a chain"
            raise RefusedError("unknown_class", sentence, "series")
        if series.expiry < option_class.period.day:
            raise RefusedError("expired", f"series {series.symbol} has expired", "series")
        for top in command.house or ():
            if fault := quotes.fault_in(top, option_class.rules):
                raise RefusedError(fault.code, f"the house quote for {series.symbol}: {fault.message}")

        book = self.books.get(series.symbol)
        if book is None:
            book = self.add_book(BookState(series.symbol, option_class.name, last_sale=command.last_sale))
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
        book = self.book(symbol)
        periods.clear_out(self._store, book, reason)
        del self.books[symbol], self.by_class[book.state.class_name][symbol]
        self._store.changes.books[symbol] = None

    def set_halted(self, target: str, *, halted: bool) -> None:
        books = self._books_of(target)
        if target in self.classes:
            self.classes[target].halted = halted
            self._store.changes.classes[target] = self.classes[target]
        elif not halted and books[0].option_class.halted:
            name = books[0].option_class.name
            raise RefusedError("halted", f"all of class {name} is halted: resume the class")
        for book in books:
            if target == book.symbol or not halted:
                book.state.halted = halted
                self._store.changed(book)
            periods.update_status(self._store, book)
            follow_up(self._store, book)

    def force_open(self, target: str) -> None:
        waiting = [
            book
            for book in self._books_of(target)
            if book.state.status is Status.QUEUING and book.option_class.period.phase is Phase.OPEN
        ]
        if not waiting:
            raise RefusedError("not_queuing", f"nothing in {target} is waiting to open in a session")
        for book in waiting:
            opening.try_open(self._store, book, force=True)
            follow_up(self._store, book)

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
        hours = option_class.rules.hours
        present = period_at(until, self._hours, hours)
        while option_class.period != present:
            following = period_at(min(option_class.period.end, until), self._hours, hours)
            self._begin(option_class, following, trade=following == present)

    def _begin(self, option_class: OptionClass, period: Period, *, trade: bool) -> None:
        store, old = self._store, option_class.period
        store.timers.clear((old.end, Timer.PERIOD, option_class.name))
        option_class.period = period
        self._await_next_period(option_class)
        store.changes.classes[option_class.name] = option_class
        store.emit(PeriodBegan(store.now, option_class.name, period))
        for book in self._books_of(option_class.name):
            periods.begin_period(store, book, old)
            store.changes.shown.add(book.symbol)
            if trade:
                follow_up(store, book)

    def _await_next_period(self, option_class: OptionClass) -> None:
        if not option_class.scripted:
            self._store.timers.set(
                (option_class.period.end, Timer.PERIOD, option_class.name), option_class.name
            )

    def _books_of(self, target: str) -> list[Book]:
        """By symbol, so that events do not depend on the order in which series were restored."""
        if target in self.classes:
            return [self.books[symbol] for symbol in sorted(self.by_class[target])]
        if target in self.books:
            return [self.books[target]]
        raise RefusedError("unknown_series", f"{target} is neither a listed class nor a listed series")
