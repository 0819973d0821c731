"""Symbols, numbers and dates as spreadsheets write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from itertools import product

from dateutil import parser

from gateway.market.prices import MAX_PRICE, Price, format_price
from gateway.market.series import Series, parse_series

MAX_SIZE = 999_999_999

_ABSENT = frozenset({"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "n/a", "#n/a", "na", "null", "none"})
_LONGEST = 40
_GROUP = "\\s'\N{RIGHT SINGLE QUOTATION MARK}"
_NUMBERS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?:[{group}{_GROUP}][0-9]{{3}})+)(?:[{mark}]([0-9]*))?(e[+-]?[0-9]{{1,2}})?"
    )
    for mark, group in (".,", ",.")
}
_FLOAT_NOISE = Decimal("0.0001")
_SERIAL_ZERO = date(1899, 12, 30)


def read_series(text: str) -> Series:
    return parse_series("".join(text.split()).upper())


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that the file's prices show it to use. None if they show both, or neither."""
    shown = {next(iter(readings)) for cell in set(cells) if len(readings := _readings(cell)) == 1}
    if not shown and separator == ",":
        return "."
    return shown.pop() if len(shown) == 1 else None


@lru_cache(maxsize=4_096)
def read_price(text: str, mark: str | None, exact: bool = True) -> Price | None:
    """Zero is no price. One that need not be exact is rounded to the cent."""
    number = _number(text, mark)
    if number is None:
        return None
    cents = (number * 100).to_integral_value(ROUND_HALF_UP)
    if cents > MAX_PRICE:
        raise ValueError(f"{text} is above the highest price, {format_price(MAX_PRICE)}")
    if exact and abs(number * 100 - cents) > _FLOAT_NOISE:
        raise ValueError(f"{text} is not a whole number of cents")
    return int(cents) or None


def read_size(text: str, mark: str | None) -> int | None:
    number = _number(text, mark)
    if number is not None and (number > MAX_SIZE or number % 1):
        raise ValueError(f"{text} is not a whole number of contracts up to {MAX_SIZE:,}")
    return None if number is None else int(number)


def could_be_strike(text: str, strike: int) -> bool:
    return not text or any(number * 1_000 == strike for number in _readings(text).values())


@lru_cache(maxsize=1_024)
def could_be_date(text: str, day: date) -> bool:
    """The symbol says which day is meant, so 06/07/27 may be read in any order."""
    if not text or text == str((day - _SERIAL_ZERO).days):
        return True
    if len(text) > 2 * _LONGEST:
        return False
    readings = set()
    for day_first, year_first in product((False, True), repeat=2):
        with suppress(ValueError, ArithmeticError):
            moment = parser.parse(
                text,
                default=datetime.combine(day, time()),
                dayfirst=day_first,
                yearfirst=year_first,
                ignoretz=True,
            )
            readings.add(moment.date())
    if readings:
        return day in readings
    # The month is named in another language: the day and the year must do.
    numbers = {int(digits) for digits in re.findall(r"[0-9]+", text)}
    return day.day in numbers and not numbers.isdisjoint((day.year, day.year % 100))


def _number(text: str, mark: str | None) -> Decimal | None:
    if text.lower() in _ABSENT:
        return None
    readings = _readings(text)
    if not readings:
        negative = _readings(text.strip("-()\N{MINUS SIGN}"))
        raise ValueError(f"{text[:_LONGEST]!r} is {'negative' if negative else 'not a number'}")
    if mark is not None and mark in readings:
        return readings[mark]
    if len(set(readings.values())) > 1:
        small, large = sorted(readings.values())
        raise ValueError(
            f"{text} could be {small.normalize():f} or {large.normalize():f}:"
            " write it with two decimals, or without the separator"
        )
    return next(iter(readings.values()))


def _readings(text: str) -> dict[str, Decimal]:
    """The number under each decimal mark with which it is well formed."""
    bare = text.lower().strip("$ \N{NO-BREAK SPACE}").removeprefix("+")
    readings = {}
    if len(bare) <= _LONGEST:
        for mark, pattern in _NUMBERS.items():
            match = pattern.fullmatch(bare)
            if match is not None and (match[1] or match[2]):
                whole = "".join(filter(str.isdigit, match[1]))
                readings[mark] = Decimal(f"{whole or 0}.{match[2] or 0}{match[3] or ''}")
    return readings
