"""What a test can do with `gateway.testing.Gateway`."""

import time
from datetime import timedelta
from decimal import Decimal

import pytest

import gateway.testing
from gateway.testing import ApiError, GatewayError, start

SERIES, OTHER = "XYZ270618C00100000", "XYZ270618P00090000"


@pytest.fixture(scope="module")
def started():
    with start() as started:
        yield started


@pytest.fixture
def exchange(started):
    started.reset()
    return started


def rest(exchange, cl_ord_id="A1", comp_id="BROKER1"):
    client = exchange.client(comp_id)
    client.order(SERIES, "buy", 10, "2.00", cl_ord_id=cl_ord_id)
    assert [report[150] for report in client.sync()] == ["0"]
    return client


def test_each_public_name_exists_and_no_other():
    assert all(getattr(gateway.testing, name).__name__ == name for name in gateway.testing.__all__)
    assert not hasattr(gateway.testing, "Launched")


def test_an_order_is_partly_filled_at_a_better_price_and_then_cancelled(exchange):
    client = rest(exchange)
    assert exchange.fill("A1", 4, Decimal("1.95"))["leaves_qty"] == 6
    assert exchange.cancel("A1")["status"] == "cancelled"
    assert [each.pick(150, 32, 31, 14) for each in client.sync()] == [
        ("1", "4", "1.95", "4"),
        ("4", None, None, "4"),
    ]


def test_a_fill_goes_to_the_order_that_is_named_and_not_to_the_first_in_the_book(exchange):
    first, second = rest(exchange), rest(exchange, comp_id="BROKER2")
    with pytest.raises(GatewayError, match="BROKER1 and BROKER2 have each used ClOrdID A1"):
        exchange.fill("A1")
    exchange.fill(exchange.wait_for_order("A1", comp_id="BROKER2"))
    assert ([each[39] for each in second.sync()], first.sync()) == (["2"], [])


def test_a_duplicate_does_not_hide_the_order_that_has_the_id(exchange):
    client = rest(exchange)
    client.order(SERIES, "buy", 1, "1.00", cl_ord_id="A1")
    client.sync()
    assert exchange.fill("A1")["cum_qty"] == 10


def test_orders_with_ids_of_the_clients_own_are_awaited_in_turn(exchange):
    exchange.quote(SERIES, "5@1.90 x 5@2.10")
    exchange.order(SERIES, "buy", 1, "1.80")
    one, two = exchange.client("BROKER1"), exchange.client("BROKER2")
    sent = []
    for client, price in ((two, "1.00"), (one, "2.10"), (one, "0")):
        sent.append(client.order(SERIES, "buy", 1, price))
        client.sync()
    orders = [exchange.wait_for_order(comp_id=comp_id) for comp_id in ("BROKER1", None, None)]
    assert [(order["cl_ord_id"], order["status"]) for order in orders] == [
        (sent[1], "filled"),
        (sent[0], "new"),
        (sent[2], "rejected"),
    ]


def test_a_wait_that_fails_says_what_it_waited_for(exchange):
    best = exchange.subscribe(f"md/{SERIES}/bbo")
    with pytest.raises(TimeoutError, match=r"(?s)no message with \{'bbo'.*md/XYZ.* 1 s.*skipped: "):
        best.receive(1, bbo={"bid": "9.99"})
    exchange.timeout = 0.05
    with pytest.raises(TimeoutError, match=r"no order with ClOrdID A9 came from a client in 0\.05 s"):
        exchange.fill("A9")


def test_what_the_exchange_rejects_raises_with_its_reason(exchange):
    with pytest.raises(ApiError) as raised:
        exchange.order(OTHER, "buy", 1, "1.00")
    assert raised.value.code == "unknown_series"


def test_quotes_and_the_away_market_make_the_national_best(exchange):
    exchange.quote(OTHER, "10@2.00 x 10@2.20")
    exchange.away(OTHER, ask=2.1, ask_size=7)
    shown = exchange.subscribe(f"md/{OTHER}/bbo").receive()
    assert shown["nbbo"] == {"bid": "2.00", "bid_size": 10, "ask": "2.10", "ask_size": 7}


def test_a_reset_leaves_nothing_of_the_test_before(exchange):
    client = rest(exchange)
    exchange.fill("A1", 1)
    exchange.quote(OTHER, "10@2.00 x 10@2.20")
    exchange.away(SERIES, ask="3.00")
    exchange.advance(timedelta(hours=1))
    exchange.inject(reject_next=5)
    exchange.api.post("/api/classes/XYZ/halt")
    exchange.reset()

    assert not client.logged_on
    assert exchange.log("logon") == []
    assert exchange.api.get("/api/clock")["now"] == "2027-01-04T15:00:00.000000Z"
    assert [each["series"] for each in exchange.api.get("/api/series")["series"]] == [SERIES]
    reports, best = exchange.subscribe("executions/#"), exchange.subscribe("md/+/bbo")
    empty = {"bid": None, "bid_size": 0, "ask": None, "ask_size": 0}
    shown = best.receive()
    assert (shown["series"], shown["nbbo"], shown["last_sale"]) == (SERIES, empty, None)

    client = exchange.client(reset=False)
    assert client.received[0][34] == "1"
    client.order(SERIES, "sell", 3, "2.00", cl_ord_id="A1")
    assert exchange.fill("A1")["cum_qty"] == 3
    assert [reports.receive()["side"] for _ in range(2)] == ["sell", "sell"]


@pytest.mark.parametrize("fault", ["drop", "garble", "duplicate"])
def test_a_report_that_is_struck_reaches_the_application_once(exchange, fault):
    client = rest(exchange)
    exchange.inject(**{fault: 1})
    exchange.fill("A1", 1)
    assert [each[14] for each in client.sync()] == ["1"]
    assert sum(each.pick(35, 43) == ("8", "Y") for each in client.received) == 1


def test_a_fraction_is_a_share_of_the_reports(exchange):
    client = rest(exchange)
    exchange.inject(duplicate=1.0)
    for _ in range(3):
        exchange.fill("A1", 1)
    client.sync()
    assert sum(each.pick(35, 43) == ("8", "Y") for each in client.received) == 3


def test_an_order_is_rejected_or_held_pending_on_demand(exchange):
    client = exchange.client()
    exchange.inject(reject_next=1)
    client.order(SERIES, "buy", 1, "1.00")
    assert [each[150] for each in client.sync()] == ["8"]
    exchange.inject(hold_pending=True)
    client.order(SERIES, "buy", 1, "1.00")
    assert [each[150] for each in client.sync()] == ["A"]
    exchange.clear_faults()
    assert [each[150] for each in client.sync()] == ["0"]


def test_a_session_is_delayed_or_cut_off_on_demand(exchange):
    client = exchange.client()
    exchange.inject(delay_ms=150, jitter_ms=50)
    began = time.monotonic()
    client.sync()
    assert time.monotonic() - began >= 0.09
    exchange.inject(disconnect=True)
    client.wait_disconnected()
    assert "5" not in [each.type for each in client.received]
