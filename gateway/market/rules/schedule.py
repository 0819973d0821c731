"""The trading day as a chain of periods, in Eastern time."""

from datetime import date, time, timedelta
from enum import StrEnum
from functools import cache, lru_cache

import holidays
from msgspec import Struct

from gateway.market.orders import Sessions
from gateway.market.rules.parameters import ClassHours
from gateway.market.times import SECOND, Time, eastern, eastern_date

CLOSING = 180 * SECOND
"""At-the-close orders enter this long before the close."""

_DAY = timedelta(days=1)
_HALF_DAY_CUT = 3 * 3600 * SECOND
_CURB_OPEN, _CURB_CLOSE = time(16, 15), time(17)


class Hours(StrEnum):
    ALWAYS_OPEN = "always_open"
    EXCHANGE = "exchange"


class Session(StrEnum):
    GTH = "gth"
    RTH = "rth"
    CURB = "curb"


class Phase(StrEnum):
    CLOSED = "closed"
    QUEUING = "queuing"
    OPEN = "open"


RTH = Session.RTH
OPEN = Phase.OPEN
_ADMITTED = {
    Session.GTH: {Sessions.ALL},
    Session.RTH: set(Sessions),
    Session.CURB: {Sessions.ALL, Sessions.RTH_AND_CURB},
}


class Period(Struct, frozen=True):
    """A stretch of time with one set of rules. A closed period belongs to the day that follows."""

    day: date
    session: Session
    phase: Phase
    end: Time
    close_at: Time | None = None
    """When the session closes. None in a market that is always open."""
    closing: bool = False

    def admits(self, sessions: Sessions) -> bool:
        return sessions in _ADMITTED[self.session]


def period_at(now: Time, hours: Hours, class_hours: ClassHours) -> Period:
    day = eastern_date(now)
    if hours is Hours.ALWAYS_OPEN:
        return Period(day, RTH, OPEN, eastern(day + _DAY, time()))
    while True:
        for period in _periods(day, class_hours):
            if now < period.end:
                return period
        day += _DAY


def trading_day(now: Time, hours: Hours) -> tuple[date, Time]:
    """The whole venue's trading day at `now`, and when it ends."""
    day = eastern_date(now)
    if hours is Hours.ALWAYS_OPEN:
        return day, eastern(day + _DAY, time())
    while not is_trading_day(day) or now >= eastern(day, _CURB_CLOSE):
        day += _DAY
    return day, eastern(day, _CURB_CLOSE)


def end_of_day(day: date, hours: Hours) -> Time:
    """When an order that is good through `day` expires: after that date's last session."""
    if hours is Hours.ALWAYS_OPEN:
        return eastern(day + _DAY, time())
    return eastern(day, _CURB_CLOSE)


def closing_time(day: date, close: time) -> Time:
    """When a class that usually closes at `close` does so on `day`."""
    return eastern(day, close) - (_HALF_DAY_CUT if day in _calendar("half_day") else 0)


def is_trading_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _calendar("public")


@cache
def _calendar(category: str) -> holidays.HolidayBase:
    # US options exchanges close on the same days as the New York Stock Exchange.
    return holidays.financial_holidays("NYSE", categories=(category,))


@lru_cache(maxsize=64)
def _periods(day: date, hours: ClassHours) -> tuple[Period, ...]:
    if not is_trading_day(day):
        return ()
    half_day = day in _calendar("half_day")
    close = closing_time(day, hours.close)
    if hours.gth:
        gth_close = eastern(day, time(9, 25))
        periods = [
            Period(day, Session.GTH, Phase.CLOSED, eastern(day - _DAY, time(20)), gth_close),
            Period(day, Session.GTH, Phase.QUEUING, eastern(day - _DAY, time(20, 15)), gth_close),
            Period(day, Session.GTH, OPEN, gth_close, gth_close),
        ]
    else:
        periods = [Period(day, RTH, Phase.CLOSED, eastern(day, time(7, 30)), close)]
    periods += [
        Period(day, RTH, Phase.QUEUING, eastern(day, time(9, 30)), close),
        Period(day, RTH, OPEN, close - CLOSING, close),
        Period(day, RTH, OPEN, close, close, closing=True),
    ]
    if hours.curb and not half_day:
        curb_close = eastern(day, _CURB_CLOSE)
        periods += [
            Period(day, Session.CURB, Phase.QUEUING, eastern(day, _CURB_OPEN), curb_close),
            Period(day, Session.CURB, OPEN, curb_close, curb_close),
        ]
    return tuple(periods)
