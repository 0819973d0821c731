"""Exact prices. A `Price` is whole cents; no binary floating point comes near one."""

import re
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache

Price = int
Fine = int
"""Hundredths of a cent, for what falls between cents: midpoints and percentages of a price."""

FINE = 100
MAX_PRICE: Price = 99_999_999
_TICK_BREAK: Price = 300
_DECIMAL = re.compile(r"([0-9]*)(?:\.([0-9]*))?")
_LONGEST = 32


@lru_cache(maxsize=16_384)
def parse_price(text: str) -> Price:
    """Read a plain decimal such as `2.3` or `2.300`. The error's message names the fault."""
    match = _DECIMAL.fullmatch(text.removeprefix("-")) if len(text) <= _LONGEST else None
    if match is None or not (match[1] or match[2]):
        raise ValueError(f"{text[:_LONGEST]!r} is not a plain decimal price")
    if text.startswith("-"):
        raise ValueError(f"{text} is negative")
    fraction = (match[2] or "").rstrip("0")
    if len(fraction) > 2:
        raise ValueError(f"{text} is not a whole number of cents")
    price = int(match[1] or 0) * 100 + int(fraction.ljust(2, "0"))
    if price > MAX_PRICE:
        raise ValueError(f"{text} is above the highest price, {format_price(MAX_PRICE)}")
    return price


def price_of(value: Decimal) -> Price:
    """The cents in a decimal from a settings file or a JSON body."""
    if not value.is_finite() or abs(value.adjusted()) > _LONGEST:
        raise ValueError(f"{value} is not a price")
    return parse_price(f"{value:f}")


@lru_cache(maxsize=16_384)
def format_price(price: Price) -> str:
    return f"{price // 100}.{price % 100:02d}"


def optional_price(price: Price | None) -> str | None:
    return None if price is None else format_price(price)


def format_fine(amount: Fine) -> str:
    whole, fraction = divmod(abs(amount), 100 * FINE)
    digits = f"{fraction:04d}".rstrip("0").ljust(2, "0")
    return f"{'-' if amount < 0 else ''}{whole}.{digits}"


def average_price(notional: int, quantity: int) -> str:
    """Cents paid over contracts bought, to eight decimals at most, rounded half up."""
    if not quantity:
        return "0.00"
    if notional % quantity == 0:
        return format_price(notional // quantity)
    whole, fraction = divmod((notional * 2_000_000 + quantity) // (2 * quantity), 100_000_000)
    return f"{whole}.{f'{fraction:08d}'.rstrip('0').ljust(2, '0')}"


class Ticks(StrEnum):
    """A class's price increments, below 3.00 and from 3.00."""

    PENNY_ALL = "penny_all"
    PENNY = "penny"
    STANDARD = "standard"

    def at(self, price: Price) -> Price:
        return _INCREMENTS[self][price >= _TICK_BREAK]

    def floor(self, price: Price) -> Price:
        return price - price % self.at(price)

    def ceiling(self, price: Price) -> Price:
        return price + -price % self.at(price)


_INCREMENTS = {Ticks.PENNY_ALL: (1, 1), Ticks.PENNY: (1, 5), Ticks.STANDARD: (5, 10)}
