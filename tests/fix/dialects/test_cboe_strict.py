"""A QuickFIX client that validates against `gateway dictionary --dialect cboe_strict`, at a Cboe port."""

import itertools
import re
import subprocess
import sys

import pytest

from gateway.client import Client, LogonError
from gateway.testing.launch import launch
from tests.conftest import assert_no_fault
from tests.fix.raw import now

SETTINGS = """
venue = "EDGX"
hours = "exchange"
clock = {mode = "manual", start = 2027-01-04T10:00:00-05:00}
classes.XYZ = {allocation = "price_time", ticks = "penny_all", wide_market.enabled = false}
risk.RISKY.limits = [{volume = 5}]
fix.sessions = [
  {comp_id = "PLAIN", dialect = "cboe_strict"},
  {comp_id = "RISKY", dialect = "cboe_strict"},
  {comp_id = "OPTED", dialect = "cboe_strict", cancel_on_disconnect = "none", cboe_port = {OPTIONS}},
  {comp_id = "FILLS", dialect = "cboe_strict", role = "drop_copy", copies = ["PLAIN"]},
  {comp_id = "ALL", dialect = "cboe_strict", role = "drop_copy", copies = ["PLAIN"], cboe_port = {ALL}},
  {comp_id = "OTHER", cancel_on_disconnect = "all"},
]
""".replace(
    "OPTIONS",
    "working_price = true, capacity = true, trade_changes = true, reserve_reloads = true,"
    " done_for_day = true, carried_orders = true, cancel_on_halt = false",
).replace("{ALL}", '{drop_copy = "orders", drop_copy_source = true}')
HEADER = {50: "DESK", 57: "TEST"}
_strikes = itertools.count(1)


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    dictionary = tmp_path_factory.mktemp("port") / "cboe.xml"
    command = [sys.executable, "-m", "gateway", "dictionary", "--dialect", "cboe_strict", "--out", dictionary]
    subprocess.run(command, check=True)
    with launch(SETTINGS) as gateway:
        gateway.dictionary = dictionary
        yield gateway
        assert_no_fault(gateway)


@pytest.fixture
def log_on(port, connect):
    def log_on(comp_id="PLAIN", **options):
        client = connect(port, comp_id, **{"dictionary": port.dictionary, "header": HEADER, **options})
        clients.append(client)
        return client

    clients = []
    yield log_on
    texts = [each[58] for client in clients for each in client.received if each.type in "89" and 58 in each]
    assert [text for text in texts if not re.match(r"[A-Za-z+]: ", text)] == []


@pytest.fixture
def series(port):
    symbol = f"XYZ270618C{next(_strikes):05d}000"
    port.api.put(f"/api/series/{symbol}")
    return symbol


@pytest.fixture
def sell(port, connect, series):
    def sell(size, price="2.00"):
        other.order(series, "sell", size, price, fields={115: "CNTR"})
        other.sync()

    other = connect(port, "OTHER")
    return sell


def buy(client, series, size=5, price="2.00", more=(), **options):
    """As Cboe's specification has it, which does not require HandlInst or TransactTime."""
    named = {167: "OPT", 200: "202706", 205: "18", 201: "1", 202: series[-8:-3]}
    fields = {**named, 47: "C", 77: "O", 21: None, 60: None, **dict(more)}
    return client.order(series[:3], "buy", size, price, fields=fields, **options)


def mass_cancel(client, instruction, more=()):
    return client.cancel("none", fields={41: None, 7700: instruction, **dict(more)})


def tag_of(message):
    return re.search(r"\(tag (\d+)\)$", message[58])[1]


def test_a_logon_needs_sub_ids_and_is_followed_by_a_heartbeat(port, log_on):
    with pytest.raises(LogonError, match="SenderSubID is required"):
        Client(port=port.fix_port, comp_id="PLAIN").connect()
    client = log_on(heartbeat=1_000)
    client.sync()
    assert [each.pick(35, 50, 57, 108) for each in client.received[:2]] == [
        ("A", "TEST", "DESK", "300"),
        ("0", "TEST", "DESK", None),
    ]


