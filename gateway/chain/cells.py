"""Symbols and numbers as spreadsheets write them."""

import re
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache

from gateway.market.prices import MAX_PRICE, Price, format_price
from gateway.market.series import ROOT, Series, parse_series

MAX_SIZE = 999_999_999

_ABSENT = frozenset({"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "n/a", "#n/a", "na", "nan", "null", "none"})
_LONGEST = 40
_GROUP = "\\s'\N{RIGHT SINGLE QUOTATION MARK}"
_NUMBERS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?:[{group}{_GROUP}][0-9]{{3}})+)(?:[{mark}]([0-9]*))?(e[+-]?[0-9]{{1,2}})?"
    )
    for mark, group in (".,", ",.")
}
_FLOAT_NOISE = Decimal("0.0001")
_HIGHEST_STRIKE = 99_999_999
_RIGHTS = dict.fromkeys(("c", "call", "calls"), True) | dict.fromkeys(("p", "put", "puts"), False)
# Cboe's older table: root, year, day, a letter for the month and the type, strike, and perhaps an exchange.
_OLD_SYMBOL = re.compile(rf".*\(({ROOT.pattern})([0-9]{{2}})([0-9]{{2}})([A-X])([0-9.,]+)(?:-(\w+))?\)")


def read_symbol(text: str) -> tuple[Series, str]:
    """The series, and the letter of the one exchange whose quote the row gives, if any."""
    bare = "".join(text.split()).upper()
    old = _OLD_SYMBOL.fullmatch(bare) if bare.endswith(")") and len(bare) <= 2 * _LONGEST else None
    if old is None:
        return parse_series(bare), ""
    root, year, day, letter, strike, exchange = old.groups("")
    is_put, month = divmod(ord(letter) - ord("A"), 12)
    try:
        expiry = date(2000 + int(year), month + 1, int(day))
    except ValueError:
        raise ValueError(f"{text!r} has an impossible expiry") from None
    return Series(root, expiry, not is_put, read_strike(strike, ".")), exchange


def read_root(text: str) -> str:
    root = text.upper().lstrip("^$_.")  # vendors mark an index so
    if not ROOT.fullmatch(root):
        raise ValueError(f"the root {text[:_LONGEST]!r} is not 1 to 6 letters and digits")
    return root


def is_call(text: str) -> bool | None:
    return _RIGHTS.get(text.lower())


def read_strike(text: str, mark: str | None) -> int:
    try:
        thousandths = (_number(text, mark) or 0) * Decimal(1_000)
    except ValueError as error:
        raise ValueError(f"the strike {error}") from None
    if abs(thousandths - round(thousandths)) > _FLOAT_NOISE or not 0 < round(thousandths) <= _HIGHEST_STRIKE:
        raise ValueError(f"the strike {text[:_LONGEST]!r} is not from 0.001 to 99,999.999")
    return round(thousandths)


@lru_cache(maxsize=4_096)
def mark_shown(text: str) -> str | None:
    """The decimal mark, if the number can be read with only one."""
    readings = _readings(text)
    return next(iter(readings)) if len(readings) == 1 else None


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
