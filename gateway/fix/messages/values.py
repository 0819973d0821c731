"""Reads one field's value, or rejects the request and names the tag."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import TypeVar

from gateway.fix.wire import NOT_TEXT, Fields
from gateway.market.prices import Price, parse_price
from gateway.market.reasons import RefusedError
from gateway.market.times import LATEST, Time, time_of

LONGEST_ID = 64

_WHOLE = re.compile(r"0{0,20}([0-9]{1,9})(\.0{0,20})?")
_TIMESTAMP = re.compile(r"([0-9]{8}-[0-9]{2}:[0-9]{2}:[0-9]{2})(?:\.([0-9]{1,9}))?")

Value = TypeVar("Value")


def rejection(code: str, tag: str, sentence: str) -> RefusedError:
    return RefusedError(code, f"{sentence} (tag {tag})")


def quoted(value: str) -> str:
    return repr(value if len(value) <= LONGEST_ID else f"{value[:LONGEST_ID]}...")


def required(fields: Fields, tag: str, what: str) -> str:
    if tag not in fields:
        raise rejection("missing_field", tag, f"{what} is required")
    return fields[tag]


def identifier(value: str, tag: str) -> str:
    if not 0 < len(value) <= LONGEST_ID:
        raise rejection("bad_field", tag, f"the value must have 1 to {LONGEST_ID} characters")
    if not value.isprintable():
        fault = "a byte that is not UTF-8" if NOT_TEXT in value else "a character that cannot be printed"
        raise rejection("bad_field", tag, f"the value holds {fault}")
    return value


@lru_cache(maxsize=1_024)
def size(value: str, tag: str) -> int:
    match = _WHOLE.fullmatch(value)
    if match is None:
        raise rejection("bad_quantity", tag, f"{quoted(value)} is not a whole number from 0 to 999,999,999")
    return int(match[1])


def price(value: str, tag: str) -> Price:
    try:
        return parse_price(value)
    except ValueError as error:
        raise rejection("off_tick" if "cents" in str(error) else "bad_price", tag, str(error)) from None


def choice(value: str, tag: str, choices: Mapping[str, Value], what: str) -> Value:
    if value not in choices:
        raise rejection("unsupported", tag, f"{what} {quoted(value)} is not one of {', '.join(choices)}")
    return choices[value]


def day(value: str, tag: str) -> date:
    try:
        if len(value) == 8 and value.isascii() and value.isdigit() and value.startswith("20"):
            return date.fromisoformat(value)
    except ValueError:
        pass
    raise rejection("bad_field", tag, f"{quoted(value)} is not a date of this century, as YYYYMMDD")


def moment(value: str, tag: str) -> Time:
    match = _TIMESTAMP.fullmatch(value)
    try:
        if match is not None:
            whole = time_of(datetime.strptime(match[1], "%Y%m%d-%H:%M:%S").replace(tzinfo=UTC))
            if 0 < whole < LATEST:
                return whole + int((match[2] or "").ljust(9, "0"))
    except ValueError:
        pass
    raise rejection("bad_field", tag, f"{quoted(value)} is not a UTC time before 2100, as YYYYMMDD-HH:MM:SS")
