"""The worked examples of SR-C2-2026-007 (A and B) and SR-C2-2023-017 (C and D)."""

import pytest

from gateway.market.rules.parameters import Allocation, flat


def elect_into_a_wide_market(market, offer, **order):
    market.quote("MM1", f"5@1.95 x 5@{offer}")
    market.quote("MM2", "5@1.95 x 5@2.30")
    assert market.buy(5, **order) == ["1 accepted"]
    assert market.buy(5, "2.30") == [
        "2 accepted",
        "2 trades 5@2.30 with MM2",
        "1 elected (stop_elected)",
        "1 displayed 2.30 (wide_market)",
    ]
    return market.check("wide_market").numbers()


def candidates(market, *prices):
    return dict(zip(("buffer", "last_sale", "midpoint"), map(market.price, prices), strict=True))


def test_a_stop_limit_pauses_at_the_benchmark(market):
    numbers = elect_into_a_wide_market(market, "3.65", limit="3.33", stop="2.30")

    assert numbers["threshold"] == market.price("3.31")
    assert numbers["candidates"] == candidates(market, "2.70", "2.30", "2.80")
    assert market.bbo == "5@2.30 x 5@3.65"


@pytest.mark.parametrize("limit", [None, "3.40"], ids=["stop", "stop_limit"])
def test_b_stop_pauses_at_the_least_aggressive_candidate(market, limit):
    numbers = elect_into_a_wide_market(market, "3.75", limit=limit, stop="2.00")

    assert numbers["threshold"] == market.price("3.39")
    assert numbers["candidates"] == candidates(market, "2.70", "2.30", "2.85")
    assert market.wait(ms=499) == []
    assert market.wait(ms=1) == ["1 displayed 2.40 (drill_through)"]


def test_b_in_words(plain):
    elect_into_a_wide_market(plain, "3.75", stop="2.00")

    assert plain.texts == [
        "stop_elected: last sale 2.30 is at or above the stop price 2.00 (C2 Rule 5.6(c))",
        "wide_market: NBBO 1.95 x 3.75 is wide; displayed at benchmark 2.30 for 500 ms (C2 Rule 5.34(a)(6))",
    ]


@pytest.fixture
def two_makers(market):
    market.set(drill_through={"buffer": flat(90)}, wide_market={"enabled": False})
    market.quote("MM1", "1@5.00 x 1@7.00")
    market.quote("MM2", "2@4.00 x 1@8.00")
    return market


def test_c_market_order_rests_one_buffer_through_the_offer(two_makers):
    market = two_makers
    assert market.buy(2) == ["1 accepted", "1 trades 1@7.00 with MM1", "1 displayed 7.90 (drill_through)"]
    assert market.wait(ms=999) == []
    assert market.wait(ms=1) == ["1 trades 1@8.00 with MM2"]
    assert (market.order(1).status, market.drilling) == ("filled", False)


@pytest.mark.parametrize(
    ("allocation", "from_4", "from_5"), [(Allocation.PRICE_TIME, 2, 3), (Allocation.PRO_RATA, 1, 4)]
)
def test_d_stops_share_one_drill_through(two_makers, allocation, from_4, from_5):
    market = two_makers
    market.set(allocation=allocation)
    assert market.sell(1, stop="6.50") == ["1 accepted"]
    assert market.sell(1, stop="6.55") == ["2 accepted"]
    assert market.sell(1, "3.95", stop="6.60") == ["3 accepted"]
    assert market.sell(2, stop="4.50") == ["4 accepted"]

    assert market.quote("MM2", "2@4.00 x 1@6.50") == [
        "1 elected (stop_elected)",
        "1 trades 1@5.00 with MM1",
        "2 elected (stop_elected)",
        "2 displayed 4.10 (drill_through)",
        "3 elected (stop_elected)",
        "3 displayed 4.10 (drill_through)",
        "4 elected (stop_elected)",
        "4 displayed 4.10 (drill_through)",
    ]
    assert market.bbo == "2@4.00 x 4@4.10"

    assert market.sell(10) == ["5 accepted", "5 displayed 4.10 (drill_through)"]
    assert market.sell(1, "4.05") == ["6 accepted", "6 displayed 4.10 (drill_through)"]
    assert market.bbo == "2@4.00 x 15@4.10"

    assert market.quote("MM1", "5@3.00 x 1@7.00") == []
    assert market.wait(ms=1000) == [
        "2 trades 1@4.00 with MM2",
        "3 trades 1@4.00 with MM2",
        "4 displayed 3.20 (drill_through)",
        "5 displayed 3.20 (drill_through)",
        "6 displayed 4.05 (drill_through)",
    ]
    assert market.bbo == "5@3.00 x 12@3.20"

    assert market.buy(5, "3.25") == [
        "7 accepted",
        f"7 trades {from_4}@3.20 with 4",
        f"7 trades {from_5}@3.20 with 5",
    ]
