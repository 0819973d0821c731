"""NewOrderSingle: what is taken, what is refused, and what each instruction does."""

import pytest

from tests.fix.raw import cause, now

HARMLESS = [
    {21: None},
    {38: "10.0", 44: "2.300"},
    {38: "010", 44: "02.3"},
    *({60: "20270104-15:00:00" + fraction} for fraction in ("", ".123", ".123456", ".123456789")),
    {99: "0", 111: "0", 110: "0", 211: "0.0"},
    {15: "USD", 58: "café = 1", 100: "W", 167: "OPT", 204: "0", 207: "W", 528: "A", 77: "N"},
    {453: [{448: "FIRM", 447: "D", 452: "1"}]},
    {18: "1", 9303: "B", 9479: "V", 22017: "R", 7692: "R", 9617: "1", 25004: "X"},
    *({47: capacity} for capacity in "CFMUNBJL"),
]
# What is changed in a good order; the code; the tag; and tag 103 on each version.
REFUSED = [
    ({55: "XYZ270618P00001000"}, "unknown_series", "55", "1", "1"),
    ({55: "XYZ"}, "unknown_series", "55", "1", "1"),
    ({55: "XYZ271399C00100000"}, "unknown_series", "55", "1", "1"),
    ({44: "3.01"}, "off_tick", "44", "0", "99"),
    ({44: "2.305"}, "off_tick", "44", "0", "99"),
    ({44: "0"}, "bad_price", "44", "0", "99"),
    ({44: "-1"}, "bad_price", "44", "0", "99"),
    ({44: "9" * 40}, "bad_price", "44", "0", "99"),
    ({44: None}, "missing_field", "44", "0", "99"),
    ({40: "4"}, "missing_field", "99", "0", "99"),
    ({40: "4", 99: "3.01"}, "off_tick", "99", "0", "99"),
    ({40: "1"}, "invalid_order", "44", "0", "99"),
    ({99: "2.00"}, "invalid_order", "99", "0", "99"),
    ({38: None}, "missing_field", "38", "0", "99"),
    *(({38: size}, "bad_quantity", "38", "0", "13") for size in ("0", "-1", "1.5", "9" * 40)),
    ({38: "25001"}, "too_large", "38", "3", "3"),
    ({11: "x" * 65}, "bad_field", "11", "0", "99"),
    ({1: "a\tb"}, "bad_field", "1", "0", "99"),
    ({40: "1", 44: None, 59: "1"}, "invalid_order", "59", "0", "99"),
    ({40: "1", 44: None, 18: "f"}, "invalid_order", "18", "0", "99"),
    ({40: "B", 59: "3"}, "invalid_order", "59", "0", "99"),
    ({59: "7"}, "invalid_order", "59", "0", "99"),
    ({110: "2"}, "invalid_order", "110", "0", "99"),
    ({59: "6"}, "missing_field", "126 or 432", "0", "99"),
    ({59: "6", 432: "20270230"}, "bad_field", "432", "0", "99"),
    ({59: "6", 126: "20270230-10:00:00"}, "bad_field", "126", "0", "99"),
    ({59: "6", 432: "20200102"}, "invalid_order", "126 or 432", "0", "99"),
    ({59: "6", 432: "20270301", 126: "20270301-10:00:00"}, "invalid_order", "432", "0", "99"),
    ({7928: "NFAB"}, "bad_field", "7928", "0", "99"),
    *(
        ({tag: value}, "unsupported", str(tag), "0", "11")
        for tag, value in {
            18: "r", 40: "P", 47: "A", 54: "5", 59: "5", 210: "5", 167: "FUT", 168: "20270104-16:00:00",
            211: "0.05", 389: "0.05", 7928: "Q", 9303: "Q", 9479: "I", 9622: "0.05", 22017: "X",
        }.items()
    ),
]  # fmt: skip
# A change; SessionRejectReason (373); and the tag.
INVALID = [
    *(({tag: None}, "1", tag) for tag in (11, 54, 40, 60)),
    *(({44: price}, "6", 44) for price in ("NaN", "1e9", "2,30", "inf")),
    ({38: "ten"}, "6", 38),
    ({60: "20271345-10:00:00"}, "6", 60),
    ({54: "Z"}, "5", 54),
]


