"""Every topic, on the embedded broker and on Mosquitto."""

from contextlib import ExitStack

import pytest

from gateway.testing.launch import launch
from tests.conftest import assert_no_fault
from tests.crash.venue import MARKET, SERIES, metric
from tests.crash.waiting import until
from tests.mosquitto import Mosquitto
from tests.mqtt.subscriber import Subscriber

NOON = "2027-01-04T15:00:00"


@pytest.fixture(scope="module", params=["embedded", pytest.param("mosquitto", marks=pytest.mark.system)])
def gateway(request, tmp_path_factory):
    with ExitStack() as stack:
        settings = f'{MARKET}[mqtt]\nprefix = "desk/7"\n'
        if request.param == "mosquitto":
            broker = stack.enter_context(Mosquitto(tmp_path_factory.mktemp("broker")))
            settings += f"embedded = false\nport = {broker.port}"
        gateway = stack.enter_context(launch(settings))
        until(lambda: gateway.logged("mqtt_connected"))
        yield gateway
        assert_no_fault(gateway)
        assert gateway.logged("publisher_restarted") == []


@pytest.fixture
def heard(gateway):
    with Subscriber(gateway.mqtt_port, "desk/7/#") as subscriber:
        yield subscriber


def pick(body, *keys):
    return tuple(body[key] for key in keys)


def test_executions_match_fix_and_carry_the_protections_numbers(gateway, heard, connect):
    series, maker, client = SERIES[0], connect(gateway, "MM1"), connect(gateway)
    maker.quote(series, "1.90", 1, "2.00", 1, quote_id="Q")
    maker.sync()
    client.order(series, "buy", 3, cl_ord_id='é"#/+')
    client.order("nonsense", "buy", 1)
    client.status("never sent", fields={55: series, 54: "1"})
    reports = client.sync()

    bodies = new, fill, rests, rejected, unknown = heard.stream("desk/7/executions/BROKER1", 5)
    assert [pick(body, "exec_id", "cl_ord_id") for body in bodies] == [m.pick(17, 11) for m in reports]
    assert {frozenset(body) for body in bodies} == {frozenset(new)}
    assert pick(new, "order_id", "series", "side", "exec_type") == (reports[0][37], series, "buy", "new")
    assert pick(new, "order_type", "quantity", "price", "status") == ("market", 3, None, "new")
    assert pick(fill, "last_price", "last_qty", "leaves_qty", "liquidity") == ("2.00", 1, 2, "removed")
    assert pick(rests, "exec_type", "status", "displayed_price") == ("restated", "partially_filled", "2.10")
    assert pick(rests, "reason", "text", "rule") == ("drill_through", reports[2][58], "C2 Rule 5.34(a)(4)")
    assert pick(rests["numbers"], "buffer", "iteration") == ("0.10", 1)
    assert (rejected["exec_type"], unknown["exec_type"]) == ("rejected", "status")
    (quoted,) = heard.stream("desk/7/executions/MM1", 1)
    assert pick(quoted, "cl_ord_id", "order_type", "side", "liquidity") == ("Q", "quote", "sell", "added")


def test_trades_come_in_order_and_name_no_party(gateway, heard, connect):
    series, client = SERIES[1], connect(gateway, "BROKER2")
    client.order(series, "buy", 900, "2.00")
    for _ in range(300):
        client.order(series, "sell", 3, "2.00")
    client.sync(60)
    trade_id = heard.stream(f"desk/7/md/{series}/trades", 300)[0]["trade_id"]
    gateway.api.post(f"/api/trades/{trade_id}/correct", {"price": "1.99"})
    gateway.api.post(f"/api/trades/{trade_id}/bust")

    first, *_, corrected, busted = heard.stream(f"desk/7/md/{series}/trades", 302)
    assert first.pop("time").startswith(NOON)
    assert first == {
        "seq": 1,
        "type": "trade",
        "trade_id": trade_id,
        "series": series,
        "price": "2.00",
        "size": 3,
    }
    assert pick(corrected, "type", "trade_id", "price") == ("correction", trade_id, "1.99")
    assert pick(busted, "type", "trade_id", "size") == ("bust", trade_id, 0)
    assert len(heard.stream("desk/7/executions/BROKER2", 905)) == 1 + 3 * 300 + 4


