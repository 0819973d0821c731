"""Routing to the away quote, and the three ways in which a book-only order gives way to it."""

import pytest

from gateway.market.orders import Routing
from gateway.views.orders import execution

ROUTE = Routing.ROUTE


@pytest.fixture
def behind(market):
    """Our offer is a cent behind the away offer."""
    market.away("50@5.00 x 5@5.05", venue="ISE")
    market.quote("MM1", "10@4.99 x 10@5.06")
    return market


def test_an_order_takes_the_best_price_first_and_ours_at_a_tie(behind):
    behind.quote("MM2", "- x 2@5.05")

    assert behind.buy(10, routing=ROUTE) == [
        "1 accepted",
        "1 trades 2@5.05 with MM2",
        "1 routes 5@5.05 to ISE",
        "1 trades 3@5.06 with MM1",
    ]


def test_a_routed_fill_uses_up_the_away_size_and_is_the_last_sale_but_no_trade_of_ours(behind):
    assert behind.buy(3, "5.05", routing=ROUTE)[1:] == ["1 routes 3@5.05 to ISE"]
    assert (behind.trades, behind.book.state.last_sale) == ([], behind.cents("5.05"))
    body = execution(behind.events[-1], behind.core.venue)
    assert (body["liquidity"], body["routed_to"], body["numbers"]["away_size"]) == ("routed", "ISE", 5)

    assert behind.buy(3, "5.05", routing=ROUTE)[1:] == ["2 routes 2@5.05 to ISE"]
    assert behind.bbo == "1@5.05 x 10@5.06"


def test_a_routed_fill_elects_stops_and_frees_the_orders_that_the_quote_held(behind):
    behind.buy(1, "5.06")
    behind.buy(1, "4.90", stop="5.05")

    assert behind.buy(5, "5.05", routing=ROUTE)[1:] == [
        "3 routes 5@5.05 to ISE",
        "1 trades 1@5.06 with MM1",
        "2 elected (stop_elected)",
    ]


def test_it_routes_at_each_iteration_no_further_than_its_price_and_not_between(market):
    market.quote("MM1", "1@4.90 x 1@5.00")
    market.away("- x 1@5.15")
    assert market.buy(3, routing=ROUTE)[1:] == [
        "1 trades 1@5.00 with MM1",
        "1 displayed 5.10 (drill_through)",
    ]
    assert market.away("- x 1@5.10") == []

    assert market.wait(ms=1000) == ["1 routes 1@5.10 to AMEX", "1 displayed 5.20 (drill_through)"]


def test_a_routable_order_lifts_the_cap_for_the_whole_drill_through(behind):
    behind.quote("MM1", "10@4.99 x -")
    behind.buy(1, "5.50")
    assert behind.buy(6, routing=ROUTE)[1:] == ["2 displayed 5.04 (drill_through)"]

    assert behind.wait(ms=1000) == [
        "2 routes 5@5.05 to ISE",
        "1 displayed 5.14 (drill_through)",
        "2 displayed 5.14 (drill_through)",
    ]


@pytest.mark.parametrize(
    "instruction",
    [
        {"post_only": True},
        {"tif": "fok"},
        {"tif": "ioc", "min_quantity": 1},
        {"all_or_none": True},
        {"iso": True},
    ],
)
def test_these_never_route(behind, instruction):
    assert not [line for line in behind.buy(2, "5.05", routing=ROUTE, **instruction) if "routes" in line]


@pytest.mark.parametrize(
    ("routing", "locked", "crossed"),
    [
        (ROUTE, [], []),
        (Routing.AGGRESSIVE, [], ["1 routes 1@5.01 to ISE"]),
        (Routing.SUPER_AGGRESSIVE, ["1 routes 1@5.02 to ISE"], ["1 routes 1@5.01 to ISE"]),
    ],
)
def test_a_resting_order_routes_again_only_if_it_asked(behind, routing, locked, crossed):
    behind.buy(5, "5.02", routing=routing)
    behind.crash()

    assert behind.away("- x 1@5.02") == locked
    assert behind.away("- x 1@5.01") == crossed


def test_a_directed_order_goes_to_its_venue_alone(behind):
    assert behind.buy(1, "5.05", routing=ROUTE, route_to="PHLX")[1:] == ["1 displayed 5.04 (away_market)"]
    assert behind.buy(1, "5.05", routing=ROUTE, route_to="ISE")[1:] == ["2 routes 1@5.05 to ISE"]