def test_an_acknowledgement_and_a_fill(log_on, series, sell):
    client = log_on()
    buy(client, series, more={115: "ABCD", 22017: "R", 47: "M", 77: "N", 9303: "RS", 9400: "SWPA"})
    (ack,) = client.sync()
    assert ack.pick(150, 31, 32, 9730, 128, 22017, 77) == ("0", "0.00", "0", "A", "ABCD", "R", "N")
    assert ack.pick(47, 9690, 9691) == (None, None, None)
    sell(2)
    (fill,) = client.sync()
    assert fill.pick(150, 32, 31, 75, 382, 337, 9730, 442) == (
        "1",
        "2",
        "2.00",
        "20270104",
        "1",
        "CNTR",
        "A",
        "1",
    )
    assert all(tag in fill for tag in (375, 9882))


@pytest.mark.parametrize(
    ("change", "tag"),
    [
        ({47: None}, "47"),
        ({77: None}, "77"),
        ({11: "~1"}, "11"),
        ({11: "A" * 21}, "11"),
        ({97: "Y"}, "97"),
        ({57: "LIVE"}, "57"),
        ({55: "XYZ270618C00100000"}, "55"),
        ({40: "B"}, "40"),
        ({18: "1"}, "18"),
    ],
)
def test_what_cboe_rejects_is_rejected_with_its_tag(log_on, series, change, tag):
    client = log_on()
    buy(client, series, more=change)
    (reject,) = client.sync()
    assert (reject[150], tag_of(reject)) == ("8", tag)


@pytest.mark.parametrize(
    ("header", "age", "tag"), [("", -5, "52"), ("", 30, "52"), ("43=Y|122=20200102-03:04:05|", 0, "43")]
)
def test_a_stale_or_resent_order_is_rejected(port, dial, series, header, age, tag):
    client = dial("PLAIN", to=port)
    client.send("A", "50=DESK|57=TEST|98=0|108=30|141=Y|")
    assert client.receive().type == "A"
    body = f"11=A|55=XYZ|167=OPT|200=202706|205=18|201=1|202={series[-8:-3]}|54=1|38=1|40=2|44=1|47=C|77=O|"
    client.send("D", f"50=DESK|57=TEST|{header}{body}", sent_at=now(age))
    assert [tag_of(each) for each in client.sync() if each.type == "8"] == [tag]


def test_only_orders_cancels_and_replaces_are_taken(log_on, series):
    client = log_on()
    client.status("any")
    client.send("c", {320: "1", 321: "3"})
    assert [each.pick(35, 372) for each in client.sync()] == [("j", "H"), ("j", "c")]


def test_a_cl_ord_id_need_only_differ_from_live_ones(log_on, series):
    client = log_on()
    for _ in range(2):
        buy(client, series, cl_ord_id="again", time_in_force="ioc")
    for _ in range(2):
        buy(client, series, cl_ord_id="again", more={110: 2})
    answers = client.sync()
    assert [each[150] for each in answers] == ["0", "4", "0", "4", "0", "8"]
    assert answers[-1][58].startswith("D: ")


def test_a_replace_needs_no_order_type_and_changes_only_what_cboe_lets_it(log_on, series):
    client = log_on()
    second = client.replace(buy(client, series), 4, "2.01", fields={40: None})
    client.replace(second, 3, fields={59: "1"})
    _, replaced, rejected = client.sync()
    assert (replaced.pick(150, 40, 44), rejected.type, tag_of(rejected)) == (("5", "2", "2.01"), "9", "59")


def test_an_order_routes_by_default(port, log_on, series):
    port.api.put(f"/api/series/{series}/away", {"ask": "2.00", "ask_size": 9, "venue": "PHLX"})
    client = log_on()
    buy(client, series)
    assert client.sync()[1].pick(150, 9730, 382, 375, 337, 30) == ("2", "X", "1", "PHLX", None, None)


