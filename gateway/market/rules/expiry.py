"""When a series stops trading for good."""

from datetime import date, time, timedelta
from functools import lru_cache

from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.schedule import Period, closing_time, is_trading_day
from gateway.market.series import Series
from gateway.market.times import NEVER, Time


def has_expired(series: Series, rules: ClassRules, period: Period, now: Time) -> bool:
    last_day = _business_day_before(series.expiry) if series.root in rules.am_settled else series.expiry
    return last_day < period.day or now >= (early_close(series, rules, period) or NEVER)


def early_close(series: Series, rules: ClassRules, period: Period) -> Time | None:
    """When a PM-settled index series stops, if this is its expiry day in a market that closes."""
    if (
        series.expiry == period.day
        and series.root in rules.pm_settled
        and period.close_at not in (None, NEVER)
    ):
        return settlement_time(period.day)
    return None


@lru_cache(maxsize=8)
def settlement_time(day: date) -> Time:
    return closing_time(day, time(16))


@lru_cache(maxsize=256)
def _business_day_before(day: date) -> date:
    day -= timedelta(days=1)
    return day if is_trading_day(day) else _business_day_before(day)
