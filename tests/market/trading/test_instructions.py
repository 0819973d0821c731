"""Reserve, all-or-none, the self-trade modes that go by size, and cancel on a rejected replace."""

import pytest

from gateway.market import commands
from gateway.market.orders import SelfTrade
from gateway.market.requests import Request
from gateway.market.rules.parameters import Allocation


@pytest.fixture
def quoted(market):
    market.quote("MM1", "10@4.80 x 10@5.20")
    return market


def test_a_reserve_order_shows_its_floor_and_reloads_behind_the_others(quoted):
    quoted.sell(25, "5.00", max_floor=10)
    quoted.sell(5, "5.00")
    assert quoted.bbo == "10@4.80 x 15@5.00"

    assert quoted.buy(4, "5.00")[1:] == ["3 trades 4@5.00 with 1"]
    assert quoted.buy(6, "5.00")[1:] == ["4 trades 6@5.00 with 1", "1 reloaded (reserve_reload)"]
    assert quoted.bbo == "10@4.80 x 15@5.00"
    assert quoted.buy(1, "5.00")[1:] == ["5 trades 1@5.00 with 2"]


def test_reserve_trades_after_displayed_size_and_before_a_worse_price(quoted):
    quoted.sell(25, "5.00", max_floor=10)
    quoted.sell(5, "5.00")
    quoted.sell(5, "5.01")

    assert quoted.buy(31, "5.01", tif="fok")[1:] == [
        "4 trades 10@5.00 with 1",
        "4 trades 5@5.00 with 2",
        "4 trades 15@5.00 with 1",
        "4 trades 1@5.01 with 3",
    ]


def test_pro_rata_goes_by_displayed_size(quoted):
    quoted.set(allocation=Allocation.PRO_RATA)
    quoted.sell(1_000, "5.00", max_floor=10)
    quoted.sell(30, "5.00")

    assert quoted.buy(8, "5.00")[1:] == ["3 trades 2@5.00 with 1", "3 trades 6@5.00 with 2"]


def test_a_display_range_draws_every_size_in_the_range(quoted):
    quoted.sell(5_000, "5.00", max_floor=20, display_range=2)
    sizes = set()
    for _ in range(100):
        size = int(quoted.bbo.split(" x ")[1].split("@")[0])
        sizes.add(size)
        quoted.buy(size, "5.00")

    assert sizes == {18, 19, 20, 21, 22}


def test_a_new_floor_keeps_priority_and_applies_from_the_next_reload(quoted):
    quoted.sell(25, "5.00", max_floor=10)
    quoted.sell(1, "5.00")
    quoted.replace(1, max_floor=3, quantity=20)

    assert quoted.buy(10, "5.00")[1:] == ["3 trades 10@5.00 with 1", "1 reloaded (reserve_reload)"]
    assert quoted.bbo == "10@4.80 x 4@5.00"


def test_a_new_floor_applies_at_once_to_an_order_with_nothing_in_reserve(quoted):
    quoted.sell(100, "5.00")
    quoted.sell(1, "5.00")
    quoted.replace(1, max_floor=5)
    quoted.crash()

    assert quoted.bbo == "10@4.80 x 6@5.00"
    assert quoted.buy(5, "5.00")[1:] == ["3 trades 5@5.00 with 1", "1 reloaded (reserve_reload)"]


def test_a_reserve_order_drills_with_its_floor_and_takes_with_all_of_its_size(quoted):
    assert quoted.buy(30, "5.50", max_floor=2)[1:] == [
        "1 trades 10@5.20 with MM1",
        "1 displayed 5.30 (drill_through)",
    ]
    assert quoted.bbo == "2@5.30 x -"


@pytest.mark.parametrize(
    "params",
    [
        {"max_floor": 2, "display_range": 2},
        {"display_range": 1},
        {"all_or_none": True, "max_floor": 2},
        {"all_or_none": True, "tif": "ioc", "min_quantity": 2},
        {"route_to": "ISE"},
    ],
)
def test_instructions_that_contradict_each_other_are_rejected(quoted, params):
    assert quoted.buy(5, "4.90", **params) == ["1 rejected (invalid_order)"]


