"""Drill-through protection (C2 Rule 5.34(a)(4)), with a buffer of 0.10 and a period of one second."""

import pytest

from gateway.market import commands
from gateway.market.prices import Ticks
from gateway.market.rules.parameters import DrillThroughRules, flat
from gateway.market.sides import BUY, SELL
from tests.market.desk import Desk


@pytest.fixture
def thin(market):
    market.quote("MM1", "5@4.90 x 1@5.00")
    market.quote("MM2", "5@4.80 x 5@5.90")
    return market


@pytest.fixture
def running(thin):
    """Order 1 has one contract left, at 5.10."""
    assert thin.buy(2) == ["1 accepted", "1 trades 1@5.00 with MM1", "1 displayed 5.10 (drill_through)"]
    return thin


@pytest.mark.parametrize(
    ("offer", "outcome"), [("5.10", "1 trades 1@5.10 with MM3"), ("5.11", "1 displayed 5.10 (drill_through)")]
)
def test_an_order_trades_up_to_and_at_the_drill_through_price(thin, offer, outcome):
    thin.quote("MM3", f"- x 1@{offer}")

    assert thin.buy(2) == ["1 accepted", "1 trades 1@5.00 with MM1", outcome]


@pytest.mark.parametrize(
    ("limit", "acknowledgement", "price", "drilling"),
    [
        ("5.09", "1 accepted", "5.09", False),
        ("5.10", "1 accepted (drill_through)", "5.10", True),
        ("5.11", "1 accepted", "5.10", True),
    ],
)
def test_a_limit_equal_to_the_drill_through_price_drills(thin, limit, acknowledgement, price, drilling):
    assert thin.buy(2, limit)[:2] == [acknowledgement, "1 trades 1@5.00 with MM1"]
    assert (thin.bbo, thin.drilling) == (f"1@{price} x 5@5.90", drilling)


def test_an_off_tick_price_widens_to_the_next_tick(thin):
    thin.set(ticks=Ticks.PENNY, drill_through={"buffer": flat(7)})

    assert thin.buy(2)[-1] == "1 displayed 5.10 (drill_through)"
    assert thin.wait(ms=1000) == ["1 displayed 5.20 (drill_through)"]


@pytest.mark.parametrize(
    ("side", "quote", "prices"),
    [
        (BUY, "1@4.90 x 1@5.00", ["5.10", "5.20"]),
        (BUY, "1@4.90 x 1@5.01", ["5.21", "5.41"]),
        (SELL, "1@5.00 x 1@5.10", ["4.90", "4.80"]),
        (SELL, "1@5.01 x 1@5.10", ["4.81", "4.61"]),
    ],
)
def test_the_reference_price_picks_the_buffer_once(plain, side, quote, prices):
    plain.set(drill_through=DrillThroughRules())
    plain.quote("MM1", quote)

    steps = [plain.send(side, 2)[-1], *plain.wait(ms=1000)]

    assert steps == [f"1 displayed {price} (drill_through)" for price in prices]


def test_an_ioc_remainder_is_cancelled(thin):
    assert thin.buy(2, tif="ioc") == ["1 accepted", "1 trades 1@5.00 with MM1", "1 cancelled (drill_through)"]


def test_fok_counts_only_what_is_within_the_drill_through_price(thin):
    assert thin.buy(2, "5.90", tif="fok") == ["1 accepted", "1 cancelled (fok)"]


def test_isos_and_quotes_sweep_through(thin):
    assert thin.buy(2, "5.90", iso=True)[1:] == ["1 trades 1@5.00 with MM1", "1 trades 1@5.90 with MM2"]
    assert thin.quote("MM3", "5@6.50 x -") == ["MM3 trades 4@5.90 with MM2"]
    assert (thin.bbo, thin.drilling) == ("1@6.50 x -", False)


def test_each_period_moves_the_price_by_one_buffer(running):
    assert running.wait(ms=999) == []
    assert running.wait(ms=1) == ["1 displayed 5.20 (drill_through)"]
    assert running.wait(ms=2000) == ["1 displayed 5.30 (drill_through)", "1 displayed 5.40 (drill_through)"]
    assert running.check("drill_through").iteration == 4


def test_in_words(plain):
    plain.quote("MM1", "5@4.90 x 1@5.00")
    plain.buy(2)
    first = plain.texts
    plain.wait(ms=1000)

    assert first + plain.texts == [
        "drill_through: NBBO 4.90 x 5.00; offer 5.00 + buffer 0.10 gives 5.10 in iteration 1;"
        " displayed at 5.10 (C2 Rule 5.34(a)(4))",
        "drill_through: NBBO 5.10 x no offer; previous price 5.10 + buffer 0.10 gives 5.20 in iteration 2;"
        " displayed at 5.20 (C2 Rule 5.34(a)(4))",
    ]


@pytest.mark.parametrize("limit", [None, "5.11"])
def test_a_later_order_joins_the_current_iteration(running, limit):
    running.wait(ms=900)

    assert running.buy(1, limit) == ["2 accepted", "2 displayed 5.10 (drill_through)"]
    assert running.wait(ms=100)[0] == "1 displayed 5.20 (drill_through)"


