"""Accounts and subscriptions under Mosquitto's dynamic security plugin, with no ACL file beside it."""

import json
import subprocess
from contextlib import ExitStack

import pytest

from tests.crash.venue import CALL, MARKET, metric
from tests.crash.waiting import until
from tests.mosquitto import Mosquitto, program
from tests.mqtt.subscriber import RefusedError, Subscriber

pytestmark = pytest.mark.system

ADMIN = ("gateway", "secret")


def control(broker, *words):
    address = ["-h", "127.0.0.1", "-p", str(broker.port), "-u", ADMIN[0], "-P", ADMIN[1]]
    subprocess.run([program("mosquitto_ctrl"), *address, "dynsec", *words], check=True, capture_output=True)


@pytest.fixture
def broker(tmp_path):
    """As `mosquitto_ctrl` sets it up, which lets a client receive anything unless a role says no."""
    file = tmp_path / "accounts.json"
    subprocess.run(
        [program("mosquitto_ctrl"), "dynsec", "init", file, *ADMIN], check=True, capture_output=True
    )
    given = json.loads(file.read_text())
    (role,) = given["roles"]
    role["acls"] = [
        acl for acl in role["acls"] if (acl["acltype"], acl["topic"]) != ("subscribePattern", "#")
    ]
    role["acls"].append({"acltype": "publishClientSend", "topic": "gateway/#", "allow": True})
    file.write_text(json.dumps(given))
    with Mosquitto(
        tmp_path, f"plugin mosquitto_dynamic_security.so\nplugin_opt_config_file {file}"
    ) as broker:
        yield broker


def settings(broker):
    return (
        f'{MARKET}[mqtt]\nembedded = false\nport = {broker.port}\nusername = "gateway"\npassword = "secret"\n'
        "accounts = true\nkeepalive_s = 2\n"
    )


def status(gateway):
    return gateway.api.get("/api/status")["mqtt"]


def add(gateway, comp_id, **keys):
    return gateway.api.post("/api/sessions", {"comp_id": comp_id, **keys})["mqtt"]


def subscriber(broker, login):
    return Subscriber(broker.port, account=(login["username"], login["password"]))


def is_accepted(broker, login):
    try:
        with subscriber(broker, login):
            return True
    except RefusedError:
        return False


def test_a_refused_subscription_to_the_away_market_is_shown_until_it_is_granted(start, broker):
    gateway = start(settings(broker))
    assert until(lambda: gateway.logged("away_subscription_refused"))[0]["topic"] == "gateway/away/+"
    until(lambda: status(gateway)["connected"])
    assert (status(gateway)["away_subscribed"], metric(gateway, "gateway_mqtt_away_subscribed")) == (False, 0)

    control(broker, "addRoleACL", "admin", "subscribePattern", "gateway/#", "allow")
    until(lambda: gateway.logged("away_subscribed"))
    assert (status(gateway)["away_subscribed"], metric(gateway, "gateway_mqtt_away_subscribed")) == (True, 1)
    assert len(gateway.logged("away_subscription_refused")) == 1


def test_an_account_reads_what_is_its_own_until_its_session_is_removed(start, connect, broker, tmp_path):
    gateway = start(settings(broker), tmp_path / "data")
    until(lambda: status(gateway)["connected"])
    logins = [
        add(gateway, "NEW1"),
        add(gateway, "NEW2"),
        add(gateway, "DROP", role="drop_copy", copies=["NEW1"]),
    ]
    gateway.api.request("PATCH", "/api/sessions/DROP", json={"copies": ["NEW2"]})
    until(lambda: not status(gateway)["accounts_pending"])

    with ExitStack() as stack:
        heard = [stack.enter_context(subscriber(broker, login)) for login in logins]
        for name, side in (("NEW1", "buy"), ("NEW2", "sell")):
            client = connect(gateway, name)
            client.order(CALL, side, 1, "2.00")
            client.sync()
        for each, own in zip(heard, ("NEW1", "NEW2", "NEW2"), strict=True):
            each.stream(f"gateway/executions/{own}", 2)
            each.stream(f"gateway/md/{CALL}/trades", 1)
            assert {m.topic for m in each.messages if "/executions/" in m.topic} == {
                f"gateway/executions/{own}"
            }

    gateway.api.request("DELETE", "/api/sessions/NEW1")
    until(lambda: not status(gateway)["accounts_pending"])
    assert [is_accepted(broker, login) for login in logins] == [False, True, True]
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"NEW2@gateway" in stored
    assert [
        each for each in logins if each["password"].encode() in stored + str(gateway.logged()).encode()
    ] == []


def test_changes_made_in_an_outage_take_effect_after_it_and_after_a_restart(start, broker, tmp_path):
    gateway = start(settings(broker), tmp_path / "data")
    until(lambda: status(gateway)["connected"])
    leaver = add(gateway, "LEAVER")
    until(lambda: is_accepted(broker, leaver))
    broker.kill()
    until(lambda: not status(gateway)["connected"])
    joiner = add(gateway, "JOINER")
    gateway.api.request("DELETE", "/api/sessions/LEAVER")
    assert (joiner["active"], metric(gateway, "gateway_mqtt_accounts_pending")) == (False, 1)
    gateway.kill()

    broker.start()
    gateway = start(settings(broker), tmp_path / "data")
    until(lambda: not status(gateway)["accounts_pending"])
    assert (is_accepted(broker, joiner), is_accepted(broker, leaver)) == (True, False)


def test_without_the_plugin_the_gateway_says_so_and_publishes_as_usual(start, connect, tmp_path):
    with Mosquitto(tmp_path) as broker, Subscriber(broker.port) as heard:
        gateway = start(settings(broker))
        assert "dynamic security plugin" in until(lambda: status(gateway)["accounts_fault"])
        connect(gateway).order(CALL, "buy", 1, "2.00")
        assert heard.stream("gateway/executions/BROKER1", 1)[0]["exec_type"] == "new"
        assert len(gateway.logged("mqtt_accounts_failed")) == 1
