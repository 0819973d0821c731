"""An MQTT broker, a publisher or a gateway that goes away."""

import json
import signal
import socket
import sqlite3
from contextlib import closing

import pytest

from tests.crash.venue import CALL, MARKET, SERIES, has_ended, metric, publisher_of
from tests.crash.waiting import PATIENCE, until
from tests.mosquitto import Mosquitto
from tests.mqtt.subscriber import Subscriber

EXECUTIONS = "gateway/executions/BROKER1"


def outside(port, keepalive_s=10):
    return f"{MARKET}[mqtt]\nembedded = false\nport = {port}\nkeepalive_s = {keepalive_s}\n"


def bid(client, count):
    for _ in range(count):
        client.order(CALL, "buy", 1, "2.00")
    return [report[17] for report in client.sync(PATIENCE)]


def assert_caught_up(gateway, subscriber, exec_ids):
    assert [body["exec_id"] for body in subscriber.stream(EXECUTIONS, len(exec_ids))] == exec_ids
    until(lambda: metric(gateway, "gateway_mqtt_lag_commits") == 0)
    with Subscriber(gateway.mqtt_port) as late:
        until(lambda: late.latest(f"gateway/md/{CALL}/bbo")["bbo"]["bid_size"] == len(exec_ids))
        until(lambda: late.latest("gateway/status") == {"status": "online"})
        assert late.latest(f"gateway/md/{SERIES[-1]}/status")["status"] == "open"


@pytest.fixture
def broker(tmp_path):
    extra = f"allow_anonymous true\npersistence true\npersistence_location {tmp_path}/"
    with Mosquitto(tmp_path, extra) as broker:
        yield broker


@pytest.fixture
def subscriber(broker):
    """Its session is on the broker's disk, which Mosquitto writes when it is asked to stop."""
    with Subscriber(broker.port, "gateway/executions/#", durable=True) as subscriber:
        broker.process.terminate()
        broker.process.wait()
        broker.start()
        yield subscriber


@pytest.mark.system
def test_a_broker_that_is_absent_at_the_start(start, connect, broker, subscriber, tmp_path):
    broker.kill()
    gateway = start(outside(broker.port), tmp_path / "data")
    exec_ids = bid(connect(gateway), 200)
    gateway.api.post("/api/clock/advance", {"ms": 7_000})
    assert metric(gateway, "gateway_mqtt_connected") == 0
    assert metric(gateway, "gateway_mqtt_lag_commits") > 0
    assert metric(gateway, "gateway_mqtt_lag_seconds") == 7
    assert len(until(lambda: gateway.logged("mqtt_lost"))) == 1
    assert gateway.stop() == 0

    gateway = start(outside(broker.port), tmp_path / "data")
    broker.start()
    assert_caught_up(gateway, subscriber, exec_ids)
    assert metric(gateway, "gateway_mqtt_lag_seconds") == 0


@pytest.mark.system
def test_a_broker_that_is_killed_in_mid_stream(start, connect, broker, subscriber):
    gateway = start(outside(broker.port))
    client = connect(gateway)
    subscriber.on_next = broker.process.kill
    exec_ids = bid(client, 1_500)
    broker.process.wait(PATIENCE)
    until(lambda: gateway.logged("mqtt_lost"))
    exec_ids += bid(client, 100)

    broker.start()
    assert_caught_up(gateway, subscriber, exec_ids)


@pytest.mark.system
def test_a_broker_that_stalls(start, connect, broker, subscriber):
    gateway = start(outside(broker.port, keepalive_s=1))
    client = connect(gateway)
    exec_ids = bid(client, 100)
    subscriber.stream(EXECUTIONS, 100)
    broker.process.send_signal(signal.SIGSTOP)
    exec_ids += bid(client, 500)
    until(lambda: metric(gateway, "gateway_mqtt_connected") == 0)
    exec_ids += bid(client, 100)
    assert metric(gateway, "gateway_mqtt_lag_commits") > 0

    broker.process.send_signal(signal.SIGCONT)
    assert_caught_up(gateway, subscriber, exec_ids)


@pytest.mark.system
def test_a_publisher_that_is_killed_carries_on_where_it_was(start, connect, broker, subscriber):
    gateway = start(outside(broker.port))
    subscriber.on_next = publisher_of(gateway).kill
    exec_ids = bid(connect(gateway), 1_500)

    assert until(lambda: gateway.logged("publisher_restarted"))[0]["status"] == -signal.SIGKILL
    assert_caught_up(gateway, subscriber, exec_ids)


