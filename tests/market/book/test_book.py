"""Matching, allocation, quotes and the instructions that an order can carry."""

from random import Random

import pytest

from gateway.market import commands
from gateway.market.nbbo import Top
from gateway.market.orders import SelfTrade
from gateway.market.prices import format_price
from gateway.market.requests import Request
from gateway.market.rules.parameters import Allocation
from gateway.market.sides import BUY
from tests.market.desk import SERIES


@pytest.fixture
def quoted(market):
    market.quote("MM1", "5@4.50 x 5@5.50")
    return market


def test_trades_happen_at_the_resting_prices_best_first(quoted):
    quoted.sell(1, "5.05")
    quoted.sell(1, "5.00")

    assert quoted.buy(3, "5.08") == ["3 accepted", "3 trades 1@5.00 with 2", "3 trades 1@5.05 with 1"]
    assert (quoted.bbo, quoted.order(3).status) == ("1@5.08 x 5@5.50", "partially_filled")
    assert quoted.book.state.last_sale == quoted.cents("5.05")


def test_a_book_of_many_levels_stays_in_price_order(plain):
    prices = [format_price(cents) for cents in range(100, 1_600)]
    for price in Random(1).sample(prices, len(prices)):
        plain.sell(1, price, iso=True)

    trades = plain.buy(len(prices), prices[-1], iso=True)[1:]

    assert [line.split()[2] for line in trades] == [f"1@{price}" for price in prices]
    assert plain.bbo == "- x -"


def test_the_nbbo_is_the_better_of_our_book_and_the_away_quote(plain):
    plain.quote("MM1", "5@4.50 x 5@5.50")
    plain.away("2@4.60 x 3@5.50")

    assert str(plain.book.nbbo()) == "4.60 x 5.50"
    assert plain.book.bbo().merged(plain.book.state.away) == Top(460, 2, 550, 8)


@pytest.mark.parametrize(
    ("allocation", "resting", "wanted", "shares"),
    [
        (Allocation.PRICE_TIME, "F2 C10 F8", 5, [(1, 2), (2, 3)]),
        (Allocation.PRO_RATA, "F10 C30 F60", 10, [(1, 1), (2, 3), (3, 6)]),
        # 0.5, 1.75 and 2.75: the two leftovers go to the larger remainders.
        (Allocation.PRO_RATA, "F2 F7 F11", 5, [(2, 2), (3, 3)]),
        # Equal remainders go by time, whatever the size.
        (Allocation.PRO_RATA, "F5 F5 F5", 4, [(1, 2), (2, 1), (3, 1)]),
        (Allocation.PRO_RATA, "F1 F3", 2, [(1, 1), (2, 1)]),
        (Allocation.PRO_RATA, "F3 F1", 2, [(1, 2)]),
        (Allocation.PRO_RATA, "F1 " * 30 + "F70", 10, [(1, 1), (2, 1), (3, 1), (31, 7)]),
        (Allocation.PRO_RATA_CUSTOMER, "F10 C2 C9", 5, [(2, 2), (3, 3)]),
        (Allocation.PRO_RATA_CUSTOMER, "F10 C2 M30", 10, [(2, 2), (1, 2), (3, 6)]),
    ],
)
def test_allocation(quoted, allocation, resting, wanted, shares):
    quoted.set(allocation=allocation)
    for order in resting.split():
        quoted.sell(int(order[1:]), "5.00", capacity=order[0])
    buyer = len(resting.split()) + 1

    assert quoted.buy(wanted, "5.00")[1:] == [f"{buyer} trades {size}@5.00 with {n}" for n, size in shares]


@pytest.mark.parametrize(
    ("requotes", "first"),
    [
        (["5@4.40 x 5@5.50"], "MM1"),
        (["5@4.50 x 4@5.50"], "MM1"),
        (["5@4.50 x 6@5.50"], "MM2"),
        (["5@4.50 x 5@5.51", "5@4.50 x 5@5.50"], "MM2"),
    ],
)
def test_a_quote_side_keeps_priority_unless_it_moves_or_grows(quoted, requotes, first):
    quoted.quote("MM2", "- x 5@5.50")
    for requote in requotes:
        quoted.quote("MM1", requote)

    assert quoted.buy(1) == ["1 accepted", f"1 trades 1@5.50 with {first}"]


@pytest.mark.parametrize("bid", ["-", "0@4.50"])
def test_a_side_left_out_or_of_size_zero_is_removed(quoted, bid):
    assert quoted.quote("MM1", f"{bid} x 2@5.40") == []
    assert quoted.bbo == "- x 2@5.40"


def test_a_maker_never_trades_with_the_quote_that_it_replaces(quoted):
    assert quoted.quote("MM1", "5@5.60 x 5@5.70") == []
    assert quoted.bbo == "5@5.60 x 5@5.70"


def test_a_refused_quote_leaves_the_old_one(quoted):
    assert quoted.quote("MM1", "5@5.00 x 5@5.00") == ["MM1 refused (crossed_quote)"]
    assert quoted.bbo == "5@4.50 x 5@5.50"


