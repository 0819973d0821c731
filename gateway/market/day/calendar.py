"""Time passing: each timer fires at its own time, in a book that is up to date."""

from gateway.market.book.book import OVERDUE, Book
from gateway.market.book.order_store import OrderStore
from gateway.market.book.timers import Timer
from gateway.market.day.follow_up import follow_up
from gateway.market.day.jobs import Jobs
from gateway.market.day.markets import Markets
from gateway.market.orders import by_time
from gateway.market.reasons import Notice
from gateway.market.times import NEVER, Time
from gateway.market.trading import drilling, quotes

EXPIRED = Notice("expired", "the order's expiry has come")


class Calendar:
    def __init__(self, store: OrderStore, markets: Markets, jobs: Jobs) -> None:
        self._store, self._markets, self._jobs = store, markets, jobs

    def advance(self, now: Time, *, wait_for_jobs: bool) -> bool:
        """Says whether it got to `now` within the slice."""
        store = self._store
        while True:
            if wait_for_jobs and store.backlog.turns:
                self._jobs.work()
                if store.backlog.turns:
                    return False
            if store.timers.next_due > now:
                store.now = max(store.now, now)
                return True
            if not self._fire_first():
                return False

    def wake(self, now: Time) -> None:
        store, jobs = self._store, self._jobs
        jobs.work()
        store.now = now = max(now, store.now)
        for book in store.books.values():
            for drill in book.state.drills.values():
                drilling.resume(store, book, drill)
        expired = sorted(
            (o for o in store.orders.values() if (o.params.expires_at or NEVER) <= now), key=by_time
        )
        for order in expired:
            store.cancel(store.book_of(order), order, EXPIRED)
        for market in ("", *sorted(self._markets.private)):
            listings = self._markets.named(market)
            for name in sorted(listings.classes):
                listings.keep_time(listings.classes[name], now)
                listings.review_expiring(listings.classes[name])
                jobs.work()
        for key in sorted({store.book_of(order).key for order in expired}):
            follow_up(store, store.books[key])
            jobs.work()
        self.advance(now, wait_for_jobs=True)

    def _fire_first(self) -> bool:
        """Or do the work that stands in its way. Says whether the slice has room for more."""
        store, jobs = self._store, self._jobs
        key, subject = store.timers.first()
        due, timer, which = key
        if timer is Timer.PERIOD or timer is Timer.LAST_TRADE:
            listings, option_class = self._markets.class_at(subject)
            books = listings.books_in(option_class.name)
        else:
            books = [store.books[subject]]
        behind = [book.key for book in books if jobs.holds(book)] if store.backlog.turns else None
        if behind:
            done = all(map(jobs.serve, behind))
            jobs.start_fresh()
            return done
        if store.spend():
            return False
        store.timers.clear(key)
        store.now = max(store.now, due)
        if timer is Timer.PERIOD:
            listings.keep_time(option_class, store.now)
        elif timer is Timer.LAST_TRADE:
            listings.review_expiring(option_class)
        else:
            self._fire_in(store.books[subject], timer, which)
        jobs.start_fresh()
        return True

    def _fire_in(self, book: Book, timer: Timer, which: int | str) -> None:
        store = self._store
        if timer is Timer.EXPIRY:
            store.cancel(book, store.orders[int(which)], EXPIRED)
        elif timer is Timer.REPLENISH:
            quotes.replenish(store, book)
        elif timer is Timer.FORCED_OPENING:
            book.state.force_at = OVERDUE
            store.changed(book)
        else:
            drill = next(drill for drill in book.state.drills.values() if drill.began == which)
            (drilling.end_iteration if timer is Timer.ITERATION else drilling.end_overdue)(store, book, drill)
        follow_up(store, book)
