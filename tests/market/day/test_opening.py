"""The queuing book, the opening auction and halts, with an opening width of 0.50."""

import pytest

from gateway.market import commands
from gateway.market.orders import SelfTrade
from gateway.market.reasons import RefusedError
from gateway.market.rules.parameters import Allocation, flat
from tests.market.desk import Desk


@pytest.fixture
def early(mirrored):
    return Desk(mirrored=mirrored, at="09:00")


@pytest.fixture
def queuing(early):
    """The collar is 4.75 to 5.25."""
    early.quote("MM1", "5@4.80 x 5@5.20")
    return early


def test_orders_queue_unseen_until_half_past_nine(queuing):
    assert queuing.buy(2, "5.00") == ["1 accepted"]
    assert queuing.sell(2, "5.00") == ["2 accepted"]
    assert queuing.until("09:29:59.999") == []
    assert queuing.bbo == "- x -"

    assert queuing.until("09:30") == ["series open", "auction 2@5.00", "1 trades 2@5.00 with 2"]
    assert queuing.bbo == "5@4.80 x 5@5.20"


@pytest.mark.parametrize("tif", ["ioc", "fok"])
def test_an_immediate_order_cannot_queue(queuing, tif):
    assert queuing.buy(1, "5.00", tif=tif) == ["1 rejected (not_open)"]


@pytest.mark.parametrize(
    ("buys", "sells", "auction"),
    [
        (["5@5.10", "5@5.05"], ["4@4.90", "6@5.05"], "auction 10@5.05"),
        (["5@5.10", "3@5.04"], ["5@4.90"], "auction 5@5.05"),
        (["5@5.10"], ["5@4.90"], "auction 5@5.00"),
        (["5@5.15"], ["5@5.05"], "auction 5@5.05"),
    ],
    ids=["most_volume", "least_imbalance", "the_midpoint", "nearest_the_midpoint"],
)
def test_the_opening_price(queuing, buys, sells, auction):
    for send, orders in ((queuing.buy, buys), (queuing.sell, sells)):
        for order in orders:
            size, limit = order.split("@")
            send(int(size), limit)

    assert queuing.until("09:30")[1] == auction


def test_of_two_prices_equally_near_the_midpoint_the_lower_wins():
    market = Desk(at="09:00")
    market.quote("MM1", "5@4.80 x 5@5.21")
    market.buy(1)
    market.sell(1)

    assert market.until("09:30")[1] == "auction 1@5.00"


def test_the_auction_stays_within_the_collar_and_the_rest_drills_from_it(queuing):
    queuing.buy(9)
    queuing.sell(1, "5.25")
    queuing.sell(1, "5.26")
    queuing.sell(1, "5.36")

    assert queuing.until("09:30") == [
        "series open",
        "auction 6@5.25",
        "1 trades 5@5.25 with MM1",
        "1 trades 1@5.25 with 2",
        "1 trades 1@5.26 with 3",
        "1 displayed 5.35 (drill_through)",
    ]
    assert queuing.wait(ms=1000) == ["1 trades 1@5.36 with 4", "1 displayed 5.45 (drill_through)"]


def test_the_auction_does_not_trade_through_the_away_quote(early):
    early.away("5@4.90 x 5@5.10")
    early.buy(1, "5.15")
    early.sell(1, "5.11")

    assert early.until("09:30") == ["series open", "1 displayed 5.09 (away_market)"]


def test_market_orders_come_first_then_price_then_the_classes_allocation(queuing):
    queuing.set(allocation=Allocation.PRO_RATA)
    queuing.buy(2, "5.00")
    queuing.buy(6, "5.00")
    queuing.buy(1, "5.10")
    queuing.buy(1)
    queuing.sell(6, "5.00")

    assert queuing.until("09:30")[2:] == [
        "4 trades 1@5.00 with 5",
        "3 trades 1@5.00 with 5",
        "1 trades 1@5.00 with 5",
        "2 trades 3@5.00 with 5",
    ]


def test_post_only_and_self_trade_prevention_do_not_apply_in_the_auction(queuing):
    queuing.buy(1, "5.00", post_only=True, self_trade=SelfTrade.CANCEL_BOTH)
    queuing.sell(1, "5.00", self_trade=SelfTrade.CANCEL_BOTH)

    assert queuing.until("09:30")[-1] == "1 trades 1@5.00 with 2"


