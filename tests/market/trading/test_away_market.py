"""Nothing is routed, so the away quote caps where an order trades and where it is displayed."""

import pytest

from gateway.market import commands
from gateway.market.nbbo import Top
from gateway.market.prices import Ticks


@pytest.fixture
def capped(market):
    market.quote("MM1", "5@4.50 x 5@5.50")
    market.away("5@4.40 x 5@5.00")
    return market


@pytest.mark.parametrize(
    ("offer", "outcome"), [("5.00", "1 trades 1@5.00 with MM2"), ("5.01", "1 displayed 4.99 (away_market)")]
)
def test_an_order_trades_at_the_away_price_but_no_worse(capped, offer, outcome):
    capped.quote("MM2", f"- x 1@{offer}")

    assert capped.buy(1, "5.05") == ["1 accepted", outcome]


def test_a_limit_that_would_lock_is_displayed_one_tick_short(capped):
    assert capped.buy(1, "4.99") == ["1 accepted"]
    assert capped.buy(1, "5.00") == ["2 accepted", "2 displayed 4.99 (away_market)"]
    assert capped.quote("MM2", "1@5.00 x -") == ["MM2 displayed 4.99 (away_market)"]


def test_an_off_tick_away_quote_caps_at_the_next_valid_tick(capped):
    capped.set(ticks=Ticks.STANDARD)
    capped.away("- x 5@4.97")

    assert capped.buy(1, "5.00") == ["1 accepted", "1 displayed 4.90 (away_market)"]


def test_an_iso_trades_through_and_crosses(capped):
    assert capped.buy(6, "5.60", iso=True) == ["1 accepted", "1 trades 5@5.50 with MM1"]
    assert capped.bbo == "1@5.60 x -"


def test_an_ioc_does_not_trade_through(capped):
    capped.quote("MM2", "- x 1@5.01")

    assert capped.buy(1, tif="ioc") == ["1 accepted", "1 cancelled (no_liquidity)"]


def test_a_held_order_moves_back_as_the_away_quote_does_and_never_retreats(capped):
    capped.buy(1, "5.08")

    assert capped.away("- x 5@5.05") == ["1 displayed 5.04 (away_market)"]
    assert capped.away("- x 5@4.90") == []
    assert capped.away("- x 5@5.20") == ["1 displayed 5.08 (away_market)"]


def test_a_held_order_trades_when_the_away_quote_moves_back_and_not_on_other_news(capped):
    capped.buy(1, "5.08")
    capped.quote("MM2", "- x 1@5.00")

    assert capped.away("9@4.45 x 9@5.00", last_sale="4.70") == []
    assert capped.away("- x -") == ["1 trades 1@5.00 with MM2"]


def test_cancel_back_cancels_instead(capped):
    assert capped.buy(1, "4.99", cancel_back=True) == ["1 accepted"]
    assert capped.buy(1, "5.00", cancel_back=True) == ["2 accepted", "2 cancelled (away_market)"]


def test_with_no_tick_short_of_the_away_quote_the_order_is_cancelled(plain):
    plain.away("- x 5@0.01")

    assert plain.buy(1, "0.01") == ["1 accepted", "1 cancelled (away_market)"]


def test_a_drill_through_holds_at_the_cap_and_steps_on_from_there(capped):
    assert capped.buy(1, "5.60") == ["1 accepted", "1 displayed 4.99 (drill_through)"]
    assert capped.wait(ms=3500) == []
    assert capped.away("- x -") == []
    assert capped.wait(ms=500) == ["1 displayed 5.09 (drill_through)"]
    assert capped.check("drill_through").iteration == 2


def test_a_resting_order_that_the_away_quote_crosses_stays(capped):
    capped.buy(1, "4.90")

    assert capped.away("- x 5@4.80") == []
    assert capped.bbo == "1@4.90 x 5@5.50"


def test_an_away_update_changes_only_what_it_gives(plain):
    def after(**given):
        plain.do(commands.SetAway(plain.series, **given))
        return plain.book.state.away

    assert after(bid=100) == Top(100, 1)
    assert after(bid_size=7, ask=120, ask_size=3) == Top(100, 7, 120, 3)
    assert after(bid=105) == Top(105, 7, 120, 3)
    assert after(bid=None) == Top(None, 0, 120, 3)
    assert after(ask_size=0) == Top()
