"""Market orders with no bid or no offer (C2 Rule 5.34(a)(1)). The two sides differ here."""

import pytest

from gateway.market.prices import Ticks
from gateway.market.rules.parameters import flat
from gateway.market.sides import BUY, SELL
from tests.market.desk import Desk


@pytest.mark.parametrize(
    ("ticks", "lowest"), [(Ticks.PENNY_ALL, "0.01"), (Ticks.PENNY, "0.01"), (Ticks.STANDARD, "0.05")]
)
def test_sell_into_an_offer_of_exactly_fifty_cents_becomes_a_limit_at_the_lowest_tick(plain, ticks, lowest):
    plain.set(ticks=ticks)
    plain.quote("MM1", "- x 5@0.50")

    assert plain.sell(3) == ["1 accepted", f"1 displayed {lowest} (no_bid)"]
    assert (plain.bbo, plain.drilling, plain.order(1).params.type) == (f"- x 3@{lowest}", False, "market")


def test_sell_into_an_offer_a_cent_higher_is_refused(plain):
    plain.quote("MM1", "- x 5@0.51")

    assert plain.sell(3) == ["1 rejected (no_bid)"]
    assert plain.texts == [
        "no_bid: NBBO no bid x 0.51, and the offer is above 0.50; a market order to sell has no price"
        " to take (C2 Rule 5.34(a)(1))"
    ]


def test_converted_sell_skips_market_width_and_wide_market(plain):
    plain.set(market_width={"minimum": 10, "maximum": 10}, wide_market={"width": flat(10)})
    plain.quote("MM1", "- x 5@0.50")

    assert plain.sell(3) == ["1 accepted", "1 displayed 0.01 (no_bid)"]


def test_converted_sell_joins_a_running_drill_through(plain):
    plain.quote("MM1", "1@0.40 x 5@0.50")
    assert plain.sell(2)[-1] == "1 displayed 0.30 (drill_through)"

    assert plain.sell(3) == ["2 accepted", "2 displayed 0.30 (drill_through)"]


def test_sell_with_no_bid_joins_a_running_drill_through(plain):
    plain.quote("MM1", "1@0.70 x 5@0.80")
    plain.sell(2)

    assert plain.sell(3) == ["2 accepted", "2 displayed 0.60 (drill_through)"]
    assert plain.sell(3, tif="ioc") == ["3 rejected (no_bid)"]


def test_buy_with_no_offer_joins_a_running_drill_through(plain):
    plain.quote("MM1", "5@0.70 x 1@0.80")
    plain.buy(2)

    assert plain.buy(3) == ["2 accepted", "2 displayed 0.90 (drill_through)"]
    assert plain.buy(3, tif="ioc") == ["3 rejected (no_offer)"]


@pytest.mark.parametrize(
    ("offer", "outcome"),
    [("1.49", ["1 rejected (no_bid)"]), ("1.50", ["1 accepted", "1 displayed 0.75 (wide_market)"])],
)
def test_sell_with_no_bid_pauses_only_if_the_market_is_wide(plain, offer, outcome):
    plain.quote("MM1", f"- x 5@{offer}")

    assert plain.sell(3) == outcome


def test_sell_that_this_rule_covers_skips_market_width(plain):
    plain.quote("MM1", "- x 5@20.00")

    assert plain.sell(3) == ["1 accepted", "1 displayed 19.25 (wide_market)"]


def test_buy_with_no_offer_pauses(plain):
    plain.quote("MM1", "5@2.00 x -")

    assert plain.buy(3) == ["1 accepted", "1 displayed 2.75 (wide_market)"]


@pytest.mark.parametrize(("side", "benchmark"), [(BUY, "0.75"), (SELL, "1.50")])
def test_market_order_in_an_empty_market_pauses(plain, side, benchmark):
    assert plain.send(side, 3) == ["1 accepted", f"1 displayed {benchmark} (wide_market)"]


@pytest.mark.parametrize(("side", "code"), [(BUY, "no_offer"), (SELL, "no_bid")])
@pytest.mark.parametrize("params", [{"tif": "ioc"}, {"tif": "fok"}, {"capacity": "M"}, {"capacity": "N"}])
def test_order_that_cannot_pause_is_refused(plain, side, code, params):
    assert plain.send(side, 3, **params) == [f"1 rejected ({code})"]


@pytest.mark.parametrize(("side", "code"), [(BUY, "no_offer"), (SELL, "no_bid")])
def test_order_is_refused_where_wide_market_protection_is_off(plain, side, code):
    plain.set(wide_market={"enabled": False})

    assert plain.send(side, 3) == [f"1 rejected ({code})"]


def test_converted_ioc_finds_nothing_and_is_cancelled(plain):
    plain.quote("MM1", "- x 5@0.50")

    assert plain.sell(3, tif="ioc") == ["1 accepted", "1 cancelled (no_liquidity)"]


def test_an_away_bid_is_a_bid(plain):
    plain.quote("MM1", "- x 5@0.50")
    plain.away("5@0.20 x -")

    assert plain.sell(3) == ["1 accepted", "1 displayed 0.21 (drill_through)"]


def test_converted_gtc_stop_stays_a_limit_order_overnight():
    market = Desk(at="10:00")
    market.quote("MM1", "- x 5@0.50")
    assert market.sell(3, stop="0.50", tif="gtc")[-1] == "1 displayed 0.01 (no_bid)"

    market.until("2027-01-05 09:00")
    market.quote("MM1", "- x 5@0.50")
    market.until("2027-01-05 09:30")

    assert market.bbo == "- x 3@0.01"
