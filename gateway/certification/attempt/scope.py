"""Which messages are the test's. An OMS goes on with its other business meanwhile, and that is not graded."""

import re
from collections.abc import Callable

from gateway.certification import tags
from gateway.certification.attempt.tap import message_number
from gateway.certification.catalogue.pattern import Pattern
from gateway.client.message import Message
from gateway.market.series import Series

_INQUIRIES = frozenset({"H", "AF", "V", "c", "e", "g", "x"})
_ABOUT_AN_INSTRUMENT = frozenset({"D", "F", "G", "Q", "S", "Z", "i", "q", "AB"})
_ANSWERS = frozenset({"8", "9", "b", "r", "UCC", "W", "X", "Y", "d", "f", "h", "y"})
_ID_TAGS = (11, 117, 262, 299, 320, 324, 335, 7695)


class Scope:
    def __init__(self, series: Series, first_seq_num: int, was_used: Callable[[str], bool]) -> None:
        """`was_used` says whether the session has ever had an order with a ClOrdID."""
        self.first_seq_num = first_seq_num
        """That of the gateway's first message in this attempt."""
        self._series, self._was_used = series, was_used
        self._ids: set[str] = set()
        self._seq_nums: set[int] = set()
        self._other_ids: set[str] = set()

    def take_in(self, request: Message) -> None:
        self._ids.update(value for tag in _ID_TAGS for value in request.all(tag))
        self._seq_nums.add(message_number(request))

    def may_pass(self, message: Message, awaited: Pattern | None = None) -> bool:
        """Whether a client's message is ungraded, while a step waits for one like `awaited`."""
        kind = message.type
        is_awaited = awaited is not None and kind == awaited.msg_type
        if kind == "4" or message.get(43) == "Y":
            return awaited is None or (43 not in awaited.terms and not (is_awaited and kind == "4"))
        if kind in ("0", "1", "2") or kind in _INQUIRIES:
            return not is_awaited
        if kind in ("3", "j"):
            return 0 < message_number(message, 45) < self.first_seq_num
        names_its_own = awaited is not None and is_awaited and 55 in awaited.terms
        is_other = kind in _ABOUT_AN_INSTRUMENT and not names_its_own and self._is_other_business(message)
        if is_other:
            self._other_ids.update(message.all(11))
        return is_other

    def has(self, message: Message) -> bool:
        """Whether one of the gateway's messages answers a graded request, or reports on its order."""
        if message.type in ("3", "j"):
            return message_number(message, 45) in self._seq_nums
        return message.type in _ANSWERS and any(message.get(tag) in self._ids for tag in _ID_TAGS)

    def may_fit(self, message: Message, pattern: Pattern) -> bool:
        """Whether one of the gateway's messages could be what a step expects."""
        if message.type not in _ANSWERS:
            return True
        if "reserve_reload:" in message.get(58, "") and 58 not in pattern.terms:
            return False  # whether a reload is reported depends on the port
        is_status = tags.in_one_form(message).get(150) == "I"
        return self.has(message) and (not is_status or "I" in pattern.terms.get(150, ()))

    def _is_other_business(self, request: Message) -> bool:
        if original := request.get(41):
            if original in self._ids:
                return False
            if original in self._other_ids or self._was_used(original):
                return True
        if named := tags.series_of(request):
            return named != self._series.symbol
        root = self._series.root
        return not re.match(f"{re.escape(root)}(?![A-Z])", request.get(55, root))
