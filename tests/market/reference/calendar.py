"""The reference model's calendar: Thanksgiving week of 2026 and the weeks around it, written out."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from functools import cache

WINTER = timezone(timedelta(hours=-5))
DAYS = [date(2026, 11, 20) + timedelta(days=n) for n in range(120)]
HOLIDAYS = {date(2026, 11, 26), date(2026, 12, 25), date(2027, 1, 1), date(2027, 1, 18), date(2027, 2, 15)}
HALF_DAYS = {date(2026, 11, 27), date(2026, 12, 24)}
MILLISECOND = 10**6
SECOND = 10**9
MINUTE = 60 * SECOND


@dataclass(frozen=True)
class Stretch:
    day: date
    session: str
    phase: str
    end: int
    close: int | None
    closing: bool = False

    def admits(self, sessions):
        return sessions in {"gth": "A", "curb": "AB", "rth": "ABR"}[self.session]


def at(day, hour, minute=0):
    return int(datetime(day.year, day.month, day.day, hour, minute, tzinfo=WINTER).timestamp()) * SECOND


@cache
def stretches(always_open, hours):
    if always_open:
        return [Stretch(day, "rth", "open", at(day + timedelta(days=1), 0), None) for day in DAYS]
    found = []
    for day in DAYS:
        if day.weekday() > 4 or day in HOLIDAYS:
            continue
        eve, half = day - timedelta(days=1), day in HALF_DAYS
        close = at(day, hours.close.hour - 3 * half, hours.close.minute)
        if hours.gth:
            found.append(Stretch(day, "gth", "closed", at(eve, 20), None))
            found.append(Stretch(day, "gth", "queuing", at(eve, 20, 15), None))
            found.append(Stretch(day, "gth", "open", at(day, 9, 25), None))
        else:
            found.append(Stretch(day, "rth", "closed", at(day, 7, 30), None))
        found.append(Stretch(day, "rth", "queuing", at(day, 9, 30), close))
        found.append(Stretch(day, "rth", "open", close - 3 * MINUTE, close))
        found.append(Stretch(day, "rth", "open", close, close, closing=True))
        if hours.curb and not half:
            if close < at(day, 16, 15):
                found.append(Stretch(day, "curb", "queuing", at(day, 16, 15), at(day, 17)))
            found.append(Stretch(day, "curb", "open", at(day, 17), at(day, 17)))
    return found


def end_of_day(now, always_open):
    if always_open:
        return next(end for day in DAYS if now < (end := at(day, 0)))
    return next(
        at(day, 17) for day in DAYS if day.weekday() < 5 and day not in HOLIDAYS and now < at(day, 17)
    )


def stretch_at(now, always_open, hours):
    return next(stretch for stretch in stretches(always_open, hours) if now < stretch.end)
