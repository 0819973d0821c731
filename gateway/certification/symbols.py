"""The series in which tests are taken. They are known beforehand, so that an OMS can have them on file."""

import csv
import io
import zlib
from collections.abc import Sequence
from datetime import date, timedelta

from gateway.market.reasons import RefusedError
from gateway.market.rules.schedule import is_trading_day
from gateway.market.series import Series, parse_series

ROOT = "CERT"
_STRIKE = 100_000
_FRIDAY = 4


def published(named: Sequence[str], today: date) -> list[Series]:
    """Those of the settings that have not expired, or else a call and a put in the next two quarters.

    Tests use the nearest expiry alone, so a list that was fetched once is good for three months or more.
    """
    if not named:
        quarters = (_expiry(year, month) for year in (today.year, today.year + 1) for month in (3, 6, 9, 12))
        expiries = [each for each in quarters if each > today][:2]
        return [Series(ROOT, expiry, is_call, _STRIKE) for expiry in expiries for is_call in (True, False)]
    live = [each for each in map(parse_series, dict.fromkeys(named)) if each.expiry >= today]
    if not live:
        raise RefusedError(
            "expired", f"each series in the setting certification.series has expired by {today}"
        )
    return live


def for_test(test_id: str, series: list[Series]) -> Series:
    """The same on each attempt."""
    expiry = min(each.expiry for each in series)
    nearest = [each for each in series if each.expiry == expiry]
    return nearest[zlib.crc32(test_id.encode()) % len(nearest)]


def as_csv(series: list[Series]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["symbol", "root", "expiry", "put_call", "strike"])
    writer.writerows(
        [it.symbol, it.root, it.expiry, "C" if it.is_call else "P", it.strike_text] for it in series
    )
    return text.getvalue()


def _expiry(year: int, month: int) -> date:
    """The third Friday, or the day before if that is a holiday."""
    middle = date(year, month, 15)
    friday = middle + timedelta(days=(_FRIDAY - middle.weekday()) % 7)
    return friday if is_trading_day(friday) else friday - timedelta(days=1)
