"""Prices, banded amounts and quotes, as settings files and request bodies write them."""

import re
from decimal import Decimal
from typing import Annotated

from pydantic import PlainValidator, WithJsonSchema

from gateway.market.nbbo import Top
from gateway.market.prices import Price, format_price, parse_price, price_of
from gateway.market.rules.parameters import Bands, flat

_QUOTE_SIDE = re.compile(r"([0-9]{1,9})@(\S+)")
_TOTAL = re.compile(r"([0-9]{1,12})(?:\.([0-9]{1,2})0*)?")


def read_price(value: object) -> Price:
    if isinstance(value, str):
        return parse_price(value)
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        raise ValueError("should be a price, such as 0.90")
    return price_of(Decimal(str(value)))


def read_total(value: object) -> Price:
    """A sum of money, which may be larger than any price."""
    match = None if isinstance(value, bool) else _TOTAL.fullmatch(str(value))
    if match is None:
        raise ValueError("should be dollars and cents, such as 50000.00, with at most 12 digits of dollars")
    return int(match[1]) * 100 + int((match[2] or "").ljust(2, "0"))


def _positive_price(value: object) -> Price:
    price = read_price(value)
    if not price:
        raise ValueError("should be more than zero")
    return price


def _read_bands(value: object, *, percents: bool = False) -> Bands:
    if not isinstance(value, list):
        return flat(_positive_price(value))
    if not value:
        raise ValueError("needs at least one band")
    bounds, amounts, shares = [], [], []
    for number, band in enumerate(value, 1):
        keys = set(band) if isinstance(band, dict) else set()
        if keys - {"up_to"} not in ({"amount"}, {"percent"} if percents else {"amount"}):
            wanted = "an amount or a percent" if percents else "an amount"
            raise ValueError(f"band {number} should have {wanted}, up_to, and no other key")
        if ("up_to" in keys) == (number == len(value)):
            raise ValueError(f"band {number}: each band but the last needs up_to, and the last has none")
        if "up_to" in keys:
            bounds.append(_positive_price(band["up_to"]))
        share = band.get("percent", 0)
        if "percent" in keys and (type(share) is not int or not 0 < share <= 1000):
            raise ValueError(f"band {number}: percent should be a whole number from 1 to 1000")
        amounts.append(0 if share else _positive_price(band["amount"]))
        shares.append(share)
    if bounds != sorted(set(bounds)):
        raise ValueError("up_to should rise from band to band")
    return Bands(tuple(bounds), tuple(amounts), tuple(shares) if any(shares) else ())


def write_bands(bands: Bands) -> object:
    """The form that `Amount` reads."""
    if not bands.bounds and not bands.percents:
        return format_price(bands.amounts[0])
    written: list[dict[str, object]] = [
        {"amount": format_price(amount)} if amount else {"percent": bands.percents[index]}
        for index, amount in enumerate(bands.amounts)
    ]
    for band, bound in zip(written, bands.bounds, strict=False):
        band["up_to"] = format_price(bound)
    return written


def read_quote(value: object) -> Top:
    """`10@1.00 x 10@1.10`, with `-` for a missing side."""
    sides = [side.strip() for side in value.split(" x ")] if isinstance(value, str) else []
    matches = [_QUOTE_SIDE.fullmatch(side) for side in sides]
    if len(sides) != 2 or any(
        match is None and side != "-" for side, match in zip(sides, matches, strict=True)
    ):
        raise ValueError('should be a quote such as "10@1.00 x 10@1.10", with - for a missing side')
    bid, ask = ((_positive_price(m[2]), int(m[1])) if m else (None, 0) for m in matches)
    return Top(*bid, *ask)


_PRICE_SCHEMA = WithJsonSchema({"type": "string", "examples": ["0.90"]})
_BANDS_SCHEMA = WithJsonSchema(
    {
        "anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "object"}}],
        "examples": ["0.90", [{"up_to": "5.00", "amount": "0.10"}, {"amount": "0.20"}]],
    }
)

Money = Annotated[Price, PlainValidator(_positive_price), _PRICE_SCHEMA]
Amount = Annotated[Bands, PlainValidator(lambda value: _read_bands(value)), _BANDS_SCHEMA]
AmountOrPercent = Annotated[
    Bands, PlainValidator(lambda value: _read_bands(value, percents=True)), _BANDS_SCHEMA
]
QuoteText = Annotated[
    Top, PlainValidator(read_quote), WithJsonSchema({"type": "string", "examples": ["10@1.00 x 10@1.10"]})
]