def test_a_class_may_take_no_reserve_orders(quoted):
    quoted.set(reserve_orders=False)

    assert quoted.buy(5, "4.90", max_floor=1) == ["1 rejected (invalid_order)"]


def test_all_or_none_is_unseen_last_at_its_price_and_never_partly_filled(quoted):
    quoted.sell(5, "5.00", all_or_none=True)
    assert quoted.bbo == "10@4.80 x 10@5.20"
    quoted.sell(2, "5.00")

    assert quoted.buy(6, "5.00", tif="ioc")[1:] == ["3 trades 2@5.00 with 2", "3 cancelled (no_liquidity)"]
    assert quoted.buy(5, "5.00")[1:] == ["4 trades 5@5.00 with 1"]


def test_all_or_none_fills_once_the_other_side_is_large_enough(quoted):
    quoted.sell(3, "5.00")
    assert quoted.buy(5, "5.05", all_or_none=True) == ["2 accepted"]
    quoted.crash()

    assert quoted.sell(2, "5.02")[1:] == ["2 trades 3@5.00 with 1", "2 trades 2@5.02 with 3"]


def test_all_or_none_is_not_in_the_opening_auction(quoted):
    quoted.set(opening={"force_after_s": 0})
    quoted.halt()
    quoted.buy(5, "5.00", all_or_none=True)
    quoted.sell(5, "5.00")

    assert quoted.resume() == ["series queuing", "series open", "1 trades 5@5.00 with 2"]


@pytest.mark.parametrize(
    ("mode", "size", "lines", "left"),
    [
        ("smallest", 3, ["2 cancelled (self_trade)"], (1, 5, 5)),
        ("smallest", 8, ["1 cancelled (self_trade)"], (2, 8, 8)),
        ("decrement", 3, ["2 cancelled (self_trade)", "1 decremented (self_trade)"], (1, 2, 2)),
        ("decrement", 8, ["1 cancelled (self_trade)", "2 decremented (self_trade)"], (2, 3, 3)),
        ("decrement_leaves", 8, ["1 cancelled (self_trade)", "2 decremented (self_trade)"], (2, 8, 3)),
        ("decrement", 5, ["1 cancelled (self_trade)", "2 cancelled (self_trade)"], (2, 5, 0)),
    ],
)
def test_self_trade_modes_that_go_by_size(quoted, mode, size, lines, left):
    quoted.sell(5, "5.00", self_trade=SelfTrade.CANCEL_NEWEST)

    assert quoted.buy(size, "5.00", self_trade=SelfTrade(mode))[1:] == lines
    order = quoted.order(left[0])
    assert (order.params.quantity, order.leaves) == left[1:]


def test_a_decremented_order_goes_on_to_trade_what_is_left(quoted):
    quoted.sell(2, "5.00")
    quoted.sell(3, "5.00", self_trade=SelfTrade.DECREMENT)
    quoted.sell(20, "5.00")

    assert quoted.buy(10, "5.00", self_trade=SelfTrade.DECREMENT)[1:] == [
        "4 trades 2@5.00 with 1",
        "2 cancelled (self_trade)",
        "4 decremented (self_trade)",
        "4 trades 5@5.00 with 3",
    ]


@pytest.mark.parametrize(
    ("theirs", "prevented"),
    [({"firm": "ACME"}, True), ({"firm": "ACME", "self_trade_by_efid": True}, False), ({}, False)],
)
def test_prevention_spans_a_firms_sessions_unless_it_is_by_efid(quoted, theirs, prevented):
    mode = SelfTrade.CANCEL_NEWEST
    quoted.sell(1, "5.00", owner="OTHER", efid="BBBB", self_trade=mode, **theirs)

    lines = quoted.buy(1, "5.00", firm="ACME", efid="AAAA", self_trade=mode)
    assert lines[1:] == ["2 cancelled (self_trade)" if prevented else "2 trades 1@5.00 with 1"]


