"""Market time: nanoseconds since the Unix epoch, read on an Eastern wall clock."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

Time = int

MILLISECOND = 1_000_000
SECOND = 1_000 * MILLISECOND
NEVER: Time = 2**63 - 1
EASTERN = ZoneInfo("America/New_York")

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def time_of(moment: datetime) -> Time:
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1_000


def datetime_of(moment: Time) -> datetime:
    return _EPOCH + timedelta(microseconds=moment // 1_000)


def eastern(day: date, clock: time) -> Time:
    return time_of(datetime.combine(day, clock, EASTERN))


def eastern_date(moment: Time) -> date:
    return datetime_of(moment).astimezone(EASTERN).date()


@lru_cache(maxsize=8)  # the events of one commit share their time
def format_time(moment: Time) -> str:
    """ISO 8601 in UTC, to the microsecond."""
    return datetime_of(moment).isoformat(timespec="microseconds").replace("+00:00", "Z")


LATEST: Time = time_of(datetime(2100, 1, 1, tzinfo=UTC))
"""An OSI symbol has two digits for the year, so market time ends with the century."""
