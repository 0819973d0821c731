"""An order's life: fills, cancels, replaces, status requests, busts and corrections."""

import pytest

from tests.fix.raw import cause


def sell(other, series, size, price):
    other.order(series, "sell", size, price)
    other.sync()


def test_quantities_and_ids_follow_a_chain_of_fills_and_replaces(broker, other, series, by_version):
    sell(other, series, 1, "2.00")
    sell(other, series, 2, "2.03")
    sell(other, series, 1, "2.10")
    first = broker.order(series, "buy", 10, "2.05")
    second = broker.replace(first, 8)
    third = broker.replace(second, price="2.10")
    last = broker.cancel(third)
    reports, fill = broker.sync(), by_version("1", "F")
    assert [report.pick(11, 41, 150, 39, 38, 44, 32, 31, 14, 151, 6) for report in reports] == [
        (first, None, "0", "0", "10", "2.05", None, None, "0", "10", "0.00"),
        (first, None, fill, "1", "10", "2.05", "1", "2.00", "1", "9", "2.00"),
        (first, None, fill, "1", "10", "2.05", "2", "2.03", "3", "7", "2.02"),
        (second, first, "5", "1", "8", "2.05", None, None, "3", "5", "2.02"),
        (third, second, "5", "1", "8", "2.10", None, None, "3", "5", "2.02"),
        (third, None, fill, "1", "8", "2.10", "1", "2.10", "4", "4", "2.04"),
        (last, third, "4", "4", "8", "2.10", None, None, "4", "0", "2.04"),
    ]
    assert len({report[37] for report in reports}) == 1
    assert len({report[17] for report in reports}) == len(reports)


def test_a_full_fill_has_an_average_finer_than_a_cent(broker, other, series, by_version):
    sell(other, series, 3, "2.00")
    sell(other, series, 1, "2.01")
    broker.order(series, "buy", 4, "2.01")
    assert broker.sync()[-1].pick(150, 39, 6) == (by_version("2", "F"), "2", "2.0025")


def test_a_replace_keeps_what_it_leaves_out(broker, series, by_version):
    parts = {55: "XYZ", 541: "20270618", 201: "1", 202: int(series[-8:-3])}
    order = broker.order(
        series, "buy", 5, "2.00", time_in_force="gtd", fields={**parts, 432: "20270301", 1: "A"}
    )
    broker.send("G", {11: f"{order}+", 41: order, 40: "2", 44: "2.01"})
    assert broker.sync()[-1].pick(150, 39, 55, 54, 38, 44, 59, 432, 1) == (
        ("5", by_version("5", "0"), "XYZ", "1", "5", "2.01", "6", "20270301", "A")
    )


