"""Reads the values that the checks compare. What cannot be read is None, and is not compared."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

from gateway.fix.wire import Fields
from gateway.market.series import parse_series

SeriesTags = tuple[str | None, ...]

_SERIES_TAGS = ("55", "48", "200", "205", "541", "201", "461", "202")
_WHOLE = re.compile(r"(-?[0-9]{1,15})(\.0*)?")
_TIMESTAMP = re.compile(r"[0-9]{8}-[0-9]{2}:[0-9]{2}:[0-9]{2}")
_RIGHTS = {"0": "put", "1": "call", "OP": "put", "OC": "call"}


@lru_cache(maxsize=4_096)
def quantity(text: str | None) -> int | None:
    match = _WHOLE.fullmatch(text or "")
    return int(match[1]) if match else None


def seconds(timestamp: str) -> int | None:
    """A UTCTimestamp, in whole seconds since 1970."""
    return _seconds(timestamp[:17])


@lru_cache(maxsize=256)
def _seconds(text: str) -> int | None:
    if _TIMESTAMP.fullmatch(text):
        with suppress(ValueError):
            minute = datetime.fromisoformat(f"{text[:8]}T{text[9:14]}").replace(tzinfo=UTC)
            return int(minute.timestamp()) + int(text[15:])  # 60 is a leap second
    return None


def series_tags(fields: Fields) -> SeriesTags:
    return tuple(map(fields.get, _SERIES_TAGS))


@lru_cache(maxsize=1_024)
def series_parts(given: SeriesTags) -> dict[str, tuple[int, str]]:
    """Each part of a series that the tags give, in one spelling, with the tag that gave it."""
    symbol, security_id, month, day, whole_date, right, cfi_code, strike = given
    parts: dict[str, tuple[int, str]] = {}
    if symbol:
        parts["root"] = 55, symbol
    for tag, text in ((48, security_id), (55, symbol)):
        with suppress(ValueError):
            series = parse_series(text or "")
            parts |= {
                "root": (tag, series.root),
                "expiry month": (tag, f"{series.expiry:%Y%m}"),
                "expiry day": (tag, f"{series.expiry:%d}"),
                "type": (tag, "call" if series.is_call else "put"),
                "strike": (tag, series.strike_text),
            }
    for tag, text in ((200, month), (541, whole_date)):
        if text:
            parts["expiry month"] = tag, text[:6]
            if text[6:].isdigit():
                parts["expiry day"] = tag, text[6:]
    if day:
        parts["expiry day"] = 205, day.zfill(2)
    for tag, text in ((461, (cfi_code or "")[:2]), (201, right)):
        if text in _RIGHTS:
            parts["type"] = tag, _RIGHTS[text]
    if strike:
        whole, _, fraction = strike.partition(".")
        parts["strike"] = 202, f"{whole.lstrip('0') or 0}.{fraction.rstrip('0')}".rstrip(".")
    return parts