def test_the_acknowledgement_carries_the_orders_terms(broker, series, by_version):
    order = broker.order(series, "sell", 5, "2.1", time_in_force="gtc", fields={1: "ACCT", 77: "O", 47: "F"})
    (ack,) = broker.sync()
    assert {tag: value for tag, value in ack.items() if tag not in (8, 9, 10, 17, 34, 37, 52, 56, 60)} == {
        35: "8", 49: "GATEWAY", 11: order, 150: "0", 39: "0", 55: series, 54: "2", 40: "2", 59: "1", 38: "5",
        44: "2.10", 151: "5", 14: "0", 6: "0.00", 1: "ACCT", 77: "O", **by_version({20: "0", 47: "F"}, {}),
    }  # fmt: skip


@pytest.mark.parametrize("fields", HARMLESS, ids=str)
def test_what_real_clients_send_is_accepted(broker, series, fields):
    broker.order(series, "buy", 10, "2.30", fields=fields)
    assert [ack.pick(150, 38, 44) for ack in broker.sync()] == [("0", "10", "2.30")]


def test_a_status_reply_echoes_its_requests_id_on_4_4(broker, series, by_version):
    order = broker.order(series, "buy", 1, "2.00")
    broker.sync()
    for cl_ord_id in (order[11], "unknown"):
        broker.send("H", {11: cl_ord_id, 55: series, 54: 1, 790: "REQ1"})
        assert [reply.get(790) for reply in broker.sync()] == [by_version(None, "REQ1")]


def test_sub_ids_come_back_swapped_on_every_answer(broker, other, series):
    routing = {50: "DESK", 57: "TEST", 115: "FIRM", 142: "NY"}
    order = broker.order(series, "buy", 1, "2.00", fields=routing)
    answers = broker.sync()
    other.order(series, "sell", 1, "2.00")
    assert 50 not in other.sync()[0]
    broker.cancel(order, fields=routing)
    broker.order(series, "buy", 0, "2.00", fields=routing)
    answers += broker.sync()
    assert [answer.pick(57, 50, 128, 143) for answer in answers] == [("DESK", "TEST", "FIRM", "NY")] * 4


@pytest.mark.parametrize(
    ("fields", "code", "tag", "on_4_2", "on_4_4"), REFUSED, ids=lambda each: str(each)[:40]
)
def test_a_refusal_names_its_cause_and_tag(broker, series, by_version, fields, code, tag, on_4_2, on_4_4):
    order = broker.order(series, "buy", 10, "2.30", fields=fields)
    (reject,) = broker.sync()
    assert cause(reject) == (code, tag)
    assert reject.pick(11, 150, 39, 151, 14, 103) == (order, "8", "8", "0", "0", by_version(on_4_2, on_4_4))


@pytest.mark.parametrize(("fields", "reason", "tag"), INVALID, ids=str)
def test_a_message_that_breaks_the_dictionary_gets_a_session_reject(broker, series, fields, reason, tag):
    broker.order(series, "buy", 10, "2.30", fields=fields)
    seq = broker.sent[-1][34]
    (reject,) = broker.sync()
    assert reject.pick(35, 45, 372, 373, 371) == ("3", seq, "D", reason, str(tag))
    assert cause(reject) == ("invalid_message", str(tag))


@pytest.mark.parametrize("msg_type", ["R", "E", "8", "AB", "ZZ"])
def test_another_type_gets_a_business_reject(broker, msg_type):
    broker.send(msg_type, {58: "hello"})
    (reject,) = broker.sync()
    assert (reject.pick(35, 372, 380), cause(reject)) == (("j", msg_type, "3"), ("unsupported", "35"))


def test_fix_4_2_has_no_order_mass_cancel_request(venue):
    broker = venue.client("BROKER", "FIX.4.2")
    broker.send("q", {11: "Q", 530: "7", 60: now()})
    assert [reject.pick(35, 372, 380) for reject in broker.sync()] == [("j", "q", "3")]


