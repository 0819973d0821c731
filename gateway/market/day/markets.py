"""The public market, and the private ones in which a CompID has series to itself."""

from collections.abc import Iterable

from gateway.market.book import records
from gateway.market.book.agenda import Agenda
from gateway.market.book.book import OVERDUE, Book, BookState, OptionClass
from gateway.market.book.order_store import OrderStore
from gateway.market.book.timers import Timer
from gateway.market.day.listings import Listings
from gateway.market.orders import Order, by_time
from gateway.market.reasons import RefusedError


class Markets:
    def __init__(self, store: OrderStore) -> None:
        self._store = store
        self.public = Listings(store)
        self.private: dict[str, Listings] = {}

    def named(self, market: str) -> Listings:
        if market and market not in self.private:
            raise RefusedError("unknown_series", f"{market} has no private market", "series")
        return self.private[market] if market else self.public

    def opened(self, market: str) -> Listings:
        if market and market not in self.private:
            self.private[market] = Listings(self._store, market)
        return self.named(market)

    def open_to(self, owner: str) -> list[Listings]:
        return [self.private[owner], self.public] if owner in self.private else [self.public]

    def find(self, owner: str, symbol: str, market: str = "") -> Book | None:
        """The book that an owner's order goes to, unless the house names the market."""
        private = self.private.get(market or owner)
        if private is not None and (market or symbol in private.books or symbol in private.delisted):
            return private.books.get(symbol)
        return None if market else self.public.books.get(symbol)

    def class_at(self, key: str) -> tuple[Listings, OptionClass]:
        market, _, name = key.rpartition("/")
        listings = self.named(market)
        return listings, listings.classes[name]

    def drop(self, book: Book) -> None:
        self.named(book.market).drop(book)
        self.close_if_empty(book.market)

    def close_if_empty(self, market: str) -> None:
        """A private market goes with its last class, and its risk controls with it."""
        if market in self.private and not self.private[market].classes:
            del self.private[market]
            if market in self._store.risk:
                self._store.risk.pop(market).erase()

    def empty(self) -> None:
        self.public.empty()
        self.private.clear()

    def restore(
        self, classes: Iterable[OptionClass], books: Iterable[BookState], orders: Iterable[Order]
    ) -> None:
        store, timers = self._store, self._store.timers
        for option_class in classes:
            self.opened(option_class.market).add_class(option_class)
        for state in books:
            key = self.opened(state.market).add_book(state).key
            for drill in state.drills.values():
                if not store.books[key].option_class.scripted:
                    timers.set((drill.due, Timer.ITERATION, drill.began), key)
                if drill.ends is not None:
                    timers.set((drill.ends, Timer.DRILL_LIMIT, drill.began), key)
            if state.replenish_at is not None:
                timers.set((state.replenish_at, Timer.REPLENISH, key), key)
            if state.force_at is not None and state.force_at != OVERDUE:
                timers.set((state.force_at, Timer.FORCED_OPENING, key), key)
        for order in sorted(orders, key=by_time):
            book = store.book_of(order)
            book.restore(order)
            store.index(book, order)
            if order.drilling:
                store.drilling[order.params.owner] += 1

    def restore_records(self, stored: Iterable[records.Record]) -> None:
        store = self._store
        jobs, progress, agendas, places, usages = {}, {}, {}, {}, []
        for record in stored:
            match record:
                case records.Job():
                    jobs[record.id] = record
                case records.JobProgress():
                    progress[record.id] = record
                case records.StoredAgenda():
                    agendas[record.book] = record.batches
                case records.AgendaProgress():
                    places[record.book] = record
                case records.Usage():
                    usages.append(record)
                case records.TradeSeq():
                    self.public.trade_seqs[record.symbol] = record.seq
                case _:
                    store.risk_in(record.market).restore(record)
        for usage in sorted(usages, key=lambda usage: usage.until):
            store.risk_in(usage.market).restore(usage)
        for key in sorted(agendas):
            book = store.books[key]
            book.agenda = Agenda(list(agendas[key]), places[key].done, stored=agendas[key])
            if book.stops is not None:
                book.stops.seen = places[key].seen
            store.backlog.turns[key] = None
        for job_id in sorted(jobs):
            store.backlog.restore(jobs[job_id], progress[job_id])
