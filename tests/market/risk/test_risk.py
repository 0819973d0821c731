"""A firm's risk controls."""

import pytest
from msgspec import json

from gateway.market import commands
from gateway.market.orders import Routing
from gateway.market.requests import Request
from gateway.market.rules.risk import DuplicateAction, Limit, RiskProfile
from gateway.settings.document import SettingsError, validate
from gateway.settings.risk import FirmRisk
from gateway.views.risk import risk
from tests.market.desk import SERIES, Desk

PUT, ELSEWHERE = "XYZ280616P00005000", "ABC280616C00100000"
BLOCKED = "firm BROKER in XYZ blocked (risk_limit)"


def controlled(*limits, at=None, **controls):
    market = Desk(at=at)
    market.do(commands.DefineClass("ABC", ("ABC",), market.book.option_class.rules))
    for symbol in (PUT, ELSEWHERE, SERIES):
        market.series = symbol
        market.do(commands.ListSeries(symbol))
        market.quote("MM1", "100@4.80 x 100@5.00")
    market.do(commands.SetRisk(RiskProfile("BROKER", limits, **controls)))
    return market


@pytest.mark.parametrize(
    ("limit", "text"),
    [
        (Limit(volume=6), "volume of 6 for the day reached the limit of 6"),
        (Limit(notional=3_000), "notional of 30.00 for the day reached the limit of 30.00"),
        (Limit(count=3, window_ms=500), "count of 3 within 500 ms reached the limit of 3"),
        (Limit(percent_of_quote=300), "percent of quote of 300.00 for the day reached the limit of 300.00"),
    ],
)
def test_the_execution_that_reaches_a_limit_completes_and_then_orders_are_cancelled_and_rejected(limit, text):
    market = controlled(limit)
    market.buy(1, "4.00", series=PUT)
    market.buy(1, "4.00", series=ELSEWHERE)
    market.buy(2, "5.00")
    market.buy(2, "5.00")
    market.crash()

    assert market.buy(2, "5.00")[1:] == ["5 trades 2@5.00 with MM1", BLOCKED, "1 cancelled (risk_limit)"]
    assert market.texts[-1] == f"risk_limit: {text} for firm BROKER in XYZ; a risk reset is needed"
    market.crash()
    assert market.buy(1, "4.00") == ["6 rejected (risk_limit)"]
    assert market.buy(1, "4.00", series=ELSEWHERE) == ["7 accepted"]


def test_a_trip_stops_a_sweep_of_the_firms_orders_and_the_sweep_goes_on_without_them():
    market = controlled(Limit(count=2))
    for price in ("4.90", "4.91", "4.92"):
        market.sell(1, price)

    assert market.buy(3, "5.00", owner="OTHER")[1:] == [
        "4 trades 1@4.90 with 1",
        "4 trades 1@4.91 with 2",
        BLOCKED,
        "3 cancelled (risk_limit)",
        "4 trades 1@5.00 with MM1",
    ]


def test_a_fok_completes_despite_a_trip():
    market = controlled(Limit(count=1))
    market.sell(1, "4.95", owner="OTHER")

    assert market.buy(2, "5.00", tif="fok")[1:] == [
        "2 trades 1@4.95 with 1",
        BLOCKED,
        "2 trades 1@5.00 with MM1",
    ]


def test_three_thirds_of_a_quote_are_all_of_it_and_a_tripped_maker_can_only_pull_quotes():
    market = controlled()
    market.do(commands.SetRisk(RiskProfile("MM1", (Limit(percent_of_quote=100),))))
    market.quote("MM1", "3@4.80 x 3@5.00")
    market.buy(1, "5.00")
    market.sell(1, "4.80")

    assert (
        market.buy(1, "5.00")[2:]
        == ["firm MM1 in XYZ blocked (risk_limit)"] + ["MM1 cancelled (risk_limit)"] * 4
    )
    assert market.quote("MM1", "3@4.80 x 3@5.00") == ["MM1 refused (risk_limit)"]
    assert market.quote("MM1", "- x -") == []


def test_a_window_rolls_and_routed_fills_count():
    market = controlled(Limit(volume=2, window_ms=1_000))
    market.away("- x 9@4.90")
    market.buy(1, "4.90", routing=Routing.ROUTE)
    market.wait(ms=1_000)
    assert BLOCKED not in market.buy(1, "4.90", routing=Routing.ROUTE)
    market.wait(ms=999)
    assert BLOCKED in market.buy(1, "4.90", routing=Routing.ROUTE)


