"""Routing, reserve, all-or-none and the other instructions, on the released dialects."""

import pytest

from tests.fix.raw import cause


@pytest.fixture
def away(venue, series):
    def away(**quote):
        venue.api.put(f"/api/series/{series}/away", quote)

    away(bid="1.90", bid_size=50, ask="2.05", ask_size=3, venue="ISE")
    return away


@pytest.mark.parametrize("asked", [{9303: "R"}, {9303: "RS"}, {9303: "RL"}, {9303: "X"}, {9400: "SWPA"}])
def test_a_routed_fill_names_its_venue_and_uses_up_the_away_size(venue, broker, series, away, asked):
    broker.order(series, "buy", 5, "2.05", fields=asked)
    assert [each.pick(39, 32, 31, 30) for each in broker.sync()] == [
        ("0", None, None, None),
        ("1", "3", "2.05", "ISE"),
    ]
    assert venue.api.get(f"/api/series/{series}")["away"]["ask"] is None


def test_the_cboe_dialect_names_the_venue_as_the_contra_broker(venue, version, series, away):
    client = venue.client("CBOE", version)
    client.order(series, "buy", 1, "2.05", fields={9303: "R"})
    assert client.sync()[1].pick(9730, 382, 375, 30) == ("X", "1", "ISE", None)


def test_an_order_is_book_only_unless_it_or_its_session_says_otherwise(venue, broker, version, series, away):
    broker.order(series, "buy", 1, "2.05")
    assert [each.pick(150, 44) for each in broker.sync()] == [("0", "2.05"), ("D", "2.04")]

    router = venue.client("ROUTER", version)
    router.order(series, "buy", 1, "2.05")
    router.order(series, "buy", 1, "2.05", fields={9303: "B"})
    assert [each.get(30) for each in router.sync()] == [None, "ISE", None, None]


@pytest.mark.parametrize(("indicator", "prices"), [("P", ["2.04", "2.05"]), ("m", ["2.04", "2.08"])])
def test_price_adjust_moves_back_once_and_multiple_price_adjust_to_the_limit(
    broker, series, away, indicator, prices
):
    broker.order(series, "buy", 1, "2.08", fields={9479: indicator})
    broker.sync(), away(ask="2.20")
    broker.sync()
    assert [each[44] for each in broker.received if each.pick(55, 150) == (series, "D")] == prices


def test_a_replace_keeps_the_instructions_that_it_leaves_out(broker, series, away):
    first = broker.order(series, "buy", 9, "2.00", fields={9303: "R", 111: 2})
    broker.replace(first, price="2.05", fields={9303: None, 111: None, 40: None})
    assert [each.pick(111, 30) for each in broker.sync()] == [("2", None), ("2", None), ("2", "ISE")]


def test_a_reserve_order_shows_its_floor_and_reloads(venue, broker, other, series):
    broker.order(series, "sell", 10, "2.00", fields={111: 3})
    broker.sync()
    assert venue.api.get(f"/api/series/{series}")["bbo"]["ask_size"] == 3
    other.order(series, "buy", 3, "2.00")
    other.sync()
    fill, reload = broker.sync()
    assert (fill[32], reload.pick(150, 151, 111), 198 in reload) == ("3", ("D", "7", "3"), True)


def test_all_or_none_waits_for_its_whole_size(broker, other, series):
    broker.order(series, "sell", 5, "2.00", fields={18: "G"})
    broker.sync()
    for size in (4, 5):
        other.order(series, "buy", size, "2.00", time_in_force="ioc")
    other.sync()
    assert [each.pick(32, 39) for each in broker.sync()] == [("5", "2")]


def test_participate_dont_initiate_is_post_only(broker, other, series):
    other.order(series, "sell", 1, "2.00")
    other.sync()
    broker.order(series, "buy", 1, "2.00", fields={18: "6"})
    assert cause(broker.sync()[0])[0] == "post_only"


