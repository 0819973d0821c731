"""Wide market protection (C2 Rule 5.34(a)(6)), with width 1.50, 80% and a benchmark buffer of 0.75."""

import pytest

from gateway.market.orders import Sessions
from gateway.market.prices import Ticks
from gateway.market.rules.parameters import Bands, MakerExemption, WideMarketRules, flat
from gateway.market.sides import BUY, SELL
from tests.market.desk import Desk


@pytest.fixture
def wide(market):
    market.quote("MM1", "5@4.00 x 5@6.00")
    return market


@pytest.mark.parametrize(
    ("offer", "outcome"), [("5.49", "1 trades 1@5.49 with MM1"), ("5.50", "1 displayed 4.75 (wide_market)")]
)
def test_a_width_of_exactly_the_amount_is_wide(market, offer, outcome):
    market.quote("MM1", f"5@4.00 x 5@{offer}")

    assert market.buy(1) == ["1 accepted", outcome]


@pytest.mark.parametrize(("limit", "outcome"), [("5.60", []), ("5.61", ["1 displayed 4.75 (wide_market)"])])
def test_a_limit_must_be_more_than_eighty_percent_across(wide, limit, outcome):
    assert wide.buy(1, limit) == ["1 accepted", *outcome]


@pytest.mark.parametrize(
    ("side", "limit", "outcome"),
    [
        (BUY, "5.20", []),
        (BUY, "5.21", ["1 displayed 4.75 (wide_market)"]),
        (SELL, "4.30", []),
        (SELL, "4.29", ["1 displayed 5.50 (wide_market)"]),
    ],
)
def test_with_no_offer_eligibility_takes_the_offer_to_be_bid_plus_width(plain, side, limit, outcome):
    plain.quote("MM1", "5@4.00 x -")

    assert plain.send(side, 1, limit) == ["1 accepted", *outcome]


@pytest.mark.parametrize(
    ("last_sale", "benchmark"), [("3.99", "4.75"), ("4.00", "4.00"), ("4.74", "4.74"), ("4.76", "4.75")]
)
def test_last_sale_is_a_candidate_at_or_above_the_bid(wide, last_sale, benchmark):
    wide.away(last_sale=last_sale)

    assert wide.buy(1) == ["1 accepted", f"1 displayed {benchmark} (wide_market)"]


def test_a_midpoint_between_ticks_rounds_to_the_less_aggressive(market):
    market.set(wide_market={"benchmark_buffer": flat(200)})
    market.quote("MM1", "5@4.00 x 5@5.55")

    assert market.buy(1) == ["1 accepted", "1 displayed 4.77 (wide_market)"]


def test_an_off_tick_benchmark_rounds_to_the_less_aggressive_tick(wide):
    wide.set(ticks=Ticks.STANDARD)

    assert wide.buy(1) == ["1 accepted", "1 displayed 4.70 (wide_market)"]


def test_the_benchmark_is_never_below_the_lowest_tick(plain):
    plain.set(ticks=Ticks.STANDARD)
    plain.quote("MM1", "- x 5@2.00")
    plain.away(last_sale="0.02")

    assert plain.buy(1) == ["1 accepted", "1 displayed 0.05 (wide_market)"]


@pytest.mark.parametrize(
    ("buffer", "last_sale", "benchmark"),
    [(None, "5.49", "5.50"), (None, "5.51", "5.51"), (flat(30), "4.00", "4.30")],
)
def test_sell_with_no_offer_takes_the_higher_of_last_sale_and_bid_plus_buffer(
    plain, buffer, last_sale, benchmark
):
    plain.set(wide_market={"no_offer_buffer": buffer})
    plain.quote("MM1", "5@4.00 x -")
    plain.away(last_sale=last_sale)

    assert plain.sell(1) == ["1 accepted", f"1 displayed {benchmark} (wide_market)"]


@pytest.mark.parametrize(
    ("side", "quote", "outcome"),
    [
        (BUY, "5@3.00 x 5@3.70", "1 displayed 3.35 (wide_market)"),
        (BUY, "5@3.01 x 5@4.20", "1 trades 1@4.20 with MM1"),
        (SELL, "5@3.00 x 5@4.00", "1 displayed 3.60 (wide_market)"),
        (SELL, "5@3.01 x 5@4.20", "1 trades 1@3.01 with MM1"),
    ],
)
def test_both_sides_take_their_band_from_the_bid(plain, side, quote, outcome):
    plain.set(wide_market=WideMarketRules())
    plain.quote("MM1", quote)

    assert plain.send(side, 1) == ["1 accepted", outcome]


def test_limit_short_of_the_benchmark_just_rests(wide):
    wide.set(wide_market={"eligibility_percent": 10})

    assert wide.buy(1, "4.74") == ["1 accepted"]
    assert (wide.bbo, wide.drilling) == ("1@4.74 x 5@6.00", False)


def test_limit_at_the_benchmark_pauses_and_its_acknowledgement_says_so(wide):
    wide.set(wide_market={"eligibility_percent": 10})

    assert wide.buy(1, "4.75") == ["1 accepted (wide_market)"]
    assert wide.drilling


