"""The operator's fill of one order, the house's orders, and the reset of the whole market."""

import pytest

from gateway.market import commands
from gateway.market.orders import OrderParams
from gateway.market.reasons import RefusedError
from gateway.market.rules.risk import Limit, RiskProfile
from gateway.market.sides import BUY
from gateway.market.times import NEVER
from tests.market.desk import FLAT_RULES, SERIES, moment


@pytest.fixture
def resting(market):
    market.quote("MM1", "5@4.90 x 5@5.10")
    market.buy(5, "5.00")
    market.buy(5, "4.95")
    return market


def test_exactly_the_given_order_fills_although_others_are_ahead(resting):
    order = resting.order(2)

    assert resting.do(commands.FillOrder(order.id, 2)) == ["the house trades 2@4.95 with 2"]
    assert resting.do(commands.FillOrder(order.id, price=resting.cents("4.92"))) == [
        "the house trades 3@4.92 with 2"
    ]
    assert (resting.order(2).status, resting.bbo) == ("filled", "5@5.00 x 5@5.10")


@pytest.mark.parametrize(
    ("size", "price", "named"),
    [(6, None, "from 1 to the 5"), (0, None, "from 1"), (1, "5.01", "beyond the order's")],
)
def test_a_fill_that_the_order_does_not_allow_changes_nothing(resting, size, price, named):
    with pytest.raises(RefusedError, match=named):
        resting.do(commands.FillOrder(resting.order(1).id, size, resting.cents(price)))
    assert resting.core.collect().events == []


def test_a_house_order_that_is_rejected_says_why(plain):
    plain.quote("MM1", "5@4.90 x 5@5.10")

    with pytest.raises(RefusedError, match=r"limit 9\.00 is more than 1\.00 above") as raised:
        plain.do(commands.HouseOrder(OrderParams("*HOUSE", "1", SERIES, BUY, 1, 900)))
    assert raised.value.notice.code == "fat_finger"


def test_a_reset_leaves_nothing_and_gives_no_number_twice(resting):
    core, books = resting.core, resting.core.books
    resting.do(commands.SetRisk(RiskProfile("BROKER", (Limit(count=9),))))
    resting.do(commands.DefineClass("XYZ", ("XYZ",), FLAT_RULES, scripted=True, market="A"))
    resting.buy(6)
    before = resting.trades[-1]
    core.apply(commands.NewOrder(OrderParams("BROKER", "uncommitted", SERIES, BUY, 1, 1)))

    assert resting.do(commands.Reset(moment("09:00"))) == ["uncommitted accepted"]
    assert (books, core.private, core.store.orders, core.store.risk) == ({}, {}, {}, {})
    assert (core.store.now, core.store.timers.next_due) == (moment("09:00"), NEVER)
    assert (resting.stored.classes, resting.stored.books, resting.stored.orders) == ({}, {}, {})

    resting.crash()
    resting.do(commands.DefineClass("XYZ", ("XYZ",), FLAT_RULES))
    resting.do(commands.ListSeries(SERIES))
    resting.quote("MM1", "5@4.90 x 5@5.10")
    resting.buy(1)
    after = resting.trades[-1]
    assert (after.id > before.id, after.seq, resting.stored.records) == (True, before.seq + 1, {})
