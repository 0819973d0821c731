"""One direction's sequence numbers: gaps, resends, gap fills and resets.

A gap is no finding until it is plain that it was never filled.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from gateway.fix.wire import Fields, sequence_number
from gateway.lint.findings import Finding, named
from gateway.lint.reading import Logged
from gateway.lint.values import seconds

_MOST_GAPS = 100


@dataclass(eq=False)
class Gap:
    first: int
    last: int
    noticed_in: Logged
    missing: list[tuple[int, int]]
    """The ranges that have not come yet, each with its last number."""
    resent: dict[int, Logged] = field(default_factory=dict)

    def fill(self, first: int, last: int) -> bool:
        """Returns whether any of these numbers was missing."""
        before = self.missing
        parts = [((low, min(high, first - 1)), (max(low, last + 1), high)) for low, high in before]
        self.missing = [(low, high) for both in parts for low, high in both if low <= high]
        return self.missing != before


class Sequence:
    def __init__(self, report: Callable[[Logged, Finding], None]) -> None:
        self._report = report
        self.expected: int | None = None
        self.gaps: list[Gap] = []
        self.from_the_start = False
        self.heartbeat_interval = 0
        """Above zero while the log may be leaving heartbeats out, as QuickFIX/J can."""
        self._also_allowed: int | None = None
        self._sent_at = ""

    def restart(self, number: int | None) -> None:
        self.give_up()
        self.expected, self._also_allowed = number, None

    def allow(self, number: int | None) -> None:
        """The next message may have this number, as well as the expected one."""
        self._also_allowed = number

    def give_up(self) -> None:
        for gap in self.gaps:
            first, last = gap.missing[0][0], gap.missing[-1][1]
            count = sum(high - low + 1 for low, high in gap.missing)
            lost = f"{first} was" if count == 1 else f"{count:,} messages from {first} to {last} were"
            text = f"{named(34)} is {gap.last + 1}, not {gap.first}, and {lost} never resent or gap-filled"
            self._report(gap.noticed_in, Finding("sequence_gap", 34, text))
        self.gaps = []

    def take(self, number: int, fields: Fields, logged: Logged) -> Gap | bool:
        """Returns the gap that the message falls into, or else whether the message is new."""
        last, expected = number, self.expected
        if fields["35"] == "4" and (new_number := sequence_number(fields, "36")) is not None:
            if fields.get("123") != "Y":
                self._reset(new_number, logged)
                return False
            if new_number <= number:
                text = f"{named(36)} is {new_number}, which is not above the gap fill's own number, {number}"
                self._report(logged, Finding("sequence_too_low", 36, text))
            last = max(number, new_number - 1)
        is_resent = fields.get("43") == "Y"
        if expected is None:
            self.from_the_start = number == 1
        elif number == self._also_allowed and number != expected and not is_resent:
            self._fill(number, expected)  # the sender carries on from there
        elif number < expected:
            gap = self._fill(number, last)
            self.expected = max(expected, last + 1)
            if not is_resent and fields["35"] != "4":
                text = f"{named(34)} is {number}, not {expected}, and {named(43)} is not Y"
                self._report(logged, Finding("sequence_too_low", 34, text))
                self._also_allowed = number + 1
            return gap or not is_resent
        elif number > expected and not self._were_heartbeats(number - expected, fields):
            if len(self.gaps) == _MOST_GAPS:
                self.give_up()
            self.gaps.append(Gap(expected, number - 1, logged, [(expected, number - 1)]))
        self.expected, self._also_allowed, self._sent_at = last + 1, None, fields.get("52", "")
        return True

    def _reset(self, new_number: int, logged: Logged) -> None:
        """In reset mode, a SequenceReset's own number does not count, and it writes off what is missing."""
        receivers = self.gaps[0].missing[0][0] if self.gaps else self.expected or 0
        if new_number < receivers:
            text = f"{named(36)} is {new_number}, but a SequenceReset cannot go back from {receivers}"
            self._report(logged, Finding("sequence_too_low", 36, text))
            self._also_allowed = new_number
        else:
            self._fill(0, new_number - 1)
            self.expected = max(new_number, self.expected or 0)

    def _fill(self, first: int, last: int) -> Gap | None:
        touched = [gap for gap in self.gaps if gap.fill(first, last)]
        self.gaps = [gap for gap in self.gaps if gap.missing]
        if any(len(gap.missing) > _MOST_GAPS for gap in touched):
            self.give_up()
        return touched[0] if touched else None

    def _were_heartbeats(self, count: int, fields: Fields) -> bool:
        if not self.heartbeat_interval or fields["35"] == "A":
            return False
        before, now = seconds(self._sent_at), seconds(fields.get("52", ""))
        return before is not None and now is not None and now - before >= count * self.heartbeat_interval - 1
