"""OrderMassCancelRequest, and Cboe's cancel with tag 7700."""

import secrets

import pytest

from tests.fix.raw import cause, now


def four_orders(venue, broker, series):
    places = [
        (series, "buy", 1),
        (series, "sell", 2),
        (venue.series(), "buy", 1),
        (venue.series("TIME"), "buy", 1),
    ]
    orders = [broker.order(each, side, 1, price) for each, side, price in places]
    broker.sync()
    return orders


def ask(broker, fields):
    broker.send("q", {11: secrets.token_hex(8), 60: now(), **fields})
    return broker.sync()


@pytest.mark.parametrize(
    ("fields", "chosen"),
    [
        ({530: "7"}, [0, 1, 2, 3]),
        ({530: "7", 54: "2"}, [1]),
        ({530: "1", 55: "series"}, [0, 1]),
        ({530: "2", 311: "XYZ"}, [0, 1, 2]),
    ],
    ids=str,
)
def test_a_mass_cancel_request_is_answered_and_each_order_reported(venue, series, fields, chosen):
    broker = venue.client("BROKER", "FIX.4.4")
    orders = four_orders(venue, broker, series)
    answer, *cancels = ask(broker, {**fields, 55: series if 55 in fields else None})
    assert answer.pick(35, 530, 531, 533) == ("r", fields[530], fields[530], str(len(chosen)))
    assert [(*each.pick(11, 150), cause(each)[0]) for each in cancels] == [
        (orders[index], "4", "mass_cancel") for index in chosen
    ]


@pytest.mark.parametrize(
    ("fields", "code", "tag"),
    [
        ({530: "3"}, "unsupported", "530"),
        ({530: "1", 55: "NOPE"}, "unknown_series", "55"),
        ({530: "1"}, "missing_field", "55"),
        ({530: "2"}, "missing_field", "311"),
    ],
    ids=str,
)
def test_a_refused_mass_cancel_request_says_why(venue, fields, code, tag):
    (answer,) = ask(venue.client("BROKER", "FIX.4.4"), fields)
    assert (answer.pick(35, 531), cause(answer)) == (("r", "0"), (code, tag))


@pytest.mark.parametrize(("symbol", "count"), [(None, 4), ("XYZ", 3), ("series", 2)])
def test_cboes_mass_cancel(venue, broker, series, symbol, count):
    orders = four_orders(venue, broker, series)
    broker.send("F", {11: secrets.token_hex(8), 7700: "AMNB", 55: series if symbol == "series" else symbol})
    assert [each.pick(11, 150) for each in broker.sync()] == [(order, "4") for order in orders[:count]]


def test_cboes_mass_cancel_with_a_lockout_is_refused(broker, series):
    broker.order(series, "buy", 1, "1.00")
    broker.send("F", {11: secrets.token_hex(8), 7700: "AML"})
    _, reject = broker.sync()
    assert (reject.type, cause(reject)) == ("9", ("unsupported", "7700"))