def test_what_is_left_of_an_at_the_open_order_is_cancelled(queuing):
    queuing.buy(6, "5.20", tif="at_open")

    assert queuing.until("09:30")[2:] == ["1 trades 5@5.20 with MM1", "1 cancelled (at_open)"]
    assert queuing.buy(1, "5.00", tif="at_open") == ["2 rejected (invalid_order)"]


@pytest.mark.parametrize(
    ("quote", "away", "opens"),
    [
        ("5@4.75 x 5@5.25", "- x -", True),
        ("5@4.75 x 5@5.26", "- x -", False),
        ("5@4.75 x -", "- x 5@5.25", True),
        ("5@4.75 x -", "- x -", False),
        ("5@5.00 x -", "- x 5@5.00", True),
        ("5@5.01 x -", "- x 5@5.00", False),
    ],
)
def test_a_marketable_queue_needs_a_two_sided_uncrossed_narrow_composite(early, quote, away, opens):
    early.quote("MM1", quote)
    early.away(away)
    early.buy(1)

    assert ("series open" in early.until("09:30")) == opens


@pytest.fixture
def stuck(early):
    early.quote("MM1", "5@4.50 x 5@5.50")
    early.buy(1, "5.00")
    early.sell(1, "5.00")
    assert early.until("09:31") == []
    return early


AUCTION = ["series open", "auction 1@5.00", "1 trades 1@5.00 with 2"]


def test_it_opens_when_the_composite_narrows(stuck):
    assert stuck.quote("MM2", "5@4.80 x 5@5.20") == AUCTION


def test_it_opens_when_an_operator_forces_it(stuck):
    assert stuck.force_open() == AUCTION
    with pytest.raises(RefusedError, match="is waiting to open"):
        stuck.force_open()


def test_it_opens_when_an_operator_allows_a_greater_width(stuck):
    assert stuck.set(opening={"width": flat(100)}) == AUCTION


def test_it_opens_when_no_queued_order_is_marketable_any_more(stuck):
    assert stuck.buy(1, "5.05") == ["3 accepted"]
    assert stuck.cancel(1) == ["1 cancelled"]
    assert stuck.replace(3, limit="4.99") == ["3 replaced", "series open"]
    assert stuck.bbo == "1@4.99 x 1@5.00"


def test_with_no_two_sided_composite_orders_meet_the_pipeline_in_time_order():
    market = Desk(at="09:00")
    market.sell(1, "0.60", capacity="M")
    market.buy(2)
    market.sell(1, capacity="M", limit="0.65")
    assert market.until("09:30") == []

    assert market.force_open() == [
        "series open",
        "2 trades 1@0.60 with 1",
        "2 displayed 0.75 (wide_market)",
        "3 trades 1@0.75 with 2",
    ]


def test_a_halt_ends_a_drill_through_and_the_series_reopens_with_an_auction(market):
    market.quote("MM1", "5@4.80 x 1@5.20")
    market.buy(2)

    assert market.halt() == ["series halted", "1 restated (queued)"]
    assert (market.bbo, market.drilling) == ("- x -", False)
    assert market.buy(1, tif="ioc") == ["2 rejected (halted)"]
    assert market.quote("MM1", "5@4.80 x 1@5.20") == []
    assert market.wait(ms=5000) == []
    assert market.resume() == ["series queuing", "series open", "auction 1@5.20", "1 trades 1@5.20 with MM1"]


def test_stops_sleep_through_a_halt(market):
    market.quote("MM1", "5@4.80 x 5@5.20")
    market.buy(1, stop="5.00")
    market.halt()

    assert market.away(last_sale="5.00") == []
    assert market.resume()[2:] == ["1 elected (stop_elected)", "1 trades 1@5.20 with MM1"]


def test_a_class_halt_covers_every_series_and_only_the_class_can_be_resumed(plain):
    assert plain.do(commands.Halt("XYZ")) == ["series halted"]
    assert plain.do(commands.ListSeries("XYZ280616P00100000")) == ["series halted"]
    with pytest.raises(RefusedError, match="resume the class"):
        plain.resume()

    assert plain.do(commands.Resume("XYZ")) == ["series queuing", "series open"] * 2
