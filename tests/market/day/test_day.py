"""Sessions, the close, the night and the calendar. 2027-01-04 is a Monday."""

from datetime import UTC, date, datetime, time

import pytest
from msgspec.structs import replace

from gateway.market import commands
from gateway.market.orders import Sessions
from gateway.market.reasons import RefusedError
from gateway.market.rules.parameters import ClassHours
from gateway.market.rules.schedule import Hours, end_of_day, period_at, trading_day
from gateway.market.times import time_of
from tests.market.desk import FLAT_RULES, Desk, moment

EXTENDED = ClassHours(time(16, 15), gth=True, curb=True)
A, B, R = Sessions.ALL, Sessions.RTH_AND_CURB, Sessions.RTH


def c1(mirrored, at, hours=EXTENDED):
    return Desk(mirrored=mirrored, venue="C1", at=at, rules=replace(FLAT_RULES, hours=hours))


def state(now, hours):
    period = period_at(now, Hours.EXCHANGE, hours)
    return "closed" if period.phase == "closed" else f"{period.session} {period.phase}"


@pytest.mark.parametrize(
    ("hours", "at", "before", "after"),
    [
        (ClassHours(), "07:30", "closed", "rth queuing"),
        (ClassHours(), "09:30", "rth queuing", "rth open"),
        (ClassHours(), "16:00", "rth open", "closed"),
        (ClassHours(time(16, 15)), "16:15", "rth open", "closed"),
        (EXTENDED, "2027-01-03 20:00", "closed", "gth queuing"),
        (EXTENDED, "2027-01-03 20:15", "gth queuing", "gth open"),
        (EXTENDED, "09:25", "gth open", "rth queuing"),
        (EXTENDED, "16:15", "rth open", "curb open"),
        (EXTENDED, "17:00", "curb open", "closed"),
        (ClassHours(curb=True), "16:00", "rth open", "curb queuing"),
        (ClassHours(curb=True), "16:15", "curb queuing", "curb open"),
        # The day after Thanksgiving and Christmas Eve are half days.
        (ClassHours(), "2026-11-27 13:00", "rth open", "closed"),
        (EXTENDED, "2026-12-24 13:15", "rth open", "closed"),
    ],
)
def test_each_boundary_of_the_day(hours, at, before, after):
    assert (state(moment(at) - 1, hours), state(moment(at), hours)) == (before, after)


@pytest.mark.parametrize(
    "day",
    [
        *("2027-01-01", "2027-01-09", "2027-01-10", "2027-01-18", "2027-02-15", "2027-03-26"),
        *("2027-05-31", "2027-06-18", "2027-07-05", "2027-09-06", "2027-11-25", "2027-12-24"),
    ],
)
def test_weekends_and_holidays_have_no_session(day):
    assert {state(moment(f"{day} {at}"), EXTENDED) for at in ("03:00", "12:00", "16:30")} == {"closed"}


@pytest.mark.parametrize("day", ["2027-10-11", "2027-11-11"], ids=["columbus_day", "veterans_day"])
def test_the_exchanges_trade_on_some_federal_holidays(day):
    assert state(moment(f"{day} 15:00"), ClassHours()) == "rth open"


@pytest.mark.parametrize(
    "utc", ["2027-03-12 14:30", "2027-03-15 13:30", "2027-11-05 13:30", "2027-11-08 14:30"]
)
def test_the_open_follows_daylight_saving(utc):
    now = time_of(datetime.fromisoformat(utc).replace(tzinfo=UTC))

    assert (state(now - 1, ClassHours()), state(now, ClassHours())) == ("rth queuing", "rth open")


