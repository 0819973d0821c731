"""What an order may say, and what a replace, a bust and a correction do to it."""

import pytest

from gateway.market import commands
from gateway.market.orders import Sessions
from gateway.market.prices import Ticks
from gateway.market.reasons import RefusedError
from tests.market.desk import moment


@pytest.fixture
def quoted(market):
    market.quote("MM1", "5@4.50 x 5@5.50")
    return market


@pytest.mark.parametrize(
    ("ticks", "valid", "off_tick"),
    [
        (Ticks.PENNY_ALL, "0.01 2.99 3.01", ""),
        (Ticks.PENNY, "0.01 2.99 3.00 3.05", "3.01 3.04"),
        (Ticks.STANDARD, "0.05 2.95 3.00 3.10", "0.01 2.99 3.05"),
    ],
)
def test_limits_and_stop_prices_must_be_on_tick(plain, ticks, valid, off_tick):
    plain.set(ticks=ticks)
    for price in valid.split():
        assert plain.buy(1, price, stop=price)[0].endswith("accepted")
    for price in off_tick.split():
        assert plain.buy(1, price)[0].endswith("rejected (off_tick)")
        assert plain.buy(1, stop=price)[0].endswith("rejected (off_tick)")


@pytest.mark.parametrize(
    ("params", "code", "field"),
    [
        ({"quantity": 0}, "bad_quantity", "quantity"),
        ({"limit": "0"}, "bad_price", "limit"),
        ({"limit": "10.01"}, "bad_price", "limit"),
        ({"series": "XYZ280616P00100000"}, "unknown_series", "series"),
        ({"tif": "gtc"}, "invalid_order", "time_in_force"),
        ({"tif": "gtd", "expires_at": moment("11:00")}, "invalid_order", "time_in_force"),
        ({"iso": True}, "invalid_order", "iso"),
        ({"post_only": True}, "invalid_order", "post_only"),
        ({"sessions": Sessions.ALL}, "invalid_order", "sessions"),
        ({"stop": "6.00", "sessions": Sessions.RTH_AND_CURB}, "invalid_order", "sessions"),
        ({"stop": "6.00", "limit": "6.00", "sessions": Sessions.ALL}, "invalid_order", "sessions"),
        ({"stop": "6.00", "tif": "at_open"}, "invalid_order", "time_in_force"),
        ({"limit": "5.00", "min_quantity": 1}, "invalid_order", "min_quantity"),
        ({"tif": "ioc", "min_quantity": 3}, "invalid_order", "min_quantity"),
        ({"limit": "5.00", "tif": "ioc", "post_only": True}, "invalid_order", "post_only"),
        ({"limit": "5.00", "tif": "gtd"}, "invalid_order", "expires_at"),
        ({"limit": "5.00", "tif": "gtd", "expires_at": moment("10:00")}, "invalid_order", "expires_at"),
        ({"tif": "at_open"}, "invalid_order", "time_in_force"),
        ({"tif": "at_close"}, "invalid_order", "time_in_force"),
    ],
)
def test_a_reject_names_the_term_at_fault(plain, params, code, field):
    plain.set(max_price=1_000)

    assert plain.buy(**{"quantity": 2} | params) == [f"1 rejected ({code})"]
    assert plain.events[-1].reason.field == field


def test_a_stop_may_be_gtc_or_gtd(quoted):
    assert quoted.buy(1, stop="6.00", tif="gtc") == ["1 accepted"]
    assert quoted.buy(1, stop="6.00", tif="gtd", expires_at=moment("11:00")) == ["2 accepted"]


@pytest.mark.parametrize(
    ("changes", "first"),
    [({"quantity": 4}, 1), ({"quantity": 6}, 2), ({}, 2), ({"quantity": 4, "tif": "gtc"}, 2)],
)
def test_only_a_plain_cut_in_size_keeps_priority(quoted, changes, first):
    quoted.buy(5, "5.00")
    quoted.buy(5, "5.00")

    assert quoted.replace(1, **changes) == ["1 replaced"]
    assert quoted.sell(1, "5.00") == ["3 accepted", f"3 trades 1@5.00 with {first}"]


