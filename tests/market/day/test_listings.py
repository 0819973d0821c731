"""Adding, changing and removing classes and series under open orders."""

import pytest

from gateway.market import commands
from gateway.market.nbbo import Top
from gateway.market.prices import Ticks
from gateway.market.reasons import Notice, RefusedError
from gateway.market.rules.schedule import Phase
from tests.market.desk import FLAT_RULES, SERIES, Desk

GONE = Notice("delisted", "no longer listed")


@pytest.mark.parametrize("command", [commands.DelistSeries(SERIES, GONE), commands.RemoveClass("XYZ", GONE)])
def test_removal_cancels_each_order_with_a_report_and_leaves_no_timer(plain, command):
    plain.do(commands.ListSeries(SERIES, (Top(490, 5, 500, 1),)))
    plain.buy(2)
    plain.sell(1, stop="1.00")

    assert plain.do(command) == ["1 cancelled (delisted)", "2 cancelled (delisted)"]
    assert plain.until("2027-01-06 10:00") == []
    assert plain.buy(1) == ["3 rejected (unknown_series)"]


def test_an_order_that_new_ticks_leave_off_tick_still_trades(market):
    market.quote("MM1", "5@4.50 x 5@5.50")
    market.buy(1, "5.03")

    assert market.set(ticks=Ticks.STANDARD) == []
    assert market.sell(1, "5.00") == ["2 accepted", "2 trades 1@5.03 with 1"]


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (commands.DefineClass("ABC", ("ABC", "XYZ"), FLAT_RULES), "root_taken"),
        (commands.ListSeries("XYZ"), "bad_series"),
        (commands.ListSeries("ABC280616C00100000"), "unknown_class"),
        (commands.ListSeries("XYZ280616P00100000", (Top(500, 1, 490, 1),)), "crossed_quote"),
        (commands.Halt("ABC"), "unknown_series"),
        (commands.SetAway("XYZ280616P00100000"), "unknown_series"),
        (commands.SetPhase("XYZ", Phase.CLOSED), "not_scripted"),
    ],
)
def test_a_refused_command_changes_nothing(plain, command, code):
    with pytest.raises(RefusedError) as refusal:
        plain.do(command)

    changes = plain.core.collect()
    assert refusal.value.notice.code == code
    assert (changes.events, changes.books, changes.classes) == ([], {}, {})


def test_a_scripted_class_goes_through_its_day_on_command():
    market = Desk(scripted=True)
    assert market.do(commands.SetPhase("XYZ", Phase.QUEUING)) == ["series queuing"]
    market.quote("MM1", "5@4.90 x 5@5.10")
    market.buy(1, "5.10")
    market.buy(1, "5.00", tif="at_close")

    assert market.do(commands.SetPhase("XYZ", Phase.OPEN))[-1] == "1 trades 1@5.10 with MM1"
    assert market.do(commands.SetPhase("XYZ", Phase.OPEN, closing=True)) == ["2 elected (at_close)"]
    assert market.do(commands.SetPhase("XYZ", Phase.CLOSED))[-2:] == ["2 cancelled (close)", "series closed"]
