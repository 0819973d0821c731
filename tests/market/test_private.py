"""Private markets, in which a CompID has the ordinary symbols to itself."""

import pytest

from gateway.market import commands
from gateway.market.nbbo import Top
from gateway.market.reasons import Notice
from gateway.market.requests import Request
from gateway.market.rules.risk import Limit, RiskProfile
from tests.market.desk import FLAT_RULES, SERIES

OVER = Notice("certification", "the test is over")


@pytest.fixture
def markets(plain):
    """The offer is 1.10 in public, 2.10 for firm A and 3.10 for firm B."""
    plain.quote("MM1", "5@1.00 x 5@1.10")
    for name, bid in (("A", 200), ("B/1", 300)):
        plain.do(commands.DefineClass("XYZ", ("XYZ",), FLAT_RULES, scripted=True, market=name))
        plain.do(commands.ListSeries(SERIES, (Top(bid, 5, bid + 10, 5),), market=name))
    plain.crash()
    return plain


def test_each_firm_trades_in_its_own_book_under_the_same_symbol(markets):
    assert markets.buy(1, owner="A")[1:] == ["1 trades 1@2.10 with the house"]
    assert (markets.changes.shown, list(markets.changes.books)) == (set(), [f"A/{SERIES}"])
    assert markets.buy(1, owner="B/1")[1:] == ["2 trades 1@3.10 with the house"]
    assert markets.buy(1, owner="C")[1:] == ["3 trades 1@1.10 with MM1"]
    assert [(t.series, t.market, t.seq) for t in markets.trades] == [(SERIES, m, 1) for m in ("A", "B/1", "")]
    assert (list(markets.core.books), markets.bbo) == ([SERIES], "5@1.00 x 4@1.10")


def test_only_the_house_can_name_a_market(markets):
    markets.buy(2, "2.05", owner="A")

    assert markets.sell(1, "2.05", owner="C", market="A") == ["2 accepted"]
    assert markets.quote("MM2", "- x 1@2.05", market="A") == []
    assert markets.sell(1, "2.05", owner="*FIRM", market="A") == ["the house trades 1@2.05 with 1"]


def test_quotes_replaces_and_mass_cancels_stay_in_the_private_book(markets):
    markets.quote("A", "1@2.01 x 1@2.09")
    markets.buy(1, "2.02", owner="A")
    markets.replace(1, limit="2.03", market="")

    assert markets.core.private["A"].books[SERIES].bbo() == Top(203, 1, 209, 1)
    assert markets.do(commands.MassCancel(Request("A", "x"), (SERIES,)))[0] == "mass cancel of 3"
    assert markets.bbo == "5@1.00 x 5@1.10"


def test_once_its_class_is_removed_the_firm_is_in_the_public_market_again(markets):
    markets.do(commands.SetRisk(RiskProfile("A", max_notional=10_000), market="A"))
    markets.buy(1, "2.02", owner="A")

    assert markets.do(commands.RemoveClass("XYZ", OVER, market="A")) == ["1 cancelled (certification)"]
    assert (list(markets.core.private), markets.stored.records) == (["B/1"], {})
    markets.crash()
    assert markets.buy(1, owner="A")[1:] == ["2 trades 1@1.10 with MM1"]


def test_public_risk_controls_do_not_count_private_trading_nor_the_reverse(markets):
    markets.do(commands.SetRisk(RiskProfile("A", (Limit(count=1),))))
    assert markets.buy(1, owner="A")[1:] == ["1 trades 1@2.10 with the house"]

    markets.do(commands.SetRisk(RiskProfile("A", (Limit(count=1),)), market="A"))
    assert markets.buy(1, owner="A")[2:] == ["firm A in XYZ blocked (risk_limit)"]
    assert markets.core.store.risk[""].blocks == {}


def test_a_series_delisted_in_private_does_not_fall_through_to_the_public_book(markets):
    markets.do(commands.DelistSeries(SERIES, OVER, market="A"))

    assert markets.buy(1, owner="A") == ["1 rejected (unknown_series)"]


def test_the_venue_can_cancel_an_owners_orders_in_one_markets_series(markets):
    markets.buy(1, "2.02", owner="A")

    assert markets.do(commands.CancelAll("A", OVER, series=(SERIES,))) == []
    assert markets.do(commands.CancelAll("A", OVER, series=(SERIES,), market="A")) == [
        "1 cancelled (certification)"
    ]