def test_market_data_is_retained_and_current(gateway, heard, connect):
    series, client = SERIES[2], connect(gateway, "BROKER44")
    for cents in [*range(10, 22), 21]:
        client.order(series, "buy", 2, f"1.{cents}")
    client.sync()
    heard.publish(f"desk/7/away/{series}", '{"bid": 1.21, "bid_size": 5, "ask": "1.30", "last_sale": "1.25"}')
    until(lambda: heard.latest(f"desk/7/md/{series}/bbo")["last_sale"] == "1.25")
    until(lambda: sum(level["orders"] for level in heard.latest(f"desk/7/md/{series}/depth")["bids"]) == 11)

    with Subscriber(gateway.mqtt_port, "desk/7/#") as late:
        best, depth, status = (late.latest(f"desk/7/md/{series}/{x}") for x in ("bbo", "depth", "status"))
        assert late.latest("desk/7/status") == {"status": "online"}
    assert best["bbo"] == {"bid": "1.21", "bid_size": 4, "ask": None, "ask_size": 0}
    assert best["nbbo"] == {"bid": "1.21", "bid_size": 9, "ask": "1.30", "ask_size": 1}
    assert [level["price"] for level in depth["bids"]] == [f"1.{cents}" for cents in range(21, 11, -1)]
    assert (depth["bids"][0], depth["asks"]) == ({"price": "1.21", "size": 4, "orders": 2}, [])
    assert pick(status, "series", "status", "session") == (series, "open", "rth")
    gateway.api.post(f"/api/series/{series}/halt")
    until(lambda: heard.latest(f"desk/7/md/{series}/status")["status"] == "halted")


BAD_PAYLOADS = [
    b"not json", b"\xff\xfe\xfd", b"[]", b"null", b"7", b'{"bid": ', b"[" * 4_000, b'{"bids": "2.00"}',
    b'{"bid": NaN}', b'{"bid": Infinity}', b'{"bid": 1e9}', b'{"bid": 1e999999999999999999999}',
    b'{"bid": -1}', b'{"bid": 2.001}', b'{"bid": true}', b'{"bid": [1]}', b'{"bid": %d}' % 10**40,
    b'{"bid": "2.00", "bid_size": -1}', b'{"bid_size": 1.5}', b'{"bid_size": %d}' % 10**40,
    b'{"bid_size": true}', rb'{"\ud800": 1}', rb'{"bid": "\ud800"}', rb'{"bid": "-\ud800"}',
    rb'{"bid_size": "\ud800"}', b'{"bid_size": 1e999999999}',
]  # fmt: skip


def test_a_bad_away_update_is_logged_and_changes_nothing(gateway, heard):
    series = SERIES[3]
    at_the_limit = b'\xef\xbb\xbf{"ask": "3.00"}'.ljust(4_096)
    for payload in [*BAD_PAYLOADS, b'{"bid": "1.00"}'.ljust(4_097), bytes(1_000_000), b""]:
        heard.publish(f"desk/7/away/{series}", payload)
    heard.publish("desk/7/away/UNLISTED", b'{"bid": "1.00"}')
    heard.publish(f"desk/7/away/{series}", at_the_limit)

    until(lambda: gateway.api.get(f"/api/series/{series}")["away"]["ask"] == "3.00")
    assert gateway.api.get(f"/api/series/{series}")["away"]["bid"] is None
    reasons = ["bad_payload"] * len(BAD_PAYLOADS) + ["too_large", "too_large", "unknown_series"]
    assert metric(gateway, "gateway_away_refused_total") == len(reasons)
    assert [line["reason"] for line in gateway.logged("away_refused")] == reasons


def test_a_subscriber_gets_no_retained_message_of_anothers_topics(gateway, heard):
    topic = f"desk/7/md/{SERIES[0]}/status"
    heard.latest(topic)
    with Subscriber(gateway.mqtt_port, topic) as narrow:
        narrow.latest(topic)
        assert {message.topic for message in narrow.messages} == {topic}


def test_the_parameters_in_force_and_the_halts_are_retained(gateway, heard):
    topic, series = "desk/7/md/XYZ/parameters", SERIES[4]
    assert heard.latest(topic)["parameters"]["drill_through"]["period_ms"] == 1_000
    gateway.api.request("PATCH", "/api/classes/XYZ/parameters", json={"drill_through": {"period_ms": 250}})
    until(lambda: heard.latest(topic)["parameters"]["drill_through"]["period_ms"] == 250)
    gateway.api.post(f"/api/series/{series}/halt")
    until(lambda: series in heard.latest(topic)["halted_series"])
    gateway.api.post(f"/api/series/{series}/resume")
    until(lambda: series not in heard.latest(topic)["halted_series"])
    gateway.api.post("/api/classes/XYZ/halt")
    until(lambda: heard.latest(topic)["halted"])

    with Subscriber(gateway.mqtt_port, topic) as late:
        retained = late.latest(topic)
    gateway.api.post("/api/classes/XYZ/resume")
    assert pick(retained, "class", "roots", "halted") == ("XYZ", ["XYZ"], True)
    assert retained["parameters"] == gateway.api.get("/api/classes/XYZ")["parameters"]
    until(lambda: not heard.latest(topic)["halted"])
