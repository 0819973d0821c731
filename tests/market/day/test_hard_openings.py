"""Series that open although the composite has no bid, no offer or a wide spread."""

import pytest

from gateway.market.rules.parameters import flat
from tests.market.desk import Desk


@pytest.fixture
def early():
    return Desk(at="09:29")


def test_a_missing_bid_counts_as_zero(early):
    early.quote("MM1", "- x 10@0.05")
    early.buy(1, "0.05")

    assert early.until("09:30") == ["series open", "auction 1@0.05", "1 trades 1@0.05 with MM1"]
    assert early.events[2].collar == (100, 2_750)


def test_a_market_buy_that_queued_before_the_quote_pays_the_offer(early):
    early.buy(1)
    assert early.until("09:30") == []

    assert early.quote("MM1", "- x 10@0.05")[-1] == "1 trades 1@0.05 with MM1"


def test_with_no_offer_the_quotes_enter_first(early):
    early.set(wide_market={"enabled": False})
    early.sell(1)
    early.quote("MM1", "10@2.00 x -")
    early.until("09:30")

    assert early.force_open() == ["series open", "1 trades 1@2.00 with MM1"]


@pytest.mark.parametrize("offer", ["1.80", "50.00"])
def test_with_no_offer_every_order_is_checked_against_the_nbbo_of_the_quotes(early, offer):
    early.quote("MM1", "5@1.00 x -")
    early.sell(1, offer, owner="OTHER")
    early.buy(1)
    early.until("09:30")

    assert early.force_open() == ["series open", "2 displayed 1.75 (wide_market)"]


def test_with_no_offer_all_or_none_orders_enter_last(early):
    early.quote("MM1", "5@1.00 x -")
    early.sell(5, "1.00", all_or_none=True, capacity="M")
    early.sell(5, "1.00", capacity="M")
    early.until("09:30")

    assert early.force_open() == ["series open", "2 trades 5@1.00 with MM1"]


def test_a_wide_series_opens_after_180_seconds(early):
    early.quote("MM1", "5@1.00 x 5@3.00")
    early.buy(1, "2.10")
    early.sell(1, "2.10")
    assert early.until("09:32:59.999") == []
    early.crash()

    assert early.until("09:33") == ["series open", "auction 1@2.10", "1 trades 1@2.10 with 2"]


def test_a_crossed_series_waits_until_it_is_not(early):
    early.quote("MM1", "5@3.10 x 5@5.00")
    early.away("5@1.00 x 5@3.00")
    assert early.until("10:00") == []
    early.crash()

    assert early.quote("MM1", "5@1.00 x 5@5.00") == ["series open"]


def test_zero_is_never(early):
    early.set(opening={"force_after_s": 0})
    early.buy(1)

    assert early.until("15:00") == []


def test_a_collar_of_a_hundred_million_ticks_is_not_walked(early):
    early.set(opening={"width": flat(99_999_999)}, fat_finger={"enabled": False})
    early.quote("MM1", "1@1.00 x 1@999999.00")
    early.buy(2, "600000.00")
    early.sell(2, "7.00")

    assert early.until("09:30")[1] == "auction 2@500000.00"
