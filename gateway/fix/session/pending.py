"""Injected faults on the way in: requests held in FIX's pending states, and orders rejected on demand.

A held request has been counted as received, so the journal keeps it until it is carried out.
"""

from collections import deque
from collections.abc import Callable

from gateway.core.sequencer import Sequencer
from gateway.fix.messages.requests import Requests
from gateway.fix.wire import Fields, fields_of
from gateway.journal.store import Journal
from gateway.market.reasons import Notice

MOST_HELD = 500
"""Beyond this, the oldest request is carried out."""

_INJECTED = Notice("injected", "rejected by a fault that was injected into this session")


class Pending:
    def __init__(
        self, requests: Requests, sequencer: Sequencer, journal: Journal, catch_up: Callable[[], None]
    ) -> None:
        self.requests = requests
        self.reject_next = 0
        self.holding = False
        self._sequencer, self._journal, self._catch_up = sequencer, journal, catch_up
        self._prefix = f"pending/{requests.settings.comp_id}/"
        self._held = deque((key, text.decode()) for key, text in journal.items(self._prefix))
        self._count = 0

    def handle(self, fields: Fields, text: str) -> None:
        if self.reject_next and fields["35"] == "D":
            self.reject_next -= 1
            self.requests.reject_order(fields, _INJECTED)
        elif self.holding:
            self._count += 1
            self._held.append((f"{self._prefix}{self._count:012d}", text))
            self._journal.put(self._held[-1][0], text.encode())
            self._catch_up()
            self.requests.report_pending(fields)
            self.release(keep=MOST_HELD)
        else:
            self.requests.handle(fields, text)

    def hold(self, holding: bool) -> None:
        self.holding = holding
        if self._held and not holding:
            self._sequencer.begin()
            self.release()

    def discard(self) -> None:
        while self._held:
            self._journal.put(self._held.popleft()[0], None)

    def release(self, keep: int = 0) -> bool:
        """Returns whether any request was held."""
        self.requests.arrived_at, were_held = None, bool(self._held)
        while len(self._held) > keep:
            key, text = self._held.popleft()
            self._journal.put(key, None)
            self.requests.handle(fields_of(text), text)
        return were_held