def test_price_adjust_is_the_default_and_is_told_in_the_acknowledgement(port, log_on, series):
    port.api.put(f"/api/series/{series}/away", {"ask": "2.05"})
    client = log_on("OPTED")
    buy(client, series, price="2.08", more={9303: "B"})
    assert [each.pick(150, 44, 9690, 9691, 47) for each in client.sync()] == [
        ("0", "2.08", "2.05", "2.04", "C")
    ]
    port.api.put(f"/api/series/{series}/away", {"ask": "2.20"})
    assert [each.pick(150, 378, 44, 9690) for each in client.sync()] == [("D", "3", "2.08", "2.05")]


@pytest.mark.parametrize(("style", "kinds"), [("M", "44"), ("S", "M"), ("B", "44M")])
def test_mass_cancel_styles(log_on, series, style, kinds):
    client = log_on()
    buy(client, series), buy(client, series), client.sync()
    mass_cancel(client, f"A{style}", {7695: None if style == "M" else "MC1", 55: "XYZ", 202: "99999"})
    answers = client.sync()
    assert "".join(each[150] for each in answers) == kinds
    assert [each.pick(7695, 7696) for each in answers if each[150] == "M"] == [("MC1", "2")] * (style != "M")


def test_a_mass_cancel_of_nothing_is_answered_and_may_keep_gtc_orders(log_on, series):
    client = log_on()
    buy(client, series, time_in_force="gtc"), client.sync()
    mass_cancel(client, "ASNBP", {7695: "KEEP"})
    mass_cancel(client, "ASNC", {7695: "COMPLEX"})
    assert [each.pick(7695, 7696) for each in client.sync()] == [("KEEP", "0"), ("COMPLEX", "0")]


def test_busts_and_corrections_are_sent_as_ucc_to_those_who_ask(port, log_on, series, sell):
    plain, opted = log_on(), log_on("OPTED")
    for client in (plain, opted):
        buy(client, series), client.sync()
    sell(10)
    _, (fill,) = plain.sync(), opted.sync()
    second, first = (each["trade_id"] for each in port.api.get("/api/trades")["trades"][:2])
    port.api.post(f"/api/trades/{first}/bust")
    port.api.post(f"/api/trades/{second}/correct", {"price": "1.99", "size": 4})
    port.api.post(f"/api/trades/{second}/bust")

    corrected, busted = opted.sync()
    assert plain.sync() == []
    assert corrected.pick(35, 20, 19, 31, 32, 9620, 6655) == ("UCC", "2", fill[17], "2.00", "5", "1.99", "4")
    assert busted.pick(35, 20, 19, 31, 32, 42) == ("UCC", "1", corrected[17], "1.99", "4", fill[60])
    assert busted.pick(39, 14, 151) == (None, None, None)


def test_drop_copies_of_fills_and_of_everything(log_on, series, sell):
    fills, everything, client = log_on("FILLS"), log_on("ALL"), log_on()
    second = client.replace(buy(client, series, more={115: "ABCD"}), 4)
    client.cancel("unknown"), client.sync(), sell(4), client.sync()

    assert [each.pick(11, 150, 128, 9688) for each in fills.sync()] == [(second, "2", "ABCD", None)]
    assert [each.pick(35, 150, 9617, 9688, 9689) for each in everything.sync()] == [
        ("8", "0", None, "PLAIN", "DESK"),
        ("8", "5", "1", "PLAIN", "DESK"),
        ("9", None, None, None, None),
        ("8", "2", "1", "PLAIN", "DESK"),
    ]


def test_a_risk_trip_cancels_then_rejects_until_a_reset(log_on, series, sell):
    client = log_on("RISKY")
    buy(client, series, 6), buy(client, series, price="1.90"), client.sync(), sell(5)
    buy(client, series), buy(client, series, more={7692: "S"})
    assert [(each[150], each.get(58, " ")[0], each.get(22058, " ")[0]) for each in client.sync()] == [
        ("1", " ", " "),
        ("4", "s", "s"),
        ("4", "s", "s"),
        ("8", "s", "s"),
        ("0", " ", " "),
    ]