def test_a_fill_names_the_other_side(quoted):
    quoted.sell(1, "5.00", owner="OTHER", efid="BBBB", capacity="F")
    quoted.buy(1, "5.00")

    fills = [event.fill for event in quoted.events if getattr(event, "fill", None)]
    assert [(fill.contra, fill.contra_capacity) for fill in fills] == [("BBBB", "F"), ("", "C")]


def test_a_rejected_replace_can_cancel_its_order(quoted):
    quoted.buy(1, "4.90")

    assert quoted.replace(1, limit="9.00", cancel_on_reject=True) == [
        "1 not replaced (fat_finger)",
        "1 cancelled (replace_rejected)",
    ]


def test_a_bust_keeps_the_quantity_and_a_later_replace_changes_leaves_by_the_difference(quoted):
    quoted.buy(10, "4.90")
    quoted.sell(4, "4.90")
    trade, seller = quoted.trades[0], quoted.order(2).snapshot()
    quoted.do(commands.AmendTrade(trade, trade.price, 0, (seller,), None, None))

    states = [(o.params.quantity, o.filled, o.leaves, o.status) for o in map(quoted.order, (1, 2))]
    assert states == [(10, 0, 6, "new"), (4, 0, 0, "cancelled")]
    quoted.replace(1, quantity=12)
    assert quoted.bbo == "8@4.90 x 10@5.20"
    assert quoted.replace(1, quantity=4) == ["1 cancelled (nothing_left)"]


def test_a_mass_cancel_can_keep_gtc_orders_and_go_by_efid(quoted):
    quoted.buy(1, "4.90", efid="AAAA")
    quoted.buy(1, "4.90", efid="AAAA", tif="gtc")
    quoted.buy(1, "4.90", efid="BBBB")

    command = commands.MassCancel(Request("BROKER", "x"), keep_overnight=True, efid="AAAA")
    assert quoted.do(command) == ["mass cancel of 1", "1 cancelled (mass_cancel)"]


@pytest.fixture
def thin(market):
    market.quote("MM1", "5@4.95 x 5@5.00")
    market.quote("MM2", "- x 5@6.00")
    return market


def test_an_all_or_none_market_order_fills_within_its_drill_through_price_or_is_cancelled(thin):
    assert thin.buy(10, all_or_none=True) == ["1 accepted", "1 cancelled (no_liquidity)"]
    assert thin.texts == [
        f"no_liquidity: 5 can trade at once up to {thin.price('5.10')}; 10 must,"
        " and an all-or-none market order does not rest"
    ]
    assert thin.buy(5, all_or_none=True) == ["2 accepted", "2 trades 5@5.00 with MM1"]


@pytest.mark.parametrize("limit", [None, "6.00"])
def test_an_all_or_none_order_lifts_no_other_orders_protection(thin, limit):
    thin.buy(1_000, limit, all_or_none=True)

    assert thin.wait(ms=60_000) == []
    assert thin.buy(10, owner="OTHER")[1:] == ["2 trades 5@5.00 with MM1", "2 displayed 5.10 (drill_through)"]


def test_an_all_or_none_order_rests_at_its_own_drill_through_price_and_joins_no_other(thin):
    thin.buy(6, owner="OTHER")

    assert thin.buy(20, "7.00", all_or_none=True) == ["2 accepted", "2 displayed 6.10 (drill_through)"]
    thin.cancel(1)
    assert not thin.drilling


def test_an_all_or_none_order_does_not_pause(market):
    market.quote("MM1", "5@4.00 x 5@6.00")

    assert market.buy(10, "5.90", all_or_none=True) == ["1 accepted"]
    assert not market.drilling


@pytest.mark.parametrize(
    "instruction",
    [{"post_only": True}, {"tif": "ioc", "min_quantity": 9}, *({"self_trade": mode} for mode in SelfTrade)],
)
def test_no_other_instruction_drills_past_an_offer_that_it_leaves_standing(market, instruction):
    market.quote("MM1", "5@4.00 x -")
    market.sell(5, "6.00", self_trade=SelfTrade.CANCEL_NEWEST, capacity="M")
    market.buy(9, "7.00", **instruction)
    market.wait(ms=30_000)

    assert not market.drilling
    assert not (market.order(1).leaves and market.order(2).leaves)