@pytest.mark.parametrize(
    ("away", "side", "price", "code"),
    [
        ({"ask": "0.51"}, "sell", None, "no_bid"),
        ({"bid": "1.00"}, "buy", None, "no_offer"),
        ({"bid": "1.00", "ask": "6.05"}, "buy", None, "market_width"),
        ({"bid": "1.00", "ask": "1.10"}, "buy", "1.61", "fat_finger"),
    ],
)
def test_a_protections_refusal_cites_its_rule(venue, broker, series, by_version, away, side, price, code):
    venue.api.put(f"/api/series/{series}/away", away)
    broker.order(series, side, 1, price)
    (reject,) = broker.sync()
    assert (reject.pick(150, 103), cause(reject)[0]) == (("8", by_version("0", "99")), code)
    assert "C2 Rule 5.34(" in reject[58]


@pytest.mark.parametrize(
    ("options", "filled", "code"),
    [
        ({"time_in_force": "ioc"}, "3", "no_liquidity"),
        ({"time_in_force": "fok"}, "0", "fok"),
        ({"time_in_force": "ioc", "fields": {110: 3}}, "3", "no_liquidity"),
        ({"time_in_force": "ioc", "fields": {110: 4}}, "0", "min_quantity"),
    ],
)
def test_what_cannot_trade_at_once_is_cancelled(broker, other, series, options, filled, code):
    other.order(series, "sell", 3, "2.00")
    other.sync()
    broker.order(series, "buy", 5, "2.00", **options)
    ack, *_, cancel = broker.sync()
    assert (ack[150], cancel.pick(150, 39, 14, 151), cause(cancel)[0]) == ("0", ("4", "4", filled, "0"), code)


@pytest.mark.parametrize(("mode", "cancelled"), [("N", ["2"]), ("OF", ["1"]), ("BMx", ["1", "2"])])
def test_self_trade_prevention_cancels_the_side_that_it_names(broker, series, mode, cancelled):
    for side in ("buy", "sell"):
        broker.order(series, side, 1, "2.00", fields={7928: mode})
    _, _, *cancels = broker.sync()
    assert sorted(each[54] for each in cancels) == cancelled
    assert {(each[150], cause(each)[0]) for each in cancels} == {("4", "self_trade")}


def test_orders_in_different_self_trade_groups_trade(broker, series):
    broker.order(series, "buy", 1, "2.00", fields={7928: "NFa"})
    broker.order(series, "sell", 1, "2.00", fields={7928: "NFb"})
    assert [report[39] for report in broker.sync()] == ["0", "0", "2", "2"]


def test_post_only_rests_but_never_takes(broker, series):
    broker.order(series, "sell", 1, "2.00", fields={9303: "P"})
    broker.order(series, "buy", 1, "2.00", fields={9303: "P"})
    ack, reject = broker.sync()
    assert (ack[150], reject[150], cause(reject)) == ("0", "8", ("post_only", "9303"))


@pytest.mark.parametrize(
    ("fields", "then"),
    [({}, [("D", "3", "1.99")]), ({9479: "R"}, [("4", None, "2.05")]), ({18: "f"}, [])],
    ids=["held_short", "cancelled_back", "iso"],
)
def test_an_order_that_would_cross_the_away_quote(venue, broker, series, fields, then):
    venue.api.put(f"/api/series/{series}/away", {"bid": "1.90", "ask": "2.00"})
    broker.order(series, "buy", 1, "2.05", fields=fields)
    assert [report.pick(150, 378, 44) for report in broker.sync()] == [("0", None, "2.05"), *then]


def test_an_ioc_cannot_wait_out_a_halt(venue, broker, series):
    venue.api.post(f"/api/series/{series}/halt")
    broker.order(series, "buy", 1, "2.00", time_in_force="ioc")
    (reject,) = broker.sync()
    assert (reject.pick(150, 103), cause(reject)[0]) == (("8", "2"), "halted")
