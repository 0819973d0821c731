"""The messages that came beyond a gap in the client's numbers, held until the gap is filled.

QuickFIX holds only some types. It counts a Reject or a Logout whatever its number, which skips the
missing message for good, and it asks for no resend on a ResendRequest. So it is shown none early.
"""

from heapq import heappop, heappush

MOST_BYTES = 1 << 24
_STALL_SECONDS = 2
ANSWERED = ""
"""Holds the number of a Logon or a ResendRequest, which is acted on at once."""


class Gap:
    def __init__(self) -> None:
        self.held: dict[int, str] = {}
        self._numbers: list[int] = []
        self._bytes = self._asked_from = self._asked_up_to = 0
        self._stands_at = (0, 0.0)
        """The number that is expected, and since when."""

    @property
    def overflowing(self) -> bool:
        return self._bytes > MOST_BYTES

    def hold(self, seq: int, text: str, expected: int) -> bool:
        """Returns whether to ask for a resend. One request, to the end, serves all that follow."""
        if seq not in self.held:
            self.held[seq] = text
            self._bytes += max(len(text), 64)
            heappush(self._numbers, seq)
        if expected <= self._asked_up_to or expected in self.held:
            return False
        self._asked_from, self._asked_up_to = expected, seq - 1
        return True

    def has_stalled(self, expected: int, now: float) -> bool:
        """Whether to ask again, since a resend began and then lost a message of its own."""
        if expected != self._stands_at[0] or not self.held:
            self._stands_at = (expected, now)
        if expected == self._asked_from or now - self._stands_at[1] < _STALL_SECONDS:
            return False
        self._asked_from = expected
        return True

    def take(self, expected: int) -> str | None:
        """The message whose turn has come. Those that a resend or a gap fill has passed are dropped."""
        while self._numbers and self._numbers[0] <= expected:
            seq = heappop(self._numbers)
            text = self.held.pop(seq)
            self._bytes -= max(len(text), 64)
            if seq == expected:
                return text
        return None