@pytest.mark.parametrize(("changes", "first"), [({"stop": "5.10"}, 1), ({"limit": "4.90"}, 2)])
def test_a_new_stop_price_keeps_a_waiting_stops_turn(quoted, changes, first):
    quoted.buy(1, "4.80", stop="5.00")
    quoted.buy(1, "4.80", stop="5.00")
    quoted.replace(1, **changes)

    assert quoted.away(last_sale="5.10")[0] == f"{first} elected (stop_elected)"


def test_a_new_stop_price_can_elect_at_once(quoted):
    quoted.buy(1, "4.80", stop="5.00")

    assert quoted.replace(1, stop="4.50") == ["1 replaced", "1 elected (stop_elected)"]


def test_an_elected_stop_stays_elected(quoted):
    quoted.buy(1, "4.80", stop="4.50")

    assert quoted.replace(1, limit="5.50", stop="9.00") == ["1 replaced", "1 trades 1@5.50 with MM1"]


def test_a_cut_keeps_the_orders_place_in_a_drill_through(quoted):
    quoted.buy(9)
    quoted.wait(ms=900)

    assert quoted.replace(1, quantity=7) == ["1 replaced"]
    assert quoted.wait(ms=100) == ["1 displayed 5.70 (drill_through)"]
    assert quoted.bbo == "2@5.70 x -"


def test_any_other_replace_is_judged_again_without_the_order_itself(market):
    market.quote("MM1", "5@4.00 x 5@6.00")
    market.buy(1)
    assert market.wait(ms=500) == ["1 displayed 4.85 (drill_through)"]

    assert market.replace(1, quantity=2) == ["1 replaced", "1 displayed 4.75 (wide_market)"]


def test_a_rejected_replace_leaves_the_order_and_its_priority(quoted):
    quoted.buy(5, "5.00")
    quoted.buy(5, "5.00")

    assert quoted.replace(1, limit="6.51") == ["1 not replaced (fat_finger)"]
    assert quoted.replace(1, series="XYZ280616P00100000") == ["1 not replaced (invalid_replace)"]
    assert quoted.sell(1, "5.00") == ["3 accepted", "3 trades 1@5.00 with 1"]


@pytest.mark.parametrize(
    ("quantity", "outcome", "leaves"), [(3, "1 replaced", 1), (2, "1 cancelled (nothing_left)", 0)]
)
def test_a_replace_counts_what_has_filled(quoted, quantity, outcome, leaves):
    quoted.buy(5, "5.00")
    quoted.sell(2, "5.00")

    assert quoted.replace(1, quantity=quantity) == [outcome]
    assert (quoted.order(1).filled, quoted.order(1).leaves) == (2, leaves)


def test_only_an_open_order_can_be_cancelled(quoted):
    quoted.buy(5, "5.00")
    assert quoted.cancel(1) == ["1 cancelled"]

    with pytest.raises(RefusedError, match="is not open"):
        quoted.cancel(1)


@pytest.fixture
def traded(quoted):
    """Order 2 has filled, and order 1 has 2 of its 5 left."""
    quoted.away(last_sale="4.90")
    quoted.buy(5, "5.00")
    quoted.sell(3, "5.00")
    return quoted


def amend(market, size, price):
    trade = market.trades[-1]
    closed = (market.order(2),)
    return market.do(commands.AmendTrade(trade, market.cents(price), size, closed, trade.previous_sale, None))


def test_a_bust_takes_back_the_fills_and_the_last_sale_and_reinstates_nothing(traded):
    assert amend(traded, 0, "5.00") == ["2 busted (bust)", "1 busted (bust)"]
    assert [(o.filled, o.leaves, o.status) for o in map(traded.order, (1, 2))] == [
        (0, 2, "new"),
        (0, 0, "cancelled"),
    ]
    assert (traded.bbo, traded.book.state.last_sale) == ("2@5.00 x 5@5.50", traded.cents("4.90"))


def test_a_correction_restates_both_fills_and_the_last_sale(traded):
    assert amend(traded, 2, "4.95") == ["2 corrected (correction)", "1 corrected (correction)"]
    assert {(o.filled, o.notional) for o in map(traded.order, (1, 2))} == {(2, 2 * traded.cents("4.95"))}
    assert traded.book.state.last_sale == traded.cents("4.95")


@pytest.mark.parametrize(("size", "cause"), [(4, "from 0 to the trade's 3"), (3, "already has this price")])
def test_a_correction_must_change_something_and_cannot_add_contracts(traded, size, cause):
    with pytest.raises(RefusedError, match=cause):
        amend(traded, size, "5.00")
