"""Comparing a message with what a step expects of it. Values count by meaning: 10.0 is 10."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from gateway.certification import tags
from gateway.certification.catalogue.pattern import ABSENT, ANY, Choice, Pattern, Reference
from gateway.certification.results import Direction
from gateway.market.series import Series

Fields = Mapping[int, str]

_NUMBER = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")
_SEQ_NUM = re.compile(r"[0-9]{1,18}")
_NAMES_SERIES = frozenset({"D", "G", "S", "q", "V", "c", "e", "x", "AF"})
_MAY_NAME_ROOT_ALONE = frozenset("FH")
_NEW_ID = dict.fromkeys("DFGq", 11) | {"S": 117}
_SHOWN = 80
_TEXT_SHOWN = 240


@dataclass(frozen=True)
class Mismatch:
    tag: int
    expected: str
    received: str | None
    text: str | None = None
    """The message's own Text, which often says why."""

    def __str__(self) -> str:
        received = "nothing" if self.received is None else self.received
        remark = f', with the Text "{self.text[:_TEXT_SHOWN]}"' if self.text and self.tag != 58 else ""
        name = tags.name_of(self.tag)
        return f"tag {self.tag} ({name}): expected {self.expected}, received {received}{remark}"


def wrong_type(expected: str, message: Fields | None) -> Mismatch:
    if message is None:
        return Mismatch(35, _with_name(expected), None)
    return Mismatch(35, _with_name(expected), _with_name(message.get(35, "")[:_SHOWN]), message.get(58))


def _with_name(msg_type: str) -> str:
    return f"{msg_type} ({tags.MESSAGE_NAMES[msg_type]})" if msg_type in tags.MESSAGE_NAMES else msg_type


class Grader:
    """Remembers what one attempt's later steps refer to."""

    def __init__(self, series: Series) -> None:
        self._series = series
        self.named: dict[str, tuple[Direction, Fields]] = {}
        self._ids: set[str] = set()

    def remember(self, name: str | None, direction: Direction, message: Fields) -> None:
        if name is not None:
            self.named[name] = direction, message
        if direction == "from_client" and (tag := _NEW_ID.get(message.get(35, ""))) and tag in message:
            self._ids.add(message[tag])

    def compare(self, pattern: Pattern, message: Fields) -> Mismatch | None:
        """The first tag that differs from the pattern."""
        if message.get(35) != pattern.msg_type:
            return wrong_type(pattern.msg_type, message)
        return next(self._differences(pattern.terms, message), None)

    def grade(self, pattern: Pattern, message: Fields) -> Mismatch | None:
        """`compare`, and what holds for all of a client's requests: the series, a new ID, Day by default."""
        if message.get(35) != pattern.msg_type:
            return wrong_type(pattern.msg_type, message)
        return next(self._request_differences(pattern, message), None)

    def _request_differences(self, pattern: Pattern, message: Fields) -> Iterator[Mismatch]:
        if not _SEQ_NUM.fullmatch(message.get(34, "")):
            yield Mismatch(34, "a sequence number", _shown(message.get(34)))
        if about_series(pattern):
            yield from self._series_differences(message)
        day: dict[int, tuple[Choice, ...]] = {59: ("0",)} if pattern.msg_type == "D" else {}
        yield from self._differences({**pattern.terms, **day, **pattern.terms}, message)
        if (tag := new_id_tag(pattern)) and (not message.get(tag) or message[tag] in self._ids):
            yield Mismatch(tag, "an ID that has not been used", _shown(message.get(tag)))

    def _differences(self, terms: Mapping[int, tuple[Choice, ...]], message: Fields) -> Iterator[Mismatch]:
        fields = tags.in_one_form(message)
        for tag, choices in terms.items():
            if not any(self._allows(tag, choice, fields.get(tag)) for choice in choices):
                expected = " or ".join(map(self.expected, choices))
                yield Mismatch(tag, expected, _shown(fields.get(tag)), fields.get(58))

    def _series_differences(self, message: Fields) -> Iterator[Mismatch]:
        series, symbol = self._series, message.get(55, "")
        if tags.series_of(message) == series.symbol:
            return
        if symbol != series.root:
            yield Mismatch(55, f"{series.symbol} or {series.root}", _shown(message.get(55)))
            return
        expiry = f"{series.expiry:%Y%m%d}"
        if 541 in message:
            parts = {541: expiry}
        elif len(message.get(200, "")) == len(expiry):
            parts = {200: expiry}
        else:
            parts = {200: expiry[:6], 205: expiry[6:]}
        for tag, value in {**parts, 201: str(int(series.is_call)), 202: series.strike_text}.items():
            spared = tag not in message and message[35] in _MAY_NAME_ROOT_ALONE
            if not spared and not same(tag, value, message.get(tag)):
                yield Mismatch(tag, value, _shown(message.get(tag)))

    def _allows(self, tag: int, choice: Choice, value: str | None) -> bool:
        if isinstance(choice, Reference):
            return same(tag, self.value_of(choice), value)
        if choice == ABSENT:
            return value is None
        if choice.endswith(ANY):
            # The cboe dialect puts its reason letter ahead of the code in Text.
            words = (value or "").split(" ", 1) if tag == 58 and (value or "")[1:2] == ":" else []
            return bool(value) and any(text.startswith(choice[:-1]) for text in (value or "", *words))
        return same(tag, choice, value)

    def value_of(self, reference: Reference) -> str | None:
        message = self.named[reference.name][1]
        return message.get(tags.home_of(reference.tag, message))

    def expected(self, choice: Choice) -> str:
        if isinstance(choice, Reference):
            return _shown(self.value_of(choice)) or "no such tag"
        if choice.endswith(ANY):
            return "any value" if choice == ANY else f"text that starts with {choice[:-1]}"
        return "no such tag" if choice == ABSENT else choice


def about_series(pattern: Pattern) -> bool:
    return pattern.msg_type in _NAMES_SERIES | _MAY_NAME_ROOT_ALONE and 55 not in pattern.terms


def new_id_tag(pattern: Pattern) -> int | None:
    tag = _NEW_ID.get(pattern.msg_type)
    return None if tag in pattern.terms else tag


def same(tag: int, expected: str | None, value: str | None) -> bool:
    value = tags.DEFAULTS.get(tag) if value is None else value
    if expected is None or value is None:
        return expected == value
    if tag in tags.NUMBERS and _NUMBER.fullmatch(expected) and _NUMBER.fullmatch(value):
        # A ResendRequest may begin before the gap.
        return Decimal(value) <= Decimal(expected) if tag == 7 else Decimal(expected) == Decimal(value)
    return expected in value.split(" ") if tag == 18 else expected == value


def _shown(value: str | None) -> str | None:
    return value if value is None or len(value) <= _SHOWN else f"{value[:_SHOWN]}..."