def test_a_limit_at_the_current_price_joins_and_a_lesser_one_does_not(running):
    assert running.buy(1, "5.10") == ["2 accepted (drill_through)"]
    assert running.buy(1, "5.09") == ["3 accepted"]
    running.cancel(1)
    assert running.drilling
    running.cancel(2)
    assert not running.drilling


def test_a_marketable_order_joins_too(running):
    assert running.buy(1, "5.90") == ["2 accepted", "2 displayed 5.10 (drill_through)"]


def test_an_ioc_never_joins(running):
    assert running.buy(1, tif="ioc") == ["2 accepted", "2 trades 1@5.90 with MM2"]


def test_only_a_drill_through_on_the_orders_own_side_counts(running):
    assert running.sell(2) == ["2 accepted", "2 trades 1@5.10 with 1", "2 displayed 5.00 (drill_through)"]


def test_an_order_leaves_in_its_turn_and_trades_up_to_its_limit(thin):
    thin.buy(3, "5.15")
    thin.buy(2)
    thin.quote("MM3", "- x 1@5.12")
    thin.quote("MM4", "- x 1@5.18")

    assert thin.wait(ms=1000) == [
        "1 trades 1@5.12 with MM3",
        "1 displayed 5.15 (drill_through)",
        "2 trades 1@5.18 with MM4",
        "2 displayed 5.20 (drill_through)",
    ]
    assert thin.wait(ms=1000) == ["2 displayed 5.30 (drill_through)"]


def test_a_repriced_order_gets_a_new_timestamp(running):
    running.buy(1, "5.15")

    assert running.quote("MM3", "1@5.15 x -") == [
        "1 displayed 5.15 (drill_through)",
        "2 displayed 5.15 (drill_through)",
    ]
    assert running.sell(2, "5.15")[1:] == ["3 trades 1@5.15 with MM3", "3 trades 1@5.15 with 1"]


def test_an_order_whose_price_does_not_change_keeps_its_priority(thin):
    thin.buy(2, "5.10")
    thin.quote("MM3", "1@5.10 x -")

    assert thin.wait(ms=1000) == []
    assert not thin.drilling
    assert thin.sell(1, "5.10") == ["2 accepted", "2 trades 1@5.10 with 1"]


def test_a_better_bid_becomes_the_price_and_begins_an_iteration(running):
    running.wait(ms=600)

    assert running.quote("MM3", "1@5.10 x -") == []
    assert running.quote("MM3", "1@5.11 x -") == ["1 displayed 5.11 (drill_through)"]
    assert running.wait(ms=999) == []
    assert running.wait(ms=1) == ["1 displayed 5.21 (drill_through)"]


def test_a_better_bid_from_the_away_market_or_an_order_counts_too(running):
    running.buy(1, "5.25")

    assert running.away("1@5.30 x -") == [
        "1 displayed 5.30 (drill_through)",
        "2 displayed 5.25 (drill_through)",
    ]
    assert running.buy(1, "5.45", iso=True) == ["3 accepted", "1 displayed 5.45 (drill_through)"]


def test_the_process_ends_with_its_last_order(running):
    running.cancel(1)

    assert running.wait(ms=5000) == []
    assert running.buy(1) == ["2 accepted", "2 trades 1@5.90 with MM2"]


@pytest.mark.parametrize(
    ("side", "quote", "last"), [(SELL, "1@0.15 x 1@0.20", "0.01"), (BUY, "1@0.80 x 1@0.85", "1.00")]
)
def test_the_process_ends_at_the_lowest_tick_or_the_highest_price(plain, side, quote, last):
    plain.set(max_price=100)
    plain.quote("MM1", quote)
    plain.send(side, 2)

    assert plain.wait(ms=5000) == [f"1 displayed {last} (drill_through)"]
    assert (plain.drilling, plain.order(1).leaves) == (False, 1)


@pytest.mark.parametrize("first", [BUY, SELL])
def test_timers_due_at_one_instant_fire_in_the_order_their_processes_began(plain, first):
    plain.quote("MM1", "5@3.00 x 5@7.00")
    plain.send(first, 1)
    plain.send(BUY if first is SELL else SELL, 1)

    assert [line[0] for line in plain.wait(ms=500)] == ["1", "2"]


def test_after_downtime_it_takes_one_step(running):
    assert running.wake("11:00") == ["1 displayed 5.20 (drill_through)"]
    assert running.wait(ms=999) == []
    assert running.wait(ms=1) == ["1 displayed 5.30 (drill_through)"]


def test_with_it_off_a_market_order_sweeps_and_the_rest_is_cancelled(thin):
    thin.set(drill_through={"enabled": False})

    assert thin.buy(7)[1:] == [
        "1 trades 1@5.00 with MM1",
        "1 trades 5@5.90 with MM2",
        "1 cancelled (no_liquidity)",
    ]


def test_a_scripted_class_steps_only_when_told():
    market = Desk(scripted=True)
    market.quote("MM1", "5@4.90 x 1@5.00")
    market.buy(2)

    assert market.wait(ms=60_000) == []
    assert market.do(commands.EndIteration(market.series)) == ["1 displayed 5.20 (drill_through)"]