def test_the_trading_day_rolls_after_curb_or_at_midnight():
    friday, monday = date(2027, 1, 8), date(2027, 1, 11)

    assert trading_day(moment("2027-01-08 16:59"), Hours.EXCHANGE) == (friday, moment("2027-01-08 17:00"))
    assert trading_day(moment("2027-01-08 17:00"), Hours.EXCHANGE)[0] == monday
    assert trading_day(moment("2027-01-08 23:59"), Hours.ALWAYS_OPEN) == (friday, moment("2027-01-09 00:00"))
    assert end_of_day(friday, Hours.EXCHANGE) == moment("2027-01-08 17:00")


def test_a_full_day_and_night(mirrored):
    market = c1(mirrored, "2027-01-03 19:00")
    assert market.buy(1, "5.00") == ["1 rejected (closed)"]
    assert market.quote("MM1", "5@4.80 x 5@5.20") == ["MM1 refused (closed)"]

    assert market.until("2027-01-03 20:00") == ["series queuing"]
    market.quote("MM1", "5@4.80 x 5@5.20")
    assert market.buy(1, "5.20", sessions=A) == ["2 accepted"]
    assert market.buy(2, "5.20", sessions=R) == ["3 accepted"]
    assert market.buy(1, "4.70", sessions=B) == ["4 accepted"]
    assert market.buy(1, "4.60", sessions=R) == ["5 accepted"]
    assert market.buy(1, "4.50", tif="gtc") == ["6 accepted"]
    assert market.buy(1, tif="at_close") == ["7 accepted"]

    assert market.until("2027-01-03 20:15") == ["series open", "auction 1@5.20", "2 trades 1@5.20 with MM1"]
    assert market.until("09:25") == ["series queuing"]
    assert market.until("09:30") == ["series open", "auction 2@5.20", "3 trades 2@5.20 with MM1"]
    assert market.until("16:11:59.999") == []
    assert market.until("16:12") == ["7 elected (at_close)", "7 trades 1@5.20 with MM1"]
    assert market.until("16:15") == ["5 cancelled (close)"]
    assert market.sell(7, "4.50", sessions=B, iso=True)[1:] == [
        "8 trades 5@4.80 with MM1",
        "8 trades 1@4.70 with 4",
    ]
    assert market.until("17:00") == ["MM1 cancelled (close)", "8 cancelled (close)", "series closed"]

    assert market.until("2027-01-05 09:00") == ["series queuing", "series open"]
    assert (market.bbo, market.book.state.last_sale) == ("- x -", None)
    market.quote("MM1", "5@4.40 x 5@4.60")
    assert market.until("2027-01-05 09:30") == ["series queuing", "series open"]
    assert market.bbo == "1@4.50 x 5@4.60"


def test_the_close_ends_a_drill_through_and_gtc_orders_queue_in_their_own_form(mirrored):
    market = Desk(mirrored=mirrored, at="15:59:59.500")
    market.quote("MM1", "- x 1@5.00")
    market.buy(2)
    market.buy(1, "5.50", tif="gtc")
    market.buy(1, stop="5.00", tif="gtc")

    assert market.until("16:00") == [
        "1 cancelled (close)",
        "series closed",
        "2 restated (queued)",
        "3 restated (queued)",
    ]
    assert [market.order(number).limit for number in (2, 3)] == [market.cents("5.50"), None]

    market.until("2027-01-05 09:00")
    market.quote("MM1", "5@5.20 x 2@5.40")
    assert market.until("2027-01-05 09:30")[1:] == [
        "auction 2@5.40",
        "3 trades 1@5.40 with MM1",
        "2 trades 1@5.40 with MM1",
    ]


def test_when_gth_ends_a_day_order_queues_for_rth_at_its_limit(mirrored):
    market = c1(mirrored, "09:24:59.500")
    market.quote("MM1", "5@4.90 x 1@5.00")
    assert market.buy(2, "5.50", sessions=A)[-1] == "1 displayed 5.10 (drill_through)"

    assert market.until("09:25") == ["series queuing", "1 restated (queued)"]
    market.quote("MM1", "5@5.20 x 1@5.40")
    assert market.until("09:30")[-1] == "1 trades 1@5.40 with MM1"


