"""Stop and stop-limit orders, and how several elected at once are judged."""

import pytest

from gateway.market.rules.parameters import StopElection
from tests.market.desk import Desk

ELECTED = "1 elected (stop_elected)"


@pytest.fixture
def quoted(market):
    market.quote("MM1", "5@4.50 x 5@5.50")
    return market


def test_a_last_sale_at_the_stop_price_elects_and_a_cent_short_does_not(quoted):
    quoted.buy(1, stop="5.00")

    assert quoted.away(last_sale="4.99") == []
    assert quoted.away(last_sale="5.00") == [ELECTED, "1 trades 1@5.50 with MM1"]


@pytest.mark.parametrize("where", ["ours", "away"])
def test_a_bid_at_the_stop_price_elects_and_a_cent_short_does_not(quoted, where):
    bid = quoted.away if where == "away" else lambda text: quoted.quote("MM2", text)
    quoted.buy(1, "5.20", stop="5.00")

    assert bid("1@4.99 x -") == []
    assert bid("1@5.00 x -") == [ELECTED]
    assert quoted.bbo == "1@5.20 x 5@5.50"


def test_the_offer_does_not_elect_a_buy_stop_and_the_stop_is_not_shown(quoted):
    assert quoted.buy(1, "5.20", stop="5.00") == ["1 accepted"]
    assert quoted.bbo == "5@4.50 x 5@5.50"


def test_a_class_may_elect_on_trades_alone(quoted):
    quoted.set(stop_election=StopElection.TRADE)
    quoted.buy(1, stop="5.00")

    assert quoted.quote("MM2", "1@5.00 x -") == []
    assert quoted.sell(1, "5.00")[1:] == ["2 trades 1@5.00 with MM2", ELECTED, "1 trades 1@5.50 with MM1"]


def test_a_stop_that_already_meets_the_test_is_elected_on_arrival(quoted):
    assert quoted.buy(1, stop="4.50") == ["1 accepted", ELECTED, "1 trades 1@5.50 with MM1"]


def test_a_refusal_on_election_is_a_cancel_even_on_arrival(plain):
    plain.quote("MM1", "5@4.50 x -")

    assert plain.buy(1, stop="4.50", tif="ioc") == ["1 accepted", ELECTED, "1 cancelled (no_offer)"]


def test_each_trade_of_a_sweep_counts_and_election_waits_for_its_end(quoted):
    quoted.set(stop_election=StopElection.TRADE)
    quoted.buy(1, stop="4.55")
    quoted.quote("MM2", "1@4.55 x -")

    assert quoted.sell(2) == [
        "2 accepted",
        "2 trades 1@4.55 with MM2",
        "2 trades 1@4.50 with MM1",
        ELECTED,
        "1 trades 1@5.50 with MM1",
    ]


def test_a_price_that_a_drill_through_displays_elects(quoted):
    quoted.buy(1, stop="5.70")
    assert quoted.buy(6)[-1] == "2 displayed 5.60 (drill_through)"

    assert quoted.wait(ms=1000) == [
        "2 displayed 5.70 (drill_through)",
        ELECTED,
        "1 displayed 5.70 (drill_through)",
    ]


def test_stops_enter_in_order_of_arrival_and_share_one_reference(quoted):
    quoted.quote("MM2", "- x 5@5.60")
    quoted.quote("MM3", "- x 5@5.70")
    for stop in ("5.00", "4.80", "4.90"):
        quoted.buy(5, stop=stop)

    assert quoted.away(last_sale="5.00") == [
        ELECTED,
        "1 trades 5@5.50 with MM1",
        "2 elected (stop_elected)",
        "2 trades 5@5.60 with MM2",
        "3 elected (stop_elected)",
        "3 displayed 5.60 (drill_through)",
    ]


def test_a_market_that_the_first_stop_makes_wide_does_not_pause_the_second(quoted):
    quoted.quote("MM2", "- x 5@9.00")
    quoted.buy(5, stop="5.00")
    quoted.buy(5, stop="5.00")

    assert quoted.away(last_sale="5.00")[-1] == "2 displayed 5.60 (drill_through)"


def test_an_offer_that_the_first_stop_takes_still_counts_for_the_second(quoted):
    quoted.buy(5, stop="5.00")
    quoted.buy(5, stop="5.00", tif="ioc")

    assert quoted.away(last_sale="5.00")[-1] == "2 cancelled (drill_through)"


def test_the_last_sale_is_not_frozen(market):
    market.quote("MM1", "5@4.00 x 5@6.00")
    market.buy(1, stop="4.20", capacity="M")
    market.buy(1, stop="4.20")

    assert market.away(last_sale="4.20")[1:] == [
        "1 trades 1@6.00 with MM1",
        "2 elected (stop_elected)",
        "2 displayed 4.75 (wide_market)",
    ]


def test_what_one_stop_causes_elects_the_next_on_a_fresh_nbbo(quoted):
    quoted.quote("MM2", "- x 5@5.90")
    quoted.buy(5, stop="5.00")
    quoted.buy(5, stop="5.50")

    assert quoted.away(last_sale="5.00") == [
        ELECTED,
        "1 trades 5@5.50 with MM1",
        "2 elected (stop_elected)",
        "2 trades 5@5.90 with MM2",
    ]


@pytest.mark.parametrize(("at", "opens"), [("03:00", "09:30"), ("16:30", "2027-01-05 09:30")])
def test_stops_are_elected_in_rth_only(mirrored, at, opens):
    market = Desk(mirrored=mirrored, venue="C1", at=at)
    market.set(hours={"gth": True, "curb": True})
    market.away("5@5.00 x 5@5.20")

    assert market.buy(1, "5.10", stop="5.00", tif="gtc") == ["1 accepted"]
    assert market.away(last_sale="5.10") == []
    assert market.until(opens)[-2:] == ["series open", ELECTED]