def test_the_pause_is_the_first_iteration_and_the_benchmark_picks_the_buffer(plain):
    plain.set(drill_through={"buffer": Bands((475,), (50, 5))})
    plain.quote("MM1", "5@4.00 x 5@6.00")
    plain.buy(1)

    assert plain.wait(ms=499) == []
    assert plain.wait(ms=1) == ["1 displayed 5.25 (drill_through)"]
    assert plain.check("drill_through").iteration == 2
    assert plain.wait(ms=999) == []
    assert plain.wait(ms=1) == ["1 displayed 5.75 (drill_through)"]
    assert plain.wait(ms=1000) == ["1 trades 1@6.00 with MM1"]


def test_a_paused_order_trades_with_what_comes_to_it(wide):
    wide.buy(2)

    assert wide.quote("MM2", "- x 2@4.60") == ["MM2 trades 2@4.75 with 1"]
    assert not wide.drilling


def test_a_second_order_joins_and_does_not_pause_anew(market):
    market.quote("MM1", "5@3.00 x 5@7.00")
    market.buy(1)
    market.wait(ms=400)

    assert market.buy(1) == ["2 accepted", "2 displayed 3.75 (drill_through)"]
    assert market.wait(ms=100) == ["1 displayed 3.85 (drill_through)", "2 displayed 3.85 (drill_through)"]


@pytest.mark.parametrize("capacity", "CFUBJL")
def test_other_capacities_pause(wide, capacity):
    assert wide.buy(1, capacity=capacity) == ["1 accepted", "1 displayed 4.75 (wide_market)"]


@pytest.mark.parametrize(
    ("params", "rest"),
    [
        ({"capacity": "M"}, "1 displayed 6.10 (drill_through)"),
        ({"capacity": "N"}, "1 displayed 6.10 (drill_through)"),
        ({"tif": "ioc"}, "1 cancelled (drill_through)"),
    ],
)
def test_exempt_orders_still_meet_drill_through(wide, params, rest):
    assert wide.buy(6, "6.50", **params) == ["1 accepted", "1 trades 5@6.00 with MM1", rest]


def test_fok_iso_and_quote_do_not_pause(wide):
    assert wide.buy(1, tif="fok") == ["1 accepted", "1 trades 1@6.00 with MM1"]
    assert wide.buy(1, "6.00", iso=True) == ["2 accepted", "2 trades 1@6.00 with MM1"]
    assert wide.quote("MM2", "1@6.00 x -") == ["MM2 trades 1@6.00 with MM1"]


@pytest.mark.parametrize(
    ("exemption", "tif", "outcome"),
    [
        (MakerExemption.ALL, "gtc", "1 trades 1@6.00 with MM1"),
        (MakerExemption.DAY, "day", "1 trades 1@6.00 with MM1"),
        (MakerExemption.DAY, "gtc", "1 displayed 4.75 (wide_market)"),
    ],
)
def test_both_forms_of_the_maker_exemption(wide, exemption, tif, outcome):
    wide.set(wide_market={"maker_exemption": exemption})

    assert wide.buy(1, "6.00", capacity="M", tif=tif) == ["1 accepted", outcome]


def test_a_class_may_have_it_off(wide):
    wide.set(wide_market={"enabled": False})

    assert wide.buy(6) == ["1 accepted", "1 trades 5@6.00 with MM1", "1 displayed 6.10 (drill_through)"]


@pytest.mark.parametrize(
    ("at", "outcome"),
    [
        ("09:24:59", "1 displayed 4.75 (wide_market)"),
        ("15:59:29.999", "1 displayed 4.75 (wide_market)"),
        ("15:59:30", "1 trades 1@6.00 with MM1"),
        ("16:59:29.999", "1 displayed 4.75 (wide_market)"),
        ("16:59:30", "1 trades 1@6.00 with MM1"),
    ],
)
def test_it_lapses_in_the_last_thirty_seconds_of_rth_and_curb_but_not_gth(mirrored, at, outcome):
    market = Desk(mirrored=mirrored, venue="C1", at=at)
    market.set(hours={"gth": True, "curb": True})
    market.quote("MM1", "5@4.00 x 5@6.00")

    assert market.buy(1, "6.00", sessions=Sessions.ALL) == ["1 accepted", outcome]


@pytest.mark.parametrize(("at", "benchmark"), [("03:00", "4.20"), ("12:00", "4.75"), ("16:30", "4.40")])
def test_each_session_has_its_own_settings(mirrored, at, benchmark):
    market = Desk(mirrored=mirrored, venue="C1", at=at)
    market.set(
        hours={"gth": True, "curb": True},
        wide_market_gth={"benchmark_buffer": flat(20)},
        wide_market_curb={"benchmark_buffer": flat(40)},
    )
    market.quote("MM1", "5@4.00 x 5@6.00")

    assert market.buy(1, "6.00", sessions=Sessions.ALL) == [
        "1 accepted",
        f"1 displayed {benchmark} (wide_market)",
    ]


@pytest.mark.parametrize("away", ["5@6.00 x 5@6.50", "5@8.00 x 5@8.50"], ids=["locked", "crossed"])
def test_a_locked_or_crossed_nbbo_is_not_wide(wide, away):
    wide.away(away)

    assert wide.buy(1) == ["1 accepted", "1 trades 1@6.00 with MM1"]


def test_a_last_sale_outside_the_nbbo_is_no_candidate(market):
    market.quote("MM1", "5@4.00 x 5@6.00")
    market.away(last_sale="9.00")
    market.buy(1)

    assert [name for name, _ in market.check("wide_market").candidates] == ["buffer", "midpoint"]
