"""Writes committed messages to one connection, in order, and answers its ResendRequests.

A client that has fallen behind is served from the journal as it reads, and so costs no memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from gateway.fix.session.connection import Connection
from gateway.fix.session.outbox import Outbox, Sealed

MOST_RESENDS_WAITING = 100


@dataclass
class _Span:
    first: int
    last: int


class ResendQueue:
    def __init__(self, connection: Connection, outbox: Outbox, sub_ids: str) -> None:
        self._connection, self._outbox, self._sub_ids = connection, outbox, sub_ids
        self._epoch = outbox.numbers.epoch
        """A reset in mid-session does not lose what is yet to be written under the old numbers."""
        self._unstored: dict[int, bytes] = {}
        self._resends: list[tuple[_Span, int]] = []
        """Each with the last number that had been given out when it was asked for."""
        self._tail: _Span | None = None
        """The end of the backlog, while later messages can still be added to it."""

    def resend(self, first: int, last: int) -> None:
        """Waits for the next commit, since the range may reach into it."""
        self._resends.append((_Span(first, last), self._outbox.next_out - 1))

    def release(self, run: Sealed | None) -> bool:
        """After a commit, with what it numbered. Returns False if too many resends are waiting.

        Nothing newer overtakes a resend, since a client may discard what is ahead of its gap.
        """
        connection = self._connection
        if run is not None and connection.keeping_up and not self._resends:
            connection.write(run.messages)
            return True
        if run is not None:
            self._unstored.update(run.unstored)
        first, last = (run.first, run.last) if run else (1, 0)
        for wanted, asked_after in self._resends:
            self._queue(first, min(asked_after, last))
            first, self._tail = max(first, asked_after + 1), None
            connection.write_later(self._outbox.resent(self._epoch, wanted.first, wanted.last, self._sub_ids))
        self._resends.clear()
        self._queue(first, last)
        return len(connection.backlog) <= MOST_RESENDS_WAITING

    def _queue(self, first: int, last: int) -> None:
        if first > last:
            return
        if self._tail is None:
            self._tail = _Span(first, last)
            self._connection.write_later(self._from_the_journal(self._tail))
        else:
            self._tail.last = last

    def _from_the_journal(self, span: _Span) -> Iterator[bytes]:
        """Runs when its turn comes."""
        if span is self._tail:
            self._tail = None
        for messages in self._outbox.stored(self._epoch, span.first, span.last):
            if messages:
                yield b"".join([raw for _, raw in sorted(messages + self._unstored_up_to(messages[-1][0]))])
        yield b"".join([raw for _, raw in self._unstored_up_to(span.last)])

    def _unstored_up_to(self, last: int) -> list[tuple[int, bytes]]:
        return [(seq, self._unstored.pop(seq)) for seq in list(self._unstored) if seq <= last]