def test_house_quotes_come_back_after_a_fill_and_never_pile_up(market):
    for _ in range(2):
        market.do(commands.ListSeries(market.series, (market.top("5@4.90 x 5@5.00"),)))

    assert market.buy(5) == ["1 accepted", "1 trades 5@5.00 with the house"]
    market.wait(ms=2999)
    assert market.bbo == "5@4.90 x -"
    market.wait(ms=1)
    assert market.bbo == "5@4.90 x 5@5.00"


@pytest.mark.parametrize(
    ("quantity", "params", "outcome"),
    [
        (5, {"tif": "fok"}, ["1 trades 5@5.50 with MM1"]),
        (6, {"tif": "fok"}, ["1 cancelled (fok)"]),
        (9, {"tif": "ioc", "min_quantity": 5}, ["1 trades 5@5.50 with MM1", "1 cancelled (no_liquidity)"]),
        (9, {"tif": "ioc", "min_quantity": 6}, ["1 cancelled (min_quantity)"]),
    ],
)
def test_fok_and_minimum_quantity(quoted, quantity, params, outcome):
    assert quoted.buy(quantity, "5.50", **params) == ["1 accepted", *outcome]


def test_post_only_rests_but_never_takes(quoted):
    assert quoted.buy(1, "5.49", post_only=True) == ["1 accepted"]
    assert quoted.buy(1, "5.50", post_only=True) == ["2 rejected (post_only)"]
    assert quoted.quote("MM2", "1@5.50 x -", post_only=True) == ["MM2 cancelled (post_only)"]


def test_post_only_is_cancelled_when_a_new_price_would_take(quoted):
    quoted.away("- x 5@5.45")
    assert quoted.buy(1, "5.50", post_only=True) == ["1 accepted", "1 displayed 5.44 (away_market)"]

    assert quoted.away("- x -") == ["1 cancelled (post_only)"]


@pytest.mark.parametrize(
    ("mode", "outcome"),
    [
        (SelfTrade.CANCEL_NEWEST, ["4 cancelled (self_trade)"]),
        (SelfTrade.CANCEL_BOTH, ["2 cancelled (self_trade)", "4 cancelled (self_trade)"]),
        (SelfTrade.CANCEL_OLDEST, ["2 cancelled (self_trade)", "4 trades 2@5.01 with 3"]),
    ],
)
def test_the_incoming_orders_mode_prevents_a_self_trade(quoted, mode, outcome):
    quoted.sell(1, "5.00", owner="OTHER")
    quoted.sell(1, "5.01", self_trade=SelfTrade.CANCEL_NEWEST)
    quoted.sell(2, "5.01", owner="OTHER")

    assert quoted.buy(3, "5.05", self_trade=mode) == ["4 accepted", "4 trades 1@5.00 with 1", *outcome]


@pytest.mark.parametrize("allocation", Allocation)
def test_cancel_oldest_shares_out_as_if_its_own_orders_were_gone(quoted, allocation):
    quoted.set(allocation=allocation)
    marked = {"self_trade": SelfTrade.CANCEL_OLDEST, "capacity": "F"}
    for _ in range(20):
        quoted.sell(9, "5.00", **marked)
    quoted.sell(2, "5.00", owner="OTHER", **marked)

    assert quoted.buy(2, "5.00", **marked)[1:] == [
        *(f"{number} cancelled (self_trade)" for number in range(1, 21)),
        "22 trades 2@5.00 with 21",
    ]


@pytest.mark.parametrize("other", [{"self_trade": None}, {"owner": "OTHER"}, {"self_trade_group": "B"}])
def test_prevention_needs_both_marked_with_one_owner_and_group(quoted, other):
    marked = {"self_trade": SelfTrade.CANCEL_BOTH}
    quoted.sell(1, "5.00", **marked | other)

    assert quoted.buy(1, "5.00", **marked) == ["2 accepted", "2 trades 1@5.00 with 1"]


def test_a_fok_that_fails_cancels_none_of_its_owners_orders(quoted):
    quoted.sell(5, "5.00", self_trade=SelfTrade.CANCEL_OLDEST)

    assert quoted.buy(1, "5.00", tif="fok", self_trade=SelfTrade.CANCEL_OLDEST)[1:] == ["2 cancelled (fok)"]


@pytest.mark.parametrize(
    ("filters", "outcome", "bbo"),
    [
        ({"side": BUY}, ["mass cancel of 2", "MM1 cancelled", "1 cancelled"], "1@4.00 x 5@5.50"),
        ({"roots": ("XYZ",)}, ["mass cancel of 3", *["MM1 cancelled"] * 2, "1 cancelled"], "1@4.00 x -"),
        ({"quotes_only": True, "series": (SERIES, SERIES)}, ["mass cancel of 2"], "1@4.60 x -"),
        ({"roots": ("ABC",)}, ["mass cancel of 0 (unknown_series)"], "1@4.60 x 5@5.50"),
    ],
)
def test_mass_cancel_takes_only_the_owners_orders_that_match(plain, filters, outcome, bbo):
    plain.quote("MM1", "5@4.50 x 5@5.50")
    plain.buy(1, "4.60", owner="MM1")
    plain.buy(1, "4.00")

    lines = plain.do(commands.MassCancel(Request("MM1", "all"), **filters))

    assert [line.removesuffix(" (mass_cancel)") for line in lines] == outcome
    assert plain.bbo == bbo