@pytest.mark.parametrize("fault", [{44: "2.001"}, {44: "3.01"}, {38: "30000"}])
@pytest.mark.parametrize(("flag", "types"), [("Y", ["9", "8"]), ("N", ["9"])])
def test_cancel_orig_on_reject(broker, series, fault, flag, types):
    first = broker.order(series, "buy", 1, "2.00")
    broker.sync()
    broker.replace(first, fields={9619: flag, **fault})
    answers = broker.sync()
    assert [each.type for each in answers] == types
    assert [each.pick(11, 150) for each in answers[1:]] == [(first, "4")] * (flag == "Y")


@pytest.mark.parametrize(("mode", "quantity"), [("DF", "3"), ("dF", "5")])
def test_self_trade_decrement(broker, series, mode, quantity):
    larger = broker.order(series, "sell", 5, "2.00", fields={7928: mode})
    broker.sync()
    smaller = broker.order(series, "buy", 2, "2.00", fields={7928: mode})
    last = {each[11]: each for each in broker.sync()}
    assert last[larger].pick(150, 378, 38, 151) == ("D", "5", quantity, "3")
    assert last[smaller].pick(150, 14) == ("4", "0")


@pytest.mark.parametrize(
    "given", [{22303: "D"}, {1462: "MM1"}, {423: "0"}, {1138: "5"}, {9350: "X"}, {9400: "X"}, {9479: "S"}]
)
def test_no_instruction_that_changes_an_execution_is_ignored(broker, series, given):
    broker.order(series, "buy", 1, "2.00", fields=given)
    assert cause(broker.sync()[0]) == ("unsupported", str(*given))


def test_a_duplicate_of_a_live_order_reports_that_orders_state(broker, other, series):
    name = broker.order(series, "buy", 5, "2.00")
    order_id = broker.sync()[0][37]
    other.order(series, "sell", 2, "2.00")
    other.sync(), broker.sync()
    broker.order(series, "sell", 9, "2.50", cl_ord_id=name)
    (reject,) = broker.sync()
    assert reject.pick(150, 103, 37, 39, 38, 14, 151, 54) == ("8", "6", order_id, "1", "5", "2", "3", "1")


def test_a_lockout_rejects_new_orders_until_a_risk_reset(broker, series):
    firm = {115: "ABCD"}
    broker.cancel("none", fields={41: None, 55: "XYZ", 7700: "FML", **firm})
    broker.order(series, "buy", 1, "2.00", fields=firm)
    broker.order(series, "buy", 1, "2.00", fields={7692: "T", **firm})
    locked, released = broker.sync()
    assert (cause(locked)[0], released[150]) == ("lockout", "0")


def test_a_replace_that_repeats_a_strategy_does_not_make_a_book_only_order_route(broker, series, away):
    first = broker.order(series, "buy", 1, "2.00", fields={9303: "B", 9400: "SWPA"})
    broker.replace(first, price="2.05", fields={9303: None})
    assert [each.pick(150, 44) for each in broker.sync()] == [("0", "2.00"), ("5", "2.05"), ("D", "2.04")]


def test_a_failed_replace_cancels_an_order_that_it_names_by_order_id(broker, series):
    first = broker.order(series, "buy", 1, "2.00")
    order_id = broker.receive()[37]
    broker.replace(first, 2, cl_ord_id=first, fields={41: None, 37: order_id, 9619: "Y"})
    assert [each.pick(35, 37, 39) for each in broker.sync()] == [("9", order_id, "0"), ("8", order_id, "4")]


def test_a_quote_with_the_standard_post_only_takes_nothing(maker, other, series):
    other.order(series, "sell", 1, "2.00")
    other.sync()
    maker.quote(series, "2.00", 1, fields={18: "6"})
    assert [cause(each)[0] for each in maker.sync() if each.type == "8"] == ["post_only"]
    assert other.sync() == []


@pytest.mark.parametrize(("tag", "value"), [(59, "3"), (18, "G"), (126, "20400101-00:00:00"), (2362, "A")])
def test_a_quote_with_an_orders_instruction_is_rejected(maker, series, tag, value):
    maker.quote(series, "2.00", 1, fields={tag: value})
    assert [cause(each) for each in maker.sync()] == [("unsupported", str(tag))]
