"""Expiries as people and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import product

from dateutil import parser

_LONGEST = 80
_SERIAL_ZERO = date(1899, 12, 30)
_SERIAL = re.compile(r"([0-9]{5})(\.0*)?")
_YEAR_FIRST = re.compile(r"([0-9]{2}|[0-9]{4})([0-9]{2})([0-9]{2})(\.0*)?")
_YEAR_LAST = re.compile(r"([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/. ]+([0-9]{4}|[0-9]{2})(?![0-9]).*")


def day_first_shown(text: str) -> bool | None:
    """Whether the date can only be read day first, or only month first. None if it does not show."""
    match = _YEAR_LAST.fullmatch(text)
    return None if match is None or max(int(match[1]), int(match[2])) <= 12 else int(match[1]) > 12


@lru_cache(maxsize=1_024)
def read_date(text: str, day_first: bool | None) -> date:
    """`day_first` is what the file's other dates show."""
    readings = _readings(text, day_first)
    if len(readings) > 1:
        first, *_, last = sorted(readings)
        raise ValueError(f"the expiry {text} could be {first} or {last}: write it as YYYY-MM-DD")
    if not readings or not 2000 <= min(readings).year <= 2099:
        raise ValueError(f"the expiry {text[:40]!r} is not a whole date of this century, such as 2027-06-18")
    return readings.pop()


def _readings(text: str, day_first: bool | None) -> set[date]:
    if match := _SERIAL.fullmatch(text):
        return {_SERIAL_ZERO + timedelta(int(match[1]))}
    if match := _YEAR_FIRST.fullmatch(text):
        return _dates(match[1], [(match[2], match[3])])
    if match := _YEAR_LAST.fullmatch(text):
        orders = [(match[1], match[2]), (match[2], match[1])]
        found = _dates(match[3], orders if day_first is None else [orders[day_first]])
        if len(match[1]) == len(match[3]) and "-" in text:  # 27-06-18
            found |= _dates(match[1], [(match[2], match[3])])
        return found
    # A part that the text leaves out would come from the default, so two defaults must give one date.
    both = {_parsed(text, default) for default in (date(2000, 1, 1), date(2004, 3, 3))}
    day = both.pop()
    if day is None or both:
        return set()
    return {day if str(day.year) in text else day.replace(year=2000 + day.year % 100)}


def _dates(year: str, months_and_days: list[tuple[str, str]]) -> set[date]:
    found = set()
    for month, day in months_and_days:
        with suppress(ValueError):
            found.add(date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day)))
    return found


def _parsed(text: str, default: date, *, day_first: bool = False, year_first: bool = False) -> date | None:
    if len(text) <= _LONGEST:
        with suppress(ValueError, ArithmeticError):
            start = datetime.combine(default, time())
            return parser.parse(
                text, default=start, dayfirst=day_first, yearfirst=year_first, ignoretz=True
            ).date()
    return None


@lru_cache(maxsize=1_024)
def could_be_date(text: str, day: date) -> bool:
    """The symbol says which day is meant, so 06/07/27 may be read in any order."""
    if not text or text == str((day - _SERIAL_ZERO).days):
        return True
    orders = product((False, True), repeat=2)
    readings = {_parsed(text, day, day_first=first, year_first=second) for first, second in orders} - {None}
    if readings or len(text) > _LONGEST:
        return day in readings
    # The month is named in another language: the day and the year must do.
    numbers = {int(digits) for digits in re.findall(r"[0-9]+", text)}
    return day.day in numbers and not numbers.isdisjoint((day.year, day.year % 100))
