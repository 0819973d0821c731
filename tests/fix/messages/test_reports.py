"""Drop copies, and the cboe dialect."""

from tests.fix.raw import cause


def test_a_drop_copy_hears_both_versions_orders_in_its_own(venue, version, by_version, series, other):
    copy = venue.client("COPY", version)
    old, new = venue.client("COPIED", "FIX.4.2"), venue.client("COPIED", "FIX.4.4")
    order = old.order(series, "buy", 2, "2.00", fields={47: "F", 109: "FIRM", 50: "DESK"})
    old.status(order)
    old.cancel("never")
    ack = old.sync()[0]
    new.order(series, "sell", 0, "2.00")
    new.sync()
    other.order(series, "sell", 2, "2.00")
    other.sync()
    copies = copy.sync()
    assert [each.pick(115, 150) for each in copies] == [
        ("COPIED42", "0"),
        ("COPIED44", "8"),
        ("COPIED42", by_version("2", "F")),
    ]
    assert copies[0].pick(11, 17, 37) == ack.pick(11, 17, 37)


def test_a_drop_copy_cannot_trade(venue, version, series):
    copy = venue.client("COPY", version)
    copy.order(series, "buy", 1, "2.00")
    assert [reject.pick(35, 372, 380) for reject in copy.sync()] == [("j", "D", "3")]


def test_the_dialect_adds_sub_ids_the_working_price_and_liquidity(venue, version, series):
    client = venue.client("CBOE", version)
    venue.api.put(f"/api/series/{series}/away", {"bid": "1.90", "ask": "2.00"})
    client.order(series, "buy", 2, "2.05", fields={50: "0001", 57: "TEST"})
    client.order(series, "sell", 1, "1.99")
    _, restated, _, *fills = client.sync()
    assert restated.pick(50, 57, 150, 9690) == ("TEST", "0001", "D", "1.99")
    assert sorted(each.pick(54, 9730, 50) for each in fills) == [("1", "A", "TEST"), ("2", "R", "TEST")]


def test_the_dialect_puts_cboes_letter_ahead_of_the_text(venue, version, series):
    client = venue.client("SMALL", version)

    def last():
        return tuple(client.sync()[-1][58].split(": ")[:2])

    order = client.order(series, "sell", 100, "2.00", fields={7928: "N"})
    for expected, quantity, price, fields in [
        (("D", "duplicate"), 1, "2.00", {11: order}),
        (("M", "too_large"), 101, "2.00", {}),
        (("N", "no_liquidity"), 1, "1.00", {59: "3"}),
        (("V", "self_trade"), 1, "2.00", {7928: "N"}),
        (("W", "post_only"), 1, "2.00", {9303: "P"}),
        (("Y", "unknown_series"), 1, "2.00", {55: "NOPE"}),
    ]:
        client.order(series, "buy", quantity, price, fields=fields)
        assert last() == expected
    client.order(series, "buy", 1, "2.90")
    assert last()[0] == "fat_finger"

    second = client.order(series, "buy", 1, "1.00")
    client.order(series, "buy", 1, "1.00")
    assert last() == ("o", "too_many_orders")
    for name, expected in [
        (second, ("U", "user_cancel")),
        (second, ("J", "too_late")),
        ("no", ("O", "unknown_order")),
    ]:
        client.cancel(name)
        assert last() == expected

    venue.api.put(f"/api/series/{series}/away", {"ask": "1.50"})
    client.order(series, "buy", 1, "1.50", fields={9479: "R"})
    assert last() == ("L", "away_market")
    venue.api.post(f"/api/series/{series}/halt")
    client.order(series, "buy", 1, "1.00", time_in_force="ioc")
    assert last() == ("H", "halted")


def test_the_standard_dialect_has_no_letter(broker):
    broker.cancel("never")
    assert cause(broker.sync()[0]) == ("unknown_order", "41")