def test_a_limit_spans_the_firms_sessions_and_lasts_for_the_trading_day():
    market = controlled(Limit(underlying="", volume=2), at="10:00")
    market.buy(1, "5.00")
    market.buy(1, "4.00", owner="SECOND", firm="BROKER")

    lines = market.buy(1, "5.00", series=ELSEWHERE, owner="THIRD", firm="BROKER")
    assert lines[2:] == ["firm BROKER blocked (risk_limit)", "2 cancelled (risk_limit)"]
    market.until("2027-01-05 10:00")
    market.quote("MM1", "100@4.80 x 100@5.00")
    assert market.buy(1, "5.00") == ["4 accepted", "4 trades 1@5.00 with MM1"]


@pytest.mark.parametrize(
    ("limit", "allowed", "letters", "lifted"),
    [
        (Limit(count=2), False, "S", True),
        (Limit(count=2), True, "FGTE", False),
        (Limit("", "AAAA", count=2), False, "F", False),
        (Limit("", "AAAA", count=2), True, "SF", True),
        (Limit("", count=2), True, "F", False),
        (Limit("", count=2), True, "G", True),
    ],
)
def test_a_reset_lifts_a_trip_of_its_own_level_and_zeroes_the_counters(limit, allowed, letters, lifted):
    market = controlled(limit, firm_reset=allowed)
    for _ in range(2):
        market.buy(1, "5.00", efid="AAAA")

    last = market.buy(1, "5.00", efid="AAAA", risk_reset=letters)[-1]
    assert last == ("3 trades 1@5.00 with MM1" if lifted else "3 rejected (risk_limit)")


def test_a_second_reset_within_100_ms_is_ignored_and_an_unknown_letter_rejected():
    market = controlled(Limit(count=1))
    market.buy(1, "5.00", risk_reset="S")
    market.wait(ms=99)
    assert market.buy(1, "4.00", risk_reset="S") == ["2 rejected (risk_limit)"]
    market.wait(ms=1)
    assert market.buy(1, "4.00", risk_reset="SX") == ["3 rejected (invalid_order)"]
    assert market.buy(1, "4.00", risk_reset="S") == [
        "firm BROKER in XYZ unblocked (risk_reset)",
        "4 accepted",
    ]


def test_a_lockout_stops_new_orders_but_not_replaces_and_needs_no_settings(plain):
    plain.buy(1, "1.00", efid="AAAA", tif="gtc")
    lockout = commands.MassCancel(Request("BROKER", "x"), efid="AAAA", lockout=True, keep_overnight=True)
    assert plain.do(lockout) == ["mass cancel of 0", "firm BROKER, EFID AAAA blocked (lockout)"]
    plain.crash()

    assert plain.buy(1, "0.10", efid="AAAA") == ["2 rejected (lockout)"]
    assert plain.buy(1, "0.10", efid="BBBB") == ["3 accepted"]
    assert plain.replace(1, limit="0.20") == ["1 replaced"]
    assert plain.buy(1, "0.10", efid="AAAA", risk_reset="E")[-1] == "4 accepted"


def test_a_replace_cannot_move_an_order_into_a_tripped_efid():
    market = controlled(Limit(efid="A", count=1))
    market.buy(1, stop="6.00", efid="B")
    market.buy(1, "5.00", efid="A")

    assert market.replace(1, efid="A") == ["1 not replaced (risk_limit)"]
    assert market.replace(1, efid="C") == ["1 replaced"]


def test_duplicate_orders_are_rejected_until_a_different_one_comes():
    market = controlled(duplicate_orders=3)

    assert [market.buy(1, price)[0] for price in ("4.00", "4.00", "4.00", "4.00", "4.01", "4.00")] == [
        "1 accepted",
        "2 accepted",
        "3 rejected (duplicate_order)",
        "4 rejected (duplicate_order)",
        "5 accepted",
        "6 accepted",
    ]


def test_stops_are_duplicates_only_at_one_stop_price():
    market = controlled(duplicate_orders=2)
    market.buy(1, stop="6.00")

    assert market.sell(1, stop="0.50") == ["2 accepted"]
    market.crash()
    assert market.sell(1, stop="0.50") == ["3 rejected (duplicate_order)"]