def test_a_drill_through_goes_on_into_curb_for_the_eligible_orders(mirrored):
    market = c1(mirrored, "16:14:59.500")
    market.quote("MM1", "5@4.90 x 1@5.00")
    market.buy(2)
    market.buy(1, "5.50", sessions=B)
    market.buy(1, "5.50", tif="gtc")

    assert market.until("16:15:00.500") == [
        "1 cancelled (close)",
        "3 restated (queued)",
        "2 displayed 5.20 (drill_through)",
    ]


def test_in_curb_what_can_never_work_today_is_refused(mirrored):
    market = c1(mirrored, "16:30")

    assert market.buy(1, "5.00") == ["1 rejected (closed)"]
    assert market.buy(1, "5.00", tif="gtc") == ["2 accepted"]
    assert market.quote("MM1", "5@4.90 x 5@5.10", sessions=R) == ["MM1 refused (closed)"]
    assert market.bbo == "- x -"


def test_at_the_close_orders_enter_like_stops_elected_together(mirrored):
    market = Desk(mirrored=mirrored, at="15:00")
    market.quote("MM1", "5@4.90 x 1@5.00")
    market.quote("MM2", "- x 1@5.15")
    market.buy(1, "9.00", tif="at_close")
    market.buy(1, tif="at_close")

    assert market.until("15:57") == [
        "1 elected (at_close)",
        "1 trades 1@5.00 with MM1",
        "2 elected (at_close)",
        "2 displayed 5.10 (drill_through)",
    ]


def test_market_on_close_skips_market_width_and_a_late_one_enters_at_once(mirrored):
    market = Desk(mirrored=mirrored, at="15:58")
    market.quote("MM1", "5@1.00 x 5@9.00")

    assert market.buy(1, tif="at_close")[1:] == ["1 elected (at_close)", "1 displayed 1.75 (wide_market)"]


def test_a_gtd_order_lasts_until_its_instant():
    market = Desk(at="10:00")
    market.buy(1, "0.50", tif="gtd", expires_at=moment("2027-01-06 11:00"))

    market.until("2027-01-06 10:59:59.999")
    assert market.bbo == "1@0.50 x -"
    assert market.until("2027-01-06 11:00") == ["1 cancelled (expired)"]


def test_a_series_trades_through_its_expiry_day_and_no_longer():
    market = Desk(at="15:00", series="XYZ270104C00100000")
    market.buy(1, "0.50", tif="gtc")

    assert market.until("16:00") == ["1 cancelled (expired)", "series expired"]
    assert market.until("2027-01-05 10:00") == []
    assert market.buy(1, "0.50") == ["2 rejected (expired)"]
    with pytest.raises(RefusedError, match="has expired"):
        market.do(commands.ListSeries("XYZ270104P00100000"))


def test_downtime_over_a_close_applies_it_and_opens_at_once(mirrored):
    market = Desk(mirrored=mirrored, at="15:00")
    market.away("5@4.90 x 5@5.10")
    market.buy(1, "5.00")
    market.buy(1, "4.95", tif="gtc")
    market.sell(1, tif="at_close")

    assert market.wake("2027-01-05 11:00") == [
        "1 cancelled (close)",
        "3 cancelled (close)",
        "series closed",
        "series queuing",
        "series open",
    ]
    assert market.bbo == "1@4.95 x -"


def test_a_halt_lasts_over_the_night():
    market = Desk(at="15:00")
    market.halt()

    assert market.until("2027-01-05 10:00") == ["series closed", "series halted"]


def test_a_market_that_is_always_open_keeps_day_orders_and_forgets_the_last_sale_at_midnight(plain):
    plain.buy(1, "0.50")
    plain.away(last_sale="0.55")

    assert plain.until("23:59:59") == []
    assert plain.book.state.last_sale == 55
    assert plain.until("2027-01-09 12:00") == []
    assert (plain.bbo, plain.book.state.last_sale) == ("1@0.50 x -", None)
