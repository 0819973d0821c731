from datetime import datetime

import pytest

from gateway.chain.listing import plan
from gateway.chain.reader import ChainError, read_chain
from gateway.market.commands import DefineClass
from gateway.market.market import Market
from gateway.market.nbbo import Top
from gateway.market.prices import Ticks
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.market.times import time_of


def market_at(moment="2027-01-04T10:00:00-05:00", hours=Hours.ALWAYS_OPEN, **classes):
    market = Market(VENUES["C1"], hours, time_of(datetime.fromisoformat(moment)))
    for name, rules in classes.items():
        market.apply(DefineClass(name, (name,), rules))
    return market


def load(market, *rows, only_class=None):
    planned = plan(read_chain("\n".join(rows).encode()), market, only_class)
    for command in planned.commands:
        market.apply(command)
    return planned.summary()


def test_spx_takes_spxw_and_cboes_parameters_and_expired_series_are_counted():
    market = market_at()

    summary = load(
        market,
        "SPXW270104C05000000,0,0.05",
        "SPX270618P05000000,10,0",
        "SPXW270101C05000000,1,2",
        "OLD261218C00100000,1,2",
        "ABC270618C00100000,0,0",
    )

    assert summary == {
        "listed": 3,
        "expired": 2,
        "without_bid": 2,
        "without_offer": 2,
        "rounded": 0,
        "classes": ["SPX", "ABC"],
    }
    assert set(market.listings.classes) == {"SPX", "ABC"}
    weekly = market.books["SPXW270104C05000000"]
    assert weekly.option_class.name == "SPX"
    assert weekly.option_class.rules.wide_market.width.at(300) == 40
    assert weekly.bbo() == Top(None, 0, 5, 10)
    assert weekly.state.pinned


def test_after_the_close_the_days_series_have_expired():
    market = market_at("2027-01-04T18:00:00-05:00", Hours.EXCHANGE)

    summary = load(market, "XYZ270104C00100000,1,2", "XYZ270105C00100000,1,2")

    assert (summary["listed"], summary["expired"]) == (1, 1)


@pytest.mark.parametrize(
    ("quote", "top"),
    [
        ("1.02,1.03", Top(100, 10, 105, 10)),
        ("2.99,3.01", Top(295, 10, 310, 10)),
        ("0.01,0.04", Top(None, 0, 5, 10)),
        ("3.00,3.00", Top(300, 10, 310, 10)),
    ],
)
def test_a_quote_off_tick_or_locked_widens(quote, top):
    market = market_at(XYZ=ClassRules(ticks=Ticks.STANDARD))

    assert load(market, f"XYZ270618C00100000,{quote}", only_class="XYZ")["rounded"] == 1
    assert market.books["XYZ270618C00100000"].bbo() == top
    assert not market.books["XYZ270618C00100000"].state.pinned


def test_loading_again_replaces_the_house_quotes():
    market = market_at()
    for quote in ("1,2", "1,2", "3,4"):
        load(market, f"XYZ270618C00100000,{quote}")

    assert sorted(order.price for order in market.store.orders.values()) == [300, 400]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("XYZ1270618C00100000,1,2", "class XYZ does not have the root XYZ1: add it to classes.XYZ.roots"),
        ("ABC270618C00100000,1,2", "the root ABC belongs to class ABC, not to XYZ"),
        ("XYZ270618P00100000,1,101", "101.00 is outside 0.01 to 100.00"),
    ],
)
def test_a_row_that_the_class_cannot_take_is_named_and_nothing_is_listed(row, message):
    market = market_at(XYZ=ClassRules(max_price=10_000), ABC=ClassRules())

    with pytest.raises(ChainError) as caught:
        load(market, "XYZ270618C00100000,1,2", row, only_class="XYZ")

    assert str(caught.value) == f"line 2: {row.split(',')[0]}: {message}"
    assert not market.books


def test_a_class_keeps_the_roots_that_it_was_given():
    with pytest.raises(ChainError, match=r"add it to classes\.SPX\.roots"):
        load(market_at(SPX=ClassRules()), "SPXW270618C05000000,1,2")
