"""Market width (C2 Rule 5.34(a)(2)) and fat finger (C2 Rule 5.34(c)(1)(A))."""

import pytest

from gateway.market.rules.parameters import FatFingerRules
from gateway.market.sides import BUY, SELL
from tests.market.desk import Desk


@pytest.mark.parametrize("side", [BUY, SELL])
@pytest.mark.parametrize(
    ("bid", "offer", "answer"),
    [
        ("1.00", "4.00", "1 accepted"),
        # The midpoint is under 5.00, so 5.00 is allowed.
        ("1.00", "6.00", "1 accepted"),
        ("1.00", "6.01", "1 rejected (market_width)"),
        # The midpoint is allowed: 8.00, then 8.005.
        ("4.00", "12.00", "1 accepted"),
        ("4.00", "12.01", "1 rejected (market_width)"),
        # The midpoint is over 10.00, so 10.00 is allowed.
        ("20.00", "30.00", "1 accepted"),
        ("20.00", "30.01", "1 rejected (market_width)"),
    ],
)
def test_market_order_is_refused_when_the_width_exceeds_the_limit(plain, side, bid, offer, answer):
    plain.quote("MM1", f"5@{bid} x 5@{offer}")

    assert plain.send(side, 1)[0] == answer


@pytest.mark.parametrize(("offer", "answer"), [("5.00", "1 accepted"), ("5.01", "1 rejected (market_width)")])
def test_missing_bid_counts_as_zero(plain, offer, answer):
    plain.quote("MM1", f"- x 5@{offer}")

    assert plain.buy(1)[0] == answer


def test_market_width_in_words(plain):
    plain.quote("MM1", "5@4.00 x 5@12.01")
    plain.buy(1)

    assert plain.texts == [
        "market_width: NBBO 4.00 x 12.01 is 8.01 wide, more than the 8.005 allowed for a market order"
        " (C2 Rule 5.34(a)(2))"
    ]


def test_sell_skips_market_width_while_there_is_no_offer(plain):
    plain.quote("MM1", "5@30.00 x -")

    assert plain.sell(1) == ["1 accepted", "1 displayed 31.50 (wide_market)"]


def test_limit_order_and_elected_stop_skip_market_width(market):
    market.quote("MM1", "5@1.00 x 5@9.00")

    assert market.buy(1, "1.00") == ["1 accepted"]
    assert market.buy(1, stop="1.00") == [
        "2 accepted",
        "2 elected (stop_elected)",
        "2 displayed 1.75 (wide_market)",
    ]


def test_market_width_comes_before_joining_a_drill_through(market):
    market.quote("MM1", "5@1.00 x 5@9.00")
    market.buy(1, "8.00")

    assert market.drilling
    assert market.buy(1) == ["2 rejected (market_width)"]


def test_limit_exactly_the_fat_finger_amount_through_passes_and_a_cent_more_does_not(market):
    market.quote("MM1", "5@4.90 x 5@5.00")

    assert market.buy(1, "6.00") == ["1 accepted", "1 trades 1@5.00 with MM1"]
    assert market.buy(1, "6.01") == ["2 rejected (fat_finger)"]
    assert market.check("fat_finger").numbers()["threshold"] == market.price("6.00")


def test_fat_finger_goes_by_the_national_best(market):
    market.quote("MM1", "5@4.70 x 5@5.00")
    market.away("5@4.70 x 5@4.80")

    assert market.buy(1, "5.81", tif="ioc") == ["1 rejected (fat_finger)"]


def test_fat_finger_comes_before_joining_a_drill_through(market):
    market.quote("MM1", "5@4.90 x 1@5.00")
    market.quote("MM2", "5@4.90 x 1@6.00")
    market.buy(2)

    assert market.buy(1, "7.01") == ["2 rejected (fat_finger)"]
    assert market.buy(1, "7.00") == ["3 accepted", "3 displayed 5.10 (drill_through)"]


def test_no_opposite_side_means_no_fat_finger_check(market):
    market.set(wide_market={"enabled": False})
    market.quote("MM1", "5@1.00 x -")

    assert market.buy(1, "9.00") == ["1 accepted"]
    assert (market.bbo, market.drilling) == ("1@9.00 x -", False)


def test_stop_limit_iso_and_quote_skip_fat_finger(market):
    market.quote("MM1", "5@4.90 x 5@5.00")

    assert market.buy(1, "9.00", stop="4.90")[-1] == "1 trades 1@5.00 with MM1"
    assert market.buy(1, "9.00", iso=True) == ["2 accepted", "2 trades 1@5.00 with MM1"]
    assert market.quote("MM2", "1@9.00 x -") == ["MM2 trades 1@5.00 with MM1"]


@pytest.mark.parametrize(
    ("side", "quote", "passes", "fails"),
    [
        # The band goes by the limit: 1.99 may be 0.50 through, 2.00 may be 0.75.
        (BUY, "1@1.20 x 1@1.25", "2.00", "1.99"),
        (SELL, "1@2.75 x 1@2.80", "2.00", "1.99"),
        # Above 100.00 the amount is 4% of the limit.
        (BUY, "1@191.90 x 1@192.00", "200.00", "200.01"),
        (SELL, "1@208.00 x 1@208.10", "200.00", "199.99"),
    ],
)
def test_default_fat_finger_amounts(plain, side, quote, passes, fails):
    plain.set(fat_finger=FatFingerRules())
    plain.quote("MM1", quote)

    assert plain.send(side, 1, fails) == ["1 rejected (fat_finger)"]
    assert plain.send(side, 1, passes)[0] == "2 accepted"


def test_before_the_open_the_amount_for_outside_rth_applies(mirrored):
    market = Desk(mirrored=mirrored, at="08:00")
    market.away("5@4.90 x 5@5.00")

    assert market.buy(1, "7.00") == ["1 accepted"]
    assert market.buy(1, "7.01") == ["2 rejected (fat_finger)"]


def test_each_check_can_be_switched_off(market):
    market.set(fat_finger={"enabled": False}, market_width={"enabled": False}, wide_market={"enabled": False})
    market.quote("MM1", "5@1.00 x 5@8.00")

    assert market.buy(1) == ["1 accepted", "1 trades 1@8.00 with MM1"]
    assert market.buy(1, "9.90") == ["2 accepted", "2 trades 1@8.00 with MM1"]
