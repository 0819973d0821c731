"""The thread that brings SQLite's tables up to date behind the tail, and prunes them.

Its connection is the only one that writes or checkpoints. Before 3.51.3, SQLite can corrupt a database
when one connection checkpoints while another writes. Waiting for a lock or a disk here delays no order.
"""

import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future

import structlog

from gateway.journal import tables
from gateway.journal.batch import Rows
from gateway.scheduling import run_in_background

log = structlog.get_logger()

_TRIES_BEFORE_WARNING = 10


class Indexer:
    def __init__(self, connection: sqlite3.Connection, serial: int) -> None:
        self.serial = serial
        """Of the last commit that the tables have."""
        self.fault: Exception | None = None
        self.on_progress: Callable[[], object] = lambda: None
        """Called on this thread, after `serial` has moved or `fault` is set."""
        self._connection = connection
        self._waiting: deque[tuple[Rows, Callable[[], None] | None]] = deque()
        self._chores: deque[tuple[Iterator[int], Future[int]]] = deque()
        self._chore_rows = 0
        self._stirred = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="indexer", daemon=True)
        self._thread.start()

    def add(self, rows: Rows, afterwards: Callable[[], None] | None) -> None:
        self._waiting.append((rows, afterwards))
        self._stirred.set()

    def chore(self, slices: Iterator[int]) -> Future[int]:
        """Each slice is a transaction, and batches go first. The result is the sum of what it yields."""
        done: Future[int] = Future()
        self._chores.append((slices, done))
        self._stirred.set()
        return done

    def close(self) -> None:
        """What is still waiting stays in the tail."""
        self._closing = True
        self._stirred.set()
        self._thread.join()

    def _run(self) -> None:
        run_in_background()
        try:
            while not self._closing:
                self._stirred.clear()
                if self._waiting:
                    self._write_waiting()
                elif self._chores:
                    self._do_slice()
                elif not self._closing:
                    self._stirred.wait()
        except Exception as error:
            self.fault = error
            self.on_progress()

    def _write_waiting(self) -> None:
        if not self._begin():
            return
        taken = [self._waiting.popleft() for _ in range(len(self._waiting))]
        for rows, _ in taken:
            tables.write(self._connection, rows)
        self._connection.execute("COMMIT")
        self.serial = taken[-1][0].batch.last.head.serial
        self.on_progress()
        for _, afterwards in taken:
            if afterwards is not None:
                afterwards()

    def _do_slice(self) -> None:
        if not self._begin():
            return
        slices, done = self._chores[0]
        count = next(slices, None)
        self._connection.execute("COMMIT")
        self._chore_rows += count or 0
        if count is None:
            self._chores.popleft()
            if done.set_running_or_notify_cancel():
                done.set_result(self._chore_rows)
            self._chore_rows = 0

    def _begin(self) -> bool:
        """Takes the write lock at once: a deferred transaction that is upgraded fails without waiting."""
        tries = 0
        while not self._closing:
            try:
                self._connection.execute("BEGIN IMMEDIATE")
                return True
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                    raise
            tries += 1
            if tries == _TRIES_BEFORE_WARNING:
                log.warning(
                    "journal_locked", text="another program holds journal.db's write lock; MQTT waits"
                )
        return False