@pytest.mark.parametrize(
    ("fields", "code", "tag"),
    [
        ({44: "3.01"}, "off_tick", "44"),
        ({54: "2"}, "invalid_replace", "54"),
        ({55: "ABC"}, "invalid_replace", "55"),
        ({55: "XYZ270618P00001000"}, "invalid_replace", "55"),
        ({55: None, 201: "0"}, "bad_field", "201"),
        ({38: "25001"}, "too_large", "38"),
        ({210: "5"}, "unsupported", "210"),
        ({11: "y" * 65}, "bad_field", "11"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_refused_replace_leaves_the_order(broker, series, by_version, fields, code, tag):
    order = broker.order(series, "buy", 5, "2.00")
    replace = broker.replace(order, 6, fields=fields)
    broker.status(order)
    ack, reject, status = broker.sync()
    assert cause(reject) == (code, tag)
    assert reject.pick(35, 11, 41, 37, 39, 434, 102) == (
        ("9", replace, order, ack[37], "0", "2", by_version("2", "99"))
    )
    assert status.pick(11, 38, 44, 151) == (order, "5", "2.00", "5")


def test_a_replace_down_to_what_has_filled_cancels(broker, other, series):
    sell(other, series, 2, "2.00")
    broker.replace(broker.order(series, "buy", 5, "2.00"), 2)
    report = broker.sync()[-1]
    assert (report.pick(150, 14, 151), cause(report)[0]) == (("4", "2", "0"), "nothing_left")


@pytest.mark.parametrize(("ask", "response_to"), [("cancel", "1"), ("replace", "2")])
def test_a_request_for_an_order_that_is_not_open(broker, other, series, ask, response_to):
    sell(other, series, 1, "2.00")
    filled, cancelled, stale = (broker.order(series, "buy", 1, "2.00") for _ in range(3))
    broker.cancel(cancelled)
    broker.replace(stale, 2)
    rejected = broker.order(series, "buy", 0, "2.00")
    broker.sync()
    for order in (filled, cancelled, stale, rejected, "never"):
        getattr(broker, ask)(order)
    assert [(*reject.pick(434, 39, 102), *cause(reject)) for reject in broker.sync()] == [
        (response_to, "2", "0", "too_late", "41"),
        (response_to, "4", "0", "too_late", "41"),
        (response_to, "0", "1", "stale_id", "41"),
        (response_to, "8", "1", "unknown_order", "41"),
        (response_to, "8", "1", "unknown_order", "41"),
    ]


def test_a_cl_ord_id_is_used_once_whatever_became_of_its_request(broker, other, series, by_version):
    order = broker.order(series, "buy", 1, "2.00")
    used = [
        order,
        broker.order(series, "buy", 0, "2.00"),
        broker.cancel("never"),
        broker.cancel("all", fields={7700: "?"}),
    ]
    broker.sync()
    for cl_ord_id in used:
        broker.order(series, "buy", 1, "2.00", cl_ord_id=cl_ord_id)
        broker.cancel(order, cl_ord_id=cl_ord_id)
        refused_order, refused_cancel = broker.sync()
        assert (refused_order[103], refused_cancel.pick(102, 39)) == ("6", (by_version("2", "6"), "0"))
        assert cause(refused_order) == cause(refused_cancel) == ("duplicate", "11")
    other.order(series, "buy", 1, "2.00", cl_ord_id=order)
    assert other.sync()[0][150] == "0"


def test_an_order_may_be_named_by_its_order_id(broker, series):
    order = broker.order(series, "buy", 1, "2.00")
    order_id = broker.sync()[0][37]
    broker.send("H", {37: order_id})
    broker.cancel(order, fields={41: None})
    cancel = broker.cancel(order, fields={41: None, 37: order_id})
    status, unnamed, cancelled = broker.sync()
    assert (status.pick(11, 39), cancelled.pick(11, 41, 39)) == ((order, "0"), (cancel, order, "4"))
    assert cause(unnamed) == ("missing_field", "41 or 37")


def test_a_client_cannot_see_or_touch_anothers_order(broker, other, series):
    order = broker.order(series, "buy", 1, "2.00")
    by_id = {41: None, 37: broker.sync()[0][37]}
    other.cancel(order)
    other.cancel(order, fields=by_id)
    other.replace(order, 2, "2.00", fields=by_id)
    other.status(order)
    other.send("H", by_id)
    other.cancel("all", fields={7700: "A"})
    assert [(answer[37], cause(answer)[0]) for answer in other.sync()] == [("NONE", "unknown_order")] * 5
    assert broker.sync() == []


def test_status_replies(broker, other, series, by_version):
    sell(other, series, 2, "2.00")
    order = broker.order(series, "buy", 5, "2.00")
    broker.sync()
    broker.status(order)
    broker.cancel(order)
    broker.status(order)
    broker.status("never")
    working, _, cancelled, unknown = broker.sync()
    assert [each.pick(20, 150, 39, 17, 14, 151) for each in (working, cancelled, unknown)] == [
        (*by_version(("3", "1"), (None, "I")), "1", "0", "2", "3"),
        (*by_version(("3", "4"), (None, "I")), "4", "0", "2", "0"),
        (*by_version(("3", "8"), (None, "I")), "8", "0", "0", "0"),
    ]
    assert (unknown[103], cause(unknown)) == ("5", ("unknown_order", "11"))


def test_a_correction_and_then_a_bust_reach_both_parties(venue, broker, other, series, by_version):
    sell(other, series, 4, "2.00")
    broker.order(series, "buy", 10, "2.00")
    fill = broker.sync()[-1]
    other.sync()
    (trade,) = [each for each in venue.api.get("/api/trades")["trades"] if each["series"] == series]

    venue.api.post(f"/api/trades/{trade['trade_id']}/correct", {"price": "1.95", "size": 3})
    (corrected,) = broker.sync()
    assert corrected.pick(20, 150) == by_version(("2", "1"), (None, "G"))
    assert corrected.pick(19, 32, 31, 14, 151, 6) == (fill[17], "3", "1.95", "3", "6", "1.95")

    venue.api.post(f"/api/trades/{trade['trade_id']}/bust")
    (busted,) = broker.sync()
    assert busted.pick(20, 150) == by_version(("1", "0"), (None, "H"))
    assert busted.pick(19, 14, 151, 6) == (corrected[17], "0", "6", "0.00")
    assert [(cause(each)[0], each[14]) for each in other.sync()] == [("correction", "3"), ("bust", "0")]


def test_an_operators_cancel_is_unsolicited(venue, broker, series):
    order = broker.order(series, "buy", 1, "2.00")
    venue.api.post(f"/api/orders/{broker.sync()[0][37]}/cancel")
    (cancel,) = broker.sync()
    assert (cancel.pick(11, 41, 150), cause(cancel)[0]) == ((order, None, "4"), "operator")