def test_or_they_disable_order_entry_until_the_operator_resets_it():
    market = controlled(duplicate_orders=2, duplicate_action=DuplicateAction.DISABLE, firm_reset=True)
    market.buy(1, "4.00")
    market.buy(1, "4.00")

    assert market.buy(2, "4.50", risk_reset="SFG") == ["3 rejected (duplicate_order)"]
    assert market.do(commands.ResetRisk("BROKER")) == ["firm BROKER unblocked (risk_reset)"]
    assert market.buy(1, "4.00") == ["4 accepted"]


def test_maximum_notional_covers_limit_orders_market_orders_and_replaces():
    market = controlled(max_notional=4_000)

    assert market.buy(10, "4.00") == ["1 accepted"]
    assert market.replace(1, limit="4.01") == ["1 not replaced (max_notional)"]
    assert market.buy(9) == ["2 rejected (max_notional)"]
    assert market.texts == ["max_notional: 9 at 5.00 is a notional of 45.00, above the maximum of 40.00"]


def test_maximum_notional_covers_a_new_stop_price():
    market = controlled(max_notional=6_000)
    market.buy(10, stop="5.50")

    assert market.replace(1, stop="50.00") == ["1 not replaced (max_notional)"]
    assert market.replace(1, stop="6.00") == ["1 replaced"]


@pytest.mark.parametrize(("side", "quote"), [("buy", "1@5.00 x -"), ("sell", "- x 1@5.00")])
def test_a_market_order_with_no_other_side_is_valued_at_its_benchmark(side, quote):
    market = controlled(max_notional=10_000)
    market.quote("MM1", quote)

    assert getattr(market, side)(25_000) == ["1 accepted", "1 cancelled (max_notional)"]


def test_a_market_buy_drills_no_further_than_its_maximum_notional():
    market = controlled(max_notional=5_150)
    market.quote("MM1", "1@4.80 x 1@5.00")
    market.quote("MM2", "- x 1@5.15")
    market.quote("MM3", "- x 8@5.16")
    market.buy(10)

    assert market.wait(ms=1_000) == ["1 trades 1@5.15 with MM2", "1 cancelled (max_notional)"]
    assert market.texts == ["max_notional: 10 at 5.20 is a notional of 52.00, above the maximum of 51.50"]


def test_a_queued_market_order_is_valued_at_the_auction_price():
    market = controlled(max_notional=4_000, at="09:00")
    market.buy(9)

    assert "1 cancelled (max_notional)" in market.until("09:30")
    assert market.trades == []


def test_a_put_is_not_bought_at_or_above_its_strike():
    market = controlled(put_strike_check=True)
    market.series = PUT
    market.quote("MM2", "- x 1@4.99")

    assert market.buy(1, "5.00") == ["1 rejected (put_strike)"]
    assert market.sell(1, "5.10") == ["2 accepted"]
    assert market.buy(2) == ["3 accepted", "3 trades 1@4.99 with MM2", "3 cancelled (put_strike)"]


def test_the_view_shows_what_is_used_and_blocked_and_its_settings_read_back():
    given = {
        "limits": [{"underlying": "all", "notional": 10, "window_ms": 500}],
        "max_notional": "2500000.50",
    }
    profile = validate(FirmRisk, given).profile("BROKER")
    market = controlled()
    market.do(commands.SetRisk(profile))
    market.buy(3, "5.00")

    (firm,) = json.decode(json.encode(risk(market.core)))["firms"]
    assert validate(FirmRisk, firm["settings"]).profile("BROKER") == profile
    assert [(u["volume"], u["notional"], u["percent_of_quote"]) for u in firm["usage"]] == [
        (3, "15.00", "100.00")
    ]
    assert [(b["level"], b["reason"], b["numbers"]["limit"]) for b in firm["blocks"]] == [
        ("firm", "risk_limit", "10.00")
    ]
    assert risk(market.core, "OTHER") == {"firms": []}


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"limits": [{"window_ms": 5}]}, "needs a volume"),
        ({"limits": [{"volume": 1, "underlying": "spx"}]}, "should be a class"),
        ({"max_notional": "1.005"}, "dollars and cents"),
        ({"duplicate_orders": 1}, "at least 2"),
    ],
)
def test_a_bad_setting_is_named(given, named):
    with pytest.raises(SettingsError, match=named):
        validate(FirmRisk, given)
