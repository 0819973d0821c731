"""The FIX messages numbered for each session, exactly as first written, for resends."""

import sqlite3
from typing import NamedTuple

from gateway.market.times import Time


class Run(NamedTuple):
    """Messages with consecutive sequence numbers."""

    first: int
    last: int
    messages: bytes


class Sent:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.cursor().execute
        self._added: list[tuple[str, int, Run]] = []
        self._cuts: list[tuple[str, int, int]] = []

    def add(self, comp_id: str, epoch: int, run: Run) -> None:
        """Goes into the next commit."""
        self._added.append((comp_id, epoch, run))

    def forget_from(self, comp_id: str, epoch: int, seq: int) -> None:
        """With the next commit, drop each run that reaches `seq`, ahead of what is added."""
        self._cuts.append((comp_id, epoch, seq))

    def write(self, now: Time) -> None:
        for cut in self._cuts:
            self._execute("DELETE FROM sent WHERE comp_id = ? AND epoch = ? AND last_seq >= ?", cut)
        for comp_id, epoch, run in self._added:
            self._execute("INSERT INTO sent VALUES (NULL, ?, ?, ?, ?, ?, ?)", (now, comp_id, epoch, *run))
        self._cuts.clear()
        self._added.clear()

    def run_from(self, comp_id: str, epoch: int, seq: int) -> Run | None:
        """The run that holds `seq` or, if there is none, the next."""
        rows = self._execute(
            "SELECT first_seq, last_seq, messages FROM sent"
            " WHERE comp_id = ? AND epoch = ? AND last_seq >= ? ORDER BY last_seq LIMIT 1",
            (comp_id, epoch, seq),
        ).fetchall()
        return Run(*rows[0]) if rows else None
