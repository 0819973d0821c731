"""MarketDataRequest: snapshots, updates and rejects."""

import random

import pytest

from tests.fix.inquiries.reading import apply_to, picked
from tests.fix.raw import cause


def ask(client, *series, request_id="M", kind=1, depth=0, types="012", fields=None):
    named = [each if isinstance(each, dict) else {55: each} for each in series]
    request = {262: request_id, 263: kind, 264: depth, 265: 1, 267: [{269: t} for t in types], 146: named}
    client.send("V", {**request, **(fields or {})})
    return client.sync()


def enter(client, series, *orders):
    """Each order is such as "buy 5 2.00". Returns the reports."""
    for side, quantity, price in map(str.split, orders):
        client.order(series, side, quantity, price)
    return client.sync()


def updates(client, count):
    found = []
    while len(found) < count:
        message = client.receive()
        assert message.type == "X"
        found += picked(message, 279, 269, 270, 271)
    return found


def test_a_snapshot_shows_each_level_and_the_last_trade(asker, trader, series):
    enter(trader, series, "buy 5 2.00", "buy 3 2.00", "buy 4 1.90", "sell 9 2.20", "buy 2 2.20")
    (snapshot,) = ask(asker, series, kind=0)
    assert snapshot.pick(35, 262, 55) == ("W", "M", series)
    assert picked(snapshot, 269, 270, 271, 346, 290) == [
        ("0", "2.00", "8", "2", "1"),
        ("0", "1.90", "4", "1", "2"),
        ("1", "2.20", "7", "1", "1"),
        ("2", "2.20", "2", None, None),
    ]
    assert snapshot.pick(272, 273) == ("20270104", "15:00:00.000")
    (top,) = ask(asker, series, kind=0, depth=1, types="0")
    assert picked(top, 269, 270) == [("0", "2.00")]


def test_the_full_book_is_deeper_than_ten_levels(asker, trader, series):
    enter(trader, series, *(f"buy 1 1.{cents}" for cents in range(10, 40)))
    (snapshot,) = ask(asker, series, kind=0)
    assert snapshot.all(270) == [f"1.{cents}" for cents in range(39, 9, -1)]


def test_reserve_and_all_or_none_size_stays_hidden(asker, trader, series):
    trader.order(series, "buy", 50, "2.00", fields={111: 5})
    trader.order(series, "buy", 20, "2.01", fields={18: "G"})
    assert [report[150] for report in trader.sync()] == ["0", "0"]
    (snapshot,) = ask(asker, series, kind=0)
    assert picked(snapshot, 269, 270, 271) == [("0", "2.00", "5")]


def test_a_series_is_named_as_the_request_named_it(asker, trader, series, by_version):
    strike = str(int(series[-8:-3]))
    (snapshot,) = ask(asker, {55: "XYZ", 200: "202706", 205: 18, 201: 1, 202: strike})
    enter(trader, series, "buy 1 1.00")
    expected = ("XYZ", "202706", *by_version(("18", None), (None, "20270618")), "1", strike)
    assert snapshot[268] == "0"
    assert [each.pick(55, 200, 205, 541, 201, 202) for each in (snapshot, asker.receive())] == [expected] * 2


def test_a_root_stands_for_each_of_its_series(asker):
    snapshots = ask(asker, "SPXW", "SPXW270618C05000000", kind=0)
    assert [each[55] for each in snapshots] == [
        "SPXW270618C05000000",
        "SPXW270618P05000000",
        "SPXW270716P04999500",
    ]


def test_updates_add_change_and_delete_levels(asker, trader, series):
    ask(asker, series, depth=1)
    enter(trader, series, "sell 5 2.10", "sell 4 2.20")
    assert updates(asker, 1) == [("0", "1", "2.10", "5")]
    enter(trader, series, "buy 2 2.10")
    assert updates(asker, 2) == [("0", "2", "2.10", "2"), ("1", "1", "2.10", "3")]
    enter(trader, series, "buy 3 2.10")
    assert updates(asker, 3) == [("0", "2", "2.10", "3"), ("2", "1", "2.10", None), ("0", "1", "2.20", "4")]


def test_a_correction_and_a_bust_name_their_trade(asker, trader, series, exchange):
    ask(asker, series, types="2")
    enter(trader, series, "sell 5 2.10", "buy 5 2.10")
    trade_id = asker.receive()[278]
    exchange.api.post(f"/api/trades/{trade_id}/correct", {"price": "2.05"})
    assert picked(asker.receive(), 279, 278, 270, 271) == [("1", trade_id, "2.05", "5")]
    exchange.api.post(f"/api/trades/{trade_id}/bust")
    assert picked(asker.receive(), 279, 278) == [("2", trade_id)]


