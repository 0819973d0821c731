"""How long an order may drill in a market that never closes, and how many of a session's may at once."""

import pytest

from tests.market.desk import Desk


def test_with_no_close_an_order_is_cancelled_after_120_seconds(plain):
    plain.quote("MM1", "1@1.00 x 1@1.10")
    plain.buy(2)
    plain.wait(ms=30_500)
    plain.buy(1)
    plain.crash()

    assert "1 cancelled (drill_through_timeout)" not in plain.wait(ms=89_499)
    assert plain.wait(ms=1) == ["1 cancelled (drill_through_timeout)", "2 displayed 13.20 (drill_through)"]
    plain.wait(ms=30_499)
    assert plain.wait(ms=1) == ["2 cancelled (drill_through_timeout)"]
    assert plain.bbo == "1@1.00 x -"


@pytest.mark.parametrize(("at", "seconds"), [("10:00", 120), (None, 0)])
def test_it_goes_on_under_exchange_hours_or_with_no_limit(at, seconds):
    market = Desk(at=at)
    market.set(drill_through={"max_duration_s": seconds})
    market.quote("MM1", "1@1.00 x 1@1.10")
    market.buy(2)

    assert market.wait(ms=200_000)[-1] == "1 displayed 21.20 (drill_through)"


def test_a_session_may_have_500_drilling_orders(plain):
    plain.quote("MM1", "1@1.00 x -")
    for _ in range(500):
        assert plain.buy(1)[0].endswith("accepted")
    plain.crash()

    assert plain.buy(1) == ["501 rejected (too_many_drilling)"]
    assert plain.buy(1, owner="OTHER")[0] == "502 accepted"
    plain.cancel(1)
    assert plain.buy(1)[0] == "503 accepted"


@pytest.fixture
def full(market):
    """The session is at its limit of one, with a buy that drills at 5.10."""
    market.core.store.max_drilling["BROKER"] = 1
    market.quote("MM1", "1@4.90 x 1@5.00")
    market.buy(2)
    return market


def test_the_limit_spares_what_will_not_rest_in_a_drill_through(full):
    assert full.buy(1, "4.95") == ["2 accepted"]
    full.quote("MM2", "- x 1@5.30")
    assert full.sell(1, tif="ioc", limit="5.20") == ["3 accepted", "3 cancelled (no_liquidity)"]
    assert full.replace(1, quantity=5)[1:] == ["1 trades 1@5.30 with MM2", "1 displayed 5.40 (drill_through)"]
    assert full.sell(1, "5.40", tif="ioc")[1:] == ["4 trades 1@5.40 with 1"]


def test_it_spares_a_limit_order_that_is_at_most_100_steps_from_its_limit(plain):
    plain.core.store.max_drilling["BROKER"] = 1
    plain.buy(1)

    assert plain.buy(1, "10.75") == ["2 accepted", "2 displayed 0.75 (drill_through)"]
    assert plain.buy(1, "10.76") == ["3 rejected (too_many_drilling)"]


def test_a_stop_or_a_queued_order_over_the_limit_is_cancelled(full):
    assert full.buy(1, stop="5.00")[1:] == ["2 elected (stop_elected)", "2 cancelled (too_many_drilling)"]
    full.halt()
    full.quote("MM1", "1@4.90 x 1@5.00")
    full.buy(5)
    full.buy(5)

    assert full.resume()[-1] == "4 cancelled (too_many_drilling)"