def test_a_directed_iso_skips_our_book_and_does_not_rest(behind):
    behind.quote("MM2", "- x 2@5.03")

    lines = behind.buy(9, "5.06", routing=ROUTE, route_to="ISE", iso=True)
    assert lines[1:] == ["1 routes 5@5.05 to ISE", "1 cancelled (no_liquidity)"]


@pytest.mark.parametrize(
    ("mode", "on_entry", "afterwards"),
    [
        ({"adjust_once": True}, "1 displayed 5.04 (away_market)", ["1 displayed 5.05 (away_market)"]),
        ({}, "1 displayed 5.04 (away_market)", ["1 displayed 5.08 (away_market)"]),
        ({"cancel_back": True}, "1 cancelled (away_market)", []),
    ],
    ids=["price_adjust", "multiple", "cancel_back"],
)
def test_price_adjust_modes(market, mode, on_entry, afterwards):
    market.away("5@5.00 x 5@5.05")

    assert market.buy(1, "5.08", **mode) == ["1 accepted", on_entry]
    assert market.away("5@5.00 x 5@5.20") == afterwards
    assert market.away("- x -") == []


def test_a_book_only_market_order_that_is_held_for_a_whole_period_is_cancelled(behind):
    assert behind.buy(1) == ["1 accepted", "1 displayed 5.04 (drill_through)"]
    behind.wait(ms=500)
    behind.buy(1)

    assert behind.wait(ms=499) == []
    assert behind.wait(ms=1) == ["1 cancelled (away_market)"]
    assert "has held the book-only market order for 1000 ms" in behind.texts[0]
    assert behind.wait(ms=1000) == ["2 cancelled (away_market)"]


def test_a_flicker_touches_no_order_that_cannot_move(behind):
    behind.buy(1, "5.08")
    behind.away("50@5.00 x 5@5.04")
    behind.away("50@5.00 x 5@5.05")

    assert behind.changes.orders == {}


def test_a_complex_leg_outside_the_nbbo_elects_nothing(behind):
    behind.buy(1, "4.90", stop="5.03")

    assert behind.away(last_sale="5.50", complex_leg=True) == []
    behind.crash()
    assert behind.quote("MM2", "1@4.00 x -") == []
    assert behind.away(last_sale="5.04", complex_leg=True) == ["1 elected (stop_elected)"]


@pytest.mark.parametrize("limit", ["5.04", "5.05", "5.13"])
def test_a_limit_short_of_the_next_step_leaves_a_held_drill_through(behind, limit):
    behind.buy(1)
    behind.buy(1, limit, tif="gtc", owner="OTHER")

    assert behind.wait(ms=1_000) == ["1 cancelled (away_market)"]
    assert not behind.drilling
    assert behind.wait(ms=120_000) == []
    assert behind.buy(1, routing=ROUTE) == ["3 accepted", "3 routes 1@5.05 to ISE"]
    behind.quote("MM1", "- x -")
    behind.away("- x -")
    assert behind.bbo == f"1@{limit} x -"


@pytest.mark.parametrize("settled", [False, True])
def test_price_adjust_outlasts_a_halt(market, settled):
    market.away("10@2.00 x 10@2.05")
    market.buy(1, "2.08", adjust_once=True)
    if settled:
        market.away("10@2.00 x 10@2.20")
    market.halt()
    market.crash()
    market.away("10@2.00 x 10@2.20")
    market.resume()

    assert market.bbo == "1@2.05 x -"


@pytest.mark.parametrize(
    ("first", "second", "bid"),
    [
        ({"adjust_once": True}, {}, "5@2.08"),
        ({}, {"adjust_once": True}, "5@2.05"),
        ({"adjust_once": True}, {"adjust_once": True}, "5@2.05"),
        ({}, {"cancel_back": True}, "-"),
    ],
)
def test_a_requote_at_the_same_price_follows_its_own_price_adjust_mode(market, first, second, bid):
    market.away("10@2.00 x 10@2.05")
    market.quote("MM1", "5@2.08 x -", **first)
    market.quote("MM1", "5@2.08 x -", **second)
    market.away("10@2.00 x 10@2.20")

    assert market.bbo == f"{bid} x -"
