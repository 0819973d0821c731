"""Which order a request means, over days and restarts."""

import pytest

from tests.fix.raw import cause, now

SERIES = "XYZ270618C00100000"
SETTINGS = f"""
clock = {{mode = "manual", start = 2027-01-04T10:00:00-05:00}}
classes.XYZ = {{series = ["{SERIES}"], wide_market.enabled = false}}
fix.sessions = [
    {{comp_id = "BROKER1", role = "market_maker"}},
    {{comp_id = "BROKER2", cancel_on_disconnect = "day"}},
]
"""


@pytest.fixture
def gateway(start, tmp_path):
    return start(SETTINGS, tmp_path)


def answer(client):
    (message,) = client.sync()
    return cause(message)[0] if 58 in message else message[150]


def buy(client, cl_ord_id, **options):
    client.order(SERIES, "buy", 1, "1.00", cl_ord_id=cl_ord_id, **options)


def test_a_new_day_frees_the_ids_of_closed_orders_only(gateway, connect):
    client = connect(gateway)
    for name in ("closed", "open", "gone"):
        buy(client, name)
    client.cancel("closed")
    client.cancel("gone")
    yesterdays = client.sync()[0][37]
    gateway.api.post("/api/clock/advance", {"ms": 86_400_000})

    buy(client, "open")
    assert answer(client) == "duplicate"
    buy(client, "gone", fields={97: "Y"})
    assert answer(client) == "resent"
    buy(client, "closed")
    assert answer(client) == "0"

    client.cancel("closed", fields={41: None, 37: yesterdays})
    assert answer(client) == "unknown_order"
    client.cancel("closed")
    assert answer(client) == "4"


def test_a_quotes_order_id_does_not_lead_to_an_order_of_the_same_name(gateway, connect):
    client, seller = connect(gateway), connect(gateway, "BROKER2")
    buy(client, "same")
    client.quote(SERIES, "1.50", 5, quote_id="same")
    client.sync()
    seller.order(SERIES, "sell", 1, "1.50")
    client.send("F", {11: "cancel", 37: client.receive()[37], 60: now()})
    assert answer(client) == "unknown_order"


def test_ids_and_cancel_on_disconnect_outlive_a_crash(gateway, start, connect, tmp_path):
    client, cautious = connect(gateway), connect(gateway, "BROKER2")
    buy(client, "first")
    client.replace("first", 2, cl_ord_id="second")
    buy(client, "done", time_in_force="ioc")
    client.sync()
    day = cautious.order(SERIES, "buy", 1, "1.00")
    cautious.order(SERIES, "buy", 1, "1.00", time_in_force="gtc")
    cautious.sync()
    gateway.kill()
    client.port = cautious.port = start(SETTINGS, tmp_path).fix_port

    client.connect()
    buy(client, "done")
    for name in ("first", "done", "never"):
        client.cancel(name)
    assert [cause(each)[0] for each in client.sync()] == [
        "duplicate",
        "stale_id",
        "too_late",
        "unknown_order",
    ]
    (cancel,) = cautious.connect().sync()
    assert (cancel.pick(11, 150, 43), cause(cancel)[0]) == ((day, "4", "Y"), "cancel_on_disconnect")
