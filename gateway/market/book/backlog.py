"""Work that is too long for one command, and whose turn it is.

A job visits its books in order. Each book keeps the order of the jobs that wait for it, so a
book may be served early without changing what happens in it.
"""

from collections import OrderedDict
from collections.abc import Callable

from gateway.market.book.records import Job, JobProgress, Record, Task
from gateway.market.events import MassCancelled


class Backlog:
    def __init__(self, record: Callable[[str, Record | None], None]) -> None:
        self._record = record
        self.jobs: dict[int, tuple[Job, JobProgress]] = {}
        self.waiting: dict[str, list[int]] = {}
        """For each book, the jobs that have yet to visit it."""
        self.turns: OrderedDict[int | str, None] = OrderedDict()
        """The jobs and the single books among which the slices go round."""
        self.fresh: list[int] = []
        """The present command's jobs. One that ends within the command is never stored."""

    def add(
        self, task: Task, books: list[str], owner: str = "", summary: MassCancelled | None = None
    ) -> None:
        job = Job(next(reversed(self.jobs), 0) + 1, task, books, owner, summary)
        self.restore(job, JobProgress(job.id))
        self.fresh.append(job.id)

    def restore(self, job: Job, progress: JobProgress) -> None:
        """Jobs come back in the order of their ids."""
        self.jobs[job.id] = job, progress
        self.turns[job.id] = None
        for key in job.books[progress.done :]:
            if key not in progress.begun:
                self.waiting.setdefault(key, []).append(job.id)

    def next_task(self, key: str) -> Task:
        """The earliest task that waits for a book. It now counts as begun."""
        waiting = self.waiting[key]
        job, progress = self.jobs[waiting.pop(0)]
        if not waiting:
            del self.waiting[key]
        progress.begun.add(key)
        self.record_progress(progress)
        return job.task

    def record_progress(self, progress: JobProgress) -> None:
        if progress.id not in self.fresh:
            self._record(f"job/{progress.id}/progress", progress)

    def keep(self, job_id: int) -> None:
        """Store a fresh job that its command could not finish."""
        job, progress = self.jobs[job_id]
        self.fresh.remove(job_id)
        self._record(f"job/{job_id}", job)
        self.record_progress(progress)

    def remove(self, job_id: int) -> None:
        del self.jobs[job_id], self.turns[job_id]
        if job_id in self.fresh:
            self.fresh.remove(job_id)
        else:
            self._record(f"job/{job_id}", None)
            self._record(f"job/{job_id}/progress", None)

    def hurry(self, key: str) -> None:
        """Serve a book next, unless it already has a turn of its own."""
        if key not in self.turns:
            self.turns[key] = None
            self.turns.move_to_end(key, last=False)