def test_a_disconnect_and_on_edgx_a_halt_cancel_orders_by_default(port, log_on, series):
    client = log_on()
    buy(client, series, time_in_force="gtc"), client.sync(), client.close()
    assert [each[58][:23] for each in client.connect().sync()] == ["A: cancel_on_disconnect"]
    buy(client, series), client.sync()
    port.api.post(f"/api/series/{series}/halt")
    assert [(each[150], each[58][0]) for each in client.sync()] == [("4", "H")]


def test_done_for_day_and_the_restatement_of_carried_orders(start, connect, port):
    gateway, series = start(SETTINGS), "XYZ270618C00100000"
    gateway.api.put(f"/api/series/{series}")
    client = connect(gateway, "OPTED", dictionary=port.dictionary, header=HEADER)
    other = connect(gateway, "OTHER")
    lasting, day = buy(client, series, time_in_force="gtc"), buy(client, series, price="1.90")
    client.sync(), other.order(series, "sell", 2, "2.00"), other.sync(), client.sync()

    gateway.api.post("/api/clock/advance", {"ms": 8 * 3_600_000})
    assert sorted(each.pick(150, 20, 11) for each in client.sync()) == [("3", "3", lasting), ("4", "0", day)]
    client.close()
    gateway.api.post("/api/clock/advance", {"ms": 14 * 3_600_000})
    (carried,) = client.connect(reset=True).sync()
    assert carried.pick(11, 150, 378, 20, 14, 151, 424, 425) == (lasting, "D", "1", "3", "2", "3", "3", "0")


def test_a_stop_is_replaced_without_its_order_type_or_a_price(log_on, series):
    client = log_on()
    first = buy(client, series, price=None, stop="3.00")
    client.replace(first, 4, stop="3.30", fields={40: None})
    assert [each.pick(150, 40, 99, 22017) for each in client.sync()] == [
        ("0", "3", "3.00", None),
        ("5", "3", "3.30", None),
    ]
    client.replace(buy(client, series), 4, fields={40: None, 44: None})
    assert tag_of(client.sync()[1]) == "44"


def test_an_at_the_close_order_keeps_the_ports_own_values(log_on, series):
    client = log_on()
    buy(client, series, more={59: "7"})
    assert client.receive().pick(150, 40, 59) == ("0", "2", "7")


def test_a_resent_order_that_is_live_is_rejected_with_its_state(log_on, series):
    client = log_on()
    buy(client, series, cl_ord_id=buy(client, series), more={97: "Y"})
    assert client.sync()[1].pick(150, 39, 151) == ("8", "0", "5")


def test_only_an_order_that_books_has_a_working_price(log_on, series):
    client = log_on("OPTED")
    buy(client, series, time_in_force="ioc")
    stop = buy(client, series, stop="3.00")
    assert [each.get(9690) for each in client.sync() if each[150] == "0"] == [None, None]
    client.cancel(stop)
    client.sync()


def test_a_minimum_quantity_is_for_a_book_only_ioc(log_on, series, sell):
    client = log_on()
    sell(1)
    buy(client, series, time_in_force="ioc", more={110: 2, 9303: "B"})
    buy(client, series, time_in_force="ioc", more={110: 2})
    assert [each[14] for each in client.sync() if each[150] == "4"] == ["0", "1"]


def test_what_this_venue_or_port_cannot_do_is_rejected_with_a_letter(log_on, series):
    client = log_on()
    buy(client, series, more={47: "L"})
    mass_cancel(client, "FSLC", {115: "ABCD", 7695: "M1"})
    client.send("H", {11: "A", 55: "XYZ", 54: "1"})
    assert [(each[58][:15], tag_of(each)) for each in client.sync()] == [
        ("A: unsupported:", tag) for tag in ("47", "7700", "35")
    ]
