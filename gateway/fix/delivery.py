"""Writes committed messages to one connection, in order, and answers its ResendRequests.

A client that has fallen behind is served from the journal as it reads, and so costs no memory.
"""

from collections.abc import Iterator

from gateway.fix.connection import Connection
from gateway.fix.outbox import Outbox
from gateway.journal.sent import Run

MOST_RESENDS_WAITING = 100


class Delivery:
    def __init__(self, connection: Connection, outbox: Outbox, sub_ids: str) -> None:
        self._connection, self._outbox, self._sub_ids = connection, outbox, sub_ids
        self._resends: list[tuple[int, int]] = []
        self._behind = False
        self._committed = 0

    @property
    def swamped(self) -> bool:
        return len(self._connection.backlog) > MOST_RESENDS_WAITING

    def resend(self, first: int, last: int) -> None:
        """Waits for the next commit, since the range may reach into it."""
        self._resends.append((first, last))

    def release(self, run: Run | None) -> None:
        """After a commit, with what it numbered."""
        connection = self._connection
        if run is not None:
            self._committed = run.last
            if connection.keeping_up:
                connection.write(run.messages)
            elif not self._behind:
                self._behind = True
                connection.write_later(self._from_the_journal(run.first))
        while self._resends:
            connection.write_later(self._outbox.resent(*self._resends.pop(0), self._sub_ids))

    def _from_the_journal(self, first: int) -> Iterator[bytes]:
        """Runs when its turn comes, and takes in all that has been committed by then."""
        self._behind = False
        for messages in self._outbox.stored(first, self._committed):
            yield b"".join([raw for _, raw in messages])