def test_a_full_refresh_sends_a_snapshot_for_each_change(asker, trader, series):
    ask(asker, series, fields={265: 0})
    enter(trader, series, "buy 5 2.00")
    snapshot = asker.receive()
    assert (snapshot.type, picked(snapshot, 269, 270, 271)) == ("W", [("0", "2.00", "5")])


def test_a_book_kept_from_updates_matches_the_exchanges(asker, trader, series, new_series, exchange):
    marker, book, chance = new_series(), {}, random.Random(7)
    ask(asker, series, marker, depth=3)
    volume = 0
    for _ in range(25):
        sides = chance.choices(["buy", "sell"], k=6)
        orders = [f"{side} {chance.randint(1, 9)} 2.0{chance.randint(0, 9)}" for side in sides]
        volume += sum(int(report.get(32, 0)) for report in enter(trader, series, *orders)) // 2
    enter(trader, marker, "buy 1 1.00")
    traded = 0
    while (message := asker.receive())[55] != marker:
        apply_to(book, message)
        traded += sum(int(size) for _, kind, size in picked(message, 279, 269, 271) if kind == "2")

    shown = exchange.api.get(f"/api/series/{series}")["depth"]
    sides = (("0", shown["bids"]), ("1", shown["asks"]))
    assert book == {(kind, level["price"]): level["size"] for kind, side in sides for level in side[:3]}
    assert traded == volume > 0


def test_updates_end_with_an_unsubscribe_or_a_logout(asker, trader, series):
    ask(asker, series, request_id="logged out")
    asker.close()
    asker.connect()
    ask(asker, series, request_id="ended")
    ask(asker, series, request_id="kept")
    assert ask(asker, series, request_id="ended", kind=2) == []
    enter(trader, series, "buy 1 1.00")
    assert [each[262] for each in (asker.receive(), *asker.sync())] == ["kept"]
    assert [each.type for each in ask(asker, series, request_id="ended")] == ["W"]


def test_a_resend_fills_the_gap_and_starts_the_book_again(exchange, dial, trader, series):
    client = dial("ASKER44", to=exchange)
    client.log_on()
    client.send("V", f"262=M|263=1|264=0|265=1|267=1|269=0|146=1|55={series}|")
    assert client.receive().type == "W"
    enter(trader, series, "buy 1 1.00")
    assert client.receive().pick(35, 34) == ("X", "3")
    client.send("2", "7=2|16=0|")
    assert client.receive().pick(35, 34, 123, 36) == ("4", "2", "Y", "4")
    assert client.receive().pick(35, 34, 270) == ("W", "4", "1.00")


@pytest.mark.parametrize(
    ("options", "reason", "why"),
    [
        ({"request_id": "taken"}, "1", ("duplicate", "262")),
        ({"kind": 7}, "4", ("unsupported", "263")),
        ({"fields": {265: 7}}, "6", ("unsupported", "265")),
        ({"depth": 101}, "5", ("unsupported", "264")),
        ({"depth": -1}, "5", ("unsupported", "264")),
        ({"fields": {266: "N"}}, "7", ("unsupported", "266")),
        ({"types": "04"}, "8", ("unsupported", "269")),
        ({"kind": 2}, None, ("unknown_subscription", "262")),
        ({"request_id": "x" * 65}, None, ("bad_field", "262")),
    ],
)
def test_a_request_that_cannot_be_served_is_rejected(asker, series, options, reason, why):
    ask(asker, series, request_id="taken")
    (answer,) = ask(asker, series, **options)
    assert (answer.pick(35, 281), cause(answer)) == (("Y", reason), why)


def test_one_unknown_series_rejects_the_whole_request(asker, series, exchange):
    (answer,) = ask(asker, series, "XYZ270618P00100000", request_id=series)
    assert answer.pick(35, 262, 281) == ("Y", series, "0")
    assert "XYZ270618P00100000" in answer[58]
    assert [each.type for each in ask(asker, series, request_id=series)] == ["W"]
    logged = exchange.logged("inquiry_rejected")[-1]
    assert (logged["msg_type"], logged["request_id"], logged["reason"]) == ("V", series, "unknown_series")


def test_national_scope_is_rejected_rather_than_answered_with_our_own_book(log_on, series):
    (answer,) = ask(log_on("ASKER"), series, fields={546: 2})
    assert answer.pick(35, 281) == ("Y", "A")


def test_one_series_takes_ten_subscriptions_of_a_session(asker, series):
    answers = [ask(asker, series, request_id=number)[0] for number in range(11)]
    assert [each.pick(35, 281) for each in answers] == [("W", None)] * 10 + [("Y", "2")]
