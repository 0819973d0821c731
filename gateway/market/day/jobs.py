"""Runs the backlog: each job's task in each of its books, a slice at a time."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from gateway.market.book import records
from gateway.market.book.agenda import Cancels
from gateway.market.book.book import Book
from gateway.market.book.order_store import OrderStore
from gateway.market.day import opening, periods
from gateway.market.day.follow_up import follow_up
from gateway.market.events import Status
from gateway.market.trading import quotes

_VISIT = 3
"""What a book costs of a slice, besides its orders: its state is stored and published."""


class Jobs:
    def __init__(self, store: OrderStore, drop: Callable[[Book], None]) -> None:
        """`drop` delists a book that has been cleared out."""
        self._store = store
        self._drop = drop

    def holds(self, book: Book) -> bool:
        return book.agenda is not None or book.key in self._store.backlog.waiting

    def start_fresh(self) -> None:
        """Do as much of the present command's jobs as its slice allows, and store the rest."""
        backlog = self._store.backlog
        while backlog.fresh:
            job_id = backlog.fresh[0]
            if not self._advance(job_id):
                backlog.keep(job_id)

    def work(self) -> None:
        """Use up the slice. Whatever it ends in goes to the back, so that nothing long holds up the rest."""
        turns = self._store.backlog.turns
        while turns:
            turn = next(iter(turns))
            done = self.serve(turn) if isinstance(turn, str) else self._advance(turn)
            self.start_fresh()
            if not done:
                if turn in turns:
                    turns.move_to_end(turn)
                return

    def finish(self, books: Iterable[Book]) -> None:
        """Bring some books up to date, however long it takes."""
        with self._store.unsliced():
            for book in [book for book in books if self.holds(book)]:
                self.serve(book.key)

    def finish_quotes_of(self, owner: str) -> None:
        """Enter what is left of an owner's mass quotes, so that a cancel finds them."""
        with self._store.unsliced():
            for job, _ in list(self._store.backlog.jobs.values()):
                if job.owner == owner and isinstance(job.task, records.EnterQuotes):
                    self._advance(job.id)

    def follow_up(self, book: Book) -> None:
        """Unless a risk trip in another book has just left work in this one, which ends in a follow-up."""
        if not self.holds(book):
            follow_up(self._store, book)

    def serve(self, key: str) -> bool:
        """Says whether the book is now up to date."""
        store, backlog = self._store, self._store.backlog
        book = store.books.get(key)
        if book is not None and book.agenda is not None:
            follow_up(store, book)
        while book is None or book.agenda is None:
            if book is not None and book.state.leaving:
                self._drop(book)
                book = None
            if key not in backlog.waiting:
                backlog.turns.pop(key, None)
                return True
            if store.spend(_VISIT):
                break
            task = backlog.next_task(key)
            if book is not None:
                _begin(store, book, task)
                follow_up(store, book)
        return False

    def _advance(self, job_id: int) -> bool:
        store, backlog = self._store, self._store.backlog
        job, progress = backlog.jobs[job_id]
        while progress.done < len(job.books):
            key = job.books[progress.done]
            if not self.serve(key):
                backlog.record_progress(progress)
                return False
            progress.begun.discard(key)
            progress.done += 1
        backlog.remove(job_id)
        if job.summary is not None:
            store.emit(replace(job.summary, time=store.now))
        return True


def _begin(store: OrderStore, book: Book, task: records.Task) -> None:
    match task:
        case records.CancelOrders():
            book.schedule(Cancels(sorted(task.ids[book.key]), task.reason, task.summarized))
        case records.EnterQuotes():
            for entry in task.entries[book.key]:
                with store.unsliced():
                    follow_up(store, book)
                quotes.enter(store, book, task.quote, entry)
                store.spend(_VISIT)
        case records.BeginPeriod():
            periods.begin_period(store, book, task.old)
        case records.SetHalted():
            if task.halted is not None:
                book.state.halted = task.halted
                store.changed(book)
            periods.update_status(store, book)
        case records.Delist():
            periods.clear_out(store, book, task.reason)
            book.state.status, book.state.leaving = Status.CLOSED, True
        case records.Open() if book.state.status is Status.QUEUING:
            opening.try_open(store, book, force=True)
        case records.Review():
            periods.expire_if_due(store, book)