@pytest.mark.system
def test_the_status_says_offline_after_a_kill_and_after_a_stop(start, connect, broker, tmp_path):
    with Subscriber(broker.port) as subscriber:
        gateway = start(outside(broker.port), tmp_path / "data")
        assert subscriber.latest(f"gateway/md/{SERIES[-1]}/bbo")
        gateway.kill()
        until(lambda: subscriber.latest("gateway/status") == {"status": "offline"})

        gateway = start(outside(broker.port).replace(str(SERIES), str([CALL])), tmp_path / "data")
        until(lambda: subscriber.latest(f"gateway/md/{SERIES[-1]}/bbo") is None)
        gateway.stop()
        until(lambda: len(subscriber.on("gateway/status")) >= 4)
        assert [body["status"] for body in subscriber.on("gateway/status")] == ["online", "offline"] * 2
    with Subscriber(broker.port, "gateway/status") as late:
        assert late.latest("gateway/status") == {"status": "offline"}


def test_the_embedded_broker_comes_back_with_its_publisher(start, connect):
    gateway = start(MARKET)
    client = connect(gateway)
    publisher_of(gateway).kill()
    bid(client, 3)

    until(lambda: len(gateway.logged("mqtt_connected")) == 2)
    assert metric(gateway, "gateway_mqtt_publisher_restarts_total") == 1
    with Subscriber(gateway.mqtt_port) as subscriber:
        assert subscriber.latest(f"gateway/md/{CALL}/bbo")["bbo"]["bid_size"] == 3
        gateway.stop()
        until(lambda: subscriber.latest("gateway/status") == {"status": "offline"})


def test_a_broker_that_never_answers_holds_up_neither_orders_nor_the_end(start, connect):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        gateway = start(outside(mute.getsockname()[1], keepalive_s=3_600))
        publisher = publisher_of(gateway)
        assert len(bid(connect(gateway), 3)) == 3
        gateway.kill()
        until(lambda: has_ended(publisher))


@pytest.mark.system
@pytest.mark.parametrize("in_an_outage", [False, True])
def test_retained_topics_are_right_after_a_reset(start, connect, broker, in_an_outage):
    def retained():
        until(lambda: gateway.api.get("/api/status")["mqtt"]["connected"])
        until(lambda: gateway.api.get("/api/status")["mqtt"]["lag_series"] == 0)
        with Subscriber(broker.port, "gateway/md/#") as late:
            late.publish("gateway/md/end", "1")
            late.latest("gateway/md/end")
        bodies = {m.topic: json.loads(m.payload) for m in late.messages if m.retain}
        return {topic: {**body, "time": None} for topic, body in bodies.items()}

    gateway = start(outside(broker.port))
    at_the_start = retained()
    bid(connect(gateway), 2)
    gateway.api.request("PUT", "/api/series/XYZ601217P00050000", json={})
    gateway.api.post(f"/api/series/{SERIES[1]}/halt")
    gateway.api.request("PATCH", "/api/classes/XYZ/parameters", json={"drill_through": {"period_ms": 250}})
    assert len(retained()) == len(at_the_start) + 3 == 3 * (len(SERIES) + 1) + 1

    if in_an_outage:
        broker.process.terminate()
        broker.process.wait()
        until(lambda: gateway.logged("mqtt_lost"))
    gateway.api.post("/api/reset")
    if in_an_outage:
        broker.start()
    assert retained() == at_the_start


@pytest.mark.system
def test_a_damaged_commit_is_reported_and_those_after_it_are_published(start, connect, tmp_path):
    broker, data = Mosquitto(tmp_path), tmp_path / "data"
    exec_ids = []
    for _ in range(2):  # so that the two orders are not in one row
        gateway = start(outside(broker.port), data)
        exec_ids += bid(connect(gateway, reset=True), 1)
        gateway.stop()
        if len(exec_ids) == 1:
            with closing(sqlite3.connect(data / "journal.db")) as journal:
                (damaged,) = journal.execute("SELECT max(id) FROM commits").fetchone()
    with closing(sqlite3.connect(data / "journal.db")) as journal, journal:
        journal.execute("UPDATE commits SET events = substr(events, 1, 20) WHERE id = ?", (damaged,))

    with broker, Subscriber(broker.port) as subscriber:
        gateway = start(outside(broker.port), data)
        until(lambda: metric(gateway, "gateway_mqtt_lag_commits") == 0)
        assert (subscriber.latest(EXECUTIONS)["seq"], subscriber.latest(EXECUTIONS)["exec_id"]) == (
            2,
            exec_ids[1],
        )
        (line,) = gateway.logged("journal_damaged")
        assert (line["level"], line["commit"]) == ("error", damaged)
        assert metric(gateway, "gateway_journal_damaged") == 1
        assert metric(gateway, "gateway_mqtt_publisher_restarts_total") == 0
        assert "the journal is damaged" in gateway.api.get("/api/status")["mqtt"]["journal_damaged"]
